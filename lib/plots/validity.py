"""The EOM beside the full HME: both bifurcation diagrams, the measured errors, and the branch of single pulses."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import BifurcationDiagram, Feedback, PulseBranch, Run, Train, TrainDiagram
from ..eom.limits import closest_distance, strongest_feedback
from ..validity import ValidityMap, check_validity
from .branches import LABELS, draw_branches, draw_stretches, line, marker
from .runs import draw_differences, plot_comparison
from .style import BLUE, CYCLE, DASHED, FAINT_GUIDE, GREEN, GREY, PAGE, legend, panels
from .widgets import explore, slider

_LIMIT: dict[str, Any] = FAINT_GUIDE | {"color": BLUE}
_ERROR = "relative error of the forces"


def plot_long_run(full: Run, reduced: Run) -> Figure:
    """Delta and theta of one start in both models."""
    return plot_comparison([full], [reduced])


def _wide(stable: bool) -> dict[str, Any]:
    """The EOM are wide and pale, so that the black lines of the HME show on top."""
    label, colour = ("EOM, stable", GREEN) if stable else ("EOM, unstable", "#D5D5D5")
    return {"label": label, "color": colour, "linewidth": 2.8, "zorder": 2 + stable}


def _thin(stable: bool) -> dict[str, Any]:
    label, dashes = ("HME, stable", "-") if stable else ("HME, unstable", (0, (1, 1.5)))
    return {"label": label, "color": "black", "linewidth": 0.6, "linestyle": dashes, "zorder": 5}


def _cross(kind: str) -> dict[str, Any]:
    return marker(kind) | {"label": "HME, bifurcation", "marker": "x", "mew": 0.6, "zorder": 6}


def plot_both_diagrams(reduced: BifurcationDiagram, full: TrainDiagram) -> Figure:
    """The HME's branches over those of the EOM, and how far each bifurcation has moved."""
    figure, axes = panels("a;b;c", PAGE, 6.4, sharex=True, height_ratios=[2, 2, 1])
    for ax, quantity in (axes["a"], "theta"), (axes["b"], "Delta"):
        draw_branches(ax, reduced, quantity, _wide)
        draw_branches(ax, full, quantity, _thin, _cross)
    axes["c"].axhline(0, **FAINT_GUIDE)
    for point in reduced.bifurcations:
        if twin := full.counterpart(point):
            axes["c"].plot(point.parameter, twin.parameter - point.parameter, **marker(point.kind))
    name = LABELS[reduced.name]
    axes["c"].set(xlabel=name, ylabel=f"HME $-$ EOM, in {name}", ymargin=0.15)
    legend(figure, ncols=4)
    return figure


def plot_errors(by_eta: Sequence[ValidityMap], by_distance: ValidityMap, survey: ValidityMap) -> Figure:
    """The error against eta and against the distance, each with the slope of a first-order theory, and its map."""
    figure, axes = panels("abc", PAGE, 2.6, width_ratios=[1, 1, 1.25])
    for scan, colour in zip(by_eta, CYCLE, strict=False):
        axes["a"].loglog(scan.eta, scan.error[0], "o", color=colour, label=f"{scan.lead:.2g}")
        middle = scan.eta.size // 2
        axes["a"].plot(scan.eta, scan.error[0, middle] * scan.eta / scan.eta[middle], **FAINT_GUIDE)
    axes["a"].set(xlabel=r"$\eta$", ylabel=_ERROR, title=r"lines: $\propto\eta$", xmargin=0.1)
    axes["a"].legend(loc="upper left", title="lead of the satellite")
    axes["a"].tick_params(which="minor", labelbottom=False)

    d, error, Gamma = by_distance.distance, by_distance.error[:, 0], survey.forces.pulse.laser.Gamma
    axes["b"].semilogy(d, error, "o", color=BLUE)
    axes["b"].plot(d, error[d.size // 2] * np.exp(-Gamma * (d - d[d.size // 2])), **FAINT_GUIDE)
    axes["b"].set(xlabel="distance $d$", title=r"line: $\propto e^{-\Gamma d}$")
    draw_validity_map(axes["c"], survey)
    return figure


def draw_validity_map(ax: Axes, survey: ValidityMap) -> None:
    """The error over eta and distance, with its contours of 1% and 10%. Beyond the dashed lines the EOM warn."""
    grid = np.log10(survey.eta), survey.distance, np.log10(np.clip(survey.error, 1e-3, 1))
    mesh = ax.pcolormesh(*grid, shading="gouraud", vmin=-3, vmax=0, cmap="YlOrBr", rasterized=True)
    contours = ax.contour(*grid, [-2, -1], colors="black", linestyles="-", linewidths=0.9)
    ax.clabel(contours, fmt=lambda level: f"{10**level:.0%}")
    ax.set(xlabel=r"$\log_{10}\eta$", ylabel="distance $d$", autoscale_on=False)
    ax.axvline(np.log10(strongest_feedback(survey.forces)), **_LIMIT)
    ax.axhline(closest_distance(survey.forces.pulse), **_LIMIT)
    ax.figure.colorbar(mesh, ax=ax, label=_ERROR, pad=0.03, ticks=range(-3, 1), format="$10^{{{x:.0f}}}$")


def plot_pulse_branch(branch: PulseBranch) -> Figure:
    """Energy, width and leading growth rate against the pump. The windows of stable pulses are shaded."""
    figure, axes = panels("abc", PAGE, 2.4, sharex=True)
    columns = (branch.energy, "energy"), (branch.fwhm, "width (FWHM)"), (branch.growth, "leading growth rate")
    for ax, (values, label) in zip(axes.values(), columns, strict=True):
        draw_stretches(ax, (branch.pump, values), branch.stable, lambda s: line(s, GREEN if s else "black"))
        for point in branch.bifurcations:
            ax.plot(point.pump, values[branch.pump == point.pump][0], **marker(point.kind))
        for window in branch.windows:
            ax.axvspan(*window, color=GREEN, alpha=0.08, linewidth=0)
        ax.set(xlabel=r"pump $g_0/g_\mathrm{th}$", ylabel=label)
    axes["c"].axhline(0, color=GREY, linewidth=0.5, zorder=0)
    legend(figure)
    return figure


def explore_validity(survey: ValidityMap) -> object:
    """Sliders for eta, the distance and the satellite's lead. Each move runs both models and compares them."""
    figure, axes = panels("ab", PAGE, 2.5)

    def draw(eta: float, distance: float, lead: float) -> None:
        pair = Train([0, distance + survey.forces.pulse.fwhm], [0, 1], 2 * distance)
        feedback = Feedback(eta, survey.Omega, (distance - lead) % pair.tau)
        found = check_validity(survey.forces, pair, feedback, tolerance=1e-3)
        figure.suptitle(str(found), fontsize=8)
        draw_differences(axes.values(), found.full, linewidth=1.8, label="HME")
        if run := found.reduced:
            draw_differences(axes.values(), replace(run, xi=found.settled + run.xi), **DASHED, label="EOM")
        axes["a"].legend()

    eta = slider("eta", survey.eta[-3:][0], survey.eta[0], survey.eta[-1], log=True)
    distance = slider("distance", survey.distance[-3:][0], survey.distance[0], survey.distance[-1])
    lead = slider("lead", survey.lead, -survey.forces.contact, 2 * survey.lead)
    return explore(draw, *axes.values(), eta=eta, distance=distance, lead=lead)
