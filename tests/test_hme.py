import tracemalloc

import numpy as np
import pytest
from numpy.fft import fft, ifft
from scipy.integrate import solve_ivp

from lib import Feedback, IncompleteWarning, Laser, Train, evolve_field, find_pulse, simulate_hme
from lib.fourier import wavenumbers
from lib.hme.tracking import Tracker
from lib.model.carriers import carriers
from lib.model.exponential import Exponential
from lib.model.stepping import GridEquation

RESONANT, START = Feedback(1e-4, np.pi / 4, 100), Train([50, 142], [0, 1], 200)


def test_the_standard_run(pulse):
    """The values of two separate programs, one of them built on Dedalus."""
    run = simulate_hme(pulse, START, RESONANT, 1e5)
    assert run.complete and run.positions.shape == run.phases.shape == (501, 2) and run.xi[-1] == 1e5
    assert (run.Delta[-1], run.theta[-1]) == pytest.approx((95.1320, 1.7941), abs=1e-3)


def test_repulsion_without_feedback(pulse):
    run = simulate_hme(pulse, Train([50, 130]), round_trips=2e4, samples=2)  # theta passes pi between the samples
    assert (run.Delta[-1], run.theta[-1]) == pytest.approx((82.6089, 4.4736), abs=1e-3)


@pytest.mark.parametrize(("pump", "tau", "rate"), [(1.3, 25, 8e-6), (1.4, 20, -5e-5)])
def test_tails_lock_the_phases_in_a_short_ring(pump, tau, rate):
    cell = find_pulse(Laser(pump=pump), tau / 2)
    run = simulate_hme(cell, Train([0, tau / 2], [0, 1], tau), round_trips=2000, samples=3)
    assert np.diff(run.theta)[-1] / 1000 == pytest.approx(rate, rel=0.15)


def test_the_compiled_steps_converge_at_fourth_order_to_scipys_solution(pulse):
    laser, tau, n, feedback = pulse.laser, 40.0, 192, Feedback(3e-3, 1.0, 7.77)
    k, E = wavenumbers(n, tau), 1.1 * pulse.field(Train([20], tau=tau), n)

    def rates(_, E):
        filtered, echo = ifft(-(k**2) * fft(E)) / (2 * laser.gamma**2), ifft(np.exp(-7.77j * k) * fft(E))
        return filtered + laser.net_gain(*carriers(laser, E, tau)) * E + 3e-3 * np.exp(1j) * echo

    exact, errors = solve_ivp(rates, (0, 16), E, "DOP853", rtol=1e-12, atol=1e-13).y[:, -1], []
    for step in 0.5, 0.25:
        stepper = Exponential(GridEquation(laser, feedback, n, tau), E, (0.0, 0.0), step, 0.02 - 0.25j)
        stepper.advance(16)
        errors.append(np.abs(stepper.field - exact).max())
    assert errors[1] < 1e-7 and np.log2(errors[0] / errors[1]) == pytest.approx(4, abs=0.3)


def test_appendix_b_converges_to_the_default_method(pulse):
    start, feedback = Train([20, 65], [0, 1], 100), Feedback(3e-4, 1.0, 47.123)
    exact = simulate_hme(pulse, start, feedback, 300, samples=2).Delta[-1]
    errors = [
        simulate_hme(pulse, start, feedback, 300, samples=2, method="split-step", points=n, step=h).Delta[-1] - exact
        for n, h in ((512, 2), (1024, 0.5))
    ]
    assert abs(errors[1]) < 0.02 and errors[0] / errors[1] == pytest.approx(4, rel=0.25)


@pytest.mark.parametrize("method", ["exponential", "split-step"])
def test_a_lone_pulse_rests_in_its_frame(pulse, method):
    run = simulate_hme(pulse, Train([33.33], [2.0]), round_trips=2000, samples=5, method=method)
    assert (run.positions[-1, 0], run.phases[-1, 0]) == pytest.approx((33.33, 2.0), abs=0.02)
    assert np.abs(np.diff([run.positions[-2:, 0], run.phases[-2:, 0]])).max() / 500 < 1e-7


def test_the_seam_and_the_order_of_the_pulses_do_not_matter(pulse):
    plain = simulate_hme(pulse, Train([50, 115], [0, 1]), RESONANT, 1e4)
    moved = simulate_hme(pulse, Train([199.1, -265.9], [1 + 9, 9]), RESONANT, 1e4)
    assert moved.positions[-1, 0] > 200
    np.testing.assert_allclose(moved.positions[:, ::-1] - plain.positions, [[-315.9, 84.1]] * 501, atol=1e-4)
    np.testing.assert_allclose(moved.phases[:, ::-1] - plain.phases, 9, atol=1e-4)


def test_a_long_ring_holds_a_train_and_its_snapshots(pulse):
    run = simulate_hme(pulse, Train.equidistant(20, 2000, 0.3), round_trips=600, snapshots=4)
    assert run.snapshots.xi == pytest.approx([0, 200, 400, 600])
    assert np.ptp(run.final.gaps) < 1e-5
    energy = np.mean(np.abs(run.snapshots.E[-1]) ** 2) * 2000
    assert energy == pytest.approx(20 * pulse.energy, rel=2e-3)


def test_memory_does_not_grow_with_the_steps(pulse):
    peaks = []
    for round_trips in 100, 2e3, 2e4:  # the first run compiles
        tracemalloc.start()
        simulate_hme(pulse, START, RESONANT, round_trips, samples=11, method="exponential", step=10)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


@pytest.mark.parametrize(
    ("start", "feedback", "keywords", "status", "words"),
    [
        (Train([50, 58]), Feedback(), {}, "died", "Pulse 2 died"),
        (Train([50]), Feedback(1e-2, 0, 70), {}, "born", "born near z = 120"),
        (START, RESONANT, {"points": 256}, "unresolved", "more points"),
        (START, RESONANT, {"step": 200, "samples": 11, "method": "exponential"}, "unresolved", "shorter step"),
    ],
)
def test_a_run_that_cannot_go_on_says_so_and_keeps_its_past(pulse, start, feedback, keywords, status, words):
    with pytest.warns(IncompleteWarning, match=words):
        run = simulate_hme(pulse, start, feedback, 2e4, snapshots=11, **keywords)
    assert run.status == status and not run.complete and run.xi[-1] < 2e4
    assert len(run.positions) == len(run.xi) and np.isfinite(run.positions).all()
    assert run.snapshots.xi[-1] == run.xi[-1]


def test_the_tracker_sees_two_pulses_merge(pulse):
    tracker, E = Tracker(Train([48, 52]), pulse, 1e-3), pulse.field(Train([50]), 1024)
    assert tracker.update(E)[0] == "merged"


@pytest.mark.parametrize(("height", "survives"), [(0.4, True), (0.02, False)])
def test_a_bright_flash_becomes_the_pulse(pulse, height, survives):
    E = height / np.cosh(np.linspace(-100, 100, 400, endpoint=False) / 2)
    last = evolve_field(pulse, E, 200, round_trips=1500, snapshots=2).E[-1]
    assert np.mean(np.abs(last) ** 2) * 200 == pytest.approx(pulse.energy * survives, abs=1e-5)
