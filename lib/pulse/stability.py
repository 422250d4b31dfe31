"""The eigenvalues of `J v = lambda M v` at a pulse, and at a harmonic state of several.

A disturbance of N equal cells repeats from cell to cell up to a factor exp(2 pi i j / N) (Bloch's theorem). So the
whole ring is judged by N/2 + 1 problems, each of the size of one cell.
"""

import numpy as np
import scipy.sparse as sp
from scipy.linalg import eig, eigvals, qr
from scipy.sparse.linalg import splu

from ..arnoldi import arnoldi
from ..checks import fits_memory
from ..errors import ConvergenceError
from ..model import steady
from .background import log_gain, noise_rate
from .profile import Pulse
from .state import State

_ACCURACY = 1e-5  # of the grid on which eigenvalues are computed
_UNRESOLVED = 1e-4  # a rate below this share of g_th is lost in the error of that grid
_SMALL, _LARGEST = 260, 500  # grid points of a ring that is solved densely, and the most in a window
_KEPT = 6  # eigenvalues


def leading_eigenvalues(state: State, pulses: int = 1, *, endless: bool = False, bound: bool = False) -> np.ndarray:
    """Up to six eigenvalues with the largest real parts, apart from those of translation and phase.

    For several `pulses`, the state is one of their cells, and the search ends with the first wave that grows.
    Their phases may still rearrange: that is no instability of the train, and is left out.

    Disturbances either cling to the pulse or live on its background. The first kind comes from a dense eigenproblem
    in a window round the pulse. Below threshold, or if the ring stands for an `endless` one, the net gain of the
    recovered background stands for the second kind. Otherwise Arnoldi's method finds them in the whole ring, unless
    a `bound` will do and that gain decides the matter.
    """
    state = state.on_grid(min(state.points, state.points_for(_ACCURACY)))
    found = np.empty(0, complex)
    # The wave in which neighbours take turns is the likeliest to grow. Of many, some stand for those between them.
    waves = np.unique(np.r_[1:3, np.rint(np.linspace(0, pulses // 2, 7)[1:])].clip(0, pulses // 2))
    for j in 0, *waves[waves > 0][::-1]:
        values = _of_wave(state, np.exp(2j * np.pi * j / pulses) if j else 1, endless, bound or j > 0)
        found = np.sort_complex(np.r_[found, values])[::-1][:_KEPT]
        if found[0].real > 0:
            break
    return found


def ring_spectrum(pulse: Pulse, points: int | None = None) -> np.ndarray:
    """Return every eigenvalue of the pulse on its own ring, by falling real part.

    Two are zero, to the accuracy of the grid. All are rates per round trip. The matrix is dense: this takes seconds for
    the paper's laser, and grows with the cube of the ring's length.

    Args:
        pulse: The single pulse, from `find_pulse`.
        points: The number of grid points in the ring. None gives a grid that is accurate to about 1e-5.
    """
    n = points or pulse.state.points_for(_ACCURACY)
    fits_memory(f"The spectrum on {n} points", 130 * n**2, "Find the pulse in a shorter ring.")
    return np.sort_complex(eigvals(_reduced(pulse.state.on_grid(n, pulse.tau).jacobian(), np.arange(n))))[::-1]


def _of_wave(state: State, twist: complex, endless: bool, bound: bool) -> np.ndarray:
    """The leading eigenvalues of disturbances that gain the factor `twist` on the way round the ring."""
    laser, size, n = state.laser, np.abs(state.E), len(state.psi)
    distance = np.abs(np.arange(n) - n // 2)
    extent = distance[size > 1e-3 * size.max()].max() + 8
    if not (endless or state.unlit) and n <= _LARGEST and (2 * extent >= n or (laser.damping <= 0 and n <= _SMALL)):
        return _dense(state, _reduced(_twisted(state, twist), np.arange(n)), np.arange(n))

    window = np.flatnonzero(distance <= min(extent, _LARGEST // 2))
    J, cut = _reduced(_twisted(state, twist), window), window.size // 12
    values = _dense(state, J, window)
    # The window's walls create damped modes of their own. Those change when the walls move.
    moved = np.abs(values[:, None] - _dense(state, J[2 * cut : -2 * cut, 2 * cut : -2 * cut], window[cut:-cut]))
    g, q = state.psi[:, 2:].T
    edge = complex(laser.net_gain(g.max(), q.max())) + 1j * state.frequency
    values = values[(moved.min(axis=1) < 1e-3 * np.abs(values)) | (values.real > min(0, edge.real))]
    values = np.sort_complex(values[values.real > -laser.g_th])[::-1]  # the rest belong to the grid

    if endless:
        return np.r_[values, edge, edge.conjugate()]
    amplifies = laser.net_gain(g, q).real[distance >= extent].max(initial=edge.real) >= 0
    decided = 2 * extent <= _LARGEST and (not amplifies or values.real.max(initial=0) > _UNRESOLVED * laser.g_th)
    if decided and (bound or laser.damping > 0):
        return values if amplifies or twist != 1 else np.r_[values, edge, edge.conjugate()]
    return _in_whole_ring(state.on_grid(state.points, state.tau), twist, values, edge, bound)


def _twisted(state: State, twist: complex) -> sp.csc_array:
    """The Jacobian, with the factor `twist` on the entries that reach round the end of the grid."""
    J = state.jacobian().tocoo()
    turns = np.rint((J.row - J.col) / J.shape[0])
    return sp.csc_array((J.data * twist**turns, (J.row, J.col)), shape=J.shape)


def _reduced(jacobian: sp.csc_array, window: np.ndarray) -> np.ndarray:
    """The dense Jacobian of the field at the grid points `window`, with the carriers eliminated."""
    J = jacobian.tocsr()
    index = np.arange(J.shape[0]).reshape(-1, 4)
    field, carriers = index[window, :2].ravel(), index[:, 2:].ravel()
    factors = splu(J[carriers][:, carriers].tocsc(), permc_spec="NATURAL")
    acts, drives = J[field][:, carriers], J[carriers][:, field].tocsc()
    response = [acts @ factors.solve(drives[:, j : j + 64].toarray()) for j in range(0, field.size, 64)]
    return J[field][:, field].toarray() - np.hstack(response)


def _neutral(state: State, window: np.ndarray) -> np.ndarray:
    """The fields of the modes of translation and phase, as two columns."""
    return steady.frame_columns(state.E, state.window).reshape(-1, 4, 2)[window, :2].reshape(-1, 2)


def _dense(state: State, J: np.ndarray, window: np.ndarray) -> np.ndarray:
    """The eigenvalues of a reduced Jacobian, without the slow ones."""
    if np.iscomplexobj(J):
        values, vectors = eig(J)[:2]
        return values[_fast(state, values, vectors, _neutral(state, window))]
    rest = qr(_neutral(state, window))[0][:, 2:]  # J maps the neutral modes to 0, so the other eigenvalues live here
    return eigvals(rest.T @ J @ rest)


def _fast(state: State, values: np.ndarray, vectors: np.ndarray, neutral: np.ndarray) -> np.ndarray:
    """Which modes to keep: not the one that only turns the pulses, nor the one that moves them unless it grows."""
    along = np.abs(qr(neutral[:, ::-1], mode="economic")[0].T @ vectors / np.linalg.norm(vectors, axis=0)) ** 2
    kept = np.ones(values.size, bool)
    kept[np.argmax(along[0])] = along[0].max() < 0.8
    both = along.sum(axis=0) * kept
    moving = np.argmax(both)
    kept[moving] &= both[moving] < 0.8 or values[moving].real > _UNRESOLVED * state.laser.g_th
    return kept


def _in_whole_ring(state: State, twist: complex, near_pulse: np.ndarray, edge: complex, bound: bool) -> np.ndarray:
    """The leading eigenvalues, by a search that starts wherever they are to be expected.

    That is beside the modes of the pulse, at the `edge` of the most gain, and at the mean gain of light that circles.
    """
    if rate := noise_rate(state):
        return np.r_[near_pulse, complex(rate, edge.imag), complex(rate, -edge.imag)]
    J, scale = _twisted(state, twist), state.laser.g_th
    mean = complex(state.laser.net_gain(*state.psi[:, 2:].mean(axis=0))) + 1j * state.frequency
    starts = [edge, mean, *near_pulse[(near_pulse.imag >= 0) | (twist != 1)][:2]]
    if twist != 1:
        starts += [edge.conjugate(), mean.conjugate()]
    found = np.empty(0, complex)
    for start in sorted(starts, key=lambda start: -start.real):
        best = found.real.max(initial=-np.inf)
        if start.real < best - 1e-2 * scale or np.abs(found - start).min(initial=scale) < 1e-3 * scale:
            continue
        values = _climb(state, J, start, max(best, 0) if bound else best)
        if values.size > 1 or values.real.max(initial=-np.inf) > best:
            found = _merged(found, values, 1e-6 * scale)
    if not found.size:
        raise ConvergenceError("Arnoldi's method found no eigenvalue of this pulse. Try ring_spectrum.")
    found.imag[np.abs(found.imag) < 1e-6 * scale] = 0
    return _merged(found, found.conj(), 1e-6 * scale) if twist == 1 else found


def _climb(state: State, J: sp.csc_array, start: complex, best: float) -> np.ndarray:
    """Follow an arc of eigenvalues from `start` to its top. If that stays below `best`, return only a bound on it.

    Far from the shift, an estimate can be wrong although its residual is small. So the top counts once it stays put.
    Where the background amplifies so much that round-off moves the eigenvalues, it never does. The estimates then
    scatter to the right of the true values, and that is as far as any computation, or any laser, can tell.
    """
    scale = state.laser.g_th
    shift, tops = start + 1e-3 * scale, [complex(np.inf)]
    for _ in range(20):
        values, errors = _nearest(state, J, shift)
        if not values.size:
            return values
        top, error = values[np.argmax(values.real)], errors[np.argmax(values.real)]
        if top.real + error < best:
            return np.array([top + error])
        if abs(top.real - tops[-1].real) + error < max(1e-3 * abs(top.real), 1e-6 * scale):
            return values[errors <= max(error, 1e-9 * scale)]
        tops.append(top)
        last = np.real(tops[-3:])
        if len(tops) > 4 and np.ptp(last) + error < 0.5 * np.abs(last).min() and (np.diff(last) < 0).any():
            return np.array([top])
        shift = top + max(error, 1e-5 * scale)
    if abs(np.sign(np.real(tops[-6:])).sum()) == 6 and abs(top.real) > 2 * error:
        return np.array([top])
    raise ConvergenceError("Arnoldi's method did not find the leading eigenvalue of this pulse. Try ring_spectrum.")


def _nearest(state: State, J: sp.csc_array, shift: complex) -> tuple[np.ndarray, np.ndarray]:
    """Estimates of the eigenvalues close to `shift`, with their errors, from the inverse of J - shift M."""
    mass = np.tile(steady.M.diagonal(), len(state.psi))
    field, factors = np.flatnonzero(mass), splu(J - shift * sp.diags_array(mass).tocsc(), permc_spec="NATURAL")
    # The background's gain makes J far from normal. Measuring each point against that gain undoes it.
    weights = np.repeat(np.exp(np.minimum(log_gain(state, shift.real), 40)), 2)
    neutral, twisted = _neutral(state, np.arange(len(state.psi))), np.iscomplexobj(J.data)
    removed = qr(neutral / weights[:, None], mode="economic")[0][:, : 0 if twisted else 2]

    def inverse(x: np.ndarray) -> np.ndarray:
        source = np.zeros(mass.size, complex)
        source[field] = weights * x
        y = factors.solve(source)[field] / weights
        return y - removed @ (removed.T @ y)

    inverses, vectors, residuals = arnoldi(inverse, field.size, 36)
    values, errors = shift + 1 / inverses, residuals / np.abs(inverses) ** 2
    rank = np.argsort(np.argsort(-np.abs(inverses)))
    kept = (residuals < 0.03 * np.abs(inverses)) & (rank < 12) | (rank == 0)  # distant ones can be spurious
    if twisted:
        kept &= _fast(state, values, weights[:, None] * vectors, neutral)
    return values[kept], errors[kept]


def _merged(old: np.ndarray, new: np.ndarray, apart: float) -> np.ndarray:
    return np.r_[old, new[np.abs(new[:, None] - old).min(axis=1, initial=np.inf) > apart]]
