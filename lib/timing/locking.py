"""The states in which a pulse keeps step with its own echoes.

An echo that returns n pulses later compares the pulse with its own past. With `tau_f = n period + x` and
`Omega = Omega' + n turn`, the position and the phase u = (z, phi) obey

    du/dxi = sum of eta Re[K(x + z(xi - n) - z(xi)) exp(i (Omega' + phi(xi - n) - phi(xi)))],

where K(x) is the overlap of the adjoint modes with the pulse, delayed by x. A locked state has constant rates (a, b).
"""

from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
from scipy.fft import fft
from scipy.interpolate import BSpline, make_interp_spline

from ..errors import ConvergenceError
from ..model.feedback import Feedbacks, reflections
from ..newton import Linearisation, nearest_root
from ..pulse.modes import sensitivity

_STRIDE = 0.4  # the most that an echo may move in one step, in pulse widths and in radians
_FINEST = 1e-4  # the shortest step in the strength, relative to it


@lru_cache(maxsize=8)
def echo_kernel(pulse: Any) -> BSpline:
    """K(x) as `[..., (t, p)]`, for an echo that lags the nearest pulse by x."""
    step, w, source, twist = sensitivity(pulse)
    size = source.size
    untwist, shifts = np.exp(-1j * twist * np.arange(size) / size), np.arange(-(size // 2), size // 2 + 1)
    overlaps = fft(fft(w * untwist).conj() * fft(source * untwist)) * step / size
    return make_interp_spline(shifts * step, (overlaps[:, shifts] * np.exp(-1j * twist * shifts / size)).T, k=7)


class Echoes:
    """The reflections of a feedback, as they act on one pulse."""

    def __init__(self, pulse: Any, feedback: Feedbacks) -> None:
        self.pulse, self.kernel = pulse, echo_kernel(pulse)
        self.each = sorted((each for each in reflections(feedback) if each.eta), key=lambda each: each.tau_f)
        self.eta, self.Omega, self.tau_f = np.reshape([[e.eta, e.Omega, e.tau_f] for e in self.each], (-1, 3)).T
        n = np.round(self.tau_f / pulse.period)
        memory = n[n * self.eta > 0.1].max(initial=1)  # a younger or fainter echo cannot hold a state of its own
        self.scales = _STRIDE * np.array([pulse.fwhm, 1]) / memory

    def linearised(self, rates: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The force on a pulse that has always moved at these rates, and the matrix A and the age n of each echo.

        Near that motion, `du/dxi = sum of A (u(xi - n) - u(xi))`.
        """
        period, turn, (a, b) = self.pulse.period, self.pulse.turn, rates
        n = np.round(self.tau_f / (period + a))
        x = np.clip(self.tau_f - n * period - n * a, self.kernel.t[0], self.kernel.t[-1])
        echo = (self.eta * np.exp(1j * (self.Omega - n * turn - n * b)))[:, None]
        forces, slopes = echo * self.kernel(x), echo * self.kernel(x, 1)
        return forces.real.sum(axis=0), np.stack([slopes.real, -forces.imag], axis=-1), n

    def balance(self, rates: np.ndarray, share: float) -> Linearisation:
        """What the rates lack of the force, if all echoes have this share of their strength."""
        force, A, n = self.linearised(rates)
        return Linearisation(share * force - rates, -np.eye(2) - share * (A.T @ n).T, 0.0, 0.0)

    def locked(self, guess: np.ndarray, share: float = 1.0, steps: int = 30) -> np.ndarray | None:
        return nearest_root(lambda rates: self.balance(rates, share), guess, self.scales, steps)

    def turned_up(self) -> tuple[np.ndarray, float]:
        """Follow the locked state as the echoes grow from nothing. Return its last rates, and their share by then.

        The share is below 1 if the state ends in a fold. A step is halved if it passes a singular Jacobian, since it
        may have jumped to another branch. Only at a symmetric pitchfork does even the finest step pass one.
        """
        rates, share, longest = np.zeros(2), 0.0, 1.0
        J = -np.eye(2)
        for _ in range(5000):
            tangent = np.linalg.solve(-J, self.linearised(rates)[0])
            step = min(1 - share, longest, 1 / (np.abs(tangent / self.scales).max() + 1e-300))
            guess, finest = rates + step * tangent, step < _FINEST * share
            found = self.locked(guess, share + step, 6)
            if found is not None and np.abs((found - guess) / self.scales).max() < 1:
                there = self.balance(found, share + step).J
                if finest or np.linalg.det(there) * np.linalg.det(J) > 0:
                    rates, share, longest, J = found, share + step, 4 * step, there
                    if share > 1 - 1e-12:
                        return rates, 1.0
                    continue
            if finest:
                return rates, share
            longest = step / 2
        raise ConvergenceError(
            "One echo drags the pulse through thousands of turns of another. Change either strength."
        )

    def nearby(self, rates: np.ndarray) -> list[np.ndarray]:
        """Locked states near these rates, stable or not, the nearest first.

        The search starts two turns of the oldest echo to either side. It also starts with that echo on a pulse, and
        from the state that the younger echoes hold by themselves.
        """
        n, period = max(self.linearised(rates)[2].max(initial=0), 1), self.pulse.period
        on_pulse = (self.tau_f.max(initial=0) - n * period) / n
        centres = [rates, Echoes(self.pulse, self.each[:-1]).turned_up()[0]]
        centres += [np.array([on_pulse + m * period / n, rates[1]]) for m in (-1, 0, 1)]
        found: list[np.ndarray] = []
        for centre, thirds in product(centres, range(-7, 8)):
            state = self.locked(centre + np.array([0, 2 * np.pi * thirds / 3]) / n)
            if state is not None and not any(self.distance(state, other) < 1e-4 for other in found):
                found.append(state)
        return sorted(found, key=lambda state: self.distance(state, rates))

    def distance(self, rates: np.ndarray, others: np.ndarray) -> float:
        return float(np.linalg.norm((rates - others) / self.scales))
