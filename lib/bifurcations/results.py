"""Branches of steady states and their bifurcations as results: of the EOM, and (as Train...) of the full HME."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..continuation.arclength import BOUNDARY, TARGET, Curve
from ..eom import Forces
from ..errors import IncompleteWarning, warn
from ..model.feedback import Feedback, Feedbacks, changed, chosen
from ..model.parameters import Train
from ..pulse import Pulse
from ..runs.result import difference
from ..text import Drawn, Shown, Table, number, optional


def named_ends(curve: Curve, target: str, limits: tuple[float, ...] = ()) -> tuple[str, str]:
    """Return why a curve ends, in the words of pulses. They touch at the `limits` of Delta."""

    def name(i: int) -> str:
        if curve.ends[i] == BOUNDARY and curve.u[i, 0] in limits:
            return "the pulses touch"
        return {TARGET: target, "start": BOUNDARY}.get(curve.ends[i], curve.ends[i])

    return name(0), name(-1)


def shortcomings(branches: Iterable[Any], others: Iterable[str] = (), stacklevel: int = 3) -> tuple[str, ...]:
    """A note for each branch or curve that is not complete, and then the `others`. Warn of the first five."""
    notes = (*(f"{branch} is not finished." for branch in branches if not branch.complete), *others)
    if notes:
        warn(" ".join(notes[:5]), IncompleteWarning, stacklevel)
    return notes


@dataclass(frozen=True, eq=False, repr=False)
class _Branch:
    """Steady states in order along a curve, its bifurcations among them.

    Attributes:
        parameter: The value of the scanned parameter at each point.
        eigenvalues: The growth rates per round trip as `[point, eigenvalue]`, by falling real part.
        ends: Why the branch stops at its first and at its last point.
        complete: False if one of these reasons is a failure.
    """

    parameter: np.ndarray
    eigenvalues: np.ndarray
    ends: tuple[str, str]
    complete: bool

    @property
    def stable(self) -> np.ndarray:
        """Whether each point is stable."""
        return self.eigenvalues[:, 0].real < 0

    def __repr__(self) -> str:
        first, last = (f"{self.ends[i]} at {self.parameter[i]:.7g}" for i in (0, -1))
        return f"{type(self).__name__}(from {first} to {last})"


class Diagram(Shown, Drawn):
    """A result that prints as its table."""

    def __str__(self) -> str:
        return str(self._table())


class _Scan(Diagram):
    """What the diagrams in one parameter share."""

    feedback: Feedbacks
    reflection: int
    name: str
    interval: tuple[float, float]
    branches: tuple[Any, ...]
    bifurcations: tuple[Any, ...]

    @property
    def complete(self) -> bool:
        """Whether every branch was followed to its ends."""
        return all(branch.complete for branch in self.branches)

    @property
    def scanned(self) -> Feedback:
        """The reflection that is scanned, as it was given."""
        return chosen(self.feedback, self.reflection)

    def feedback_at(self, value: float) -> Feedbacks:
        """Return the feedback at one value of the scanned parameter.

        Args:
            value: The value, in absorber recovery times for tau_f and in radians for Omega.
        """
        return changed(self.feedback, self.reflection, **{self.name: value})

    def _place(self, b: Any) -> tuple[str, ...]:
        """The first cells of a bifurcation's row."""
        return b.kind, number(self.name, b.parameter), f"{b.Delta:.3f}", f"{b.theta:.3f}"

    def __repr__(self) -> str:
        low, high = self.interval
        found = f"{len(self.branches)} branches, {len(self.bifurcations)} bifurcations"
        return f"{type(self).__name__}({self.name} from {low:g} to {high:g}: {found})"


@dataclass(frozen=True, eq=False, repr=False)
class Bifurcation:
    """A "fold", "pitchfork" or "hopf" point at the value `parameter`, which is located to `precision`.

    Unless it is `symmetric`, it stands for its mirror image (tau - Delta, -theta) too. `coefficient` is
    the first Lyapunov coefficient of a Hopf point, or the cubic one of a pitchfork, for an eigenvector of
    unit length in (Delta, theta). Both are negative if the bifurcation is supercritical.
    """

    kind: str
    parameter: float
    precision: float
    feedback: Feedbacks
    Delta: float
    theta: float
    symmetric: bool
    eigenvalues: np.ndarray
    coefficient: float | None

    @property
    def criticality(self) -> str:
        """ "supercritical" or "subcritical", and empty for a fold or where round-off would decide."""
        return "" if self.coefficient is None else "supercritical" if self.coefficient < 0 else "subcritical"

    @property
    def lyapunov_coefficient(self) -> float | None:
        """The first Lyapunov coefficient of a Hopf point, and None for other kinds."""
        return self.coefficient if self.kind == "hopf" else None

    @property
    def period(self) -> float | None:
        """The period of the orbit born at a Hopf point, in round trips."""
        return 2 * np.pi / abs(self.eigenvalues[0].imag) if self.kind == "hopf" else None

    def __repr__(self) -> str:
        return f"Bifurcation({f'{self.criticality} {self.kind}'.strip()} at {self.parameter:.7g})"


@dataclass(frozen=True, eq=False, repr=False)
class Branch(_Branch):
    """Fixed points in order along a curve, with the `parameter`, `eigenvalues`, `ends` and `complete` of any branch.

    Attributes:
        Delta: The distance z_2 - z_1 at each point, in absorber recovery times.
        theta: The phase difference phi_2 - phi_1 in radians, continuous along the branch.
        symmetric: Whether this is one of the two equidistant states.
        breaks_up: True if the pulses do not keep their shapes in a train. Then no point is stable.
    """

    Delta: np.ndarray
    theta: np.ndarray
    symmetric: bool
    breaks_up: bool = optional(False)

    @property
    def stable(self) -> np.ndarray:
        """Whether each point is stable."""
        return super().stable & (not self.breaks_up)


