"""The EOM beside the full HME: both bifurcation diagrams, the measured errors, and the branch of single pulses."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from .. import BifurcationDiagram, Feedback, PulseBranch, Run, Train, TrainDiagram
from ..eom.limits import closest_distance, strongest_feedback
from ..validity import ValidityMap, check_validity
from .branches import KINDS, LABELS, draw_branches, draw_stretches, line, marker
from .runs import plot_comparison
from .style import BLUE, CYCLE, DASHED, FAINT_GUIDE, GREEN, GREY, PAGE, key, legend, panels
from .widgets import explore, slider, wipe

_LIMIT: dict[str, Any] = FAINT_GUIDE | {"color": BLUE}
_ERROR = "relative error of the forces"


def plot_long_run(full: Run, reduced: Run) -> Figure:
    """Delta and theta of one start in both models."""
    return plot_comparison([full], [reduced])


def _wide(stable: bool) -> dict[str, Any]:
    """The EOM are wide and pale, so that the black lines of the HME show on top."""
    label, colour = ("EOM, stable", GREEN) if stable else ("EOM, unstable", "#D5D5D5")
    return {"label": label, "color": colour, "linewidth": 2.8, "zorder": 2 + stable}


def _large(kind: str) -> dict[str, Any]:
    return marker(kind) | {"label": f"EOM, {marker(kind)['label']}", "markersize": 6}


def _thin(stable: bool) -> dict[str, Any]:
    label, dashes = ("HME, stable", "-") if stable else ("HME, unstable", (0, (1, 1.5)))
    return {"label": label, "color": "black", "linewidth": 0.6, "linestyle": dashes, "zorder": 5}


def _cross(kind: str) -> dict[str, Any]:
    cross = {"color": "black", "marker": "x", "linestyle": "", "ms": 3.5, "mew": 0.6, "zorder": 6}
    return cross | {"label": "HME, bifurcation"}


def plot_both_diagrams(reduced: BifurcationDiagram, full: TrainDiagram) -> Figure:
    """The HME's branches over those of the EOM, and how far each bifurcation has moved."""
    figure, axes = panels("a;b;c", PAGE, 6.4, sharex=True, height_ratios=[2, 2, 1])
    for ax, quantity in (axes["a"], "theta"), (axes["b"], "Delta"):
        draw_branches(ax, full, quantity, _thin, _cross)
        draw_branches(ax, reduced, quantity, _wide, _large)
        ax.set_xlabel("")
    axes["c"].axhline(0, **FAINT_GUIDE)
    for point in reduced.bifurcations:
        if twin := full.counterpart(point):
            axes["c"].plot(point.parameter, twin.parameter - point.parameter, **marker(point.kind))
    name = LABELS[reduced.name]
    axes["c"].set(xlabel=name, ylabel=f"HME $-$ EOM, in {name}", ymargin=0.15)
    styles = _wide(True), _wide(False), _thin(True), _thin(False), *map(_large, KINDS), _cross("any")
    legend(figure, [key(**each) for each in styles], ncols=4)
    return figure


