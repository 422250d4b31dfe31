"""The order in which a laser is studied, and the questions on its states."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..delay.search import find_delay_pulse
from ..delay.steady import DelayPulse
from ..errors import ConvergenceError, NoPulseError, PulseWarning
from ..model.laboratory import Laboratory
from ..pulse import Pulse, find_pulse, harmonic_branches, pulse_branch
from . import answers
from .answers import Answer
from .result import Finding, Report, si


def laser_report(
    lab: Laboratory,
    length: ArrayLike = (),
    reflectivity: ArrayLike = 0.0,
    phase: ArrayLike = 0.0,
    *,
    offset: ArrayLike | None = None,
    spontaneous_emission: float = 2.0,
) -> Report:
    """Return the answers for one laser: its states, what its reflections do, its linewidths, and the trust in each.

    It takes under a minute for each example laser, and many minutes for a long cavity with a large loss far above
    threshold. It raises no warnings. They are in the report, beside the answers that they concern. The next four
    arguments are numbers, or lists with one for each reflection.

    Args:
        lab: The laser.
        length: The optical length of a detour in m: there and back, for a mirror, and times 1.468 for a silica fibre.
        reflectivity: The fraction of the circulating power that it returns. For -22 dB, write `10**-2.2`.
        phase: Its phase, in radians.
        offset: None takes each length as exact. A number moves it to the nearest resonance, plus this many metres,
            and counts the phase against the pulse that the echo meets. Use 0 for a fibre that you tune.
        spontaneous_emission: The factor n_sp of the gain.
    """
    given = length, reflectivity, phase, 0.0 if offset is None else offset
    if len({np.size(each) for each in given} - {1}) > 1:
        raise ValueError("length, reflectivity, phase and offset must each be one number, or one for each reflection.")
    detours = list(zip(*np.broadcast_arrays(*map(np.atleast_1d, given)), strict=True))
    checks.instance("lab", lab, Laboratory).noise(spontaneous_emission)  # which checks that too
    feedback = tuple(lab.feedback(*each[:3]) for each in detours)
    study = _Study(Report(lab, feedback), spontaneous_emission)
    study.find_states()
    if not study.report.states and not isinstance(study.report.delay, DelayPulse):
        study.try_another_pump()
    if (pulse := study.single_pulse()) and offset is not None:
        tuned = (lab.resonance(pulse, z, 10 * np.log10(R), offset=dz, phase=phi) for z, R, phi, dz in detours if R)
        study.keep(feedback=tuple(tuned))
    if pulse:
        study.ask("One pulse", partial(answers.one_pulse, study, pulse))
    for state in study.report.states:
        if state.pulses > 1:
            study.ask(f"{state.pulses} pulses", partial(answers.train, study, state))
        elif study.independent and study.report.feedback:
            study.ask("Two pulses", partial(answers.pair, study, state))
    return study.report


class _Study:
    """A report that is being written."""

    def __init__(self, report: Report, spontaneous_emission: float) -> None:
        self.report, self.spontaneous_emission = report, spontaneous_emission

    @property
    def independent(self) -> bool:
        lab = self.report.lab
        return lab.pump < 1 and lab.round_trip > 6 * lab.gain_recovery

    def keep(self, **results: object) -> None:
        self.report = replace(self.report, **results)  # type: ignore[arg-type]

    def noise(self, pulse: Pulse | DelayPulse | None) -> float:
        return self.report.lab.noise(self.spontaneous_emission, pulse=pulse)

    def ask(self, subject: str, question: Callable[[], Iterator[Answer]]) -> None:
        """Add the findings of a question. A warning goes with the next of them, and a refusal becomes one."""

        def add(topic: str, answer: str, trust: str) -> None:
            doubts = dict.fromkeys(str(warning.message) for warning in caught)
            caught.clear()
            self.keep(findings=(*self.report.findings, Finding(topic, answer, " ".join([*doubts, trust]))))

        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", PulseWarning)
            try:
                for answer in question():
                    add(*answer)
            except (ValueError, ConvergenceError, MemoryError) as refusal:
                add(subject, str(refusal), "This question has no further answer.")

    def find_states(self) -> None:
        self.ask("States", self._states)
        self.ask("Does the Haus equation hold?", self._delay_model)

    def try_another_pump(self) -> None:
        windows = [window for branch in self.report.branches for window in branch.windows]
        if inside := [pump for window in windows for pump in np.linspace(*window, 5)[1:-1]]:
            pump = round(min(inside, key=lambda pump: abs(pump - self.report.lab.pump)), 4)
            moved = f"We go on at pump = {pump:g}, where the Haus equation has stable pulses."
            self.ask("", lambda: iter([("Another pump", moved, "All that follows is for that pump, not for yours.")]))
            self.keep(lab=replace(self.report.lab, pump=pump), delay=None)
            self.find_states()

    def single_pulse(self) -> Pulse | DelayPulse | None:
        """The best model's only pulse in a round trip. If the delay model has none, that of the HME would mislead."""
        lab, delay = self.report.lab, self.report.delay
        if delay is not None:
            return delay if isinstance(delay, DelayPulse) else None
        lone = next((state for state in self.report.states if state.pulses == 1), None)
        return find_pulse(lab.laser, lab.tau) if lone and self.independent else lone

    def _states(self) -> Iterator[Answer]:
        lab, laser = self.report.lab, self.report.lab.laser
        if self.independent:
            kind = "Below threshold and with a gain that recovers between them, the pulses are independent."
            branches = [pulse_branch(laser)]
        else:
            kind = "The pulses share the gain, and the pump decides how many there are. They are evenly spaced."
            branches = harmonic_branches(laser, lab.tau, 1 + 2 * max(lab.pump - 1, 0.15))
        self.keep(branches=tuple(branches))
        stable = [b.pulses for b in branches if any(low < lab.pump < high for low, high in b.windows)] or [1]
        states = []
        for N in sorted({stable[0], stable[len(stable) // 2], stable[-1]}):
            try:
                states.append(state := find_pulse(laser, None if self.independent else lab.tau, pulses=N))
            except NoPulseError as refusal:
                kind += f" {refusal}"
                continue
            width, energy = si(lab.seconds(state.fwhm), "s"), si(lab.joules(state.energy), "J")
            kind += f" {'One pulse is' if N == 1 else f'{N} pulses are'} stable, with {width} and {energy}."
        self.keep(states=tuple(states))
        yield "States", kind, "These are steady solutions of the Haus equation, which the next answer tests."

    def _nearby_pump(self, noise: float) -> str:
        """Where the delay model has a steady pulse instead, if a few tries are cheap."""
        lab = self.report.lab
        if lab.pump <= 1 or not answers.affordable(lab, seconds=5):
            return ""
        pumps = [float(f"{1 + (lab.pump - 1) * factor:.3g}") for factor in (0.7, 1.4, 0.5, 2, 0.3, 3)]
        for pump in pumps:
            with suppress(NoPulseError, ConvergenceError):
                find_delay_pulse(replace(lab, pump=pump).laser, lab.tau, noise=noise)
                return f"At pump = {pump:g} it has one steady pulse."
        return f"Six other pumps from {min(pumps):g} to {max(pumps):g} give no steady pulse either."

    def _delay_model(self) -> Iterator[Answer]:
        lab, topic = self.report.lab, "Does the Haus equation hold?"
        if not answers.affordable(lab):
            why = "has no dispersion" if lab.gdd else "would take minutes for so short a pulse in so long a cavity"
            yield (
                topic,
                f"The delay model {why}, so it was not run.",
                " ".join(lab.doubts) or "Nothing speaks against it.",
            )
            return
        haus = next((state for state in self.report.states if state.pulses == 1), None)
        trust = "The delay model assumes neither a small loss nor a fast gain. Where the two differ, believe it."
        noise = float(np.clip(self.noise(haus), 1e-20, 1e-5))
        try:
            self.keep(delay=(pulse := find_delay_pulse(lab.laser, lab.tau, noise=noise)))
        except NoPulseError as refusal:
            self.keep(delay=refusal.run)
            alike = "Neither model holds a single pulse." + f" {refusal}" * (not self.report.states)
            yield topic, f"No. {refusal} {self._nearby_pump(noise)}".strip() if haus else alike, trust
            return
        answer = f"The delay model has one stable pulse of {si(lab.seconds(pulse.fwhm), 's')}"
        if haus is None:
            yield topic, f"No. {answer}, and the Haus equation has none.", trust
            return
        ratios = [pulse.fwhm / haus.fwhm, answers.timing_noise(self, pulse) / answers.timing_noise(self, haus)]
        verdict = "Yes" if np.abs(np.log(ratios)).max() < np.log(1.5) else "Only roughly"
        answer += f". Its duration is {ratios[0]:.3g} times that of the Haus equation"
        yield topic, f"{verdict}. {answer}, and its radio linewidth {ratios[1]:.3g} times.", trust
