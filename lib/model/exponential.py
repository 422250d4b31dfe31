"""The default integrator: exponential Runge-Kutta of order 4 (Krogstad's), compiled.

The filter, the feedback and the frame are linear, and are solved exactly in Fourier space. So is a constant
part of the net gain, its `centre`. The rest is stepped explicitly:

    dE/dxi = L E + N(E),    N(E) = [net gain(I, g, q) - centre] E

The mean of the net gain over the pulse is the best centre: with it, the error of the slow motion is over ten
times smaller than with the net gain of the off state.

A field that is steady in the frame stays steady for any step. So the step limits only the accuracy of the
slow motion, and can span several round trips.
"""

from functools import lru_cache, partial

import numpy as np
from scipy.fft import fft, ifft
from scipy.special import factorial

from ..compiled import AXES, c2c, kernel
from .carriers import Medium, amplify
from .equation import frame_symbol
from .stepping import NO_FORCING, Frame, GridEquation, equal_steps

_SERIES = 1 / factorial(np.arange(4)[:, None] + np.arange(19))  # [n, power of x] of phi_n


def phi_functions(x: np.ndarray) -> np.ndarray:
    """phi_0 = exp to phi_3, where phi_(n+1)(x) = (phi_n(x) - 1/n!) / x. Near 0 their series avoids cancellation."""
    phis, far = np.tile(np.exp(x), (4, 1)), np.abs(x) >= 1
    phis[:, ~far] = _SERIES @ np.vander(x[~far], _SERIES.shape[1], increasing=True).T
    for n in range(3):
        phis[n + 1, far] = (phis[n, far] - _SERIES[n, 0]) / x[far]
    return phis


def _weights(symbol: np.ndarray, h: float) -> np.ndarray:
    """Krogstad's coefficients at each wavenumber, in the order in which `_steps` names them."""
    half, q1, q2, _ = phi_functions(h / 2 * symbol)
    full, p1, p2, p3 = phi_functions(h * symbol)
    return np.array([half, full, h * q1 / 2, h * q2, h * p1, h * 2 * p2, h * (2 * p2 - 4 * p3), h * (4 * p3 - p2)])


@kernel
def _steps(u: np.ndarray, w: np.ndarray, medium: Medium, centre: complex, count: int, forcing: np.ndarray) -> None:
    """Advance the spectrum u in place. Each step adds its row of `forcing` to the rate, if there are rows."""
    n, half, full = u.size, w[0], w[1]  # exp(L h/2) and exp(L h)
    N = np.empty((5, n), np.complex128)  # the spectra of N(E) at the four stages, and a stage itself
    a21, a32, a41, a43, b23, b4 = w[2], w[3], w[4], w[5], w[6], w[7]
    N1, N2, N3, N4, stage = N[0], N[1], N[2], N[3], N[4]
    for step in range(count):
        for i in range(4):
            c2c(stage if i else u, N[i], AXES, False, 1 / n, 1)
            amplify(N[i], medium, centre)
            c2c(N[i], N[i], AXES, True, 1.0, 1)
            for j in range(n if len(forcing) else 0):
                N[i, j] += forcing[step, j]
            for j in range(n):
                if i == 0:
                    stage[j] = half[j] * u[j] + a21[j] * N1[j]
                elif i == 1:
                    stage[j] += a32[j] * (N2[j] - N1[j])
                elif i == 2:
                    u[j] = full[j] * u[j] + a41[j] * N1[j]
                    stage[j] = u[j] + a43[j] * (N3[j] - N1[j])
                else:
                    u[j] += b23[j] * (N2[j] + N3[j] - N1[j] - N1[j]) + b4[j] * (N4[j] - N1[j])


class Exponential:
    """Steps a `field` that starts as E, in the frame of the given drift and frequency."""

    def __init__(self, equation: GridEquation, E: np.ndarray, frame: Frame, step: float, centre: complex) -> None:
        self.field, self.step = E.astype(complex), step
        symbol = centre + equation.symbol + frame_symbol(frame, equation.k)
        self._weights = lru_cache(3)(partial(_weights, symbol))  # for a whole step, and the two parts of a cut one
        self._medium, self._centre = equation.medium, complex(centre)

    def advance(self, duration: float, forcing: np.ndarray = NO_FORCING) -> None:
        """Go on by `duration` in `equal_steps`, or in one for each row of `forcing`: a spectrum to add to the rate."""
        count = len(forcing) or equal_steps(duration, self.step)
        h = float(f"{duration / count:.10g}")  # further digits are the round-off of the times
        spectrum = fft(self.field)
        _steps(spectrum, self._weights(h), self._medium, self._centre, count, forcing)
        self.field = ifft(spectrum)
