"""Closed curves as piecewise polynomials on a mesh that adapts to them."""

from math import factorial

import numpy as np
from numpy.polynomial import legendre, polynomial

from .problem import Array

DEGREE = 5

# On an interval from 0 to 1, a polynomial is stored by its values at the Lobatto points,
# and meets the differential equation at the Gauss points.
_NODES = (np.r_[-1.0, legendre.Legendre.basis(DEGREE).deriv().roots().real, 1.0] + 1) / 2
_GAUSS = (legendre.leggauss(DEGREE)[0] + 1) / 2
_WEIGHTS = legendre.leggauss(DEGREE)[1] / 2
_POWERS = np.linalg.inv(polynomial.polyvander(_NODES, DEGREE))  # from values to coefficients

VALUE = polynomial.polyvander(_GAUSS, DEGREE) @ _POWERS
SLOPE = polynomial.polyvander(_GAUSS, DEGREE - 1) @ polynomial.polyder(_POWERS)


class Mesh:
    """Intervals between `edges` from 0 to 1. A curve is an array of values at `times`, both ends included.

    For each interval, `nodes` holds the numbers of its times, of which neighbours share one, and `weights` the
    quadrature weights of its Gauss points.
    """

    def __init__(self, edges: Array) -> None:
        self.edges, self.widths = edges, np.diff(edges)
        self.nodes = DEGREE * np.arange(len(self.widths))[:, None] + np.arange(DEGREE + 1)
        self.times = np.append(edges[:-1, None] + self.widths[:, None] * _NODES[:-1], 1.0)
        self.weights = self.widths[:, None] * _WEIGHTS

    def refined(self, factor: int) -> Array:
        """Return times that cut each interval into `factor` equal parts."""
        return np.interp(np.arange(factor * len(self.widths) + 1) / factor, np.arange(len(self.edges)), self.edges)

    def interpolate(self, curve: Array, times: Array) -> Array:
        """Return the curve at other times."""
        interval = np.clip(np.searchsorted(self.edges, times) - 1, 0, len(self.widths) - 1)
        basis = polynomial.polyvander((times - self.edges[interval]) / self.widths[interval], DEGREE) @ _POWERS
        return np.einsum("tk,tkc->tc", basis, curve[self.nodes[interval]])

    def adapted(self, curve: Array, tolerance: float, copies: int = 1) -> "Mesh":
        """Return a mesh on which each interval errs by about `tolerance`, in the units of the curve.

        The error goes with the first derivative that the polynomials lack. It is estimated from
        the jumps of their highest derivative between neighbours, after de Boor. The mesh is made
        of equal `copies`, so that it keeps a symmetry of the curve.
        """
        h = self.widths
        highest = factorial(DEGREE) * (_POWERS[-1] @ curve[self.nodes]) / h[:, None] ** DEGREE
        jumps = np.linalg.norm(np.roll(highest, -1, axis=0) - highest, axis=1) * 2 / (h + np.roll(h, -1))
        error = (jumps + np.roll(jumps, 1)) / 2 / factorial(DEGREE + 1) / 4**DEGREE
        counts = h * (error / tolerance) ** (1 / (DEGREE + 1))
        total = np.append(0.0, np.cumsum(counts + 12 * h))
        part = np.interp(1 / copies, self.edges, total)
        edges = np.interp(np.linspace(0, part, min(int(part) + 1, 400 // copies), False), total, self.edges)
        return Mesh(np.append(edges + np.arange(copies)[:, None] / copies, 1.0))
