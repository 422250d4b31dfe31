"""Noise in both models, and its linear theory. Each statistical bound is four or more standard errors wide."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.constants import c, h
from scipy.signal import welch
from test_laboratory import LAB

import lib
from lib import Feedback, Train, comb_spectrum, diffusion_matrix, simulate_eom, simulate_hme, train_jitter

ECHO, PAIR, R = Feedback(1e-4, np.pi / 4, 100), Train([50, 150], [0, 0]), 1e-8


@pytest.fixture(scope="module")
def quick():
    """A laser that forgets a kick within some twenty round trips, in a short ring."""
    return lib.find_pulse(lib.Laser(gamma=3, alpha_g=0.8, alpha_q=0.4, pump=0.9, Gamma=0.2, s=20), 40)


def growth(run, lag):
    """What the covariance of (position, phase) gains per round trip, from `lag` to three times that."""
    track = np.array([run.positions, run.phases])
    near, far = (np.cov((track[:, n:] - track[:, :-n]).reshape(2, -1)) for n in (lag, 3 * lag))
    return (far - near) / (run.xi[3 * lag] - run.xi[lag])


def assert_close(covariance, expected, share):
    scale = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    np.testing.assert_allclose(covariance / scale, expected / scale, atol=share)


def test_reference_values(pulse, forces):
    np.testing.assert_allclose(diffusion_matrix(pulse), [[23.2522, 4.9345], [4.9345, 11.6373]], rtol=2e-5)
    jitter = train_jitter(forces, PAIR, ECHO, R)
    np.testing.assert_allclose(np.diag(jitter.covariance)[::2] / R, [1.389e5, 9.07e4], rtol=1e-3)
    np.testing.assert_allclose(jitter.diffusion, R * diffusion_matrix(pulse) / 2)


@pytest.mark.parametrize("options", [{}, {"step": 1.5}, {"points": 320}])
@pytest.mark.slow
def test_a_pulse_of_the_hme_diffuses_at_the_predicted_rate_for_any_step_and_grid(quick, options):
    run = simulate_hme(quick, Train([20], tau=40), round_trips=3e5, samples=10001, noise=R, seed=0, **options)
    assert run.complete
    assert_close(growth(run, 1), R * diffusion_matrix(quick), 0.12)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["exponential", "split-step"])
def test_the_dark_background_has_the_spectrum_of_a_damped_diffusion(quick, method):
    """Ripples that are faster than a step are too faint, so the field is smoothed over them."""
    laser, lone = quick.laser, Train([150], tau=160)
    run = simulate_hme(quick, lone, round_trips=8e3, snapshots=201, noise=R, seed=1, method=method, step=1)
    k, z = 2 * np.pi * np.fft.fftfreq(run.settings.points, 160 / run.settings.points), run.snapshots.z
    smooth = np.fft.ifft(np.fft.fft(run.snapshots.E[5:]) * np.exp(-(k**2) / 2))[:, (z > 40) & (z < 120)]
    expected = np.sum(R * np.exp(-(k**2)) / (2 * laser.damping + k**2 / laser.gamma**2)) / 160
    assert np.mean(np.abs(smooth) ** 2) == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize("samples", [2001, 40001])
@pytest.mark.slow
def test_the_eom_jitter_as_the_linear_theory_says(forces, samples):
    echo = Feedback(1e-4, np.pi / 4, 92)
    state = next(s for s in lib.steady_states(forces, echo, 3, 300, starts=60) if s.stable)
    jitter = train_jitter(forces, state.train, echo, 1e-11)
    time = 4000 / abs(state.eigenvalues[0].real)
    run = simulate_eom(forces, jitter.state.train, echo, time, samples=samples, noise=1e-11, seed=0, tolerance=1e-7)
    steps = [np.roll(values, -1, axis=1) - values for values in (run.positions, run.phases)]
    assert_close(np.cov(np.hstack(steps).T), jitter.covariance, 0.15)
    assert_close(growth(run, samples // 1000), jitter.diffusion, 0.3)


@pytest.mark.parametrize("model", ["HME", "EOM"])
def test_a_seed_gives_one_run_however_it_is_cut(pulse, forces, model, tmp_path):
    simulate, source = (simulate_hme, pulse) if model == "HME" else (simulate_eom, forces)
    start = Train([199.99, 100], [0, 0.1])  # the first pulse will cross the end of the ring

    def run(round_trips, **options):
        return simulate(source, start, ECHO, round_trips, samples=1 + round(round_trips / 1e3), **options)

    whole = run(2e4, noise=1e-7, seed=1)
    lib.save(lib.continue_run(run(5e3, noise=1e-7, seed=1), 7777.7), tmp_path / "run.nc")
    assert lib.continue_run(tmp_path / "run.nc", 2e4).positions[-1] == pytest.approx(whole.positions[-1], abs=1e-5)
    assert np.abs(run(2e4, noise=1e-7, seed=2).positions - whole.positions).max() > 1e-2
    drawn = run(2e3, noise=1e-7)
    np.testing.assert_allclose(run(2e3, noise=1e-7, seed=drawn.settings.seed).phases, drawn.phases, atol=1e-12)
    assert run(2e3, noise=0, seed=5).settings == run(2e3).settings
    for options, words in ({"noise": -1}, "noise must be"), ({"noise": R, "seed": -1}, "seed must"):
        with pytest.raises(ValueError, match=words):
            run(2e3, **options)


@pytest.mark.parametrize("model", ["HME", "EOM"])
def test_the_samples_do_not_change_the_random_path(pulse, forces, model):
    simulate, source = (simulate_hme, pulse) if model == "HME" else (simulate_eom, forces)
    usual, other, short = (
        simulate(source, Train.equidistant(2, 200), ECHO, round_trips, samples=samples, noise=1e-7, seed=5)
        for round_trips, samples in ((1e4, 301), (1e4, 1234), (3e3, 201))
    )
    for run in other, lib.continue_run(short, 1e4):
        assert run.Delta[-1] == pytest.approx(usual.Delta[-1], abs=0.05 * usual.Delta.std())


def test_samples_closer_than_the_longest_step_still_show_the_diffusion(pulse, forces):
    run = simulate_eom(forces, Train([0], tau=200), round_trips=1e5, samples=5001, noise=R, seed=0)
    assert np.diff(run.positions[:, 0]).var() == pytest.approx(20 * R * lib.diffusion_matrix(pulse)[0, 0], rel=0.07)


@pytest.mark.slow
def test_any_field_can_have_noise(pulse):
    """A dark ring fills with the power that the noise of one round trip adds, over twice the damping of each wave."""
    dark = lib.evolve_field(pulse, np.zeros(16), 100, round_trips=1e5, snapshots=200, noise=1e-12, seed=0)
    expected = 1e-12 * pulse.laser.gamma / np.sqrt(8 * pulse.laser.damping)
    assert np.mean(np.abs(dark.E[5:]) ** 2) == pytest.approx(expected, rel=0.1)


def test_both_sums_over_the_pulses_take_the_same_kicks(forces):
    a, b = (simulate_eom(forces, PAIR, ECHO, 2e4, samples=3, noise=R, seed=0, pairs=p) for p in ("all", "neighbours"))
    np.testing.assert_allclose(a.positions, b.positions, atol=1e-8)


def test_what_noise_cannot_be_used_with(pulse, forces):
    with pytest.raises(ValueError, match='method="exponential"'):
        simulate_hme(pulse, PAIR, ECHO, noise=R, method="implicit")
    with pytest.raises(ValueError, match="stable state"):
        train_jitter(forces, Train([50, 150], [0, np.pi]), ECHO, R)
    with pytest.raises(ValueError, match="Nothing holds its phases"):
        train_jitter(forces, PAIR, Feedback(), R)
    with pytest.warns(lib.ValidityWarning, match="too large for a linear theory"):
        train_jitter(forces, PAIR, ECHO, 1e-5)


@pytest.fixture(scope="module")
def noisy_train(forces):
    """A loose triple, and the field that its pulses add up to at many times."""
    echo = Feedback(1e-4, 0.3, 60)
    jitter = lib.trains.best_comb(forces, echo, 3, 180, 1e-7)
    run = simulate_eom(forces, jitter.state.train, echo, 8e7, samples=20001, noise=1e-7, seed=0, tolerance=1e-6)
    z, phi = (x - np.outer(run.xi / run.xi[-1], np.full(3, np.mean(x[-1] - x[0]))) for x in (run.positions, run.phases))
    one, k = np.fft.fft(forces.pulse.field(Train([0], tau=180), 576)), 2 * np.pi * np.fft.fftfreq(576, 180 / 576)
    spectra = one * sum(np.exp(1j * (phi[:, [m]] - k * z[:, [m]])) for m in range(3))
    return jitter, np.fft.ifft(spectra)


def test_a_state_that_noise_throws_out_gets_a_warning_although_its_jitter_is_small(forces):
    echo = Feedback(1e-4, np.pi / 4, 60)
    train = lib.trains.best_comb(forces, echo, 3, 180, R).state.train
    assert train_jitter(forces, train, echo, R).firmness > 0.9
    with pytest.warns(lib.ValidityWarning, match="too large"):
        assert train_jitter(forces, train, echo, 10 * R).phase_steps.max() < 0.2
    assert np.ptp(simulate_eom(forces, train, echo, 6e7, noise=10 * R, seed=0, tolerance=1e-6).theta) > 2 * np.pi


@pytest.mark.slow
def test_the_coherence_is_that_of_an_explicit_train(noisy_train):
    jitter, E = noisy_train
    measured = abs(np.vdot(E, np.roll(E, -192, axis=1))) / np.vdot(E, E).real
    assert 1 - jitter.order_parameter == pytest.approx(1 - measured, rel=0.1) and jitter.order_parameter < 0.99
    np.testing.assert_allclose(jitter.coherence, jitter.order_parameter)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["optical", "radio"])
def test_the_spectra_are_the_transforms_of_an_explicit_train(noisy_train, kind):
    jitter, E = noisy_train
    comb, amplitudes = comb_spectrum(jitter, kind), np.fft.fft(E if kind == "optical" else np.abs(E) ** 2) / 576
    shown = comb.power > 1e-3 * comb.power.max()
    np.testing.assert_allclose(
        np.mean(np.abs(amplitudes[:, comb.lines[shown]]) ** 2, axis=0), comb.power[shown], rtol=0.2
    )
    near = np.abs(comb.lines - 60) < 2
    for line in comb.lines[near]:  # one strong line, and two that only the jitter fills
        frequency, density = welch(amplitudes[:, line], 1 / 4000, nperseg=2000, detrend=False, return_onesided=False)
        predicted = 2 * np.pi * comb.density(line, 2 * np.pi * frequency)
        for low, high in (-1e-6, 1e-6), (1e-6, 1e-5), (1e-5, 4e-5), (-1e-5, -1e-6):
            band = (low <= frequency) & (frequency < high)
            assert density[band].sum() == pytest.approx(predicted[band].sum(), rel=0.4)


def test_a_single_pulse_has_lorentzian_lines(pulse, forces):
    comb, D = comb_spectrum(train_jitter(forces, Train([0]), Feedback(), R)), R * diffusion_matrix(pulse)
    k, i = 2 * np.pi * 30 / 200, np.flatnonzero(comb.lines == 30)[0]
    width, offsets = D[1, 1] - 2 * k * D[0, 1] + k**2 * D[0, 0], np.array([0, 0.5, -3, 20])
    assert comb.width[i] == pytest.approx(width) and comb.power.sum() == pytest.approx(pulse.energy / 200, rel=1e-5)
    lorentzian = comb.power[i] / (2 * np.pi * width) / (offsets**2 + 0.25)
    np.testing.assert_allclose(comb.density(30, offsets * width), lorentzian, rtol=1e-2)


@pytest.mark.slow
def test_at_the_locking_strength_a_noisy_run_has_that_coherence(forces):
    echo = replace(ECHO, tau_f=60)
    echo = replace(echo, eta=lib.locking_strength(forces, echo, 2, 120, R, coherence=0.95))
    comb = lib.trains.best_comb(forces, echo, 2, 120, R)
    run = simulate_eom(forces, comb.state.train, echo, 4e8, samples=4001, noise=R, seed=0, tolerance=1e-5)
    assert comb.order_parameter == pytest.approx(0.95) and abs(np.exp(1j * run.theta).mean()) == pytest.approx(
        0.95, abs=0.02
    )
    assert lib.locking_strength(forces, replace(echo, tau_f=90), 2, 120, 1e-5) == np.inf


def test_noise_in_the_units_of_the_laboratory():
    assert LAB.noise(2) == pytest.approx(2 * LAB.laser.g0 * h * c / 1e-6 / 12e-12, rel=1e-12, abs=0)
    assert LAB.hertz(2 * np.pi) == pytest.approx(250e6) and LAB.femtoseconds(1) == pytest.approx(2e4)
    assert LAB.decibels(LAB.feedback(0, 1e-8).eta) == pytest.approx(-80)


def test_a_doubtful_laser_is_told_so():
    assert LAB.doubts == []
    assert "of weak light" in replace(LAB, loss=0.7).doubts[0]
    assert "Q-switching" in replace(LAB, gain_recovery=1e-6).doubts[0]


@pytest.mark.parametrize("model", ["EOM", "HME"])
def test_twins_feel_the_same_noise(forces, model):
    twins = lib.diverge_twins(forces if model == "EOM" else forces.pulse, PAIR, ECHO, 3e4, noise=1e-12, distance=1e-7)
    assert twins.rate == pytest.approx(-1.44e-4, rel=0.3)


@pytest.mark.slow
def test_a_noisy_pair_is_steady_only_while_it_stays_at_its_state(forces):
    held = simulate_eom(forces, PAIR, ECHO, 3e5, noise=R, seed=0)
    assert lib.classify(held).kind == "equidistant"
    assert lib.classify(simulate_hme(forces.pulse, PAIR, ECHO, 1e5, noise=R, seed=0)).kind == "equidistant"
    slipping = lib.classify(simulate_eom(forces, PAIR, replace(ECHO, eta=1e-8), 3e8, noise=R, seed=0, tolerance=1e-6))
    assert slipping.kind == "undecided" and "phase step wanders" in slipping.reason
