"""Lyapunov exponents, twin runs, and the classifier."""

import signal
from dataclasses import replace

import numpy as np
import pytest

from lib import ConvergenceError, Feedback, IncompleteWarning, PulseWarning, Train, simulate_eom, simulate_hme
from lib.runs.result import Run, Settings
from lib.trains import classify, diverge_twins, lyapunov, lyapunov_spectrum, random_train, steady_state

ECHO = Feedback(1e-4, np.pi / 4, 100)
CHAOTIC, REGULAR = random_train(6, 600, 0), random_train(6, 600, 1)


@pytest.fixture(scope="module")
def spectrum(forces):
    return lyapunov_spectrum(forces, CHAOTIC, ECHO, 1e8)


def test_the_spectrum_of_six_chaotic_pulses(spectrum):
    largest, second, third = spectrum.exponents[:3]
    assert spectrum.exponents.size == 10 and spectrum.settled
    assert 0.02 < spectrum.errors[0] / largest < 0.1
    assert abs(second) < largest / 100
    assert spectrum.exponents.sum() == pytest.approx(spectrum.divergence, rel=1e-8, abs=0)
    assert spectrum.kaplan_yorke == pytest.approx(2 - largest / third, abs=0.01)
    np.testing.assert_array_equal(spectrum.history[-1], spectrum.exponents)


@pytest.mark.slow
def test_the_largest_exponent_is_the_reference_value_and_the_slope_of_twins(forces, spectrum):
    long = lyapunov_spectrum(forces, CHAOTIC, ECHO, 2e9, count=1, transient=1e7, tolerance=1e-6)
    assert long.exponents[0] == pytest.approx(1.05e-5, rel=0.12)  # round-off moves it by about 1%
    assert abs(spectrum.exponents[0] - long.exponents[0]) < 5 * spectrum.errors[0]
    assert np.isnan(long.kaplan_yorke)
    twins = diverge_twins(forces, CHAOTIC, ECHO, 2e6, repeats=40, samples=101)
    assert twins.rate == pytest.approx(long.exponents[0], rel=0.35)
    assert 0.03 < twins.error / twins.rate < 0.2


def test_at_a_steady_state_the_exponents_are_the_real_parts_of_the_eigenvalues(forces):
    feedback = Feedback(1e-4, np.pi / 4, 96)
    found = lyapunov_spectrum(forces, CHAOTIC, feedback, 2e7, transient=1e7, samples=2001)
    state = steady_state(forces, found.run.final, feedback)
    np.testing.assert_allclose(found.exponents, state.eigenvalues.real, rtol=2e-3)
    assert found.kaplan_yorke == 0
    twins = diverge_twins(forces, state.train, feedback, 3e6, distance=1e-5)
    assert twins.rate == pytest.approx(state.eigenvalues[0].real, rel=0.25)


def test_a_cycle_of_two_pulses_has_one_zero_exponent_and_the_known_period(forces):
    start, feedback = Train([50, 152], [0, 1]), Feedback(1e-4, np.pi / 4, 84)
    found = lyapunov_spectrum(forces, start, feedback, 2e8)
    assert abs(found.exponents[0]) < 1e-3 * -found.exponents[1] and found.kaplan_yorke == 1
    assert classify(found.run, 2e7).period == pytest.approx(1.03978e6, rel=1e-5)


def test_a_motion_that_is_still_changing_is_announced(forces):
    on_a_saddle = Train([50, 150], [0, np.pi + 1e-13])
    with pytest.warns(PulseWarning, match="still changing"):
        assert not lyapunov_spectrum(forces, on_a_saddle, ECHO, 5e5, transient=0).settled


def test_ctrl_c_returns_the_exponents_so_far(forces, monkeypatch):
    advance = lyapunov._advance
    monkeypatch.setattr(lyapunov, "_advance", lambda *a: (signal.raise_signal(signal.SIGINT), advance(*a))[1])
    with pytest.warns(IncompleteWarning, match="interrupted"):
        found = lyapunov_spectrum(forces, Train([50, 150], [0, 0.1]), ECHO, 1e9, transient=1e6, samples=5001)
    assert not found.complete
    np.testing.assert_allclose(found.exponents, -1.4449e-4, rtol=1e-3)


