"""The forces between two pulses as piecewise polynomials, for compiled code.

Each force is a complex function of the offset x, with one value for translation and one for phase:

    CARRIERS   B                       (real)
    FEEDBACK   L exp(i u),  so that    L sin(angle + u) = Im(exp(i angle) L exp(i u))
    TAILS      A exp(i r)
    OWN_WAKE   M                       (real; this and the next are of second order)
    IN_WAKE    N

The complex form is smooth, while u and r wind, and are noise where L and A vanish. The pieces are those of
a spline of degree 7, so six derivatives are continuous. Outside the table every force is zero, except that
B goes on as `C exp(Gamma x)` towards negative x, and M likewise.
"""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import factorial, perm

from ..compiled import kernel, shared_inline

CARRIERS, FEEDBACK, TAILS, OWN_WAKE, IN_WAKE = range(5)
DEGREE = 7
# A force is out of range below this share of its peak: the noise of its table, or far below the terms of third order.
_NEGLIGIBLE = 1e-12, 1e-12, 1e-12, 1e-6, 1e-6
_FALLING = perm(np.arange(DEGREE + 1), np.arange(DEGREE + 1)[:, None])  # [order, power] of d^order x^power


class Table(NamedTuple):
    pieces: np.ndarray  # [force, interval, 4 power + (Re t, Im t, Re p, Im p)]; fixed offsets make faster code
    outside: np.ndarray  # [force, (low, high, t, p)]: below `low` it is (t, p) exp(Gamma x), and above `high` zero
    start: float
    end: float
    spacing: float
    Gamma: float
    density: float  # 1 / spacing, which spares each reading a division


LOW, HIGH, FAR_T, FAR_P = range(4)  # the columns of `Table.outside`


def tabulate(x: np.ndarray, values: np.ndarray, C_t: float, C_p: float, Gamma: float) -> Table:
    """The table through `values[force, point, (t, p)]` on the even grid x."""
    spline = make_interp_spline(x, np.ascontiguousarray(values).view(float), k=DEGREE, axis=1)
    pieces = np.stack([spline(x[:-1], nu=power) / factorial(power) for power in range(DEGREE + 1)], axis=2)
    far = np.zeros((len(values), 2))
    far[CARRIERS] = C_t, C_p
    if len(values) > OWN_WAKE:
        far[OWN_WAKE] = values[OWN_WAKE, 0].real / np.exp(Gamma * x[0])
    near = values - far[:, None] * (np.exp(Gamma * np.minimum(x, 0)) * (x < 0))[:, None]
    sizes = zip(np.abs(near).max(axis=2), _NEGLIGIBLE, strict=False)
    reach = np.array([x[size >= share * size.max()][[0, -1]] for size, share in sizes])
    pieces = np.ascontiguousarray(pieces).reshape(len(values), x.size - 1, -1)
    spacing = (x[-1] - x[0]) / (x.size - 1)
    return Table(pieces, np.c_[reach, far], x[0], x[-1], spacing, Gamma, 1 / spacing)


@shared_inline
def tabulated(table: Table, force: int, x: float, order: int) -> tuple[complex, complex]:
    c = table.pieces
    i = int((x - table.start) * table.density)
    i = 0 if i < 0 else i if i < c.shape[1] else c.shape[1] - 1
    s = x - (table.start + i * table.spacing)
    re_t = im_t = re_p = im_p = 0.0
    for power in range(DEGREE, -1, -1):  # fixed ends let the compiler unroll it
        if power < order:
            break
        factor = _FALLING[order, power]
        re_t = re_t * s + factor * c[force, i, 4 * power]
        im_t = im_t * s + factor * c[force, i, 4 * power + 1]
        re_p = re_p * s + factor * c[force, i, 4 * power + 2]
        im_p = im_p * s + factor * c[force, i, 4 * power + 3]
    return complex(re_t, im_t), complex(re_p, im_p)


@shared_inline
def on_ring(table: Table, force: int, x: float, tau: float, order: int) -> tuple[complex, complex]:
    """The derivative of the given order of a force (t, p) in a ring: the sum over x, x +- tau, x +- 2 tau, ..."""
    x += tau * np.floor((table.end - x) / tau)
    t = p = 0j
    while x >= table.start:
        near_t, near_p = tabulated(table, force, x, order)
        t, p, x = t + near_t, p + near_p, x - tau
    if force == CARRIERS or force == OWN_WAKE:  # noqa: SIM109 (this compiles faster than a tuple)
        far = table.Gamma**order * np.exp(table.Gamma * x)
        if table.Gamma * tau < 37:  # otherwise the later turns are below round-off
            far /= 1 - np.exp(-table.Gamma * tau)
        t, p = t + table.outside[force, FAR_T] * far, p + table.outside[force, FAR_P] * far
    return t, p


@kernel
def on_ring_each(table: Table, force: int, x: np.ndarray, tau: float, order: int) -> np.ndarray:
    """`on_ring` for an array, as [(t, p), point]."""
    out = np.empty((2, x.size), np.complex128)
    for j in range(x.size):
        out[0, j], out[1, j] = on_ring(table, force, x[j], tau, order)
    return out
