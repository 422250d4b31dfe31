"""Bifurcation diagrams of two pulses: Figs. 6, 8 and 9."""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from .. import BifurcationDiagram, Portrait, Run, TrainDiagram, compute_portrait
from ..bifurcations import Bifurcation, Branch
from ..eom.portrait import Delta_window
from ..model.feedback import only
from . import style
from .portraits import THETA, broken, draw_portrait, draw_trajectory, nullcline_keys, portrait_legend, wrapped
from .runs import draw_train, gaps_of, steps_of
from .style import CLEAR, FAINT_GUIDE, GREEN, GUIDE, PAGE, key, legend, panels, pi_ticks

Style = Callable[[Any], dict[str, Any]]  # Matplotlib's keywords for a stability, or for a kind of bifurcation
TURNS = 2 * np.pi * np.arange(-3, 4)
LABELS = {"tau_f": r"$\tau_f$", "Omega": r"$\Omega$", "eta": r"$\eta$", "Delta": r"$\Delta^*$", "theta": r"$\theta^*$"}
KINDS = {"fold": (style.ORANGE, "o"), "pitchfork": (style.BLUE, "s"), "hopf": (style.PURPLE, "^")}


def stretches(stable: np.ndarray) -> Iterator[tuple[slice, bool]]:
    """The parts of a branch between its changes of stability. Neighbours share a point."""
    start = 0
    for is_stable, steps in groupby(stable[:-1] | stable[1:]):
        end = start + len(list(steps))
        yield slice(start, end + 1), bool(is_stable)
        start = end


def line(stable: bool, color: str = GREEN) -> dict[str, Any]:
    if stable:
        return {"label": "stable", "color": color, "linestyle": "-", "linewidth": 1.4}
    return {"label": "unstable", "color": color, "linestyle": (0, (3, 2)), "linewidth": 0.8}


def marker(kind: str) -> dict[str, Any]:
    color, shape = KINDS.get(kind, (style.GREY, "D"))
    rimmed = {"linestyle": "", "mec": "black", "mew": 0.3, "markersize": 4, "zorder": 4}
    return rimmed | {"label": kind.replace("hopf", "Hopf"), "color": color, "marker": shape}


def branch_keys() -> list[Any]:
    return [key(**each) for each in (line(True), line(False), *map(marker, KINDS))]


def draw_stretches(ax: Axes, x: np.ndarray, y: Any, stable: np.ndarray, line: Style = line) -> None:
    """One branch, in a style that follows its stability."""
    for part, is_stable in stretches(stable):
        ax.plot(x[part], y[part], **line(is_stable))


def draw_branches(
    ax: Axes, diagram: BifurcationDiagram | TrainDiagram, quantity: str, line: Style = line, marker: Style = marker
) -> None:
    """ "Delta" or "theta" of the steady states against the parameter: solid if stable, dashed if not."""
    for branch in diagram.branches:
        for values in _heights(branch, quantity, diagram.tau):
            draw_stretches(ax, branch.parameter, values, branch.stable, line)
    for kind in dict.fromkeys(point.kind for point in diagram.bifurcations):
        points = [point for point in diagram.bifurcations if point.kind == kind]
        places = [(p.parameter, y) for p in points for y in _heights(p, quantity, diagram.tau)]
        ax.plot(*np.transpose(places), **marker(kind))
    ax.set(xlim=diagram.interval, xlabel=LABELS[diagram.name], ylabel=LABELS[quantity])
    if quantity == "theta":
        ax.set_ylim(THETA)
        pi_ticks(ax.yaxis)
    if diagram.name == "Omega" and np.ptp(diagram.interval) > np.pi:
        pi_ticks(ax.xaxis)
    if diagram.name == "eta":
        ax.ticklabel_format(axis="x", scilimits=(0, 0), useMathText=True)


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
    figure, whole = panels("a", PAGE, 8.6)
    whole["a"].remove()
    top, middle, bottom = figure.subfigures(3, 1, squeeze=False, height_ratios=[1.42, 2, 1.02]).ravel()
    axes = top.subplot_mosaic("ab") | middle.subplot_mosaic("cde;fgh", sharex=True, sharey=True)
    axes |= bottom.subplot_mosaic("iIjJkK", width_ratios=[2.6, 1] * 3)
    style.letter(axes, "abcdefghijk")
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
        axes[name].set_title(rf"$\tau_f={delay:.4g}$")
        axes[name].label_outer()
        for run in (run for run in runs if only(run.feedback).tau_f == delay):
            draw_trajectory(axes[name], run)
    for name, run in zip("ijk", runs, strict=True):
        field = draw_train(axes[name], run)
        axes[name].set_title(rf"$\tau_f={only(run.feedback).tau_f:.4g}$")
        _draw_phase(axes[name.upper()], run)
    figure.colorbar(field, ax=axes["K"], label="$|E|^{1/4}$", fraction=0.2)
    legend(figure, branch_keys() + nullcline_keys())
    return figure


