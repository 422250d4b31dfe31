"""What the time steppers of the HME have in common."""

from typing import Protocol

import numpy as np

Frame = tuple[float, float] | np.ndarray  # (drift, frequency)
STRIDE = 32  # the most explicit steps between two checks of the field
NO_FORCING = np.empty((0, 0), complex)


class Stepper(Protocol):
    """A field that moves through slow time, seen from a frame of constant drift and frequency."""

    step: float

    @property
    def field(self) -> np.ndarray: ...

    def advance(self, duration: float, forcing: np.ndarray = NO_FORCING) -> None:
        """Go on by `duration` in `equal_steps`, or in one for each row of `forcing`: a spectrum to add to the rate."""


def equal_steps(duration: float, step: float) -> int:
    """The fewest equal steps, none longer than `step`, that make up `duration`."""
    return max(1, int(np.ceil(duration / step - 1e-6)))
