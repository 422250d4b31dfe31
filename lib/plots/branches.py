"""Bifurcation diagrams of two pulses: Figs. 6, 8 and 9."""

from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import BifurcationDiagram, Portrait, Run, TrainDiagram, compute_portrait
from ..bifurcations import Bifurcation, Branch
from ..eom.portrait import Delta_window
from ..model.feedback import only
from . import style
from .portraits import THETA, draw_portrait, draw_trajectory, portrait_legend, wrapped
from .runs import draw_in_time, draw_train, gaps_of, steps_of
from .style import CLEAR, FAINT_GUIDE, GREEN, GUIDE, PAGE, labelled, legend, panels, pi_ticks

Style = Callable[[Any], dict[str, Any]]  # Matplotlib's keywords for a stability, or for a kind of bifurcation
TURNS = 2 * np.pi * np.arange(-3, 4)
LABELS = {"tau_f": r"$\tau_f$", "Omega": r"$\Omega$", "eta": r"$\eta$", "Delta": r"$\Delta^*$", "theta": r"$\theta^*$"}
KINDS = {"fold": (style.ORANGE, "o"), "pitchfork": (style.BLUE, "s"), "hopf": (style.PURPLE, "^")}


def line(stable: bool, color: str = GREEN) -> dict[str, Any]:
    if stable:
        return {"label": "stable", "color": color, "linestyle": "-", "linewidth": 1.4}
    return {"label": "unstable", "color": color, "linestyle": (0, (3, 2)), "linewidth": 0.8}


def marker(kind: str) -> dict[str, Any]:
    color, shape = KINDS.get(kind, (style.GREY, "D"))
    rimmed = {"linestyle": "", "mec": "black", "mew": 0.3, "markersize": 4, "zorder": 4}
    return rimmed | {"label": kind.replace("hopf", "Hopf"), "color": color, "marker": shape}


def draw_stretches(ax: Axes, path: Sequence[Any], stable: np.ndarray, line: Style = line) -> None:
    """A branch with the coordinates `path`, in a style that follows its stability. Its stretches share their ends."""
    start = 0
    for is_stable, steps in groupby(stable[:-1] | stable[1:]):
        end = start + len(list(steps))
        ax.plot(*(values[start : end + 1] for values in path), **line(bool(is_stable)))
        start = end


def draw_branches(
    ax: Axes, diagram: BifurcationDiagram | TrainDiagram, quantity: str, line: Style = line, marker: Style = marker
) -> None:
    """ "Delta" or "theta" of the steady states against the parameter: solid if stable, dashed if not."""
    for branch in diagram.branches:
        for values in _heights(branch, quantity, diagram.tau):
            draw_stretches(ax, (branch.parameter, values), branch.stable, line)
    for point in diagram.bifurcations:
        for value in _heights(point, quantity, diagram.tau):
            ax.plot(point.parameter, value, **marker(point.kind))
    ax.set(xlim=diagram.interval, xlabel=LABELS[diagram.name], ylabel=LABELS[quantity])
    if quantity == "theta":
        ax.set_ylim(THETA)
        pi_ticks(ax.yaxis)
    if diagram.name == "Omega":
        pi_ticks(ax.xaxis)


def _heights(item: Any, quantity: str, tau: float) -> Any:
    """Each place at which a branch or a bifurcation appears."""
    if isinstance(item, Bifurcation):
        Deltas, thetas = np.array([[item.Delta, tau - item.Delta], [item.theta, -item.theta]])
    elif isinstance(item, Branch):  # its mirror image is a branch of its own
        Deltas, thetas = [item.Delta], [item.theta]
    else:  # of the HME: all steps round the ring, which for a pair are mirror images
        train = getattr(item, "train", item)
        Deltas, thetas = gaps_of(train.positions, tau).T, steps_of(train.phases).T
    return Deltas if quantity == "Delta" else [copy for theta in thetas for copy in _in_view(theta)]


def _in_view(theta: Any) -> list[Any]:
    """Every copy of some angles that comes into view."""
    copies = np.add.outer(TURNS, theta)
    return [copy for copy in copies if copy.max() > THETA[0] and copy.min() < THETA[1]]


def portrait_at(diagram: BifurcationDiagram, value: float, **keywords: Any) -> Portrait:
    """The portrait at one value of a diagram's parameter, by default on the same axes for all values."""
    reach = max(branch.Delta.max() for branch in diagram.branches) - diagram.tau / 2
    keywords.setdefault("Delta", Delta_window(diagram.forces, diagram.tau, reach, 4))
    return compute_portrait(diagram.forces, diagram.feedback_at(value), diagram.tau, **keywords)


def hopf_names(diagram: BifurcationDiagram) -> dict[str, tuple[float, float, float]]:
    """The paper's names H_1, H_2, ... with (parameter, Delta, theta). A mirror pair takes two numbers."""
    places = []
    for point in (point for point in diagram.bifurcations if point.kind == "hopf"):
        places.append((point.parameter, point.Delta, wrapped(point.theta)))
        if not point.symmetric:
            places.append((point.parameter, diagram.tau - point.Delta, wrapped(-point.theta)))
    return {f"$H_{{{number}}}$": place for number, place in enumerate(places, 1)}


