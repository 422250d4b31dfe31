import numpy as np
import pytest
from scipy.integrate import solve_ivp

from lib import Laser
from lib.hme.split_step import _periodic, _running_integral
from lib.model.carriers import carriers

LASER, TAU = Laser(), 20.0


def field(z):
    return 0.5 * np.exp(6 * (np.cos(2 * np.pi * (z / TAU - 0.1)) - 1) + 1j * np.sin(2 * np.pi * z / TAU))


def split_step_carriers(laser, E, tau):
    I, dz = np.abs(E) ** 2, tau / E.size
    laws = (laser.Gamma + I, laser.Gamma * laser.g0), (1 + laser.s * I, laser.q0)
    return [_periodic(_running_integral(np.append(loss, loss[0]), dz), source, dz) for loss, source in laws]


@pytest.fixture(scope="module")
def exact():
    """The carriers after so many turns of SciPy's integrator that they are periodic."""

    def rates(z, y):
        I = abs(field(z)) ** 2
        return LASER.Gamma * (LASER.g0 - y[0]) - y[0] * I, LASER.q0 - y[1] - LASER.s * y[1] * I

    last_turn = TAU * (13 + np.arange(32) / 32)
    return solve_ivp(rates, (0, 14 * TAU), [0.3, 0.2], "DOP853", last_turn, rtol=1e-13, atol=1e-14).y


@pytest.mark.parametrize(("solver", "order"), [(carriers, 6), (split_step_carriers, 2)])
def test_order_of_convergence(exact, solver, order):
    errors = [
        np.abs(np.array(solver(LASER, field(np.arange(n) * TAU / n), TAU))[:, :: n // 32] - exact).max()
        for n in (128, 256)
    ]
    assert errors[1] < 1e-3 and np.log2(errors[0] / errors[1]) > order - 0.1


def test_a_long_ring_does_not_overflow():
    z = np.arange(100_000) * 0.05
    E = 0.5 * np.exp(-((z - 4999) ** 2)) + 0.5 * np.exp(-((z + 1) ** 2)) + 0j
    np.testing.assert_allclose(split_step_carriers(LASER, E, 5000), carriers(LASER, E, 5000), rtol=3e-3)
