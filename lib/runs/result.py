"""The result of a simulation, of the full equation or of the reduced one."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..checks import fits_memory
from ..errors import IncompleteWarning, warn
from ..model.feedback import Feedbacks
from ..model.parameters import Train
from ..pulse import Pulse
from ..text import Drawn, Shown, Table, optional


class Ending(NamedTuple):
    """Why a run stops."""

    status: str
    message: str


COMPLETE = Ending("complete", "")
INTERRUPTED = Ending("interrupted", "It was interrupted; continue_run takes it up again.")


@dataclass(frozen=True, eq=False, repr=False)
class Snapshots(Drawn):
    """The field of a run at some moments, in the frame of the pulse.

    Attributes:
        xi: The round trips after which each was taken.
        E: The field `[snapshot, point]`, at the times `z`.
        tau: The length of the ring, in absorber recovery times.
    """

    xi: np.ndarray
    E: np.ndarray
    tau: float

    AXES = {"xi": ["snapshot"], "E": ["snapshot", "point"]}

    @property
    def z(self) -> np.ndarray:
        """The time of each point within the round trip."""
        return np.arange(self.E.shape[1]) * self.tau / self.E.shape[1]

    def __repr__(self) -> str:
        return f"Snapshots({self.xi.size} fields on {self.E.shape[1]} points, tau={self.tau:g})"


@dataclass(frozen=True)
class Settings:
    """How a run was computed. The grid belongs to the HME, and the step to that or to the noise."""

    method: str
    tolerance: float
    round_trips: float  # asked for
    interval: float  # between samples
    points: int | None = None
    step: float | None = None
    snapshot_every: int = 0  # samples; 0 for no snapshots
    noise: float = optional(0.0)
    seed: int | None = optional(None)


@dataclass(frozen=True, eq=False, repr=False)
class Run(Shown, Drawn):
    """The positions and phases of the pulses in a run, unwrapped, in the frame in which an isolated pulse is at rest.

    Attributes:
        xi: The round trips after which each sample was taken.
        positions: `[sample, pulse]`, in absorber recovery times.
        phases: `[sample, pulse]`, in radians.
        tau: The length of the ring.
        feedback: The reflections.
        source: The pulse of an HME run, or the forces of an EOM run.
        settings: The method, the tolerance, the grid, the step and the noise with its seed.
        status: "complete", or what ended the run early: "died", "merged", "born", "unresolved" or "interrupted".
        message: More on an early end.
        field: The last field of an HME run.
        snapshots: Earlier fields, if they were asked for.
    """

    xi: np.ndarray
    positions: np.ndarray
    phases: np.ndarray
    tau: float
    feedback: Feedbacks
    source: Any  # a Pulse, or Forces
    settings: Settings
    status: str = "complete"
    message: str = ""
    field: np.ndarray | None = None
    snapshots: Snapshots | None = None

    AXES = {"xi": ["xi"], "positions": ["xi", "pulse"], "phases": ["xi", "pulse"], "field": ["point"]}

    @property
    def model(self) -> str:
        """Either "HME" or "EOM"."""
        return "HME" if isinstance(self.source, Pulse) else "EOM"

    @property
    def pulse(self) -> Pulse:
        """The pulse of either model."""
        return self.source if isinstance(self.source, Pulse) else self.source.pulse

    @property
    def complete(self) -> bool:
        """Whether the run has all the round trips that were asked for."""
        return self.status == "complete"

    @property
    def Delta(self) -> np.ndarray:
        """z_2 - z_1 at each sample."""
        return difference(self.positions)

    @property
    def theta(self) -> np.ndarray:
        """phi_2 - phi_1 at each sample, unwrapped."""
        return difference(self.phases)

    @property
    def final(self) -> Train:
        """The train at the last sample."""
        return Train(self.positions[-1], self.phases[-1], self.tau)

    def _table(self) -> Table:
        ends = zip(*self.positions[[0, -1]], *self.phases[[0, -1]], strict=True)
        header = "pulse", "first position", "last position", "first phase", "last phase"
        return Table(
            header, [(m, *row) for m, row in enumerate(ends, 1)], repr(self), [self.message] * (not self.complete)
        )

    def __repr__(self) -> str:
        return (
            f"Run({self.model}, pulses={self.positions.shape[1]}, round_trips={self.xi[-1]:g}, "
            f"samples={self.xi.size}, status={self.status!r})"
        )


def difference(values: np.ndarray) -> np.ndarray:
    """The value of the second pulse less that of the first, for `values[..., pulse]`."""
    if values.shape[-1] < 2:
        raise ValueError("A single pulse has no Delta or theta. Read positions and phases instead.")
    return values[..., 1] - values[..., 0]


def extended(run: Run, xi: np.ndarray, positions: np.ndarray, phases: np.ndarray, ending: Ending) -> Run:
    """`run` with more samples. The last of them is dropped if it repeats the time before."""
    xi = np.r_[run.xi, xi]
    kept = xi.size - (xi[-1] == xi[-2])
    positions, phases = np.vstack([run.positions, positions])[:kept], np.vstack([run.phases, phases])[:kept]
    return replace(run, xi=xi[:kept], positions=positions, phases=phases, **ending._asdict())


def sample_times(run: Run) -> np.ndarray:
    """The times of the samples that are still to take: the multiples of the interval, and the end."""
    after, end, interval = run.xi[-1], run.settings.round_trips, run.settings.interval
    size = (64 * run.positions.shape[1] + (800 if run.model == "HME" else 256)) * end / interval
    fits_memory(
        "The samples of this run", size, "Ask for fewer samples. To go on with wider ones, start from run.final."
    )
    times = interval * np.arange(int(after / interval + 1e-6) + 1, np.ceil(end / interval - 1e-6))
    return np.r_[times, end] if after < end else times[:0]


def announced(run: Run) -> Run:
    """Warn if `run` ended early."""
    if not run.complete:
        text = f"The {run.model} run ends after {run.xi[-1]:g} of {run.settings.round_trips:g} round trips."
        warn(f"{text} {run.message} The result holds the run up to there.", IncompleteWarning, 3)
    return run
