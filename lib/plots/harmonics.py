"""Pictures of a laser above threshold: its harmonic states, and what a reflection does to them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..fourier import shifted
from ..hme.simulate import simulate_hme
from ..model.feedback import only
from ..model.laboratory import Laboratory
from ..model.parameters import Train
from ..pulse import PulseBranch
from ..runs.result import Run
from .style import BLUE, GREEN, GREY, GUIDE, PAGE, RED, key, legend, panels
from .widgets import explore, slider


def plot_harmonic_states(branches: Sequence[PulseBranch], pump: float, highest: float) -> Figure:
    """A row for each number of pulses: the pumps at which that state was found, and those at which it is stable."""
    numbers = sorted({branch.pulses for branch in branches})
    figure, axes = panels("a", 5.2, 1.3 + 0.22 * len(numbers))
    ax = axes["a"]
    for branch in branches:
        row = numbers.index(branch.pulses)
        ax.plot([branch.pump.min(), branch.pump.max()], [row, row], color=GREY, linewidth=0.8, zorder=1)
        for window in branch.windows:
            ax.plot(window, [row, row], color=GREEN, linewidth=5, solid_capstyle="butt")
        for end, reason in zip((0, -1), branch.ends, strict=True):
            if reason == "lost" and branch.stable[end]:
                ax.plot(branch.pump[end], row, "x", color="black")
    ax.axvline(pump, **GUIDE)
    lowest = min(pump, *(branch.pump.min() for branch in branches))
    ax.set_yticks(range(len(numbers)), [str(number) for number in numbers])
    ax.set(xlabel=r"pump $g_0/g_\mathrm{th}$", ylabel="pulses $N$", ylim=(-0.6, len(numbers) - 0.4))
    highest = min(highest, 1.03 * max(pump, *(branch.pump.max() for branch in branches)))
    ax.set_xlim(lowest - 0.03 * (highest - lowest), highest)
    keys = [
        key("stable", color=GREEN, linewidth=5),
        key("unstable", color=GREY, linewidth=0.8),
        key("your pump", **GUIDE),
    ]
    if any(line.get_marker() == "x" for line in ax.lines):
        keys.append(key("followed no further", color="black", marker="x", linestyle=""))
    legend(figure, keys)
    return figure


def _draw_power(ax: Axes, lab: Laboratory, run: Run, **style: Any) -> None:
    """The last field of a run, with its first pulse where it started."""
    assert run.field is not None
    watts = lab.watts(np.abs(shifted(run.field, run.tau, run.positions[0, 0] - run.positions[-1, 0])) ** 2)
    ps = 1e12 * lab.seconds(np.arange(watts.size) * run.tau / watts.size)
    ax.semilogy(ps, watts, **style)
    ax.set(xlabel="time (ps)", ylabel="power (W)", xlim=(0, ps[-1]), ylim=(1e-8 * watts.max(), 4 * watts.max()))


def plot_reflection(lab: Laboratory, runs: Mapping[int, tuple[Run, Run]]) -> Figure:
    """For each number of pulses, the last field and the pulses' timing, from runs without and with the reflection."""
    rows = ["ab", "cd", "ef", "gh"][: len(runs)]
    figure, axes = panels(";".join(rows), PAGE, 0.5 + 1.9 * len(rows))
    for row, (N, pair) in zip(rows, runs.items(), strict=True):
        left, right = row[0], row[1]
        for run, colour in zip(pair, (BLUE, RED), strict=True):
            _draw_power(axes[left], lab, run, color=colour, linewidth=2.2 if colour == BLUE else 0.9)
            shifts = lab.femtoseconds(run.positions - (np.arange(N) + 0.5) * run.tau / N)
            axes[right].plot(1e6 * lab.elapsed(run.xi), shifts, color=colour, linewidth=0.9)
        axes[left].set_title(f"$N={N}$")
        axes[right].set(xlabel="time (µs)", ylabel="delay of each pulse (fs)")
    legend(figure, [key("without the reflection", color=BLUE), key("with it", color=RED)])
    return figure


def explore_reflection(lab: Laboratory, run: Run) -> object:
    """The field after a short run like this one, with sliders for the detour's length and its reflectivity."""
    figure, axes = panels("a", 5.6, 2.8)
    start, feedback = Train(run.positions[0], run.phases[0], run.tau), only(run.feedback)
    time = min(run.xi[-1], 300 * (run.settings.step or 1))

    def draw(millimetres: float, reflectivity: float) -> Figure:
        echo = lab.feedback(1e-3 * millimetres, reflectivity, feedback.Omega)
        for line in [*axes["a"].lines]:
            line.remove()
        _draw_power(axes["a"], lab, simulate_hme(run.pulse, start, echo, time, samples=2, tolerance=1e-3), color=RED)
        return figure

    turn, level = lab.tau * np.floor(feedback.tau_f / lab.tau), feedback.eta**2 or 1e-8
    return explore(
        draw,
        millimetres=slider("length, mm", *1e3 * lab.metres([feedback.tau_f, turn, turn + lab.tau]), steps=300),
        reflectivity=slider("reflectivity", level, level / 100, min(100 * level, 1), log=True),
    )
