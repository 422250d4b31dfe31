"""Branches of fixed points of a planar flow in one parameter, and their bifurcations in two."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .arclength import Bounds, Curve, follow_both_ways
from .branching import FADES, Equilibria, confirmed, joined, through
from .events import Event
from .planar import Jet, PlanarFlow
from .problem import Array, Point


@dataclass(frozen=True, eq=False)
class FixedPoints(Equilibria):
    """F = 0 for u = (x, y, the parameters numbered `free`); the others keep their values in `p`.

    With a `centre`, the state is held at that centre of symmetry, where F = 0 for every p.
    """

    flow: PlanarFlow
    p: Array
    free: list[int]

    blur = 1e-5  # beside a pitchfork the equations are nearly singular, which magnifies their round-off

    def parameters(self, u: Array) -> Array:
        p = self.p.copy()
        for i, index in enumerate(self.free, 2):
            p[index] = u[i]
        return p

    def jet(self, u: Array, order: int = 3) -> Jet:
        return Jet(self.flow, u[:2], self.parameters(u), order)

    @cached_property
    def columns(self) -> np.ndarray:
        """Where the unknowns stand in (x, y, *p)."""
        return np.array([0, 1, *(2 + index for index in self.free)])

    def equations(self, u: Array, jet: Jet) -> tuple[Array, Array]:
        if self.centre is not None:
            return self.flow.wrapped(u[:2] - self.centre), np.eye(2, len(u))
        return jet.F, jet.gradient(0).take(self.columns, axis=1)

    def linearize(self, u: Array) -> tuple[Array, Array]:
        return self.equations(u, self.jet(u, 1))

    def scales(self, u: Array) -> Array:
        return self.flow.scales(self.parameters(u)).take(self.columns)

    def difference(self, u: Array, v: Array) -> Array:
        return self.flow.wrapped(u - v)

    def tests(self, point: Point) -> dict[str, float]:
        jet = self.jet(point.u, 1)
        return {"fold" if self.centre is None else "pitchfork": jet.det, "hopf": jet.trace}

    def resolved(self, u: Array) -> bool:
        return self.flow.resolved(u[:2], self.parameters(u))

    def mirror(self, u: Array) -> Array:
        return self.flow.mirror(u)

    def eigenvalues(self, u: Array) -> np.ndarray:
        return self.jet(u, 1).eigenvalues

    def kind(self, event: Event) -> str | None:
        if self.neutral(event.point.u):
            return None
        if event.name == "hopf" and self.jet(event.point.u, 1).det <= 0:
            return None  # a neutral saddle
        if event.name == "fold" and abs(event.point.tangent[-1]) > 1e-2 * event.point.scales[-1]:
            return "branch point"  # the curve goes straight on
        return event.name


@dataclass(frozen=True, eq=False)
class Bifurcations(FixedPoints):
    """Bifurcations in two free parameters: a "fold" or "pitchfork" has no determinant, and a "hopf" point no trace."""

    name: str
    last_null: Array | None = None  # the null vector a step ago, which gives the next its sign

    def linearize(self, u: Array) -> tuple[Array, Array]:
        jet = self.jet(u, 2)
        residual, jacobian = self.equations(u, jet)
        value, by_J = (jet.trace, np.eye(2)) if self.name == "hopf" else (jet.det, jet.adjugate)
        row = np.einsum("ji,ijk->k", by_J, jet.gradient(1))
        return np.append(residual, value), np.concatenate((jacobian, row[None, self.columns]))

    def tests(self, point: Point) -> dict[str, float]:
        jet = self.jet(point.u)
        if self.name == "hopf":
            # Without the symmetry, `focal` has a pole where the determinant vanishes.
            focal = jet.focal * (jet.det if self.centre is None else 1.0)
            return {"bogdanov-takens": jet.det, "generalised hopf": focal}
        if self.centre is not None:
            return {"bogdanov-takens": jet.trace, "degenerate pitchfork": jet.cubic}
        det_slope = np.trace(jet.adjugate @ (jet.tensor(2) @ self._null(jet)))
        return {"bogdanov-takens": jet.trace, "cusp": float(det_slope)}

    def _null(self, jet: Jet) -> Array:
        return -jet.null if self.last_null is not None and jet.null @ self.last_null < 0 else jet.null

    def rebased(self, point: Point) -> Point:
        if self.name != "fold":
            return point
        return replace(point, problem=replace(self, last_null=self._null(self.jet(point.u, 1))))

    def stop(self, point: Point) -> str | None:
        if not self.resolved(point.u):
            return FADES
        return "bogdanov-takens" if self.name == "hopf" and self.jet(point.u, 1).det < 0 else None

    def kind(self, event: Event) -> str | None:
        return None if event.name == "generalised hopf" and self.jet(event.point.u, 1).det <= 0 else event.name


def bifurcation_curve(problem: Bifurcations, u: Array, box: Bounds, targets: Sequence[Array] = ()) -> Curve | None:
    """Return the curve of folds, pitchforks or Hopf points through u, or None if u is not near one.

    `targets` are the points of codimension two on the centres of symmetry. A curve off the
    centres meets its mirror image there and ends; the equations are singular at that point.
    """
    start = through(problem, u)
    if start is None:
        return None
    start = problem.rebased(start)
    curve = follow_both_ways(start, {0: problem.flow.limits, **box}, targets=targets, reach=20 * problem.reach)
    curve = joined(confirmed(curve), targets)
    if problem.name == "hopf":  # drop the neutral saddle past each Bogdanov-Takens point
        first, last = (int(end == "bogdanov-takens") for end in curve.ends)
        curve = replace(curve, points=curve.points[first : len(curve.points) - last])
    return curve
