"""Periodic orbits of two pulses, and the branches that they form."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from .. import checks
from ..continuation import Point
from ..continuation.collocation import DEGREE, Mesh
from ..continuation.cycles import Cycles, cycles_at
from ..eom import PARAMETERS
from ..model.feedback import Feedbacks
from ..text import Table, number
from .flow import PairFlow
from .results import BifurcationDiagram, Diagram


@dataclass(frozen=True, eq=False, repr=False)
class Orbit:
    """One period of an oscillating pair, at the uneven times `xi` of its mesh.

    `exponent` is the logarithm of the Floquet `multiplier`, the factor by which a small offset from
    the orbit grows in one period. Theta gains `winding` times 2 pi in a period.
    """

    parameter: float
    feedback: Feedbacks
    xi: np.ndarray
    Delta: np.ndarray
    theta: np.ndarray
    exponent: float
    winding: int

    @property
    def period(self) -> float:
        return float(self.xi[-1])

    @property
    def multiplier(self) -> float:
        with np.errstate(over="ignore"):
            return float(np.exp(self.exponent))

    @property
    def stable(self) -> bool:
        return self.exponent < 0

    @cached_property
    def extent(self) -> tuple[float, float]:
        """The least and the greatest Delta."""
        Delta = self.sample(self.mesh.refined(16) * self.period)[0]
        return float(Delta.min()), float(Delta.max())

    @property
    def mesh(self) -> Mesh:
        return Mesh(self.xi[::DEGREE] / self.period)

    def sample(self, xi: np.ndarray) -> np.ndarray:
        """Return (Delta, theta) at any times, as accurately as the orbit is known."""
        laps, rest = np.divmod(np.atleast_1d(xi) / self.period, 1)
        Delta, theta = self.mesh.interpolate(np.column_stack((self.Delta, self.theta)), rest).T
        return np.array([Delta, theta + 2 * np.pi * self.winding * laps])

    def __repr__(self) -> str:
        shape = f"winding {self.winding:+d}, " if self.winding else ""
        return (
            f"Orbit({'stable' if self.stable else 'unstable'}, {shape}period={self.period:.5e}, "
            f"Delta from {self.extent[0]:.3f} to {self.extent[1]:.3f}, multiplier={self.multiplier:.3g})"
        )


@dataclass(frozen=True, repr=False)
class OrbitBifurcation:
    """Where orbits turn back, begin or end, at a `parameter` that is known to about `precision`.

    kind: "fold of cycles"; "hopf"; "homoclinic", "double homoclinic" or "heteroclinic", where the orbit
    runs into the saddle (Delta, theta); or "saddle-node on cycle", where a fold appears on it there.
    The last point of a branch may also be a "boundary", or give another reason why it stops.
    A fold has no `period` if it is closer to a homoclinic end than the precision.
    """

    kind: str
    parameter: float
    precision: float
    period: float | None
    Delta: float | None = None
    theta: float | None = None

    def __repr__(self) -> str:
        return f"OrbitBifurcation({self.kind} at {self.parameter:.7g})"


def _of_each_orbit(name: str) -> property:
    return property(lambda branch: np.array([getattr(orbit, name) for orbit in branch.orbits]))


@dataclass(frozen=True, eq=False, repr=False)
class OrbitBranch:
    """Orbits in order along a branch, with its `folds` and its two `ends`. Arrays run along the branch."""

    orbits: tuple[Orbit, ...]
    ends: tuple[OrbitBifurcation, OrbitBifurcation]
    folds: tuple[OrbitBifurcation, ...]
    symmetric: bool  # each orbit is its own mirror image
    mirrored: bool  # the branch is the mirror image of the one listed before it
    complete: bool

    parameter = _of_each_orbit("parameter")
    period = _of_each_orbit("period")
    exponent = _of_each_orbit("exponent")
    multiplier = _of_each_orbit("multiplier")
    stable = _of_each_orbit("stable")

    @property
    def winding(self) -> int:
        return self.orbits[0].winding

    @property
    def amplitude(self) -> np.ndarray:
        """Half the extent in Delta."""
        return np.array([np.ptp(orbit.extent) / 2 for orbit in self.orbits])

    def __repr__(self) -> str:
        return "OrbitBranch(from {} to {})".format(*(f"{end.kind} at {end.parameter:.7g}" for end in self.ends))


@dataclass(frozen=True, eq=False, repr=False)
class OrbitDiagram(Diagram):
    """The result of `periodic_orbits`. Print it for a table.

    Attributes:
        diagram: The diagram of fixed points that the orbits belong to.
        branches: The branches of orbits, both of each mirror pair. Each has its `orbits`, `folds` and `ends`, and
            arrays of the `parameter`, the `period` in round trips and the Floquet `multiplier`.
        notes: Sentences on what the diagram lacks, if anything.
    """

    diagram: BifurcationDiagram
    branches: tuple[OrbitBranch, ...]
    notes: tuple[str, ...]

    @property
    def bifurcations(self) -> tuple[OrbitBifurcation, ...]:
        """The folds of cycles and the ends of infinite period, sorted, once for each mirror pair."""
        points = (point for b in self.branches if not b.mirrored for point in (*b.folds, *b.ends))
        listed = (point for point in points if point.kind == "fold of cycles" or point.period == np.inf)
        return tuple(sorted(listed, key=lambda point: point.parameter))

    def at(self, value: float) -> list[Orbit]:
        """Return every orbit at one value of the parameter, solved there and not interpolated.

        Args:
            value: The value of the scanned parameter, within the diagram's interval.
        """
        diagram = self.diagram
        value = checks.between(diagram.name, value, *diagram.interval)
        flow = PairFlow(diagram.forces, diagram.feedback, diagram.tau, diagram.reflection)
        index = PARAMETERS.index(diagram.name)

        def point(orbit: Orbit) -> Point:
            u = np.append(np.column_stack((orbit.Delta, orbit.theta)), [np.log(orbit.period), orbit.parameter])
            return Point(Cycles(flow, flow.vector(orbit.feedback), index, orbit.mesh, u, orbit.winding), u, 0 * u)

        return [orbit_of(found) for b in self.branches for found in cycles_at(list(map(point, b.orbits)), value)]

    def __repr__(self) -> str:
        low, high = self.diagram.interval
        return f"OrbitDiagram({self.diagram.name} from {low:g} to {high:g}: {len(self.branches)} branches)"

    def _table(self) -> Table:
        rows, name = [], self.diagram.name
        for branch in (branch for branch in self.branches if not branch.mirrored):
            shape = "symmetric" if branch.symmetric else "winding pair" if branch.winding else "mirror pair"
            stops, stable = (branch.ends[0], *branch.folds, branch.ends[1]), branch.stable[0]
            stable ^= stops[1].period is None and stops[1].parameter == stops[0].parameter
            for a, b in pairwise(stops):
                span = (a.kind, number(name, a.parameter), b.kind, number(name, b.parameter))
                rows.append((shape, "stable" if stable else "unstable", *span))
                stable = not stable
        return Table(("orbits", "stability", "from", name, "to", name), rows, repr(self), self.notes)


def orbit_of(point: Point) -> Orbit:
    problem, u = point.problem, point.u
    xi, feedback = problem.mesh.times * np.exp(u[-2]), problem.flow.feedback_at(problem.parameters(u))
    Delta, theta = problem.states(u).T
    return Orbit(float(u[-1]), feedback, xi, Delta, theta, problem.exponent(u), problem.winding)
