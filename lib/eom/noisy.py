"""The EOM with noise: each pulse gets random kicks of its own, with the covariance `R D` per round trip."""

import math

import numpy as np

from ..compiled import kernel
from ..model.feedback import total_eta
from ..model.parameters import Train
from ..pulse import diffusion_matrix
from ..runs.noise import WhiteNoise
from ..runs.result import Run
from .neighbours import Lineup
from .runge_kutta import RUNNING
from .system import System, advance_all, advance_neighbours
from .tables import FEEDBACK, TAILS

_PER_SAMPLE = 16  # the fewest steps. A sample cuts one, which takes up to 2% from the variance between two samples.


def noise_step(run: Run, noise: float) -> float:
    """The longest step of the noise, halved until the samples are resolved."""
    longest = _longest_step(run, noise)
    return longest / 2 ** max(0, math.ceil(math.log2(_PER_SAMPLE * longest / run.settings.interval)))


def _longest_step(run: Run, noise: float) -> float:
    """A time in which neither the forces nor the kicks change a train much. Variances then err by under 2%."""
    forces, feedback, start = run.source, run.feedback, Train(run.positions[0], run.phases[0], run.tau)
    pulse, Gamma = forces.pulse, forces.pulse.laser.Gamma
    units = np.array([pulse.fwhm, 1.0])
    echo = total_eta(feedback) * (np.abs(forces.values[FEEDBACK]) / units).max()
    tail = forces.tails * (np.abs(forces.kernel(TAILS, [-start.gaps, start.gaps], start.tau)).T / units).max()
    gain = Gamma * abs(forces.C_t) * np.exp(-Gamma * start.gaps.min())
    kicks = 10 * noise * (np.diag(diffusion_matrix(pulse)) / units**2).max()
    return float(0.05 / (echo + tail + gain + kicks))


class NoisyAdvance:
    """Takes the place of a compiled `integrate`, and calls that for each step of the noise."""

    def __init__(self, run: Run, system: System, all_pairs: bool) -> None:
        settings, N = run.settings, run.positions.shape[1]
        assert settings.step is not None and settings.seed is not None
        self._system, self._steps = system, _all_steps if all_pairs else _neighbour_steps
        halvings = round(math.log2(_longest_step(run, settings.noise) / settings.step))
        self._noise = WhiteNoise(settings.seed, settings.step, 2 * N, halvings)
        root = np.linalg.cholesky(settings.noise * diffusion_matrix(run.pulse))
        self._root, self._order = root, np.argsort(Lineup(run.final).back)

    def __call__(
        self, y: np.ndarray, clock: np.ndarray, times: np.ndarray, out: np.ndarray, tolerance: float, budget: int
    ) -> tuple[int, int]:
        step = self._noise.step
        end = min(times[0], step * (np.floor(clock[0] / step) + budget + 1))
        for stop, terms in self._noise.stretches(clock[0], end):
            kicks = (self._root @ terms.reshape(len(terms), 2, -1)).reshape(terms.shape).take(self._order, axis=1)
            status = self._steps(self._system, y, clock, np.linspace(clock[0], stop, len(kicks) + 1), kicks, tolerance)
            if status != RUNNING:
                return 0, status
        clock[0], out[0] = end, y
        return int(end == times[0]), RUNNING


@kernel
def _neighbour_steps(
    system: System, y: np.ndarray, clock: np.ndarray, times: np.ndarray, kicks: np.ndarray, tolerance: float
) -> int:
    status, sample = RUNNING, np.empty((1, y.size))
    for i in range(len(kicks)):
        system.forcing[:] = kicks[i]
        if status == RUNNING:
            status = advance_neighbours(system, y, clock, times[i + 1 : i + 2], sample, tolerance, 10**6)[1]
    return status


def _all_steps(
    system: System, y: np.ndarray, clock: np.ndarray, times: np.ndarray, kicks: np.ndarray, tolerance: float
) -> int:
    """The same for the sum over all pairs, which is a check and need not be fast."""
    for i, kick in enumerate(kicks):
        system.forcing[:] = kick
        if status := advance_all(system, y, clock, times[i + 1 : i + 2], np.empty((1, y.size)), tolerance, 10**6)[1]:
            return status
    return RUNNING
