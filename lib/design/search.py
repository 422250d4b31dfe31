"""Choose reflections under which a given train is steady, and settles as fast as it can.

The unknowns are the strength, the phase and the delay of each reflection. The 2N - 2 relative rates must vanish, and
the real part of each eigenvalue must stay below a bound, which is to be as low as possible. SLSQP solves that from
several starts, since the problem has local minima.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy.optimize import least_squares, minimize

from ..eom import Forces, Lineup, linearised, strongest_feedback
from ..eom.equations import COS, DELAY, ETA, SIN, relative_model
from ..errors import ConvergenceError
from ..model.feedback import Feedback
from ..model.parameters import Train
from ..trains.steady import relative

_LEAD, _LAG = 6, 2  # the most widths by which a satellite may run ahead of its pulse, and behind it
_STARTS, _MOST_STARTS = 6, 24  # the further ones only while there is no design
_STEADY = 1e-9  # rates below this share of eta count as zero
_SLOWEST = 1e-4  # a train that settles at under this share of eta does not count as stable
_TO_THE_END = {"method": "dogbox", "xtol": 1e-14, "gtol": 1e-14, "max_nfev": 30}  # dogbox can start on a bound


def different_gaps(train: Train, width: float, apart: int = 1) -> np.ndarray:
    """The distances of pulses that are so many places `apart`, in rising order, with equal ones listed once."""
    gaps = np.sort(sum(np.roll(train.gaps, shift) for shift in range(apart)))
    return gaps[np.diff(gaps, prepend=0) > 1e-6 * width]


class _Problem:
    """A reflection for each of `gaps`. x holds all strengths over eta, all phases, and all delays less their gaps.

    Positions and delays count in pulse widths, and rates in units of eta.
    """

    def __init__(self, forces: Forces, train: Train, eta: float, gaps: np.ndarray) -> None:
        self.eta, self.gaps, self.width, self.y = eta, gaps, forces.pulse.fwhm, Lineup(train).y
        self._model = relative_model(forces, [Feedback(eta)] * gaps.size, train.tau)
        self._rows = self._model.terms[1 + forces.tails :].reshape(gaps.size, -1, DELAY + 1)  # of each reflection
        self.units = np.repeat([self.width, 1.0], len(train) - 1)
        self.low, self.high = np.repeat([[0, -np.inf, -_LEAD], [1, np.inf, _LAG]], gaps.size, axis=1)
        self.low[-gaps.size :] = np.maximum(-_LEAD, -0.99 * gaps / self.width)

    def feedback(self, x: np.ndarray) -> list[Feedback]:
        strengths, phases, offsets = x.reshape(3, -1)
        phases, delays = (phases + np.pi) % (2 * np.pi) - np.pi, self.gaps + self.width * offsets
        return [Feedback(*values) for values in zip(self.eta * strengths, phases, delays, strict=True)]

    def __call__(self, x: np.ndarray) -> np.ndarray:
        """The relative rates, and the real parts of their eigenvalues in rising order."""
        strengths, phases, offsets = x.reshape(3, -1, 1)
        self._rows[..., ETA], self._rows[..., DELAY] = self.eta * strengths, self.gaps[:, None] + self.width * offsets
        self._rows[..., COS], self._rows[..., SIN] = np.cos(phases), np.sin(phases)
        rates, J = relative(*linearised(self._model, self.y))
        return np.array([rates / self.units, np.sort(np.linalg.eigvals(J).real)]) / self.eta

    def linear(self, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The call without feedback, and what each reflection adds to it at full strength and Omega = 0 or pi/2.

        The rates and the sum of the eigenvalues are linear in each eta exp(i Omega), so that gives them everywhere.
        """
        none = np.zeros(offsets.size)
        alone, each = self(np.r_[none, none, offsets]), np.eye(offsets.size)
        fed = np.array([[self(np.r_[one, one * turn, offsets]) for one in each] for turn in (0, np.pi / 2)])
        return alone, fed - alone

    def start(self, offsets: np.ndarray) -> np.ndarray:
        """Full strength, at the phases that make the sum of the eigenvalues lowest."""
        cos, sin = self.linear(offsets)[1][:, :, 1].sum(axis=-1)
        return np.r_[np.ones(offsets.size), np.arctan2(-sin, -cos), offsets]

    def needed_strength(self, offsets: np.ndarray) -> float:
        """About the strength at which these delays make the train steady, or infinity if none does."""
        alone, added = self.linear(offsets)
        matrix = added[:, :, 0].reshape(2 * offsets.size, -1).T
        c = np.linalg.lstsq(matrix, -alone[0], rcond=1e-6)[0]
        return float(np.hypot(*c.reshape(2, -1)).max()) if np.allclose(matrix @ c, -alone[0], atol=1e-6) else np.inf

    def conditions(self, random: np.random.Generator) -> np.ndarray:
        """The combinations of the rates that can differ from zero. In a symmetric train some vanish by themselves."""
        trials = random.uniform(np.maximum(self.low, -np.pi), np.minimum(self.high, np.pi), (40, self.low.size))
        _, sizes, directions = np.linalg.svd([self(x)[0] for x in trials], full_matrices=False)
        return directions[sizes > _STEADY]

    def fastest(self, x: np.ndarray, conditions: np.ndarray) -> np.ndarray:
        """SLSQP from x. Its last unknown is the bound on the eigenvalues."""
        at = cache(lambda *x: self(np.clip(x, self.low, self.high)))  # both constraints ask at the same points
        constraints = [{"type": "ineq", "fun": lambda u: u[-1] - at(*u[:-1])[1]}]
        if len(conditions):
            constraints.append({"type": "eq", "fun": lambda u: conditions @ at(*u[:-1])[0]})
        bounds, last = [*zip(self.low, self.high, strict=True), (-10, 10)], np.eye(x.size + 1)[-1]
        found = minimize(
            lambda u: u[-1], np.r_[x, self(x)[1, -1]], jac=lambda u: last, method="SLSQP", bounds=bounds,
            constraints=constraints, options={"maxiter": 100, "ftol": 1e-5},
        )  # fmt: skip
        return found.x[:-1] if np.isfinite(found.x).all() else x

    def steadied(self, x: np.ndarray) -> np.ndarray | None:
        """The nearest x at which the rates vanish, if there is one."""
        x = np.clip(x, self.low, self.high)
        if np.abs(self(x)[0]).max() > _STEADY:
            x = least_squares(lambda x: self(x)[0], x, bounds=(self.low, self.high), **_TO_THE_END).x
        return x if np.abs(self(x)[0]).max() <= _STEADY else None


