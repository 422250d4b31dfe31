"""The fixed points at very many values of the feedback: starting points for branches, and maps of their number."""

from functools import lru_cache

import numpy as np

from ..compiled import kernel
from ..continuation.branching import slices
from ..eom.equations import Model, with_reflection
from ..eom.pair import coefficients, coupling
from ..eom.steady_pairs import circle_misses, find_roots, half_ring, roots, unstable_directions
from .flow import PairFlow, PairStates

_LEEWAY = 3  # a fixed point needs an echo as strong as the gain, and the search goes on to a third of that
_COARSE = 16  # a first pass takes every so many points of the grid: one in each pulse width


def branch_starts(problem: PairStates, interval: tuple[float, float]) -> list[np.ndarray]:
    """Return fixed points (Delta, theta, parameter), at least one on each branch off the symmetric states.

    A branch shows as a change in the number of fixed points from one slice to the next. A closed one
    that is small enough to lie between slices encloses a minimum of the misses, so these are visited too.
    """
    flow, (index,) = problem.flow, problem.free
    p = np.array([problem.parameters(u) for u in slices(problem, flow.centres[0], interval, 0.1)])
    grid, values = half_ring(flow.model), p[:, index]

    found, dips = [], []
    # Three slices at a time, as all of them could fill the memory.
    sliced = lru_cache(3)(lambda i: _slice(with_reflection(flow.model, p[i]), grid))
    for i in range(len(values)):
        before, misses, after = (sliced(j)[1] for j in (max(i - 1, 0), i, min(i + 1, len(values) - 1)))
        found.append(sliced(i)[0])
        dips += [(i, j, np.sign(misses[j])) for j in _dips(before, misses, after)]
    changes = np.diff([len(points) for points in found]) != 0
    chosen = np.r_[True, changes] | np.r_[changes, True] | (np.arange(len(values)) % 20 == 0)
    starts = [np.append(point[:2], values[i]) for i in np.flatnonzero(chosen) for point in found[i]]

    for i, j, sign in dips:
        if flow.resolved(grid[j : j + 1], p[i]):
            near = grid[np.clip([j - 8, j + 8], 0, len(grid) - 1)]
            span = values[np.clip([i - 3, i + 3], 0, len(values) - 1)]
            depth, Delta, value = lowest_miss(flow.model, p[i].copy(), index, near, span, sign)
            if depth < 0:
                model = with_reflection(flow.model, problem.parameters(np.array([Delta, 0, value])))
                starts += [np.append(x[:2], value) for x in roots(model, np.sort(np.append(grid, Delta)), True)[0]]
    return starts


def states(flow: PairFlow, p: np.ndarray) -> np.ndarray:
    """Return rows (Delta, theta, unstable directions): both equidistant states, then one of each mirror pair."""
    model = with_reflection(flow.model, p)
    equidistant = [(Delta, theta, unstable_directions(model, Delta, theta)) for Delta, theta in flow.centres]
    return np.vstack([equidistant, roots(model, half_ring(model), True)[0]])


def count_states(flow: PairFlow, eta: float, tau_f: np.ndarray, Omega: np.ndarray) -> np.ndarray:
    """Return the number of fixed points as [Omega, tau_f, (stable, saddle, unstable)]."""
    grid = half_ring(flow.model)
    return np.stack([_column(flow.model, value, Omega, eta, grid) for value in tau_f], axis=1)


def _slice(model: Model, grid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The `roots` at one feedback, and the misses. These are NaN where no theta could bring Delta to rest."""
    a, b, c = coefficients(model, grid[::_COARSE].copy())[0]
    held = np.abs(a) < _LEEWAY * np.hypot(b, c)
    held[:-1] |= held[1:]  # from points to the cells on both their sides
    held[:-1] |= a[:-1] * a[1:] < 0  # where a vanishes, the faintest echo will do
    reached, misses = np.repeat(held, _COARSE)[: grid.size], np.full(grid.size, np.nan)
    points, misses[reached] = roots(model, grid[reached], True)
    return points, misses


@kernel
def _dips(before: np.ndarray, misses: np.ndarray, after: np.ndarray) -> list[int]:
    """The points at which the misses of a slice come closer to 0 than all round them, by a good part."""
    found = []
    for j in map(int, np.flatnonzero(np.isfinite(misses))):
        lowest, deep = True, False
        for k in range(max(j - 1, 0), min(j + 2, misses.size)):
            for other in before[k], misses[k], after[k]:
                lowest, deep = lowest and other / misses[j] >= 1, deep or other / misses[j] > 2
        if lowest and deep:
            found.append(j)
    return found


@kernel
def lowest_miss(
    model: Model, p: np.ndarray, index: int, Deltas: np.ndarray, values: np.ndarray, sign: float
) -> tuple[float, float, float]:
    """The least of `sign * misses` over ranges of Delta and p[index], and its place, by zooming in on both.

    Only the sign matters, so the zoom ends early at a negative value.
    """
    best, (first, last) = (np.inf, Deltas[0], values[0]), values
    for zoom in range(12):
        if best[0] < 0 and zoom > 1:  # well inside a branch
            break
        for value in np.linspace(first, last, 7):
            p[index], grid = value, np.linspace(Deltas[0], Deltas[1], 9)
            for _ in range(8):
                misses = circle_misses(model, grid, coefficients(with_reflection(model, p), grid))
                j = int(np.argmin(sign * misses))
                if sign * misses[j] < best[0]:
                    best = sign * misses[j], grid[j], p[index]
                grid = np.linspace(grid[max(j - 1, 0)], grid[min(j + 1, 8)], 9)
        step = (last - first) / 6
        first, last = max(best[2] - step, values[0]), min(best[2] + step, values[1])
    return best


@kernel
def _column(model: Model, tau_f: float, Omega: np.ndarray, eta: float, grid: np.ndarray) -> np.ndarray:
    """`count_states` at one delay. The flow is linear in cos(Omega) and sin(Omega), so three values give all."""
    first = coefficients(with_reflection(model, np.array([tau_f, 0.0, eta])), grid)
    second = coefficients(with_reflection(model, np.array([tau_f, np.pi / 2, eta])), grid)
    third = coefficients(with_reflection(model, np.array([tau_f, np.pi, eta])), grid)
    mean = (first + third) / 2
    cos, sin = first - mean, second - mean
    counts = np.zeros((Omega.size, 3), np.int64)
    for k in range(Omega.size):
        here = with_reflection(model, np.array([tau_f, Omega[k], eta]))
        mixed = mean + np.cos(Omega[k]) * cos + np.sin(Omega[k]) * sin
        for point in find_roots(here, grid, mixed, True)[0]:
            counts[k, int(point[2])] += 2
        if coupling(here, model.tau / 2, False) > 1:
            for theta in (0.0, np.pi):
                counts[k, unstable_directions(here, model.tau / 2, theta)] += 1
    return counts
