"""Random lasers and trains: the symmetries hold, and the outcome is a converged result or a clear error."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lib import (
    Feedback,
    Laser,
    NoPulseError,
    PulseWarning,
    Train,
    compute_forces,
    find_pulse,
    fixed_points,
    pair_flow,
    simulate_eom,
    simulate_hme,
)

angles = st.floats(0, 2 * np.pi)
feedbacks = st.builds(Feedback, st.floats(1e-6, 4e-4), angles, st.floats(0, 400))
lasers = st.builds(
    Laser,
    gamma=st.floats(2, 7),
    k=st.floats(0.04, 0.15),
    alpha_g=st.floats(-1, 2.5),
    alpha_q=st.floats(0, 1.5),
    pump=st.floats(0.88, 0.99),
    Gamma=st.floats(0.15, 0.3),
    q0=st.floats(0.2, 0.4),
    s=st.floats(8, 25),
)


@st.composite
def trains(draw, closest=75):
    gaps = draw(st.lists(st.floats(closest, 130), min_size=1, max_size=5))
    return Train(np.cumsum(gaps), [draw(angles) for _ in gaps], sum(gaps))


@pytest.mark.slow
@settings(max_examples=8)
@given(lasers)
def test_a_laser_has_a_pulse_that_time_stepping_keeps_or_a_reason(laser):
    try:
        pulse = find_pulse(laser, tolerance=1e-7)
    except NoPulseError as error:
        assert "ry " in str(error) or "raise the pump" in str(error)
        return
    forces = compute_forces(pulse)
    assert np.isfinite(forces.values).all() and forces.L_p(0) * np.cos(forces.u_p(0)) == pytest.approx(1)
    run = simulate_hme(pulse, Train([0], tau=pulse.tau), round_trips=1000, samples=2)
    assert np.mean(np.abs(run.field) ** 2) * pulse.tau == pytest.approx(pulse.energy, rel=1e-3)
    assert abs(run.positions[-1, 0]) < 1e-3 * pulse.fwhm


@given(trains(), feedbacks, st.floats(-500, 500), angles)
def test_shifting_turning_and_renaming_commute_with_the_eom(forces, train, feedback, shift, turn):
    other = Train(train.positions[::-1] + shift, train.phases[::-1] + turn, train.tau)
    plain, moved = (simulate_eom(forces, start, feedback, 1e4, samples=2) for start in (train, other))
    np.testing.assert_allclose(moved.positions[:, ::-1] - shift, plain.positions, atol=1e-6)
    np.testing.assert_allclose(moved.phases[:, ::-1] - turn, plain.phases, atol=1e-6)


@given(feedbacks, st.floats(10, 190), angles)
def test_symmetries_of_the_pair(forces, feedback, Delta, theta):
    flow, opposite = (
        pair_flow(forces, feedback, Delta, theta),
        Feedback(feedback.eta, feedback.Omega + np.pi, feedback.tau_f),
    )
    np.testing.assert_allclose(pair_flow(forces, feedback, 200 - Delta, -theta), -flow, atol=1e-14)
    np.testing.assert_allclose(pair_flow(forces, opposite, Delta, theta + np.pi), flow, atol=1e-14)


@given(st.builds(Feedback, st.floats(1e-6, 4e-4), angles, st.floats(60, 106)))
def test_the_indices_of_the_fixed_points_sum_to_zero(forces, feedback):
    """The gain pushes inwards at both ends of a cylinder, so a missed fixed point would show (Poincare and Hopf)."""
    points = fixed_points(forces, feedback)
    assert sum(np.sign(np.prod(point.eigenvalues).real) for point in points) == 0
    assert max(np.abs(pair_flow(forces, feedback, point.Delta, point.theta)).max() for point in points) < 1e-15


@settings(max_examples=10)
@given(trains(closest=5), st.builds(Feedback, st.floats(0, 2e-2), angles, st.floats(0, 400)))
def test_a_rough_hme_run_ends_in_numbers_and_with_a_status(pulse, train, feedback):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PulseWarning)
        run = simulate_hme(pulse, train, feedback, 500, samples=6)
    assert np.isfinite([run.positions, run.phases]).all() and np.isfinite(run.field).all()
    assert run.complete == (run.xi[-1] == 500) == (not caught)