def _draw_phase(ax: Axes, run: Run) -> None:
    """Theta on the time axis of the field beside it, with the two equidistant values dashed."""
    low = np.pi * (round(run.theta[len(run.xi) // 2 :].mean() / np.pi) % 2 - 1)
    xi, theta = broken(run.xi, run.theta, low)
    ax.plot(theta, xi, color=GREEN, linewidth=0.9)
    for value in low + np.pi * np.arange(3):
        ax.axvline(value, color=style.RED, linestyle=(0, (4, 4)), linewidth=0.7)
    ax.set(xlim=(low - 0.5, low + 2 * np.pi + 0.5), ylim=(0, xi[-1]), xlabel=r"$\theta$", yticks=[])
    pi_ticks(ax.xaxis, np.pi)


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
        ax = axes[name]
        draw_branches(ax, diagram, "theta")
        ax.axvline(diagram.scanned.Omega, **GUIDE)
        ax.set_title(rf"$\tau_f={diagram.scanned.tau_f:.4g}$")
        if name in "bdf":
            ax.set(ylabel="", yticklabels=[])
        if diagram is detail:
            for Omega in across_isola(diagram):
                ax.axvline(Omega, **FAINT_GUIDE)
            if branch:
                _draw_isola(ax, axes["g"], diagram, branch)
    figure.legend(handles=branch_keys(), loc="upper right", bbox_to_anchor=(0.98, 0.96))
    return figure


def _draw_isola(ax: Axes, close_up: Axes, diagram: BifurcationDiagram, branch: Branch) -> None:
    """Frame an isola, and show its Delta in a close-up."""
    x = branch.parameter.min() - 0.15, branch.parameter.max() + 0.15
    copies = [(theta, sign) for sign in (1, -1) for theta in _in_view(sign * branch.theta)]
    theta, sign = min(copies, key=lambda copy: abs(copy[0].mean() - np.mean(THETA)))  # it, or its mirror image
    Delta = diagram.tau / 2 + sign * (branch.Delta - diagram.tau / 2)
    ax.add_patch(Rectangle((x[0], theta.min() - 0.2), np.ptp(x), np.ptp(theta) + 0.4, fill=False, lw=0.7, zorder=5))
    draw_branches(close_up, diagram, "Delta")
    close_up.set(xlim=x, ylim=Delta.mean() + np.ptp(Delta) * np.array([-0.7, 0.7]))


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
            close_up = axes[name.upper()]
            draw_portrait(close_up, portrait_at(diagram, Omega, points=121, **window), density=0.5)
            close_up.set_title("", loc="left")
            axes[name].set_xlabel("")
            axes[name].plot(branch.Delta.mean(), theta, "ks", markersize=13, mfc="none", mew=0.6, zorder=6)
    portrait_legend(figure)
    return figure
