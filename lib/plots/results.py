"""The pictures behind the `plot` method of the main results."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

import lib

from .branches import draw_branches, draw_stretches
from .cycles import NEUTRAL, orbit_line
from .delay import draw_delay_pulse, draw_timing
from .forces import draw_amplitudes
from .modes import draw_adjoint_modes, draw_pulse
from .noise import draw_comb
from .plane import draw_plane
from .portraits import draw_portrait
from .runs import draw_field, draw_gaps, draw_in_time
from .style import labelled


def plot(result: Any, ax: Axes | None) -> Axes:
    if ax is None:
        ax = plt.subplots(layout="constrained")[1]
    if not isinstance(ax, Axes):
        advice = "To save, use plot().figure.savefig."
        raise TypeError(f"ax must be one Matplotlib Axes, not a {type(ax).__name__}. {advice}")
    match result:
        case lib.Pulse():
            draw_pulse(ax, result)
        case lib.Modes():
            draw_adjoint_modes(ax, result)
            ax.legend()
        case lib.Forces():
            draw_amplitudes(ax, result, np.linspace(*result.reach, 700))
            ax.legend()
        case lib.Run():
            draw_gaps(ax, result)
        case lib.DelayPulse():
            draw_delay_pulse(ax, result)
        case lib.DelayRun():
            draw_in_time(ax, result.xi, result.energies, "energy of each pass")
        case lib.Timing():
            draw_timing(ax, result)
        case lib.Snapshots():
            ax.figure.colorbar(draw_field(ax, result), label="$|E|^{1/4}$")
        case lib.Comb():
            draw_comb(ax, result, result.power.max())
        case lib.Portrait():
            draw_portrait(ax, result)
        case lib.BifurcationDiagram() | lib.TrainDiagram():
            draw_branches(ax, result, "Delta")
            _legend_without_repeats(ax)
        case lib.OrbitDiagram():
            draw_branches(ax, result.diagram, "Delta")
            for branch in result.branches:
                extents = np.array([orbit.extent for orbit in branch.orbits])
                draw_stretches(ax, (branch.parameter, extents), branch.exponent < -NEUTRAL, orbit_line)
            ax.set_ylabel(r"$\Delta^*$, and the extremes of $\Delta$ on each orbit")
            _legend_without_repeats(ax)
        case lib.TwoParameterDiagram():
            ticks = range(max(result.stable.max(), 1) + 1)
            ax.figure.colorbar(draw_plane(ax, result), ticks=ticks, label="stable states")
            ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
    return ax


def _legend_without_repeats(ax: Axes) -> None:
    """The repeats lose their labels, so that a later `ax.legend()` is as short."""
    for curve in set(ax.lines) - set(labelled(ax)):
        curve.set_label("_repeat")
    ax.legend(fontsize="small")
