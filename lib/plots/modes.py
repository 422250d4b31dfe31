"""Pictures of the pulse and its modes: Fig. 2, the spectra, and the response to a kick."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.fft import fft, fftshift

from ..fourier import wavenumbers
from ..measurements import measure_kick, predict_kick
from ..pulse import Mode, Modes, Pulse
from .style import BLUE, GREEN, GREY, ORANGE, PAGE, RED, panels
from .widgets import explore, slider


def _draw_mode(ax: Axes, pulse: Pulse, mode: Mode, shown: np.ndarray) -> Axes:
    """The field on the left axis and the carriers on the right one, with their zeros level."""
    twin, z, mode = ax.twinx(), pulse.z[shown], Mode(mode.E[shown], mode.g[shown], mode.q[shown])
    ax.plot(z, mode.E.real, color=BLUE, label=r"Re $E$")
    ax.plot(z, mode.E.imag, color=RED, label=r"Im $E$")
    twin.plot(z, mode.g, "--", color=GREEN, label="gain")
    twin.plot(z, mode.q, "-.", color=ORANGE, label="absorber")
    for side, parts in (ax, (mode.E.real, mode.E.imag)), (twin, (mode.g, mode.q)):
        side.set_ylim(np.array([-1.1, 1.1]) * (np.abs(parts).max() or 1))
    ax.set(xlabel="$z$", ylabel="field", xlim=z[[0, -1]])
    twin.set_ylabel("carriers")
    return twin


def draw_pulse(ax: Axes, pulse: Pulse) -> None:
    """The field of a pulse, and what it takes from the carriers."""
    laser = pulse.laser
    shown = (pulse.z > -10 * pulse.fwhm) & (pulse.z < min(4 / laser.Gamma + 5 * pulse.fwhm, 60 * pulse.fwhm))
    twin = _draw_mode(ax, pulse, Mode(pulse.E, pulse.g - laser.g0, pulse.q - laser.q0), shown)
    twin.set_ylabel("carriers, $g-g_0$ and $q-q_0$")
    twin.legend(handles=[*ax.lines, *twin.lines], ncols=2, loc="upper right")


def draw_adjoint_modes(ax: Axes, modes: Modes) -> None:
    """The fields of the adjoint modes, which say where light shifts and turns the pulse."""
    pulse = modes.pulse
    for mode, name, colour in (modes.w_t, "translation, $w_t$", BLUE), (modes.w_p, "phase, $w_p$", RED):
        ax.plot(pulse.z, mode.E.real, color=colour, label=f"{name}: Re")
        ax.plot(pulse.z, mode.E.imag, "--", color=colour, label=f"{name}: Im")
    window = np.clip(np.array([-10, 5]) * pulse.fwhm, pulse.z[0], pulse.z[-1])
    ax.set(xlabel="$z$", ylabel="field of the adjoint mode", xlim=window)


def plot_modes(modes: Modes) -> Figure:
    """Fig. 2: the pulse, its neutral modes, and the adjoint modes."""
    pulse, widths = modes.pulse, modes.pulse.z / modes.pulse.fwhm
    figure, axes = panels("aa;bc;de", PAGE, 5.6)
    draw_pulse(axes["a"], pulse)
    axes["a"].set_title(r"the pulse $\psi_s=(E,\ g-g_0,\ q-q_0)$")
    titles = "translation mode", "phase mode", "adjoint translation mode", "adjoint phase mode"
    for panel, name, title in zip("bcde", ("v_t", "v_p", "w_t", "w_p"), titles, strict=True):
        low, high = (-22, 6) if "adjoint" in title else (-5, 9)
        _draw_mode(axes[panel], pulse, getattr(modes, name), (low < widths) & (widths < high))
        axes[panel].set_title(f"{title} ${name}$")
    return figure


def plot_spectra(pulse: Pulse, eigenvalues: np.ndarray) -> Figure:
    """The eigenvalues close to the imaginary axis, and the spectrum of the field."""
    figure, axes = panels("ab", PAGE, 2.7)
    ax, neutral = axes["a"], np.argsort(np.abs(eigenvalues))[:2]
    others, reach = np.delete(eigenvalues, neutral), 2 * abs(pulse.eigenvalues[-1])
    ax.plot(others.real, others.imag, ".", markersize=2.5, label="damped modes")
    ax.plot(eigenvalues[neutral].real, eigenvalues[neutral].imag, "o", color=RED, label="translation and phase")
    ax.axvline(-pulse.laser.damping, color=GREY, linestyle="--", linewidth=0.8, label="damping of the background")
    ax.set(xlabel=r"Re $\lambda$", ylabel=r"Im $\lambda$", xlim=(-reach, reach / 10), ylim=(-3 * reach, 3 * reach))
    figure.legend(loc="outside upper left", ncols=3)
    size = fftshift(np.abs(fft(pulse.E)))
    axes["b"].semilogy(fftshift(wavenumbers(size.size, pulse.tau)), size / size.max())
    axes["b"].set(xlabel="wavenumber", ylabel=r"$|\hat E|\,/\,\max|\hat E|$", ylim=(1e-13, 3))
    return figure


def plot_kicks(modes: Modes, places: np.ndarray, measured: np.ndarray, angle: float) -> Figure:
    """The lasting shift and rotation after a flash: as predicted, and as `measured[place, (shift, rotation)]`."""
    figure, axes = panels("ab", PAGE, 2.4)
    pulse = modes.pulse
    z = np.linspace(-14, 5, 150) * pulse.fwhm
    I = np.interp(z, pulse.z, np.abs(pulse.E) ** 2) / pulse.peak
    predicted = predict_kick(modes, z, angle)
    for i, (ax, name) in enumerate([(axes["a"], "shift"), (axes["b"], "rotation")]):
        ax.fill_between(z, I * np.abs(predicted[i]).max(), color="#DDDDDD", lw=0, label="the pulse")
        ax.plot(z, predicted[i], label="adjoint mode")
        ax.plot(places, measured[:, i], "o", color=RED, label="HME")
        ax.set(xlabel="place of the flash", ylabel=f"{name} per unit flash")
    axes["a"].legend(loc="upper left")
    return figure


def explore_kicks(modes: Modes) -> object:
    """`plot_kicks` for one flash, with sliders for its place and its phase."""

    def draw(place: float, angle: float) -> Figure:
        return plot_kicks(modes, np.array([place]), measure_kick(modes.pulse, place, angle)[None], angle)

    width = modes.pulse.fwhm
    return explore(draw, place=slider("place", -width, -14 * width, 5 * width), angle=slider("phase", 0, 0, 2 * np.pi))
