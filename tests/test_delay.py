"""The delay model: its runs, its steady pulse, and its verdicts. The reference values are another program's."""

import os
import re
import signal
import threading
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline

import lib
from lib import Feedback, Laser, NoPulseError, diffusion_matrix, find_delay_pulse, find_pulse, simulate_delay
from lib.delay.stepper import _path
from lib.timing.locking import echo_kernel


def facts(pulse):
    (D_tt, _), (_, D_pp) = diffusion_matrix(pulse)
    return [pulse.period - pulse.tau, pulse.energy, pulse.fwhm, D_tt, D_pp, echo_kernel(pulse)(0)[0].real]


def test_the_pulse_of_the_diode(diode):
    assert facts(diode) == pytest.approx([0.02630, 0.26381, 0.07697, 0.00971, 1.757, -0.01579], rel=1e-3)
    assert diode.turn == pytest.approx(0, abs=1e-9)
    assert echo_kernel(diode)(0)[1] == pytest.approx(-1j, abs=1e-6)


def test_the_pulse_of_the_papers_laser_and_its_approach_to_the_hme():
    pulse = find_delay_pulse(Laser(), 120)
    assert [*facts(pulse), pulse.turn] == pytest.approx([0.1804, 0.372, 1.59, 27.7, 13.7, -1.385, -0.275], rel=3e-3)
    assert find_delay_pulse(Laser(5 * 10**0.5, 0.01056, q0=0.0268), 120).energy == pytest.approx(0.494, rel=2e-3)


@pytest.mark.slow
def test_the_kerr_effect_is_that_of_the_hme_when_the_losses_are_small():
    laser = Laser(5 * 20**0.5, 0.1056 / 20, q0=0.268 / 20, kerr=0.1 / 20)
    delayed, haus = find_delay_pulse(laser, 60), find_pulse(laser, 60)
    assert [delayed.energy, delayed.turn] == pytest.approx([haus.energy, haus.turn], rel=0.03)
    assert haus.energy < 0.85 * find_pulse(replace(laser, kerr=0), 60).energy
    assert (haus.period, haus.turn) == (60 + haus.drift, -haus.frequency)


@pytest.mark.parametrize(("pump", "period"), [(8, 10.6), (12, 7.6), (13, 7.1)])
def test_the_diode_q_switches_where_the_hme_is_stable(diode, pump, period):
    laser = replace(diode.laser, pump=pump)
    with pytest.raises(NoPulseError, match="Q-switched") as refusal:
        find_delay_pulse(laser, diode.tau)
    assert float(re.search(r"every (\S+) round", str(refusal.value))[1]) == pytest.approx(period, rel=0.01)
    assert refusal.value.verdict == "Q-switched" and refusal.value.run.complete
    assert find_pulse(laser, diode.tau, tolerance=1e-4).stable


@pytest.mark.parametrize(
    ("laser", "tau", "verdict", "words"),
    [
        (Laser(35.5, 1.1513, 2, 1, 19.04, 1 / 75, 4, 25), 1.875, "irregular", "several peaks"),
        (Laser(pump=0.95), 120, "dark", "stays dark"),
        (Laser(5, 0.3, 0, 0, 3, 0.5, 0.2, 0.5), 5, "continuous", "continuously"),
        (Laser(28.43, 0.72, 0, 0, 0.965, 1.49, 1.434, 24.4), 2.465, "continuous", "once it is lit"),
        (Laser(alpha_g=0, alpha_q=0, pump=1.3), 40, "several pulses", r"holds \d pulses"),
    ],
)
def test_a_refusal_says_what_the_laser_does(laser, tau, verdict, words):
    with pytest.raises(NoPulseError, match=words) as refusal:
        find_delay_pulse(laser, tau)
    assert refusal.value.verdict == verdict


def test_a_stable_pulse_that_noise_upsets_is_refused():
    laser = Laser(26.57, 0.1559, 2.694, 1.961, 3.982, 0.007316, 0.3597, 24.86)
    with pytest.raises(NoPulseError, match="has a stable pulse, but the gain"):
        find_delay_pulse(laser, 24.39, noise=1e-10, tolerance=1e-3)


