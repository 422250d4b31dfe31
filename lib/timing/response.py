"""The linear equation `du/dxi = sum of A (u(xi - n) - u(xi)) + kicks`, for u = (z, phi) near a locked state.

A disturbance `exp(rate xi)` solves it without kicks where `M(rate) = rate + sum of A (1 - exp(-rate n))` is singular.
Arrays of 2 x 2 matrices have those two axes first.
"""

from collections.abc import Callable

import numpy as np

_SAMPLED = 64  # side modes of each echo whose growth is tested
_EXACT, _REST = 3000, 1000  # side modes that an integral takes one by one, and samples of the further ones


def characteristic(A: np.ndarray, n: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """M at each of the rates."""
    return np.eye(2)[..., None] * rates - A.transpose(1, 2, 0) @ np.expm1(-np.outer(n, rates))


def _mixed(M: np.ndarray, N: np.ndarray) -> np.ndarray:
    """The determinant of M, with its second row taken from N."""
    return M[0, 0] * N[1, 1] - M[0, 1] * N[1, 0]


def _corrections(A: np.ndarray, n: np.ndarray, rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shorter and the longer way to a rate at which `M / rate` is singular, if it were linear in the rate."""
    M = characteristic(A, n, rates)
    slope = np.eye(2)[..., None] + (A.transpose(1, 2, 0) * n) @ np.exp(-np.outer(n, rates)) - M / rates
    constant, linear, square = _mixed(M, M), _mixed(M, slope) + _mixed(slope, M), _mixed(slope, slope)
    large = -linear * (1 + np.sqrt(1 - 4 * constant * square / linear**2)) / 2
    return constant / large, large / square


@np.errstate(all="ignore")  # a start that strays far to the left overflows, and drops out
def is_stable(A: np.ndarray, n: np.ndarray) -> bool:
    """Whether every disturbance decays, but for a plain shift and a plain turn.

    Each echo has side modes near the multiples of `2 pi i / n`. Only those up to twice the size of the A can grow,
    and their rates lie on smooth curves. So Newton's method starts at each of the first, and at a sample of the others.
    It also starts at the rates that the pulse would have if its past stood still.
    """
    A, n = A[n > 0], n[n > 0]
    entries = np.abs(A).sum(axis=0)
    size = max(entries[0, 0], entries[1, 1]) + np.sqrt(entries[0, 1] * entries[1, 0])  # in the best units for z
    if size * n.max(initial=0) < 1:
        return True
    if np.linalg.det(np.eye(2) + (A.T @ n).T) < 0:
        return False
    angles = [np.pi * np.unique(np.round(np.geomspace(1, 2 * size * age / np.pi + 2, _SAMPLED))) - 3 for age in n]
    starts = [(0.3 + 1j * each) / age for each, age in zip(angles, n, strict=True)]
    rates = np.concatenate([*starts, -np.linalg.eigvals(A.sum(axis=0)) + 0j])
    for _ in range(2):  # the modes of position and of phase come in close pairs
        for _ in range(20):
            near, far = _corrections(A, n, rates)
            rates = rates + near / np.maximum(1, np.abs(near) / (1 / n.max() + np.abs(rates.real) / 2))
            found = np.abs(near) * n.max() < 1e-6
            if (found & (rates.real * n.max() > 1e-9)).any():
                return False
            if (found | ~(rates.real * n.max() > -2)).all():
                break
        rates = (rates + far)[found]
    return True


def timing_spectrum(A: np.ndarray, n: np.ndarray, kicks: np.ndarray, w: np.ndarray) -> np.ndarray:
    """The two-sided spectrum of z, for kicks of this covariance per round trip."""
    M = characteristic(A, n, 1j * w)
    row = np.array([M[1, 1], -M[0, 1]]) / _mixed(M, M)  # of its inverse
    return np.sum(row * (kicks @ row.conj()), axis=0).real


def integral(spectrum: Callable[[np.ndarray], np.ndarray], low: float, high: float, spacing: float) -> float:
    """The integral of a spectrum with sharp side modes of this spacing.

    Each piece is halved until Simpson's rule stops changing, which the wings of a peak prevent until it is resolved.
    """
    first, last = np.floor(low / spacing + 0.5), np.floor(high / spacing + 0.5)
    modes = np.arange(first, min(first + _EXACT, last + 1))
    if modes[-1] < last:
        modes = np.union1d(modes, np.geomspace(modes[-1], last, _REST).round())
    weights = np.diff(modes, append=last + 1)
    left, right = (np.clip((modes + side) * spacing, low, high) for side in (-0.5, 0.5))
    total = 0.0
    for depth in range(60):
        f = spectrum(np.linspace(left, right, 5).ravel()).reshape(5, -1) * (right - left)
        coarse, fine = np.array([[2, 0, 8, 0, 2], [1, 4, 2, 4, 1]]) @ f / 12
        done = (np.abs(fine - coarse) <= 1e-4 * fine) & (depth > 0) | (right - left < 1e-13 * right)
        total += weights[done] @ fine[done]
        left, right, weights = left[~done], right[~done], np.tile(weights[~done], 2)
        left, right = np.r_[left, (left + right) / 2], np.r_[(left + right) / 2, right]
        if not left.size:
            break
    return float(total)
