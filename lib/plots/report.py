"""The pictures that go with a report."""

import os
from collections.abc import Iterator
from dataclasses import asdict

import numpy as np
from matplotlib.figure import Figure

from .. import DelayRun, Report, compute_forces
from ..files import write_into
from .harmonics import plot_harmonic_states
from .laboratory import plot_detour_scan, plot_pair, plot_pulse_and_forces
from .style import DASHED, panels, save_figure


def _phase_noise(report: Report) -> np.ndarray:
    """The offsets in Hz, and the levels without and with the reflections."""
    hertz = np.geomspace(report.offsets[0], report.offsets[-1], 300)
    free = report.lab.phase_noise(report.free, hertz)
    return np.array([hertz, free, report.lab.phase_noise(report.locked, hertz, resolution=0.04)])


def _pictures(report: Report, phase_noise: np.ndarray | None) -> Iterator[tuple[str, Figure, str]]:
    """The name, the figure and the caption of each that applies."""
    lab = report.lab
    if report.branches and report.portrait is None:
        figure = plot_harmonic_states(report.branches, lab.pump, 1 + 2 * max(lab.pump - 1, 0.15))
        yield "own_harmonics", figure, "The pumps at which the Haus equation holds each number of pulses."
    if isinstance(report.delay, DelayRun):
        figure, axes = panels("a", 5.2, 2.4)
        report.delay.plot(axes["a"]).set_xlim(left=0.9 * axes["a"].get_xlim()[1])
        yield "own_delay_run", figure, "The end of a run of the delay model, which finds no steady single pulse."
    if phase_noise is not None:
        figure, axes = panels("a", 5.2, 3.0)
        hertz, free, levels = phase_noise
        axes["a"].semilogx(hertz, levels, linewidth=0.9, label="with the reflections")
        axes["a"].semilogx(hertz, free, **DASHED, label="without reflections")
        axes["a"].set(xlabel="offset (Hz)", ylabel="phase noise (dBc/Hz)", xmargin=0)
        axes["a"].legend()
        yield "own_phase_noise", figure, "The phase noise of one pulse, at a resolution of 4% of the offset."
    if report.portrait:
        figure = plot_pulse_and_forces(lab, compute_forces(report.states[0]), report.feedback[0])
        yield "own_pulse", figure, "(a) The pulse. (b) Its shift by a neighbour, and by the first echo of that."
        yield "own_portrait", plot_pair(lab, report.portrait), "How the distance and the phase of two pulses evolve."
    if report.diagram:
        figure = plot_detour_scan(lab, report.diagram)
        yield "own_diagram", figure, "The steady pairs as the first mirror moves. The vertical line is its place now."


def illustrated(report: Report, out: str | os.PathLike | None = None) -> list[tuple[Figure, str]]:
    """Return the figures of a report, with their captions. The folder `out` gets them, and all as own_report.md.

    A curve of phase noise also goes there as numbers, in own_phase_noise.csv.
    """
    phase_noise = _phase_noise(report) if report.locked and report.locked.noise else None
    pictures = [*_pictures(report, phase_noise)]
    if out is not None:
        shown = (f"![]({name}.png)\n\n*{caption}*" for name, _, caption in pictures)
        given = ", ".join(f"`{name}` = {value:.6g}" for name, value in asdict(report.lab).items())
        parts = ["# Report on a laser", report._repr_markdown_(), *shown, f"**The laser, in SI units:** {given}."]
        page = "\n\n".join(parts)
        write_into(out, "own_report.md", f"{page}\n".encode())
        if phase_noise is not None:
            rows = (f"{hertz:.6g},{free:.2f},{fed:.2f}\n" for hertz, free, fed in phase_noise.T)
            table = "offset_Hz,without_dBc_per_Hz,with_dBc_per_Hz\n" + "".join(rows)
            write_into(out, "own_phase_noise.csv", table.encode())
    return [(save_figure(figure, name, out), caption) for name, figure, caption in pictures]
