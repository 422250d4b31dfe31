"""The EOM joined to their integrator, for either way of summing over the pulses."""

from typing import NamedTuple

import numpy as np

from ..compiled import kernel, shared
from .equations import Model, longest_step, rates
from .neighbours import fill_rates
from .runge_kutta import integrate


class System(NamedTuple):
    model: Model
    work: np.ndarray  # scratch memory
    forcing: np.ndarray  # added to the rates


@shared
def _all_pairs(system: System, y: np.ndarray, out: np.ndarray) -> None:
    rates(system.model, y, out)
    for i in range(y.size):
        out[i] += system.forcing[i]


@shared
def _neighbours(system: System, y: np.ndarray, out: np.ndarray) -> None:
    fill_rates(system.model, y, system.work, out, None)
    for i in range(y.size):
        out[i] += system.forcing[i]


@shared
def _longest_step(system: System, y: np.ndarray, slope: np.ndarray) -> float:
    return longest_step(system.model, y, slope)


@kernel
def advance_all(
    system: System, y: np.ndarray, clock: np.ndarray, times: np.ndarray, out: np.ndarray, tol: float, budget: int
) -> tuple[int, int]:
    return integrate(_all_pairs, _longest_step, system, y, clock, times, out, tol, budget)


@kernel
def advance_neighbours(
    system: System, y: np.ndarray, clock: np.ndarray, times: np.ndarray, out: np.ndarray, tol: float, budget: int
) -> tuple[int, int]:
    return integrate(_neighbours, _longest_step, system, y, clock, times, out, tol, budget)
