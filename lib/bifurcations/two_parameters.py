"""The bifurcations of two pulses in the plane of the feedback's delay and phase, Fig. 10."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import checks
from ..continuation import Curve
from ..eom import Forces, breaks_up
from ..model.feedback import Feedbacks
from ..text import Table, optional
from .diagram import checked_interval, upper
from .flow import PairFlow
from .results import Diagram, named_ends, shortcomings
from .seeds import count_states
from .tracing import MEETING, Tracer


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
    tracer = Tracer(flow, eta, box)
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
