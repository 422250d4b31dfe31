"""Newton's method for one steady pulse, with the drift, the frequency and the pump as unknowns.

Three conditions close the system. At the middle of the grid the field is real and its intensity has
a maximum, which fixes phase and position. The third puts the pulse on a given line in the plane of
(ln peak, ln pump). Each condition touches a few grid points only, so the LU factors stay narrow.
"""

from dataclasses import replace
from itertools import count

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import SuperLU, splu

from ..errors import ConvergenceError
from ..model import steady
from .state import PUMP_WEIGHT, State

AT_FIXED_PEAK = np.array([1.0, 0.0])
AT_FIXED_PUMP = np.array([0.0, 1.0])
_BLUR = 1e-7  # corrections below this that no longer shrink are round-off, which a very slow gain magnifies


def factorize(state: State, columns: np.ndarray, rows: sp.sparray, corner: np.ndarray) -> SuperLU:
    """LU factors of the Jacobian at `state` with a border of dense columns and local rows."""
    blocks = [[state.jacobian(), sp.csc_array(columns)], [rows.tocsc(), sp.csc_array(corner)]]
    try:
        return splu(sp.block_array(blocks, format="csc"), permc_spec="NATURAL", panel_size=4)
    except RuntimeError as error:
        raise ConvergenceError("The Jacobian of the pulse is singular.") from error


def pinning_rows(points: int, middle: int) -> sp.csr_array:
    """The rows that read Re E' (times the grid's spacing), Im E and Re E at the point `middle`."""
    near = 4 * ((middle + np.array(steady.CENTRED)) % points)
    values = [*steady.stencil(steady.CENTRED, 1), 1, 1]
    places = [0] * near.size + [1, 2], [*near, 4 * middle + 1, 4 * middle]
    return sp.csr_array((values, places), shape=(3, 4 * points))


def solve(
    state: State, normal: np.ndarray, tolerance: float = 1e-7, through: np.ndarray | None = None
) -> tuple[State, np.ndarray]:
    """Return the pulse on the line at right angles to `normal` that goes `through` a place, by default its own.

    The second result is the tangent of the branch: the change of (psi, drift, frequency, pump)
    for a unit advance of `place` along `normal`.
    """
    n, last = len(state.psi), np.inf
    target = normal @ (state.place if through is None else through)
    pins = pinning_rows(n, n // 2)
    by_pump, factors = _by_pump(state), None
    for _ in range(25):
        if factors is None:
            rows = sp.diags_array([1, 1, 2 * normal[0] / state.psi[n // 2, 0]]) @ pins
            columns = np.column_stack([steady.frame_columns(state.E, state.window), by_pump])
            corner = np.diag([0, 0, normal[1] * PUMP_WEIGHT / state.laser.pump])
            factors = factorize(state, columns, rows, corner)
        F = state.residual()
        change = -factors.solve(np.r_[F, (pins @ state.psi.ravel())[:2], normal @ state.place - target])
        size = max(np.abs(change[:-1]).max() / np.abs(state.psi).max(), abs(change[-1]) / state.laser.pump)
        if size > 5 * min(last, 1):
            break
        state = state.moved(change * min(1, 0.3 / max(size, 0.3)))
        if size < tolerance or last / 2 < size < _BLUR:
            return state, factors.solve(np.r_[np.zeros(F.size + 2), 1])
        if size > 1e-3 or size > last / 10:  # close to the root, the old factors serve again
            factors = None
        last = size
    raise ConvergenceError(f"Newton's method stopped with a relative correction of {size:.1e}.")


def fitted(state: State, normal: np.ndarray, level: float, points: int | None = None) -> tuple[State, np.ndarray]:
    """`solve` in a window and on a grid, unless `points` gives that, which are both accurate to about `level`."""
    tolerance = min(max(level / 1e3, 1e-10), 1e-7)
    for attempt in count():
        needed, leaks = points or state.points_for(level), state.leak > max(level / 10, 1e-13)
        if attempt and not leaks and (needed <= state.points or attempt > 1):  # a finer grid may show more spectrum
            break
        state, tangent = solve(state.on_grid(needed, state.window * (1.6 if leaks else 1)), normal, tolerance)
    return state, tangent


def _by_pump(state: State) -> np.ndarray:
    """dF/d(pump). F is linear in it."""
    return replace(state, laser=replace(state.laser, pump=state.laser.pump + 1)).residual() - state.residual()


def heading(state: State, tangent: np.ndarray) -> np.ndarray:
    """The change of `state.place` along `tangent`."""
    middle = len(state.psi) // 2
    return np.array([2 * tangent[4 * middle] / state.psi[middle, 0], PUMP_WEIGHT * tangent[-1] / state.laser.pump])
