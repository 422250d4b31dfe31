"""The EOM joined to their integrator."""

from typing import NamedTuple

import numpy as np

from ..compiled import kernel, shared
from .equations import Model
from .neighbours import fill_rates
from .runge_kutta import Leg, integrate


class System(NamedTuple):
    model: Model
    work: np.ndarray  # `scratch` memory
    forcing: np.ndarray  # added to the rates


@shared
def _rates(system: System, y: np.ndarray, out: np.ndarray) -> None:
    fill_rates(system.model, y, system.work, out, None)
    for i in range(y.size):
        out[i] += system.forcing[i]


@shared
def longest_step(system: System, y: np.ndarray, slope: np.ndarray) -> float:
    """The time in which two pulses shift by one width, so that no step jumps over a satellite.

    It is 0 if two pulses touch. y must begin with the positions, in the order of the ring and within one turn.
    """
    model, N = system.model, system.work.shape[1]
    fastest = slowest = slope[0]
    for m in range(N):
        if (y[m + 1] if m + 1 < N else y[0] + model.tau) - y[m] < model.contact:
            return 0.0
        fastest, slowest = max(fastest, slope[m]), min(slowest, slope[m])
    return model.width / (fastest - slowest + 1e-300)


@kernel
def advance(system: System, leg: Leg) -> tuple[int, int]:
    return integrate(_rates, longest_step, system, leg)
