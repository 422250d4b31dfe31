"""Dispersion and the Kerr effect, in every solver. The reference values are from a separate implementation."""

from dataclasses import replace

import numpy as np
import pytest

import lib
from lib import Feedback, Laser, Train, compute_forces, find_pulse, simulate_hme
from lib.eom.tables import CARRIERS, FEEDBACK
from lib.fourier import derivative, resampled
from lib.hme.krylov import Jacobian
from lib.hme.split_step import SplitStep
from lib.measurements import measure_carrier_force, measure_satellite_force
from lib.model import equation, steady
from lib.model.stepping import GridEquation

LASER = Laser(gamma=4, alpha_g=0.8, alpha_q=0.4, pump=0.96, Gamma=0.13, s=15, beta=-0.01, kerr=0.05)


@pytest.fixture(scope="module")
def forces():
    return compute_forces(find_pulse(LASER))


@pytest.mark.parametrize(
    ("laser", "expected"),
    [
        (Laser(beta=0.005), (0.549340, -0.0234166, 0.276997, 0.110811, 0.158479)),
        (Laser(kerr=0.1), (0.412841, -0.00812298, 0.255801, 0.0398609, 0.109818)),
    ],
)
def test_reference_values(laser, expected):
    pulse = find_pulse(laser)
    forces = compute_forces(pulse)
    assert (pulse.energy, pulse.drift, pulse.frequency, forces.C_t, forces.C_p) == pytest.approx(expected, rel=2e-5)


def test_the_slopes_are_those_of_the_net_gain():
    state, h = np.array([0.3, 0.4, 0.2]), 1e-6
    for slope, step in zip(equation.net_gain_slopes(LASER, *state), h * np.eye(3), strict=True):
        rise = equation.net_gain(LASER, *state + step) - equation.net_gain(LASER, *state - step)
        assert slope == pytest.approx(rise / (2 * h), abs=1e-9)


def test_both_jacobians_are_the_derivatives_of_their_equations(forces):
    psi, change = np.random.default_rng(1).normal(size=(2, 40, 4))
    frame = 10.0, 0.3, -0.2
    ahead, back = (steady.residual(LASER, psi + sign * 1e-6 * change, *frame) for sign in (1, -1))
    np.testing.assert_allclose(steady.jacobian(LASER, psi, *frame) @ change.ravel(), (ahead - back) / 2e-6, atol=1e-6)

    pulse = forces.pulse
    grid, x = GridEquation(LASER, Feedback(1e-3, 1, 7), pulse.E.size, pulse.tau), np.roll(pulse.E, 5)
    ahead, back = (grid.rate(pulse.E + sign * 1e-6 * x, pulse.frame) for sign in (1, -1))
    np.testing.assert_allclose(Jacobian(grid, pulse.E, pulse.frame)(x), (ahead - back) / 2e-6, atol=1e-8)


def test_the_pulse_solves_the_equation_as_it_is_printed(forces):
    pulse, laser = forces.pulse, LASER
    E, slope = pulse.E, derivative(pulse.E, pulse.tau)
    gain = (1 - 1j * laser.alpha_g) * pulse.g / 2 - (1 - 1j * laser.alpha_q) * pulse.q / 2 - laser.k
    gain += 1j * laser.kerr * np.abs(E) ** 2
    rate = (1 / (2 * laser.gamma**2) + 1j * laser.beta) * derivative(slope, pulse.tau) + gain * E
    assert np.abs(rate + pulse.drift * slope + 1j * pulse.frequency * E).max() < 1e-7


def test_all_steppers_agree(forces):
    pair, echo = Train([10, 50], [0, 1], 90), Feedback(2e-4, 0.7, 42)
    ends = {
        method: simulate_hme(forces.pulse, pair, echo, 3000, samples=2, method=method, **options).Delta[-1] - 40
        for method, options in {"exponential": {}, "implicit": {}, "split-step": {"points": 2048}}.items()
    }
    assert ends["implicit"] == pytest.approx(ends["exponential"], rel=1e-3)
    assert ends["split-step"] == pytest.approx(ends["exponential"], rel=0.03)


def test_the_twin_keeps_the_pulse(forces):

    pulse = forces.pulse
    twin = SplitStep(LASER, Feedback(), resampled(pulse.E, 4096), pulse.tau, pulse.frame, 0.1)
    twin.advance(100)
    assert np.mean(np.abs(twin.field) ** 2) * pulse.tau == pytest.approx(pulse.energy, rel=5e-3)
    assert (twin.drift, twin.frequency) == pytest.approx((pulse.drift, pulse.frequency), rel=5e-3)


def test_the_full_equation_measures_the_same_forces(forces):
    x = np.array([-7.3, -1.1, 1.9])
    np.testing.assert_allclose(measure_satellite_force(forces.pulse, x), forces.kernel(FEEDBACK, x), atol=3e-3)
    Delta, B = measure_carrier_force(forces.pulse, [55])
    np.testing.assert_allclose(B, forces.kernel(CARRIERS, Delta).real, rtol=5e-3)


def test_the_full_equation_measures_the_same_tail_force():
    """Without an echo, the tails alone can move an equidistant pair."""
    pulse = find_pulse(replace(LASER, alpha_g=0, alpha_q=0, pump=0.9, Gamma=0.3), tolerance=1e-10)
    start = Train([0, 30], [0, np.pi / 2], 60)
    full = simulate_hme(pulse, start, round_trips=3000, samples=4, tolerance=1e-7)
    reduced = lib.simulate_eom(compute_forces(pulse, tails=True), start, round_trips=3000, samples=4, tolerance=1e-13)
    turned = np.diff(full.theta)[-1]
    assert abs(turned) > 1e-6 and turned == pytest.approx(np.diff(reduced.theta)[-1], rel=0.05)


def test_a_steady_pair_has_the_eigenvalues_of_the_eom(forces):
    echo = Feedback(1e-5, 0.7, 60)
    point = next(p for p in lib.fixed_points(forces, echo, 120) if p.stable)
    steady = lib.steady_train(forces.pulse, Train([0, point.Delta], [0, point.theta], 120), echo)
    assert steady.stable
    np.testing.assert_allclose(steady.eigenvalues, point.eigenvalues, rtol=0.02)


def test_a_term_is_saved_and_shown_only_if_it_is_there(forces, tmp_path):
    lib.save(forces, tmp_path / "forces.nc")
    assert lib.load(tmp_path / "forces.nc").pulse.laser == LASER == eval(repr(LASER))
    assert repr(Laser(alpha_q=0)).endswith("alpha_q=0.0, pump=0.99, Gamma=0.08, q0=0.268, s=10.0)")


def test_no_fixed_point_hides_in_the_ripples_of_a_chirped_pulse():
    laser = Laser(19.5937, 0.068834, 1.15579, 0.863114, 0.932571, 0.140287, 0.114474, 30.8372, beta=0.0129167)
    found = lib.fixed_points(compute_forces(find_pulse(laser)), Feedback(8.1715e-6, 0.364852, 108.4395), 231.939)
    assert len(found) == 20  # as on the branches of the diagram, which reach them by continuation
