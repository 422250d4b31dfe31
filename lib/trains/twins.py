"""The paper's test for chaos: two trajectories that start almost together."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from ..eom import Forces, simulate_eom, uninterrupted
from ..hme.simulate import simulate_hme
from ..model.feedback import Feedbacks
from ..model.parameters import Train
from ..pulse import Pulse
from ..runs.noise import checked_noise
from ..runs.result import Run

_SATURATED = 0.01  # radians; a larger difference no longer grows exponentially


@dataclass(frozen=True, eq=False, repr=False)
class Twins:
    """How fast two runs part, from `diverge_twins`.

    Attributes:
        xi: The times of the samples, in round trips.
        sigma: The distance of the two runs as `[repeat, sample]`, in radians. It is the Euclidean norm of the
            difference of their phases, without the common part.
        rate: The rate at which sigma grows, per round trip.
        error: The standard error of that rate, or NaN for a single repeat.
        runs: The undisturbed trajectory of each repeat.
    """

    xi: np.ndarray
    sigma: np.ndarray
    rate: float
    error: float
    runs: tuple[Run, ...]

    AXES = {"xi": ["sample"], "sigma": ["repeat", "sample"]}

    def __repr__(self) -> str:
        return f"Twins({self.runs[0].model}, repeats={len(self.runs)}, rate={self.rate:.3g} +- {self.error:.1g})"


def diverge_twins(
    source: Forces | Pulse,
    start: Train,
    feedback: Feedbacks,
    round_trips: float,
    *,
    distance: float = 1e-10,
    repeats: int = 1,
    **options: Any,
) -> Twins:
    """Return how fast two runs part that start with slightly different phases.

    In chaos the rate is the largest Lyapunov exponent, found without any Jacobian. One pair of runs sees only
    a short stretch of the attractor, so each of the `repeats` starts a new pair where the last one ended.

    The rate is the mean slope of ln(sigma), from where sigma has grown thirtyfold and so has found the fastest
    direction, up to where it saturates. If it never grows so far, the slope is taken from the start.

    Args:
        source: Forces for runs of the EOM, or a pulse for runs of the HME.
        start: The positions and phases at the start, and the length of the ring.
        feedback: One `Feedback`, or a list with one for each reflection.
        round_trips: The length of each run, in round trips.
        distance: How far apart the phases of a pair of runs start, in radians.
        repeats: The number of pairs of runs.
        **options: Keywords for `simulate_eom` or `simulate_hme`. With `noise`, both runs of a pair feel the same random
            path.
    """
    if not isinstance(source, Forces | Pulse):
        raise TypeError(f"source must be Forces (for the EOM) or a Pulse (for the HME), not a {type(source).__name__}.")
    if len(checks.instance("start", start, Train)) < 2:
        raise ValueError("A single pulse has no relative phase to disturb. Start with two or more.")
    distance = checks.between("distance", distance, 1e-12, 1e-5)
    simulate: Any = simulate_eom if isinstance(source, Forces) else simulate_hme
    if isinstance(source, Forces):  # the two runs may take different steps, which must not count as growth
        options = {"tolerance": min(max(distance / 1e3, 1e-14), 1e-10)} | options

    noisy = checked_noise(options.get("noise", 0.0), options.get("seed"))

    def finished(train: Train, **settings: Any) -> Run:
        run = simulate(source, train, feedback, round_trips, **options | settings)
        if not uninterrupted(run).complete:
            raise ValueError(f"A run ends at xi = {run.xi[-1]:g}, so the two cannot be compared. {run.message}")
        return run

    random, runs, sigma = np.random.default_rng(0), [], []
    for repeat in range(checks.count("repeats", repeats, 1)):
        nudge = _relative(random.normal(size=len(start)))
        twin = Train(start.positions, start.phases + distance * nudge / np.linalg.norm(nudge), start.tau)
        same_noise = {"seed": (noisy["seed"] + repeat) % 2**63} if noisy else {}
        run = finished(start, **same_noise)
        checks.fits_memory("The runs", 4.0 * repeats * run.positions.nbytes, "Use fewer repeats or samples.")
        if noisy and run.model == "HME":  # its random path belongs to a step
            same_noise["step"] = run.settings.step
        other = finished(twin, **same_noise)
        runs.append(run)
        sigma.append(np.linalg.norm(_relative(other.phases - run.phases), axis=1))
        start = Train(run.positions[-1] % start.tau, run.phases[-1] % (2 * np.pi), start.tau)

    slopes, spans = np.array([_slope(runs[0].xi, each) for each in sigma]).T
    rate = np.average(slopes, weights=spans)
    error = np.linalg.norm(spans * (slopes - rate)) / spans.sum() if len(runs) > 1 else np.nan
    return Twins(runs[0].xi, np.array(sigma), float(rate), float(error), tuple(runs))


def _relative(phases: np.ndarray) -> np.ndarray:
    return phases - phases.mean(axis=-1, keepdims=True)


def _slope(xi: np.ndarray, sigma: np.ndarray) -> tuple[float, float]:
    """The mean slope of ln(sigma) between round-off and saturation, and the time over which it was taken."""
    beyond = (sigma[:-1] > _SATURATED) | (sigma[:-1] < max(1e-13, 1e-5 * sigma[0]))
    last = int(np.argmax(np.r_[beyond, True]))
    if last < 2:
        raise ValueError("The two runs part or meet within one sample. Use fewer round trips, or more samples.")
    first = int(np.argmax(sigma[:last] > 30 * sigma[0]))
    span = xi[last] - xi[first]
    return np.log(max(sigma[last], 1e-16) / sigma[first]) / span, span
