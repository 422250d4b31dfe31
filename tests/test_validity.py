"""Steady trains of the HME, their branches, the pulse branch, and the measured error of the EOM."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

import lib
from lib import (
    ConvergenceError,
    Feedback,
    Laser,
    NoPulseError,
    Train,
    ValidityWarning,
    check_validity,
    compute_forces,
    find_pulse,
    fixed_points,
    follow_train,
    hme_diagram,
    pulse_branch,
    simulate_eom,
    simulate_hme,
    steady_train,
    validity_map,
)
from lib.bifurcations import bifurcation_diagram
from lib.eom.limits import closest_distance, strongest_feedback
from lib.pulse.branch import instability

BOUND, FEEDBACK = Train([0, 113.28], [0, 4.22], 200), Feedback(1e-4, np.pi / 4, 85.5)


@pytest.fixture(scope="module")
def bound(pulse):
    return steady_train(pulse, BOUND, FEEDBACK)


@pytest.fixture(scope="module")
def other():
    return compute_forces(find_pulse(Laser(gamma=10, Gamma=0.2, alpha_g=0.5, alpha_q=0, pump=0.97)))


def test_newton_finds_the_train_on_which_a_run_settles(pulse, bound):
    run = simulate_hme(pulse, BOUND, FEEDBACK, 1e6, tolerance=1e-5, samples=3)
    assert bound.stable and bound.Delta == pytest.approx(113.323, abs=1e-3)
    assert (bound.Delta, bound.theta) == pytest.approx((run.Delta[-1], run.theta[-1]), abs=1e-6)
    assert np.diff(run.positions[1:, 0]) / 5e5 == pytest.approx(bound.drift - pulse.drift, abs=3e-8)


def test_a_faint_oscillation_grows_in_a_run_as_the_eigenvalues_say(pulse):
    feedback = replace(FEEDBACK, tau_f=100)
    rate = steady_train(pulse, Train([50, 150], [0, np.pi]), feedback).eigenvalues[0]
    run = simulate_hme(pulse, Train([50, 150 + 1e-6], [0, np.pi]), feedback, 5e4, samples=11, tolerance=1e-5)
    x = np.column_stack([run.Delta - 100, run.theta - np.pi])[2:]
    factors = np.linalg.eigvals(np.linalg.lstsq(x[:-1], x[1:])[0])
    assert rate.real > 0 and np.sort_complex(np.log(factors) / 5e3)[-1] == pytest.approx(rate, rel=2e-4)


def test_one_pulse_in_a_short_ring_is_the_pulse_of_the_finite_differences(pulse):
    cell, steady = find_pulse(pulse.laser, 50), steady_train(pulse, Train([7], tau=50), tolerance=1e-7)
    assert (steady.drift, steady.frequency) == pytest.approx((cell.drift, cell.frequency), abs=1e-8)
    assert steady.eigenvalues.size == 0 and steady.stable


def test_the_fast_rate_sees_an_instability_that_the_slow_modes_miss():
    unstable = find_pulse(Laser(pump=1.25), 40, allow_unstable=True)
    steady = steady_train(unstable, Train([20], tau=40))
    assert not steady.stable and steady.fast_rate == pytest.approx(unstable.eigenvalues[0].real, rel=1e-2)


def test_a_free_phase_is_neutral(pulse, forces):
    steady = steady_train(pulse, Train([50, 145], [0, 1]))
    assert steady.Delta == pytest.approx(100, abs=1e-5) and steady.eigenvalues[0] == 0
    assert steady.eigenvalues[1] == pytest.approx(-2 * pulse.laser.Gamma * forces.B_t(-100), rel=3e-3)


def test_the_eom_miss_a_steady_train_at_first_order(pulse, forces):
    errors = []
    for eta in 5e-5, 1e-4:  # the ring shrinks so that the gain's force doubles too
        tau = 200 - 2 * np.log(eta / 1e-4) / pulse.laser.Gamma
        feedback = Feedback(eta, np.pi / 4, tau / 2 - 14.5)
        point = max((p for p in fixed_points(forces, feedback, tau) if p.stable), key=lambda p: p.Delta)
        errors.append(steady_train(pulse, Train([0, point.Delta], [0, point.theta], tau), feedback).Delta - point.Delta)
    assert errors[1] / errors[0] == pytest.approx(2, rel=0.15)


def test_a_branch_turns_at_the_fold_beyond_which_no_train_is_left(pulse, bound):
    diagram = follow_train(bound, "tau_f", (84, 85.6), tolerance=1e-4)
    (fold,), (branch,) = diagram.bifurcations, diagram.branches
    assert fold.kind == "fold" and fold.parameter == branch.parameter.min() and diagram.complete
    assert set(branch.stable[[0, -1]]) == {True, False} and "85.04" in str(diagram)
    assert steady_train(pulse, fold.train, replace(FEEDBACK, tau_f=fold.parameter + 0.01)).Delta > 113
    run = simulate_hme(pulse, fold.train, replace(FEEDBACK, tau_f=fold.parameter - 0.02), 1e6, tolerance=1e-3)
    assert run.Delta[-1] < 110


def test_the_diagram_of_the_hme_has_the_bifurcations_of_the_eom_slightly_moved(pulse, forces):
    reduced = bifurcation_diagram(forces, FEEDBACK, "tau_f", (85.5, 87.5))
    full = hme_diagram(reduced, tolerance=1e-4)
    assert [b.kind for b in full.bifurcations] == [b.kind for b in reduced.bifurcations] == ["hopf", "pitchfork"]
    hopf, pitchfork = map(full.counterpart, reduced.bifurcations)
    assert (hopf.parameter, pitchfork.parameter) == pytest.approx((86.0589, 87.3416), abs=0.1)
    assert len(full.branches) == 5 and full.complete  # two of them meet no pitchfork in this interval
    sides = (steady_train(pulse, hopf.train, replace(FEEDBACK, tau_f=hopf.parameter + d)) for d in (-0.005, 0.005))
    assert [side.stable for side in sides] == [False, True]


def test_a_side_branch_passes_its_pitchfork_once(pulse):
    side = steady_train(pulse, Train([0, 100.9], [0, 5.95]), replace(FEEDBACK, tau_f=98.6), tolerance=1e-4)
    (found,) = follow_train(side, "tau_f", (98.5, 99), tolerance=1e-4).bifurcations
    assert found.kind == "pitchfork" and found.parameter == pytest.approx(98.8975, abs=0.01)


def test_three_pulses_follow_the_hopf_point_of_the_eom(pulse):
    steady = steady_train(pulse, Train.equidistant(3, 300), replace(FEEDBACK, tau_f=99), tolerance=1e-4)
    (hopf,) = follow_train(steady, "tau_f", (98.7, 99.1), tolerance=1e-4).bifurcations
    assert hopf.kind == "hopf" and hopf.eigenvalues.size == 4 and abs(hopf.eigenvalues[0].real) < 1e-9


def test_bad_requests_for_steady_trains(pulse, bound):
    with pytest.raises(ConvergenceError, match="do not keep their shapes|No steady train"):
        steady_train(pulse, Train([50, 58]))
    with pytest.raises(ValueError, match="overlap"):
        steady_train(pulse, Train([50, 52]))
    with pytest.raises(ValueError, match="contain the train's own"):
        follow_train(bound, "tau_f", (90, 95))
    with pytest.raises(ValueError, match="Did you mean 'Omega'"):
        follow_train(bound, "omega", (0, 1))
    with pytest.raises(TypeError, match="SteadyTrain"):
        follow_train(BOUND, "tau_f", (80, 90))


def test_the_pulse_branch(pulse):
    branch = pulse_branch(Laser(pump=0.5))
    fold, threshold = branch.bifurcations
    assert (fold.kind, threshold.kind) == ("fold", "threshold") and branch.ends == ("faint", "highest pump")
    assert fold.pump == pytest.approx(0.9405, abs=1e-4) and fold.energy == pytest.approx(0.279, abs=1e-3)
    assert branch.windows == ((fold.pump, pytest.approx(1, abs=1e-5)),)
    assert not branch.stable[branch.energy < fold.energy].any()
    i = np.flatnonzero(branch.stable)[3]
    assert find_pulse(Laser(pump=branch.pump[i])).energy == pytest.approx(branch.energy[i], rel=1e-5)
    with pytest.raises(NoPulseError, match="below the fold"):
        find_pulse(Laser(pump=fold.pump - 1e-4))


def test_the_error_of_the_eom_is_of_first_order_in_each_force(forces):
    assert validity_map(forces, [2e-5, 8e-5], 150).order == pytest.approx(1, abs=0.05)
    assert validity_map(forces, 0, [60, 90]).order == pytest.approx(1, abs=0.05)


def test_the_check_measures_a_planted_error(forces):
    pair = Train([50, 146])
    assert check_validity(forces, pair).error < 2e-3
    wrong = replace(forces, C_t=1.1 * forces.C_t, C_p=1.1 * forces.C_p, values=1.1 * forces.values)
    found = check_validity(wrong, pair)
    assert (found.error, found.motion_error) == pytest.approx((0.1 / 1.1, 0.1 / 1.1), abs=5e-3)
    assert found.position_error > 0.01 and "off by 9." in str(found)


def test_the_check_says_when_there_is_nothing_to_compare(forces):
    lost = check_validity(forces, Train([50, 58]))
    assert lost.error == np.inf and lost.reduced is None and "died" in str(lost)
    assert "too weak" in str(check_validity(forces, Train([50], tau=500)))


@pytest.mark.parametrize("name", ["forces", "other"])
def test_the_eom_warn_where_their_error_is_of_the_order_of_ten_percent(name, request):
    forces = request.getfixturevalue(name)
    eta, near = strongest_feedback(forces), closest_distance(forces.pulse)
    far = near + 6 / forces.pulse.laser.Gamma
    assert 0.04 < validity_map(forces, eta, far).error[0, 0] < 0.25
    assert 0.04 < validity_map(forces, 0, near).error[0, 0] < 0.25
    with pytest.warns(ValidityWarning, match="not faint"):
        simulate_eom(forces, Train.equidistant(2, 2 * far), Feedback(1.01 * eta, 0, far), 10)
    with pytest.warns(ValidityWarning, match="closer than"):
        simulate_eom(forces, Train([0, 0.99 * near], tau=2 * far), round_trips=10)


def test_the_other_warnings_and_none_for_the_paper(forces):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        simulate_eom(forces, Train([0, 60]), Feedback(5e-4, np.pi / 4, 100), 10)
    with pytest.warns(ValidityWarning, match="background's damping"):
        simulate_eom(forces, Train([0, 100]), Feedback(2e-3, 0, 100), 10)
    unstable = replace(forces, pulse=replace(forces.pulse, eigenvalues=np.array([1e-3 + 0j])))
    with pytest.warns(ValidityWarning, match="unstable"):
        simulate_eom(unstable, Train([0, 100]), round_trips=10)


CLOSE = Feedback(1e-4, np.pi / 4, 30)


@pytest.mark.parametrize(
    "call",
    [
        lambda forces: fixed_points(forces, CLOSE, 60),
        lambda forces: lib.compute_portrait(forces, CLOSE, 60),
        lambda forces: bifurcation_diagram(forces, CLOSE, "Omega", (0, 1), 60),
        lambda forces: lib.two_parameter_diagram(forces, CLOSE, (29, 31), (0, 3), 60, grid=(5, 5)),
        lambda forces: lib.steady_state(forces, Train([0, 29], tau=60)),
        lambda forces: lib.steady_states(forces, CLOSE, 2, 60, starts=3),
        lambda forces: lib.splay_states(forces, CLOSE, 3, 90),
        lambda forces: lib.equidistant_eigenvalues(forces, 3, 90),
        lambda forces: lib.kuramoto_limit(forces, Feedback(1e-8, 0, 30), 3, 90),
    ],
)
def test_every_state_of_close_pulses_comes_with_a_warning(forces, call):
    with pytest.warns(ValidityWarning, match="closer than 39"):
        call(forces)


def test_a_close_guess_at_a_distant_state_gives_none(forces):
    assert lib.steady_state(forces, Train([0, 30])).train.gaps == pytest.approx(100)


@pytest.mark.slow
def test_a_hopf_point_of_the_pulse_is_one_at_which_it_starts_to_oscillate():
    laser = Laser(gamma=3, alpha_g=2.5, alpha_q=0, Gamma=0.2, s=40)
    fold, hopf = pulse_branch(laser, highest=0.87, tolerance=1e-4).bifurcations
    assert (fold.kind, hopf.kind) == ("fold", "hopf")
    for offset, grows in (-0.003, False), (0.003, True):
        near = find_pulse(replace(laser, pump=hopf.pump + offset), allow_unstable=True)
        fields = lib.evolve_field(near, 1.001 * near.E, near.tau, round_trips=3000, snapshots=301).E
        energy = np.sum(np.abs(fields) ** 2, axis=1)
        assert (np.ptp(energy[-50:]) > np.ptp(energy[50:100])) == grows
        assert np.count_nonzero(np.diff(np.sign(np.diff(energy[50:])))) > 20


@pytest.mark.slow
def test_a_real_eigenvalue_is_no_hopf_point():
    assert instability(find_pulse(Laser(pump=0.9405))) == "branch point"  # the slow mode of the fold
    assert instability(find_pulse(Laser(alpha_g=0, alpha_q=0, pump=0.99999))) == "threshold"
