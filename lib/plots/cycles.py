"""Periodic orbits of two pulses: Fig. 7, and the period and amplitude along their branches."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.interpolate import PchipInterpolator

from ..bifurcations import BifurcationDiagram, Orbit, OrbitBranch, OrbitDiagram
from ..eom.portrait import Delta_window
from ..model.feedback import only
from ..runs.result import Run
from .branches import LABELS, THETA, TURNS, branch_keys, hopf_names, line, marker, portrait_at, stretches
from .portraits import broken, draw_portrait
from .scans import live_panels, replace_portrait
from .style import (
    BLUE,
    CLEAR,
    DASHED,
    GREEN,
    PAGE,
    RED,
    key,
    legend,
    panels,
    pi_ticks,
    slow_time,
)
from .widgets import explore, slider

COLOURS = {True: BLUE, False: RED}  # stable or not
ENDS: dict[str, Any] = {"color": "black", "linestyle": ":", "linewidth": 0.7}
FOLD: dict[str, Any] = {"marker": "o", "linestyle": "", "mfc": "white", "mec": "black", "mew": 0.7, "zorder": 4}


def _path(orbit: Orbit, low: float | None = THETA[0]) -> tuple[np.ndarray, np.ndarray]:
    """Delta and theta round an orbit, wrapped into the turn above `low`. With None, only a winding one is cut."""
    Delta, theta = orbit.sample(orbit.mesh.refined(8) * orbit.period)
    if low is None and not orbit.winding:
        return Delta, theta - 2 * np.pi * np.floor((theta.min() + theta.max()) / (4 * np.pi) + 1e-3)
    return broken(theta, Delta, low or 0.0)[::-1]


def _smooth(along: np.ndarray, *curves: np.ndarray) -> np.ndarray:
    """Curves through the same points, eight times as dense, with no new extrema."""
    dense = np.interp(np.arange(8 * len(along) - 7) / 8, np.arange(len(along)), along)
    return PchipInterpolator(along, curves, axis=1)(dense) if len(along) > 1 else np.array(curves)


def _orbit_keys() -> list[Line2D]:
    return [key(f"{'' if s else 'un'}stable orbit", color=COLOURS[s]) for s in (True, False)]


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
        columns = branch.parameter, branch.Delta, branch.theta
        for part, stable in stretches(branch.stable):
            value, Delta, theta = _smooth(np.arange(branch.theta.size)[part], *(v[part] for v in columns))
            for turn in TURNS:
                shown = np.where(np.abs(theta + turn - np.pi) < np.pi + 1e-6, theta + turn, np.nan)
                ax.plot(value, Delta, shown, zorder=3, **line(stable))
    for family in orbits.branches:
        for orbit in _spaced(family, np.ptp(diagram.interval) / 40):
            Delta, theta = _path(orbit, None)
            ax.plot(0 * Delta + orbit.parameter, Delta, theta, color=COLOURS[orbit.stable], lw=0.5, alpha=0.8)
    for point in diagram.bifurcations:
        for Delta, theta in (point.Delta, point.theta), (diagram.tau - point.Delta, 2 * np.pi - point.theta):
            ax.plot([point.parameter], [Delta], [theta], **marker(point.kind))
    for name, value, Delta, theta in hopf_names(diagram):
        ax.text(value, Delta, theta % (2 * np.pi) + 0.22, name, ha="center", zorder=6, bbox=CLEAR)
    ax.set(xlim=diagram.interval, xlabel=LABELS[diagram.name], ylabel=LABELS["Delta"])
    ax.set(zlabel=LABELS["theta"])
    ax.set_zlim(ax.zz_dataLim.intervalx)
    pi_ticks(ax.zaxis)
    ax.view_init(16, -62)
    ax.set_box_aspect((2.0, 1.4, 1.25), zoom=1.1)
    for axis in ax.xaxis, ax.yaxis, ax.zaxis:
        axis.set_pane_color((1, 1, 1, 0))
    ax.grid(False)
    figure.legend(handles=branch_keys() + _orbit_keys(), loc="upper center", ncols=7)
    figure.set_layout_engine("none")
    ax.set_position((0.07, -0.025, 0.9, 1.05))
    _draw_gluing(figure, orbits)
    return figure


def _draw_gluing(figure: Figure, orbits: OrbitDiagram) -> None:
    """The first double homoclinic orbit with a fold beside it, and the two orbits between them."""
    for branch in orbits.branches:
        if branch.ends[1].kind == "double homoclinic" and branch.folds and branch.folds[-1].period:
            value = (branch.folds[-1].parameter + 3 * branch.ends[1].parameter) / 4
            inset = figure.add_axes((0.055, 0.66, 0.17, 0.23))
            for orbit in (orbit for orbit in orbits.at(value) if not orbit.winding):
                inset.plot(*_path(orbit, None), color=COLOURS[orbit.stable], linewidth=0.9)
            inset.plot(*_path(branch.orbits[-1], None), **ENDS)
            inset.set(xlabel=r"$\Delta$", ylabel=r"$\theta$")
            inset.set_title(f"{LABELS[orbits.diagram.name]} = {value:#.6g}", fontsize=8)
            return


def _draw_measure(ax: Axes, orbits: OrbitDiagram, measure: str) -> None:
    for branch in (branch for branch in orbits.branches if not branch.mirrored):
        values, stable = getattr(branch, measure), branch.exponent < -1e-7
        steps = np.diff([np.log(branch.period), branch.amplitude, branch.parameter], prepend=0)
        along = np.cumsum(np.linalg.norm(steps, axis=0) + 1e-9)
        for part, is_stable in stretches(stable):
            ax.plot(*_smooth(along[part], branch.parameter[part], values[part]), **line(is_stable, COLOURS[is_stable]))
        for fold in (fold for fold in branch.folds if fold.period):
            ax.plot(fold.parameter, values[np.abs(branch.period - fold.period).argmin()], **FOLD)
        for end, value in zip(branch.ends, values[[0, -1]], strict=True):
            if end.kind == "hopf":
                ax.plot(end.parameter, value, **marker("hopf"))
            elif end.period == np.inf:
                ax.axvline(end.parameter, zorder=1, **ENDS)
    ax.set_xlabel(LABELS[orbits.diagram.name])
    ax.ticklabel_format(axis="x", useOffset=False)
    if measure == "period":
        ax.set(yscale="log", ylabel="period (round trips)")
    else:
        ax.set_ylabel(r"amplitude of $\Delta$")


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
    for names, measure in ("abc", "period"), ("def", "amplitude"):
        for name, window in zip(names, windows, strict=True):
            _draw_measure(axes[name], orbits, measure)
            axes[name].set_xlim(window)
            axes[name].locator_params(axis="x", nbins=6 if name in "ad" else 3)
            if name not in "ad":
                axes[name].set_ylabel("")
                seen = [v for b in orbits.branches for x, v in zip(b.parameter, getattr(b, measure), strict=True)
                        if window[0] <= x <= window[1]]  # fmt: skip
                if seen and measure == "amplitude":
                    axes[name].set_ylim(-0.05 * max(seen), 1.15 * max(seen))
    keys = [key(f"{'' if s else 'un'}stable", **line(s, COLOURS[s])) for s in (True, False)]
    keys += [key("Hopf", **marker("hopf")), key("fold of cycles", **FOLD)]
    legend(figure, [*keys, key("homoclinic", **ENDS)])
    return figure


def _window(diagram: BifurcationDiagram, found: Sequence[Orbit]) -> tuple[float, float]:
    """A range of Delta round some orbits."""
    reach = max((abs(Delta - diagram.tau / 2) for orbit in found for Delta in orbit.extent), default=0.0)
    return Delta_window(diagram.forces, diagram.tau, 1.15 * reach, 0.2)


def plot_orbit_runs(orbits: OrbitDiagram, runs: Sequence[Run], values: Sequence[float]) -> Figure:
    """The second half of each HME run over the stable orbits of the EOM at one of the `values`, and its theta."""
    names = "abcdefghijkl"[: 2 * len(runs)]
    figure, axes = panels(f"{names[: len(runs)]};{names[len(runs) :]}", PAGE, 4.4, height_ratios=[1.5, 1])
    for top, bottom, run, value in zip(names, names[len(runs) :], runs, values, strict=False):
        own, late = getattr(only(run.feedback), orbits.diagram.name), slice(len(run.xi) // 2, None)
        found = [orbit for orbit in orbits.at(value) if orbit.stable]
        draw_portrait(axes[top], portrait_at(orbits.diagram, value, Delta=_window(orbits.diagram, found)), density=0.6)
        axes[top].plot(*broken(run.theta[late], run.Delta[late])[::-1], color=GREEN, linewidth=2.2, zorder=3)
        for orbit in found:
            axes[top].plot(*_path(orbit), **DASHED, zorder=4)
        axes[top].set_title(
            f"{LABELS[orbits.diagram.name]} = {own:.5g}" + (f" ({value:.5g})" if own != value else ""), loc="right"
        )
        xi, label = slow_time(run.xi)
        axes[bottom].plot(xi, run.theta / np.pi, color=GREEN, linewidth=0.9)
        axes[bottom].set(xlabel=label, ylabel=r"$\theta/\pi$")
    for name in names:
        if name not in (names[0], names[len(runs)]):
            axes[name].set_ylabel("")
    keys = [
        key("HME", color=GREEN, lw=2.2),
        key("EOM", **DASHED),
    ]
    legend(figure, keys)
    return figure


def explore_orbits(orbits: OrbitDiagram) -> object:
    """A slider that walks along all branches, with the orbit in its portrait and in time."""
    every = [orbit for branch in orbits.branches if not branch.mirrored for orbit in branch.orbits]
    if not every:
        return "There is no periodic orbit to show."
    figure, axes = live_panels("ab;ac", 3.2, (1.2, 1))
    traces = [axes[name].plot([], [], color="black")[0] for name in "bc"]
    axes["b"].set(ylabel=r"$\Delta$", xlim=(0, 1))
    axes["c"].set(ylabel=r"$\theta$", xlim=(0, 1), xlabel="time / period")

    def draw(number: float) -> Figure:
        orbit = every[round(number)]
        window = _window(orbits.diagram, [orbit])
        replace_portrait(axes["a"], portrait_at(orbits.diagram, orbit.parameter, Delta=window, points=121))
        axes["a"].plot(*_path(orbit), color="black", linestyle="-" if orbit.stable else "--", zorder=4)
        axes["a"].set_title(f"{orbits.diagram.name} = {orbit.parameter:.7g}")
        axes["b"].set_title(f"period {orbit.period:.3g}, multiplier {orbit.multiplier:.3g}")
        for trace, values, name in zip(traces, (orbit.Delta, orbit.theta), "bc", strict=True):
            trace.set_data(orbit.xi / orbit.period, values)
            axes[name].set_ylim(values.mean() + max(np.ptp(values), 0.1) * np.array([-1, 1]))
        return figure

    return explore(draw, number=slider("orbit", len(every) // 4, 0, len(every) - 1, steps=max(len(every) - 1, 1)))
