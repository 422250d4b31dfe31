"""A curve given by n equations in n + 1 unknowns, and Newton's method for one point on it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg.lapack import dgesv
from scipy.sparse.linalg import splu

Array = NDArray[np.float64]


class Problem:
    """The equations G(u) = 0 of a curve. The vector u holds the parameters too, by custom last.

    A subclass must define `linearize`. The other methods have defaults for a small dense
    problem. A problem never changes: `rebased` returns a new one.
    """

    tolerance = 1e-7  # of the last Newton update, in units of `scales`; the error left is about its square
    blur = 0.0  # updates that stop shrinking below this size are round-off, and count as converged

    def linearize(self, u: Array) -> tuple[Array, Any]:
        """Return G(u) and its n by n + 1 Jacobian, in any form that `solve` understands."""
        raise NotImplementedError

    def solve(self, jacobian: Any, row: Array, right: Array) -> Array:
        """Solve the Jacobian with `row` below it for each column of `right`; LinAlgError if singular."""
        if isinstance(jacobian, np.ndarray):  # NumPy's checks would take longer than a small problem does
            *_, solution, singular = dgesv(np.concatenate((jacobian, row[None])), right)
            if singular:
                raise np.linalg.LinAlgError("Singular matrix")
            return solution
        try:
            return splu(sparse.vstack((jacobian, row[None]), format="csc")).solve(right)
        except RuntimeError as error:
            raise np.linalg.LinAlgError(str(error)) from error

    def orientation(self, jacobian: Any, row: Array) -> float:
        """Return the sign of the bordered determinant, or 0 if it is not known.

        It changes only at a branch point, so it exposes a step that lands on a neighbouring curve.
        """
        if not isinstance(jacobian, np.ndarray) or jacobian.ndim > 2:
            return 0.0
        return float(np.linalg.slogdet(np.concatenate((jacobian, row[None])))[0])

    def correct(self, guess: Array, direction: Array) -> "Point | None":
        """Return the solution for a step along the curve. A problem with a solver of its own overrides this alone."""
        return correct(self, guess, direction)

    def scales(self, u: Array) -> Array:
        """Return the natural size of each unknown. The length of a step du is the norm of du / scales."""
        return np.ones_like(u)

    def stride(self, u: Array) -> float:
        """Return the factor by which a step may exceed the longest usual one, where the curve is known to be plain."""
        return 1.0

    def difference(self, u: Array, v: Array) -> Array:
        """Return u - v, the short way for angles, which the first and last unknown are not. `u` may be a stack."""
        return u - v

    def tests(self, point: "Point") -> dict[str, float]:
        """Return the test functions by name. Each of their zeros is located as an event."""
        return {}

    def stop(self, point: "Point") -> str | None:
        """Return the reason why the curve ends at this point, if it does."""
        return None

    def rebased(self, point: "Point") -> "Point":
        """Return the point to step on from, perhaps in a new problem: a new mesh or phase condition."""
        return point


P = TypeVar("P", bound=Problem)


@dataclass(frozen=True, eq=False, repr=False)
class Point(Generic[P]):
    """A solution `u` of a problem, with the curve's `tangent` there, of unit scaled length."""

    problem: P
    u: Array
    tangent: Array
    orientation: float = 0.0

    @cached_property
    def scales(self) -> Array:
        return self.problem.scales(self.u)

    @cached_property
    def tests(self) -> dict[str, float]:
        return self.problem.tests(self)

    def length(self, du: Array) -> float:
        """Return the scaled length of a step from here."""
        return math.hypot(*(du / self.scales).tolist())

    def reversed(self) -> "Point":
        return Point(self.problem, self.u, -self.tangent, -self.orientation)


def correct(problem: Problem, guess: Array, direction: Array, iterations: int = 8) -> Point | None:
    """Return the solution in the plane through `guess` normal to `direction`, or None if none is near.

    The tangent points along `direction`. It comes from the same factorisation as the last update.
    A unit vector as the direction holds that one unknown fixed.
    """
    u, scales = guess, problem.scales(guess)
    row = direction / scales**2
    right = np.zeros((len(u), 2))
    right[-1, 1] = 1.0
    previous = np.inf
    for iteration in range(iterations):
        right[:-1, 0], jacobian = problem.linearize(u)
        try:
            update, tangent = problem.solve(jacobian, row, right).T
        except np.linalg.LinAlgError:
            return None
        size = math.hypot(*(update / scales).tolist())
        blurred = previous / 2 < size < problem.blur
        if not (blurred or size < (previous if iteration > 1 else 1e3)):
            return None
        u, previous = u - update, size
        if size < problem.tolerance or blurred:
            tangent = tangent / math.hypot(*(tangent / problem.scales(u)).tolist())
            return Point(problem, u, tangent, problem.orientation(jacobian, row))
    return None


def axis(size: int, index: int = -1) -> Array:
    """Return the direction of one unknown, by default the last."""
    direction = np.zeros(size)
    direction[index] = 1.0
    return direction
