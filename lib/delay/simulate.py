"""Runs of the delay model."""

from dataclasses import dataclass, replace

import numpy as np

from .. import checks
from ..errors import IncompleteWarning, warn
from ..model.feedback import NO_FEEDBACK, Feedbacks, kept
from ..model.parameters import Laser
from ..pulse import Pulse
from ..pulse.guess import filter_width, likely_energy
from ..runs.loop import drive
from ..runs.noise import checked_noise
from ..runs.result import INTERRUPTED, Ending, Snapshots
from ..text import Drawn
from .equation import checked_laser
from .steady import DelayPulse
from .stepper import Cycle, filled, passes

FEWEST_POINTS = 64
_MOMENT = 1_000_000  # steps between two looks at the keyboard: a tenth of a second
_TOO_ROUGH = 0.03


@dataclass(frozen=True, eq=False, repr=False)
class DelayRun(Drawn):
    """Each pass of the pulse in a run of the delay model. Where there are several, it follows a bright one.

    Attributes:
        laser: Its parameters.
        tau: The round trip of the cavity without the filter, in absorber recovery times.
        feedback: The reflections, which were switched on at the start.
        times: The arrival time of each pass, which is the pulse's centroid. The start's pulse passed at 0.
        phases: The phase of the field at each arrival, in radians and unwrapped.
        energies: The integral of |A|^2 over the whole round trip about each arrival.
        snapshots: Some of those round trips, each with the pulse in its middle.
        noise: The strength R of the noise.
        seed: The seed that repeats the noise, or None without noise.
        status: "complete", or what ended the run early: "unresolved" or "interrupted".
        message: More on an early end.
    """

    laser: Laser
    tau: float
    feedback: Feedbacks
    times: np.ndarray
    phases: np.ndarray
    energies: np.ndarray
    snapshots: Snapshots
    noise: float = 0.0
    seed: int | None = None
    status: str = "complete"
    message: str = ""

    AXES = {"times": ["xi"], "phases": ["xi"], "energies": ["xi"]}

    @property
    def xi(self) -> np.ndarray:
        """The number of each pass, from 1 on."""
        return 1 + np.arange(self.times.size)

    @property
    def complete(self) -> bool:
        """Whether the run has all the round trips that were asked for."""
        return self.status == "complete"

    def __repr__(self) -> str:
        return f"DelayRun(round_trips={self.times.size}, points={self.snapshots.E.shape[1]}, status={self.status!r})"


def simulate_delay(
    laser: Laser,
    tau: float,
    feedback: Feedbacks = NO_FEEDBACK,
    round_trips: float = 1000,
    *,
    start: DelayPulse | Pulse | None = None,
    noise: float = 0.0,
    seed: int | None = None,
    points: int | None = None,
    snapshots: int = 50,
) -> DelayRun:
    """Step the delay model of `lib.delay.equation`, and return the arrival time, phase and energy of each pass.

    A run that Ctrl-C or too coarse a grid ends early warns, and returns what it has.

    Args:
        laser: Its `beta` must be 0.
        tau: The round trip of the cavity, in absorber recovery times.
        feedback: One reflection or a list. Each `tau_f` is the whole delay, however many round trips that is.
        round_trips: The number of passes.
        start: A pulse of either model, which also fills the detours. Its pump may differ from that of `laser`.
            None starts from a hump of a likely energy, which can die out below threshold.
        noise: The strength R of a white noise F, with `<F(t) conj(F(t'))> = R delta(t - t')`.
        seed: The seed of the noise. None draws one, which the result keeps.
        points: The steps in one round trip. The error falls with their fourth power. None takes those of a
            `DelayPulse`, or else enough for three to five digits.
        snapshots: How many round trips of the field to keep, evenly spaced up to the last.
    """
    total = checks.count("round_trips", round_trips, 1)
    if points is None:
        points = start.A.size if isinstance(start, DelayPulse) else 2 * rough_points(laser, tau)
    simulation = DelaySimulation(laser, tau, feedback, total, start, points, snapshots, checked_noise(noise, seed))
    run = drive(simulation, total, "delay model")
    if not run.complete:
        text = f"The run ends after {run.times.size} of {total} round trips. {run.message}"
        warn(f"{text} The result holds the run up to there.", IncompleteWarning, 2)
    return run


def rough_points(laser: Laser, tau: float) -> int:
    """The steps in a round trip that resolve a usual pulse to two or three digits."""
    return max(FEWEST_POINTS, round(checks.positive("tau", tau) / filter_width(checked_laser(laser))))


