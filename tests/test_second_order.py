"""The forces M and N. Reference values are from a separate implementation, and the HME has the last word."""

from dataclasses import replace

import numpy as np
import pytest
from processes import copy_of_lib, run_script

import lib
from lib import Feedback, Laser, Train, compute_forces, find_pulse, simulate_eom
from lib.eom.equations import build_model, rates_each
from lib.eom.pair import derivatives, pair_model
from lib.trains import train_flow

OTHER = Laser(gamma=7, k=0.08, alpha_g=1.0, alpha_q=0.2, pump=0.97, Gamma=0.11, q0=0.3, s=14, beta=0.002, kerr=0.03)


@pytest.fixture(scope="module")
def second(pulse):
    return compute_forces(pulse, order=2)


def plain_rates(forces, train, echo):
    """The EOM as the docstring of `Forces` has them."""
    Delta, theta = (np.subtract.outer(values, values).T for values in (train.positions, train.phases))
    x, turn, tau = echo.tau_f + Delta, np.exp(1j * (echo.Omega + theta)), train.tau
    b = (forces.closed_form(Delta, tau)[0] / forces.C_t).sum(axis=1, keepdims=True) / -np.expm1(-0.08 * tau)
    rates = []
    for mode in "tp":
        B, L, u, M, N = (getattr(forces, f"{name}_{mode}") for name in "BLuMN")
        own = getattr(forces, f"C_{mode}") / np.expm1(0.08 * tau)
        echoes = (turn * (L(x, tau) * np.exp(1j * u(x, tau)) + b * N(x, tau))).imag
        rates.append(
            (np.where(Delta == 0, own, B(Delta, tau)) + echo.eta * echoes + echo.eta**2 * M(x, tau)).sum(axis=1)
        )
    return np.concatenate(rates)


def test_reference_values(second, forces):
    x = [-26, -16, -1.5]
    np.testing.assert_allclose([second.M_t(x), second.M_p(x)], [[30.83, 67.17, -27.88], [53.03, 115.89, -65.06]], 2e-4)
    np.testing.assert_allclose(second.N_t(x), [-3.807 + 0.278j, 4.136 + 8.312j, 2.149 + 0.984j], atol=1e-3)
    np.testing.assert_allclose(second.N_p(x), [-0.933 - 2.217j, -4.393 + 3.874j, -4.639 + 2.832j], atol=1e-3)
    assert (forces.order, second.order) == (1, 2) and np.array_equal(second.values[:3], forces.values)
    with pytest.raises(ValueError, match="order=2"):
        forces.M_t(0)
    with pytest.raises(ValueError, match="no order 3"):
        compute_forces(forces.pulse, order=3)


@pytest.mark.parametrize("N", [1, 2, 3, 7])
@pytest.mark.parametrize("tau_f", [0, 3, 47, 60, 131, 700])
def test_all_sums_over_the_pulses_agree(second, N, tau_f):
    train, echo = lib.random_train(N, 60 * N, N, spread=0.15), Feedback(3e-4, 1, tau_f)
    expected, y = plain_rates(second, train, echo), np.r_[train.positions, train.phases]
    rates, J = train_flow(second, train, echo)
    np.testing.assert_allclose(rates, expected, atol=1e-10)
    np.testing.assert_allclose(rates_each(build_model(second, echo, train.tau), y[None])[0], expected, atol=1e-13)
    for i, step in enumerate(1e-5 * np.eye(2 * N)):
        ahead, back = (plain_rates(second, Train(*np.split(y + h, 2), train.tau), echo) for h in (step, -step))
        np.testing.assert_allclose(J[:, i], (ahead - back) / 2e-5, atol=1e-10)
    if N == 2:
        pair = lib.pair_flow(second, echo, np.diff(train.positions), np.diff(train.phases), train.tau)
        np.testing.assert_allclose(pair.ravel(), expected[1::2] - expected[::2], atol=1e-13)


@pytest.mark.parametrize("tau_f", [2.0, 51.0])
def test_the_derivatives_of_the_pair(second, tau_f):
    model, u = pair_model(second, Feedback(), 120, 0), np.array([66.0, 0.7, tau_f, 0.4, 3e-4])

    def table(u):
        return derivatives(model, u[None, :2], u[2:], 3)[0]

    slopes = [(table(u + h) - table(u - h))[..., 0] / (2 * h.sum()) for h in np.diag([1e-4] * 4 + [1e-7])]
    for i, j in (0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2):
        D = table(u)
        exact = [D[:, i + 1, j, 0], D[:, i, j + 1, 0], *D[:, i, j, 1:].T]
        np.testing.assert_allclose(exact, [slope[:, i, j] for slope in slopes], rtol=1e-5, atol=1e-12)


