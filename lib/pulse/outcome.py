"""What a laser does when it is left alone. Where the search along the branch finds no stable pulse, this decides."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.fft import fft
from scipy.optimize import brentq

from ..checks import fits_memory
from ..fourier import fast_size, resampled
from ..model.carriers import carriers
from ..model.equation import net_gain, net_gain_slopes
from ..model.exponential import Exponential
from ..model.feedback import NO_FEEDBACK
from ..model.parameters import Laser
from ..model.steady import pack
from ..model.stepping import GridEquation
from .guess import as_guess
from .state import State

_STEPS, _SAMPLES = 100, 150  # steps between two samples of the field, and the most samples
_WORK = 3e7  # steps times grid points: a few seconds
_NOISE = 1e-4  # on the first field, relative to its peak


class Sample(NamedTuple):
    """The field after `xi` round trips, with its `change` of energy and peak since the sample before."""

    xi: float
    state: State
    pulses: int  # none for a field without dark gaps
    energy: float
    change: float


def free_run(laser: Laser, E: np.ndarray, tau: float) -> Iterator[Sample]:
    """Step a field with a little noise on it, at the energy that the laser's pump sustains."""
    E = _balanced(laser, E, tau)
    E = E + _NOISE * np.abs(E).max() * np.random.default_rng(0).normal(size=2 * E.size).view(complex)
    xi, work, last = 0.0, 0.0, np.full(2, np.inf)
    for _ in range(_SAMPLES):
        state = as_guess(State(laser, tau, pack(E), 0.0, 0.0), E)
        I, (g, q) = np.abs(state.E) ** 2, state.psi[:, 2:].T
        moments = np.array([I.sum(), I @ I]) * state.dz
        if not (1e-30 < moments[0] < 1e30 and work < _WORK):
            return
        yield Sample(xi, state, count_pulses(I), moments[0], float(np.abs(last / moments - 1).max()))
        spectrum = np.abs(fft(state.E))
        if xi and spectrum[round(0.45 * E.size) : round(0.55 * E.size)].max() > 3e-4 * spectrum.max():
            state = state.on_grid(fast_size(1.3 * E.size))
        step = 1 / (np.abs(net_gain_slopes(laser, I, g, q)) @ [I.max(), g.max(), q.max()])
        centre = np.average(net_gain(laser, I, g, q), weights=I)
        equation = GridEquation(laser, NO_FEEDBACK, state.E.size, tau)
        stepper = Exponential(equation, state.E, (state.drift, state.frequency), step, centre)
        stepper.advance(_STEPS * step)
        E, last = stepper.field, moments
        xi, work = xi + _STEPS * step, work + _STEPS * E.size
        if not np.isfinite(E).all():
            return


def start_like(state: State, laser: Laser, copies: int) -> np.ndarray:
    """The field of some copies of a state in a row, on a grid with room to spare."""
    points = fast_size(1.2 * state.points_for(1e-3))
    fits_memory(f"A run on {points * copies} points", 600.0 * points * copies, "Use a shorter tau.")
    cell = replace(state, laser=laser).on_grid(points, state.tau).E
    return resampled(np.tile(cell, copies), fast_size(points * copies))


def _balanced(laser: Laser, E: np.ndarray, tau: float) -> np.ndarray:
    """E, made just so much brighter or fainter that gain and loss cancel, if it lies within a factor of 100."""

    def mean_gain(ln_factor: float) -> float:
        scaled = E * np.exp(ln_factor)
        I = np.abs(scaled) ** 2
        return float(np.average(net_gain(laser, I, *carriers(laser, scaled, tau)).real, weights=I))

    high = 0.0
    while mean_gain(high) > 0 and high < np.log(100):
        high += 0.25
    return E * np.exp(brentq(mean_gain, high - 0.25, high) if mean_gain(high) < 0 < high else high)


def count_pulses(I: np.ndarray) -> int:
    """The number of bright stretches that are parted by dark ones. A ring that is mostly bright has none."""
    if I.mean() > 0.6 * I.max():
        return 0
    level = np.select([0.25 * I.max() < I, 0.15 * I.max() > I], [1, -1], 0)
    level = level[level != 0]
    return int(np.sum(level > np.roll(level, 1)))


def description(samples: Sequence[Sample], sought: int) -> str:
    """A sentence on the last third of a run, in which a train of `sought` pulses was not found."""
    late = samples[2 * len(samples) // 3 :]
    fewest, most = min(sample.pulses for sample in late), max(sample.pulses for sample in late)
    last = samples[-1]
    steady, I = last.change < 1e-3, np.abs(last.state.E) ** 2
    if last.energy < 1e-6 * samples[0].energy:
        what = "the light dies out"
    elif steady and last.pulses == 0:
        depth = np.ptp(I) / I.max()
        what = "the field settles on a continuous wave" + (f", modulated by {depth:.0%}" if depth > 0.01 else "")
    elif steady and last.pulses == sought > 1:
        what = f"the field settles on {sought} pulses, but they differ in phase, size or spacing"
    elif steady and last.pulses > 1:
        what = f"the field settles on {last.pulses} pulses: try find_pulse(laser, tau, pulses={last.pulses})"
    elif steady:
        what = "one pulse remains" + ("" if last.change < 1e-5 else ", and changes only slowly")
    elif most == 0:
        what = "the field is a wave with moving ripples, and has no pulses"
    else:  # these few samples cannot tell chaos from an oscillation, and in chaos the count is a matter of chance
        count = f"{most} pulse{'s' * (most > 1)}" if fewest == most else f"{fewest} to {most} pulses"
        what = f"the field oscillates or stays irregular, with {count}"
    return f"In a run of {last.xi:.2g} round trips with a little noise, {what}."
