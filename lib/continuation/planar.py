"""A flow in the plane, and the normal forms of its fixed points.

The coefficients are those of Kuznetsov, Elements of Applied Bifurcation Theory, chapters 3 and 8:
q is a right eigenvector of unit length, and the left eigenvector p has p . q = 1.
"""

import cmath

import numpy as np

from .problem import Array

# For a tensor of derivatives of each order: how many of the indices of each entry point to y.
_IN_Y = [np.indices((2,) * order).sum(axis=0) for order in range(4)]


class PlanarFlow:
    """The flow d(x, y)/dt = F(x, y; p). A subclass must define `derivatives`.

    period:   that of y if it is an angle, else 0.
    centres:  the points about which F is odd, if it has that symmetry. They are fixed for every p.
    limits:   the range of x in which the flow holds.
    """

    period = 0.0
    centres: Array = np.empty((0, 2))
    limits = (-np.inf, np.inf)

    def derivatives(self, states: Array, p: Array, order: int) -> Array:
        """Return D[n, c, i, j, k]: at state n, component c of F, i times differentiated by x and j by y.

        Entry k = 0 is that derivative, and entry k > 0 its derivative by p[k - 1]. Only entries
        with i + j <= order are read, and for k > 0 only those with i + j < order.
        """
        raise NotImplementedError

    def scales(self, p: Array) -> Array:
        """Return the changes of x, y and each parameter over which F changes appreciably."""
        return np.ones(2 + len(p))

    def resolved(self, state: Array, p: Array) -> bool:
        """Tell whether F stands far enough above its round-off here to fix a point."""
        return True

    def wrapped(self, offset: Array) -> Array:
        """Return offsets (x, y, ...) with y taken the short way round."""
        if self.period:
            offset = offset.copy()
            offset[..., 1] -= self.period * np.rint(offset[..., 1] / self.period)
        return offset

    def mirror(self, u: Array) -> Array:
        """Return the image of points (x, y, ...) under the symmetry, or the points if there is none."""
        image = u.copy()
        if len(self.centres):
            image[..., :2] = 2 * self.centres[-1] - u[..., :2]
        return image


class Jet:
    """The derivatives of a flow at one state, and what follows from them."""

    def __init__(self, flow: PlanarFlow, state: Array, p: Array, order: int = 3) -> None:
        self._table = flow.derivatives(state[None], p, order)[0]
        self.F = self._table[:, 0, 0, 0]
        entries = self._table.reshape(2, (order + 1) ** 2, -1)
        self.J = entries[:, order + 1 : 0 : -order, 0]  # those with (i, j) = (1, 0) and (0, 1)
        (a, b), (c, d) = self.J.tolist()
        self.trace, self.det = a + d, a * d - b * c

    def tensor(self, order: int) -> Array:
        """Return the derivatives of this order by the state; the first index is the component of F."""
        return self._table[:, order - _IN_Y[order], _IN_Y[order], 0]

    def gradient(self, order: int) -> Array:
        """Return the derivative of `tensor(order)` by (x, y, *p), along a new last index."""
        if order == 0:
            return np.concatenate((self.J, self._table[:, 0, 0, 1:]), axis=-1)
        by_parameters = self._table[:, order - _IN_Y[order], _IN_Y[order], 1:]
        return np.concatenate((self.tensor(order + 1), by_parameters), axis=-1)

    @property
    def adjugate(self) -> Array:
        return self.trace * np.eye(2) - self.J

    @property
    def eigenvalues(self) -> np.ndarray:
        """Both eigenvalues, that of the larger real part first; each is accurate even if tiny."""
        root = cmath.sqrt(self.trace**2 / 4 - self.det)
        large = self.trace / 2 + (root if self.trace >= 0 else -root)
        return np.sort([large, self.det / large if large else 0.0])[::-1]

    @property
    def null(self) -> Array:
        """The eigenvector q of the eigenvalue zero, where the determinant vanishes."""
        norms = np.hypot(*self.adjugate)
        return self.adjugate[:, np.argmax(norms)] / norms.max()

    @property
    def cubic(self) -> float:
        """The trace times c, where w' = c w^3 is the flow along q at a pitchfork of an odd flow."""
        q = self.null
        return float(q @ self.adjugate @ (self.tensor(3) @ q @ q @ q)) / 6

    @property
    def focal(self) -> float:
        """The frequency sqrt(det) times the first Lyapunov coefficient, where the trace vanishes.

        The complex conjugate is written as a change of sign of the eigenvalue. That continues
        the result to neutral saddles, so a zero next to a Bogdanov-Takens point is seen too.
        """
        if self.det == 0:
            return 0.0
        J, B, C = self.J, self.tensor(2), self.tensor(3)
        e = np.eye(2)[np.argmax((J**2).sum(axis=0))]
        root, total = np.sqrt(complex(-self.det)), 0j
        for eigenvalue in (root, -root):
            # J^2 = -det, which gives the eigenvectors, the inverses and the projection on q at sight.
            shift = eigenvalue * np.eye(2)
            q, conjugate = (J + shift) @ e, (J - shift) @ e
            mean = J @ (B @ q @ conjugate) / self.det
            harmonic = -(J + 2 * shift) @ (B @ q @ q) / (3 * self.det)
            resonant = C @ q @ q @ conjugate + 2 * B @ q @ mean + B @ conjugate @ harmonic
            total += conjugate @ (J + shift) @ resonant / (2 * eigenvalue * (q @ conjugate) ** 2)
        return total.real / 4
