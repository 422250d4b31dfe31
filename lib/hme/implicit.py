"""The stiff integrator: backward differentiation (BDF) of orders 1 to 5, with steps as long as the slow motion allows.

A step finds the field at which the HME's rate equals the slope of the polynomial through that field and the
last few. Newton's method solves for it, with the whole HME: nothing is reduced. The next divided difference
tells how far that slope is off, and the step and the order keep this below `tolerance` times the rate itself.
So a small oscillation is followed as well as a large one.

After each step the frame takes up what all pulses have in common. Only their relative motion limits the
step, and once a train is steady the steps grow without bound.
"""

import numpy as np
from numpy.linalg import LinAlgError, norm
from scipy.fft import fft, ifft

from ..compiled import kernel
from ..model.equation import frame_symbol
from ..model.stepping import GridEquation
from .krylov import Jacobian

MEMORY = 7  # fields: order 5 predicts from six, and needs one more to know its error

_ORDERS = np.arange(1, MEMORY - 1)
_GROWTH = np.array([3.0, 2.0, 1.5, 1.25, 1.12])  # steps that grow faster make each order unstable
_SMALLEST = 1e-10  # a relative change of the field below this need not be followed


def _divided_differences(times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Newton's table, whose row n is the sum over i <= n of `values[i] / prod over the other j <= n of (t_i - t_j)`."""
    products = np.cumprod(times - times[:, None] + np.eye(times.size), axis=0)
    table = (np.tril(1 / products) @ (values - values[0]).view(float)).view(complex)  # small terms cancel better
    table[0] = values[0]
    return table


def _polynomial(times: np.ndarray, table: np.ndarray, order: int, t: float) -> np.ndarray:
    """The value and the slope at t of Newton's polynomial."""
    factors = [(1.0, 0.0)]  # of each difference, in the value and in the slope
    for time in times[:order].tolist():
        value, slope = factors[-1]
        factors.append((value * (t - time), value + slope * (t - time)))
    return (np.array(factors).T @ table[: order + 1].view(float)).view(complex)


@kernel
def _move(spectra: np.ndarray, k: np.ndarray, shifts: np.ndarray, turns: np.ndarray) -> None:
    """Multiply each spectrum by exp(i (k shift + turn)). Powers spare most of the sines."""
    for i in range(len(spectra)):
        unit, factor = np.exp(1j * k[1] * shifts[i]), 0j
        for j in range(k.size):
            anew = j % 16 == 0 or k[j] < k[j - 1]
            factor = np.exp(1j * (k[j] * shifts[i] + turns[i])) if anew else factor * unit
            spectra[i, j] *= factor


class Implicit:
    """Goes on from a `memory` of pairs (time, field), the newest first, as seen from `frame` = (drift, frequency).

    Times count from the newest field. `step` is the length of the next attempt, and `reach` what accuracy
    alone would allow. `solves` counts the linear systems solved so far.
    """

    def __init__(self, equation: GridEquation, memory: list, frame: np.ndarray, tolerance: float) -> None:
        times, fields = zip(*memory, strict=True)
        self.equation, self.tolerance, self.solves = equation, tolerance, 0
        self._given, self._frame, self._offset = frame, frame, np.zeros(2)
        self._times, self._spectra = np.array(times) - times[0], fft(fields)
        self.step, self.reach, self._order, self._used = 0.0, 0.0, 1, 1  # the orders of the next and the last step
        rate = fft(equation.rate(fields[0], frame))
        # The given fields err by a share of the whole rate. Until they are gone, allow for that, in even steps.
        self._inherited, self._given_left = 2 * norm(rate), MEMORY
        self._follow(rate)

    def offset(self, t: float) -> np.ndarray:
        """How far the train's own frame has shifted, and turned back, against the given one at the time t."""
        return self._offset + t * (self._frame - self._given)

    def field(self, t: float) -> np.ndarray:
        """The field in the given frame, at a time t <= 0 within the last step."""
        spectrum = _polynomial(self._times, self._table, self._used, t)[0]
        shift, turn = -self.offset(t)[:, None] % [[self.equation.tau], [2 * np.pi]]
        _move(spectrum[None], self.equation.k, shift, turn)
        return ifft(spectrum)

    def attempt(self) -> float:
        """Try one step. Return its length, or 0 if it failed and `step` has been shortened."""
        h, order = self.step, self._order
        guess, slope = ifft(_polynomial(self._times, self._table, order, h))
        weight, allowed = np.sum(1 / (h - self._times[:order])), self._allowed(h) / np.sqrt(guess.size)
        change = self._correction(guess, slope, weight, 0.1 * allowed)
        error = np.inf if change is None else norm(change) / (h - self._times[order]) / allowed
        if change is None or error > 1:
            self.step *= max(0.3, 0.8 * error ** (-1 / order))
            self._order = max(1, order - (error > 10))
            return 0.0
        self._offset, self._used, self._given_left = self.offset(h), order, max(0, self._given_left - 1)
        self._times = np.append(0, self._times[:-1] - h)
        self._spectra[1:] = self._spectra[:-1]
        self._spectra[0], rate = fft([guess + change, slope + weight * change])
        self._follow(rate)
        return h

    def _correction(self, guess: np.ndarray, slope: np.ndarray, weight: float, goal: float) -> np.ndarray | None:
        """The change of the guess for which `rate(guess + change) = slope + weight change`, if there is one."""
        change, last = np.zeros_like(guess), np.inf
        for iteration in range(6):
            residual = slope + weight * change - self.equation.rate(guess + change, self._frame)
            size = float(norm(residual))
            if size < goal and iteration:
                return change
            if not size < last:
                break
            if size > 1e-3 * last or not iteration:  # while it converges quickly, the old Jacobian serves
                jacobian = Jacobian(self.equation, guess + change, self._frame, weight)
            self.solves, last = self.solves + 1, size
            try:
                change = change + jacobian.solve(residual, max(min(goal / 2, size / 10), 1e-6 * size))[0]
            except LinAlgError:
                break
        return None

    def _allowed(self, h: float) -> float:
        """The error that the slope of the spectrum may have in a step of length h."""
        speed = max(self._speed, self._inherited * self._given_left / MEMORY)
        return self.tolerance * speed + self._size * (_SMALLEST / h + 10 * self.equation.noise)

    def _follow(self, rate: np.ndarray) -> None:
        """Move the frame with the train, whose spectrum changes at this rate, and plan the next step."""
        u, k = self._spectra[0], self.equation.k
        power, turning, powers = np.abs(u) ** 2, (u.conj() * rate).imag, np.array([k, np.ones(k.size)])
        faster = -np.linalg.solve(powers * power @ powers.T, powers @ turning)
        self._frame = self._frame + faster
        _move(self._spectra, k, faster[0] * self._times, faster[1] * self._times)
        self._table = _divided_differences(self._times, self._spectra)
        self._speed, self._size = norm(rate + frame_symbol(faster, k) * u), norm(u)

        # With even steps h, the slope of order p is off by p! h^p times the difference of order p + 1.
        last = -self._times[1]
        errors = np.cumprod(_ORDERS) * [norm(row) for row in self._table[2:].view(float)] + 1e-200
        steps = (0.5 * self._allowed(last) / errors) ** (1 / _ORDERS)
        self.reach = float(steps.max())
        steps = np.minimum(steps, last * (_GROWTH.min() if self._given_left else _GROWTH))
        self._order, self.step = int(_ORDERS[steps.argmax()]), float(steps.max())
