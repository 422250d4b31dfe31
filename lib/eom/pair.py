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
from .equations import Force, Model, Term, amplitudes, at_phase, relative_model, term, wake, with_reflection
from .forces import Forces
from .tables import FEEDBACK, TAILS, on_ring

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


@shared_inline
def _kernels(model: Model, each: Term, Delta: float, order: int, by_delay: int) -> tuple:
    """A derivative of one term's K for two pulses, by Delta and by the delay, with its factor b_m if it has one.

    Returns (t, p) for the other pulse's echo, and (t, p) for a pulse's own, which depends on Delta only through b_m.
    """
    force, x = each.force, each.delay + Delta
    t, p = on_ring(model.table, force, x, model.tau, order + by_delay)
    if not each.waked:
        return t, p, 0j, 0j
    slope = wake(model, Delta)
    b = slope + wake(model, 0.0)
    t, p, binomial = b * t, b * p, 1.0
    for i in range(1, order + 1):  # Leibniz' rule
        slope, binomial = slope * model.table.Gamma, binomial * (order + 1 - i) / i
        lower_t, lower_p = on_ring(model.table, force, x, model.tau, order + by_delay - i)
        t, p = t + binomial * slope * lower_t, p + binomial * slope * lower_p
    own_t, own_p = on_ring(model.table, force, each.delay, model.tau, by_delay)
    return t, p, own_t * (slope if order else b), own_p * (slope if order else b)


@shared_inline
def _force(model: Model, Delta: float, order: int, by: int) -> Force:
    """The force on one of two pulses when the other is at the offset Delta, differentiated as in `relative_force`."""
    B_t = B_p = 0.0
    S_t = S_p = 0j
    for i in range(len(model.terms)):
        each = term(model, i)
        if by and not each.scanned:
            continue
        weight = (each.weight, each.weight, 1j * each.turns * each.weight, each.by_eta)[by]
        t, p, own_t, own_p = _kernels(model, each, Delta, order, int(by == 1))
        if each.turns:
            S_t, S_p, t, p = S_t + weight * t, S_p + weight * p, own_t, own_p
        B_t, B_p = B_t + (weight * t).imag, B_p + (weight * p).imag
    return Force(B_t, B_p, S_t, S_p)


@shared
def relative_force(model: Model, Delta: float, order: int, by: int = 0) -> Force:
    """The force on the second pulse less that on the first, `order` times differentiated by Delta.

    With `by` = 1, 2 or 3 it is also differentiated by tau_f, Omega or eta of the scanned reflection.
    """
    second, first = _force(model, -Delta, order, by), _force(model, Delta, order, by)
    sign = -1.0 if order % 2 else 1.0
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
        for i in range(order + 1):
            for k in range(4 if i < order else 1):
                force = relative_force(model, Delta, i, k)
                for j in range(order + 1 - i - (k > 0)):
                    D[n, 0, i, j, k], D[n, 1, i, j, k] = at_phase(force, turn)
                    force = Force(0.0, 0.0, 1j * force.S_t, 1j * force.S_p)  # its derivative by theta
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
    first, second, least = amplitudes(model, Delta), amplitudes(model, -Delta), weakest_force(model)
    if continued:
        least = 1e3 * least + 1e-6 * (first.B_t + second.B_t)
    return (first.S_p + second.S_p).real / least
