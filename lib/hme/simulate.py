"""Integrate the full field equation in time."""

from dataclasses import replace
from os import PathLike

import numpy as np

from .. import checks
from ..errors import ConvergenceError
from ..fourier import fast_size
from ..model.feedback import NO_FEEDBACK, Feedbacks, check_delays, kept
from ..model.parameters import Train
from ..model.stepping import equal_steps
from ..pulse import Pulse
from ..runs.checkpoint import Checkpoint
from ..runs.loop import drive
from ..runs.noise import checked_noise
from ..runs.result import Ending, Run, Settings, Snapshots, announced, extended, sample_times
from .resolution import choose_points, choose_step, noise_at_edge
from .switching import Integrator, fast_modes_decay
from .tracking import COARSEST, Tracker, spectral_edge

METHODS = "auto", "exponential", "implicit", "split-step"


def simulate_hme(
    pulse: Pulse,
    start: Train,
    feedback: Feedbacks = NO_FEEDBACK,
    round_trips: float = 1e5,
    *,
    samples: int | None = None,
    snapshots: int = 0,
    method: str = "auto",
    tolerance: float = 1e-4,
    points: int | None = None,
    step: float | None = None,
    checkpoint: str | PathLike | None = None,
    noise: float = 0.0,
    seed: int | None = None,
) -> Run:
    """Return the positions and phases of a train under the full HME, Eqs. (1)-(3).

    The run starts from copies of `pulse`, placed as `start` says. If a pulse dies, merges or is born, or the
    grid cannot resolve the field, or you press Ctrl-C, it ends with a warning and keeps what it has:
    see `Run.status`.

    Args:
        pulse: The single pulse, from `find_pulse`.
        start: The positions and phases at the start, and the length of the ring.
        feedback: One `Feedback`, or a list with one for each reflection.
        round_trips: The length of the run, in round trips.
        samples: How many evenly spaced times are kept, the start and the end among them. None means 501, or one a step
            if that is fewer.
        snapshots: How many fields are kept. The samples are rounded up so that each field falls on one.
        method: "exponential" takes explicit steps of a few round trips. "implicit" takes steps as long as the slow
            motion allows. "auto" changes between these two, by their count of operations. "split-step" is Appendix B in
            NumPy.
        tolerance: The relative error allowed in the rates of the slow motion. The grid and the step follow from it. The
            split-step scheme has no such control: its defaults scale the paper's 2048 points and a step of 1 to the
            laser.
        points: The number of grid points in the ring. None lets the tolerance decide.
        step: The longest explicit step, in round trips. None lets the tolerance decide. With a step of your own, "auto"
            keeps to it.
        checkpoint: A new file that receives the run every half minute and at its end, for `continue_run`. None writes
            no file.
        noise: The strength R of a random term F in Eq. (1), `<F conj(F')> = R delta(z - z') delta(xi - xi')`. Noise
            needs explicit steps.
        seed: The seed of the random numbers of the noise. None draws one, which `run.settings.seed` then holds.
    """
    checks.instance("pulse", pulse, Pulse)
    checks.instance("start", start, Train)
    feedback, round_trips = kept(feedback), checks.positive("round_trips", round_trips)
    noisy = checked_noise(noise, seed)
    if checks.one_of("method", method, METHODS) == "implicit" and noisy:
        raise ValueError('Implicit steps damp the fast modes that noise excites. Use method="exponential" with noise.')
    if method == "auto" and (noisy or step is not None or not fast_modes_decay(pulse, feedback)):
        method = "exponential"
    tolerance = checks.between("tolerance", tolerance, 1e-8, 1e-2)
    if start.gaps.min() < 2 * pulse.fwhm:
        raise ValueError(
            f"Two pulses start {start.gaps.min():.3g} apart, too close to tell them apart. Keep them at least "
            f"{2 * pulse.fwhm:.3g} (two widths) apart, or use evolve_field."
        )

    if points is None and method == "split-step":
        points = fast_size(2.6 * choose_points(pulse, start.tau, tolerance))
    points = choose_points(pulse, start.tau, tolerance) if points is None else checks.count("points", points, 32)
    if snapshots := checks.count("snapshots", snapshots, 0):
        checks.count("snapshots", snapshots, 2)  # the first and the last field
    each = 4500.0 if method in ("auto", "implicit") else 1500.0 if noisy else 600.0  # bytes for a point of the grid
    checks.fits_memory("The grid", each * points, 'Use a shorter ring, fewer points or method="exponential".')
    checks.fits_memory("The snapshots", 48.0 * points * snapshots, "Ask for fewer snapshots.")
    E = pulse.field(start, points)
    if step is None and method == "split-step":
        step = 0.5 / pulse.laser.g_th
    step = checks.positive("step", choose_step(pulse, E, start.tau, tolerance) if step is None else step)

    intervals = min(500, equal_steps(round_trips, step)) if samples is None else checks.count("samples", samples, 2) - 1
    every = -(-intervals // (snapshots - 1)) if snapshots else 0
    interval = round_trips / (every * (snapshots - 1) or intervals)
    if not noisy:  # the steps of the noise must not depend on the samples
        step = interval / equal_steps(interval, step)
    settings = Settings(method, tolerance, round_trips, interval, points, step, every, **noisy)
    fields = Snapshots(np.zeros(1), E[None], start.tau) if snapshots else None
    first = Run(np.zeros(1), start.positions[None], start.phases[None], start.tau, feedback, pulse, settings)
    return announced(extend(replace(first, field=E, snapshots=fields), Checkpoint(checkpoint, first)))


def extend(run: Run, checkpoint: Checkpoint | None = None) -> Run:
    """Carry an HME run on from its last sample to the end that its settings name."""
    check_delays(run.feedback, run.tau)
    return drive(_Simulation(run), run.settings.round_trips, "HME", checkpoint)


class _Simulation:
    """The integrator and the tracker in turns. `_E` is the last field that the tracker accepted."""

    def __init__(self, run: Run) -> None:
        pulse, settings = run.source, run.settings
        assert run.field is not None and settings.step is not None
        self._run, self._times, self._E = run, sample_times(run), run.field
        self._integrator = Integrator(run)
        edge = min(max(3 * settings.tolerance, 10 * spectral_edge(self._E)), COARSEST)
        floor = noise_at_edge(pulse, self._E.size, run.tau, settings.noise, settings.step)
        self._tracker = Tracker(run.final, pulse, edge, floor)
        self.now = run.xi[-1]
        self._samples: list[tuple[float, np.ndarray, np.ndarray]] = []  # time, positions and phases
        self._fields = dict(zip(run.snapshots.xi, run.snapshots.E, strict=True)) if run.snapshots else {}
        self._longest = settings.step  # until the next check of the field

    def advance(self) -> Ending | None:
        integrator, tracker, settings = self._integrator, self._tracker, self._run.settings
        goal = self._times[len(self._samples)]
        try:
            done, shift, turn = integrator.advance(goal - self.now, self._longest)
        except ConvergenceError as error:
            return Ending("unresolved", str(error))
        if lost := tracker.update(integrator.field, shift, turn):
            return Ending(*lost)

        # Check often enough that no pulse slips away, and no phase turns by 2 pi unseen.
        self._longest = max(integrator.step, min(2 * self._longest, 0.3 * done / (tracker.change + 1e-9)))
        self.now = goal if done == goal - self.now else self.now + done
        self._E = integrator.field
        if self.now >= goal:
            self._samples.append((self.now, tracker.positions, tracker.phases))
            if self._fields and round(self.now / settings.interval) % settings.snapshot_every == 0:
                self._fields[self.now] = self._E
        return None

    def result(self, ending: Ending) -> Run:
        latest = self.now, self._tracker.positions, self._tracker.phases
        xi, positions, phases = map(np.array, zip(*self._samples, latest, strict=True))
        fields = self._fields | {self.now: self._E}
        taken = Snapshots(np.array([*fields]), np.array([*fields.values()]), self._run.tau) if self._fields else None
        return replace(extended(self._run, xi, positions, phases, ending), field=self._E, snapshots=taken)
