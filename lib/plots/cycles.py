"""Periodic orbits of two pulses: Fig. 7, and the period and amplitude along their branches."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import BifurcationDiagram, OrbitDiagram, Run
from ..bifurcations import Orbit, OrbitBranch
from ..eom.portrait import Delta_window
from ..model.feedback import only
from .branches import LABELS, TURNS, draw_stretches, hopf_names, line, marker, portrait_at
from .portraits import broken, draw_portrait
from .runs import draw_differences, draw_in_time
from .style import BLUE, CLEAR, DASHED, GREEN, PAGE, RED, legend, panels, pi_ticks
from .widgets import counter, explore

ENDS: dict[str, Any] = {"color": "black", "linestyle": ":", "linewidth": 0.7}
FOLD: dict[str, Any] = marker("fold of cycles") | {"marker": "o", "color": "white", "mew": 0.7}
_THREAD: dict[str, Any] = {"linestyle": "-", "linewidth": 0.5}
NEUTRAL = 1e-7  # a Floquet exponent within this of zero, as at a Hopf point or a fold, is not drawn as stable


def orbit_line(stable: bool) -> dict[str, Any]:
    return line(stable, BLUE if stable else RED) | {"label": "stable orbit" if stable else "unstable orbit"}


def _path(orbit: Orbit) -> np.ndarray:
    """Delta and theta round an orbit, with theta continuous."""
    return orbit.sample(orbit.mesh.refined(8) * orbit.period)


def _loop(orbit: Orbit) -> np.ndarray:
    """The same about a theta from 0 to 2 pi. Only an orbit that winds is cut."""
    Delta, theta = _path(orbit)
    if orbit.winding:
        return broken(Delta, theta, 0)
    turns = np.floor((theta.min() + theta.max()) / (4 * np.pi) + 1e-3)
    return np.array([Delta, theta - 2 * np.pi * turns])


def _spaced(branch: OrbitBranch, spacing: float) -> list[Orbit]:
    """Those orbits of a branch that differ visibly from the one before, and the last."""
    marks = np.cumsum(np.abs(np.diff([branch.parameter / spacing, 4 * branch.amplitude], prepend=0)).sum(axis=0))
    return [branch.orbits[i] for i in [*np.unique(marks.astype(int), return_index=True)[1], -1]]


def plot_orbits(orbits: OrbitDiagram) -> Figure:
    """Fig. 7: fixed points and orbits in the space (parameter, Delta, theta), and the first gluing in an inset."""
    diagram = orbits.diagram
    figure, axes = panels("a", PAGE, 5.0, subplot_kw={"projection": "3d", "computed_zorder": False})
    ax: Any = axes["a"]
    for branch in diagram.branches:
        for theta in np.add.outer(TURNS, branch.theta):
            path = branch.parameter, branch.Delta, theta
            draw_stretches(ax, path, branch.stable, lambda s: line(s) | {"axlim_clip": True})
    for family in orbits.branches:
        for orbit in _spaced(family, np.ptp(diagram.interval) / 40):
            Delta, theta = _loop(orbit)
            ax.plot(0 * Delta + orbit.parameter, Delta, theta, **orbit_line(orbit.stable) | _THREAD)
    for point in diagram.bifurcations:
        for Delta, theta in (point.Delta, point.theta), (diagram.tau - point.Delta, 2 * np.pi - point.theta):
            ax.plot([point.parameter], [Delta], [theta], **marker(point.kind))
    for name, (value, Delta, theta) in hopf_names(diagram).items():
        ax.text(value, Delta, theta % (2 * np.pi) + 0.22, name, ha="center", zorder=6, bbox=CLEAR)
    ax.set(xlim=diagram.interval, xlabel=LABELS[diagram.name], ylabel=LABELS["Delta"])
    ax.set(zlim=(-0.3, 2 * np.pi + 0.3), zlabel=LABELS["theta"], anchor=(0.65, 0.5))
    pi_ticks(ax.zaxis)
    ax.view_init(16, -62)
    ax.set_box_aspect((2.0, 1.4, 1.25), zoom=1.17)
    ax.grid(False)
    for axis in ax.xaxis, ax.yaxis, ax.zaxis:
        axis.pane.set_visible(False)
    legend(figure)
    _draw_gluing(figure, orbits)
    return figure


def _draw_gluing(figure: Figure, orbits: OrbitDiagram) -> None:
    """The first double homoclinic orbit with a fold beside it, and the two orbits between them."""
    for branch in orbits.branches:
        if branch.ends[1].kind == "double homoclinic" and branch.folds and branch.folds[-1].period:
            value = (branch.folds[-1].parameter + 3 * branch.ends[1].parameter) / 4
            inset = figure.add_axes((0.055, 0.66, 0.17, 0.23))
            for orbit in (orbit for orbit in orbits.at(value) if not orbit.winding):
                inset.plot(*_loop(orbit), color=orbit_line(orbit.stable)["color"], linewidth=0.9)
            inset.plot(*_loop(branch.orbits[-1]), **ENDS)
            inset.set(xlabel=r"$\Delta$", ylabel=r"$\theta$")
            inset.set_title(f"{LABELS[orbits.diagram.name]} = {value:#.6g}", fontsize=8)
            return


def _draw_measure(ax: Axes, orbits: OrbitDiagram, measure: str) -> None:
    for branch in (branch for branch in orbits.branches if not branch.mirrored):
        values = getattr(branch, measure)
        draw_stretches(ax, (branch.parameter, values), branch.exponent < -NEUTRAL, orbit_line)
        for fold in (fold for fold in branch.folds if fold.period):
            ax.plot(fold.parameter, values[np.abs(branch.period - fold.period).argmin()], **FOLD)
        for end, value in zip(branch.ends, values[[0, -1]], strict=True):
            if end.kind == "hopf":
                ax.plot(end.parameter, value, **marker("hopf"))
            elif end.period == np.inf:
                ax.axvline(end.parameter, **ENDS, label="homoclinic")


def plot_orbit_branches(orbits: OrbitDiagram) -> Figure:
    """Period and amplitude along the branches, with close-ups of the first and the last fold or homoclinic end."""
    figure, axes = panels("abc;def", PAGE, 4.4, width_ratios=[1.7, 1, 1])
    marks = np.array([point.parameter for point in orbits.bifurcations] or orbits.diagram.interval)
    hopfs = [point.parameter for point in orbits.diagram.bifurcations if point.kind == "hopf"]
    windows, reach = [orbits.diagram.interval], np.ptp(orbits.diagram.interval) / 50
    for mark in marks[[0, -1]]:
        near = [value for value in (*marks, *hopfs) if abs(value - mark) < reach]
        margin = 0.15 * np.ptp(near) if np.ptp(near) > 1e-3 * reach else reach
        windows.append((min(near) - margin, max(near) + margin))
    for top, bottom, (low, high) in zip("abc", "def", windows, strict=True):
        _draw_measure(axes[top], orbits, "period")
        _draw_measure(axes[bottom], orbits, "amplitude")
        seen = [a for b in orbits.branches for a in b.amplitude[(low <= b.parameter) & (b.parameter <= high)]]
        common = {"xlim": (low, high), "xlabel": LABELS[orbits.diagram.name]}
        axes[top].set(**common, yscale="log", ylabel="period (round trips)")
        axes[bottom].set(**common, ylim=max(seen, default=1) * np.array([-0.05, 1.15]), ylabel=r"amplitude of $\Delta$")
    legend(figure)
    return figure


def _portrait_round(found: Sequence[Orbit], diagram: BifurcationDiagram, value: float, **keywords: Any) -> Any:
    """The portrait at one value of the parameter, just wide enough for some orbits."""
    reach = max((abs(Delta - diagram.tau / 2) for orbit in found for Delta in orbit.extent), default=0.0)
    window = Delta_window(diagram.forces, diagram.tau, 1.15 * reach, 0.2)
    return portrait_at(diagram, value, Delta=window, **keywords)


def plot_orbit_runs(orbits: OrbitDiagram, runs: Sequence[Run], values: Sequence[float]) -> Figure:
    """The second half of each HME run over the stable orbits of the EOM at one of the `values`, and its theta."""
    name, tops, bottoms = orbits.diagram.name, "abcdef"[: len(runs)], "abcdefghijkl"[len(runs) : 2 * len(runs)]
    figure, axes = panels(f"{tops};{bottoms}", PAGE, 4.4, height_ratios=[1.5, 1])
    for top, bottom, run, value in zip(tops, bottoms, runs, values, strict=False):
        ax, late = axes[top], slice(len(run.xi) // 2, None)
        found = [orbit for orbit in orbits.at(value) if orbit.stable]
        draw_portrait(ax, _portrait_round(found, orbits.diagram, value), density=0.6)
        ax.plot(*broken(run.Delta[late], run.theta[late]), color=GREEN, linewidth=2.2, zorder=3, label="HME")
        for orbit in found:
            ax.plot(*broken(*_path(orbit)), **DASHED, zorder=4, label="EOM")
        own = getattr(only(run.feedback), name)
        ax.set_title(f"{LABELS[name]} = {own:.5g}" + (f" ({value:.5g})" if own != value else ""), loc="right")
        draw_in_time(axes[bottom], run.xi, run.theta / np.pi, r"$\theta/\pi$", color=GREEN, lw=0.9)
    legend(figure)
    return figure


def explore_orbits(orbits: OrbitDiagram) -> object:
    """A slider that walks along all branches, with the orbit in its portrait and in time."""
    every = [orbit for branch in orbits.branches if not branch.mirrored for orbit in branch.orbits]
    if not every:
        return "There is no periodic orbit to show."
    _, axes = panels("ab;ac", PAGE, 3.4, width_ratios=(1.2, 1))

    def draw(number: int) -> None:
        orbit, ax = every[number], axes["a"]
        draw_portrait(ax, _portrait_round([orbit], orbits.diagram, orbit.parameter, points=121), streamlines=False)
        ax.plot(*broken(*_path(orbit)), color="black", linestyle="-" if orbit.stable else "--", zorder=4)
        ax.set_title(f"{orbits.diagram.name} = {orbit.parameter:.7g}")
        axes["b"].set_title(f"period {orbit.period:.3g}, multiplier {orbit.multiplier:.3g}")
        draw_differences([axes["b"], axes["c"]], orbit, color="black")

    return explore(draw, *axes.values(), number=counter("orbit", len(every) // 4, 0, len(every) - 1))
