import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve

from lib import (
    Feedback,
    IncompleteWarning,
    Train,
    ValidityWarning,
    compute_forces,
    compute_portrait,
    fixed_points,
    pair_flow,
    simulate_eom,
    simulate_hme,
)

RESONANT = Feedback(1e-4, np.pi / 4, 100)


def twin(forces, feedback, tau):
    """Eqs. (7) and (8) as printed, with a pulse's own satellite, in NumPy."""

    def rates(_, y):
        z, phi = y.reshape(2, -1)
        Delta, theta = z - z[:, None], phi - phi[:, None]
        x = feedback.tau_f + Delta
        carrier_offset = np.where(np.eye(z.size, dtype=bool), -tau, -((-Delta) % tau))
        return np.concatenate(
            [
                (
                    C * np.exp(forces.pulse.laser.Gamma * carrier_offset)
                    + feedback.eta * L(x, tau) * np.sin(feedback.Omega + theta + u(x, tau))
                ).sum(axis=1)
                for C, L, u in ((forces.C_t, forces.L_t, forces.u_t), (forces.C_p, forces.L_p, forces.u_p))
            ]
        )

    return rates


@pytest.mark.parametrize("tau_f", [92.3, 297.0])
def test_the_compiled_run_agrees_with_scipy(forces, tau_f):
    feedback, start = Feedback(2e-4, 0.4, tau_f), Train([510, 20, 105], [0.3, 5, -2], 300)
    run = simulate_eom(forces, start, feedback, 1e5, samples=3)
    y0 = np.r_[start.positions, start.phases]
    exact = solve_ivp(twin(forces, feedback, 300), (0, 1e5), y0, "DOP853", run.xi, rtol=1e-11, atol=1e-11).y.T
    np.testing.assert_allclose(np.c_[run.positions, run.phases], exact, atol=1e-6)


def test_the_eom_follow_the_hme_in_absolute_position_and_phase(pulse, forces):
    start, feedback = Train([50, 135], [0, 1], 200), Feedback(2e-5, 1.0, 198)  # each pulse feels its own satellite
    full, reduced = simulate_hme(pulse, start, feedback, 2e4), simulate_eom(forces, start, feedback, 2e4)
    assert type(full) is type(reduced) and np.abs(full.positions[-1] - start.positions).min() > 0.1
    np.testing.assert_allclose(reduced.positions[-1], full.positions[-1], atol=0.01)
    np.testing.assert_allclose(reduced.phases[-1], full.phases[-1], atol=0.01)


def test_pulses_that_touch_end_the_run(forces):
    pull = Feedback(1.0, np.pi / 2, 2)
    with pytest.warns(ValidityWarning), pytest.warns(IncompleteWarning, match="touch"):
        runs = [simulate_eom(forces, Train([0, 5], [0, theta]), pull, 1e3) for theta in np.arange(6.0)]
    merged = [run for run in runs if run.status == "merged"]
    assert merged and all(run.Delta[-1] < forces.contact and run.xi[-1] < 1e3 for run in merged)


def test_reference_fixed_points(forces):
    left, stable, unstable, right = fixed_points(forces, RESONANT, 200)
    assert [p.kind for p in (left, stable, unstable, right)] == ["saddle", "stable focus", "unstable focus", "saddle"]
    np.testing.assert_allclose(stable.eigenvalues, [-1.4449e-4 + 1.1111e-4j, -1.4449e-4 - 1.1111e-4j], atol=1e-8)
    np.testing.assert_allclose([right.Delta, right.theta], [105.8015, 3.7531], atol=1e-4)
    np.testing.assert_allclose([left.Delta + right.Delta, left.theta + right.theta], [200, 2 * np.pi])


@pytest.mark.parametrize(
    ("tau_f", "before", "after"),
    [(73.5612, 2, 4), (73.7249, 4, 2), (85.1292, 2, 6), (88.1952, 8, 4), (98.8412, 8, 6), (98.8975, 6, 4)],
)
def test_fixed_points_are_counted_right_next_to_a_bifurcation(forces, tau_f, before, after):
    counts = [len(fixed_points(forces, Feedback(1e-4, np.pi / 4, tau_f + d))) for d in (-2e-4, 2e-4)]
    assert counts == [before, after]


@pytest.mark.parametrize("tails", [False, True])
@pytest.mark.parametrize("feedback", [Feedback(1e-4, 0.785, 87.5), Feedback(4e-4, 2.0, 96), Feedback(1e-4, 0, 303)])
def test_a_blind_search_finds_the_same_fixed_points(pulse, feedback, tails):
    forces, blind = compute_forces(pulse, tails=tails), set()
    for guess in [(Delta, theta) for Delta in np.arange(100.2, 118, 1.1) for theta in np.arange(0.3, 6.3, 0.9)]:
        root, _, solved, _ = fsolve(lambda y: 1e4 * pair_flow(forces, feedback, *y), guess, full_output=True)
        if solved == 1 and 10 < root[0] < 190 and np.abs(pair_flow(forces, feedback, *root)).max() < 1e-12:
            blind.add((round(abs(root[0] - 100), 4), round(np.cos(root[1]), 4)))
    found = fixed_points(forces, feedback)
    assert {(round(abs(p.Delta - 100), 4), round(np.cos(p.theta), 4)) for p in found} == blind
    assert len(found) == 2 * len(blind) - 2


def test_without_feedback_the_phase_is_neutral(forces):
    with pytest.warns(ValidityWarning, match="every theta is fixed"):
        points = fixed_points(forces, Feedback())
    assert [(p.Delta, p.kind, p.stable) for p in points] == [(100, "neutral", False)] * 2


def test_the_portrait_holds_the_flow_of_the_train(forces):
    portrait = compute_portrait(forces, RESONANT, points=21)
    dz1, dz2, dphi1, dphi2 = twin(forces, RESONANT, 200)(0, np.array([0, portrait.Delta[8], 0, portrait.theta[3]]))
    np.testing.assert_allclose([portrait.dDelta[3, 8], portrait.dtheta[3, 8]], [dz2 - dz1, dphi2 - dphi1], rtol=1e-5)
