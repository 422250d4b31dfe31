"""Pictures of a laser above threshold: its harmonic states, and what a reflection does to them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import Laboratory, PulseBranch, Run, Train, simulate_hme
from ..model.feedback import only
from .runs import last_intensity
from .style import BLUE, GREEN, GREY, GUIDE, PAGE, RED, legend, panels
from .widgets import explore, slider, wipe


def plot_harmonic_states(branches: Sequence[PulseBranch], pump: float, highest: float) -> Figure:
    """A row for each number of pulses: the pumps at which that state was found, and those at which it is stable."""
    numbers = sorted({branch.pulses for branch in branches})
    figure, axes = panels("a", 5.2, 1.3 + 0.22 * len(numbers))
    ax = axes["a"]
    for branch in branches:
        row, ends = numbers.index(branch.pulses), [branch.pump.min(), branch.pump.max()]
        for window in branch.windows:
            ax.plot(window, [row, row], color=GREEN, lw=5, solid_capstyle="butt", label="stable")
        ax.plot(ends, [row, row], color=GREY, linewidth=0.8, zorder=1, label="unstable")
        for end, reason in zip((0, -1), branch.ends, strict=True):
            if reason == "lost" and branch.stable[end]:
                ax.plot(branch.pump[end], row, "x", color="black", label="followed no further")
    ax.axvline(pump, **GUIDE, label="your pump")
    lowest = min(pump, *(branch.pump.min() for branch in branches))
    ax.set_yticks(range(len(numbers)), [str(number) for number in numbers])
    ax.set(xlabel=r"pump $g_0/g_\mathrm{th}$", ylabel="pulses $N$", ylim=(-0.6, len(numbers) - 0.4))
    highest = min(highest, 1.03 * max(pump, *(branch.pump.max() for branch in branches)))
    ax.set_xlim(lowest - 0.03 * (highest - lowest), highest)
    legend(figure)
    return figure


def _draw_power(ax: Axes, lab: Laboratory, run: Run, **style: Any) -> None:
    """The last field of a run, with its first pulse where it started."""
    z, I = last_intensity(run)
    ps, watts = 1e12 * lab.seconds(z), lab.watts(I)
    ax.semilogy(ps, watts, **style)
    ax.set(xlabel="time (ps)", ylabel="power (W)", xlim=(0, ps[-1]), ylim=(1e-8 * watts.max(), 4 * watts.max()))


def plot_reflection(lab: Laboratory, runs: Mapping[int, tuple[Run, Run]]) -> Figure:
    """For each number of pulses, the last field and the pulses' timing, from runs without and with the reflection."""
    rows = ["ab", "cd", "ef", "gh"][: len(runs)]
    figure, axes = panels(";".join(rows), PAGE, 0.5 + 1.9 * len(rows))
    for row, (N, (without, with_it)) in zip(rows, runs.items(), strict=True):
        left, right = axes[row[0]], axes[row[1]]
        _draw_power(left, lab, without, color=BLUE, linewidth=2.2, label="without the reflection")
        _draw_power(left, lab, with_it, color=RED, linewidth=0.9, label="with it")
        for run, colour in (without, BLUE), (with_it, RED):
            shifts = lab.femtoseconds(run.positions - (np.arange(N) + 0.5) * run.tau / N)
            right.plot(1e6 * lab.elapsed(run.xi), shifts, color=colour, linewidth=0.9)
        left.set_title(f"$N={N}$")
        right.set(xlabel="time (µs)", ylabel="delay of each pulse (fs)")
    legend(figure)
    return figure


def explore_reflection(lab: Laboratory, run: Run) -> object:
    """The field after a short run like this one, with sliders for the detour's length and its reflectivity."""
    figure, axes = panels("a", 5.6, 2.8)
    start, feedback = Train(run.positions[0], run.phases[0], run.tau), only(run.feedback)
    time = min(run.xi[-1], 300 * (run.settings.step or 1))

    def draw(millimetres: float, reflectivity: float) -> Figure:
        echo = lab.feedback(1e-3 * millimetres, reflectivity, feedback.Omega)
        short = simulate_hme(run.pulse, start, echo, time, samples=2, tolerance=1e-3)
        wipe(axes["a"])
        _draw_power(axes["a"], lab, short, color=RED)
        return figure

    turn, level = lab.tau * np.floor(feedback.tau_f / lab.tau), feedback.eta**2 or 1e-8
    return explore(
        draw,
        millimetres=slider("length, mm", *1e3 * lab.metres([feedback.tau_f, turn, turn + lab.tau]), steps=300),
        reflectivity=slider("reflectivity", level, level / 100, min(100 * level, 1), log=True),
    )