def plot_delay_scan(diagram: BifurcationDiagram, delays: Sequence[float], runs: Sequence[Run]) -> Figure:
    """Fig. 6: the scan in tau_f, portraits at six delays, and the fields of HME runs at three of them."""
    figure, axes = panels("aaabbb;ccddee;ffgghh;iijjkk;IIJJKK", PAGE, 9.6, height_ratios=[3, 2, 2, 2, 1])
    for ax, quantity in (axes["a"], "theta"), (axes["b"], "Delta"):
        draw_branches(ax, diagram, quantity)
        ax.axvline(diagram.scanned.tau_f, **FAINT_GUIDE)
        for delay, name in zip(delays, "cdefgh", strict=True):
            ax.axvline(delay, **GUIDE)
            ax.text(delay, 1.01, name, transform=ax.get_xaxis_transform(), ha="center", va="bottom")
    for name, (tau_f, _, theta) in hopf_names(diagram).items():
        axes["a"].annotate(name, (tau_f, theta), (-2, 3), textcoords="offset points", ha="right", bbox=CLEAR)
    for name, delay in zip("cdefgh", delays, strict=True):
        draw_portrait(axes[name], portrait_at(diagram, delay), density=0.7)
        axes[name].xaxis.label.set_visible(name in "fgh")
        axes[name].yaxis.label.set_visible(name in "cf")
        axes[name].set_title(rf"$\tau_f={delay:.4g}$")
        for run in (run for run in runs if only(run.feedback).tau_f == delay):
            draw_trajectory(axes[name], run)
    for name, run in zip("ijk", runs, strict=True):
        field = draw_train(axes[name], run)
        axes[name].set_title(rf"$\tau_f={only(run.feedback).tau_f:.4g}$")
        turns, nearest = divmod(round(run.theta[len(run.xi) // 2 :].mean() / np.pi), 2)
        below = axes[name.upper()]
        draw_in_time(below, run.xi, run.theta / np.pi - 2 * turns, r"$\theta/\pi$", color=GREEN)
        below.axhline(nearest, color=style.RED, linestyle=(0, (4, 4)), linewidth=0.7)
    figure.colorbar(field, label="$|E|^{1/4}$", cax=axes["k"].inset_axes((1.03, 0, 0.05, 1)))
    portrait_legend(figure, *labelled(axes["a"]))
    return figure


def isola(diagram: BifurcationDiagram) -> Branch | None:
    """The first closed branch of a diagram that has Delta < tau/2, if there is one."""
    closed = (b for b in diagram.branches if b.ends[0] == "closed" and b.Delta.mean() < diagram.tau / 2)
    return min(closed, key=lambda branch: branch.parameter.min(), default=None)


def across_isola(diagram: BifurcationDiagram) -> np.ndarray:
    """Four values of Omega: before an isola, two on it, and after it. Without one they spread over pi."""
    branch = isola(diagram)
    if branch is None:
        return diagram.interval[0] + np.pi * np.arange(1, 5) / 4
    low, high = branch.parameter.min(), branch.parameter.max()
    return low + (high - low) * np.array([-0.25, 0.25, 0.6, 1.25])


def plot_phase_scans(diagrams: Sequence[BifurcationDiagram], detail: BifurcationDiagram) -> Figure:
    """Fig. 8: scans in Omega at six delays. That of `detail` gets a close-up, and the cuts of Fig. 9."""
    branch = isola(detail)
    figure, axes = panels("ab.;cdg;ef." if branch else "ab.;cd.;ef.", PAGE, 6.6, width_ratios=[1, 1, 0.45])
    for name, diagram in zip("abcdef", diagrams, strict=True):
        draw_branches(axes[name], diagram, "theta")
        axes[name].axvline(diagram.scanned.Omega, **GUIDE)
        axes[name].set_title(rf"$\tau_f={diagram.scanned.tau_f:.4g}$")
        if diagram is detail:
            axes[name].vlines(across_isola(detail), *THETA, **FAINT_GUIDE)
            if branch:
                _draw_isola(axes[name], axes["g"], detail, branch)
    legend(figure)
    return figure


def _draw_isola(ax: Axes, close_up: Axes, diagram: BifurcationDiagram, branch: Branch) -> None:
    """Frame the mirror image of an isola, and show its Delta in a close-up."""
    left, right = branch.parameter.min() - 0.15, branch.parameter.max() + 0.15
    for theta in _in_view(-branch.theta):
        ax.fill_between([left, right], theta.min() - 0.2, theta.max() + 0.2, fc="none", ec="black", lw=0.7)
    draw_branches(close_up, diagram, "Delta")
    close_up.set(xlim=(left, right), ylim=diagram.tau - branch.Delta.mean() + np.ptp(branch.Delta) * np.array([-1, 1]))


def plot_isola_portraits(diagram: BifurcationDiagram) -> Figure:
    """Fig. 9: portraits across an isola in Omega, each over a close-up of where its two fixed points are."""
    branch = isola(diagram)
    layout, heights = ("ab;AB;cd;CD", [2.1, 1, 2.1, 1]) if branch else ("ab;cd", [2.7, 2.7])
    figure, axes = panels(layout, PAGE, 8.0 if branch else 5.4, height_ratios=heights)
    for name, Omega in zip("abcd", across_isola(diagram), strict=True):
        draw_portrait(axes[name], portrait_at(diagram, Omega))
        axes[name].set_title(rf"$\Omega={Omega / np.pi:.2f}\,\pi$")
        if branch:
            folds = [branch.parameter.argmin(), branch.parameter.argmax()]
            theta = np.polyval(np.polyfit(branch.parameter[folds], branch.theta[folds], 1), Omega)
            theta, sides = wrapped(theta), np.array([-1, 1])
            window = {"Delta": branch.Delta.mean() + np.ptp(branch.Delta) * sides, "theta": theta + 0.12 * sides}
            draw_portrait(axes[name.upper()], portrait_at(diagram, Omega, points=121, **window), density=0.5)
            axes[name].plot(branch.Delta.mean(), theta, "ks", markersize=13, mfc="none", mew=0.6, zorder=6)
    portrait_legend(figure)
    return figure