@dataclass(frozen=True, eq=False, repr=False)
class BifurcationDiagram(_Scan):
    """The result of `bifurcation_diagram`. Print it for a table.

    Attributes:
        forces: The forces with which it was computed.
        feedback: The feedback as it was given.
        name: The parameter that is scanned: "tau_f", "Omega" or "eta".
        interval: The lowest and the highest value of that parameter.
        tau: The length of the round trip, in absorber recovery times.
        branches: The branches of fixed points, both of each mirror pair. Each has arrays of the `parameter`, `Delta`,
            `theta`, the `eigenvalues` and whether a point is `stable`.
        bifurcations: The bifurcations by rising `parameter`, once for each mirror pair. Their `kind` is "fold",
            "pitchfork", "hopf", or "branch point" where two branches cross.
        notes: Sentences on what the diagram lacks, if anything.
        reflection: The number of the reflection that is scanned, counted from 0.
    """

    forces: Forces
    feedback: Feedbacks
    name: str
    interval: tuple[float, float]
    tau: float
    branches: tuple[Branch, ...]
    bifurcations: tuple[Bifurcation, ...]
    notes: tuple[str, ...]
    reflection: int = optional(0)

    def _table(self) -> Table:
        rows = []
        for b in self.bifurcations:
            hopf = (f"{b.coefficient:.3g}", f"{b.period:.3e}") if b.period else ("", "")
            rows.append((*self._place(b), "no" if b.symmetric else "yes", b.criticality, *hopf))
        header = ("kind", self.name, "Delta", "theta", "mirrored", "criticality", "Lyapunov", "period")
        return Table(header, rows, repr(self), self.notes)


@dataclass(frozen=True, eq=False, repr=False)
class TrainBifurcation:
    """A "fold", "pitchfork", "branch point" or "hopf" point of the HME at the value `parameter`."""

    kind: str
    parameter: float
    train: Train
    eigenvalues: np.ndarray

    @property
    def Delta(self) -> float:
        """z_2 - z_1, in absorber recovery times."""
        return float(difference(self.train.positions))

    @property
    def theta(self) -> float:
        """From 0 to 2 pi."""
        return float(np.round(difference(self.train.phases), 9) % (2 * np.pi))

    def __repr__(self) -> str:
        return f"TrainBifurcation({self.kind} at {self.parameter:.6g})"


@dataclass(frozen=True, eq=False, repr=False)
class TrainBranch(_Branch):
    """Steady trains in order along a curve, with the `parameter`, `eigenvalues`, `ends` and `complete` of any branch.

    The eigenvalues are the slow ones, those of the relative positions and phases.

    Attributes:
        positions: The positions as `[point, pulse]`, in absorber recovery times.
        phases: The phases as `[point, pulse]`, in radians.
    """

    positions: np.ndarray
    phases: np.ndarray

    @property
    def Delta(self) -> np.ndarray:
        """z_2 - z_1 at each point, in absorber recovery times."""
        return difference(self.positions)

    @property
    def theta(self) -> np.ndarray:
        """phi_2 - phi_1 at each point, in radians."""
        return difference(self.phases)


@dataclass(frozen=True, eq=False, repr=False)
class TrainDiagram(_Scan):
    """Branches of steady trains of the HME, from `follow_train` or `hme_diagram`. Print it for a table.

    Of two pulses, the mirror images (tau - Delta, -theta) are left out.

    Attributes:
        pulse: The single pulse of the laser.
        feedback: The feedback as it was given.
        name: The parameter that is scanned: "tau_f", "Omega" or "eta".
        interval: The lowest and the highest value of that parameter.
        tau: The length of the round trip, in absorber recovery times.
        branches: The branches. Each has arrays of the `parameter`, the `positions`, the `phases`, the slow
            `eigenvalues` and whether a point is `stable`.
        bifurcations: The bifurcations by rising `parameter`, each with its `kind` and its `train`.
        reflection: The number of the reflection that is scanned, counted from 0.
    """

    pulse: Pulse
    feedback: Feedbacks
    name: str
    interval: tuple[float, float]
    tau: float
    branches: tuple[TrainBranch, ...]
    bifurcations: tuple[TrainBifurcation, ...]
    reflection: int = optional(0)

    def counterpart(self, reduced: Bifurcation) -> TrainBifurcation | None:
        """The bifurcation of the HME that stands for one of the EOM: the nearest of its kind, if any is near.

        Args:
            reduced: One of the `bifurcations` of a `bifurcation_diagram` in the same parameter.
        """
        width = self.pulse.fwhm
        unit = {"tau_f": width, "Omega": 1.0, "eta": reduced.parameter}[self.name]

        def distance(full: TrainBifurcation) -> float:
            images = (full.Delta, full.theta), (self.tau - full.Delta, -full.theta)
            apart = min(
                abs(Delta - reduced.Delta) / width + abs(np.exp(1j * theta) - np.exp(1j * reduced.theta))
                for Delta, theta in images
            )
            return apart + abs(full.parameter - reduced.parameter) / unit

        near = [full for full in self.bifurcations if full.kind == reduced.kind and distance(full) < 2]
        return min(near, key=distance, default=None)

    def _table(self) -> Table:
        rows = map(self._place, self.bifurcations)
        return Table(("kind", self.name, "Delta", "theta"), rows, repr(self))
