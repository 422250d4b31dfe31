"""What the samples of a run show by themselves: rest, a period, or averages that have converged."""

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.optimize import minimize_scalar

_REPEATS = 2e-3  # a motion repeats if it does so within this share of its amplitude


def shape(positions: np.ndarray, phases: np.ndarray, tau: float, width: float) -> np.ndarray:
    """The relative state `[sample, 3 N]`: the gaps in pulse widths, and cosine and sine of the phase steps."""
    order = np.argsort(positions[0] % tau)
    gaps = (np.roll(positions[:, order], -1, axis=1) - positions[:, order]) % tau
    steps = np.roll(phases[:, order], -1, axis=1) - phases[:, order]
    return np.hstack([gaps / width, np.cos(steps), np.sin(steps)])


def comes_to_rest(X: np.ndarray) -> bool:
    """Whether the last quarter is still, and much stiller than what went before. A slow creep is not."""
    whole, third, last = (np.ptp(part, axis=0).max() for part in (X, *np.array_split(X, 4)[2:]))
    return bool(last < 2e-3 and (last < third / 2 or last < whole / 1000))


def amplitude(X: np.ndarray) -> float:
    return float(np.sqrt(X.var(axis=0).sum()))


def balanced(X: np.ndarray) -> np.ndarray:
    """The shape with gaps and phases scaled alike, so that wide swings of the one hide no drift of the other."""
    parts = np.split(X, [X.shape[1] // 3], axis=1)
    return np.hstack([part / max(amplitude(part), amplitude(X) / 20) for part in parts])


def find_period(xi: np.ndarray, X: np.ndarray) -> float:
    """The shortest time after which the motion repeats, if it does so three times or more. Otherwise NaN."""
    curve, size, step, span = make_interp_spline(xi, X, k=5), amplitude(X), xi[1] - xi[0], xi[-1] - xi[0]

    def best(lag: float, reach: float) -> tuple[float, float]:
        """The lag near `lag` at which the motion is most like itself, and the mismatch there."""
        times = np.linspace(xi[0] + lag + reach, xi[-1], 211)
        now = curve(times)
        found = minimize_scalar(
            lambda shift: np.sum((now - curve(times - lag - shift)) ** 2) / times.size,
            bounds=(-reach, reach),
            options={"xatol": 1e-6 * step},
        )
        return lag + found.x, np.sqrt(found.fun)

    back = X[::-1]
    distance, stride = np.linalg.norm(back - back[0], axis=1), np.linalg.norm(np.diff(back, axis=0), axis=1)
    for i in range(2, len(X) // 3):
        close = distance[i] < stride[i - 1 : i + 1].max() + 3 * _REPEATS * size
        if close and distance[i - 1] > distance[i] <= distance[i + 1]:
            period, mismatch = best(xi[-1] - xi[-1 - i], step)
            if mismatch < _REPEATS * size:  # a slow decay, or a second frequency, shows over many periods
                laps = int(2 * span / 3 / period)
                lag, mismatch = best(laps * period, step)
                if mismatch < 5 * _REPEATS * size:
                    return lag / laps
    return np.nan


def is_regular(X: np.ndarray) -> bool:
    """Whether the two halves of a well-sampled motion have the same means and variances, to three digits.

    Under a smooth window the averages of a periodic or quasi-periodic motion converge faster than any power
    of its length. Those of chaos converge only as the square root, and those of a transient not at all.
    """
    half, size = len(X) // 2, amplitude(X)
    if not 0 < np.median(np.linalg.norm(np.diff(X, axis=0), axis=1)) < size / 2:
        return False
    s, X = (np.arange(half) + 0.5) / half, (X - X.mean(axis=0)) / size
    window = np.exp(-1 / (s * (1 - s)))
    first, second = (np.average(np.hstack([part, part**2]), 0, window) for part in (X[:half], X[-half:]))
    return bool(np.linalg.norm(first - second) < 1e-3)
