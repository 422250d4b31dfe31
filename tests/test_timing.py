"""One pulse under long detours, and what an analyser shows of it."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.constants import c, h

import lib
from lib import Feedback, Laboratory, ValidityWarning, pulse_timing, simulate_delay
from lib.timing.response import characteristic, is_stable

LAB = Laboratory(
    absorber_recovery=40e-12 / 3,
    gain_recovery=1e-9,
    round_trip=25e-12,
    wavelength=1550e-9,
    bandwidth=5.655e-9,
    loss=0.9,
    modulation_depth=0.981684,
    gain_saturation=25e-12,
    absorber_saturation=1e-12,
    pump=19.04,
)


def echoes(pulse, *rows):
    return [Feedback(eta, Omega + n * pulse.turn, n * pulse.period + x) for eta, Omega, x, n in rows]


def rates(run, n=0):
    """Over whole delays, the side modes cancel."""
    last = max(100, 2 * n) + 1
    return np.diff([run.times[-last:], run.phases[-last:]]).mean(axis=1)


@pytest.mark.parametrize(
    ("model", "rows", "expected"),
    [
        ("diode", [(1e-2, 0, 0, 100)], [-7.79e-5, 0, 0.002289, 6.76]),
        ("diode", [(1e-2, 0.5, -0.03, 100)], [-2.229e-4, 2.451e-3, 0.002829, 7.68]),
        ("diode", [(1e-2, 0, 0, 100), (1e-2, 0, 0, 26)], [-1.367e-4, 0, 0.001753, 4.61]),
        ("pulse", [(3e-4, 0, 0, 10000)], [-1.081e-4, -2.455e-6, 3.949, 1.273e8]),
    ],
)
def test_reference_values(request, model, rows, expected):
    pulse = request.getfixturevalue(model)
    timing = pulse_timing(pulse, echoes(pulse, *rows), 1e-9)
    found = timing.period_shift, timing.turn_shift, 1e9 * timing.diffusion[0, 0], 1e9 * timing.spectrum(3 / rows[0][3])
    assert found == pytest.approx(expected, rel=2e-3, abs=1e-12)
    assert timing.stable and timing.fold is None and timing.doubts == []


@pytest.mark.parametrize("n", [1, 20, 200, 2000])
def test_the_pulling_is_that_of_a_run_with_alphas(diode, n):
    pulse = lib.find_delay_pulse(replace(diode.laser, alpha_g=1, alpha_q=1), diode.tau, tolerance=1e-3)
    feedback = echoes(pulse, (5e-3, 0.3, -0.02, n))
    fed = simulate_delay(pulse.laser, pulse.tau, feedback, 300 + 20 * n, start=pulse)
    free = simulate_delay(pulse.laser, pulse.tau, [], 300, start=pulse)
    timing = pulse_timing(pulse, feedback)
    assert rates(fed, n) - rates(free) == pytest.approx([timing.period_shift, timing.turn_shift], rel=0.04)


def test_past_a_fold_it_warns_and_gives_the_state_that_a_run_finds(diode):
    feedback = echoes(diode, (1e-2, 0, 0.27, 1000))
    with pytest.warns(ValidityWarning, match="ends in a fold"):
        timing = pulse_timing(diode, feedback)
    run = simulate_delay(diode.laser, diode.tau, feedback, 25_000, start=diode, points=120)
    assert timing.stable and rates(run, 1000)[0] - diode.period == pytest.approx(timing.period_shift, rel=0.02)
    before = pulse_timing(diode, replace(feedback[0], eta=0.99e-2 * timing.fold))
    assert before.fold is None and before.period_shift < 0.5 * timing.period_shift


def test_an_echo_in_antiphase_is_unstable_and_has_stable_neighbours(diode):
    with pytest.warns(ValidityWarning, match="unstable"):
        timing = pulse_timing(diode, echoes(diode, (1e-2, np.pi, 0, 300)), 1e-8)
    with pytest.raises(ValueError, match="Take one of its others"):
        timing.spectrum(1e-3)
    run = simulate_delay(diode.laser, diode.tau, timing.feedback, 20_000, start=diode, noise=1e-10, seed=0, points=110)
    assert min(abs(other.turn_shift / rates(run, 300)[1] - 1) for other in timing.others) < 0.02


def test_a_long_fibre_has_a_locked_state_for_each_optical_cycle(diode):
    timing = pulse_timing(diode, echoes(diode, (1e-2, 0, 0, 200_000)), 1e-8)
    cycles = {round(other.turn_shift * 200_000 / (2 * np.pi), 2) for other in timing.others}
    assert {-2, -1, 1, 2} <= cycles
    narrowing = timing.diffusion[1, 1] / (1e-8 * lib.diffusion_matrix(diode)[1, 1])
    assert narrowing == pytest.approx(2001**-2, rel=0.05)


@settings(max_examples=200)
@given(st.floats(-3, 6), st.floats(0, 4), st.floats(-2, 2), st.sampled_from([10.0, 1e5]))
def test_the_stability_of_one_echo_is_that_of_the_closed_form(log_x, y, skew, n):
    """For an eigenvalue x + i y of n A, the boundary is x = -y cot(y), with y below pi."""
    x = np.exp(2 * log_x) - 2
    margin = x + 1 / np.sinc(y / np.pi) * np.cos(y) if y < 3.1 else -1
    assume(abs(margin) > 0.02 and not 3.1 <= y <= 3.2 and x < 1e3)
    A = np.array([[x, y * 10**skew], [-y / 10**skew, x]]) / n
    assert is_stable(A[None], np.array([n])) == (margin > 0)


def test_the_stability_of_two_echoes_is_that_of_the_argument_principle():
    random, verdicts = np.random.default_rng(0), []
    for _ in range(100):
        n = np.array([random.integers(1, 100), 100.0])
        A = (random.normal(size=(2, 2, 2)) + np.eye(2) * random.uniform(0, 3)) * 10 ** random.uniform(-2.5, -1)
        w = np.geomspace(1e-6, 100, 60_000)
        det = np.linalg.det((characteristic(A, n, 1j * w) / (1j * w)).T)
        angles = np.unwrap(np.angle(det))
        if np.abs(np.diff(angles)).max() < 1:  # the count is resolved
            verdicts.append(bool(abs(angles[-1] - angles[0]) < 1.5))
            assert is_stable(A, n) == verdicts[-1]
    assert 10 < sum(verdicts) < len(verdicts) - 10


def test_the_jitter_holds_all_side_modes_however_sharp(diode):
    """Over whole side modes, the phase-like response to one echo has the mean of a free laser's."""
    free, n = pulse_timing(diode, noise=1e-8), 200_000
    assert free.jitter(1e-4, 1e-2) ** 2 == pytest.approx(free.diffusion[0, 0] * (1e4 - 1e2) / np.pi, rel=1e-5)
    timing = pulse_timing(diode, echoes(diode, (1e-2, 0, 0, n)), 1e-8)
    band = 2 * np.pi / n * np.array([50.5, 3400.5])
    assert timing.jitter(*band) == pytest.approx(free.jitter(*band), rel=3e-3)
    assert timing.spectrum(0.01, resolution=0.2) == pytest.approx(free.spectrum(0.01, resolution=0.2), rel=0.03)
    assert timing.spectrum(band[0]) < 0.01 * free.spectrum(band[0])


