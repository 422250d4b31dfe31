"""Where a branch of periodic orbits starts, and what it ends on."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from ..errors import ConvergenceError
from .arclength import Curve, follow, follow_both_ways
from .collocation import VALUE, Mesh
from .cycles import HOPF, SMALL, Cycles
from .equilibria import FixedPoints
from .events import Step
from .planar import Jet, PlanarFlow
from .problem import Array, Point, axis, correct

_STEPS: dict[str, Any] = {"step": 0.05, "max_step": 0.3, "max_turn": 0.3, "max_steps": 600, "loops": False}


def cycle_near(flow: PlanarFlow, p: Array, index: int, times: Array, states: Array) -> Point | None:
    """Return the periodic orbit at `p` that one lap of a trajectory approximates, or None.

    `times` start at 0, and must resolve the lap: they give the first mesh.
    """
    F = flow.derivatives(states, p, 1)[:, :, 0, 0, 0]
    lap = CubicHermiteSpline(times / times[-1], states, F * times[-1])
    mesh = Mesh(np.interp(np.linspace(0, len(times) - 1, 81), np.arange(len(times)), times / times[-1]))
    winding = round((states[-1, 1] - states[0, 1]) / flow.period) if flow.period else 0
    u = np.append(lap(mesh.times), [np.log(times[-1]), p[index]])
    point = correct(Cycles(flow, p, index, mesh, u, winding), u, axis(len(u)), 12)
    for _ in range(2):  # the same orbit on a mesh that has adapted to it
        if point is not None:
            moved = point.problem.rebased(point)
            point = correct(moved.problem, np.append(moved.u[:-1], point.u[-1]), axis(len(moved.u)))
    return point


def _cycle_between(a: Point[Cycles], b: Point[Cycles], parameter: float) -> Point:
    """Return the orbit at a parameter between those of two neighbours on a branch. Their tangents are not used."""
    u = a.problem.remeshed(a.u, b.problem.mesh)
    problem = replace(b.problem, reference=b.u)
    start, end = (correct(problem, v, b.u - u) for v in (u, b.u))
    if start is None or end is None:
        raise ConvergenceError(f"Newton's method loses the periodic orbit near {parameter:.8g}.")
    if (start.u[-1] - parameter) * (end.u[-1] - parameter) > 0:  # within the mesh's error of a or b
        return min(start, end, key=lambda point: abs(point.u[-1] - parameter))
    step = Step(start, end)
    return step.at(step.zero(lambda point: point.u[-1] - parameter)[0])


def cycles_at(points: Sequence[Point], parameter: float) -> list[Point]:
    """Return the orbits of a branch at one value of its parameter."""
    across = [(a, b) for a, b in pairwise(points) if (a.u[-1] - parameter) * (b.u[-1] - parameter) < 0]
    exact = [point for point in points if point.u[-1] == parameter]
    return exact + [_cycle_between(a, b, parameter) for a, b in across]


def branch_from_hopf(flow: PlanarFlow, p: Array, index: int, state: Array, interval: tuple[float, float]) -> Curve:
    """Return the branch of orbits that grows from the Hopf point at `state` and `p`."""
    eigenvalues, vectors = np.linalg.eig(Jet(flow, state, p).J)
    mesh, k = Mesh(np.linspace(0, 1, 21)), np.argmax(eigenvalues.imag)
    q = vectors[:, k] * SMALL / np.abs(vectors[:, k] / flow.scales(p)[:2]).max()
    ellipse = np.outer(np.exp(2j * np.pi * mesh.times), q).real
    u = np.append(state + ellipse, [np.log(2 * np.pi / eigenvalues[k].imag), p[index]])
    start = correct(Cycles(flow, p, index, mesh, u), u, np.append(ellipse, [0.0, 0.0]))
    if start is None:
        raise ConvergenceError(f"No small orbit is found beside the Hopf point at {p[index]:.8g}.")
    curve = follow(start.problem.rebased(start), {-1: interval}, **_STEPS)
    return replace(curve, ends=(HOPF, curve.ends[1]))


def branch_through(start: Point[Cycles], interval: tuple[float, float]) -> Curve:
    """Return the branch of orbits through one of them, which `cycle_near` has found."""
    start = replace(start, problem=replace(start.problem, reference=start.u, origin=start.u[-2:]))
    return follow_both_ways(start, {-1: interval}, **_STEPS)


def infinite_period(point: Point[Cycles]) -> tuple[str, Array, float, float]:
    """Return what the last orbit of a branch tends to: its kind, fixed point, parameter and precision.

    The kind follows from where the orbit spends the time that it gains. One saddle passed once is
    "homoclinic", passed twice "double homoclinic"; different saddles are "heteroclinic". If the
    orbit lingers where there is no saddle, one is about to appear: "saddle-node on cycle".
    """
    problem = point.problem
    point = correct(problem, point.u, point.tangent) or point  # for a sharper tangent
    flow, p, mesh = problem.flow, problem.parameters(point.u), problem.mesh
    states, scales = problem.states(point.u)[:-1], flow.scales(p)[:2]
    radius = 0.05 * min(1.0, problem.amplitude(point.u))

    def distance(x: Array, place: Array) -> Array:
        return np.linalg.norm(flow.wrapped(x - place) / scales, axis=-1) / radius

    def share(place: Array) -> float:
        """The part of a small gain in period that is spent near this place."""
        times = []
        for u in (point.u, point.u + 1e-4 * point.tangent / point.tangent[-2]):
            near = np.exp(-(distance(VALUE @ problem.states(u)[mesh.nodes], place) ** 2))
            times.append(np.exp(u[-2] - point.u[-2]) * (mesh.weights * near).sum())
        return (times[1] - times[0]) / 1e-4

    speeds = np.linalg.norm(flow.derivatives(states, p, 1)[:, :, 0, 0, 0] / scales, axis=1)
    lulls = states[(speeds <= np.roll(speeds, 1)) & (speeds <= np.roll(speeds, -1))]
    main, drift = max(lulls, key=share), point.tangent[-1] / point.tangent[-2]
    saddle = _saddle_near(flow, p, main)
    if saddle is None:  # the period goes as the inverse square root of the distance to the fold
        return "saddle-node on cycle", main, point.u[-1] + drift / 2, abs(drift)
    if any(distance(lull, saddle) > 2 and share(lull) > share(main) / 2 for lull in lulls):
        return "heteroclinic", saddle, point.u[-1], abs(drift)
    near = distance(states, saddle) < max(0.2, 5 * distance(states, saddle).min())
    kind = "homoclinic" if (near & ~np.roll(near, 1)).sum() == 1 else "double homoclinic"
    return kind, saddle, point.u[-1], abs(drift)


def _saddle_near(flow: PlanarFlow, p: Array, state: Array) -> Array | None:
    """Return the saddle that lies close to this state, if there is one."""
    problem, u = FixedPoints(flow, p, [0]), np.append(state, p[0])
    point = correct(problem, u, axis(3))
    return point.u[:2] if point and point.length(point.u - u) < 0.2 and problem.jet(point.u, 1).det < 0 else None
