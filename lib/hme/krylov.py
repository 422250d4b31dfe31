"""The HME on the Fourier grid, and linear systems with its Jacobian J, solved without forming a matrix.

The grid and the carriers are those of the exponential method, so both solve the same equations. GMRES needs only
products with J, and the rough inverse of `tridiagonal`. A field counts as a real vector of twice its length,
because J is linear over the reals only.
"""

from typing import NamedTuple

import numpy as np
from scipy.fft import fft, ifft

from ..compiled import AXES, c2c, kernel, shared
from ..fourier import wavenumbers
from ..model.carriers import G, Medium, Q, amplify, make_medium, respond, saturated
from ..model.equation import frame_symbol, linear_symbol, net_gain, net_gain_slopes
from ..model.feedback import Feedbacks
from ..model.parameters import Laser
from .tridiagonal import Factors, factorize, sweep

_NUDGE = 1e-5  # of the central difference in J, which is then good to ten digits
_ITERATIONS = 150  # the most that GMRES may take


class GridEquation:
    """The HME on `points` points of a ring of length tau. `work` counts the products with its Jacobian."""

    def __init__(self, laser: Laser, feedback: Feedbacks, points: int, tau: float) -> None:
        self.laser, self.tau, self.work = laser, tau, 0
        self.k, self.medium = wavenumbers(points, tau), make_medium(laser, points, tau)
        self.symbol = linear_symbol(laser, feedback, self.k)
        self.noise = 1e-15 * (np.abs(self.symbol).max() + laser.g_th)  # round-off of the rate, per unit of field

    def rate(self, E: np.ndarray, frame: np.ndarray) -> np.ndarray:
        """dE/dxi in a frame."""
        amplify(local := E.copy(), self.medium, 0j)
        return local + ifft((self.symbol + frame_symbol(frame, self.k)) * fft(E))


class _Linearised(NamedTuple):
    """`J x = symbol * x (in Fourier space) + gain x + by_I dI + by_g dg + by_q dq` at the field E."""

    E: np.ndarray
    symbol: np.ndarray
    gain: np.ndarray
    by_I: np.ndarray
    by_g: np.ndarray
    by_q: np.ndarray
    medium: Medium
    work: np.ndarray  # scratch memory for I, dI, dg and dq


class _Krylov(NamedTuple):
    """Scratch memory of GMRES. `fields` and `field` are `basis` and `vector` again, seen as complex numbers."""

    basis: np.ndarray
    fields: np.ndarray
    vector: np.ndarray
    field: np.ndarray
    H: np.ndarray
    turns: np.ndarray


