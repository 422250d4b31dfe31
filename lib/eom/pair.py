"""Two pulses: the flow of Delta = z_2 - z_1 and theta = phi_2 - phi_1, with its derivatives.

Each of the two rates has the form `a + b cos(theta) + c sin(theta)`, with a, b, c functions of Delta.
Exchanging the pulses maps (Delta, theta) to (tau - Delta, -theta), so (tau/2, 0) and (tau/2, pi) are
always fixed, and all other fixed points come in mirror pairs.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..checks import fits_memory
from ..compiled import kernel, shared, shared_inline
from ..model.feedback import Feedbacks
from .equations import Force, Model, Term, amplitudes, pair_force, pair_kernel, relative_model, term, with_reflection
from .forces import Forces
from .tables import FEEDBACK, TAILS

PARAMETERS = ("tau_f", "Omega", "eta")  # the order of the scanned reflection as a vector p


def pair_model(forces: Forces, feedback: Feedbacks, tau: float, scanned: int | None = None) -> Model:
    model = relative_model(forces, feedback, tau, scanned)
    if tau <= 2 * model.contact:
        raise ValueError(f"Two pulses overlap in a ring of length {tau:g}. Use a tau above {2 * model.contact:.3g}.")
    return model


def pair_flow(
    forces: Forces, feedback: Feedbacks, Delta: ArrayLike, theta: ArrayLike, tau: float = 200.0
) -> np.ndarray:
    """Return the rates (dDelta/dxi, dtheta/dxi) of two pulses, per round trip.

    Args:
        forces: The forces between the pulses, from `compute_forces`.
        feedback: One `Feedback`, or a list with one for each reflection.
        Delta: The distances z_2 - z_1, in absorber recovery times.
        theta: The phase differences phi_2 - phi_1, in radians. They broadcast against Delta.
        tau: The length of the round trip, in absorber recovery times.
    """
    Delta = np.asarray(Delta, float)
    fits_memory("The flow", 40.0 * np.broadcast(Delta, theta).size + 60.0 * Delta.size, "Use fewer points.")
    if not (np.isfinite(Delta).all() and np.isfinite(theta).all()):
        raise ValueError("Delta and theta must be finite.")
    rows = coefficients(pair_model(forces, feedback, tau), Delta.flatten()).reshape(2, 3, *Delta.shape)
    return np.array([a + b * np.cos(theta) + c * np.sin(theta) for a, b, c in rows])


@shared
def relative_force(model: Model, Delta: float, order: int) -> Force:
    """The force on the second pulse less that on the first, or its derivative in Delta."""
    second, first, sign = pair_force(model, -Delta, order), pair_force(model, Delta, order), -1.0 if order % 2 else 1.0
    return Force(
        sign * second.B_t - first.B_t,
        sign * second.B_p - first.B_p,
        -sign * second.S_t.conjugate() - first.S_t,  # the second pulse sees -theta
        -sign * second.S_p.conjugate() - first.S_p,
    )


@kernel
def coefficients(model: Model, Delta: np.ndarray) -> np.ndarray:
    """The array [(dDelta, dtheta), (a, b, c), point]."""
    out = np.empty((2, 3, Delta.size))
    for j in range(Delta.size):
        B_t, B_p, S_t, S_p = relative_force(model, Delta[j], 0)
        out[0, 0, j], out[0, 1, j], out[0, 2, j] = B_t, S_t.imag, S_t.real
        out[1, 0, j], out[1, 1, j], out[1, 2, j] = B_p, S_p.imag, S_p.real
    return out


@shared_inline
def _add_by_theta(D: np.ndarray, each: Term, K: complex, K_by_delay: complex, spin: complex, order: int) -> None:
    """Add `Im[weight K]` and its derivatives to D[j, k]. Each of the j by theta multiplies K by `spin`."""
    for j in range(order + 1):
        D[j, 0] += (each.weight * K).imag
        if each.scanned and j < order:
            D[j, 1] += (each.weight * K_by_delay).imag
            D[j, 2] += (1j * each.turns * each.weight * K).imag  # by Omega
            D[j, 3] += (each.by_eta * K).imag
        K, K_by_delay = spin * K, spin * K_by_delay


@shared_inline
def _add_term(D: np.ndarray, model: Model, each: Term, side: float, Delta: float, turn: complex, order: int) -> None:
    """Add `-side f(side Delta, side theta)` and its derivatives to D[rate, i, j, k], for the force f of one term.

    `side` is 1 for the force on the first pulse and -1 for that on the second. `turn` is exp(i side theta).
    """
    turn, spin, sign = turn if each.turns else 1 + 0j, 1j * side * each.turns, -side
    for i in range(order + 1):
        K = by_delay = pair_kernel(model, each, side * Delta, i, 0)
        if each.scanned and i < order:
            by_delay = pair_kernel(model, each, side * Delta, i, 1)
        for rate in range(2):
            _add_by_theta(D[rate, i], each, sign * turn * K[rate], sign * turn * by_delay[rate], spin, order - i)
            if each.waked:  # the pulse's own echo, which does not depend on theta
                _add_by_theta(D[rate, i], each, sign * K[2 + rate], sign * by_delay[2 + rate], 0j, order - i)
        sign *= side  # the chain rule


@kernel
def derivatives(model: Model, states: np.ndarray, p: np.ndarray, order: int) -> np.ndarray:
    """D[state, rate, i, j, k]: a rate at the feedback p, i times differentiated by Delta and j times by theta.

    Entry k = 0 is that derivative. For i + j < order, k = 1, 2, 3 are its own derivatives by tau_f, Omega and eta.
    """
    model = with_reflection(model, p)
    D = np.zeros((len(states), 2, order + 1, order + 1, 4))
    for n in range(len(states)):
        Delta, turn = states[n, 0], complex(np.cos(states[n, 1]), np.sin(states[n, 1]))
        if not abs(Delta) + abs(p[0]) < 1e9:  # Newton's method has run away
            D[n] = np.nan
            continue
        for side in (-1.0, 1.0):
            for i in range(len(model.terms)):
                _add_term(D[n], model, term(model, i), side, Delta, complex(turn.real, side * turn.imag), order)
    return D


@shared
def weakest_force(model: Model) -> float:
    """The least force that counts among those that depend on theta: a hundred times the round-off of their tables."""
    size = 0.0
    for i in range(len(model.terms)):
        each = term(model, i)
        size += abs(each.weight) if each.force == FEEDBACK else 1e-2 if each.force == TAILS else 0.0
    return 1e-12 * size + 1e-300


@shared
def coupling(model: Model, Delta: float, continued: bool) -> float:
    """The force that depends on theta, in units of the least that can be worked with.

    A state that is to be `continued` along a branch needs far more than the `weakest_force`, and must also show
    against the force B beside it.
    """
    force, least = 0.0, (1e3 if continued else 1.0) * weakest_force(model)
    for offset in (-Delta, Delta):
        sizes = amplitudes(model, offset)
        force += sizes.S_p.real
        least += 1e-6 * sizes.B_t if continued else 0.0
    return force / least
