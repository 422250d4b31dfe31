"""What the time steppers of the HME have in common."""

import numpy as np
from scipy.fft import fft, ifft

from ..fourier import wavenumbers
from .carriers import amplify, make_medium
from .equation import frame_symbol, linear_symbol
from .feedback import Feedbacks
from .parameters import Laser

Frame = tuple[float, float] | np.ndarray  # (drift, frequency)
STRIDE = 32  # the most explicit steps between two checks of the field
NO_FORCING = np.empty((0, 0), complex)


class GridEquation:
    """The HME on a Fourier grid of `points` points in a ring of length tau.

    The exponential and the implicit method both solve this. `work` counts the products with its Jacobian.
    """

    def __init__(self, laser: Laser, feedback: Feedbacks, points: int, tau: float) -> None:
        self.laser, self.tau, self.work = laser, tau, 0
        self.k, self.medium = wavenumbers(points, tau), make_medium(laser, points, tau)
        self.symbol = linear_symbol(laser, feedback, self.k)
        self.noise = 1e-15 * (np.abs(self.symbol).max() + laser.g_th)  # round-off of the rate, per unit of field

    def rate(self, E: np.ndarray, frame: np.ndarray) -> np.ndarray:
        """dE/dxi in a frame."""
        amplify(local := E.copy(), self.medium, 0j)
        return local + ifft((self.symbol + frame_symbol(frame, self.k)) * fft(E))


def equal_steps(duration: float, step: float) -> int:
    """The fewest equal steps, none longer than `step`, that make up `duration`."""
    return max(1, int(np.ceil(duration / step - 1e-6)))