def plot_errors(by_eta: Sequence[ValidityMap], by_distance: ValidityMap, survey: ValidityMap) -> Figure:
    """The error against eta and against the distance, each with the slope of a first-order theory, and its map."""
    figure, axes = panels("abc", PAGE, 2.6, width_ratios=[1, 1, 1.25])
    for scan, colour in zip(by_eta, CYCLE, strict=False):
        axes["a"].loglog(scan.eta, scan.error[0], "o", color=colour, label=_where(scan.lead))
        middle = scan.eta.size // 2
        axes["a"].plot(scan.eta, scan.error[0, middle] * scan.eta / scan.eta[middle], **FAINT_GUIDE)
    axes["a"].set(xlabel=r"$\eta$", ylabel=_ERROR, title=r"lines: $\propto\eta$", xmargin=0.1)
    axes["a"].legend(loc="upper left", handletextpad=0, borderaxespad=0.2)
    axes["a"].set_ylim(top=5 * axes["a"].get_ylim()[1])
    axes["a"].tick_params(which="minor", labelbottom=False)

    d, error, Gamma = by_distance.distance, by_distance.error[:, 0], survey.forces.pulse.laser.Gamma
    axes["b"].semilogy(d, error, "o", color=BLUE)
    axes["b"].plot(d, error[d.size // 2] * np.exp(-Gamma * (d - d[d.size // 2])), **FAINT_GUIDE)
    axes["b"].set(xlabel="distance $d$", title=r"line: $\propto e^{-\Gamma d}$")
    draw_validity_map(axes["c"], survey)
    return figure


def _where(lead: float) -> str:
    return f"satellite {abs(lead):.2g} {'ahead' if lead > 0 else 'behind'}" if lead else "satellite on the pulse"


def draw_validity_map(ax: Axes, survey: ValidityMap) -> None:
    """The error over eta and distance, with its contours of 1% and 10%. Beyond the dashed lines the EOM warn."""
    error = np.clip(survey.error, 1e-3, 1)
    mesh = ax.pcolormesh(survey.eta, survey.distance, error, shading="gouraud", norm=LogNorm(1e-3, 1), cmap="YlOrBr")
    mesh.set_rasterized(True)
    ax.set(xscale="log", xlabel=r"$\eta$", ylabel="distance $d$")
    levels = [level for level in (0.01, 0.1) if error.min() < level < error.max()]
    if levels:  # contours are interpolated in the logarithms, in which the error is nearly linear
        decades = ax.transScale.inverted() + ax.transData
        grid = np.log10(survey.eta), survey.distance, np.log10(error), np.log10(levels)
        contours = ax.contour(*grid, colors="k", linestyles="-", linewidths=0.9, transform=decades)
        ax.set(xlim=survey.eta[[0, -1]], ylim=survey.distance[[0, -1]])
        ax.clabel(contours, fmt=lambda level: f"{10**level:.0%}")
    ax.autoscale(False)
    ax.axvline(strongest_feedback(survey.forces), **_LIMIT)
    ax.axhline(closest_distance(survey.forces.pulse), **_LIMIT)
    ax.figure.colorbar(mesh, ax=ax, label=_ERROR, pad=0.03)


def plot_pulse_branch(branch: PulseBranch) -> Figure:
    """Energy, width and leading growth rate against the pump. The windows of stable pulses are shaded."""
    figure, axes = panels("abc", PAGE, 2.4, sharex=True)
    columns = (branch.energy, "energy"), (branch.fwhm, "width (FWHM)"), (branch.growth, "leading growth rate")
    for ax, (values, label) in zip(axes.values(), columns, strict=True):
        draw_stretches(ax, branch.pump, values, branch.stable, lambda s: line(s, GREEN if s else "black"))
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
    figure.legend(handles=[key("HME", lw=1.8), key("EOM", **DASHED)], loc="outside right center")
    verdict = figure.suptitle(" ", fontsize=8)

    def draw(eta: float, distance: float, lead: float) -> Figure:
        pair = Train([0, distance + survey.forces.pulse.fwhm], [0, 1], 2 * distance)
        feedback = Feedback(eta, survey.Omega, (distance - lead) % pair.tau)
        found = check_validity(survey.forces, pair, feedback, tolerance=1e-3)
        verdict.set_text(str(found))
        for ax, name in zip(axes.values(), ("Delta", "theta"), strict=True):
            wipe(ax)
            ax.plot(found.full.xi, getattr(found.full, name), linewidth=1.8)
            if run := found.reduced:
                ax.plot(found.settled + run.xi, getattr(run, name), **DASHED)
            ax.set(xlabel="round trips", ylabel=rf"$\{name}$")
        return figure

    eta, d = survey.eta, survey.distance
    return explore(
        draw,
        eta=slider("eta", eta[-3:][0], eta[0], eta[-1], log=True),
        distance=slider("distance", d[-3:][0], d[0], d[-1]),
        lead=slider("lead", survey.lead, -survey.forces.contact, 2 * survey.lead),
    )
