"""Periodic functions on an even grid, through their Fourier series."""

import numpy as np
from scipy.fft import fft, fftfreq, ifft


def wavenumbers(points: int, tau: float) -> np.ndarray:
    """The wavenumbers of a ring of length `tau`, in the order of the FFT."""
    return 2 * np.pi * fftfreq(points, tau / points)


def fast_size(least: float) -> int:
    """The smallest grid of at least `least` points among 2^a times 1, 3, 5, 9 or 15: the quickest FFTs."""
    return min(odd * 2 ** max(1, int(np.ceil(np.log2(least / odd)))) for odd in (1, 3, 5, 9, 15))


def _inverse(spectrum: np.ndarray, like: np.ndarray) -> np.ndarray:
    values = ifft(spectrum)
    return values if np.iscomplexobj(like) else values.real


def derivative(f: np.ndarray, tau: float) -> np.ndarray:
    """df/dz."""
    return _inverse(1j * wavenumbers(f.size, tau) * fft(f), f)


def shifted(f: np.ndarray, tau: float, distance: float) -> np.ndarray:
    """f(z - distance)."""
    return _inverse(np.exp(-1j * wavenumbers(f.size, tau) * distance) * fft(f), f)


def resampled(f: np.ndarray, points: int) -> np.ndarray:
    """f on a grid of `points` points that starts at the same place."""
    if points == f.size:
        return f.copy()
    kept = (min(points, f.size) - 1) // 2
    modes = np.arange(-kept, kept + 1)
    spectrum = np.zeros(points, complex)
    spectrum[modes] = fft(f)[modes] * (points / f.size)
    return _inverse(spectrum, f)


def bandwidth(f: np.ndarray, tau: float, level: float) -> float:
    """The wavenumber beyond which the spectrum of f stays below `level` times its peak."""
    spectrum = np.abs(fft(f))
    return float(np.abs(wavenumbers(f.size, tau))[spectrum >= level * spectrum.max()].max())
