"""Phase portraits of two pulses: Figs. 4 and 5."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure

from .. import Feedback, Forces, Portrait, Run, compute_portrait
from ..model.feedback import only
from .runs import draw_train
from .style import BLUE, CLEAR, GREEN, GREY, PAGE, RED, STREAMS, key, legend, panels, pi_ticks, scientific
from .widgets import explore, feedback_sliders

THETA = (-np.pi / 2, 3 * np.pi / 2)  # the turn that pictures show
NULLCLINES = {"dDelta": (RED, r"\dot\Delta"), "dtheta": (BLUE, r"\dot\theta")}
PATH: dict[str, Any] = {"color": GREEN, "lw": 1.6, "marker": "s", "markevery": [0], "ms": 3.5}  # a run and its start


def wrapped(theta: Any, low: float = THETA[0]) -> Any:
    """An angle in the turn above `low`."""
    return (theta - low) % (2 * np.pi) + low


def broken(x: np.ndarray, theta: np.ndarray, low: float = THETA[0]) -> np.ndarray:
    """The path (x, theta) with theta wrapped, and a gap wherever that makes it jump."""
    theta = wrapped(theta, low)
    jumps = np.flatnonzero(np.abs(np.diff(theta)) > np.pi) + 1
    return np.insert([x, theta], jumps, np.nan, axis=1)


def _frame(ax: Axes, portrait: Portrait) -> None:
    ax.set(xlim=portrait.Delta[[0, -1]], ylim=portrait.theta[[0, -1]], xlabel=r"$\Delta$", ylabel=r"$\theta$")
    pi_ticks(ax.yaxis)


def _nullcline(ax: Axes, portrait: Portrait, name: str) -> None:
    ax.contour(portrait.Delta, portrait.theta, getattr(portrait, name), [0], colors=NULLCLINES[name][0], linewidths=1.1)


def draw_portrait(ax: Axes, portrait: Portrait, *, density: float = 0.9, streamlines: bool = True) -> None:
    """The flow, the nullclines, and the fixed points: black if stable, white if not.

    Without `streamlines` the flow is a field of arrows, which is ten times quicker to draw.
    """
    x, y, u, v = portrait.Delta, portrait.theta, portrait.dDelta, portrait.dtheta
    if streamlines:
        ax.streamplot(x, y, u, v, density=density, **STREAMS)
    else:
        some = slice(None, None, max(1, round(x.size / (22 * density))))
        arrows = np.exp(1j * np.angle(u + 1j * v))[some, some]  # all of one length
        ax.quiver(x[some], y[some], arrows.real, arrows.imag, color=GREY, angles="xy", pivot="mid", width=0.0025)
    for name in NULLCLINES:
        _nullcline(ax, portrait, name)
    for point in portrait.fixed_points:
        thetas = wrapped(point.theta, y[0]) + np.array([0, 2 * np.pi])
        face = "black" if point.stable else "white"
        ax.plot([point.Delta] * 2, thetas, "o", mfc=face, mec="black", mew=0.8, markersize=5, zorder=5)
    _frame(ax, portrait)


def draw_trajectory(ax: Axes, run: Run, label: str = "") -> None:
    """A run over its portrait, broken where theta wraps round, with a square and a label at its start."""
    path = broken(run.Delta, run.theta, ax.get_ylim()[0])
    ax.plot(*path, **PATH, zorder=3)
    ax.annotate(label, tuple(path[:, 0]), (0, -5), textcoords="offset points", ha="center", va="top", bbox=CLEAR)


def portrait_legend(figure: Figure, *more: Any) -> None:
    """The key to `draw_portrait`, and `more` keys, above the panels."""
    keys = [key(f"${symbol}=0$", color=colour) for colour, symbol in NULLCLINES.values()]
    for face, label in ("black", "stable"), ("white", "unstable"):
        keys.append(key(label, marker="o", linestyle="", mfc=face, mec="black", mew=0.8))
    legend(figure, [*keys, *more])


def plot_flow(portrait: Portrait, runs: Sequence[Run]) -> Figure:
    """Fig. 4: the portrait with four HME runs, the two rates, and the fields of those runs."""
    figure, axes = panels("aaaaabbb;aaaaaccc;ddeeffgg", PAGE, 6.0, height_ratios=[1, 1, 1.1])
    draw_portrait(axes["a"], portrait, density=1.3)
    for panel, (name, (_, symbol)) in zip("bc", NULLCLINES.items(), strict=True):
        grid = portrait.Delta, portrait.theta, getattr(portrait, name)
        image = axes[panel].pcolormesh(*grid, cmap="PuOr_r", norm=CenteredNorm(), rasterized=True)
        figure.colorbar(image, label=f"${symbol}$ (per round trip)", pad=0.02)
        _nullcline(axes[panel], portrait, name)
        _frame(axes[panel], portrait)
    for panel, run in zip("defg", runs, strict=True):
        draw_trajectory(axes["a"], run, f"({panel})")
        field = draw_train(axes[panel], run)
    figure.colorbar(field, label="$|E|^{1/4}$", pad=0.02)
    portrait_legend(figure, key("HME", color=GREEN, linewidth=1.6))
    return figure


def plot_feedback_strengths(portraits: Sequence[Portrait]) -> Figure:
    """Fig. 5: portraits side by side, for several values of eta."""
    figure, axes = panels("abcdef"[: len(portraits)], PAGE, 2.8, sharey=True)
    for ax, portrait in zip(axes.values(), portraits, strict=True):
        draw_portrait(ax, portrait)
        ax.set_title(rf"$\eta={scientific(only(portrait.feedback).eta)}$")
    portrait_legend(figure)
    return figure


def explore_portrait(forces: Forces, feedback: Feedback, tau: float) -> object:
    """A portrait with sliders for eta, Omega and tau_f."""
    figure, axes = panels("a", 5.2, 3.6)
    portrait_legend(figure)

    def draw(**values: float) -> None:
        draw_portrait(axes["a"], compute_portrait(forces, Feedback(**values), tau, points=161), streamlines=False)

    return explore(draw, axes["a"], **feedback_sliders(feedback, forces.pulse, tau / 2, weakest=5e-4))
