"""The HME in a moving, rotating frame, in finite differences of twelfth order, and its sparse Jacobian.

    M dpsi/dxi = F(psi),    psi = (Re E, Im E, g, q),    M = diag(1, 1, 0, 0)

The frame adds `drift E' + i frequency E` to Eq. (1), so a pulse that keeps its shape solves F = 0.
psi has the shape (points, 4). Flattened, it makes the Jacobian a band that wraps round at the corners.
It may cover only the length `tau` of a ring of `tau + dark`, if the rest holds no light.
"""

from dataclasses import replace
from functools import cache, lru_cache

import numpy as np
import scipy.sparse as sp
from numpy.polynomial.polynomial import polyfromroots

from .equation import carrier_laws, diffusion, local_jacobian, local_terms, on_field
from .parameters import Laser

M = on_field(1 + 0j)
_ON_GAIN, _ON_ABSORBER = np.diag([0, 0, 1, 0]), np.diag([0, 0, 0, 1])
CENTRED = range(-6, 7)
UPWIND = range(-7, 6)  # the carriers remember only the past; a centred stencil would admit a sawtooth


def pack(E: np.ndarray, g: np.ndarray | float = 0.0, q: np.ndarray | float = 0.0) -> np.ndarray:
    """psi from the field and the carriers."""
    return np.stack(np.broadcast_arrays(E.real, E.imag, g, q), axis=1)


def unpack(psi: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The field and the carriers from psi, flattened or not."""
    x, y, g, q = psi.reshape(-1, 4).T
    return x + 1j * y, g, q


@cache
def stencil(offsets: range, order: int) -> np.ndarray:
    """Weights of the first or second derivative at 0, from Lagrange's polynomials through `offsets`."""
    polynomials = [(i, polyfromroots([j for j in offsets if j != i])) for i in offsets]
    return np.array([order * p[order] / np.polyval(p[::-1], i) for i, p in polynomials])


@lru_cache(maxsize=8)
def difference(points: int, tau: float, offsets: range, order: int, dark: float = 0, rate: float = 0) -> sp.csr_array:
    """The matrix of the first or second derivative on the ring.

    If a `dark` stretch lies between the ends of the grid, it is for a function that decays there at the given `rate`.
    """
    rows = np.repeat(np.arange(points), len(offsets))
    columns, dz = rows + np.tile(offsets, points), tau / points
    weights = np.tile(stencil(offsets, order), points) / dz**order
    if dark:
        beyond = np.maximum(columns - (points - 1), 0)
        weights = weights * np.exp(-rate * np.where(columns < 0, dark, beyond * dz))
        columns = columns - beyond
    return sp.csr_array((weights, (rows, columns % points)), shape=(points, points))


def residual(laser: Laser, psi: np.ndarray, tau: float, drift: float, frequency: float, dark: float = 0) -> np.ndarray:
    """F(psi), flattened."""
    E, g, q = unpack(psi)
    dE, dg, dq = local_terms(laser, E, g, q)
    fixed, by_drift = _transport(replace(laser, pump=1), E.size, tau, dark)
    # The differences act on what a carrier lacks of its rest value, since that is what decays in the dark.
    lit = pack(E, g - laser.g0, q - laser.q0).ravel()
    return pack(dE + 1j * frequency * E, dg, dq).ravel() + fixed @ lit + drift * (by_drift @ lit)


def jacobian(
    laser: Laser, psi: np.ndarray, tau: float, drift: float, frequency: float, dark: float = 0
) -> sp.csc_array:
    """dF/dpsi."""
    n = len(psi)
    fixed, by_drift = _transport(replace(laser, pump=1), n, tau, dark)
    blocks = local_jacobian(laser, *unpack(psi), 1j * frequency).transpose(2, 0, 1)
    return fixed + drift * by_drift + sp.bsr_array((blocks, np.arange(n), np.arange(n + 1))).tocsc()


@lru_cache(maxsize=2)
def _transport(laser: Laser, points: int, tau: float, dark: float) -> list[sp.csc_array]:
    """The derivatives in F: those that are always the same, and the one that the drift multiplies.

    They do not depend on the pump. Callers set that to 1, so that one result serves along a branch.
    """
    slope, curvature = (difference(points, tau, CENTRED, order) for order in (1, 2))
    along_g, along_q = (difference(points, tau, UPWIND, 1, dark, law.rate) for law in carrier_laws(laser))
    acting = (slope, M), (curvature, on_field(diffusion(laser))), (along_g, _ON_GAIN), (along_q, _ON_ABSORBER)
    by_drift, field, gain, absorber = (sp.kron(along, sp.csr_array(on), "csc") for along, on in acting)
    return [field - gain - absorber, by_drift]


def frame_columns(E: np.ndarray, tau: float) -> np.ndarray:
    """dF/d(drift, frequency). These are also M v_t and M v_p, the field parts of the neutral modes."""
    return np.column_stack([pack(difference(E.size, tau, CENTRED, 1) @ E).ravel(), pack(1j * E).ravel()])