class Jacobian:
    """`J - shift` at the field E, in a frame."""

    def __init__(self, equation: GridEquation, E: np.ndarray, frame: np.ndarray, shift: float = 0.0) -> None:
        laser, medium, self._equation = equation.laser, equation.medium, equation
        I, (g, q) = np.abs(E) ** 2, saturated(E, medium)
        by_I, by_g, by_q = (slope * E for slope in net_gain_slopes(laser, I, g, q))
        symbol = equation.symbol + frame_symbol(frame, equation.k) - shift
        self._J = _Linearised(E, symbol, net_gain(laser, I, g, q), by_I, by_g, by_q, medium, np.empty((4, E.size)))
        self._slow = 2e-3 * laser.g_th  # a rate beyond the error of the rough inverse, which keeps that regular
        self._factors = factorize(laser, (E, g, q), medium.dz, frame, shift or self._slow)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        _product(self._J, x, out := np.empty_like(x))
        return out

    def solve(self, right: np.ndarray, goal: float, border: tuple | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Return x and c with `J x + c @ columns = right`, up to a residual of the norm `goal`.

        `border` is (columns, rows, values), and adds the equations `Re <rows|x> = values`.
        A LinAlgError means that GMRES did not get there.
        """
        *edges, values = border or (*np.empty((2, 0, right.size), complex), np.empty(0))
        vectors = np.array(edges).view(float)
        norms = np.linalg.norm(vectors, axis=2) / [[1], [self._slow / 2]]
        n, extra = right.size, len(values)
        basis, vector = np.empty((_ITERATIONS + 2, 2 * n + extra + extra % 2)), np.empty(2 * n)
        basis[0] = np.concatenate([right.view(float), values / norms[1], np.zeros(extra % 2)])
        H, turns = np.empty((_ITERATIONS, _ITERATIONS + 1)), np.zeros((3, _ITERATIONS + 1))
        scratch = _Krylov(basis, basis.view(complex), vector, vector.view(complex), H, turns)
        iterations, residual = _gmres(self._J, self._factors, vectors / norms[..., None], goal, scratch)
        self._equation.work += iterations
        if not residual <= goal:
            raise np.linalg.LinAlgError("GMRES did not converge.")
        return scratch.field, basis[-1, 2 * n : 2 * n + extra] / norms[0]


@shared
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for j in range(b.size):
        total += a[j] * b[j]
    return total


@shared
def _add(factor: float, a: np.ndarray, out: np.ndarray) -> None:
    for j in range(a.size):
        out[j] += factor * a[j]


@shared
def _normalise(a: np.ndarray) -> float:
    length = np.sqrt(_dot(a, a))
    for j in range(a.size):
        a[j] *= 1 / (length + 1e-300)
    return length


@kernel
def _product(J: _Linearised, x: np.ndarray, out: np.ndarray) -> None:
    """Write J x to `out`."""
    E, n = J.E, x.size
    c2c(x, out, AXES, True, 1.0, 1)
    for j in range(n):
        out[j] *= J.symbol[j]
    c2c(out, out, AXES, False, 1 / n, 1)

    # Only the carriers' answer to dI is a difference. So a change of phase, which leaves I alone, is exact.
    I, dI, dg, dq = J.work[0], J.work[1], J.work[2], J.work[3]
    for j in range(n):
        I[j] = E[j].real ** 2 + E[j].imag ** 2
        dI[j] = 2 * (E[j].real * x[j].real + E[j].imag * x[j].imag)
        dg[j] = dq[j] = 0.0
    size = _NUDGE * np.sqrt((_dot(I, I) + 1e-100) / (_dot(dI, dI) + 1e-200))
    for step in size, -size:
        for j in range(n):
            J.medium.I[j] = I[j] + step * dI[j]
        respond(J.medium)
        _add(0.5 / step, J.medium.work[G, :n], dg)
        _add(0.5 / step, J.medium.work[Q, :n], dq)
    for j in range(n):
        out[j] += J.gain[j] * x[j] + J.by_I[j] * dI[j] + J.by_g[j] * dg[j] + J.by_q[j] * dq[j]


@kernel
def _gmres(J: _Linearised, factors: Factors, border: np.ndarray, goal: float, scratch: _Krylov) -> tuple[int, float]:
    """Solve [[J, columns], [rows, 0]] (x, c) = basis[0]. Return the iterations and the residual's norm.

    x is left in `scratch.field`, and c at the end of the last row of the basis.
    """
    n, (basis, fields, vector, x, H, turns) = J.E.size, scratch
    cosines, sines, left = turns[0], turns[1], turns[2]
    left[0], m = _normalise(basis[0]), 0
    while abs(left[m]) > goal and m < len(H):
        new, h = basis[m + 1], H[m]
        sweep(factors, fields[m, :n], x)
        _product(J, x, fields[m + 1, :n])
        new[2 * n :] = 0.0
        for i in range(border.shape[1]):
            _add(basis[m, 2 * n + i], border[0, i], new)
            new[2 * n + i] = _dot(border[1, i], vector)
        for i in range(m + 1):  # Gram-Schmidt
            h[i] = _dot(basis[i], new)
            _add(-h[i], basis[i], new)
        h[m + 1] = _normalise(new)
        for i in range(m + 1):  # Givens rotations keep H triangular, and `left` holds the residual
            if i == m:
                length = np.sqrt(h[m] * h[m] + h[m + 1] * h[m + 1])
                cosines[m], sines[m] = h[m] / length, h[m + 1] / length
            h[i], h[i + 1] = cosines[i] * h[i] + sines[i] * h[i + 1], cosines[i] * h[i + 1] - sines[i] * h[i]
        left[m], left[m + 1] = cosines[m] * left[m], -sines[m] * left[m]
        m += 1
    basis[-1] = 0.0
    for i in range(m - 1, -1, -1):
        weight = left[i] / H[i, i]
        _add(-weight, H[i, :i], left)
        _add(weight, basis[i], basis[-1])
    sweep(factors, fields[-1, :n], x)
    return m, abs(left[m])
