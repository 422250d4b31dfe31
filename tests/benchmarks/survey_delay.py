"""Random lasers, from a VECSEL's losses to a diode's: a long noisy run must bear out `find_delay_pulse`.

    python tests/benchmarks/survey_delay.py [COUNT [FIRST]]

The run has a finer grid and another seed than the search, and is judged by code of its own. The survey also counts
how often the HME gives another verdict. The exit status is 1 if any laser has a fault.
"""

import sys
import time
import warnings
from contextlib import suppress

import numpy as np
from scipy.signal import find_peaks
from survey import run_survey

import lib
from lib.delay.simulate import rough_points

NO_PULSE = lib.NoPulseError, lib.ConvergenceError


def random_case(seed):
    """The pump is drawn through the saturation that a pulse would cause, since few others give pulses at all."""
    random = np.random.default_rng([seed, 3])

    def between(low, high):
        return low * (high / low) ** random.uniform()

    k, tau, s = between(0.015, 1.15), between(2, 100), between(8, 40)
    q0, recoveries = k * between(1, 3.5), between(0.02, 5)
    alpha_g = random.choice([0, random.uniform(0, 3)])
    gamma = between(80, 800) / (tau * np.sqrt(q0 + 2 * k))
    pump = 0.9 + between(1.5, 20) / (s * recoveries)
    return lib.Laser(gamma, k, alpha_g, alpha_g * random.uniform(0.3, 1), pump, recoveries / tau, q0, s), tau


def peaks(A):
    I = np.abs(A) ** 2
    return len(find_peaks(np.roll(I, -np.argmin(I)), prominence=0.1 * I.max())[0]) * (I.min() < 0.25 * I.max())


def verdicts(laser, tau, start, points):
    """The verdicts that fit the last quarter of a run. A weak or many-peaked swing may go by either of two names."""
    trips = round(4000 / min(laser.g_th, 1) + 200 / (laser.Gamma * tau))
    run = lib.simulate_delay(laser, tau, round_trips=trips, start=start, noise=1e-11, seed=1, points=points)
    energies, counts = run.energies[-trips // 4 :], {peaks(A) for A in run.snapshots.E[-12:]}
    if energies.max() < 1e-5:
        return {"dark"}, run
    if energies.std() < 0.005 * energies.mean() and len(counts) == 1:
        return {{0: "continuous", 1: "steady"}.get(min(counts), "several pulses")}, run
    power = np.abs(np.fft.rfft((energies - energies.mean()) * np.hanning(energies.size))) ** 2
    line = np.argmax(power)
    in_line = power[round(0.9 * line) - 1 : round(1.1 * line) + 2].sum() / power.sum() if line > 3 else 0
    periodic = in_line > 0.5 or (in_line > 0.05 and energies.max() > 3 * energies.mean())
    if not periodic or laser.Gamma * tau > 1:
        return {"irregular"}, run
    return {"Q-switched"} | ({"irregular"} if max(counts) > 1 or energies.max() < 1.2 * energies.mean() else set()), run


def examine(seed):
    laser, tau = random_case(seed)
    hme = None
    with warnings.catch_warnings(action="ignore", category=lib.PulseWarning), suppress(*NO_PULSE):
        hme = lib.find_pulse(laser, tau, tolerance=1e-4, allow_unstable=True)
    began = time.perf_counter()
    try:
        start, verdict = lib.find_delay_pulse(laser, tau, noise=1e-11), "steady"
        points = round(1.5 * start.A.size)
    except lib.NoPulseError as refusal:
        start, verdict = hme, refusal.verdict
        points = max(2 * rough_points(laser, tau), round(1.5 * refusal.run.snapshots.E.shape[1]))
    seconds = time.perf_counter() - began
    seen, run = verdicts(laser, tau, start, points)
    if seen == {"dark"} and verdict != "steady":  # below threshold, a stronger start may still light the laser
        seen, run = verdicts(laser, tau, None, points)
    assert verdict in seen, f"The verdict is {verdict}, and the run is {seen}."
    assert verdict != "steady" or np.isclose(run.energies.mean(), start.energy, 0.01), f"{start} turns into another."
    agreement = "stable" if hme and hme.stable else "none"
    both = verdict == "steady" and agreement == "stable"
    ratio = lib.diffusion_matrix(start)[0, 0] / lib.diffusion_matrix(hme)[0, 0] if both else np.nan
    facts = {"seconds": seconds, "g_th": laser.g_th, "recoveries": laser.Gamma * tau, "diffusion": ratio}
    return {"ending": f"{verdict}; HME: {agreement}", **facts}


if __name__ == "__main__":
    data = run_survey(examine)
    print(f"seconds for a verdict: median {data.seconds.median():.1f}, longest {data.seconds.max():.1f}")
    endings = data.ending.values.astype(str)
    differs = np.char.startswith(endings, "steady") != np.char.endswith(endings, "stable")
    for low, high in (0, 0.2), (0.2, 0.7), (0.7, 10):
        for name, slow in ("slower", True), ("faster", False):
            group = ((low < data.g_th) & (data.g_th <= high) & ((data.recoveries < 1) == slow)).values
            print(
                f"g_th from {low} to {high}, gain {name} than a round trip: {differs[group].sum()} of {group.sum()} "
                f"verdicts differ; D_tt over the HME's: {np.sort(data.diffusion[group].dropna('seed')).round(2)}"
            )
    sys.exit(bool((data.message != "").any()))