def test_it_warns_outside_its_range(diode):
    with pytest.warns(ValidityWarning, match="deform this pulse"):
        pulse_timing(diode, echoes(diode, (0.1, 0, 0, 100)))
    with pytest.warns(ValidityWarning, match="hop between"):
        pulse_timing(diode, echoes(diode, (1e-7, 0, 0, 1e7)), 1e-6)
    with pytest.warns(ValidityWarning, match="own modes"):
        pulse_timing(diode, noise=1e-8).spectrum([0.01, 1])


def test_bad_input_names_its_cause(diode, pulse):
    timing = pulse_timing(diode, noise=1e-8)
    for call, words in [
        (lambda: pulse_timing(diode.laser), "must be a Pulse or a DelayPulse"),
        (lambda: pulse_timing(replace(pulse, pulses=2)), "one stable pulse"),
        (lambda: pulse_timing(diode, 1e-8), "must be a Feedback"),
        (lambda: timing.spectrum([0, 1e-3]), "not 0"),
        (lambda: timing.jitter(1e-2, 1e-3), "must lie below"),
        (lambda: LAB.resonance(pulse, 20, -40), "tau=lab.tau"),
        (lambda: LAB.resonance(diode, 20, 22), "decibels must lie between"),
        (lambda: LAB.readings(diode), "result of pulse_timing"),
    ]:
        with pytest.raises((TypeError, ValueError), match=words):
            call()


