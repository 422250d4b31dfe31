"""The split-step scheme of the paper's Appendix B, in plain NumPy: the version to learn from.

It departs from the printed text twice. The update of the frequency has the opposite sign, as the term
`+ i omega` requires. And the carriers are solved in stretches, because exp(P) overflows in a long ring.
The scheme is of second order in the grid's spacing and of first order in the step.
"""

import numpy as np
from numpy.fft import fft, ifft

from ..fourier import shifted, wavenumbers
from ..parameters import Feedback, Laser
from .stepping import dispersion, equal_steps


def _running_integral(f: np.ndarray, dz: float) -> np.ndarray:
    """The integral of f from its first point to each point, by the trapezoid rule."""
    return dz * (np.cumsum(f) - (f + f[0]) / 2)


def carrier(loss: np.ndarray, source: float, dz: float) -> np.ndarray:
    """The periodic solution of `y' = source - loss(z) y`, by the integrating factor exp(P) with P' = loss."""
    P = _running_integral(np.append(loss, loss[0]), dz)
    y, first = np.zeros(P.size), 0  # the solution that starts from y = 0
    while first < loss.size:
        last = max(first + 1, int(np.searchsorted(P, P[first] + 600)) - 1)
        factor = np.exp(P[first : last + 1] - P[first])
        y[first : last + 1] = (y[first] + source * _running_integral(factor, dz)) / factor
        first = last
    start = y[-1] / -np.expm1(-P[-1])
    return (y + start * np.exp(-np.minimum(P, 600)))[:-1]


class SplitStep:
    """Steps the field E, while a control loop adjusts drift and frequency so that it stays in place."""

    def __init__(
        self,
        laser: Laser,
        feedback: Feedback,
        E: np.ndarray,
        tau: float,
        frame: tuple[float, float],
        step: float,
    ) -> None:
        self.laser, self.E, self.tau, self.frame, self.step = laser, E, tau, frame, step
        self.drift, self.frequency = frame
        self.shift = self.turn = 0.0  # of the controlled frame against the given one
        self.k = wavenumbers(E.size, tau)
        self.filter_and_echo = dispersion(laser, feedback, self.k)

    @property
    def field(self) -> np.ndarray:
        """The field in the given frame."""
        return shifted(self.E, self.tau, self.shift) * np.exp(1j * self.turn)

    def advance(self, duration: float) -> None:
        """Go on by `duration`, in equal steps no longer than `step`."""
        count = equal_steps(duration, self.step)
        for _ in range(count):
            self._step(duration / count)

    def _step(self, h: float) -> None:
        laser, E, dz = self.laser, self.E, self.tau / self.E.size
        I = np.abs(E) ** 2
        g = carrier(laser.Gamma + I, laser.Gamma * laser.g0, dz)
        q = carrier(1 + laser.s * I, laser.q0, dz)
        M = laser.net_gain(g, q) + 1j * self.frequency
        L = self.filter_and_echo + 1j * self.k * self.drift

        # An explicit half step, the linear part in Fourier space, and an implicit half step.
        new = ifft(np.exp(h * L) * fft((1 + h / 2 * M) * E)) / (1 - h / 2 * M)
        self.shift += h * (self.drift - self.frame[0])
        self.turn -= h * (self.frequency - self.frame[1])

        # The control loop: what the field moved and turned in this step corrects the frame of the next.
        new_I = np.abs(new) ** 2
        slope = (np.roll(new_I, -1) - np.roll(new_I, 1)) / (2 * dz)
        if slope @ slope > 1e-12 * (new_I @ new_I) > 1e-200:  # a flat or dark field has no position
            self.drift += (I - new_I) @ slope / (slope @ slope) / h
            self.frequency -= np.angle(new * E.conj()) @ new_I / new_I.sum() / h
        self.E = new
