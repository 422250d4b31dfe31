"""A rough inverse of the HME's Jacobian, which takes one sweep round the ring and one back.

Each point couples to its two neighbours only: by Numerov's rule for the field, and by Adams' rule of third
order for the carriers. The feedback is left out, and the ring is cut open where it is darkest. That is too
crude for any result, and good enough to make GMRES converge in about ten iterations.
"""

import numpy as np

from ..compiled import kernel, shared_inline
from ..model.equation import diffusion, local_jacobian, on_field
from ..model.parameters import Laser
from ..model.steady import M

# How the rows of (Re E, Im E, g, q) average their local terms over the points (j - 1, j, j + 1).
_AVERAGE = np.array([[1, 10, 1], [1, 10, 1], [5, 8, -1], [5, 8, -1]]) / 12
_HERE, _AFTER, _SOURCE, _COLUMNS = 4, 8, 12, 14  # where each part of a point's four rows begins, and their length


def factorize(laser: Laser, psi: tuple, dz: float, frame: np.ndarray, shift: float) -> tuple:
    """The factors of `J - shift M` at psi = (E, g, q), in the frame (drift, frequency), for `sweep`.

    They are an array [point, row, column] that begins at the cut, and the index of the cut.
    """
    (E, g, q), (drift, frequency) = psi, frame
    blocks = local_jacobian(laser, E, g, q, 1j * frequency - shift)
    transport = (
        np.multiply.outer([1, -2, 1], on_field(diffusion(laser))) / dz**2
        + np.multiply.outer([-1, 0, 1], drift * M) / (2 * dz)
        + np.multiply.outer([1, -1, 0], np.eye(4) - M) / dz
    )
    cut = int(np.argmin(np.abs(E)))
    _eliminate(blocks, transport, cut, rows := np.zeros((E.size, 4, _COLUMNS)))
    return rows, cut


@shared_inline
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    """The product of the first four entries of two vectors."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


@kernel
def _eliminate(blocks: np.ndarray, transport: np.ndarray, cut: int, factors: np.ndarray) -> None:
    """Point by point, reduce [before | here | after | source] until `here` is the identity."""
    n = blocks.shape[2]
    for j in range(n):
        rows = factors[j]
        for side in range(3):
            point = (cut + j + side - 1) % n
            for a in range(4):
                for b in range(4):
                    rows[a, 4 * side + b] = _AVERAGE[a, side] * blocks[a, b, point] + transport[side, a, b]
        rows[0, _SOURCE] = rows[1, _SOURCE + 1] = 1
        for a in range(4 if j else 0):
            for b in range(4):
                rows[a, _HERE + b] -= _dot(rows[a], factors[j - 1, :, _AFTER + b])
        for a in range(3, -1, -1):  # Gauss-Jordan, with the three other rows in one pass
            x, y, z = (a + 1) % 4, (a + 2) % 4, (a + 3) % 4
            pivot = 1 / rows[a, _HERE + a]
            in_x, in_y, in_z = rows[x, _HERE + a], rows[y, _HERE + a], rows[z, _HERE + a]
            for c in range(_COLUMNS):
                rows[a, c] = entry = rows[a, c] * pivot
                rows[x, c] -= in_x * entry
                rows[y, c] -= in_y * entry
                rows[z, c] -= in_z * entry


@kernel
def sweep(factors: tuple, source: np.ndarray) -> np.ndarray:
    """The change of the field that adds about `source` to its rate."""
    n, (rows, cut) = source.size, factors
    out, y = np.empty(n, np.complex128), np.zeros((n + 2, 4))  # y has a dark point at either end
    for j in range(n):
        i = cut + j - n  # a negative index counts from the end, which closes the ring
        r = (source[i - 1 if i > -n else n - 1] + 10 * source[i] + source[i + 1]) / 12
        for a in range(4):
            f = rows[j, a]
            y[j + 1, a] = f[_SOURCE] * r.real + f[_SOURCE + 1] * r.imag - _dot(f, y[j]) + 1e-100  # subnormals are slow
    for j in range(n - 1, -1, -1):
        for a in range(4):
            y[j + 1, a] -= _dot(rows[j, a, _AFTER:], y[j + 2])
        out[cut + j - n] = complex(y[j + 1, 0], y[j + 1, 1])
    return out
