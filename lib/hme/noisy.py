"""Explicit steps of the HME with white noise."""

import numpy as np

from ..runs.noise import WhiteNoise
from .resolution import Stepper


class NoisyStepper:
    """Adds noise of the strength R = `noise` to the steps of another stepper, whose field is that of the time `now`."""

    def __init__(self, stepper: Stepper, tau: float, now: float, noise: float, seed: int) -> None:
        self._stepper, self._now, self.step = stepper, now, stepper.step
        points = stepper.field.size
        self._noise = WhiteNoise(seed, self.step, 2 * points)
        self._loudness = points * np.sqrt(noise / (2 * tau))  # of each real number of the spectrum

    @property
    def field(self) -> np.ndarray:
        return self._stepper.field

    def advance(self, duration: float) -> None:
        for end, terms in self._noise.stretches(self._now, self._now + duration):
            whole = len(terms) * self.step  # round-off in the times must not count as another length of step
            time = whole if np.isclose(end - self._now, whole) else end - self._now
            self._stepper.advance(time, self._loudness * terms.view(complex))
            self._now = end