@pytest.mark.slow
def test_the_period_and_the_bifurcations_are_those_of_the_hme(second):
    diagram = lib.bifurcation_diagram(second, Feedback(1e-4, np.pi / 4), "tau_f", (70, 105))
    full = lib.hme_diagram(diagram, tolerance=1e-4)
    assert len(diagram.bifurcations) == 15
    assert max(abs(full.counterpart(point).parameter - point.parameter) for point in diagram.bifurcations) < 0.04
    orbits = lib.periodic_orbits(lib.bifurcation_diagram(second, diagram.feedback, "tau_f", (80, 89)))
    assert orbits.at(84)[0].period == pytest.approx(9.690e5, rel=0.005) and len(orbits.branches) == 8


@pytest.mark.parametrize("N", [2, 4])
@pytest.mark.slow
def test_the_error_falls_for_another_laser_and_more_pulses(N):
    pulse, train = find_pulse(OTHER), lib.random_train(N, 85 * N, 1, spread=0.01)
    echo = Feedback(3e-4, 1, 85 - 9 * pulse.fwhm)
    first, second = (lib.check_validity(compute_forces(pulse, order=order), train, echo).error for order in (1, 2))
    assert second < first / 5


def test_the_satellites_own_wake_is_that_of_the_hme_with_dispersion_and_kerr():
    pulse = lib.find_pulse(lib.Laser(beta=0.01, kerr=0.03))
    second, one = lib.compute_forces(pulse, order=2), Train([0], tau=300)
    alone, *fed = (
        lib.steady_train(pulse, one, Feedback(eta, Omega, 260), tolerance=1e-7).drift
        for eta, Omega in [(0, 0), *((2e-5, quarter * np.pi / 2) for quarter in range(4))]
    )
    assert np.mean(fed) - alone == pytest.approx(2e-5**2 * second.M_t(-40, 300), rel=1e-2)


def test_the_order_goes_with_the_forces(second, forces, tmp_path):
    start, echo = Train([50, 152], [0, 3]), Feedback(1e-4, 0.8, 84)
    lib.save(simulate_eom(second, start, echo, 1e5, samples=3), tmp_path / "run.nc")
    whole, first = (simulate_eom(each, start, echo, 2e5, samples=5).Delta[-1] for each in (second, forces))
    assert lib.continue_run(tmp_path / "run.nc", 2e5).Delta[-1] == pytest.approx(whole, abs=1e-7) != first
    with pytest.raises(FileExistsError):
        lib.continue_run(simulate_eom(forces, start, echo, 1e5, samples=3), checkpoint=tmp_path / "run.nc")
    with pytest.warns(lib.ValidityWarning):
        lib.fixed_points(forces, replace(echo, eta=8e-4))
    assert lib.fixed_points(second, replace(echo, eta=8e-4))


def test_the_kuramoto_limit_gains_too(second, forces, pulse):
    echo, start = Feedback(4e-7, np.pi / 4, 57), Train([30, 90, 150], [0, 0.5, 1.5], 180)
    measured = lib.trains.fit_kuramoto(lib.simulate_hme(pulse, start, echo, 5e6, samples=201)).coupling[1]
    first, better = (abs(lib.kuramoto_limit(each, echo, 3, 180).coupling[1] - measured) for each in (forces, second))
    assert better < first / 2


@pytest.mark.slow
def test_the_second_order_of_a_term_that_is_no_polynomial(tmp_path):
    """A saturating Kerr effect, added as the manual says. Over the echo's phase, the HME's mean drift is eta^2 M."""
    equation = copy_of_lib(tmp_path) / "model" / "equation.py"
    source = equation.read_text().replace("laser.kerr * I", "laser.kerr * I / (1 + 3 * I)")
    equation.write_text(source.replace("return 1j * laser.kerr,", "return 1j * laser.kerr / (1 + 3 * I) ** 2,"))
    script = """
import numpy as np
pulse, eta = find_pulse(Laser(kerr=0.2)), 3e-5
echoes = [Feedback(), *(Feedback(eta, turn * np.pi / 2, 184) for turn in range(4))]
free, *fed = (steady_train(pulse, Train([100]), echo, tolerance=1e-7).drift for echo in echoes)
print((np.mean(fed) - free) / eta**2, compute_forces(pulse, order=2).M_t(-16, 200))
"""
    measured, predicted = map(float, run_script(script, tmp_path).stdout.split())
    assert predicted == pytest.approx(measured, rel=0.01)
