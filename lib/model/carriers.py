"""The gain and the absorber that a given intensity leaves behind, Eqs. (2) and (3), and what they do to the field.

Both obey `y' = c - p y` with `p = rate + saturation * I`. The two-point Hermite rule

    y1 - y0 = h/2 (y0' + y1') + h^2/10 (y0'' - y1'') + h^3/120 (y0''' + y1''')

is of sixth order and A-stable. The equation gives each derivative as a linear function of y, so
a step is `y1 = a y0 + b`, with no exponential to evaluate or to overflow. The ring closes exactly.
"""

from typing import Any, NamedTuple

import numpy as np

from ..compiled import inlined, kernel, shared
from .equation import Carrier, carrier_laws, net_gain
from .parameters import Laser, as_tuple

_PAD = 3  # half the width of the stencils for I' and I''
_I, _SLOPE, _CURVATURE, _LEAVE, _ENTER, _SOURCE, _GAIN, _ABSORBER = 0, 1, 2, 3, 4, 5, 6, 8  # rows of `Medium.work`
G, Q = _GAIN + 1, _ABSORBER + 1  # and those in which `respond` leaves g and q
_TINY = 1e-200  # keeps a fading product clear of subnormal numbers, which are slow


class Medium(NamedTuple):
    """A laser on a grid, with scratch memory. `I` is a view of that, from which `respond` reads the intensity."""

    laser: Any
    dz: float
    dark: float  # the length of ring, without light, between the end of the grid and its start
    work: np.ndarray
    I: np.ndarray


def make_medium(laser: Laser, points: int, tau: float, dark: float = 0.0) -> Medium:
    work = np.zeros((Q + 1, points + 2 * _PAD + 2))
    return Medium(as_tuple(laser), tau / points, float(dark), work, work[_I, _PAD : _PAD + points])


def carriers(laser: Laser, E: np.ndarray, tau: float, dark: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
    """Return the periodic gain g and absorption q for the field E, which fills `tau` of a ring of `tau + dark`."""
    medium = make_medium(laser, E.size, tau, dark)
    amplify(np.array(E, complex), medium, 0j)
    return medium.work[G, : E.size].copy(), medium.work[Q, : E.size].copy()


@inlined
def _recurrence(medium: Medium, n: int, law: Carrier, row: int) -> None:
    """Write a and b of each step to the rows `row` and `row + 1`."""
    work, rate, saturation = medium.work, law.rate * medium.dz, law.saturation * medium.dz
    I, slope, curvature = work[_I], work[_SLOPE], work[_CURVATURE]
    leave, enter, source = work[_LEAVE], work[_ENTER], work[_SOURCE]
    a, b = work[row], work[row + 1]
    for j in range(n + 1):
        p, p1, p2 = rate + saturation * I[j + _PAD], saturation * slope[j], saturation * curvature[j]
        even = 1 + (p * p - p1) / 10
        odd = p / 2 + (p * (p * p - 3 * p1) + p2) / 120
        leave[j], enter[j], source[j] = even - odd, even + odd, (p * p - 2 * p1) / 120
    for j in range(n):
        rise = saturation * (I[j + _PAD + 1] - I[j + _PAD]) / 10
        inverse = 1 / enter[j + 1]
        a[j] = leave[j] * inverse
        b[j] = rate * law.rest * (1 + rise + source[j] + source[j + 1]) * inverse


@shared
def respond(medium: Medium) -> None:
    """Find g and q for the medium's intensity."""
    work, n = medium.work, medium.I.size
    I, slope, curvature = work[_I], work[_SLOPE], work[_CURVATURE]
    for j in range(_PAD):
        I[j] = I[n + j]
    for j in range(_PAD + 1):
        I[n + _PAD + j] = I[_PAD + j]
    for j in range(n + 1):  # centred differences of sixth order
        slope[j] = (45 * (I[j + 4] - I[j + 2]) - 9 * (I[j + 5] - I[j + 1]) + I[j + 6] - I[j]) / 60
        curvature[j] = (
            270 * (I[j + 4] + I[j + 2]) - 27 * (I[j + 5] + I[j + 1]) + 2 * (I[j + 6] + I[j]) - 490 * I[j + 3]
        ) / 180
    gain, absorber = carrier_laws(medium.laser)
    for row in range(_GAIN, _ABSORBER + 1, 2):
        _recurrence(medium, n, gain if row == _GAIN else absorber, row)

    # Go round once from y = 0, and note how much of the true start is left at each point. That overwrites a and b.
    share_g, g = work[_GAIN], work[_GAIN + 1]
    share_q, q = work[_ABSORBER], work[_ABSORBER + 1]
    y_g = y_q = 0.0
    left_g = left_q = 1.0
    for j in range(n):
        a_g, b_g = share_g[j], g[j]
        a_q, b_q = share_q[j], q[j]
        share_g[j], g[j] = left_g, y_g
        share_q[j], q[j] = left_q, y_q
        y_g, left_g = a_g * y_g + b_g, a_g * left_g + _TINY
        y_q, left_q = a_q * y_q + b_q, a_q * left_q + _TINY
    kept_g, kept_q = np.exp(-gain.rate * medium.dark), np.exp(-absorber.rate * medium.dark)
    start_g = (y_g * kept_g + gain.rest * (1 - kept_g)) / (1 - left_g * kept_g)
    start_q = (y_q * kept_q + absorber.rest * (1 - kept_q)) / (1 - left_q * kept_q)
    for j in range(n):
        g[j] += share_g[j] * start_g
    for j in range(n):
        q[j] += share_q[j] * start_q


@kernel
def amplify(E: np.ndarray, medium: Medium, centre: complex) -> None:
    """Multiply E by the net gain that it meets, less a constant `centre`."""
    I, g, q, laser = medium.I, medium.work[G], medium.work[Q], medium.laser
    for j in range(E.size):
        I[j] = E[j].real ** 2 + E[j].imag ** 2
    respond(medium)
    for j in range(E.size):
        E[j] *= net_gain(laser, I[j], g[j], q[j]) - centre
