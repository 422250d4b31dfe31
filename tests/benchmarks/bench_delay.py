"""The delay model against JiTCDDE, the cost of its steady pulses, and `pulse_timing` against a noisy run."""

import resource
import subprocess
import sys
import time
import warnings
from contextlib import chdir
from functools import partial
from tempfile import TemporaryDirectory

import numpy as np
from bench_trains import timed
from survey_timing import DIODE, TAU, measured_diffusion

import lib
from lib.pulse.modes import sensitivity
from lib.timing.locking import echo_kernel

TRIPS = 2000
LASERS = {
    "diode": (DIODE, TAU),
    "VECSEL": (lib.Laser(110.5, 0.01523, 3, 2, 1.5, 0.001, 0.0202, 11.25), 190),
    "long cavity": (lib.Laser(11.78, 0.1116, 1.5, 0.5, 0.9, 0.01, 0.3011, 30), 1500),
}


def jitcdde_run(pulse, tolerance):
    """Seconds and energy. The diode has no alphas, so its field can be real, which favours this baseline."""
    from jitcdde import jitcdde, t, y
    from symengine import exp

    p, (A, G, Q) = pulse.laser, map(y, range(3))
    rates = [
        p.gamma * (y(0, t - TAU) * exp((y(1, t - TAU) - y(2, t - TAU)) / 2 - p.k) - A),
        p.Gamma * (p.g0 - G) - exp(-Q) * (exp(G) - 1) * A**2,
        p.q0 - Q - p.s * (1 - exp(-Q)) * A**2,
    ]
    model = jitcdde(rates, max_delay=TAU, verbose=False)
    with TemporaryDirectory() as folder, chdir(folder):  # its build would read our pyproject.toml
        model.compile_C(simplify=False)
    values, slopes = np.real([pulse.A, pulse.G, pulse.Q]).T, np.real(pulse.slopes).T
    model.add_past_points(zip(pulse.t, values, slopes, strict=True))
    model.set_integration_parameters(rtol=tolerance, atol=tolerance, first_step=pulse.dt, max_step=TAU / 4)
    model.initial_discontinuities_handled = True
    began = time.process_time()
    for end in pulse.period * np.arange(10, TRIPS + 1, 10):  # each call forgets the older past
        model.integrate(end)
    seconds = time.process_time() - began
    times = model.t + np.arange(1, 20_001) * pulse.period / 2000
    with warnings.catch_warnings(action="ignore"):  # of samples that are closer than its steps
        return seconds, np.mean([model.integrate(each)[0] ** 2 for each in times]) * pulse.period


def own_run(pulse, points):
    run, seconds = timed(partial(lib.simulate_delay, DIODE, TAU, round_trips=TRIPS, start=pulse, points=points), 3)
    return seconds, run.energies[-10:].mean()


def cheapest(run, settings, energy):
    """The first setting from which on the energy is within 1e-4, so that a lucky zero of the error does not count."""
    rows = [(setting, *run(setting)) for setting in settings]
    good = [abs(row[2] / energy - 1) < 1e-4 for row in rows]
    return next(row for i, row in enumerate(rows) if all(good[i:]))


def from_nothing(pulse, feedback):
    echo_kernel.cache_clear()
    sensitivity.dispatch(lib.DelayPulse).cache_clear()
    return lib.pulse_timing(pulse, feedback, 1e-8).diffusion


if __name__ == "__main__" and len(sys.argv) > 1:
    seconds = timed(partial(lib.find_delay_pulse, *LASERS[sys.argv[1]]), clock=time.perf_counter)[1]
    print(f"the pulse of the {sys.argv[1]}: {seconds:.1f} s, {resource.getrusage(0).ru_maxrss / 1024:.0f} MB")
elif __name__ == "__main__":
    for name in LASERS:
        subprocess.run([sys.executable, __file__, name], check=True)
    pulse = lib.find_delay_pulse(DIODE, TAU, tolerance=1e-8)
    points, ours, _ = cheapest(partial(own_run, pulse), [80, 88, 96, 112, 128, 160, 216], pulse.energy)
    tolerance, theirs, _ = cheapest(partial(jitcdde_run, pulse), np.geomspace(1e-3, 1e-7, 13), pulse.energy)
    print(f"{TRIPS} round trips: {ours:.3f} s on {points} points")
    print(f"JiTCDDE: {theirs:.3f} s at a tolerance of {tolerance:.1e}, or {theirs / ours:.1f} times as long")

    pulse = lib.find_delay_pulse(DIODE, TAU)
    for n in 100, 1000, 200_000:
        feedback = lib.Feedback(0.01, 0, n * pulse.period)
        seconds = timed(partial(from_nothing, pulse, feedback), 20)[1]
        print(f"pulse_timing, n = {n}: {1e3 * seconds:.1f} ms")
        if n <= 1000:
            run = timed(partial(measured_diffusion, pulse, feedback, n, 100))[1]
            print(f"    a noisy run takes {run / seconds:.0f} times as long")