def test_a_resonance_is_the_nearest_one_plus_the_offset(diode):
    turning = replace(diode, turn=0.3)
    echo = LAB.resonance(turning, 20, -40, offset=1e-4, phase=0.5, index=1.468)
    n = (echo.tau_f - 1e-4 / c / LAB.absorber_recovery) / diode.period
    assert n == pytest.approx(round(n), abs=1e-7) and abs(LAB.metres(echo.tau_f) - 29.36) < 4e-3
    assert echo.eta == pytest.approx(0.01) and np.exp(1j * (echo.Omega - 0.3 * n)) == pytest.approx(np.exp(0.5j))


def test_the_readings_follow_the_textbook(diode):
    noise = LAB.noise(2, pulse=diode)
    assert noise == pytest.approx(2 * 0.1 * np.expm1(diode.G.max()) * h * c / 1550e-9 / 25e-12, rel=1e-4)
    free = pulse_timing(diode, noise=noise)
    readings, period = LAB.readings(free), LAB.seconds(diode.period)
    per_second = LAB.seconds(1) ** 2 * free.diffusion[0, 0] / period
    assert readings.radio_linewidth == pytest.approx(2 * np.pi * per_second / period**2)
    assert 10 ** (LAB.phase_noise(free, 1e5) / 10) == pytest.approx(readings.radio_linewidth / (2 * np.pi * 1e10))
    assert LAB.phase_noise(free, 1e5, line=10) == pytest.approx(LAB.phase_noise(free, 1e5) + 20)
    hertz = np.geomspace(1e4, 1e7, 2000)
    radians = np.sqrt(2 * np.trapezoid(10 ** (LAB.phase_noise(free, hertz) / 10), hertz))
    assert LAB.rms_jitter(free, 1e4, 1e7) == pytest.approx(1e15 * radians * period / (2 * np.pi), rel=1e-4)


def test_the_shifts_in_hertz_are_those_of_the_lines_of_a_run(diode):
    pulse = lib.find_delay_pulse(replace(diode.laser, alpha_g=1, alpha_q=1), diode.tau, tolerance=1e-3)
    echo = LAB.resonance(pulse, 0.2, -46, offset=2e-4, phase=0.5)
    readings, lines = LAB.readings(pulse_timing(pulse, echo)), []
    for feedback in [], echo:
        period, turn = rates(simulate_delay(pulse.laser, pulse.tau, feedback, 600, start=pulse))
        colour = np.angle(np.vdot(pulse.A[:-1], pulse.A[1:])) / pulse.dt
        line = round((colour * pulse.period - turn) / (2 * np.pi))
        lines.append(np.array([1, -line - turn / (2 * np.pi)]) / LAB.seconds(period))
    assert lines[1] - lines[0] == pytest.approx([readings.pulling, readings.carrier_shift], rel=0.03)


def test_a_comb_of_one_pulse_has_the_same_phase_noise(pulse, forces):
    lab = replace(LAB, round_trip=pulse.tau * LAB.absorber_recovery)
    comb = lib.comb_spectrum(lib.train_jitter(forces, lib.Train([0], tau=pulse.tau), [], 1e-8), "radio")
    hertz = lab.hertz(np.array([1e-6, 1e-4]))
    assert lab.phase_noise(comb, hertz, 1) == pytest.approx(
        lab.phase_noise(pulse_timing(pulse, [], 1e-8), hertz), abs=0.3
    )
