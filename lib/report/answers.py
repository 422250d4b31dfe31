"""What the reflections and the noise do to one pulse, to a harmonic train, and to a pair of independent pulses."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.signal import periodogram

from ..bifurcations import bifurcation_diagram
from ..delay.search import is_train
from ..delay.simulate import rough_points, simulate_delay
from ..delay.steady import DelayPulse
from ..eom import compute_portrait
from ..eom.forces import compute_forces
from ..errors import ValidityWarning, muted
from ..hme.steady_trains import steady_train
from ..model.feedback import MEMORY, Feedback, memory, reflections, total_eta
from ..model.laboratory import Laboratory
from ..model.parameters import Train
from ..pulse import Pulse, diffusion_matrix
from ..timing.result import Timing, pulse_timing
from ..trains import locking_strength, train_jitter
from ..validity import check_validity
from .result import si

Answer = tuple[str, str, str]  # the fields of a Finding
_FLOOR = "Only spontaneous emission counts, so this is the floor below a real laser, whose pump and lengths waver."
_NO_ALPHAS = (
    "Both alphas are 0 here, which flatters a semiconductor. Try yours: they can widen "
    "the lines by orders of magnitude, or leave no steady pulse."
)
_CHECK = 30_000_000  # the steps of a run that tests the theory, or three seconds
_TOO_LONG = "These detours are too long for several pulses, which no model here but simulate_delay can follow."


def affordable(lab: Laboratory, seconds: float = 60) -> bool:
    """Whether the delay model applies, and gives its verdict in about that time. Small losses need long runs."""
    points_a_second = min(5000 * lab.laser.g_th, 500)
    return not lab.gdd and rough_points(lab.laser, lab.tau) < seconds * points_a_second


def timing_noise(study: Any, pulse: Pulse | DelayPulse) -> float:
    """What the variance of a pulse's arrival time gains per round trip, for n_sp = 1."""
    return study.report.lab.noise(1, pulse=pulse) * diffusion_matrix(pulse)[0, 0]


def one_pulse(study: Any, pulse: Pulse | DelayPulse) -> Iterator[Answer]:
    lab, feedback = study.report.lab, study.report.feedback
    model = "the delay model" if isinstance(pulse, DelayPulse) else "the Haus equation"
    study.keep(free=(free := pulse_timing(pulse, noise=study.noise(pulse))))
    rate = si(lab.readings(free).repetition_rate, "Hz")
    answer = f"With the delay of the filter, the pulse repeats at {rate}. {_lines(study, free)}"
    trust = f"It is that of {model}. {_FLOOR} " + _NO_ALPHAS * (lab.alpha_g == lab.alpha_q == 0)
    yield "One pulse, without reflections", answer, trust.strip()
    if not total_eta(feedback):
        return
    locked = pulse_timing(pulse, feedback, free.noise)
    answer = "".join(_landing(lab, pulse, echo) for echo in feedback)
    pull = np.hypot(locked.period_shift / pulse.fwhm, locked.turn_shift)
    if locked.stable and pull < 1e-3 * total_eta(feedback) and np.allclose(locked.diffusion, free.diffusion, 0.01, 0):
        answer += "That hardly changes the lines. To narrow them, tune a detour to a resonance: give an offset of 0."
        yield "One pulse, with the reflections", answer, "An echo that misses still pulls a little, through the gain."
        return
    if locked.stable:
        study.keep(locked=locked)
        readings, others = lab.readings(locked), len(locked.others)
        answer += f"The repetition rate moves by {_shift(readings.pulling)}, and the optical frequency by "
        answer += f"{_shift(readings.carrier_shift)}. {_lines(study, locked)}"
        answer += f" At least {others} more locked states lie nearby, and the laser may hop to one." * (others > 1)
    ppm = si(1e-6 * lab.readings(free).repetition_rate, "Hz")
    drift = (
        "The detours are taken as fixed. A laser that is locked to a long one follows its length, "
        f"by {ppm} for a part in a million. One kelvin changes a silica fibre by several such parts, "
        "so with a fibre, drift sets the line that you will see."
    )
    yield "One pulse, with the reflections", answer, f"{_direct_check(lab, locked)} {drift}"


def _shift(hertz: float) -> str:
    return si(hertz, "Hz") if abs(hertz) > 1e-3 else "less than 1 mHz"


