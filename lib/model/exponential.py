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

from ..compiled import AXES, c2c, kernel
from ..fourier import wavenumbers
from .carriers import Medium, amplify, make_medium
from .equation import frame_symbol, linear_symbol
from .feedback import Feedbacks
from .parameters import Laser
from .stepping import NO_FORCING, Frame, equal_steps


def phi_functions(x: np.ndarray) -> list[np.ndarray]:
    """phi_0 = exp to phi_3, where phi_(n+1)(x) = (phi_n(x) - 1/n!) / x. Near 0 their series avoids cancellation."""
    small = np.abs(x) < 1
    near, far = np.where(small, x, 0), np.where(small, 1, x)
    series = np.ones_like(near)
    for n in range(22, 3, -1):
        series = 1 + near * series / n
    p3 = series / 6
    p2 = 1 / 2 + near * p3
    phis = [np.exp(x)]
    for from_series, at_zero in (1 + near * p2, 1), (p2, 1), (p3, 1 / 2):
        phis.append(np.where(small, from_series, (phis[-1] - at_zero) / far))
    return phis


def _weights(symbol: np.ndarray, h: float) -> np.ndarray:
    """Krogstad's coefficients at each wavenumber, in the order in which `_steps` names them."""
    half, q1, q2, _ = phi_functions(h / 2 * symbol)
    full, p1, p2, p3 = phi_functions(h * symbol)
    return np.array([half, full, h * q1 / 2, h * q2, h * p1, h * 2 * p2, h * (2 * p2 - 4 * p3), h * (4 * p3 - p2)])


@kernel
def _steps(
    u: np.ndarray, w: np.ndarray, medium: Medium, centre: complex, count: int, forcing: np.ndarray, N: np.ndarray
) -> None:
    """Advance the spectrum u in place. Each step adds its row of `forcing` to the rate, if there are rows.

    N is scratch memory for the spectra of N(E) at the four stages, and for a stage itself.
    """
    n, half, full = u.size, w[0], w[1]  # exp(L h/2) and exp(L h)
    a21, a32, a41, a43, b23, b4 = w[2], w[3], w[4], w[5], w[6], w[7]
    N1, N2, N3, N4, stage = N[0], N[1], N[2], N[3], N[4]
    for step in range(count):
        for i in range(4):
            c2c(stage if i else u, N[i], AXES, False, 1 / n, 1)
            amplify(N[i], medium, centre)
            c2c(N[i], N[i], AXES, True, 1.0, 1)
            for j in range(n if len(forcing) else 0):
                N[i, j] += forcing[step, j]
            if i == 0:
                for j in range(n):
                    stage[j] = half[j] * u[j] + a21[j] * N1[j]
            elif i == 1:
                for j in range(n):
                    stage[j] += a32[j] * (N2[j] - N1[j])
            elif i == 2:
                for j in range(n):
                    u[j] = full[j] * u[j] + a41[j] * N1[j]
                for j in range(n):
                    stage[j] = u[j] + a43[j] * (N3[j] - N1[j])
        for j in range(n):
            u[j] += b23[j] * (N2[j] + N3[j] - N1[j] - N1[j]) + b4[j] * (N4[j] - N1[j])


class Exponential:
    """Steps the field E on a ring of length tau, in the frame of the given drift and frequency."""

    def __init__(
        self,
        laser: Laser,
        feedback: Feedbacks,
        E: np.ndarray,
        tau: float,
        frame: Frame,
        step: float,
        centre: complex,
    ) -> None:
        self.step = step
        k = wavenumbers(E.size, tau)
        symbol = centre + linear_symbol(laser, feedback, k) + frame_symbol(frame, k)
        self._weights = lru_cache(3)(partial(_weights, symbol))  # for a whole step, and the two parts of a cut one
        self._medium, self._centre = make_medium(laser, E.size, tau), complex(centre)
        self.field = E
        self._scratch = np.empty((5, E.size), complex)

    @property
    def field(self) -> np.ndarray:
        return ifft(self._spectrum)

    @field.setter
    def field(self, E: np.ndarray) -> None:
        self._spectrum = fft(E.astype(complex))

    def advance(self, duration: float, forcing: np.ndarray = NO_FORCING) -> None:
        count = len(forcing) or equal_steps(duration, self.step)
        h = float(f"{duration / count:.10g}")  # further digits are the round-off of the times
        _steps(self._spectrum, self._weights(h), self._medium, self._centre, count, forcing, self._scratch)
