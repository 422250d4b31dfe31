"""The right side of the EOM in O(N) operations, and its Jacobian.

Two facts spare the sum over all pairs. Far behind a pulse B is `C exp(Gamma Delta)`, so the depletion that
all earlier pulses leave follows from a recurrence round the ring. All else has a finite range: a window that
slides along the train holds the pulses whose satellite, tail or absorber reaches pulse m. The window of each
reflection lies tau_f ahead of m, however many pulses are in between. Satellites that have left the window
act through their wakes alone, which are a copy of the pulses' wakes.
"""

import numpy as np

from ..compiled import kernel, shared, shared_inline
from ..model.parameters import Train
from .equations import Model, Term, term
from .tables import CARRIERS, FAR_P, FAR_T, HIGH, LOW, OWN_WAKE, TAILS, Table, tabulated


class Lineup:
    """A train as the kernels want it: the state `y`, with the pulses in the order of the ring and within one turn."""

    def __init__(self, train: Train) -> None:
        self._turns = train.tau * np.floor(train.positions / train.tau)
        order = np.argsort(train.positions - self._turns)
        self.y = np.r_[(train.positions - self._turns)[order], train.phases[order]]
        self.back = np.r_[np.argsort(order), len(train) + np.argsort(order)]  # y[back] is in the train's order

    def restored(self, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The positions and phases of `states[..., 2 N]`, numbered and unwrapped as in the train."""
        positions, phases = np.split(states[..., self.back], 2, axis=-1)
        return positions + self._turns, phases


# The rows of the scratch memory: the decay of a wake over the gap ahead of each pulse, b_m, and exp(i phi_m).
_DECAY, _WAKE, _COS, _SIN = range(4)


@shared
def _wakes(model: Model, y: np.ndarray, work: np.ndarray) -> tuple[float, float]:
    """Fill `work`. Return the decay over a whole turn, and the shortest gap: 0 if the pulses are out of order."""
    N, left, turn, shortest = y.size // 2, 0.0, 1.0, model.tau
    for m in range(N):
        gap = y[m] - (y[m - 1] if m else y[N - 1] - model.tau)
        if not gap > 0:
            return turn, 0.0
        work[_DECAY, m] = decay = np.exp(-model.table.Gamma * gap)
        left, turn, shortest = (left + 1) * decay, turn * decay, min(shortest, gap)
    left /= 1 - turn  # from one turn of pulses to all
    for m in range(N):
        work[_WAKE, m] = left = (left + 1) * work[_DECAY, m]
        work[_COS, m], work[_SIN, m] = np.cos(y[N + m]), np.sin(y[N + m])
    return turn, shortest


@shared
def _add_wake_slopes(J: np.ndarray, work: np.ndarray, m: int, k: int, t: float, p: float) -> None:
    """Add the slopes of a wake at pulse m. They are (t, p) for pulse k, and decay from there to each earlier one."""
    N = work.shape[1]
    for _ in range(N):
        J[m, k] += t
        J[N + m, k] += p
        t, p, k = t * work[_DECAY, k], p * work[_DECAY, k], k - 1 if k else N - 1


@shared_inline
def _from_one_pulse(
    table: Table, each: Term, m: int, k: int, x: float, b: float, work: np.ndarray, J: np.ndarray | None
) -> tuple[float, float]:
    """The term (t, p) that pulse k causes at pulse m, without its factor b. Its slopes by z_k and phi_k go to J."""
    N, weight = work.shape[1], each.weight
    if each.turns:
        weight *= complex(work[_COS, k], work[_SIN, k]) * complex(work[_COS, m], -work[_SIN, m])  # exp(i theta)
    t, p = tabulated(table, each.force, x, 0)
    t, p = weight * t, weight * p
    far_t = far_p = 0.0
    if each.force == CARRIERS and x < 0:  # the closed form has counted this part
        far = np.exp(table.Gamma * x)
        far_t, far_p = far * table.outside[CARRIERS, FAR_T], far * table.outside[CARRIERS, FAR_P]
    if J is not None:
        slope_t, slope_p = tabulated(table, each.force, x, 1)
        J[m, k] += b * (weight * slope_t).imag - table.Gamma * far_t
        J[N + m, k] += b * (weight * slope_p).imag - table.Gamma * far_p
        J[m, N + k] += b * each.turns * t.real
        J[N + m, N + k] += b * each.turns * p.real
    return t.imag - far_t, p.imag - far_p


@shared_inline
def _add_term(
    model: Model, each: Term, per_turn: float, y: np.ndarray, work: np.ndarray, out: np.ndarray, J: np.ndarray | None
) -> None:
    """Add one term for each pulse m, from the pulses k whose offset x lies in its range."""
    N, table, tau = y.size // 2, model.table, model.tau
    low, high = table.outside[each.force, LOW], table.outside[each.force, HIGH]

    # The window opens at pulse `first`, moved by `opening`: the delay and a whole number of turns.
    first, opening = 0, each.delay + tau * np.floor((low - each.delay) / tau)
    for m in range(N):
        while y[first] - y[m] + opening < low:
            first, opening = (first + 1, opening) if first + 1 < N else (0, opening + tau)
        k, shift, sum_t, sum_p = first, opening, 0.0, 0.0
        b = work[_WAKE, m] if each.waked else 1.0
        while y[k] - y[m] + shift <= high:
            if k != m or each.force >= OWN_WAKE:  # at first order, `model.own_t` and `own_p` stand for k = m
                t, p = _from_one_pulse(table, each, m, k, y[k] - y[m] + shift, b, work, J)
                sum_t, sum_p = sum_t + t, sum_p + p
            k, shift = (k + 1, shift) if k + 1 < N else (0, shift + tau)  # the next pulse, round the ring
        if each.force == OWN_WAKE:  # the satellites of pulse k and all earlier ones lie beyond the table: M is a wake
            k, shift = (first - 1, opening) if first else (N - 1, opening - tau)
            nearest = each.weight.imag * np.exp(table.Gamma * (y[k] - y[m] + shift))
            t, p = nearest * table.outside[OWN_WAKE, FAR_T], nearest * table.outside[OWN_WAKE, FAR_P]
            sum_t, sum_p = sum_t + t * (1 + work[_WAKE, k]), sum_p + p * (1 + work[_WAKE, k])
            if J is not None:
                _add_wake_slopes(J, work, m, k, t * per_turn, p * per_turn)
        if J is not None and each.waked:  # b depends on the positions too
            slope = per_turn * work[_DECAY, m]
            _add_wake_slopes(J, work, m, m - 1 if m else N - 1, sum_t * slope, sum_p * slope)
        out[m] += b * sum_t
        out[N + m] += b * sum_p


@shared
def fill_rates(model: Model, y: np.ndarray, work: np.ndarray, out: np.ndarray, J: np.ndarray | None) -> None:
    """Write dy/dxi to `out`, and its Jacobian to J unless that is None. `work` is `scratch` memory.

    The positions must be in the order of the ring, within one turn. Otherwise the rates are NaN, which
    makes the integrator try a shorter step.
    """
    N, outside = y.size // 2, model.table.outside
    C_t, C_p = outside[CARRIERS, FAR_T], outside[CARRIERS, FAR_P]
    turn, shortest = _wakes(model, y, work)
    per_turn = model.table.Gamma / (1 - turn)  # the slope of a wake of size 1, with its copies in all earlier turns
    if J is not None:
        J[:] = 0.0
    for m in range(N):  # the closed form of B
        others = work[_WAKE, m] - turn / (1 - turn) if shortest else np.nan
        out[m], out[N + m] = model.own_t + C_t * others, model.own_p + C_p * others
        if J is not None:
            slope = per_turn * work[_DECAY, m]
            _add_wake_slopes(J, work, m, m - 1 if m else N - 1, C_t * slope, C_p * slope)
    for i in range(len(model.terms) if shortest else 0):
        each = term(model, i)
        short_range = each.force == CARRIERS or each.force == TAILS  # noqa: SIM109 (this compiles faster than a tuple)
        if not (short_range and shortest > max(-outside[each.force, LOW], outside[each.force, HIGH])):
            _add_term(model, each, per_turn, y, work, out, J)
    if J is not None:  # only differences count, so the slopes by a pulse's own position and phase cancel the rest
        for row in range(2 * N):
            m = row if row < N else row - N
            J[row, m] = J[row, N + m] = 0.0
            J[row, m], J[row, N + m] = -J[row, :N].sum(), -J[row, N:].sum()


@kernel
def scratch(pulses: int) -> np.ndarray:
    return np.zeros((4, pulses))


@kernel
def linearised(model: Model, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """dy/dxi and its Jacobian."""
    rates, J = np.empty(y.size), np.empty((y.size, y.size))
    fill_rates(model, y, scratch(y.size // 2), rates, J)
    return rates, J
