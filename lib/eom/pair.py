"""Two pulses: the flow of Delta = z_2 - z_1 and theta = phi_2 - phi_1, with its derivatives.

Each of the two rates has the form `a + b cos(theta) + c sin(theta)`, with a, b, c functions of Delta.
Exchanging the pulses maps (Delta, theta) to (tau - Delta, -theta), so (tau/2, 0) and (tau/2, pi) are
always fixed, and all other fixed points come in mirror pairs.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..checks import fits_memory
from ..compiled import kernel, shared
from ..model.parameters import Feedback
from .equations import Force, Model, amplitudes, pair_force, pair_kernel, relative_model, term
from .forces import Forces

PARAMETERS = ("tau_f", "Omega", "eta")  # the order of the feedback as a vector p


def pair_model(forces: Forces, feedback: Feedback, tau: float) -> Model:
    model = relative_model(forces, feedback, tau)
    if tau <= 2 * model.contact:
        raise ValueError(f"Two pulses overlap in a ring of length {tau:g}. Use a tau above {2 * model.contact:.3g}.")
    return model


def pair_flow(forces: Forces, feedback: Feedback, Delta: ArrayLike, theta: ArrayLike, tau: float = 200.0) -> np.ndarray:
    """Return (dDelta/dxi, dtheta/dxi). Delta and theta broadcast against each other."""
    Delta = np.asarray(Delta, float)
    fits_memory("The flow", 40.0 * np.broadcast(Delta, theta).size + 60.0 * Delta.size, "Use fewer points.")
    if not (np.isfinite(Delta).all() and np.isfinite(theta).all()):
        raise ValueError("Delta and theta must be finite.")
    rows = coefficients(pair_model(forces, feedback, tau), Delta.flatten()).reshape(2, 3, *Delta.shape)
    return np.array([a + b * np.cos(theta) + c * np.sin(theta) for a, b, c in rows])


@kernel
def tuned(model: Model, p: np.ndarray) -> Model:
    """The same two pulses with the feedback p. What a pulse does to itself cancels, and is left out."""
    m, phase = model, complex(np.cos(p[1]), np.sin(p[1]))
    return Model(m.table, m.tau, p[0], p[2], phase, m.tails, m.terms, m.width, m.contact, 0.0, 0.0)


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


def coefficients(model: Model, Delta: np.ndarray) -> np.ndarray:
    """The array [(dDelta, dtheta), (a, b, c), point]."""
    fill_coefficients(model, Delta, out := np.empty((2, 3, Delta.size)))
    return out


@kernel
def fill_coefficients(model: Model, Delta: np.ndarray, out: np.ndarray) -> None:
    for j in range(Delta.size):
        B_t, B_p, S_t, S_p = relative_force(model, Delta[j], 0)
        out[0, 0, j], out[0, 1, j], out[0, 2, j] = B_t, S_t.imag, S_t.real
        out[1, 0, j], out[1, 1, j], out[1, 2, j] = B_p, S_p.imag, S_p.real


@kernel
def derivatives(model: Model, states: np.ndarray, p: np.ndarray, order: int) -> np.ndarray:
    """D[state, rate, i, j, k]: a rate at the feedback p, i times differentiated by Delta and j times by theta.

    Entry k = 0 is that derivative. For i + j < order, k = 1, 2, 3 are its own derivatives by tau_f, Omega and eta.
    """
    model = tuned(model, p)
    D = np.zeros((len(states), 2, order + 1, order + 1, 4))
    for n in range(len(states)):
        if not abs(states[n, 0]) + abs(model.tau_f) < 1e9:  # Newton's method has run away
            D[n] = np.nan
            continue
        for s in (-1.0, 1.0):  # the second pulse sees (-Delta, -theta), and the first counts negative
            Delta, turn = s * states[n, 0], complex(np.cos(states[n, 1]), s * np.sin(states[n, 1]))
            for force in range(model.terms):
                each = term(model, force)
                later = 0j, 0j, 0j, 0j
                for i in range(order + 1 if each.weight != 0 or each.echo else 0):
                    # Without a factor b_m, the last derivative by the delay is this one by Delta.
                    K = later if i and each.echo and not each.waked else pair_kernel(model, force, each, Delta, i, 0)
                    if each.echo and i < order:
                        later = pair_kernel(model, force, each, Delta, i, 1)
                    for part in range(4 if each.waked else 2):  # the last two are the pulse's own echo
                        turns = each.turns if part < 2 else 0
                        factor: complex = -(s if i % 2 == 0 else 1.0) * (turn if turns else 1)
                        for j in range(order + 1 - i if turns else 1):
                            entry, shape = D[n, part % 2, i, j], factor * K[part]
                            entry[0] += (each.weight * shape).imag
                            if each.echo and i + j < order:
                                entry[1] += (each.weight * factor * later[part]).imag
                                entry[2] += each.turns * (each.weight * shape).real
                                entry[3] += (each.by_eta * shape).imag
                            factor *= 1j * s * turns
    return D


@shared
def weakest_force(model: Model) -> float:
    """The least force that counts among those that depend on theta: a hundred times the round-off of their tables."""
    return 1e-12 * (abs(model.eta) + 1e-2 * model.tails) + 1e-300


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
