"""The implicit method, its linear algebra, and the rule that chooses it."""

import signal
from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from lib import Feedback, IncompleteWarning, Laser, Train, continue_run, find_pulse, simulate_hme
from lib.hme import implicit, krylov
from lib.hme.krylov import Jacobian
from lib.hme.switching import Integrator
from lib.model import steady
from lib.model.carriers import carriers
from lib.model.position import locate
from lib.model.stepping import GridEquation

START, RESONANT = Train([50, 142], [0, 1], 200), Feedback(1e-4, np.pi / 4, 100)


@pytest.fixture
def integrators(monkeypatch):
    """Every Integrator that the test makes."""
    made, start = [], Integrator.__init__
    monkeypatch.setattr(
        Integrator, "__init__", lambda self, *arguments: (made.append(self), start(self, *arguments))[1]
    )
    return made


@pytest.fixture(scope="module")
def explicit(pulse):
    return simulate_hme(pulse, START, RESONANT, 3e4, samples=31, method="exponential", step=2.5, points=768)


def distance(run, other):
    return max(np.abs(run.positions - other.positions).max(), np.abs(run.phases - other.phases).max())


def test_the_product_with_the_jacobian_matches_finite_differences_of_twelfth_order(pulse):
    laser, frame, E = pulse.laser, np.array([pulse.drift, pulse.frequency]), pulse.field(Train([30], tau=60), 960)
    x = np.roll(E, 9) * np.exp(1j * np.linspace(0, 6 * np.pi, E.size, endpoint=False))

    def rate(E):
        return steady.unpack(steady.residual(laser, steady.pack(E, *carriers(laser, E, 60)), 60, *frame))[0]

    expected = (rate(E + 1e-4 * x) - rate(E - 1e-4 * x)) / 2e-4
    assert np.abs(Jacobian(GridEquation(laser, Feedback(), E.size, 60), E, frame)(x) - expected).max() < 1e-8


@pytest.mark.parametrize("pulses", [1, 2, 8])
def test_gmres_solves_a_bordered_system_in_few_iterations_however_long_the_train(pulse, pulses):
    train, rng = Train.equidistant(pulses, 100 * pulses, 1.0), np.random.default_rng(0)
    E, equation = pulse.field(train, 384 * pulses), GridEquation(pulse.laser, RESONANT, 384 * pulses, train.tau)
    jacobian = Jacobian(equation, E, np.array([pulse.drift, pulse.frequency]), 1e-3)
    right, columns, rows = E * rng.normal(size=E.size), 1j * E[None], np.roll(E, 2)[None]
    x, c = jacobian.solve(right, 1e-7, (columns, rows, np.array([3.0])))
    assert np.linalg.norm(jacobian(x) + c @ columns - right) < 2e-7
    assert np.vdot(rows[0], x).real == pytest.approx(3, abs=1e-3)
    assert equation.work < 30


def test_gmres_says_when_it_fails(pulse, monkeypatch):
    monkeypatch.setattr(krylov, "_ITERATIONS", 2)
    E = pulse.field(START, 768)
    with pytest.raises(np.linalg.LinAlgError):
        Jacobian(GridEquation(pulse.laser, RESONANT, 768, 200), E, np.zeros(2), 1e-3).solve(E, 1e-10)


@pytest.mark.parametrize("method", ["auto", "exponential", "implicit"])
def test_all_methods_agree_on_the_standard_run(pulse, method):
    run = simulate_hme(pulse, START, RESONANT, 1e5, method=method)
    assert (run.Delta[-1], run.theta[-1]) == pytest.approx((95.1320, 1.7941), abs=5e-4)


def test_the_error_follows_the_tolerance(pulse, explicit):
    runs = (
        simulate_hme(pulse, START, RESONANT, 3e4, samples=31, method="implicit", tolerance=tolerance, points=768)
        for tolerance in (1e-2, 1e-3, 1e-4)
    )
    errors = np.array([distance(run, explicit) for run in runs])
    assert (errors < [1e-2, 1e-3, 1e-4]).all() and (errors[1:] < errors[:-1] / 3).all()


def test_auto_is_cheaper_and_no_less_accurate_and_repeats_exactly(pulse, explicit, integrators):
    fixed, auto, again = (
        simulate_hme(pulse, START, RESONANT, 3e4, samples=31, method=method)
        for method in ("exponential", "auto", "auto")
    )
    assert distance(auto, explicit) < distance(fixed, explicit)
    assert integrators[1].work < integrators[0].work / 3
    assert distance(auto, again) == 0 and np.array_equal(auto.field, again.field)


