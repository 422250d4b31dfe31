"""Find every branch of periodic orbits that goes with a bifurcation diagram, Fig. 7."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from .. import checks
from ..continuation import Curve, Point, cycles
from ..continuation.planar import Jet
from ..eom import PARAMETERS
from ..errors import ConvergenceError
from .flow import PairFlow
from .orbits import Orbit, OrbitBifurcation, OrbitBranch, OrbitDiagram, orbit_of
from .results import Bifurcation, BifurcationDiagram, shortcomings
from .return_map import closed_laps


def periodic_orbits(diagram: BifurcationDiagram, *, search: bool = True) -> OrbitDiagram:
    """Return the branches of periodic orbits, stable and unstable, over the interval of a diagram.

    A branch starts at each Hopf point, and is followed by collocation through its folds until it meets
    another Hopf point, leaves the interval, or its period diverges on a saddle or a fold.

    With `search`, other orbits are then sought as fixed points of a return map: on both sides of each
    fold and each end of a branch, and midway between any two bifurcations. This finds the orbits that
    wind through 2 pi in theta, and those born as two others merge.

    Args:
        diagram: The fixed points and their bifurcations, from `bifurcation_diagram`.
        search: Whether to seek the orbits that no Hopf point leads to, which takes most of the time.
    """
    checks.instance("diagram", diagram, BifurcationDiagram)
    survey = _Survey(diagram)
    for hopf in survey.hopfs:
        survey.start_at(hopf)
    while search and (values := survey.untried()):
        for value in values:
            survey.search_at(value)
    survey.flow.check_distance(orbit.Delta for branch in survey.branches for orbit in branch.orbits)
    return OrbitDiagram(diagram, tuple(survey.branches), shortcomings(survey.branches, survey.notes))


class _Survey:
    """The branches found so far, and the values of the parameter that have been searched."""

    def __init__(self, diagram: BifurcationDiagram) -> None:
        self.diagram, self.interval, self.index = diagram, diagram.interval, PARAMETERS.index(diagram.name)
        self.flow = PairFlow(diagram.forces, diagram.feedback, diagram.tau, diagram.reflection)
        self.hopfs = [point for point in diagram.bifurcations if point.kind == "hopf"]
        self.folds = [point.parameter for point in diagram.bifurcations if point.kind == "fold"]
        self.curves: list[Curve] = []
        self.branches: list[OrbitBranch] = []
        self.tried: list[float] = []
        self.notes: list[str] = []

    def p(self, value: float) -> np.ndarray:
        return self.flow.vector(self.diagram.feedback_at(value))

    def scale(self, value: float) -> float:
        return float(self.flow.scales(self.p(value))[2 + self.index])

    def start_at(self, hopf: Bifurcation) -> None:
        if any(end.kind == "hopf" and end.parameter == hopf.parameter for b in self.branches for end in b.ends):
            return
        state, p = np.array([hopf.Delta, hopf.theta]), self.flow.vector(hopf.feedback)
        try:
            self.add(cycles.branch_from_hopf(self.flow, p, self.index, state, self.interval))
        except ConvergenceError as error:
            self.notes.append(str(error))

    def untried(self) -> list[float]:
        """Return the values at which to search next."""
        low, high = self.interval
        ends = [end.parameter for b in self.branches for end in b.ends if end.period == np.inf]
        marks = np.unique([*np.linspace(low, high, 9), *ends, *(b.parameter for b in self.diagram.bifurcations)])
        middles = [(a + b) / 2 for a, b in pairwise(marks) if b - a > 1e-3 * self.scale(a)]
        beside = [x + side * 2e-5 * self.scale(x) for x in ends for side in (-1, 1)]
        beside += [x + side * 2e-3 * self.scale(x) for x in self.folds for side in (-1, 1)]
        values = []
        for value in middles + beside:
            if low < value < high and all(abs(value - old) > 5e-6 * self.scale(value) for old in self.tried):
                self.tried.append(value)
                values.append(value)
        return values

    def search_at(self, value: float) -> None:
        p = self.p(value)
        seen: list[float] = []
        for times, states in closed_laps(self.flow, p):
            if any(abs(times[-1] / period - 1) < 1e-3 for period in seen):
                continue
            seen.append(times[-1])
            start = cycles.cycle_near(self.flow, p, self.index, times, states)
            if start is None and not self._at_an_end(value, times[-1]):
                self.notes.append(f"An orbit of period {times[-1]:.4g} at {value:.7g} could not be followed.")
            elif start is not None and not self._is_known(start):
                curve = cycles.branch_through(start, self.interval)
                if not self._is_known(curve.points[len(curve.points) // 2]):  # it may start past a branch's last orbit
                    self.add(curve)

    def _is_known(self, orbit: Point) -> bool:
        others = (other for curve in self.curves for other in cycles.cycles_at(curve.points, orbit.u[-1]))
        return any(abs(other.u[-2] - orbit.u[-2]) < 1e-3 for other in others)

    def _at_an_end(self, value: float, period: float) -> bool:
        """Whether an orbit is one of those with which a known branch runs into its saddle."""
        last = (b.orbits[i] for b in self.branches for i in (0, -1) if b.ends[i].period == np.inf)
        return any(abs(each.parameter - value) < 1e-4 * self.scale(value) and period > each.period / 2 for each in last)

    def add(self, curve: Curve) -> None:
        """Add the branch of a curve, and its mirror image if that is another."""
        orbits = tuple(map(orbit_of, curve.points))
        ends = self._end(curve, 0, orbits[0]), self._end(curve, -1, orbits[-1])
        turns = (orbit_of(event.point) for event in curve.events)
        inner = [OrbitBifurcation("fold of cycles", o.parameter, self._error(o.parameter), o.period) for o in turns]
        folds = (*self._last_fold(ends[0], orbits[0]), *inner, *self._last_fold(ends[1], orbits[-1]))
        middle = curve.points[len(orbits) // 2]
        symmetric = middle.problem.symmetric(middle.u)
        self.curves.append(curve)
        self.branches.append(OrbitBranch(orbits, ends, folds, symmetric, False, curve.complete))
        if not symmetric:
            self.branches.append(_mirrored(self.branches[-1], self.flow.tau))

    def _last_fold(self, end: OrbitBifurcation, orbit: Orbit) -> Iterator[OrbitBifurcation]:
        """A fold too close to a homoclinic end to be resolved, if there must be one.

        In the limit an orbit is stable just if its saddle's trace is negative (Andronov and Leontovich).
        """
        if "clinic" in end.kind:
            trace = Jet(self.flow, np.array([end.Delta, end.theta]), self.flow.vector(orbit.feedback), 1).trace
            if trace * orbit.exponent < 0:
                yield OrbitBifurcation("fold of cycles", end.parameter, end.precision, None)

    def _error(self, value: float) -> float:
        """What the mesh leaves uncertain in the parameter."""
        return 1e-7 * self.scale(value)

    def _end(self, curve: Curve, i: int, orbit: Orbit) -> OrbitBifurcation:
        reason, value = curve.ends[i], orbit.parameter
        if reason == cycles.INFINITE:
            kind, (Delta, theta), value, error = cycles.infinite_period(curve.points[i])
            if "clinic" not in kind and all(abs(fold - value) > 1e-4 * self.scale(value) for fold in self.folds):
                kind = cycles.INFINITE  # the orbit lingers by neither a saddle nor a fold, but something rarer
            place = float(Delta), float(theta % (2 * np.pi))
            return OrbitBifurcation(kind, float(value), max(float(error), self._error(value)), np.inf, *place)
        if reason == cycles.HOPF and self.hopfs:
            hopf = min(self.hopfs, key=lambda point: abs(point.parameter - value))
            Delta, theta = hopf.Delta, hopf.theta
            if not hopf.symmetric and not orbit.Delta.min() < Delta < orbit.Delta.max():
                Delta, theta = self.flow.tau - Delta, 2 * np.pi - theta
            return OrbitBifurcation("hopf", hopf.parameter, hopf.precision, hopf.period, Delta, theta)
        return OrbitBifurcation({cycles.OUTSIDE: "the pulses touch"}.get(reason, reason), value, 0.0, orbit.period)


def _mirrored(branch: OrbitBranch, tau: float) -> OrbitBranch:
    """The branch with its two pulses exchanged."""

    def image(end: OrbitBifurcation) -> OrbitBifurcation:
        if end.Delta is None or end.theta is None:
            return end
        return replace(end, Delta=tau - end.Delta, theta=-end.theta % (2 * np.pi))

    orbits = (replace(o, Delta=tau - o.Delta, theta=2 * np.pi - o.theta, winding=-o.winding) for o in branch.orbits)
    ends = image(branch.ends[0]), image(branch.ends[1])
    return replace(branch, orbits=tuple(orbits), ends=ends, mirrored=True)
