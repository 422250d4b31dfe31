"""Every branch of steady states of a system with a mirror symmetry, in one parameter, with its bifurcations."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np

from .arclength import BOUNDARY, STALLED, TARGET, Bounds, Curve, curve_along, follow, follow_both_ways
from .events import Event, Step
from .problem import Array, Point, Problem, axis, correct

FADES = "fades into round-off"


@dataclass(frozen=True, eq=False)
class Equilibria(Problem):
    """Steady states u = (state, parameters). With a `centre` of the symmetry, the state is held there."""

    centre: Array | None = field(default=None, kw_only=True)

    reach = 1e-3  # how close a branch is followed to the pitchfork at which it starts or ends
    steps: ClassVar[dict[str, Any]] = {}  # the keywords of `Walk`

    def mirror(self, u: Array) -> Array:
        raise NotImplementedError

    def eigenvalues(self, u: Array) -> np.ndarray:
        """By falling real part."""
        raise NotImplementedError

    def kind(self, event: Event) -> str | None:
        """Return the name of the bifurcation at a zero of a test, or None if it is none."""
        raise NotImplementedError

    def resolved(self, u: Array) -> bool:
        """Tell whether the equations stand far enough above their round-off here to fix a state."""
        raise NotImplementedError

    def neutral(self, u: Array) -> bool:
        """Tell whether round-off decides even the sign of an eigenvalue here."""
        return False

    def stop(self, point: Point) -> str | None:
        return None if self.centre is not None or self.resolved(point.u) else FADES


def slices(problem: Problem, state: Array, interval: tuple[float, float], step: float) -> list[Array]:
    """Return u = (state, parameter) from end to end of an interval, at most `step` of a stride apart."""
    (low, high), found = interval, [np.append(state, interval[0])]
    while (u := found[-1])[-1] < high:
        stride = min(step * problem.scales(u)[-1] * problem.stride(u), (high - low) / 2.5)  # a dip needs three points
        found.append(np.append(state, min(max(u[-1] + stride, np.nextafter(u[-1], high)), high)))
    return found


def centre_branch(problem: Equilibria, centre: Array, interval: tuple[float, float]) -> Curve:
    """Return the branch of a centre of symmetry. It is a straight line, so nothing has to be solved."""
    held = replace(problem, centre=centre)
    line = slices(held, centre, interval, problem.steps.get("max_step", 0.2))
    points = [Point(held, u, axis(u.size) * held.scales(u)) for u in line]
    return confirmed(curve_along(points[0], [Step(a, b) for a, b in pairwise(points)], BOUNDARY, {}))


def all_branches(problem: Equilibria, centres: Iterable[Array], bounds: Bounds, starts: Iterable[Array]) -> list[Curve]:
    """Return the branches within `bounds`, one of each mirror pair. `bounds[-1]` is the interval of the parameter.

    First come those of the centres of symmetry, then those that leave their pitchforks, then one
    through each of the steady states `starts` that lies on none so far.
    """
    symmetric = [centre_branch(problem, centre, bounds[-1]) for centre in centres]
    pitchforks = [event.point.u for curve in symmetric for event in curve.events if event.name == "pitchfork"]
    options = {"targets": pitchforks, "reach": problem.reach, **problem.steps}
    curves: list[Curve] = []
    for u in pitchforks:
        if any(covers(curve, u) for curve in curves):
            continue
        # The branch leaves along the null vector of the state's Jacobian, towards a larger first unknown.
        scales = problem.scales(u)
        null = np.linalg.svd((problem.linearize(u)[1] * scales)[:, :-1])[2][-1]
        direction = np.append(null, 0.0) * np.copysign(scales, null[0])
        if problem.resolved(u) and (off := correct(problem, u + problem.reach * direction, direction)):
            curve = follow(off, bounds, step=problem.reach, **options)
            curves.append(joined(confirmed(replace(curve, ends=(TARGET, curve.ends[1]))), pitchforks))
        else:
            failure = STALLED if problem.resolved(u) else FADES
            curves.append(Curve((Point(problem, u, direction),), (), (TARGET, failure)))
    for u in starts:
        if any(covers(curve, u) for curve in curves + symmetric):
            continue
        if any(_distance(problem, u, v) < 2 * problem.reach for v in pitchforks):
            continue
        if on := through(problem, u):
            curves.append(joined(confirmed(follow_both_ways(on, bounds, **options)), pitchforks))
        else:
            curves.append(Curve((Point(problem, u, 0 * u),), (), (STALLED, STALLED)))
    return _crossings_once(symmetric + curves, problem.reach)


def eigenvalues_along(curve: Curve) -> np.ndarray:
    """`[point, eigenvalue]`. At a bifurcation, and where round-off decides, the real part next to zero is zero."""
    values = np.array([curve.problem.eigenvalues(u) for u in curve.u])
    bifurcations = {event.point.u.tobytes() for event in curve.events}
    bifurcations |= {curve.u[i].tobytes() for i in (0, -1) if curve.ends[i] == TARGET}
    marginal = [u.tobytes() in bifurcations or curve.problem.neutral(u) for u in curve.u]
    size = np.abs(values.real)
    values.real[(size <= (1 + 1e-9) * size.min(axis=1, keepdims=True)) & np.c_[marginal]] = 0
    return values


def _distance(problem: Problem, u: Array, v: Array) -> float:
    return float(np.linalg.norm(problem.difference(u, v) / problem.scales(u)))


def _crossings_once(curves: list[Curve], reach: float) -> list[Curve]:
    """Where branches cross, each sees the determinant vanish, perhaps twice. Keep one event for all."""
    crossings = [event for curve in curves for event in curve.events if event.name == "branch point"]

    def first(event: Event) -> bool:
        near = (c for c in crossings if _distance(c.point.problem, event.point.u, c.point.u) < reach)
        return next(near, event) is event

    return [replace(curve, events=tuple(filter(first, curve.events))) for curve in curves]


def through(problem: Problem, u: Array) -> Point | None:
    """Return the point of the curve nearest to u, whichever way the curve runs."""
    scales = problem.scales(u)
    jacobian = problem.linearize(u)[1] * scales
    norms = np.linalg.norm(jacobian, axis=1, keepdims=True)
    return correct(problem, u, np.linalg.svd(jacobian / norms)[2][-1] * scales) if (norms > 0).all() else None


def covers(curve: Curve, u: Array) -> bool:
    """Tell whether a curve of fixed points or its mirror image passes through u."""
    return curve.passes(u) or curve.passes(curve.problem.mirror(u))


def confirmed(curve: Curve) -> Curve:
    """Return the curve with only those of its events that are bifurcations, under their true names."""
    named = (replace(event, name=kind) for event in curve.events if (kind := curve.problem.kind(event)))
    return replace(curve, events=tuple(named))


def joined(curve: Curve, targets: Sequence[Array]) -> Curve:
    """Return the curve with the targets that it has reached as its end points."""

    def beyond(point: Point, end: str) -> tuple[Point, ...]:
        if end != TARGET:
            return ()
        offset = min(point.problem.difference(np.array(targets), point.u), key=point.length)
        return (replace(point, u=point.u + offset),)

    first, last = beyond(curve.points[0], curve.ends[0]), beyond(curve.points[-1], curve.ends[1])

    def apart(event: Event) -> bool:
        """A branch can leave a target so steeply that round-off puts folds on it, at the same parameter."""
        offsets = [np.abs(event.point.u - end.u) / end.scales for end in first + last]
        return not any(offset.max() < 0.3 and offset[2:].max() < 1e-6 for offset in offsets)

    return Curve(first + curve.points + last, tuple(filter(apart, curve.events)), curve.ends)
