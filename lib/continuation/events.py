"""The zeros of test functions along a computed curve, also two that hide within one step."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.optimize import brentq

from ..errors import ConvergenceError
from .problem import Point

_FINEST = 1e-5  # two zeros that are closer than this share of a step can be missed


@dataclass(frozen=True)
class Event:
    """A zero of the test function `name`, on step number `step`, known to a scaled distance `precision`."""

    name: str
    point: Point
    step: int
    fraction: float
    precision: float


class Step:
    """The arc between two neighbouring points of one problem, as a function of a fraction from 0 to 1."""

    def __init__(self, start: Point, end: Point) -> None:
        self.start, self.end = start, end
        self.chord = end.u - start.u
        self.length = start.length(self.chord)
        self._solved = {0.0: start, 1.0: end}

    def at(self, s: float) -> Point:
        """Return the point of the curve at the fraction s: a cubic Hermite guess, then Newton's method."""
        if s not in self._solved:
            a, b = (self.length * p.tangent - self.chord for p in (self.start, self.end))
            guess = self.start.u + s * self.chord + s * (1 - s) * ((1 - s) * a - s * b)
            point = self.start.problem.correct(guess, self.chord)
            if point is None:
                raise ConvergenceError("Newton's method fails between two points of the curve.")
            self._solved[s] = point
        return self._solved[s]

    def zero(
        self, test: Callable[[Any], float], low: float = 0.0, high: float = 1.0, xtol: float = 1e-10
    ) -> tuple[float, float]:
        """Return the fraction at which `test` changes sign, and the scaled length of its last bracket."""
        with suppress(ConvergenceError):  # as on a branch point; the bracket then says how close we came
            brentq(lambda s: test(self.at(s)), low, high, xtol=xtol, disp=False)
        tried = sorted((s, test(point)) for s, point in self._solved.items() if low <= s <= high)
        left, right = next((a, b) for a, b in pairwise(tried) if a[1] * b[1] <= 0)
        s, value = min(left, right, key=lambda pair: abs(pair[1]))
        return s, (right[0] - left[0]) * self.length if value else 0.0


def locate(steps: Sequence[Step]) -> list[Event]:
    """Return the zeros of all test functions, in their order along the curve.

    A sign change shows one zero. Two can hide where the parabola through three neighbouring values dips towards zero.
    """
    arc, events = np.cumsum([0.0] + [step.length for step in steps]).tolist(), []
    for name in steps[0].start.tests if steps else ():
        values = [steps[0].start.tests[name]] + [step.end.tests[name] for step in steps]
        for index, step in enumerate(steps):
            for s, precision in _zeros(step, name, 0.0, 1.0, _dips(arc, values, index)):
                events.append(Event(name, step.at(s), index, s, precision))
    return sorted(events, key=lambda event: (event.step, event.fraction))


def _zeros(step: Step, name: str, low: float, high: float, dips: bool) -> list[tuple[float, float]]:
    """Return each `Step.zero` of a test between two fractions, by halving for as long as it `dips`."""
    a, b = step.at(low).tests[name], step.at(high).tests[name]
    if dips and a * b >= 0 and a + b != 0 and high - low > _FINEST:
        with suppress(ConvergenceError):
            middle = (low + high) / 2
            parabola = [low, middle, high], [a, step.at(middle).tests[name], b]
            first_half = _zeros(step, name, low, middle, _dips(*parabola, 0))
            return first_half + _zeros(step, name, middle, high, _dips(*parabola, 1))
    if a * b > 0 or a == 0:  # a zero at the start belongs to the stretch before
        return []
    return [step.zero(lambda point: point.tests[name], low, high)]


def _dips(arc: list[float], values: list[float], index: int) -> bool:
    """Tell whether the curvature seen from either side, taken four times over, could reach zero."""
    a, b, h = values[index], values[index + 1], arc[index + 1] - arc[index]
    for third in (index - 1, index + 2):
        if 0 <= third < len(values):
            x = arc[third] - arc[index]
            curvature = ((values[third] - a) / x - (b - a) / h) / (x - h)
            if 4 * curvature * h**2 * (1 if a + b > 0 else -1) > (abs(a) ** 0.5 + abs(b) ** 0.5) ** 2:
                return True
    return False
