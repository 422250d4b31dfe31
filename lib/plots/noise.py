"""Pictures of noisy trains: diffusion, a jittering pair, coherence and combs, and hops between states."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import Comb, Feedback, Forces, Jitter, Portrait, Run, comb_spectrum
from ..model.feedback import only
from ..trains import best_comb
from .portraits import draw_portrait, wrapped
from .runs import draw_differences, draw_in_time
from .style import BLUE, CYCLE, DASHED, FAINT_GUIDE, GREEN, PAGE, RED, legend, panels
from .widgets import counter, explore, slider

_CLOUD: dict[str, Any] = {"color": GREEN, "mew": 0, "zorder": 3, "rasterized": True}


def plot_diffusion(run: Run, lags: np.ndarray, measured: np.ndarray, rates: np.ndarray) -> Figure:
    """A pulse's walk in pieces, and `measured[lag, 2, 2]`, the covariance of its steps, over the predicted `rates`."""
    figure, axes = panels("abc", PAGE, 2.4)
    xi = run.xi[run.xi < 4 * lags[-1]]
    for name, values, i, symbol in ("a", run.positions, 0, "position $z$"), ("b", run.phases, 1, r"phase $\varphi$"):
        walk = values[:, 0] - np.linspace(values[0, 0], values[-1, 0], len(values))  # without the steady drift
        pieces = walk[: walk.size // xi.size * xi.size].reshape(-1, xi.size)[:40].T
        draw_in_time(axes[name], xi, pieces - pieces[0], symbol, color=BLUE, lw=0.35, alpha=0.6)
        draw_in_time(axes[name], xi, np.outer(np.sqrt(rates[i, i] * xi), [-2, 2]), symbol, **DASHED)
    for (i, j), colour, symbol in ((0, 0), BLUE, "tt"), ((1, 1), RED, "pp"), ((0, 1), GREEN, "tp"):
        axes["c"].plot(lags, measured[:, i, j], "o", color=colour, markersize=3, label=f"${symbol}$")
        axes["c"].plot([0, lags[-1]], [0, lags[-1] * rates[i, j]], color=colour, linewidth=0.8)
    axes["c"].set(xlabel="round trips", ylabel="covariance")
    axes["c"].legend(loc="upper left")
    return figure


def plot_cloud(portrait: Portrait, runs: Sequence[Run], jitter: Jitter) -> Figure:
    """Noisy runs of a pair in its portrait, with the predicted ellipses of one, two and three standard deviations."""
    figure, axes = panels("abcd"[: len(runs)], PAGE, 3.0, sharey=True)
    circle = np.array([np.cos(angle := np.linspace(0, 2 * np.pi, 200)), np.sin(angle)])
    ellipse = np.linalg.cholesky(jitter.covariance[::2, ::2]) @ circle
    centre = np.array([[jitter.state.train.gaps[0]], [np.diff(jitter.state.train.phases)[0]]])
    for ax, run in zip(axes.values(), runs, strict=True):
        draw_portrait(ax, portrait, density=0.7)
        ax.plot(run.Delta, run.theta, ".", markersize=1.5, **_CLOUD)
        for size in 1, 2, 3:
            ax.plot(*(centre + size * ellipse), color="black", linewidth=0.7, zorder=4, label="linear theory")
        ax.set_title(f"noisy run of the {run.model}")
    legend(figure)
    return figure


def draw_comb(ax: Axes, comb: Comb, reference: float) -> None:
    """The lines in decibels over the power `reference`, against a number that rises with the frequency."""
    decibels = 10 * np.log10(comb.power / reference + 1e-30)
    ax.vlines(_numbers(comb), -80, decibels, color=BLUE, linewidth=0.9)
    name = "cavity mode" if comb.kind == "optical" else "harmonic of the round trip"
    ax.set(xlabel=name, ylabel="power (dB)", ylim=(-60, 3))


def _numbers(comb: Comb) -> np.ndarray:
    return -comb.lines if comb.kind == "optical" else comb.lines


def _draw_central_lines(ax: Axes, comb: Comb, reference: float) -> None:
    draw_comb(ax, comb, reference)
    N = len(comb.jitter.state.train)
    ax.set(xlim=N * np.array([-3.1, 3.1]), ylim=(-45, 3), xticks=N * np.arange(-3, 4))


def plot_coherence(
    eta: np.ndarray,
    theory: Mapping[int, Sequence[Jitter | None]],
    measured: Mapping[int, np.ndarray],
    combs: Sequence[Comb],
) -> Figure:
    """The order parameter against the reflectivity for each N, with `measured[N]` = (eta, value), and two combs."""
    figure, axes = panels("ab;ac", PAGE, 3.5, width_ratios=[1.3, 1])
    for (N, jitters), colour in zip(theory.items(), CYCLE, strict=False):
        values = np.array([jitter.order_parameter if jitter else np.nan for jitter in jitters])
        linear = [bool(jitter and jitter.linear) for jitter in jitters]
        axes["a"].plot(20 * np.log10(eta), values, ":", color=colour, linewidth=0.7)
        axes["a"].plot(20 * np.log10(eta), np.where(linear, values, np.nan), color=colour, label=f"$N={N}$")
        axes["a"].plot(20 * np.log10(measured[N][0]), measured[N][1], "o", color=colour, mfc="white", ms=3.5)
    axes["a"].axhline(0.95, **FAINT_GUIDE)
    axes["a"].set(xlabel="reflectivity (dB)", ylabel="order parameter", ylim=(0, 1.03))
    axes["a"].legend(loc="lower right", title="lines: linear theory\ncircles: noisy EOM")
    for name, comb in zip("bc", combs, strict=False):
        _draw_central_lines(axes[name], comb, combs[-1].power.max())
        axes[name].set_title(f"{20 * np.log10(only(comb.jitter.state.feedback).eta):.0f} dB".replace("-", "−"))
    return figure


def plot_lines(optical: Comb, radio: Comb) -> Figure:
    """The widths of all lines, and the shapes of a strong optical line and of the first strong radio line."""
    figure, axes = panels("ab", PAGE, 2.5)
    N, strongest = len(optical.jitter.state.train), int(np.argmax(optical.power))
    for comb, line, colour in (optical, int(optical.lines[strongest]), BLUE), (radio, N, RED):
        width = comb.width[comb.lines == line][0]
        axes["a"].plot(_numbers(comb), comb.width, color=colour, label=comb.kind)
        offsets = np.geomspace(width / 30, 3 * np.abs(comb.jitter.state.eigenvalues).max(), 120)
        axes["b"].loglog(offsets, comb.density(line, offsets) / comb.power[comb.lines == line], color=colour)
    axes["a"].set(xlabel="cavity mode, or harmonic", ylabel="FWHM (rad per round trip)")
    axes["b"].set(xlabel="offset (rad per round trip)", ylabel="density / power of the line")
    axes["a"].legend()
    return figure


def plot_hopping(portrait: Portrait, run: Run) -> Figure:
    """A noisy pair in time, and where it has been in its portrait."""
    figure, axes = panels("ac;bc", PAGE, 3.1, width_ratios=[1.4, 1])
    draw_differences([axes["a"], axes["b"]], run, color=GREEN, linewidth=0.4)
    draw_portrait(axes["c"], portrait, density=0.7)
    axes["c"].plot(run.Delta, wrapped(run.theta), ".", markersize=1.2, **_CLOUD)
    return figure


def explore_comb(forces: Forces, feedback: Feedback, spacing: float, noise: float) -> object:
    """The optical lines of the most coherent evenly spaced train, with sliders for N, the feedback and the noise."""
    _, axes = panels("a", 6.4, 2.6)

    def draw(N: int, eta: float, Omega: float, R: float) -> None:
        jitter = best_comb(forces, Feedback(eta, Omega, feedback.tau_f), N, N * spacing, R)
        if jitter is None:
            axes["a"].set_title("no evenly spaced train is stable")
        else:
            comb = comb_spectrum(jitter)
            _draw_central_lines(axes["a"], comb, N * comb.power[np.abs(comb.lines) <= N].mean())
            axes["a"].set_title(f"order parameter {jitter.order_parameter:.4f}")

    strength = feedback.eta or 1e-4
    eta = slider("η", strength / 100, strength / 1e4, strength, log=True)
    Omega = slider("Ω", feedback.Omega, 0, 2 * np.pi, steps=96)
    R = slider("R", noise, noise / 100, 10 * noise, log=True)
    return explore(draw, axes["a"], N=counter("N", 4, 2, 10), eta=eta, Omega=Omega, R=R)
