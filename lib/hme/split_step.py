"""The split-step scheme of the paper's Appendix B, in plain NumPy: the version to learn from.

It alone spells out the equation a second time, so that it can test the solvers that share `lib.model.equation`.

It departs from the printed text twice. The update of the frequency has the opposite sign, as the term
`+ i omega` requires. And the carriers are solved in stretches, because exp(P) overflows in a long ring.
It is also the baseline of the benchmarks, and so spares what a careful user would spare. The scheme is of second
order in the grid's spacing and of first order in the step.
"""

import numpy as np
from scipy.fft import fft, ifft

from ..fourier import shifted, wavenumbers
from ..model.feedback import Feedbacks, reflections
from ..model.parameters import Laser
from ..model.stepping import NO_FORCING, Frame, equal_steps

_LARGEST = 600  # exponent; exp overflows at 709


def _running_integral(f: np.ndarray, dz: float) -> np.ndarray:
    """The integral of f from its first point to each point, by the trapezoid rule."""
    integral = np.zeros(f.size)
    np.cumsum(f[:-1] + f[1:], out=integral[1:])
    integral *= dz / 2
    return integral


def _periodic(P: np.ndarray, source: float, dz: float) -> np.ndarray:
    """The periodic solution of `y' = source - loss(z) y`, given the integral P of the loss from z = 0 to tau."""
    if P[-1] > _LARGEST:
        return _in_stretches(P, source, dz)
    factor = np.exp(P)
    gathered = _running_integral(factor, source * dz)
    start = gathered[-1] / np.expm1(P[-1])
    return (start + gathered[:-1]) / factor[:-1]


def _in_stretches(P: np.ndarray, source: float, dz: float) -> np.ndarray:
    """The same for a long ring. The integrating factor starts anew before it overflows."""
    y, first = np.zeros(P.size), 0  # the solution that starts from y = 0
    while first < P.size - 1:
        last = max(first + 1, int(np.searchsorted(P, P[first] + _LARGEST)) - 1)
        factor = np.exp(P[first : last + 1] - P[first])
        y[first : last + 1] = (y[first] + _running_integral(factor, source * dz)) / factor
        first = last
    return (y + y[-1] * np.exp(-np.minimum(P, _LARGEST)))[:-1]


class SplitStep:
    """Steps the field E, while a control loop adjusts drift and frequency so that it stays in place."""

    def __init__(
        self,
        laser: Laser,
        feedback: Feedbacks,
        E: np.ndarray,
        tau: float,
        frame: Frame,
        step: float,
    ) -> None:
        self.laser, self.E, self.tau, self.frame, self.step = laser, E, tau, frame, step
        self.drift, self.frequency = map(float, frame)
        self.shift = self.turn = 0.0  # of the controlled frame against the given one
        self.z, self.k = np.linspace(0, tau, E.size + 1), wavenumbers(E.size, tau)
        echo = sum(each.eta * np.exp(1j * (each.Omega - self.k * each.tau_f)) for each in reflections(feedback))
        self.filter_and_echo = -(self.k**2) * (1 / (2 * laser.gamma**2) + 1j * laser.beta) + echo

    @property
    def field(self) -> np.ndarray:
        """The field in the given frame."""
        return shifted(self.E, self.tau, self.shift) * np.exp(1j * self.turn)

    def advance(self, duration: float, forcing: np.ndarray = NO_FORCING) -> None:
        count = len(forcing) or equal_steps(duration, self.step)
        h = duration / count
        filtered = np.exp(h * self.filter_and_echo)
        for step in range(count):
            if len(forcing):
                self.E = self.E + h * ifft(forcing[step])
            self._step(h, filtered)

    def _moved(self, distance: float) -> np.ndarray:
        """exp(i k distance). The wavenumbers are multiples of the first, so powers spare the sines."""
        powers = np.full(self.k.size // 2, np.exp(1j * self.k[1] * distance)).cumprod()
        return np.concatenate([[1], powers[: (self.k.size - 1) // 2], powers[::-1].conj()])

    def _step(self, h: float, filtered: np.ndarray) -> None:
        laser, E, dz = self.laser, self.E, self.tau / self.E.size
        I = E.real**2 + E.imag**2
        energy = _running_integral(np.concatenate([I, I[:1]]), dz)
        g = _periodic(laser.Gamma * self.z + energy, laser.Gamma * laser.g0, dz)
        q = _periodic(self.z + laser.s * energy, laser.q0, dz)
        half_M = np.empty_like(E)
        half_M.real = h / 4 * (g - q - 2 * laser.k)
        half_M.imag = h / 4 * (laser.alpha_q * q - laser.alpha_g * g + 2 * laser.kerr * I + 2 * self.frequency)

        # An explicit half step, the linear part in Fourier space, and an implicit half step.
        spectrum = fft(E + half_M * E, overwrite_x=True)
        spectrum *= filtered * self._moved(h * self.drift)
        new = ifft(spectrum, overwrite_x=True) / (1 - half_M)
        self.shift += h * (self.drift - self.frame[0])
        self.turn -= h * (self.frequency - self.frame[1])

        # The control loop: what the field moved and turned in this step corrects the frame of the next.
        new_I = new.real**2 + new.imag**2
        around = np.concatenate([new_I[-1:], new_I, new_I[:1]])
        slope = (around[2:] - around[:-2]) / (2 * dz)
        if (steepness := slope @ slope) > 1e-12 * (new_I @ new_I) > 1e-200:  # a flat or dark field has no position
            self.drift += (I - new_I) @ slope / steepness / h
            self.frequency -= np.angle(np.vdot(E, new)) / h  # the mean turn, weighted by the intensity
        self.E = new
