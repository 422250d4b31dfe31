"""Random lasers above threshold: noisy time stepping must bear out each verdict of `find_pulse`, refusals too.

    python tests/benchmarks/survey_above.py [COUNT [FIRST]]

Pumps run from 1 to 20 and rings from 2 to 200, with one to three pulses. The exit status is 1 if any has a fault.
"""

import sys
import time
import warnings
from dataclasses import replace

import numpy as np
from survey import random_laser, run_survey

import lib
from lib.fourier import fast_size, resampled
from lib.model.carriers import carriers
from lib.model.equation import net_gain
from lib.model.exponential import Exponential
from lib.model.stepping import GridEquation


def random_case(seed):
    """Low pumps and short rings are drawn more often, since few pulses are stable elsewhere."""
    random = np.random.default_rng([seed, 2])
    laser = replace(random_laser(seed), pump=20 ** random.uniform() ** 2)
    return laser, 2 * 100 ** random.uniform(), int(random.choice([1, 1, 2, 3]))


def noisy_run(laser, E, tau, noise, frame=(0, 0), looks=120):
    """The energy and the peaks of the field, at the last twenty looks. Noise is added at every look."""
    random, history = np.random.default_rng(1), []
    for look in range(looks):
        E = E + noise * np.abs(E).max() * random.normal(size=2 * E.size).view(complex)
        I = np.abs(E) ** 2
        gain = net_gain(laser, I, *carriers(laser, E, tau))
        centre = np.average(gain, weights=I)
        step = 0.7 / (np.abs(gain - centre).max() + laser.g_th + 3 * abs(laser.kerr) * I.max())
        equation = GridEquation(laser, lib.Feedback(), E.size, tau)
        stepper = Exponential(equation, E, (frame[0], frame[1] or -centre.imag), step, centre)
        stepper.advance(step * min(1 + look**2, 100))
        E = stepper.field
        I = np.abs(resampled(E, 4 * E.size)) ** 2
        peaks = I[(np.roll(I, 1) < I) & (np.roll(I, -1) <= I) & (0.3 * I.max() < I)]
        history.append((I.mean() * tau, peaks if I.min() < 0.15 * I.max() else peaks[:0], I @ I))
    return history[-20:]


def is_steady_train(history, pulses):
    energies, peaks, squares = zip(*history, strict=True)
    alike = all(len(each) == pulses and np.ptp(each) < 0.02 * each.max() for each in peaks)
    return alike and all(np.ptp(values) < 1e-4 * values[-1] for values in (energies, squares))


def humps(laser, tau, pulses):
    width = 1 / (laser.gamma * np.sqrt(laser.g_th))
    cell = fast_size(max(48, 4 * tau / pulses / width))
    z = (np.arange(cell) - cell // 2) * tau / pulses / cell
    for energy, wide in (2, 2), (6, 5), (18, 3):
        hump = np.sqrt(energy / laser.s / (2 * wide * width)) / np.cosh(np.clip(z / (wide * width), -300, 300))
        E = np.tile(hump, pulses)
        yield E * (
            1 + 0.01 * np.cos(2 * np.pi * np.arange(E.size) / E.size + 1) + 0.01j * np.linspace(0, 1, E.size) ** 2
        )


def examine(seed):
    laser, tau, pulses = random_case(seed)
    began = time.perf_counter()
    try:
        with warnings.catch_warnings(action="ignore", category=lib.PulseWarning):
            pulse = lib.find_pulse(laser, tau, pulses=pulses)
    except lib.NoPulseError as refusal:
        seconds = time.perf_counter() - began
        assert "fold" not in str(refusal), refusal
        if f"settles on {pulses} pulses, but" in str(refusal):
            return {"ending": "refused, with another train of as many pulses named", "seconds": seconds}
        for E in humps(laser, tau, pulses):
            assert not is_steady_train(noisy_run(laser, E, tau, 1e-8), pulses), f"A steady train forms: {refusal}"
        return {"ending": "refused, rightly", "seconds": seconds}
    seconds = time.perf_counter() - began
    E = np.tile(resampled(pulse.E, pulse.state.points_for(1e-5)), pulses)
    history = noisy_run(laser, E, tau, min(1e-6, 1e-6 / pulse.amplification**0.5), pulse.frame)
    assert is_steady_train(history, pulses), f"{pulse} does not last. Its eigenvalues are {pulse.eigenvalues[:2]}."
    assert np.isclose(history[-1][0], pulses * pulse.energy, rtol=1e-2), f"{pulse} turns into another."
    return {"ending": "stable, rightly", "seconds": seconds}


if __name__ == "__main__":
    paper = lib.Laser(pump=1.3)
    assert is_steady_train(noisy_run(paper, next(humps(paper, 25, 2)), 25, 1e-8), 2), "The check cannot fail."
    data = run_survey(examine)
    print(f"seconds for a verdict: median {data.seconds.median():.1f}, longest {data.seconds.max():.1f}")
    sys.exit(bool((data.message != "").any()))
