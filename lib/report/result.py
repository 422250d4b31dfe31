"""A report, and how it reads."""

from dataclasses import dataclass
from textwrap import fill

import numpy as np

from ..bifurcations import BifurcationDiagram
from ..delay.simulate import DelayRun
from ..delay.steady import DelayPulse
from ..eom import Portrait
from ..model.feedback import Feedback
from ..model.laboratory import Laboratory
from ..pulse import Pulse, PulseBranch
from ..timing.result import Timing


@dataclass(frozen=True)
class Finding:
    """The `answer` on one `topic`, and how far to `trust` it."""

    topic: str
    answer: str
    trust: str


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """What `laser_report` found. Print it, or let Jupyter show it. What does not apply to the laser is None or empty.

    Attributes:
        lab: The laser. If it has no pulses at the pump that was asked for, this has another, and a finding says so.
        feedback: The reflections, in the models' units.
        findings: The answers in words. Each has a `topic`, an `answer` and a `trust`.
        branches: The pumps at which the HME holds each number of pulses.
        states: The stable states of the HME: its lone pulse, or one cell of each of up to three harmonic trains.
        delay: The steady pulse of the delay model, or else the run that shows what that model does instead.
        free: The timing of one pulse without the reflections.
        locked: Its timing with them.
        portrait: The flow of two independent pulses.
        diagram: Their steady states as the first detour changes.
    """

    lab: Laboratory
    feedback: tuple[Feedback, ...] = ()
    findings: tuple[Finding, ...] = ()
    branches: tuple[PulseBranch, ...] = ()
    states: tuple[Pulse, ...] = ()
    delay: DelayPulse | DelayRun | None = None
    free: Timing | None = None
    locked: Timing | None = None
    portrait: Portrait | None = None
    diagram: BifurcationDiagram | None = None

    @property
    def offsets(self) -> np.ndarray:
        """The decades in Hz, six at most, at which the phase noise of one pulse holds: below its own modes."""
        if self.free is None:
            return np.empty(0)
        highest, width = self.lab.hertz(self.free.highest_frequency), self.lab.readings(self.free).radio_linewidth
        decades = 10 ** (np.floor(np.log10(highest)) - np.arange(5, -1, -1))
        return decades[decades > min(3 * width, decades[-3])]

    def __repr__(self) -> str:
        def paragraph(text: str) -> str:
            return fill(text, 100, initial_indent="  ", subsequent_indent="  ")

        return "\n\n".join(f"{f.topic}\n{paragraph(f.answer)}\n{paragraph('Trust: ' + f.trust)}" for f in self.findings)

    def _repr_markdown_(self) -> str:
        return "\n\n".join(f"**{f.topic}**\n\n{f.answer}\n\n> *Trust:* {f.trust}" for f in self.findings)


def si(value: float | np.ndarray, unit: str) -> str:
    """A value to three digits, with the prefix that suits it."""
    rounded = float(f"{value:.3g}")
    power = int(np.clip(np.log10(abs(rounded)) // 3, -5, 4)) if rounded else 0
    return f"{rounded / 1000**power:z.3g} {'fpnµm kMGT'[power + 5].strip()}{unit}"
