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
from .runge_kutta import RUNNING, Leg
from .system import System, advance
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
    """Takes the place of `advance`, and calls that for each step of the noise."""

    def __init__(self, run: Run, system: System) -> None:
        settings = run.settings
        assert settings.step is not None and settings.seed is not None
        halvings = round(math.log2(_longest_step(run, settings.noise) / settings.step))
        self._noise = WhiteNoise(settings.seed, settings.step, system.forcing.size, halvings)
        self._root = np.linalg.cholesky(settings.noise * diffusion_matrix(run.pulse))
        self._system, self._order = system, np.argsort(Lineup(run.final).back)

    def __call__(self, leg: Leg) -> tuple[int, int]:
        step, now = self._noise.step, leg.clock[0]
        end = min(leg.times[0], step * (np.floor(now / step) + leg.budget + 1))
        for stop, terms in self._noise.stretches(now, end):
            kicks = (self._root @ terms.reshape(len(terms), 2, -1)).reshape(terms.shape)
            times = np.linspace(leg.clock[0], stop, len(kicks) + 1)[1:]
            steps = leg._replace(times=times, budget=10**6)
            if status := _kicked(self._system, steps, kicks.take(self._order, axis=1)):
                return 0, status
        leg.clock[0], leg.samples[0] = end, leg.y
        return int(end == leg.times[0]), RUNNING


@kernel
def _kicked(system: System, leg: Leg, kicks: np.ndarray) -> int:
    """Advance to each of the leg's times under its row of `kicks`, and return the status."""
    y, clock, times, samples, tolerance, budget = leg
    for i in range(len(kicks)):
        system.forcing[:] = kicks[i]
        status = advance(system, Leg(y, clock, times[i : i + 1], samples, tolerance, budget))[1]
        if status != RUNNING:
            return status
    return RUNNING
