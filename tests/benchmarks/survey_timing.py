"""`pulse_timing` against runs of the delay model: three lasers, n eta from 0.1 to 10, and ever stronger echoes.

    python tests/benchmarks/survey_timing.py

It takes about five minutes. The exit status is 1 if a pulling is off by 3%, or a diffusion by three times its scatter.
"""

import sys
import warnings
from dataclasses import replace

import numpy as np
from scipy.signal import periodogram

import lib

DIODE, TAU = lib.Laser(35.5, 1.1513, 0, 0, 19.04, 1 / 75, 4, 25), 1.875
LASERS = {
    "the diode": (DIODE, TAU),
    "with alphas of 1": (replace(DIODE, alpha_g=1, alpha_q=1), TAU),
    "a loss of 45%": (lib.Laser(30, 0.3, 0, 0, 4.5, 0.04, 1.2, 20), 2.5),
}
NOISE = 1e-9


def run_with(pulse, feedback, trips, points=None, noise=0):
    options = {"start": pulse, "points": points, "snapshots": 0, "noise": noise, "seed": 0}
    return lib.simulate_delay(pulse.laser, pulse.tau, feedback, round(trips), **options)


def pulling_error(pulse, feedback, n):
    """The larger relative error of the two shifts. Over whole delays, the side modes cancel."""
    last, settling = n * (200 // n + 2) + 1, -20 / pulse.eigenvalues[0].real
    runs = run_with(pulse, feedback, 30 * n + last + settling), run_with(pulse, [], last + settling)
    fed, free = (np.diff([run.times[-last:], run.phases[-last:]]).mean(axis=1) for run in runs)
    timing = lib.pulse_timing(pulse, feedback)
    return np.abs((fed - free) / [timing.period_shift, timing.turn_shift] - 1).max()


def measured_diffusion(pulse, feedback, n, points):
    """To 10%, from the spectrum of the steps of the arrival time, well below the first side mode."""
    slowest = max(n, -3 / pulse.eigenvalues[0].real)
    steps = np.diff(run_with(pulse, feedback, 820 * slowest, points, NOISE).times[20 * n :])
    cycles, density = periodogram(steps, window=("tukey", 0.25))
    return density[1:][2 * np.pi * cycles[1:] * slowest < 0.9].mean() / 2


def echo(pulse, eta, n):
    return lib.Feedback(eta, 0.3 + n * pulse.turn, n * pulse.period - 0.4 * pulse.fwhm)


if __name__ == "__main__":
    faults = 0
    for name, case in LASERS.items():
        pulse = lib.find_delay_pulse(*case)
        damping = -pulse.eigenvalues[0].real
        for product in 0.1, 1, 10:
            feedback = echo(pulse, product / (n := round(product / (0.05 * damping))), n)
            error = pulling_error(pulse, feedback, n)
            theory = lib.pulse_timing(pulse, feedback, NOISE).diffusion[0, 0]
            ratio = measured_diffusion(pulse, feedback, n, round(0.6 * pulse.A.size)) / theory
            print(f"{name}, n = {n}, n eta = {product}: pulling off by {error:.1%}, diffusion {ratio:.2f} of theory")
            faults += error > 0.03 or abs(ratio - 1) > 0.3
        for share in 0.1, 0.3, 1, 2:
            with warnings.catch_warnings(action="ignore", category=lib.ValidityWarning):
                error = pulling_error(pulse, echo(pulse, share * damping, n := round(1 / (share * damping) + 1)), n)
            print(f"{name}, eta = {share} times the damping of {damping:.2f}: pulling off by {error:.1%}", flush=True)
    sys.exit(bool(faults))
