"""Every argument that sets a size is guarded, and no guard is far below what the computation takes."""

import tracemalloc
from contextlib import contextmanager

import numpy as np
import pytest

import lib
from lib import Feedback, Laser, Train, checks
from lib.trains import train_flow

ECHO, PAIR = Feedback(1e-4, np.pi / 4, 100), Train([50, 150], tau=200)
SHORT = Laser(gamma=3, Gamma=0.3, s=15, pump=0.95)


def even(pulses):
    return Train.equidistant(pulses, 100.0 * pulses)


def jitter(forces, pulses):
    return lib.train_jitter(forces, even(pulses), Feedback(1e-4, 0, 100), 1e-12)


# Each call takes the forces and a size, and is listed with a size at which it needs some megabytes.
CALLS = {
    "find_pulse tau": (lambda f, n: lib.find_pulse(SHORT, n, tolerance=1e-4), 100_000),
    "find_pulse points": (lambda f, n: lib.find_pulse(SHORT, 50, points=n), 1000),
    "pulse_branch": (lambda f, n: lib.pulse_branch(SHORT, n, tolerance=1e-4, step=0.5), None),
    "harmonic_branches": (lambda f, n: lib.harmonic_branches(SHORT, n), None),
    "ring_spectrum": (lambda f, n: lib.ring_spectrum(f.pulse, n), 200),
    "Pulse.field": (lambda f, n: f.pulse.field(PAIR, n), 100_000),
    "Train.equidistant": (lambda f, n: even(n), 20_000),
    "random_train": (lambda f, n: lib.random_train(n, 100.0 * n), 20_000),
    "simulate_hme tau": (lambda f, n: lib.simulate_hme(f.pulse, Train([0], tau=n), round_trips=9, step=9), 5000),
    "simulate_hme points": (lambda f, n: lib.simulate_hme(f.pulse, PAIR, ECHO, 500, points=n, method="implicit"), 4096),
    "simulate_hme noise": (lambda f, n: lib.simulate_hme(f.pulse, PAIR, ECHO, 9, points=n, noise=1e-9, step=9), 8192),
    "simulate_hme samples": (lambda f, n: lib.simulate_hme(f.pulse, PAIR, ECHO, 100, samples=n, step=1), 3000),
    "simulate_hme snapshots": (lambda f, n: lib.simulate_hme(f.pulse, PAIR, ECHO, 9, snapshots=n, step=1), 200),
    "evolve_field snapshots": (lambda f, n: lib.evolve_field(f.pulse, f.pulse.E, 200, ECHO, 9, snapshots=n), 200),
    "evolve_field tau": (lambda f, n: lib.evolve_field(f.pulse, [0, 0], n, ECHO, 1, snapshots=2), 5000),
    "steady_train": (lambda f, n: lib.steady_train(f.pulse, PAIR, ECHO, points=n), 2048),
    "simulate_eom samples": (lambda f, n: lib.simulate_eom(f, PAIR, ECHO, 100, samples=n), 50_000),
    "simulate_eom pulses": (lambda f, n: lib.simulate_eom(f, even(n), ECHO, 100), 300),
    "compute_portrait points": (lambda f, n: lib.compute_portrait(f, ECHO, points=n), 500),
    "pair_flow": (lambda f, n: lib.pair_flow(f, ECHO, np.ones(m := min(n, 10**5)), np.ones((m, 1))), 500),
    "fixed_points": (lambda f, n: lib.fixed_points(f, Feedback(1e-4, 1, n / 2), n), 10_000),
    "bifurcation_diagram": (lambda f, n: lib.bifurcation_diagram(f, ECHO, "tau_f", (n / 2, n / 2 + 0.1), n), 5000),
    "two_parameter_diagram": (lambda f, n: lib.two_parameter_diagram(f, ECHO, (99.9, 100), grid=(n, n)), None),
    "train_flow": (lambda f, n: train_flow(f, even(n), ECHO), 300),
    "steady_state": (lambda f, n: lib.steady_state(f, even(n), ECHO), 150),
    "splay_states": (lambda f, n: lib.splay_states(f, ECHO, n, 100.0 * n), 60),
    "steady_states": (lambda f, n: lib.steady_states(f, ECHO, n, 100.0 * n, starts=0), 60),
    "equidistant_eigenvalues": (lambda f, n: lib.equidistant_eigenvalues(f, n, 100.0 * n), 20_000),
    "kuramoto_limit": (lambda f, n: lib.kuramoto_limit(f, Feedback(), n, 100.0 * n).eigenvalues, 300),
    "harmonic_kuramoto": (lambda f, n: lib.harmonic_kuramoto(f.pulse, n), None),
    "lyapunov_spectrum pulses": (lambda f, n: lib.lyapunov_spectrum(f, even(n), ECHO, 1, samples=41), 60),
    "lyapunov_spectrum samples": (lambda f, n: lib.lyapunov_spectrum(f, even(9), ECHO, 1, samples=n), 3000),
    "diverge_twins": (lambda f, n: lib.diverge_twins(f, PAIR, ECHO, 100, repeats=n), 100),
    "train_jitter": (jitter, 100),
    "locking_strength": (lambda f, n: lib.locking_strength(f, ECHO, n, 100.0 * n, 1e-8), None),
    "check_validity": (lambda f, n: lib.check_validity(f, even(n), ECHO), None),
    "design_feedback": (lambda f, n: lib.design_feedback(f, lib.random_train(10**4, 1e6)), None),
    "sweep grid": (lambda f, n: lib.sweep(lambda x: x, {"x": range(n)}, workers=1), 5000),
    "sweep seeds": (lambda f, n: lib.sweep(lambda seed: seed, {}, seeds=n, workers=1), 5000),
}
pytestmark = pytest.mark.filterwarnings("ignore::lib.PulseWarning")


@contextmanager
def measured():
    """Gives a function that tells the most bytes that were in use so far."""
    tracemalloc.start()
    try:
        yield lambda: tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", CALLS)
def test_a_huge_request_is_refused_before_it_takes_memory(forces, name):
    with measured() as peak:
        with pytest.raises(MemoryError, match="MEMORY_LIMIT"):
            CALLS[name][0](forces, 10**11)
        assert peak() < 1e8


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name, (_, size) in CALLS.items() if size])
def test_what_would_take_twice_the_limit_is_refused(forces, name, monkeypatch):
    call, size = CALLS[name]
    call(forces, size)  # imports and compiles, which are not measured
    with measured() as peak:
        call(forces, size)
        monkeypatch.setattr(checks, "MEMORY_LIMIT", peak() / 2)
    with pytest.raises(MemoryError, match="MEMORY_LIMIT"):
        call(forces, size)


def test_a_spectrum_takes_memory_in_proportion_to_its_lines(forces):
    (train := jitter(forces, 100)).parts  # noqa: B018
    with measured() as peak:
        comb = lib.comb_spectrum(train)
        assert peak() < 10 * (comb.lines.nbytes + comb.power.nbytes + comb.width.nbytes)
    assert comb.power.sum() == pytest.approx(forces.pulse.energy / 100, rel=1e-4)  # Parseval's theorem


def test_a_line_takes_memory_in_proportion_to_its_points(forces):
    comb = lib.comb_spectrum(jitter(forces, 2))
    detuning = np.linspace(-30, 30, 5001) * comb.width[comb.lines == 0]
    with measured() as peak:
        density = comb.density(0, detuning)
        assert peak() < 3e6
    assert density[::2500] == pytest.approx([comb.density(0, each) for each in detuning[::2500]], rel=1e-6)