@pytest.mark.parametrize(
    ("start", "feedback", "round_trips"),
    [
        (START, RESONANT, 2e3),
        (Train([50, 80]), Feedback(), 2e4),
        (Train(100 * np.arange(6) + 3 * np.sin(2 * np.arange(6)), np.arange(6) ** 2, 600), Feedback(5e-4, 1, 98), 1e4),
    ],
)
def test_auto_never_costs_much_more_where_long_steps_do_not_pay(pulse, integrators, start, feedback, round_trips):
    fixed, auto = (simulate_hme(pulse, start, feedback, round_trips, method=m) for m in ("exponential", "auto"))
    assert integrators[1].work < 1.15 * integrators[0].work and distance(auto, fixed) < 3e-4


def test_auto_stays_explicit_where_long_steps_could_hide_an_instability(pulse):
    cell, pair = find_pulse(Laser(pump=1.3), 12.5), Train([5, 17.5], [0, 1], 25)
    assert simulate_hme(pulse, START, RESONANT, 10).settings.method == "auto"
    assert simulate_hme(pulse, START, RESONANT, 10, step=5).settings.method == "exponential"
    assert simulate_hme(pulse, START, replace(RESONANT, eta=2e-3), 10).settings.method == "exponential"
    auto, forced = (simulate_hme(cell, pair, round_trips=5e4, method=method) for method in ("auto", "implicit"))
    assert auto.settings.method == "exponential" and distance(auto, forced) < 2e-4


def test_the_limit_cycle(pulse, integrators):
    run = simulate_hme(pulse, Train([50, 152.5], [0, np.pi]), Feedback(1e-4, np.pi / 4, 84), 4e6)
    Delta = CubicSpline(run.xi, run.Delta)
    turning = Delta.derivative().roots(extrapolate=False)
    peaks = turning[Delta(turning) > 102]
    assert peaks[-1] - peaks[-2] == pytest.approx(9.70e5, rel=2e-3)
    assert Delta(peaks[-1]) == pytest.approx(102.569, abs=2e-3)
    assert integrators[0].work < 4e6 / run.settings.step / 20


def test_a_steady_train_costs_next_to_nothing_and_keeps_count_of_its_turns(pulse, integrators):
    start = Train([50, 150], [0, 0])
    short = simulate_hme(pulse, start, RESONANT, 1e4, samples=3, method="exponential", step=3)
    long = simulate_hme(pulse, start, RESONANT, 1e10, samples=3, snapshots=3)
    for name in "positions", "phases":
        assert np.diff(getattr(long, name)[:, 0])[1] / 1e6 == pytest.approx(
            np.diff(getattr(short, name)[:, 0])[1], 1e-4
        )
    assert integrators[1].work < 3000
    z, phi, _ = locate(long.snapshots.E[-1], 200, long.positions[-1] % 200, np.full(2, 12.0))
    assert z == pytest.approx(long.positions[-1] % 200, abs=1e-4)
    assert np.exp(1j * phi) == pytest.approx(np.exp(1j * long.phases[-1]), abs=1e-4)


def test_ctrl_c_ends_a_run_within_one_implicit_step_and_it_can_go_on(pulse, explicit, monkeypatch):
    attempts, attempt = [], implicit.Implicit.attempt

    def interrupting(self):
        attempts.append(attempt(self))
        if np.count_nonzero(attempts) == 15 and attempts[-1]:
            signal.raise_signal(signal.SIGINT)
        return attempts[-1]

    monkeypatch.setattr(implicit.Implicit, "attempt", interrupting)
    with pytest.warns(IncompleteWarning, match="interrupted"):
        part = simulate_hme(pulse, START, RESONANT, 3e4, samples=31)
    assert np.count_nonzero(attempts) == 15 and 0 < part.xi[-1] < 3e4
    whole = continue_run(part)
    kept = np.isin(whole.xi, explicit.xi)
    assert whole.complete and np.abs(whole.positions[kept] - explicit.positions).max() < 1e-4


def test_the_implicit_method_reports_a_birth(pulse, integrators):
    runs = []
    for method in "exponential", "implicit":
        with pytest.warns(IncompleteWarning, match="born"):
            runs.append(simulate_hme(pulse, Train([50]), Feedback(7e-3, 0, 70), 1e3, method=method))
    assert integrators[1]._implicit and runs[1].xi[-1] == pytest.approx(runs[0].xi[-1], abs=10)


def test_failing_steps_hand_back_to_the_explicit_method_or_end_the_run(pulse, explicit, monkeypatch):
    monkeypatch.setattr(implicit.Implicit, "_correction", lambda *_: None)
    assert distance(simulate_hme(pulse, START, RESONANT, 3e4, samples=31), explicit) < 3e-4
    with pytest.warns(IncompleteWarning, match="shrank to nothing"):
        run = simulate_hme(pulse, START, RESONANT, 3e4, method="implicit")
    assert run.status == "unresolved" and run.xi[-1] > 0