def _past(laser: Laser, tau: float, start: DelayPulse | Pulse | None, points: int) -> Cycle:
    """The round trip before the run, with a pulse in its middle."""
    period = tau + 1 / laser.gamma
    if start is None:
        t, width = (np.arange(points) - points // 2) * period / points, min(3 * filter_width(laser), tau / 12)
        energy = max(likely_energy(laser), laser.Gamma * tau * (laser.pump - 1))
        A = np.sqrt(energy / width / np.sqrt(np.pi)) * np.exp(-0.5 * (t / width) ** 2) + 0j
        return Cycle(A, np.full(points, min(laser.g0, laser.g_th)), np.full(points, laser.q0), period, 0.0)
    if not isinstance(start, DelayPulse | Pulse):
        raise TypeError(f"start must be a DelayPulse, a Pulse or None, not a {type(start).__name__}.")
    cells = start.pulses if isinstance(start, Pulse) else 1
    if not np.isclose(cells * start.tau, tau):
        raise ValueError(f"start has the round trip {cells * start.tau:g}, not {tau:g}. Find it with this tau.")
    if isinstance(start, DelayPulse):
        return start.cycle.on_grid(points)
    shift = start.E.size * (cells - 1) // 2
    A, G, Q = (np.roll(np.tile(values, cells), shift) for values in (start.E, start.g, start.q))
    return Cycle(A, G, Q, period, start.turn).on_grid(points)


class DelaySimulation:
    """A run under way, for `lib.runs.loop.drive`."""

    def __init__(
        self,
        laser: Laser,
        tau: float,
        feedback: Feedbacks,
        total: int,
        start: DelayPulse | Pulse | None,
        points: int,
        snapshots: int,
        noise: dict,
    ) -> None:
        laser, tau = checked_laser(laser), checks.positive("tau", tau)
        points = checks.count("points", points, FEWEST_POINTS)
        snapshots = checks.count("snapshots", snapshots, 0)
        size = 80.0 * total + points * (32.0 * min(snapshots, total) + 500)
        checks.fits_memory("This run", size, "Ask for fewer round trips, snapshots or points.")
        past = _past(laser, tau, start, points)
        self.cavity, self.now = filled(laser, tau, feedback, past), 0.0
        self.found = np.empty((total, 3))  # the time, the phase and the energy of each pass
        self._origin = (points // 2 - points) * self.cavity.step  # when the start's pulse passed
        self._random = np.random.default_rng(noise.get("seed"))
        self._due = np.unique(np.ceil(np.linspace(0, total, min(snapshots, total) + 1))[1:])
        self._fields: list[np.ndarray] = []
        nothing = Snapshots(np.empty(0), np.empty((0, points), complex), past.period)
        self._run = DelayRun(laser, tau, kept(feedback), np.empty(0), np.empty(0), np.empty(0), nothing, **noise)

    def advance(self) -> Ending | None:
        done, run, points = int(self.now), self._run, self.cavity.A.size
        snapshot = int(self._due[len(self._fields)]) if self._due.size else len(self.found)
        until = min(snapshot, done + 1 + _MOMENT // points)
        last = self.found[done - 1, 0] if done else self._origin
        passes(self.cavity, last, self.found[done:until], run.noise, self._random)
        cycle = self.cavity.cycle
        mere_noise = np.abs(cycle.A).max() ** 2 <= 1e5 * run.noise * run.laser.gamma + 1e-30  # which is always rough
        if not (cycle.roughness < _TOO_ROUGH or mere_noise):
            return Ending("unresolved", f"The field grows too sharp for {points} points. Try points={2 * points}.")
        if until in self._due:
            self._fields.append(cycle.A)
        self.now = until
        return None

    def result(self, ending: Ending) -> DelayRun:
        times, angles, energies = self.found[: int(self.now)].T.copy()
        turns = np.exp(1j * np.diff(angles, prepend=0))
        usual = np.angle(turns.sum())  # unwrapping about this is safe for a turn near pi too
        empty = self._run.snapshots
        fields = np.array(self._fields, complex).reshape(-1, self.cavity.A.size)
        return replace(
            self._run,
            times=times - self._origin,
            phases=np.cumsum(usual + np.angle(turns * np.exp(-1j * usual))),
            energies=energies,
            snapshots=replace(empty, xi=self._due[: len(fields)], E=fields),
            status=ending.status,
            message="It was interrupted." if ending == INTERRUPTED else ending.message,
        )