def _landing(lab: Laboratory, pulse: Pulse | DelayPulse, echo: Feedback) -> str:
    n = round(echo.tau_f / pulse.period)
    miss = round(float(lab.metres(echo.tau_f - n * pulse.period)), 7)
    place = f"{si(abs(miss), 'm')} {'behind' if miss > 0 else 'ahead of'}" if miss else "on"
    target = f"pulse number {n} after its own" if n else "its own pulse"
    return f"The echo with an optical path of {si(lab.metres(echo.tau_f), 'm')} lands {place} {target}. "


def _lines(study: Any, timing: Timing) -> str:
    lab, offsets = study.report.lab, study.report.offsets
    if not timing.noise:
        return "Without noise, its lines have no width."
    readings, levels = lab.readings(timing), lab.phase_noise(timing, offsets, resolution=0.04)
    spots = ", ".join(f"{level:.0f} at {si(offset, 'Hz')}" for level, offset in zip(levels, offsets, strict=True))
    if longest := max((echo.tau_f for echo in reflections(timing.feedback) if echo.eta), default=0):
        spots += ", each averaged over 4% of the offset"
        if (side := 1 / lab.seconds(longest)) < offsets[-1]:
            level = lab.phase_noise(timing, side, resolution=0.04)
            spots += f". At the first side mode, {si(side, 'Hz')}, it is {level:.0f}"
    return (
        f"The radio linewidth is {si(readings.radio_linewidth, 'Hz')}, and the optical linewidth "
        f"{si(readings.optical_linewidth, 'Hz')}. The phase noise in dBc/Hz is {spots}. Over that range the rms jitter "
        f"is {si(1e-15 * lab.rms_jitter(timing, offsets[0], offsets[-1]), 's')}."
    )


