"""The fixed points at very many values of the feedback: starting points for branches, and maps of their number."""

import numpy as np

from ..compiled import kernel
from ..continuation.problem import axis
from ..eom.equations import Model
from ..eom.pair import coefficients, coupling, fill_coefficients, tuned
from ..eom.steady_pairs import fill_misses, find_roots, half_ring, roots, unstable_directions
from ..eom.tables import FEEDBACK, IN_WAKE, OWN_WAKE
from .flow import PairFlow

_LEEWAY = 3  # a fixed point needs an echo as strong as the gain, and the search goes on to a third of that


def seeds(flow: PairFlow, p: np.ndarray, index: int, interval: tuple[float, float]) -> list[np.ndarray]:
    """Return fixed points (Delta, theta, p[index]), at least one on each branch off the symmetric states.

    A branch shows as a change in the number of fixed points from one slice to the next. A closed one
    that is small enough to lie between slices encloses a minimum of the misses, so these are visited too.
    """
    grid, values = half_ring(flow.model), slices(flow, p, index, interval, 0.1)

    def at(value: float) -> np.ndarray:
        return np.where(axis(3, index), value, p)

    slicer, dips = _Slicer(flow, grid, at(interval[1])[2]), []
    points, misses = slicer(at(values[0]))
    found, before = [points], misses
    for i in range(len(values)):  # three slices at a time, as all of them could fill the memory
        after = misses
        if i + 1 < len(values):
            points, after = slicer(at(values[i + 1]))
            found.append(points)
        dips += [(i, j, np.sign(misses[j])) for j in _dips(before, misses, after)]
        before, misses = misses, after
    changes = np.diff([len(points) for points in found]) != 0
    chosen = np.r_[True, changes] | np.r_[changes, True] | (np.arange(len(values)) % 20 == 0)
    starts = [np.append(point[:2], values[i]) for i in np.flatnonzero(chosen) for point in found[i]]

    for i, j, sign in dips:
        if flow.resolved(grid[j : j + 1], at(values[i])):
            near = grid[np.clip([j - 8, j + 8], 0, len(grid) - 1)]
            span = values[np.clip([i - 3, i + 3], 0, len(values) - 1)]
            depth, Delta, value = lowest_miss(flow.model, p.copy(), index, near, span, sign)
            if depth < 0:
                points = roots(tuned(flow.model, at(value)), np.sort(np.append(grid, Delta)), True)[0]
                starts += [np.append(point[:2], value) for point in points]
    return starts


def slices(flow: PairFlow, p: np.ndarray, index: int, interval: tuple[float, float], step: float) -> np.ndarray:
    """Return values of one parameter from end to end of an interval, at most `step` of its stride apart."""
    values = [interval[0]]
    while values[-1] < interval[1]:
        here = np.where(axis(3, index), values[-1], p)
        values.append(values[-1] + step * flow.scales(here)[2 + index] * flow.stride(here, index))
    return np.append(values[:-1], interval[1])


def states(flow: PairFlow, p: np.ndarray) -> np.ndarray:
    """Return rows (Delta, theta, unstable directions): both equidistant states, then one of each mirror pair."""
    model = tuned(flow.model, p)
    equidistant = [(Delta, theta, unstable_directions(model, Delta, theta)) for Delta, theta in flow.centres]
    return np.vstack([equidistant, roots(model, half_ring(model), True)[0]])


def count_states(flow: PairFlow, eta: float, tau_f: np.ndarray, Omega: np.ndarray) -> np.ndarray:
    """Return the number of fixed points as [Omega, tau_f, (stable, saddle, unstable)]."""
    grid = half_ring(flow.model)
    return np.stack([_column(flow.model, value, Omega, eta, grid) for value in tau_f], axis=1)


class _Slicer:
    """Finds the `roots` and the misses at one feedback, only where a satellite or a tail can match the gain."""

    def __init__(self, flow: PairFlow, grid: np.ndarray, strongest: float) -> None:
        self.flow, forces = flow, flow.forces
        gain, *tail = coefficients(tuned(flow.model, np.zeros(3)), grid)[0]
        self._needed = np.abs(gain) / _LEEWAY - np.hypot(*tail)
        self._wake = np.exp(-forces.pulse.laser.Gamma * (flow.tau - grid))  # b_m of the closer follower, roughly
        self._sizes = np.abs(forces.values[:, :, 0])
        self._sizes[FEEDBACK] *= self._sizes[FEEDBACK] > 1e-13 * self._sizes[FEEDBACK].max()
        most = 2 * strongest * self._sizes[FEEDBACK].max() + (np.inf if forces.order > 1 else 0)
        end = np.flatnonzero(self._needed < most).max(initial=0) + 2  # no echo can hold a pulse beyond this point
        self.grid, self._needed, self._wake = grid[:end], self._needed[:end], self._wake[:end]
        self._offsets = np.outer([1, -1], self.grid)  # from each of the two pulses to the other
        self._beyond = self._sizes[:, forces.x < forces.x[-1] - flow.tau].max(axis=1, initial=0)

    def __call__(self, p: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        tau_f, _, eta = p
        most = eta * self._most(FEEDBACK, tau_f)
        if self.flow.forces.order > 1:
            most += eta * self._wake * self._most(IN_WAKE, tau_f) + eta**2 * self._sizes[OWN_WAKE].max()
        reached, misses = most > self._needed, np.full(self.grid.size, np.nan)
        points, misses[reached] = roots(tuned(self.flow.model, p), self.grid[reached], True)
        return points, misses

    def _most(self, force: int, tau_f: float) -> np.ndarray:
        """The size of an echo's drift, summed over both pulses. Earlier turns of the ring count with their peak."""
        x, tau = self.flow.forces.x, self.flow.tau
        offsets = tau_f + self._offsets
        offsets += tau * np.floor((x[-1] - offsets) / tau)
        first, second = np.interp(offsets, x, self._sizes[force], left=0)
        return first + second + 2 * self._beyond[force]


@kernel
def _dips(before: np.ndarray, misses: np.ndarray, after: np.ndarray) -> list[int]:
    """The points at which the misses of a slice come closer to 0 than all round them, by a good part."""
    found = []
    for j in range(misses.size):
        if np.isnan(misses[j]):
            continue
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
    rows, misses = np.empty((2, 3, 9)), np.empty(9)
    for zoom in range(12):
        if best[0] < 0 and zoom > 1:  # well inside a branch
            break
        for value in np.linspace(first, last, 7):
            p[index], grid = value, np.linspace(Deltas[0], Deltas[1], 9)
            for _ in range(8):
                fill_coefficients(tuned(model, p), grid, rows)
                fill_misses(model, grid, rows, misses)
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
    rows = np.empty((3, 2, 3, grid.size))
    for quarter in range(3):
        fill_coefficients(tuned(model, np.array([tau_f, quarter * np.pi / 2, eta])), grid, rows[quarter])
    mean = (rows[0] + rows[2]) / 2
    cos, sin = rows[0] - mean, rows[1] - mean
    counts, misses, found = np.zeros((Omega.size, 3), np.int64), np.empty(grid.size), np.empty((grid.size + 2, 3))
    for k in range(Omega.size):
        here = tuned(model, np.array([tau_f, Omega[k], eta]))
        mixed = mean + np.cos(Omega[k]) * cos + np.sin(Omega[k]) * sin
        for i in range(2, find_roots(here, grid, mixed, misses, True, found)):
            counts[k, int(found[i, 2])] += 2
        if coupling(here, model.tau / 2, False) > 1:
            for theta in (0.0, np.pi):
                counts[k, unstable_directions(here, model.tau / 2, theta)] += 1
    return counts
