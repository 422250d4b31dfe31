"""Branches of periodic orbits of a planar flow, stable or not, by orthogonal collocation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from ..errors import ConvergenceError
from .arclength import CLOSED, Curve, follow, follow_both_ways
from .collocation import DEGREE, SLOPE, VALUE, Mesh
from .equilibria import FixedPoints
from .events import Step
from .planar import Jet, PlanarFlow
from .problem import Array, Point, Problem, axis, correct

HOPF, INFINITE, OUTSIDE = "hopf", "infinite period", "leaves the range of the flow"

_ERROR = 1e-8  # of the polynomials, relative to the orbit's size; period and parameter are better still
SMALL = 3e-3  # the scaled amplitude at which a branch leaves or reaches a Hopf point
_SETTLED = 3e-6  # the scaled change of the parameter per e-fold of the period that ends a branch
_BY_SLOPES = np.kron(SLOPE, np.eye(2))  # the derivative of dx/ds in an interval by its nodes
_STEPS: dict[str, Any] = {"step": 0.05, "max_step": 0.3, "max_turn": 0.3, "max_steps": 600, "loops": False}


@dataclass(frozen=True, eq=False)
class Cycles(Problem):
    """dx/ds = T F(x) for s from 0 to 1, with u = (x at the nodes of the mesh, log T, p[index]).

    The orbit closes after y has gained `winding` periods. Its origin of time is the one that
    keeps it closest to `reference`, the orbit of the step before.
    """

    flow: PlanarFlow
    p: Array
    index: int
    mesh: Mesh
    reference: Array
    winding: int = 0
    origin: Array | None = None  # (log T, p[index]) where the branch began, to recognise a loop

    tolerance = 1e-5  # round-off blurs the time at which an orbit leaves a saddle

    def parameters(self, u: Array) -> Array:
        return np.where(axis(len(self.p), self.index), u[-1], self.p)

    def states(self, u: Array) -> Array:
        return u[:-2].reshape(-1, 2)

    def remeshed(self, u: Array, mesh: Mesh) -> Array:
        """Return the same orbit, or a change of it, on another mesh."""
        return np.append(self.mesh.interpolate(self.states(u), mesh.times), u[-2:])

    def derivatives(self, u: Array) -> Array:
        """Return the flow's derivatives at the Gauss points, as [interval, point, ...]."""
        at = VALUE @ self.states(u)[self.mesh.nodes]
        table = self.flow.derivatives(at.reshape(-1, 2), self.parameters(u), 1)
        return table.reshape(*at.shape, *table.shape[2:])

    @cached_property
    def _phase(self) -> Array:
        """The row of the phase condition: the integral of x . dx_reference/ds, in scaled units."""
        slope = SLOPE @ self.states(self.reference)[self.mesh.nodes] / self.flow.scales(self.p)[:2] ** 2
        row = np.zeros_like(self.states(self.reference))
        weights = self.mesh.weights / self.mesh.widths[:, None]
        np.add.at(row, self.mesh.nodes, VALUE.T @ (slope * weights[..., None]))
        return row.ravel()

    def linearize(self, u: Array) -> tuple[Array, Array]:
        """The Jacobian is one block an interval: by its own nodes, then by log T and the parameter."""
        x, h = self.states(u), np.exp(min(u[-2], 100.0)) * self.mesh.widths
        D = self.derivatives(u) * h.reshape(-1, 1, 1, 1, 1, 1)
        F, J = D[..., 0, 0, 0], D[..., [1, 0], [0, 1], 0]
        gap = x[-1] - x[0] - [0.0, self.winding * self.flow.period]
        residual = (SLOPE @ x[self.mesh.nodes] - F, gap, self._phase @ (u - self.reference)[:-2])
        by_rates = (VALUE[:, None, :, None] * J[:, :, :, None]).reshape(len(h), 2 * DEGREE, -1)
        by_others = -D[..., 0, 0, [0, 1 + self.index]].reshape(len(h), -1, 2)
        return np.concatenate(residual, axis=None), np.concatenate((_BY_SLOPES - by_rates, by_others), axis=2)

    def solve(self, jacobian: Array, row: Array, right: Array) -> Array:
        """Condensation: each block gives its nodes in terms of its first, which leaves a small system."""
        N, each = len(jacobian), np.arange(len(jacobian))
        sides = np.concatenate((-jacobian[:, :, [0, 1, -2, -1]], right[:-4].reshape(N, 2 * DEGREE, -1)), axis=2)
        local = np.linalg.solve(jacobian[:, :, 2:-2], sides)

        # The solution is lift @ v + shift, where v holds the states at the edges, log T and the parameter.
        inner = np.zeros((N, 2 * DEGREE, N + 2, 2))
        inner[each, :, each], inner[:, :, -1] = local[:, :, :2], local[:, :, 2:4]
        identity, nothing = np.eye(2 * N + 4), np.zeros((2, right.shape[1]))
        lift = np.vstack((identity[:2], inner.reshape(-1, 2 * N + 4), identity[-2:]))
        shift = np.vstack((nothing, local[:, :, 4:].reshape(-1, right.shape[1]), nothing))

        last = (2 * self.mesh.nodes[:, -1:] + [0, 1]).ravel()
        dense = np.array([np.append(self._phase, [0.0, 0.0]), row])
        matrix = np.vstack((identity[2:-2] - lift[last], identity[-4:-2] - identity[:2], dense @ lift))
        v = np.linalg.solve(matrix, np.vstack((shift[last], right[-4:-2], right[-2:] - dense @ shift)))
        return lift @ v + shift

    def amplitude(self, u: Array) -> float:
        """Return half the orbit's larger extent, in the scales of the flow."""
        return float((np.ptp(self.states(u), axis=0) / self.flow.scales(self.p)[:2]).max()) / 2

    def symmetric(self, u: Array) -> bool:
        """Tell whether the orbit goes round a centre. It cannot cross its mirror image, so then it is that image."""
        x = self.states(u)
        middle = (x.min(axis=0) + x.max(axis=0)) / 2
        offsets = (x - middle + self.flow.wrapped(middle - centre) for centre in self.flow.centres)
        turns = (np.unwrap(np.arctan2(*offset.T)) for offset in offsets)
        return not self.winding and any(abs(turn[-1] - turn[0]) > np.pi for turn in turns)

    def scales(self, u: Array) -> Array:
        # Small orbits are measured by their own size, so no step can pass through a Hopf point.
        scales, count = self.flow.scales(self.parameters(u)), len(self.mesh.times)
        size = min(1.0, 2 * self.amplitude(u)) * count**0.5
        return np.append(np.full((count, 2), size * scales[:2]), [1.0, scales[2 + self.index]])

    def exponent(self, u: Array) -> float:
        """Return the logarithm of the Floquet multiplier: by Liouville, the integral of the divergence."""
        D = self.derivatives(u)
        return float(np.exp(u[-2]) * (self.mesh.weights * (D[..., 0, 1, 0, 0] + D[..., 1, 0, 1, 0])).sum())

    def tests(self, point: Point) -> dict[str, float]:
        return {"fold of cycles": self.exponent(point.u)}

    def stop(self, point: Point) -> str | None:
        u, x = point.u, self.states(point.u)
        if self.amplitude(u) < min(SMALL, self.amplitude(self.reference)):
            return HOPF
        if x[:, 0].min() < self.flow.limits[0] or x[:, 0].max() > self.flow.limits[1]:
            return OUTSIDE
        drift, growth = (u[-1] - self.reference[-1]) / point.scales[-1], u[-2] - self.reference[-2]
        slope = point.tangent[-1] / point.scales[-1]  # a step across a fold has no drift either
        if abs(drift) < _SETTLED * growth and abs(slope) < 10 * _SETTLED * point.tangent[-2]:
            return INFINITE
        if self.origin is not None and (self.reference[-1] - self.origin[1]) * (u[-1] - self.origin[1]) < 0:
            a, b = ((v[-2:] - self.origin) / point.scales[-2:] for v in (self.reference, u))
            if np.linalg.norm(a) + np.linalg.norm(b) < 1.01 * np.linalg.norm(a - b) and b[1] > 0:
                return CLOSED
        return None

    def rebased(self, point: Point) -> Point:
        x = self.states(point.u)
        size = self.flow.scales(self.p)[:2] * min(1.0, self.amplitude(point.u))
        mesh = self.mesh.adapted(x / size, _ERROR, 2 if self.symmetric(point.u) else 1)
        u, tangent = (self.remeshed(v, mesh) for v in (point.u, point.tangent))
        moved = correct(replace(self, mesh=mesh, reference=u), u, tangent)
        return moved or replace(point, problem=replace(self, reference=point.u))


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