def _direct_check(lab: Laboratory, locked: Timing) -> str:
    """Test a strong echo by a run. Its strength decides whether the theory holds, so short detours will do."""
    pulse, damping = locked.pulse, -locked.pulse.eigenvalues[0].real
    if not isinstance(pulse, DelayPulse) or total_eta(locked.feedback) < 0.1 * damping:
        return "The theory is of first order in the echoes, and good to a few percent where it does not warn."
    short = []
    for i, echo in enumerate(sorted(reflections(locked.feedback), key=lambda echo: echo.tau_f)):
        cut = max(0, round(echo.tau_f / pulse.period) - 23 - 77 * i)  # to ages that have no common factor
        short.append(replace(echo, Omega=echo.Omega - cut * pulse.turn, tau_f=echo.tau_f - cut * pulse.period))
    with muted(ValidityWarning):
        theory = pulse_timing(pulse, short, locked.noise or 1e-12)
    slowest = round(max(short[-1].tau_f / pulse.period, 3 / damping))
    trips = min(1000 * slowest, max(50 * slowest, _CHECK // pulse.A.size))
    run = simulate_delay(pulse.laser, pulse.tau, short, trips, start=pulse, noise=theory.noise, seed=0)
    tried = "In a noisy run with these echoes on short detours, the pulse"
    if not is_train(run, 1) or not theory.stable:
        return f"Do not trust this. {tried} does not stay locked."
    steps = np.diff(run.times[trips // 5 :])
    cycles, density = periodogram(steps, window=("tukey", 0.25))
    slow = (cycles > 0) & (cycles < 0.2 / slowest)  # below the side modes and the pulse's own
    w = 2 * np.pi * cycles[slow]
    excess = 10 * np.log10(np.mean(density[slow] / 2 / (w**2 * theory.spectrum(w))))
    rates = 1 / lab.seconds(np.array([steps.mean(), pulse.period + theory.period_shift]))
    pulled, predicted = map(_shift, rates - 1 / lab.seconds(pulse.period))
    return (
        f"{tried} stays steady. Its phase noise close to the line differs from the theory's by "
        f"{excess:+.1f} ± {4.3 / np.sqrt(slow.sum()):.1f} dB, and its linewidth with it. "
        f"It is pulled by {pulled}, where the theory says {predicted}."
    )


def train(study: Any, cell: Pulse) -> Iterator[Answer]:
    lab, feedback, N = study.report.lab, study.report.feedback, cell.pulses
    D = study.noise(cell) * diffusion_matrix(cell)
    radio = lab.hertz(D[0, 0] / N * (2 * np.pi / cell.tau) ** 2)  # the timing of a train is the mean over its pulses
    answer = f"The radio linewidth is {si(radio, 'Hz')}, and each pulse's "
    answer += f"optical linewidth {si(lab.hertz(D[1, 1]), 'Hz')}."
    trust = "This is the Haus equation's."
    if affordable(lab):
        run = simulate_delay(
            lab.laser, lab.tau, (), 1000 / min(lab.laser.g_th, 1) // 1, start=cell, noise=1e-12, seed=0
        )
        if not is_train(run, N):
            answer = "In a run of the delay model this train breaks up, so it has no steady lines."
            yield f"{N} pulses", answer, "Where the two models differ, believe the delay model."
            return
        trust += " In a run of the delay model, this train holds."
    yield f"{N} pulses, without reflections", answer, f"{trust} {_FLOOR}"
    if not total_eta(feedback):
        return
    if memory(feedback, lab.tau) > MEMORY:
        raise ValueError(_TOO_LONG)
    starts = [Train.equidistant(N, lab.tau, 2 * np.pi * m / N) for m in (range(N) if N < 5 else (0, N // 2))]
    kinds = ["stable", "neutral", "unstable"]
    fed = min((steady_train(cell, start, feedback) for start in starts), key=lambda each: kinds.index(each.kind))
    pulling = -N * (fed.drift - steady_train(cell, starts[0]).drift) / lab.tau / lab.round_trip
    step = np.diff(fed.train.phases).mean()
    answer = {
        "stable": f"They lock, with steps of {step:z.2f} rad between their phases.",
        "neutral": "The train is stable, but no echo holds its phases.",
        "unstable": "No evenly spaced train was found stable, so the pulses regroup or oscillate. In an unstable one:",
    }[fed.kind]
    unevenness = round(float(lab.femtoseconds(np.ptp(fed.train.gaps))), 2)
    answer += f" The gaps differ by {unevenness:g} fs, and the repetition rate moves by {_shift(pulling)}."
    yield (
        f"{N} pulses, with the reflections",
        answer,
        "This is a steady solution of the Haus equation. Others may exist.",
    )


def pair(study: Any, pulse: Pulse) -> Iterator[Answer]:
    lab, feedback, noise = study.report.lab, study.report.feedback, study.noise(pulse)
    if memory(feedback, lab.tau) > MEMORY:
        raise ValueError(_TOO_LONG)
    forces, tau = compute_forces(pulse, tails=True, order=2), lab.tau
    study.keep(portrait=(portrait := compute_portrait(forces, feedback, tau)))
    stable = [point for point in portrait.fixed_points if point.stable]
    answer = f"Through their wakes, two pulses {'repel' if forces.C_t > 0 else 'attract'} each other."
    answer += " No steady pair is stable: they oscillate, slip in phase, or collide." * (not stable)
    for point in stable:
        jitter = train_jitter(forces, Train([0, point.Delta], [0, point.theta], tau), feedback, noise)
        settling, shake = lab.elapsed(-1 / point.eigenvalues[0].real), lab.seconds(jitter.gaps[0])
        answer += f" A pair is stable {1e12 * lab.seconds(point.Delta):.1f} ps and {point.theta:.2f} rad apart."
        answer += f" It settles in {si(settling, 's')}, jitters by {si(shake, 's')},"
        answer += f" and has a coherence of {jitter.coherence[0]:.3f}."
    point = (stable or portrait.fixed_points)[0]
    validity = check_validity(
        forces, Train([0, point.Delta + pulse.fwhm], [0, point.theta], tau), feedback, tolerance=1e-4
    )
    trust = (
        validity.message
        or f"The forces of the reduced equations are within {max(validity.error, 1e-3):.1%} of the Haus equation's."
    )
    yield "Two pulses, with the reflections", answer, trust

    first = feedback[0]
    resonant = tau / 2 + tau * np.floor(first.tau_f / tau)  # where the echo of each pulse lands on the other
    delays = np.clip([*(resonant + np.array(forces.reach)), first.tau_f], 0, None)
    study.keep(diagram=bifurcation_diagram(forces, feedback, "tau_f", (delays.min(), delays.max()), tau))
    eta = locking_strength(forces, replace(first, tau_f=resonant), 2, tau, noise) if noise else np.inf
    answer = f"At a detour of {si(lab.metres(resonant), 'm')}, the echo of each pulse lands on the other. "
    if eta < np.inf:
        answer += f"The faintest that locks the pair into one comb there has {lab.decibels(eta):.0f} dB."
    else:
        answer += "But no faint one locks the pair into one comb."
    yield "Moving the first mirror", answer, "This takes that mirror alone, at its present phase."
