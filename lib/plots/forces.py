"""Pictures of the forces: Fig. 3, and their checks against the full equation."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import Forces
from ..eom.tables import CARRIERS, FEEDBACK, TAILS
from .portraits import broken
from .style import BLUE, GREY, GUIDE, PAGE, RED, legend, panels, pi_ticks
from .widgets import explore, slider

MODES = ("t", BLUE), ("p", RED)
RINGS: dict = {"marker": "o", "linestyle": "", "mfc": "white", "ms": 3, "mew": 0.7}  # a measurement


def draw_amplitudes(ax: Axes, forces: Forces, x: np.ndarray) -> None:
    """L_t and L_p at the offsets x."""
    ax.plot(x, np.abs(forces.kernel(FEEDBACK, x)).T, label=["translation, $t$", "phase, $p$"])
    ax.set(xlabel="offset $x$ of the satellite", ylabel="$L_{t,p}$", xlim=x[[0, -1]])


def plot_forces(
    forces: Forces, satellite: tuple[np.ndarray, np.ndarray], carrier: tuple[np.ndarray, np.ndarray]
) -> Figure:
    """Fig. 3: L, u and B, under the points (offset, force) that were measured in the HME."""
    figure, axes = panels("abc", PAGE, 2.6)
    x, Delta = np.linspace(*forces.reach, 700), np.linspace(-0.5, 0.5, 2001) * forces.pulse.tau
    S, B = forces.kernel(FEEDBACK, x), forces.kernel(CARRIERS, Delta).real
    overlapping = (Delta > -forces.pulse.fwhm) & (Delta < 1.5 * forces.contact)  # B changes sign there
    B[:, overlapping] = np.nan
    draw_amplitudes(axes["a"], forces, x)
    for i, (_, colour) in enumerate(MODES):
        axes["b"].plot(*broken(x, np.angle(S[i]), -np.pi), color=colour)
        axes["c"].plot(Delta, np.abs(B[i]), color=colour)
        axes["a"].plot(satellite[0], np.abs(satellite[1][i]), color=colour, **RINGS, label="measured in the HME")
        axes["b"].plot(satellite[0], np.angle(satellite[1][i]), color=colour, **RINGS)
        axes["c"].plot(carrier[0], np.abs(carrier[1][i]), color=colour, **RINGS)
    axes["b"].set(xlabel=axes["a"].get_xlabel(), ylabel="$u_{t,p}$", xlim=x[[0, -1]])
    axes["c"].set(xlabel=r"$\Delta_{km}$", xlim=Delta[[0, -1]])
    legend(figure)
    pi_ticks(axes["b"].yaxis)
    axes["c"].set(yscale="log", ylabel="$|B_{t,p}|$", ylim=(np.nanmin(np.abs(B[0])) / 3, 3 * np.nanmax(np.abs(B))))
    return figure


def plot_ranges(forces: Forces) -> Figure:
    """The closed form of B against its overlap integral, and the tail force A beside B."""
    figure, axes = panels("ab", PAGE, 2.5)
    Delta = -np.linspace(0.5 * forces.pulse.fwhm, forces.pulse.tau / 2, 800)
    B, closed = forces.kernel(CARRIERS, Delta).real, forces.closed_form(Delta)
    A, close = np.abs(forces.kernel(TAILS, Delta)), Delta > -16 * forces.pulse.fwhm
    for i, (name, colour) in enumerate(MODES):
        if np.abs(closed[i]).max() > 1e-9 * np.abs(closed).max():  # B_p vanishes with the alphas
            axes["a"].semilogy(Delta[close], np.abs(B[i] / closed[i] - 1)[close], color=colour, label=f"$B_{name}$")
            axes["b"].semilogy(Delta, np.abs(B[i]), color=colour, label=f"$B_{name}$")
        axes["b"].semilogy(Delta, A[i], "--", color=colour, label=f"$A_{name}$")
    axes["a"].set(xlabel=r"$\Delta_{km}$", ylabel=r"$|\,\mathrm{integral}\ /\ Ce^{\Gamma\Delta}-1\,|$")
    axes["b"].set(xlabel=r"$\Delta_{km}$", ylabel="force")
    axes["a"].legend()
    axes["b"].legend(ncols=2, loc="lower right")
    return figure


def explore_satellite(forces: Forces) -> object:
    """The push of a satellite, with sliders for where it lands and for its phase."""
    x, pulse = np.linspace(*forces.reach, 700), forces.pulse
    _, axes = panels("ab", PAGE, 2.4, sharex=True)

    def draw(offset: float, angle: float) -> None:
        axes["a"].fill_between(pulse.z, np.abs(pulse.E), color=GREY, linewidth=0)
        axes["a"].plot(pulse.z + offset, np.abs(pulse.E) / 3, color="black")
        axes["a"].set(xlabel="$z$", ylabel="$|E|$", xlim=x[[0, -1]], title="the pulse, and its echo (enlarged)")
        axes["b"].plot(x, (np.exp(1j * angle) * forces.kernel(FEEDBACK, x)).imag.T, label=["position", "phase"])
        axes["b"].axvline(offset, **GUIDE)
        axes["b"].set(xlabel="$x$", ylabel=r"force / $\eta$")
        axes["b"].legend(loc="upper left")

    offset, angle = slider("x", -2 * pulse.fwhm, x[0], x[-1]), slider("Ω + θ", 0, 0, 2 * np.pi)
    return explore(draw, *axes.values(), offset=offset, angle=angle)
