"""Dormand and Prince's method of order 8 with error control, to be compiled into a kernel.

SciPy supplies the coefficients. Its own driver would call back into Python twelve times a step.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import DOP853

from ..compiled import inlined, shared

_A = np.vstack([DOP853.A, DOP853.B])  # the last stage is the new state
_E5, _E3 = DOP853.E5.copy(), DOP853.E3.copy()
RUNNING, STOPPED, STALLED = 0, 1, 2


class Leg(NamedTuple):
    """A part of a run: y is advanced in place through `times`, and stored at each in `samples`."""

    y: np.ndarray
    clock: np.ndarray  # the time, and the length of the next step
    times: np.ndarray
    samples: np.ndarray
    tolerance: float  # of the absolute error of a step
    budget: int  # the most steps, after which Python can show progress and hear Ctrl-C


@shared
def _stage(y: np.ndarray, h: float, slopes: np.ndarray, stage: int, out: np.ndarray) -> None:
    out[:] = 0.0
    for j in range(stage):
        if _A[stage, j] != 0:
            for i in range(y.size):
                out[i] += _A[stage, j] * slopes[j, i]
    for i in range(y.size):
        out[i] = y[i] + h * out[i]


@shared
def _error(h: float, slopes: np.ndarray) -> float:
    """The root-mean-square local error, from the embedded formulas of orders 5 and 3."""
    fifth = third = 0.0
    for i in range(slopes.shape[1]):
        e5 = e3 = 0.0
        for j in range(len(slopes)):
            e5, e3 = e5 + _E5[j] * slopes[j, i], e3 + _E3[j] * slopes[j, i]
        fifth, third = fifth + e5**2, third + e3**2
    return h * fifth / np.sqrt((fifth + 0.01 * third) * slopes.shape[1] + 1e-300)


@inlined
def integrate(rates: Callable, longest_step: Callable, model: Any, leg: Leg) -> tuple[int, int]:
    """Return the number of samples stored, and a status. That is RUNNING at the end of the times or of the budget.

    `rates(model, y, out)` writes dy/dt. `longest_step(model, y, dydt)` bounds the step, and stops the run
    by returning 0.
    """
    y, clock, times, samples, tolerance, budget = leg
    slopes, trial = np.empty((len(_A), y.size)), np.empty(y.size)
    rates(model, y, slopes[0])
    done = 0
    while done < times.size and budget > 0:
        budget -= 1
        limit, left = longest_step(model, y, slopes[0]), times[done] - clock[0]
        h = min(clock[1], min(limit, left))
        if limit == 0:
            return done, STOPPED
        if not clock[0] + clock[1] > clock[0]:
            return done, STALLED
        for stage in range(1, len(_A)):
            _stage(y, h, slopes, stage, trial)
            rates(model, trial, slopes[stage])
        error = _error(h, slopes) / tolerance
        factor = min(6.0, max(0.2, 0.9 * (error + 1e-30) ** -0.125)) if np.isfinite(error) else 0.2
        if not (error <= 1 and h < clock[1] and factor > 1):  # a step cut short says nothing of the next
            clock[1] = h * factor
        if error <= 1:
            clock[0] = times[done] if h == left else clock[0] + h
            for i in range(y.size):
                y[i] = samples[done, i] = trial[i]  # the sample is final once its time is reached
                slopes[0, i] = slopes[-1, i]
            if h == left:
                done += 1
    return done, RUNNING
