"""Pseudo-arclength continuation: step along the tangent, then return to the curve at a right angle."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from ..errors import ConvergenceError
from .events import Event, Step, locate
from .problem import Array, Point, axis, correct

Bounds = Mapping[int, tuple[float, float]]

BOUNDARY, CLOSED, TARGET = "boundary", "closed", "target"
STALLED = "stalled: Newton's method fails even for the smallest step"
EXHAUSTED = "unfinished: the steps ran out"


@dataclass(frozen=True, repr=False)
class Curve:
    """What `follow` found.

    `points` lie in order along the curve, with the points of the `events` among them. `ends` says
    why it stops at its first and its last point: "start", "boundary", "closed", "target", a reason
    given by the problem, or one of two failures, in which case it is not `complete`.
    """

    points: tuple[Point, ...]
    events: tuple[Event, ...]
    ends: tuple[str, str]

    @property
    def problem(self) -> Any:
        """The problem on which the curve begins."""
        return self.points[0].problem

    @property
    def complete(self) -> bool:
        return not {STALLED, EXHAUSTED} & set(self.ends)

    @cached_property
    def u(self) -> Array:
        """The solutions, one a row."""
        return np.array([point.u for point in self.points])

    @cached_property
    def _box(self) -> dict[int, tuple[float, float]]:
        """Ranges of the first and the last unknown that hold the whole curve, between its points too."""
        margin = np.abs(np.diff(self.u, axis=0)).max(axis=0, initial=0) + 1e-2 * self.points[0].scales
        low, high = self.u.min(axis=0) - margin, self.u.max(axis=0) + margin
        return {i: (low[i], high[i]) for i in (0, -1)}

    def passes(self, u: Array) -> bool:
        """Tell whether the solution `u` lies on this curve, and not merely on one close by."""
        if _crossed(u, self._box):
            return False
        problem, scales = self.problem, self.problem.scales(u)
        offsets = problem.difference(self.u, u)
        distances = np.linalg.norm(offsets / scales, axis=1)
        if distances.min() < 10 * problem.tolerance:
            return True
        lengths = np.linalg.norm(np.diff(self.u, axis=0) / scales, axis=1)
        for i in np.flatnonzero(distances[:-1] + distances[1:] < 1.05 * lengths):
            # Cut the curve with the plane through u, starting from the chord.
            chord, here = self.u[i + 1] - self.u[i], self.u[i] - offsets[i]
            row = chord / scales**2
            near = correct(problem, self.u[i] - chord * (offsets[i] @ row) / (chord @ row), chord)
            if near is not None and near.length(near.u - here) < 100 * problem.tolerance:
                return True
        return False


@dataclass
class Walk:
    """The steps along a curve from `start`, as they are taken. Afterwards, `end` says why they stopped.

    bounds:    index of an unknown -> (low, high). The curve ends exactly on a bound.
    step:      the first step; this and all lengths are in units of the problem's `scales`.
    max_turn:  the largest angle between a step and the tangent at either of its ends.
    targets:   singular points, which Newton's method cannot land on. The curve slows down as it
               heads for one, and ends within `reach` of it.
    loops:     whether to look out for the targets, and for the start, so that a loop is followed once.
               Turn it off if `rebased` changes the number of unknowns.

    Steps shrink until they turn little and keep their orientation, which stops them from jumping
    to a curve close by.
    """

    start: Point
    bounds: Bounds = field(default_factory=dict)
    step: float = 0.01
    max_step: float = 0.2
    max_turn: float = 0.15
    max_steps: int = 5000
    targets: Sequence[Array] = ()
    reach: float = 1e-3
    loops: bool = True
    end: str | None = field(default=None, init=False)

    def __iter__(self) -> Iterator[Step]:
        here, step, taken = self.start, self.step, 0
        shortest = 10 * here.problem.tolerance
        goals = np.array([here.u, *self.targets])
        while self.end is None:
            to_start, *to_targets = _distances_ahead(here, goals) if self.loops else [np.inf]
            to_target = min(to_targets, default=np.inf)
            if taken and (to_start < shortest or to_target < self.reach):
                self.end = CLOSED if to_start < shortest else TARGET
                return
            # Stop short of a target, where the equations are singular, and only just short of the start.
            room = min(0.7 * to_target, 0.97 * to_start if taken else np.inf)
            step = min(step, self.max_step * here.problem.stride(here.u), room)
            there, turn = _advance(here, step)
            turn *= max(1.0, step / self.max_step)  # a long stride must stay as close to its tangent as a usual step
            if there is not None and turn < self.max_turn:
                there, self.end = _confine(here, there, self.bounds)
            if there is None or turn >= self.max_turn:
                self.end = STALLED if step < shortest else None
                step /= 2
                continue
            if there is not here:
                taken += 1
                yield Step(here, there)
            self.end = self.end or there.problem.stop(there) or (EXHAUSTED if taken >= self.max_steps else None)
            here = there if self.end else there.problem.rebased(there)
            step *= min(2.0, 0.5 * self.max_turn / max(turn, 1e-9))  # aim at half the largest turn


def follow(start: Point, bounds: Bounds | None = None, **options: Any) -> Curve:
    """Return the curve from `start` onwards along its tangent, with its events. The keywords are those of `Walk`.

    `correct` makes a start from a guess.
    """
    walk = Walk(start, bounds or {}, **options)
    return curve_along(start, list(walk), str(walk.end), walk.bounds)


def curve_along(start: Point, steps: list[Step], end: str, bounds: Bounds) -> Curve:
    """Return the curve of these steps, with those of its events that lie within the bounds."""
    events = [e for e in locate(steps) if _crossed(e.point.u, bounds) is None]
    ordered = [(i, 1.0, s.end) for i, s in enumerate(steps)]
    ordered += [(e.step, e.fraction, e.point) for e in events if 0 < e.fraction < 1]
    for a, b in pairwise(events):  # a point between two events shows what lies between them
        if a.step == b.step and b.fraction - a.fraction > 1e-6:
            with suppress(ConvergenceError):
                middle = (a.fraction + b.fraction) / 2
                ordered.append((a.step, middle, steps[a.step].at(middle)))
    points = [point for *_, point in sorted(ordered, key=lambda entry: entry[:2])]
    return Curve((start, *points), tuple(events), ("start", end))


def follow_both_ways(start: Point, bounds: Bounds | None = None, **options: Any) -> Curve:
    """Return the whole curve through `start`. The keywords are those of `follow`."""
    ahead = follow(start, bounds, **options)
    if ahead.ends[1] == CLOSED:
        return Curve(ahead.points, ahead.events, (CLOSED, CLOSED))
    back = follow(start.reversed(), bounds, **options)
    points = tuple(point.reversed() for point in back.points[:0:-1]) + ahead.points
    return Curve(points, back.events[::-1] + ahead.events, (back.ends[1], ahead.ends[1]))


def _advance(here: Point, step: float) -> tuple[Point | None, float]:
    """Take one step. Return the new point, if it can be trusted, and the angle of the turn."""
    there = here.problem.correct(here.u + step * here.tangent, here.tangent)
    if there is None:
        return None, np.inf
    if here.orientation * there.orientation < 0 and step > 1e3 * here.problem.tolerance:
        return None, np.inf  # a flip that survives ever shorter steps is a true branch point
    chord = there.u - here.u
    # The angle to either tangent, measured as a chord of the unit circle.
    return there, max(end.length(chord / end.length(chord) - end.tangent) for end in (here, there))


def _distances_ahead(here: Point, goals: Array) -> Array:
    """Return the distance to each goal that lies ahead, and infinity for the others."""
    offsets = here.problem.difference(goals, here.u) / here.scales
    distances = np.sqrt((offsets**2).sum(axis=1))
    return np.where(offsets @ (here.tangent / here.scales) > 0.7 * distances, distances, np.inf)


def _crossed(u: Array, bounds: Bounds) -> tuple[int, float] | None:
    """Return the index and value of a bound that u lies beyond."""
    for index, (low, high) in bounds.items():
        if not low <= u[index] <= high:
            return index, low if u[index] < low else high
    return None


def _confine(here: Point, there: Point, bounds: Bounds) -> tuple[Point | None, str | None]:
    """Cut a step short where it leaves the bounds."""
    end = None
    while crossed := _crossed(there.u, bounds):
        index, value = crossed
        if (value - here.u[index]) * np.sign(there.u[index] - value) < 1e-12 * here.scales[index]:
            return (here, BOUNDARY) if here.tangent[index] * (there.u[index] - value) >= 0 else (None, None)
        step = Step(here, there)
        landed = step.at(step.zero(lambda point, i=index, v=value: point.u[i] - v)[0])  # type: ignore[misc]
        if abs(landed.u[index] - value) > 10 * here.problem.tolerance * here.scales[index]:
            return None, None
        u = np.where(axis(len(landed.u), index), value, landed.u)
        there, end = Point(landed.problem, u, landed.tangent, landed.orientation), BOUNDARY
    return there, end