@pytest.mark.filterwarnings("ignore::lib.errors.PulseWarning")
def test_bad_requests(forces):
    with pytest.raises(ValueError, match="single pulse"):
        lyapunov_spectrum(forces, Train([1]))
    with pytest.raises(ValueError, match="count must lie between 1 and 10"):
        lyapunov_spectrum(forces, CHAOTIC, count=11)
    colliding = Train([0, 6], [0, 3]), Feedback(0.1, 0, 3)
    with pytest.raises(ConvergenceError, match="touch"):
        lyapunov_spectrum(forces, *colliding)
    with pytest.raises(ValueError, match="cannot be compared"):
        diverge_twins(forces, *colliding, 1e3)
    assert classify(simulate_eom(forces, *colliding)).kind == "undecided"


@pytest.mark.parametrize(
    ("start", "tau_f", "degrees", "more", "kind", "groups"),
    [
        (CHAOTIC, 101, 15, None, "equidistant", ()),
        (REGULAR, 91, 25, None, "bound groups", (2, 2, 2)),
        (REGULAR, 92, 15, None, "bound groups", (3, 3)),
        (CHAOTIC, 92, 45, 2e7, "periodic", (4, 2)),
        (CHAOTIC, 92, 45, 5e6, "undecided", (4, 2)),
        (REGULAR, 100, 45, None, "periodic", (6,)),
        (Train([0.0, 103.2, 192.0, 288.5], [0.4, 5.6, 0.5, 1.1], 400), 187, 45, 1.2e8, "quasi-periodic", ()),
        (CHAOTIC, 100, 45, 2e7, "chaotic", ()),
        (Train.equidistant(2, 200), 84, 45, 1e5, "undecided", ()),  # it sits on an unstable state
    ],
)
def test_regimes_of_the_eom(forces, start, tau_f, degrees, more, kind, groups):
    run = simulate_eom(
        forces, start, Feedback(1e-4, np.radians(degrees), tau_f), 1e7 if len(start) > 2 else 1e5, tolerance=1e-8
    )
    regime = classify(run, more)
    assert (regime.kind, regime.groups) == (kind, groups)


def test_a_run_that_is_too_short_is_undecided_in_both_models(pulse, forces):
    start = Train([50, 142], [0, 1])
    for simulate, source in (simulate_eom, forces), (simulate_hme, pulse):
        assert classify(simulate(source, start, ECHO, 2e3, samples=101)).kind == "undecided"
        assert classify(simulate(source, start, ECHO, 6e5, samples=101)).kind == "equidistant"


@pytest.mark.parametrize(
    ("motion", "kind", "period"),
    [
        (lambda t: np.sin(t) + 0.3 * np.cos(t / 2), "periodic", 4 * np.pi),
        (lambda t: np.sin(t) + 0.6 * np.sin(t * 2**0.5), "quasi-periodic", np.nan),
        (lambda t: np.sin(t) * np.exp(-t / 1e4), "undecided", np.nan),
        (lambda t: np.sin(t + np.random.default_rng(0).normal(0, 0.1, t.size).cumsum()), "undecided", np.nan),
        (lambda t: 1e-7 * t, "undecided", np.nan),
        (lambda t: 5 + np.exp(-t / 50), "bound groups", np.nan),
    ],
)
def test_planted_motions_are_recognised_from_their_samples(pulse, motion, kind, period):
    t = np.linspace(0, 1000, 5001)
    z = np.column_stack([0 * t, 100 + motion(t)])
    run = Run(t, z, 0 * z, 200, ECHO, pulse, Settings("planted", 1e-4, 1000, 0.2))
    regime = classify(run)
    assert (regime.kind, regime.period) == (kind, pytest.approx(period, rel=1e-6, nan_ok=True))
    assert classify(replace(run, status="died")).kind == "undecided"


def test_a_short_run_does_not_pass_a_transient_for_chaos(forces):
    with pytest.warns(PulseWarning, match="too short"):
        assert not lyapunov_spectrum(forces, Train([0, 100], [0, 0.1], 200), round_trips=1e5).settled
