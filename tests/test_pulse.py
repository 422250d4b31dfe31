from dataclasses import replace

import numpy as np
import pytest

from lib import ConvergenceError, Laser, NoPulseError, Train, compute_modes, evolve_field, find_pulse, ring_spectrum
from lib.fourier import derivative
from lib.model import steady

OTHER = Laser(gamma=8, k=0.08, alpha_g=1.0, alpha_q=0.2, pump=0.93, Gamma=0.11, q0=0.3, s=20)


def test_reference_values(pulse):
    """From a separate implementation with finite differences of order 8."""
    assert pulse.energy == pytest.approx(0.51264582, abs=1e-8)
    assert pulse.peak == pytest.approx(0.296649, abs=1e-6)
    assert pulse.fwhm == pytest.approx(1.56268, abs=1e-5)
    assert pulse.drift == pytest.approx(-0.023378683, abs=1e-9)
    assert pulse.frequency == pytest.approx(0.27571871, abs=1e-8)
    assert pulse.stable and pulse.tau == 200


def test_the_pulse_solves_the_equation_with_spectral_derivatives():
    pulse = find_pulse(OTHER, tolerance=1e-10)
    E, g, q, I = pulse.E, pulse.g, pulse.q, np.abs(pulse.E) ** 2

    def d(f):
        return derivative(f, pulse.tau)

    gain = (1 - 1j * OTHER.alpha_g) * g / 2 - (1 - 1j * OTHER.alpha_q) * q / 2 - OTHER.k
    assert np.abs(pulse.drift * d(E) + d(d(E)) / (2 * OTHER.gamma**2) + (gain + 1j * pulse.frequency) * E).max() < 1e-7
    assert np.abs(d(g) - OTHER.Gamma * (OTHER.g0 - g) + g * I).max() < 1e-6
    assert np.abs(d(q) - OTHER.q0 + q + OTHER.s * q * I).max() < 1e-5
    assert np.sum((g - q - 2 * OTHER.k) * I) == pytest.approx(np.sum(np.abs(d(E)) ** 2) / OTHER.gamma**2, rel=1e-7)
    assert abs(pulse.z @ I / I.sum()) < 1e-8


@pytest.mark.parametrize("pump", [0.945, 0.9406])
def test_the_stable_pulse_is_found_close_to_the_fold(pump):
    pulse = find_pulse(Laser(pump=pump))
    assert pulse.stable and 0.279 < pulse.energy < 0.35


@pytest.mark.parametrize(
    ("laser", "words"),
    [
        (Laser(pump=0.93, Gamma=0.08), "below the fold of the pulse branch, at pump = 0.9405"),
        (Laser(pump=1.01), "background is not damped"),
        (Laser(s=1, Gamma=0.3), "larger s"),
    ],
)
def test_no_pulse_comes_with_a_reason(laser, words):
    with pytest.raises(NoPulseError, match=words):
        find_pulse(laser)


def test_an_unstable_pulse_is_given_only_on_request():
    laser = Laser(pump=1.02)
    with pytest.raises(NoPulseError, match="background lases"):
        find_pulse(laser, 240, tolerance=1e-4)
    assert not find_pulse(laser, 240, tolerance=1e-4, allow_unstable=True).stable


def test_the_jacobian_is_the_derivative_of_the_residual():
    psi, change = np.random.default_rng(1).normal(size=(2, 40, 4))
    frame = 10.0, 0.3, -0.2
    ahead, back = (steady.residual(OTHER, psi + sign * 1e-6 * change, *frame) for sign in (1, -1))
    np.testing.assert_allclose(steady.jacobian(OTHER, psi, *frame) @ change.ravel(), (ahead - back) / 2e-6, atol=1e-6)


def test_the_modes_span_the_two_kernels(pulse):
    modes = compute_modes(pulse)
    J = steady.jacobian(pulse.laser, steady.pack(pulse.E, pulse.g, pulse.q), pulse.tau, pulse.drift, pulse.frequency)
    for matrix, mode in (J, modes.v_t), (J, modes.v_p), (J.T, modes.w_t), (J.T, modes.w_p):
        assert np.abs(matrix @ steady.pack(mode.E, mode.g, mode.q).ravel()).max() < 1e-5
    np.testing.assert_allclose(modes.overlaps, [[-1, 0], [0, 1]], atol=1e-12)


def test_the_eigenvalues_of_the_window_are_those_of_the_ring():
    pulse = find_pulse(Laser(), 70)
    ring = ring_spectrum(pulse)
    assert np.abs(ring[:2]).max() < 1e-5 and ring[2].real < pulse.eigenvalues[0].real < 0
    assert np.abs(ring - pulse.eigenvalues[2]).min() < 1e-4


def test_the_leading_eigenvalue_is_the_rate_of_relaxation():
    pulse = find_pulse(Laser(pump=0.9406))
    E = 1.0005 * pulse.field(Train([100]), 1024)
    fields = evolve_field(pulse, E, 200, round_trips=1500, snapshots=4).E
    energy = np.sum(np.abs(fields) ** 2, axis=1)
    rate = np.log((energy[3] - energy[2]) / (energy[2] - energy[1])) / 500
    assert rate == pytest.approx(pulse.eigenvalues[0].real, rel=0.02)


def test_the_width_spans_every_peak_above_half_however_narrow():
    pulse = find_pulse(Laser(), 40)
    E, ahead = pulse.E.copy(), pulse.E.size // 2 - round(3 * pulse.fwhm / pulse.dz)
    E[ahead] = 0.8 * np.abs(E).max()
    assert replace(pulse, E=E).fwhm == pytest.approx(3.5 * pulse.fwhm, rel=0.1)
    with pytest.raises(ConvergenceError, match="fills its ring"):
        _ = replace(pulse, E=1 + 0.1 * pulse.E).fwhm
