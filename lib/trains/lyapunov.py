"""Lyapunov exponents of the EOM, from the tangent equations dv/dxi = J(y) v."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from .. import checks
from ..compiled import kernel, shared
from ..eom import Forces, Model, build_model
from ..eom.neighbours import fill_rates, scratch
from ..eom.runge_kutta import RUNNING, Leg, integrate
from ..eom.simulate import begin, carry_on, uninterrupted
from ..eom.system import longest_step
from ..errors import ConvergenceError, PulseWarning, warn
from ..model.feedback import NO_FEEDBACK, Feedbacks
from ..model.parameters import Train
from ..runs.result import Run, announced, sample_times
from ..text import Shown

_BLOCKS = 20  # stretches of a run, whose scatter gives the error
_STEPS = 4  # between two orthonormalisations: too few for one vector to swamp another


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum(Shown):
    """The Lyapunov exponents of a run, from `lyapunov_spectrum`.

    Attributes:
        exponents: The exponents per round trip, largest first.
        errors: Their standard errors.
        xi: The times of the history, in round trips.
        history: Row i holds what the exponents would be had the run ended at `xi[i]`.
        divergence: The mean trace of the Jacobian, which is the sum of all 2N - 2 exponents.
        settled: False if the two halves of the run disagree on the largest exponent, or if that is positive but the run
            too short to show growth.
        run: The trajectory.
    """

    exponents: np.ndarray
    errors: np.ndarray
    xi: np.ndarray
    history: np.ndarray
    divergence: float
    settled: bool
    run: Run

    COLUMNS = "exponents", "errors", "kaplan_yorke", "settled"

    AXES = {"exponents": ["exponent"], "errors": ["exponent"], "xi": ["estimate"], "history": ["estimate", "exponent"]}

    @property
    def complete(self) -> bool:
        """Whether the run reached its end."""
        return self.run.complete

    @property
    def kaplan_yorke(self) -> float:
        """The dimension at which volumes neither grow nor shrink, or NaN if too few exponents were computed.

        An exponent within two errors of zero counts as zero, so a cycle has the dimension 1.
        """
        exponents = np.where(np.abs(self.exponents) > 2 * self.errors, self.exponents, 0)
        sums = np.r_[0, np.cumsum(exponents)]
        if sums[-1] >= 0:
            return float(exponents.size) if exponents.size == 2 * self.run.positions.shape[1] - 2 else np.nan
        j = int(np.argmax(sums < 0)) - 1
        return float(j + sums[j] / -exponents[j])

    def __repr__(self) -> str:
        return (
            f"Spectrum({self.exponents.size} exponents, largest={self.exponents[0]:.3g} +- {self.errors[0]:.1g}, "
            f"kaplan_yorke={self.kaplan_yorke:.3g}, settled={self.settled}, status={self.run.status!r})"
        )


def lyapunov_spectrum(
    forces: Forces,
    start: Train,
    feedback: Feedbacks = NO_FEEDBACK,
    round_trips: float = 1e8,
    *,
    count: int | None = None,
    transient: float | None = None,
    samples: int = 501,
    tolerance: float = 1e-9,
) -> Spectrum:
    """Return the 2N - 2 Lyapunov exponents of the relative motion of N pulses, largest first.

    A positive exponent means chaos: neighbouring trajectories part at that rate. Any motion that goes on has
    one exponent of zero. At a steady state the exponents are the real parts of the eigenvalues. The two zeros
    that belong to a common shift and a common phase are left out.

    Tangent vectors are integrated with the state, and made orthonormal every few steps (the method of Benettin
    and others). The exponents are the mean rates at which they stretch. The mean fades in and out over a tenth of
    the run, which removes the error of order 1/T that an oscillation would leave. The errors come from the scatter
    among 20 stretches of the run, and are pessimistic for regular motion.

    Args:
        forces: The forces between the pulses, from `compute_forces`.
        start: The positions and phases at the start, and the length of the ring.
        feedback: One `Feedback`, or a list with one for each reflection.
        round_trips: The length of the run, in round trips.
        count: How many of the largest exponents to compute. None means all.
        transient: How many of the round trips pass before the averaging starts. None means a tenth.
        samples: How many evenly spaced times of the trajectory are kept, at least 41.
        tolerance: The error allowed in a step, as in `simulate_eom`.
    """
    samples = checks.count("samples", samples, 2 * _BLOCKS + 1)
    first = begin(forces, start, feedback, round_trips, samples, tolerance)
    run, spectrum = measure(first, count, transient)
    if spectrum is None:
        uninterrupted(run)  # a Ctrl-C is no failure to converge
        raise ConvergenceError(f"The run ends at xi = {run.xi[-1]:g}, too soon for exponents. {run.message}")
    announced(run)
    if not spectrum.settled:
        text = "The two halves of the run disagree on the largest exponent, so the motion is still changing."
        text += " Or the run is too short to measure it."
        warn(f"{text} Use a longer run or transient, or start again from the end of `.run`.", PulseWarning, 2)
    return spectrum


def measure(run: Run, count: int | None, transient: float | None) -> tuple[Run, Spectrum | None]:
    """Carry on a run that holds only its start. It has no spectrum if it ends too soon for any average."""
    N, total, intervals = len(run.final), run.settings.round_trips, sample_times(run).size
    if N < 2:
        raise ValueError("A single pulse has no relative motion, and so no exponents. Start with two or more.")
    count = 2 * N - 2 if count is None else checks.count("count", count, 1)
    checks.between("count", count, 1, 2 * N - 2)
    transient = checks.between("transient", total / 10 if transient is None else transient, 0, total / 2)
    size = 32.0 * N * (N + 9 * count) + 32.0 * intervals * count
    checks.fits_memory("The tangent equations", size, "Use fewer pulses or samples, or a smaller count.")

    model = build_model(run.source, run.feedback, run.tau)
    system = _System(model, scratch(N), np.empty((2 * N, 2 * N)))
    Y = np.random.default_rng(0).normal(size=2 * N * (count + 1) + 1)  # the state, the vectors, the integral of tr J
    _orthonormalise(Y[2 * N : -1].reshape(count, 2 * N), np.zeros(count))
    growth = np.zeros((intervals, count + 1))
    advance = partial(_advance, system, Y, growth)
    run = carry_on(run, advance, 1 + 500_000 // (N * N * (count + 4)), "Lyapunov")
    whole = run.xi.size - (1 if run.complete else 2)  # a run that ends early has a last interval that is cut short
    first = int(np.ceil(transient / run.settings.interval - 1e-6))
    if whole - first < _BLOCKS:
        return run, None
    return run, _averaged(growth[first:whole] / run.settings.interval, run.xi[first + 1 : whole + 1], run)


def _averaged(rates: np.ndarray, xi: np.ndarray, run: Run) -> Spectrum:
    """The spectrum from the rates `[interval, (vectors, divergence)]` in the intervals that end at xi."""

    def mean(n: int) -> np.ndarray:
        s = (np.arange(n) + 0.5) / n
        weights = np.sin(5 * np.pi * np.minimum(np.minimum(s, 1 - s), 0.1)) ** 2
        return weights @ rates[:n] / weights.sum()

    ends = np.unique(np.geomspace(len(rates), 1, 200).round().astype(int))
    history = np.array([mean(n) for n in ends])
    order = np.argsort(-history[-1, :-1])
    blocks = np.array([block.mean(axis=0) for block in np.array_split(rates[:, order], _BLOCKS)])
    errors = 1.05 * blocks.std(axis=0, ddof=1) / np.sqrt(_BLOCKS)  # the fading costs a tenth of the run

    halves = blocks[:, 0].reshape(2, -1)
    scatter = np.sqrt(halves.var(axis=1, ddof=1).sum() / halves.shape[1])
    settled = abs(np.diff(halves.mean(axis=1))[0]) < 5 * scatter + 10 / (len(rates) * run.settings.interval)
    if 3 * errors[0] < history[-1, order[0]] < 1 / (len(rates) * run.settings.interval):
        settled = False  # a growth by less than the factor e is a transient, however steady
    exponents, divergence = history[-1, order], float(history[-1, -1])
    return Spectrum(exponents, errors, xi[ends - 1], history[:, order], divergence, bool(settled), run)


class _System(NamedTuple):
    model: Model
    work: np.ndarray  # `scratch` memory
    J: np.ndarray  # room for the Jacobian


@shared
def _rates(system: _System, Y: np.ndarray, out: np.ndarray) -> None:
    model, work, J = system
    n = len(J)
    fill_rates(model, Y[:n], work, out[:n], J)
    for first in range(n, Y.size - 1, n):
        for i in range(n):
            total = 0.0
            for j in range(n):
                total += J[i, j] * Y[np.uintp(first + j)]
            out[first + i] = total
    out[-1] = np.trace(J)


@kernel
def _orthonormalise(vectors: np.ndarray, growth: np.ndarray) -> None:
    """Remove the common shift and phase, apply Gram and Schmidt, and add the logarithms of the lengths to `growth`."""
    N = vectors.shape[1] // 2
    for i, v in enumerate(vectors):
        v[:N] -= v[:N].mean()
        v[N:] -= v[N:].mean()
        for j in range(i + 1):
            overlap = 0.0
            for k in range(2 * N):
                overlap += v[k] * vectors[j, k]
            for k in range(2 * N):
                v[k] = v[k] - overlap * vectors[j, k] if j < i else v[k] / np.sqrt(overlap)
        growth[i] += np.log(overlap) / 2


@kernel
def _advance(system: _System, Y: np.ndarray, growth: np.ndarray, leg: Leg) -> tuple[int, int]:
    """`integrate` for y and its tangent vectors. `growth` collects their stretching, in one row for each sample."""
    y, clock, times, states, tolerance, budget = leg
    n, done, status, sample = y.size, 0, RUNNING, np.empty((1, Y.size))
    vectors, growth = Y[n:-1].reshape(-1, n), growth[-times.size :]
    for i in range(n):
        Y[i] = y[i]
    while done < times.size and status == RUNNING and budget > 0:
        Y[-1], budget = 0.0, budget - _STEPS
        steps = Leg(Y, clock, times[done : done + 1], sample, tolerance, _STEPS)
        arrived, status = integrate(_rates, longest_step, system, steps)
        _orthonormalise(vectors, growth[done])
        growth[done, -1] += Y[-1]
        for i in range(n):
            y[i] = states[done, i] = Y[i]
        done += arrived
    return done, status
