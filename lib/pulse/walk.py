"""Walk along the branch of single pulses, by arclength in the plane of (ln peak, ln pump)."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..continuation import Point, Problem, Step, Walk
from ..errors import ConvergenceError, NoPulseError
from ..model.equation import chirpiness
from ..model.parameters import Laser
from . import outcome
from .guess import filter_width, grow, hump, likely_energy
from .newton import AT_FIXED_PEAK, fitted, heading, solve
from .state import PUMP_WEIGHT, State

ROUGH = 2e-4  # accuracy of the grid during the walk
_WIDTHS = 100  # of the filter; a length that holds most pulses
_FAINT = 6  # the walk ends where ln(peak) has fallen by this much
_LENGTH = 50  # or after so many of its longest steps that they add up to this, and more for a high pump

# The humps to try, as (energy in units of the likely one, steps). Most lasers need only the first, quick one.
_ATTEMPTS = (1, 150), (1, 1000), (0.5, 600), (2, 600), (0.2, 600), (4, 600), (0.05, 1000)


def cell_length(laser: Laser, tau: float | None, pulses: int) -> float:
    """The room for each pulse. By default the gain recovers in it, and it holds a pulse that the filter makes wide."""
    if checks.count("pulses", pulses, 1) > 1 and tau is None:
        raise ValueError("Give the length tau of the ring that the pulses share.")
    width = filter_width(laser)
    length = max(16 / min(laser.Gamma, 1), _WIDTHS * width) if tau is None else checks.positive("tau", tau) / pulses
    checks.fits_memory(f"A pulse in a ring of length {length:g}", 200.0 * length / width, "Use a shorter tau.")
    return float(length)


def first_pulse(laser: Laser, tau: float) -> tuple[State, np.ndarray]:
    """A pulse at whatever pump, and the tangent of its branch towards higher peaks."""
    window = _WIDTHS * filter_width(laser)
    for factor, steps in _ATTEMPTS:
        with suppress(ConvergenceError):
            guess = grow(hump(laser, tau, factor * likely_energy(laser), window), steps)
            while guess.leak > 10 * ROUGH:
                guess = grow(guess.on_grid(guess.points, 2 * guess.window), steps)
            if is_pulse(guess):
                state, tangent = fitted(guess, AT_FIXED_PEAK, ROUGH)
                if is_pulse(state):
                    return state, tangent
    if chirpiness(laser) > 2:  # the coarse steps of `grow` give such a pulse the wrong colour, and accurate ones do not
        start = outcome.start_like(hump(laser, tau, likely_energy(laser), tau), laser, 1)
        for sample in islice(outcome.free_run(laser, start, tau), 10, 41, 10):
            with suppress(ConvergenceError):
                guess = sample.state.on_grid(sample.state.points, 2 * window)
                if sample.pulses == 1 and is_pulse((found := fitted(guess, AT_FIXED_PEAK, ROUGH))[0]):
                    return found
    chirp = " Dispersion and the Kerr effect can destroy a pulse too: try them smaller."
    raise NoPulseError(
        f"No steady pulse forms in {laser} at any energy tried, with a length of {tau:g} for each. Pulses need an "
        "absorber that bleaches before the gain does: try a larger s or q0, smaller alphas, or a longer ring or "
        f"fewer pulses.{chirp if laser.beta or laser.kerr else ''}"
    )


def is_pulse(state: State, darkest: float = 0.2) -> bool:
    I = np.abs(state.E) ** 2
    I /= I.max() + 1e-300
    return bool(I.min() < darkest and I[I.size // 2] > 0.9 and max(I[0], I[-1]) < 0.45)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PulsePoint(Point):
    """A place in the plane, with the whole pulse there and its `change` per unit of length along the branch."""

    state: State
    change: np.ndarray


@dataclass(frozen=True, eq=False)
class _Branch(Problem):
    """The branch as a curve in the plane. Each point of it is solved for from the pulse of the step before."""

    state: State
    change: np.ndarray
    top: float  # the pump past which it is not followed upwards
    faint: float  # and the ln(peak) below which it is not followed at all

    tolerance = ROUGH

    def point(self, state: State, change: np.ndarray) -> PulsePoint:
        change = change / np.linalg.norm(heading(state, change))
        return PulsePoint(self, state.place, heading(state, change), state=state, change=change)

    def correct(self, guess: np.ndarray, direction: np.ndarray) -> PulsePoint | None:
        ahead = (guess - self.state.place) @ direction / (heading(self.state, self.change) @ direction)
        normal = direction / np.linalg.norm(direction)
        with suppress(ConvergenceError):
            state, change = solve(self.state.moved(ahead * self.change), normal, through=guess)
            return self.point(state, change) if is_pulse(state) else None
        return None

    def rebased(self, point: Any) -> PulsePoint:
        state, change = point.state, point.change
        if state.leak > ROUGH or not 0.5 < state.points / state.points_for(ROUGH) < 3:
            with suppress(ConvergenceError):
                state, change = fitted(state, point.tangent, ROUGH)
        return replace(self, state=state, change=change).point(state, change)

    def stop(self, point: Any) -> str | None:
        too_high = point.state.laser.pump > self.top and point.tangent[1] > 0
        return "too high" if too_high else "too faint" if point.u[0] < self.faint else None


class Piece(NamedTuple):
    """The part of a step from the fraction `low` to `high`. Along it the pump only rises or only falls."""

    step: Step
    low: float
    high: float

    def at(self, share: float) -> Any:
        """The `PulsePoint` at a share of the way along the piece."""
        return self.step.at((1 - share) * self.low + share * self.high)

    @property
    def pumps(self) -> tuple[float, float]:
        return self.at(0).state.laser.pump, self.at(1).state.laser.pump

    def guess_at(self, pump: float) -> State:
        """A close guess at the pulse on this piece that has the given pump."""
        step, low, high = self
        near: Any = step.at(step.zero(lambda p: p.state.laser.pump - pump, low, high, 0.02 * (high - low))[0])
        return replace(near.state, laser=replace(near.state.laser, pump=pump))


def pieces(state: State, change: np.ndarray, top: float, longest: float = 0.5) -> Iterator[Piece]:
    """The branch from `state` on along `change`, cut at its folds, until the pump rises past `top`."""
    start = _Branch(state, change, top, state.place[0] - _FAINT).point(state, change)
    steps = int((_LENGTH + 3 * PUMP_WEIGHT * abs(np.log(top))) / longest)
    for step in Walk(start, step=0.2, max_step=longest, max_turn=0.4, max_steps=steps, loops=False):
        turns = step.start.tangent[1] * step.end.tangent[1] < 0
        folds = [step.zero(lambda point: point.tangent[1], xtol=1e-4)[0]] if turns else []
        yield from (Piece(step, low, high) for low, high in pairwise([0.0, *folds, 1.0]) if low < high)
