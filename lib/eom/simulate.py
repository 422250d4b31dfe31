"""Integrate the EOM in time."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from os import PathLike

import numpy as np

from .. import checks
from ..errors import ConvergenceError
from ..model.feedback import NO_FEEDBACK, Feedbacks, kept
from ..model.parameters import Train
from ..runs.checkpoint import Checkpoint
from ..runs.loop import drive
from ..runs.noise import checked_noise
from ..runs.result import Ending, Run, Settings, announced, extended, sample_times
from .equations import build_model, uncut
from .forces import Forces
from .limits import check_apart, check_distance
from .neighbours import Lineup, scratch
from .noisy import NoisyAdvance, noise_step
from .runge_kutta import STALLED, STOPPED, Leg
from .system import System, advance

METHODS = {"neighbours": "dop853", "all": "dop853, all pairs"}  # the keyword `pairs`, as a run's settings record it
MERGED = Ending("merged", "Two pulses touch, where the EOM no longer hold. Use simulate_hme to see what follows.")
_MOMENT = 200_000  # steps of one pulse that take a fraction of a second

Advance = Callable[[Leg], tuple[int, int]]


def simulate_eom(
    forces: Forces,
    start: Train,
    feedback: Feedbacks = NO_FEEDBACK,
    round_trips: float = 1e5,
    *,
    samples: int = 501,
    tolerance: float = 1e-10,
    pairs: str = "neighbours",
    checkpoint: str | PathLike | None = None,
    noise: float = 0.0,
    seed: int | None = None,
) -> Run:
    """Return the positions and phases of a train under the reduced equations, Eqs. (7) and (8).

    If two pulses touch, the run ends there with a warning and the status "merged".

    Args:
        forces: The forces between the pulses, from `compute_forces`.
        start: The positions and phases at the start, and the length of the ring.
        feedback: One `Feedback`, or a list with one for each reflection.
        round_trips: The length of the run, in round trips.
        samples: How many evenly spaced times are kept, the start and the end among them.
        tolerance: The error allowed in a step, in absorber recovery times and in radians.
        pairs: "neighbours" sums over the pulses in range of each force, at a cost of O(N) a step. It leaves out only
            terms below 1e-12 of a force's peak. "all" keeps those too, and so gives the sum over every pair.
        checkpoint: A new file that receives the run every half minute and at its end, for `continue_run`. None writes
            no file.
        noise: The strength R of white noise in the field. Each pulse gets kicks with the covariance `R
            diffusion_matrix(pulse)` per round trip.
        seed: The seed of the random numbers of the noise. None draws one, which `run.settings.seed` then holds.
    """
    method = METHODS[checks.one_of("pairs", pairs, METHODS)]
    first = begin(forces, start, feedback, round_trips, samples, tolerance)
    noisy = checked_noise(noise, seed)
    step = noise_step(first, noisy["noise"]) if noisy else None
    first = replace(first, settings=replace(first.settings, method=method, step=step, **noisy))
    return announced(extend(first, Checkpoint(checkpoint, first)))


def begin(forces: Forces, start: Train, feedback: Feedbacks, round_trips: float, samples: int, tolerance: float) -> Run:
    """A run that holds only its start, with its arguments checked."""
    check_apart(forces, start)
    round_trips, samples = checks.positive("round_trips", round_trips), checks.count("samples", samples, 2)
    tolerance = checks.between("tolerance", tolerance, 1e-14, 1e-2)
    settings = Settings(METHODS["neighbours"], tolerance, round_trips, round_trips / (samples - 1))
    return Run(np.zeros(1), start.positions[None], start.phases[None], start.tau, kept(feedback), forces, settings)


def extend(run: Run, checkpoint: Checkpoint | None = None) -> Run:
    """Carry an EOM run on from its last sample to the end that its settings name."""
    N, model = run.positions.shape[1], build_model(run.source, run.feedback, run.tau)
    system = System(uncut(model) if run.settings.method == METHODS["all"] else model, scratch(N), np.zeros(2 * N))
    stepping = NoisyAdvance(run, system) if run.settings.noise else partial(advance, system)
    return carry_on(run, stepping, 1 + _MOMENT // N, "EOM", checkpoint)


def carry_on(run: Run, advance: Advance, budget: int, label: str, checkpoint: Checkpoint | None = None) -> Run:
    """Call `advance`, a compiled `integrate`, for `budget` steps at a time until the run ends."""
    result = drive(_Simulation(run, advance, budget), run.settings.round_trips, label, checkpoint)
    z = np.sort(result.positions[run.xi.size - 1 :] % run.tau)
    check_distance(run.source, np.diff(z, append=z[:, :1] + run.tau).min())
    return result


def uninterrupted(run: Run) -> Run:
    """Pass a Ctrl-C on, for a computation that can do nothing with a part of a run."""
    if run.status == "interrupted":
        raise KeyboardInterrupt
    return run


class _Simulation:
    def __init__(self, run: Run, advance: Advance, budget: int) -> None:
        self._run, self._advance, self._budget = run, advance, budget
        self._times, self._lineup = sample_times(run), Lineup(run.final)
        self._y, self._clock = self._lineup.y, np.array([run.xi[-1], 1.0])
        self._states, self._taken = np.empty((self._times.size, self._y.size)), 0
        self.now = run.xi[-1]

    def advance(self) -> Ending | None:
        times, states = self._times[self._taken :], self._states[self._taken :]
        leg = Leg(self._y, self._clock, times, states, self._run.settings.tolerance, self._budget)
        taken, status = self._advance(leg)
        self._taken += taken
        self.now = self._clock[0]
        if status == STALLED:
            raise ConvergenceError(f"The step of the EOM shrank to nothing at xi = {self.now:g}. Loosen the tolerance.")
        return MERGED if status == STOPPED else None

    def result(self, ending: Ending) -> Run:
        positions, phases = self._lineup.restored(np.vstack([self._states[: self._taken], self._y]))
        return extended(self._run, np.r_[self._times[: self._taken], self.now], positions, phases, ending)
