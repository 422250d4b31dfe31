"""The bifurcations of two pulses in the plane of the feedback's delay and phase, Fig. 10."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .. import checks
from ..continuation import Curve
from ..continuation.branching import centre_branch, covers
from ..continuation.equilibria import Bifurcations, bifurcation_curve
from ..eom import Forces, breaks_up
from ..model.feedback import Feedbacks
from ..text import Table, optional
from .diagram import checked_interval, scan, upper
from .flow import PairFlow, PairStates
from .results import Diagram, named_ends, shortcomings
from .seeds import count_states

Interval = tuple[float, float]
Found = tuple[str, np.ndarray, np.ndarray | None]  # the kind of a bifurcation, its point, and its centre of symmetry
# The point on the equidistant states at which a curve of each kind meets its mirror image.
MEETING = {"hopf": "bogdanov-takens", "fold": "degenerate pitchfork", "pitchfork": "degenerate pitchfork"}


@dataclass(frozen=True, eq=False, repr=False)
class BifurcationCurve:
    """A curve of "fold", "pitchfork" or "hopf" points. Unless `symmetric`, it stands for its mirror image too."""

    kind: str
    tau_f: np.ndarray
    Omega: np.ndarray
    Delta: np.ndarray
    theta: np.ndarray
    symmetric: bool
    ends: tuple[str, str]
    complete: bool

    def __repr__(self) -> str:
        first, last = (f"{self.ends[i]} at ({self.tau_f[i]:.6g}, {self.Omega[i]:.4f})" for i in (0, -1))
        return f"BifurcationCurve({self.kind} from {first} to {last})"


@dataclass(frozen=True, repr=False)
class CodimensionTwo:
    """A point at which a curve changes its character or ends.

    "cusp": two folds merge. "bogdanov-takens": both eigenvalues vanish, and Hopf points end on a curve
    of folds or pitchforks. "generalised hopf" and "degenerate pitchfork": the criticality changes.
    """

    kind: str
    tau_f: float
    Omega: float
    Delta: float
    theta: float
    symmetric: bool

    def __repr__(self) -> str:
        return f"CodimensionTwo({self.kind} at tau_f={self.tau_f:.7g}, Omega={self.Omega:.6g})"


@dataclass(frozen=True, eq=False, repr=False)
class TwoParameterDiagram(Diagram):
    """The result of `two_parameter_diagram`. Print it for a table of its points of codimension two.

    Attributes:
        forces: The forces with which it was computed.
        eta: The strength of the scanned reflection.
        tau: The length of the round trip, in absorber recovery times.
        tau_f: The delays of the grid, in absorber recovery times.
        Omega: The phases of the grid, in radians.
        stable: The number of stable fixed points. Entry `[i, j]` belongs to `Omega[i]` and `tau_f[j]`.
        total: The number of all fixed points, on the same grid.
        curves: The curves of folds, pitchforks and Hopf points, each with its `kind` and arrays of `tau_f` and `Omega`.
        points: The points of codimension two, at which a curve ends or changes its character.
        notes: Sentences on what the diagram lacks, if anything.
        feedback: The feedback as it was given. It is None in files of the formats 1 and 2.
        reflection: The number of the reflection that is scanned, counted from 0.
    """

    forces: Forces
    eta: float
    tau: float
    tau_f: np.ndarray
    Omega: np.ndarray
    stable: np.ndarray
    total: np.ndarray
    curves: tuple[BifurcationCurve, ...]
    points: tuple[CodimensionTwo, ...]
    notes: tuple[str, ...]
    feedback: Feedbacks | None = optional(None)
    reflection: int = optional(0)

    def __repr__(self) -> str:
        found = f"{len(self.curves)} curves, {len(self.points)} points of codimension two"
        return f"TwoParameterDiagram(eta={self.eta:g}: {found})"

    def _table(self) -> Table:
        rows = [(p.kind, *(f"{x:z.3f}" for x in (p.tau_f, p.Omega, p.Delta, p.theta))) for p in self.points]
        return Table(("kind", "tau_f", "Omega", "Delta", "theta"), rows, repr(self), self.notes)


def two_parameter_diagram(
    forces: Forces,
    feedback: Feedbacks,
    tau_f: Sequence[float],
    Omega: Sequence[float] = (0.0, 2 * np.pi),
    tau: float = 200.0,
    *,
    grid: tuple[int, int] = (281, 161),
    reflection: int = 0,
) -> TwoParameterDiagram:
    """Return the curves of folds, pitchforks and Hopf points over two intervals, at the eta of `feedback`.

    Each curve is followed with the determinant or the trace of the Jacobian as a third equation. A curve
    ends on the edge of the diagram or at a point of codimension two, so scans along the edges and round
    those points find it. A closed one shows in the counts: wherever these change from one grid point to
    the next with no curve in between, that step is scanned too.

    Args:
        forces: The forces between the pulses, from `compute_forces`.
        feedback: One `Feedback`, or a list of them. Of the scanned reflection only eta is used.
        tau_f: The shortest and the longest delay, in absorber recovery times.
        Omega: The lowest and the highest phase, in radians.
        tau: The length of the round trip, in absorber recovery times.
        grid: The numbers of values of tau_f and of Omega at which the fixed points are counted.
        reflection: The number of the reflection that is scanned, counted from 0. The others stay as they are.
    """
    flow = PairFlow(forces, feedback, tau, reflection)
    box = checked_interval(flow, "tau_f", tau_f), checked_interval(flow, "Omega", Omega)
    if (eta := flow.scanned.eta) == 0:
        raise ValueError("With eta = 0 nothing depends on tau_f or Omega. Give feedback with eta > 0.")
    if np.shape(grid) != (2,):
        raise ValueError(f"grid must be a pair, the numbers of values of tau_f and Omega, not {grid!r}.")
    columns, rows = (checks.count("Each number of grid", n, 2) for n in grid)
    checks.fits_memory("The counts on this grid", 100.0 * columns * rows, "Use a coarser grid.")
    x, y = np.linspace(*box[0], columns), np.linspace(*box[1], rows)
    counts = count_states(flow, eta, x, y)
    tracer = _Tracer(flow, eta, box)
    notes = tracer.trace(x, y, counts)

    curves = tuple(_result(curve, flow) for curve in tracer.curves)
    flow.check_distance(curve.Delta for curve in curves)
    points = [
        CodimensionTwo(kind, float(u[2]), float(u[3]), *upper(flow, u), flow.symmetric(u)) for kind, u in tracer.points
    ]
    points.sort(key=lambda point: (round(point.tau_f, 5), point.Omega))
    stable, total = counts[..., 0] * (not breaks_up(forces.pulse, 2)), counts.sum(axis=-1)
    found = stable, total, curves, tuple(points), shortcomings(curves, notes)
    return TwoParameterDiagram(forces, eta, flow.tau, x, y, *found, flow.feedback, int(reflection))


def _result(curve: Curve, flow: PairFlow) -> BifurcationCurve:
    kind, (Delta, theta, tau_f, Omega) = curve.problem.name, curve.u.T
    ends = named_ends(curve, MEETING[kind], flow.limits)
    symmetric = flow.symmetric(curve.u[len(Delta) // 2])
    return BifurcationCurve(kind, tau_f, Omega, Delta, theta, symmetric, ends, curve.complete)


class _Tracer:
    """The `curves` found so far, and the `points` of codimension two on them, each as (kind, point).

    A point is (Delta, theta, tau_f, Omega).
    """

    def __init__(self, flow: PairFlow, eta: float, box: tuple[Interval, Interval]) -> None:
        self.flow, self.eta, self.box = flow, eta, box
        self.curves: list[Curve] = []
        self.points: list[tuple[str, np.ndarray]] = []
        self._visited = 0  # so many of the points have all their curves
        self._scales = flow.scales(np.array([0.0, 0.0, eta]))[:4]

    def trace(self, tau_f: np.ndarray, Omega: np.ndarray, counts: np.ndarray) -> list[str]:
        """Find all curves, given the numbers of fixed points on a grid. Return a note wherever none explains these."""
        # The equidistant states come first, as the other curves end on theirs. Their curves are cheap to
        # find, and may be closed and too thin to show in the counts, so lines across the box are scanned.
        for value in np.linspace(*self.box[1], 2 + int(2 * np.ptp(self.box[1]))):
            self._follow(self._scan(0, self.box[0], value, symmetric=True))
        self._explore(self._edges(self.box))

        counts = counts * np.c_[[self.flow.resolved(self.flow.centres[0], np.array([x, 0, self.eta])) for x in tau_f]]
        explained: dict[tuple, bool] = {}
        while steps := [step for step in self._unexplained(tau_f, Omega, counts) if step not in explained]:
            found = self._scan(*steps[0])
            self._explore(found)
            explained[steps[0]] = any(map(self._is_known, found))  # on a fine grid, a curve's chords can miss a step
        left = (step for step in self._unexplained(tau_f, Omega, counts) if not explained[step])
        places = ((span[0], at) if index == 0 else (at, span[0]) for index, span, at in left)
        return [f"The count changes near tau_f = {a:.6g}, Omega = {b:.4f}, but no curve is found." for a, b in places]

    def _scan(self, index: int, interval: Interval, other: float, symmetric: bool = False) -> list[Found]:
        """The bifurcations along a line of tau_f (index 0) or Omega (1), at a value of the other."""
        line = PairStates(self.flow, np.array([other, other, self.eta]), [index])
        curves = [centre_branch(line, x, interval) for x in self.flow.centres] if symmetric else scan(line, interval)
        events = (e for curve in curves for e in curve.events if e.name in MEETING and line.resolved(e.point.u))
        return [(e.name, np.r_[e.point.u[:2], line.parameters(e.point.u)[:2]], e.point.problem.centre) for e in events]

    def _edges(self, box: tuple[Interval, Interval]) -> list[Found]:
        """The bifurcations on the edges of a box."""
        return [found for i in (0, 1) for other in box[1 - i] for found in self._scan(i, box[i], other)]

    def _explore(self, found: list[Found]) -> None:
        """Follow the curves through these bifurcations, and then all that leave their points of codimension two."""
        self._follow(found)
        while self._visited < len(self.points):  # leaving a point can add more
            (kind, u), reach = self.points[self._visited], 0.02 * self._scales[2:]
            self._visited += 1
            # On an equidistant state, both its own Hopf points and those of its side branches can end together.
            most = 2 if kind == "bogdanov-takens" and self.flow.symmetric(u) else 1
            if kind in MEETING.values() and sum(self._same(c.u[i], u) for c in self.curves for i in (0, -1)) < most:
                low, high = np.clip([u[2:] - reach, u[2:] + reach], *np.transpose(self.box))
                self._follow(self._edges(((low[0], high[0]), (low[1], high[1]))))

    def _same(self, u: np.ndarray, v: np.ndarray) -> bool:
        offsets = self.flow.wrapped(np.array([u, self.flow.mirror(u)]) - v) / self._scales
        return bool(np.abs(offsets).max(axis=1).min() < 1e-5)

    def _is_known(self, found: Found) -> bool:
        kind, u, _ = found
        return any(curve.problem.name == kind and covers(curve, u) for curve in self.curves)

    def _follow(self, found: list[Found]) -> None:
        """Add the curve through each bifurcation, unless it is known."""
        for name, u, centre in sorted(found, key=lambda each: not self.flow.symmetric(each[1])):
            if self._is_known((name, u, centre)):
                continue
            problem = Bifurcations(self.flow, np.append(u[2:], self.eta), [0, 1], name, centre=centre)
            meetings = (v for kind, v in self.points if kind == MEETING[name])
            targets = [v for v in meetings if self.flow.symmetric(v) and centre is None]
            curve = bifurcation_curve(problem, u, {2: self.box[0], 3: self.box[1]}, targets)
            if curve is not None and len(curve.points) > 1:
                self.curves.append(curve)
                for event in curve.events:
                    if not any(kind == event.name and self._same(event.point.u, v) for kind, v in self.points):
                        self.points.append((event.name, event.point.u))

    def _unexplained(
        self, tau_f: np.ndarray, Omega: np.ndarray, counts: np.ndarray
    ) -> Iterator[tuple[int, Interval, float]]:
        """The steps of the grid, as arguments of `_scan`, over which the counts change but no curve passes."""
        for index, along, across in (0, tau_f, Omega), (1, Omega, tau_f):
            numbers = counts.swapaxes(0, index)
            resolved = numbers.sum(axis=-1) > 0
            changes = np.diff(numbers, axis=1).any(axis=-1) & resolved[:, 1:] & resolved[:, :-1]
            for curve in self.curves:
                # In units of the grid. A curve is drawn in chords, so allow it a margin.
                x, y = ((curve.u[:, 2 + i] - v[0]) / (v[1] - v[0]) for i, v in ((index, along), (1 - index, across)))
                arc = np.append(0, np.cumsum(np.hypot(np.diff(x), np.diff(y))))
                x, y = (np.interp(np.linspace(0, arc[-1], 2 + int(5 * arc[-1])), arc, z) for z in (x, y))
                for margin in (-0.3, 0.3):
                    steps = np.clip(x + margin, 0, len(along) - 2).astype(int)
                    changes[np.rint(y).astype(int), steps] = False
            for i, j in np.argwhere(changes):
                yield index, (float(along[j]), float(along[j + 1])), float(across[i])
