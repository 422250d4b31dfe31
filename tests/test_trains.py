"""Many pulses: the O(N) sum against all pairs, the Jacobian, steady states, and both models on twelve pulses."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lib import ConvergenceError, Feedback, Train, compute_forces, fixed_points, netcdf, simulate_eom, simulate_hme
from lib.eom.simulate import extend
from lib.trains import (
    equidistant_eigenvalues,
    gap_flow,
    random_train,
    splay_states,
    steady_state,
    steady_states,
    train_flow,
)

ECHO = Feedback(1e-4, np.pi / 4, 100)


@pytest.fixture(scope="module")
def with_tails(pulse):
    return compute_forces(pulse, tails=True)


def plain_rates(forces, feedback, tau, y):
    """Eqs. (7) and (8) as printed, with the tails, for every pair."""
    z, phi = y.reshape(2, -1)
    Delta, theta = z - z[:, None], phi - phi[:, None]
    x, rates = feedback.tau_f + Delta, []
    for mode in "tp":
        B, L, u, A, r = (getattr(forces, f"{name}_{mode}") for name in "BLuAr")
        own = np.eye(z.size) * (B(0, 1e4) + A(0, 1e4) * np.sin(r(0, 1e4)))  # a pulse is not its own neighbour
        F = B(Delta, tau) + A(Delta, tau) * np.sin(theta + r(Delta, tau)) - own
        rates.append(F + feedback.eta * L(x, tau) * np.sin(feedback.Omega + theta + u(x, tau)))
    return np.sum(rates, axis=2).ravel()


@given(st.integers(1, 9), st.floats(12, 130), st.floats(0, 2.5), st.integers(0, 99))
def test_neighbours_and_jacobian_equal_the_sum_over_all_pairs(with_tails, N, spacing, turns, seed):
    tau, random = N * spacing, np.random.default_rng(seed)
    feedback, train = Feedback(1e-4, 0.7, turns * tau), random_train(N, tau, seed, spread=0.3)
    order = random.permutation(N)  # the pulses need be neither in order nor within one turn
    y = np.r_[train.positions[order] + tau * random.integers(-2, 3, N), train.phases]
    rates, J = train_flow(with_tails, Train(*y.reshape(2, N), tau), feedback)
    np.testing.assert_allclose(rates, plain_rates(with_tails, feedback, tau, y), rtol=0, atol=5e-13)
    v = 1e-4 * random.normal(size=2 * N)
    change = (plain_rates(with_tails, feedback, tau, y + v) - plain_rates(with_tails, feedback, tau, y - v)) / 2
    np.testing.assert_allclose(J @ v, change, rtol=1e-5, atol=1e-13)


@pytest.mark.parametrize("tau_f", [0.5, 97, 299, 1600])
def test_a_run_is_the_same_with_all_pairs_wherever_the_satellite_lands(forces, tau_f):
    start, feedback = random_train(7, 700, 3), Feedback(1e-4, 1, tau_f)
    near, every = (simulate_eom(forces, start, feedback, 1e5, samples=3, pairs=p) for p in ("neighbours", "all"))
    np.testing.assert_allclose(near.positions, every.positions, rtol=0, atol=1e-7)
    np.testing.assert_allclose(near.phases, every.phases, rtol=0, atol=1e-7)
    assert np.abs(near.phases - simulate_eom(forces, start, round_trips=1e5, samples=3).phases).max() > 1
    assert extend(every).settings.method != near.settings.method


def test_a_thousand_pulses_repeat_the_motion_of_five(forces):
    cell = random_train(5, 500)
    long = Train((cell.positions + 500 * np.arange(200)[:, None]).ravel(), np.tile(cell.phases, 200), 1e5)
    few, many = (simulate_eom(forces, start, ECHO, 5e4, samples=2) for start in (cell, long))
    np.testing.assert_allclose(many.phases[-1], np.tile(few.phases[-1], 200), rtol=0, atol=1e-7)


def test_twelve_pulses_agree_in_both_models(pulse, forces):
    start, feedback = random_train(12, 960, spread=0.02), Feedback(1e-5, np.pi / 4, 80)
    full, reduced = simulate_hme(pulse, start, feedback, 5e4, samples=3), simulate_eom(forces, start, feedback, 5e4)
    assert np.abs(full.final.gaps - start.gaps).max() > 1
    np.testing.assert_allclose(np.diff(full.positions[-1]), np.diff(reduced.positions[-1]), rtol=0, atol=0.01)
    np.testing.assert_allclose(np.diff(full.phases[-1]), np.diff(reduced.phases[-1]), rtol=0, atol=0.03)


@pytest.mark.parametrize("N", [2, 3, 8])
def test_closed_form_of_the_equidistant_eigenvalues(forces, N):
    state = splay_states(forces, Feedback(), N, 40 * N)[0]
    assert state.kind == "neutral" and not state.eigenvalues[: N - 1].any()
    for nearest, error in (False, 1e-10), (True, 3 * np.exp(-0.08 * 40)):
        closed = equidistant_eigenvalues(forces, N, 40 * N, nearest=nearest)
        assert np.abs(closed[:, None] / state.eigenvalues[N - 1 :] - 1).min(axis=0).max() < error


def test_gap_flow_is_the_flow_without_feedback(forces):
    rates = train_flow(forces, Train([0, 70, 185], tau=300))[0]
    np.testing.assert_allclose(gap_flow(forces, [70, 115], 300), np.diff(rates[:3]), rtol=1e-9)


@pytest.mark.filterwarnings("ignore:.*nothing couples the phases")
@pytest.mark.parametrize("tau_f", [87.5, 100, 126])
def test_the_search_finds_every_fixed_point_of_two_pulses(forces, tau_f):
    feedback = Feedback(1e-4, np.pi / 4, tau_f)
    points = [point for point in fixed_points(forces, feedback) if point.Delta >= 100]  # mirror images count once
    states = steady_states(forces, feedback, 2, 200, starts=150)
    assert len(states) == len(points)
    for point in (point for point in points if point.kind != "neutral"):
        (state,) = (s for s in states if np.allclose(s.eigenvalues, point.eigenvalues, rtol=1e-6, atol=0))
        assert state.train.gaps.max() == pytest.approx(point.Delta, abs=1e-7)
        assert state.stable == point.stable


def test_a_steady_state_is_where_a_run_ends(forces, tmp_path):
    feedback = Feedback(1e-4, np.pi / 4, 96)
    run = simulate_eom(forces, random_train(6, 600), feedback, 5e6, samples=11)
    state = steady_state(forces, Train(run.positions[2], run.phases[2], 600), feedback)
    assert state.stable
    np.testing.assert_allclose(np.sort(state.train.gaps), np.sort(run.final.gaps), atol=1e-7)
    np.testing.assert_allclose((run.positions[-1] - run.positions[-2]) / 5e5, state.drift, rtol=1e-6)
    np.testing.assert_allclose((run.phases[-1] - run.phases[-2]) / 5e5, state.rotation, rtol=1e-6)
    netcdf.write(state, tmp_path / "state.nc")
    assert (
        netcdf.read(tmp_path / "state.nc", {c.__name__: c for c in (type(state), Train, Feedback)}).train == state.train
    )


def test_omega_has_the_period_two_pi_over_n(forces):
    before, after = (splay_states(forces, Feedback(1e-4, 0.3 + more, 99), 5, 500) for more in (0, 2 * np.pi / 5))
    for p in range(5):
        np.testing.assert_allclose(after[p].eigenvalues, before[p - 1].eigenvalues, rtol=1e-6)


def test_failures_name_their_cause(forces):
    with pytest.raises(ConvergenceError, match="no steady state"):
        steady_state(forces, Train([0, 20], tau=2000))
    with pytest.raises(ValueError, match="overlap"):
        splay_states(forces, ECHO, 50, 200)
    with pytest.raises(ValueError, match="Did you mean 'neighbours'"):
        simulate_eom(forces, random_train(3, 300), pairs="neighbors")
    with pytest.raises(MemoryError, match="fewer pulses"):
        train_flow(forces, Train.equidistant(6000, 6e5))