def test_near_the_onset_the_eigenvalue_is_the_decay_of_a_run(diode):
    pulse = find_delay_pulse(replace(diode.laser, pump=14), diode.tau)
    swing = simulate_delay(replace(pulse.laser, pump=14.01), pulse.tau, round_trips=400, start=pulse).energies
    swing = swing[50:180] - swing[-1]
    factor = np.roots([1, *np.linalg.lstsq(np.column_stack([swing[1:-1], swing[:-2]]), -swing[2:])[0]])[0]
    assert np.log(abs(factor)) == pytest.approx(pulse.eigenvalues[0].real, rel=0.06)
    assert abs(np.angle(factor)) == pytest.approx(abs(pulse.eigenvalues[0].imag), rel=0.01)


def test_the_steps_are_of_fourth_order_and_reach_newtons_pulse():
    pulse = find_delay_pulse(Laser(8, 0.3, 1, 0.5, 1.2, 0.2, 0.8, 8), 6, tolerance=1e-9)
    runs = [simulate_delay(pulse.laser, 6, round_trips=600, start=pulse, points=n) for n in (300, 600, 1200)]
    errors = [abs(run.energies[-1] / pulse.energy - 1) for run in runs]
    assert -np.diff(np.log2(errors)) == pytest.approx(4, abs=0.3)
    assert np.diff(runs[-1].times[-2:]) == pytest.approx(pulse.period, abs=1e-7)
    assert np.diff(runs[-1].phases[-2:]) == pytest.approx(pulse.turn, abs=1e-7)


