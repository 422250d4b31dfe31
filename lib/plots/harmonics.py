"""Pictures of a laser above threshold: its harmonic states, and what a reflection does to them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import Feedback, Laboratory, PulseBranch, Run, simulate_hme
from ..model.feedback import only
from .runs import draw_last_intensity
from .style import GREEN, GREY, GUIDE, PAGE, legend, panels
from .widgets import explore, slider


def plot_harmonic_states(branches: Sequence[PulseBranch], pump: float, highest: float) -> Figure:
    """A row for each number of pulses: the pumps at which that state was found, and those at which it is stable."""
    figure, axes = panels("a", 5.2, 1.3 + 0.22 * len({branch.pulses for branch in branches}))
    ax = axes["a"]
    for branch in sorted(branches, key=lambda branch: branch.pulses):
        row, ends = str(branch.pulses), [branch.pump.min(), branch.pump.max()]
        for window in branch.windows:
            ax.plot(window, [row, row], color=GREEN, lw=5, solid_capstyle="butt", label="stable")
        ax.plot(ends, [row, row], color=GREY, linewidth=0.8, zorder=1, label="unstable")
        for end, reason in zip((0, -1), branch.ends, strict=True):
            if reason == "lost" and branch.stable[end]:
                ax.plot(branch.pump[end], row, "x", color="black", label="followed no further")
    ax.axvline(pump, **GUIDE, label="your pump")
    ax.set(xlabel=r"pump $g_0/g_\mathrm{th}$", ylabel="pulses $N$", ymargin=0.1)
    ax.set_xlim(right=min(highest, ax.get_xlim()[1]))
    legend(figure)
    return figure


def _draw_power(ax: Axes, lab: Laboratory, run: Run, **style: Any) -> None:
    draw_last_intensity(ax, run, (float(1e12 * lab.seconds(1)), float(lab.watts(1))), **style)
    ax.set(xlabel="time (ps)", ylabel="power (W)")


def plot_reflection(lab: Laboratory, runs: Mapping[int, tuple[Run, Run]]) -> Figure:
    """For each number of pulses, the last field of runs without and with the reflection."""
    figure, axes = panels(";".join("abcd"[: len(runs)]), PAGE, 0.5 + 1.9 * len(runs))
    for ax, (without, with_it) in zip(axes.values(), runs.values(), strict=True):
        _draw_power(ax, lab, without, linewidth=2.2, label="without the reflection")
        _draw_power(ax, lab, with_it, linewidth=0.9, label="with it")
    legend(figure)
    return figure


def explore_reflection(lab: Laboratory, run: Run) -> object:
    """The field after a short run like this one, with a slider for the reflectivity."""
    _, axes = panels("a", 5.6, 2.8)
    feedback, time = only(run.feedback), min(run.xi[-1], 300 * (run.settings.step or 1))

    def draw(reflectivity: float) -> None:
        echo = Feedback(np.sqrt(reflectivity), feedback.Omega, feedback.tau_f)
        _draw_power(axes["a"], lab, simulate_hme(run.pulse, run.final, echo, time, samples=2, tolerance=1e-3))

    level = feedback.eta**2 or 1e-8
    return explore(draw, axes["a"], reflectivity=slider("η²", level, level / 100, min(100 * level, 1), log=True))
