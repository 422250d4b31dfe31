"""No result hangs on round-off: inputs change in their last bits, and starts move round the ring."""

from dataclasses import replace

import numpy as np
import pytest
from benchmarks.survey import random_laser, setting

import lib
from lib import Feedback, Laser, Train


def jittered(parameters, seed):
    """The same laser or feedback, but for a few units in the last place of each number."""
    random = np.random.default_rng(seed)
    return replace(
        parameters, **{k: v + random.integers(-4, 5) * np.spacing(v) * (v != 0) for k, v in vars(parameters).items()}
    )


@pytest.mark.parametrize("laser", [Laser(), random_laser(0), random_laser(9)], ids=["paper", "random 0", "random 9"])
@pytest.mark.parametrize("seed", range(3))
def test_a_free_pair_rests_opposite_and_keeps_its_phase(laser, seed):
    pulse, tau, shift = lib.find_pulse(jittered(laser, seed), tolerance=1e-6), 16 / laser.Gamma, 17.3 * seed
    steady = lib.steady_train(pulse, Train([shift, shift + 0.48 * tau], [seed, seed + 1], tau))
    assert steady.Delta == pytest.approx(tau / 2, abs=1e-4) and steady.theta == pytest.approx(1, abs=0.01)
    assert steady.eigenvalues[0] == 0 > steady.eigenvalues[1].real


def test_the_free_phases_of_many_pulses_are_all_neutral(pulse):
    steady = lib.steady_train(pulse, lib.random_train(6, 540, spread=0.01))
    assert steady.train.gaps == pytest.approx(90, abs=0.02) and np.sum(steady.eigenvalues == 0) == 5


def test_a_guess_may_lie_many_widths_off(pulse):
    assert lib.steady_train(pulse, Train([0, 55], tau=250), tolerance=1e-4).Delta == pytest.approx(125, abs=1e-3)


@pytest.mark.parametrize("shift", [0, 17.3, 50])
def test_a_train_with_free_phases_is_never_followed(pulse, shift):
    steady = lib.steady_train(pulse, Train([shift, shift + 99], [0, 1]), tolerance=1e-4)
    with pytest.raises(ValueError, match="phases are free"):
        lib.follow_train(steady, "tau_f", (0, 1), tolerance=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_a_weakly_coupled_branch_leaves_its_pitchfork(seed):
    forces = lib.compute_forces(lib.find_pulse(jittered(random_laser(19), seed), tolerance=1e-7))
    tau, feedback = setting(forces, 19)
    diagram = lib.bifurcation_diagram(forces, feedback, "tau_f", (41.1, 41.4), tau)
    assert [point.kind for point in diagram.bifurcations] == ["pitchfork"] * 2
    assert [branch.ends for branch in diagram.branches].count(("pitchfork", "pitchfork")) == 2 and diagram.complete


@pytest.mark.parametrize("seed", range(8))
def test_fixed_points_are_counted_once_between_two_pitchforks_that_almost_coincide(seed):
    forces = lib.compute_forces(lib.find_pulse(jittered(random_laser(33), seed), tolerance=1e-7))
    tau, feedback = setting(forces, 33)
    first, second = lib.bifurcation_diagram(forces, feedback, "tau_f", (76.3, 76.6), tau).bifurcations
    points = lib.fixed_points(forces, replace(feedback, tau_f=(first.parameter + second.parameter) / 2), tau)
    assert sorted(point.theta for point in points) == pytest.approx(np.arange(4) * np.pi / 2, abs=1e-2)


@pytest.mark.parametrize("seed", range(8))
def test_newtons_method_for_the_eom_ends_despite_large_phases_and_a_fast_common_drift(forces, seed):
    shift, turn = np.random.default_rng(seed).uniform(0, [1e4, 1e7])
    bound = lib.steady_state(forces, Train([shift, shift + 113.2], [turn, turn + 4.2]), Feedback(1e-4, np.pi / 4, 85.5))
    assert bound.train.gaps.max() == pytest.approx(113.2845, abs=1e-4)
    own_echo = jittered(Feedback(1e-4, 1, 498.5), seed)
    drifting = lib.steady_state(forces, Train([shift, shift + 240], tau=500), own_echo)
    assert drifting.train.gaps == pytest.approx(250, abs=1e-4)