def test_echoes_off_the_grid_follow_an_adaptive_solver():
    pulse = find_delay_pulse(p := Laser(8, 0.3, 1, 0.5, 1.2, 0.2, 0.8, 8, kerr=0.05), tau := 6, tolerance=1e-8)
    echoes, T = [Feedback(0.2, 1, 0.1234), Feedback(0.1, -2, 2 * pulse.period - 0.3)], pulse.period

    def transmitted(A, G, Q):
        return A * np.exp((1 - 1j * p.alpha_g) * G / 2 - (1 - 1j * p.alpha_q) * Q / 2 - p.k + 1j * p.kerr * abs(A) ** 2)

    def rates(t, y):
        A, G, Q = y
        S = past(t - tau) + sum(e.eta * np.exp(1j * e.Omega) * past(t - tau - e.tau_f) for e in echoes)
        gain = p.Gamma * (p.g0 - G) - np.exp(-Q) * np.expm1(G) * abs(A) ** 2
        return p.gamma * (S - A), gain, p.q0 - Q + p.s * np.expm1(-Q) * abs(A) ** 2

    times = np.concatenate([pulse.t - m * T for m in range(3, -1, -1)])
    S = np.concatenate(
        [transmitted(pulse.A, pulse.G, pulse.Q) * np.exp(-1j * m * pulse.turn) for m in range(3, -1, -1)]
    )
    y = np.array([[pulse.A[-1]], [pulse.G[-1]], [pulse.Q[-1]]])
    fields = np.tile(pulse.A, 4)
    for _ in range(6):  # half a round trip at a time needs only what is known
        past, new = CubicSpline(times, S), times[-1] + pulse.dt * np.arange(1, pulse.A.size // 2)
        y = solve_ivp(rates, (times[-1], new[-1]), y[:, -1], t_eval=new, rtol=1e-9, atol=1e-12).y
        times, S, fields = np.r_[times, new], np.r_[S, transmitted(*y)], np.r_[fields, y[0]]
    run = simulate_delay(p, tau, echoes, 2, start=pulse)
    energy = np.sum(np.abs(fields[np.abs(times - run.times[-1]) < T / 2]) ** 2) * pulse.dt
    assert energy == pytest.approx(run.energies[-1], rel=1e-4) and energy != pytest.approx(pulse.energy, rel=0.1)
    assert np.angle(CubicSpline(times, fields)(run.times[-1]) / np.exp(1j * run.phases[-1])) == pytest.approx(
        0, abs=1e-5
    )


def test_the_filter_amplifies_no_frequency_at_any_step():
    waves = np.exp(1j * np.linspace(0, np.pi, 100))
    for rate in np.geomspace(0.02, 30, 12):
        for delay in 50 + np.linspace(0, 1, 7):
            passed = np.polyval(_path(rate, delay, 1)[1][1, ::-1], waves) / (waves - np.exp(-rate))
            assert np.abs(passed).max() == pytest.approx(1, abs=1e-10)


def test_noise_spreads_the_pulse_as_its_adjoint_modes_say(diode):
    run = simulate_delay(diode.laser, diode.tau, round_trips=60_000, start=diode, noise=1e-7, seed=0, points=100)
    track = np.array([run.times, run.phases])
    early, late = (np.var(track[:, n:] - track[:, :-n], axis=1) for n in (15, 60))
    assert (late - early) / 45e-7 == pytest.approx(np.diag(diffusion_matrix(diode)), rel=0.15)


def test_a_seed_repeats_a_run_whatever_its_snapshots(diode):
    first = simulate_delay(diode.laser, diode.tau, round_trips=50, noise=1e-8, snapshots=7)
    again = simulate_delay(diode.laser, diode.tau, round_trips=50, noise=1e-8, seed=first.seed, snapshots=0)
    other = simulate_delay(diode.laser, diode.tau, round_trips=50, noise=1e-8, seed=first.seed + 1)
    assert first.times.tolist() == again.times.tolist() != other.times.tolist()
    assert first.snapshots.xi.tolist() == [8, 15, 22, 29, 36, 43, 50] and again.snapshots.E.shape[0] == 0
    assert np.sum(np.abs(first.snapshots.E[-1]) ** 2) * first.snapshots.z[1] == pytest.approx(first.energies[-1])


def test_a_run_starts_from_a_harmonic_state_of_the_hme():
    cell = find_pulse(laser := Laser(pump=1.3), 25, pulses=2, tolerance=1e-4)
    run = simulate_delay(laser, 25, round_trips=200, start=cell)
    assert lib.delay.search.is_train(run, 2)
    assert np.diff(run.times) == pytest.approx(25.2, abs=0.1)


def test_ctrl_c_returns_the_run_so_far(diode):
    simulate_delay(diode.laser, diode.tau, round_trips=2)  # compiled before the clock starts
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.warns(lib.IncompleteWarning, match="interrupted"):
        run = simulate_delay(diode.laser, diode.tau, round_trips=2e7, start=diode)
    assert run.status == "interrupted" and 0 < run.times.size == run.energies.size < 2e7


def test_too_coarse_a_grid_ends_a_run():
    with pytest.warns(lib.IncompleteWarning, match="points=128"):
        assert simulate_delay(Laser(), 120, points=64).status == "unresolved"


def test_bad_input_names_its_cause(diode):
    for call in simulate_delay, find_delay_pulse:
        with pytest.raises(ValueError, match="no dispersion"):
            call(Laser(beta=0.005), 120)
        with pytest.raises(TypeError, match="laser must be a Laser"):
            call(diode, 120)
        with pytest.raises(MemoryError):
            call(Laser(), 1e9)
    with pytest.raises(MemoryError, match="use pulse_timing"):
        simulate_delay(diode.laser, diode.tau, Feedback(0.01, 0, 1e7))
    with pytest.raises(MemoryError, match="fewer round trips"):
        simulate_delay(diode.laser, diode.tau, round_trips=1e10)
    with pytest.raises(ValueError, match="Find it with this tau"):
        simulate_delay(diode.laser, 3, start=diode)
    with pytest.raises(TypeError, match="start must be"):
        simulate_delay(diode.laser, 3, start=lib.Train([1]))
