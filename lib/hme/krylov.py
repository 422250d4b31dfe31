"""Linear systems with the Jacobian J of a `GridEquation`, solved without forming a matrix.

GMRES needs only products with J, and the rough inverse of `tridiagonal`. A field counts as a real vector of twice its
length, because J is linear over the reals only.
"""

import numpy as np

from ..compiled import AXES, c2c, kernel, shared
from ..model.carriers import G, Q, carriers, respond
from ..model.equation import frame_symbol, net_gain
from ..model.stepping import GridEquation
from .tridiagonal import factorize, sweep

_NUDGE = 1e-5  # of the central difference in J, which is then good to ten digits
_ITERATIONS = 150  # the most that GMRES may take


class Jacobian:
    """`J - shift` at the field E, in a frame."""

    def __init__(self, equation: GridEquation, E: np.ndarray, frame: np.ndarray, shift: float = 0.0) -> None:
        laser, medium, self.equation = equation.laser, equation.medium, equation
        I, (g, q) = np.abs(E) ** 2, carriers(laser, E, equation.tau)
        symbol = equation.symbol + frame_symbol(frame, equation.k) - shift
        self._J = E, I, symbol, net_gain(laser, I, g, q), medium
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
        vectors, n = np.array(edges).view(float), 2 * right.size
        norms = np.linalg.norm(vectors, axis=2) / [[1], [self._slow / 2]]
        basis = np.empty((_ITERATIONS + 1, n + len(values)))
        basis[0] = np.concatenate([right.view(float), values / norms[1]])
        y, iterations, residual = _gmres(self._J, self._factors, vectors / norms[..., None], basis, goal)
        self.equation.work += iterations
        if not residual <= goal:
            raise np.linalg.LinAlgError("GMRES did not converge.")
        return sweep(self._factors, y[:n].view(complex)), y[n:] / norms[0]


@shared
def _add(factor: float, a: np.ndarray, out: np.ndarray) -> None:
    for j in range(a.size):
        out[j] += factor * a[j]


@kernel
def _normalise(a: np.ndarray) -> float:
    length = np.sqrt(a @ a)
    a *= 1 / (length + 1e-300)
    return length


@kernel
def _product(J: tuple, x: np.ndarray, out: np.ndarray) -> None:
    """Write `J x = symbol x (in Fourier space) + gain x + E dgain` to `out`.

    Only the answer `dgain` of the net gain to dI is a difference. So a change of phase, which leaves I alone, is exact.
    """
    E, I, symbol, gain, medium = J
    n, dI, g, q = x.size, np.empty(x.size), medium.work[G], medium.work[Q]
    c2c(x, out, AXES, True, 1.0, 1)
    for j in range(n):
        out[j] *= symbol[j]
    c2c(out, out, AXES, False, 1 / n, 1)
    for j in range(n):
        out[j] += gain[j] * x[j]
        dI[j] = 2 * (E[j].real * x[j].real + E[j].imag * x[j].imag)
    size = _NUDGE * np.sqrt((I @ I + 1e-100) / (dI @ dI + 1e-200))
    for step in size, -size:
        for j in range(n):
            medium.I[j] = I[j] + step * dI[j]
        respond(medium)
        for j in range(n):
            out[j] += (net_gain(medium.laser, medium.I[j], g[j], q[j]) - gain[j]) * E[j] * (0.5 / step)


@kernel
def _gmres(J: tuple, factors: tuple, border: np.ndarray, basis: np.ndarray, goal: float) -> tuple:
    """Solve [[J sweep, columns], [rows sweep, 0]] y = basis[0]. Return y, the iterations and the residual's norm.

    Each row of H holds a column of Arnoldi's matrix. The least residual is at right angles to all of them, and so lies
    along the vector `normal` that has this property and begins with 1.
    """
    n, H, normal = border.shape[2], np.empty((len(basis), len(basis))), np.zeros(len(basis))
    size, normal[0], m = _normalise(basis[0]), 1.0, 0
    while size > goal * np.sqrt(normal @ normal) and m + 1 < len(basis):
        new, h = basis[m + 1], H[m]
        x = sweep(factors, basis[m, :n].view(np.complex128))
        _product(J, x, new[:n].view(np.complex128))
        for i in range(border.shape[1]):
            _add(basis[m, n + i], border[0, i], new)
            new[n + i] = border[1, i] @ x.view(np.float64)
        for i in range(m + 1):  # Gram-Schmidt
            h[i] = basis[i] @ new
            _add(-h[i], basis[i], new)
        h[m + 1] = _normalise(new)
        normal[m + 1] = -(normal[: m + 1] @ h[: m + 1]) / h[m + 1]
        m += 1

    # The product with y is the right side less the residual. Without its first equation, that system is triangular.
    squared, y = normal @ normal, np.zeros(basis.shape[1])
    for i in range(m - 1, -1, -1):
        weight = normal[i + 1] / H[i, i + 1]
        _add(-weight, H[i, : i + 1], normal)
        _add(-weight * size / squared, basis[i], y)
    return y, m, size / np.sqrt(squared)