def _starts(forces: Forces, train: Train, eta: float, count: int) -> Iterator[tuple[_Problem, np.ndarray, np.ndarray]]:
    """Few reflections go to the shortest gaps, or to any. Once each gap has one, further ones skip a pulse or more."""
    random = np.random.default_rng(0)
    gaps, *wider = (different_gaps(train, forces.pulse.fwhm, apart) for apart in range(1, len(train)))
    for number in range(_MOST_STARTS):
        order = np.concatenate([random.permutation(gaps) if number % 2 else gaps, *wider])
        problem = _Problem(forces, train, eta, np.sort(np.resize(order, count)))
        x = problem.start(-0.3 + min(number / 4, 1.5) * random.uniform(-1.5, 1, count))
        x[count : 2 * count] += random.normal(0, 0.5, count) if number >= _STARTS else 0
        yield problem, np.clip(x, problem.low, problem.high), problem.conditions(random)


def best_feedback(forces: Forces, train: Train, eta: float, count: int) -> list[Feedback]:
    """The best `count` reflections that the search finds. Raises `ConvergenceError` with the condition that failed."""
    best, rate, tried = [], np.inf, []
    for problem, x, conditions in _starts(forces, train, eta, count):
        tried.append((problem, x))
        steady = problem.steadied(problem.fastest(x, conditions))
        # A later start must gain a percent, so that round-off does not choose between two that are equally good.
        if steady is not None and (found := problem(steady)[1, -1]) + 0.01 * abs(found) < rate:
            best, rate = problem.feedback(steady), found
        if rate < -_SLOWEST and len(tried) >= _STARTS:
            return best

    what = f"{count} reflection{'s' * (count > 1)} no stronger than eta = {eta:g}"
    more = f"more reflections (reflections={max(count + 1, len(train))})"
    if different_gaps(train, forces.pulse.fwhm).size < len(train):
        more = f"unequal gaps, since equal ones with different phase steps are hard or impossible to hold; {more}"
    if best:
        raise ConvergenceError(
            f"The train can be made steady with {what}, but not stable. Try {more}, or a larger eta."
        )
    if 1 < (needed := min(problem.needed_strength(x[-count:]) for problem, x in tried)) < 1 / eta:
        raise ConvergenceError(
            f"The train cannot be made steady with {what}: the wakes push harder than the satellites can hold. "
            f"Use wider gaps, or about eta = {1.5 * needed * eta:.2g}. "
            f"The EOM hold up to {strongest_feedback(forces):.1g}."
        )
    raise ConvergenceError(
        f"The train cannot be made steady with {what}: they do not meet all {2 * len(train) - 2} conditions on its "
        f"gaps and phase steps. Try {more}, or a larger eta."
    )
