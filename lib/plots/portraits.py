"""Phase portraits of two pulses: Figs. 4 and 5."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure

from ..eom import Portrait, compute_portrait
from ..eom.forces import Forces
from ..model.feedback import Feedback, only
from ..runs.result import Run
from .runs import draw_train
from .style import (
    BLUE,
    CLEAR,
    GREEN,
    GREY,
    PAGE,
    RED,
    STREAMS,
    key,
    legend,
    panels,
    pi_ticks,
    scientific,
)
from .widgets import explore, slider

NULLCLINES = {"dDelta": (RED, r"\dot\Delta"), "dtheta": (BLUE, r"\dot\theta")}


def _wrapped(theta: np.ndarray | float, portrait: Portrait) -> np.ndarray:
    return (np.asarray(theta) - portrait.theta[0]) % (2 * np.pi) + portrait.theta[0]


def broken(theta: np.ndarray, other: np.ndarray, low: float = -np.pi / 2) -> tuple[np.ndarray, np.ndarray]:
    """A path with theta wrapped into the turn above `low`, and a gap wherever that makes it jump."""
    theta = (theta - low) % (2 * np.pi) + low
    jumps = np.flatnonzero(np.abs(np.diff(theta)) > np.pi) + 1
    return np.insert(theta, jumps, np.nan), np.insert(other, jumps, np.nan)


def _frame(ax: Axes, portrait: Portrait) -> None:
    ax.set(xlim=portrait.Delta[[0, -1]], ylim=portrait.theta[[0, -1]], xlabel=r"$\Delta$", ylabel=r"$\theta$")
    if np.ptp(portrait.theta) > np.pi:
        pi_ticks(ax.yaxis)


def _nullcline(ax: Axes, portrait: Portrait, name: str) -> None:
    rate = getattr(portrait, name)
    if rate.min() < 0 < rate.max():
        ax.contour(portrait.Delta, portrait.theta, rate, [0], colors=NULLCLINES[name][0], linewidths=1.1)


def draw_portrait(ax: Axes, portrait: Portrait, *, density: float = 0.9, streamlines: bool = True) -> None:
    """The flow, the nullclines, and the fixed points: black if stable, white if not.

    Without `streamlines` the flow is a field of arrows, which is ten times quicker to draw.
    """
    x, y, u, v = portrait.Delta, portrait.theta, portrait.dDelta, portrait.dtheta
    if streamlines:
        ax.streamplot(x, y, u, v, density=density, **STREAMS)
    else:
        every = max(1, round(x.size / (24 * density)))
        some = slice(every // 2, None, every)
        u, v = u[some, some], v[some, some]
        size = np.hypot(u / np.ptp(x), v / np.ptp(y)) * 32 * density + 1e-300
        ax.quiver(x[some], y[some], u / size, v / size, color=GREY, angles="xy", scale_units="xy", scale=1,
                  pivot="mid", width=0.0025)  # fmt: skip
    for name in NULLCLINES:
        _nullcline(ax, portrait, name)
    for point in portrait.fixed_points:
        thetas = _wrapped(point.theta, portrait) + np.array([0, 2 * np.pi])
        face = "black" if point.stable else "white"
        ax.plot([point.Delta] * 2, thetas, "o", mfc=face, mec="black", mew=0.8, markersize=5, zorder=5)
    _frame(ax, portrait)


def draw_trajectory(ax: Axes, portrait: Portrait, run: Run, label: str = "") -> None:
    """A run over its portrait, broken where theta wraps round, with a square and a label at its start."""
    theta, Delta = broken(run.theta, run.Delta, portrait.theta[0])
    ax.plot(Delta, theta, color=GREEN, lw=1.6, zorder=3)
    ax.plot(run.Delta[0], theta[0], "s", color=GREEN, markersize=3.5, zorder=3)
    if label:
        start = run.Delta[0], theta[0]
        ax.annotate(label, start, (0, -5), textcoords="offset points", ha="center", va="top", bbox=CLEAR)


def portrait_legend(figure: Figure, *, runs: bool = False) -> None:
    """The key to `draw_portrait`, above the panels."""
    keys = [key(f"${symbol}=0$", color=colour) for colour, symbol in NULLCLINES.values()]
    for face, label in ("black", "stable"), ("white", "unstable"):
        keys.append(key(label, marker="o", linestyle="", mfc=face, mec="black", mew=0.8))
    keys += [key("HME", color=GREEN, linewidth=1.6)] * runs
    legend(figure, keys)


def plot_portrait(portrait: Portrait, runs: Sequence[Run] = (), *, streamlines: bool = True) -> Figure:
    """One portrait, with HME runs over it."""
    figure, axes = panels("a", 5.2, 3.6)
    draw_portrait(axes["a"], portrait, streamlines=streamlines)
    for run in runs:
        draw_trajectory(axes["a"], portrait, run)
    portrait_legend(figure, runs=bool(runs))
    return figure


def plot_flow(portrait: Portrait, runs: Sequence[Run]) -> Figure:
    """Fig. 4: the portrait with four HME runs, the two rates, and the fields of those runs."""
    figure, axes = panels("aaaaabbb;aaaaaccc;ddeeffgg", PAGE, 6.0, height_ratios=[1, 1, 1.1])
    draw_portrait(axes["a"], portrait, density=1.3)
    for panel, (name, (_, symbol)) in zip("bc", NULLCLINES.items(), strict=True):
        rate = getattr(portrait, name)
        power = int(np.floor(np.log10(np.abs(rate).max())))
        image = axes[panel].pcolormesh(
            portrait.Delta, portrait.theta, rate / 10.0**power, cmap="PuOr_r", norm=CenteredNorm(), rasterized=True
        )
        figure.colorbar(image, label=rf"${symbol}$ ($10^{{{power}}}$ per round trip)", pad=0.02)
        _nullcline(axes[panel], portrait, name)
        _frame(axes[panel], portrait)
        pi_ticks(axes[panel].yaxis, np.pi)
    for panel, run in zip("defg", runs, strict=True):
        draw_trajectory(axes["a"], portrait, run, f"({panel})")
        field = draw_train(axes[panel], run)
        if panel != "d":
            axes[panel].set_ylabel("")
    figure.colorbar(field, label="$|E|^{1/4}$", pad=0.02)
    portrait_legend(figure, runs=True)
    return figure


def plot_feedback_strengths(portraits: Sequence[Portrait]) -> Figure:
    """Fig. 5: portraits side by side, for several values of eta."""
    figure, axes = panels("abcdef"[: len(portraits)], PAGE, 2.8, sharey=True)
    for ax, portrait in zip(axes.values(), portraits, strict=True):
        draw_portrait(ax, portrait)
        ax.set_title(rf"$\eta={scientific(only(portrait.feedback).eta)}$")
        ax.label_outer()
    portrait_legend(figure)
    return figure


def explore_portrait(forces: Forces, feedback: Feedback, tau: float) -> object:
    """A portrait with sliders for eta, Omega and tau_f."""

    def draw(**values: float) -> Figure:
        return plot_portrait(compute_portrait(forces, Feedback(**values), tau, points=161), streamlines=False)

    damping, width = forces.pulse.laser.damping, forces.pulse.fwhm
    return explore(
        draw,
        eta=slider("η", feedback.eta or damping / 25, damping / 2000, damping / 2, log=True),
        Omega=slider("Ω", feedback.Omega, 0, 2 * np.pi, steps=96),
        tau_f=slider("τ_f", feedback.tau_f, max(0, tau / 2 - 20 * width), tau / 2 + 4 * width, steps=375),
    )
