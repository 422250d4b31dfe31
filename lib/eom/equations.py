"""The reduced equations of motion (EOM), Eqs. (7) and (8), for the state y = (z_1 ... z_N, phi_1 ... phi_N).

    dz_m/dxi = sum over k of  B_t(Delta) + eta L_t(x) sin(Omega + theta + u_t(x))

with Delta = z_k - z_m, theta = phi_k - phi_m and x = tau_f + Delta, and likewise for phi_m with p for t.
The sum includes k = m: a pulse feels its own satellite, and its own gain depletion one turn later.
Each reflection adds a term with its own eta, Omega and tau_f.

At second order each k adds `eta^2 M_t(x) + eta b_m Im[N_t(x) exp(i (Omega + theta))]`. Here b_m, the wake that pulse m
meets, is the sum of exp(Gamma Delta) over all pulses ahead of it. The product of two satellites is left out.

A `Model` holds a list of terms, and `term` says what each is. Everything that sums or differentiates forces goes
through that list.
"""

import math
from typing import NamedTuple

import numpy as np

from .. import checks
from ..compiled import kernel, shared, shared_inline
from ..model.feedback import NO_FEEDBACK, Feedbacks, reflections
from .forces import Forces
from .limits import check_setting
from .tables import CARRIERS, FEEDBACK, IN_WAKE, OWN_WAKE, TAILS, Table, on_ring, tabulated


class Model(NamedTuple):
    """All that the compiled EOM need."""

    table: Table
    terms: np.ndarray  # one row for each, which `term` reads
    tau: float
    width: float
    contact: float
    own_t: float  # what each pulse does to itself at first order
    own_p: float


FORCE, SCANNED, ETA, COS, SIN, DELAY = range(6)  # the columns of `Model.terms`; COS and SIN are those of Omega


class Term(NamedTuple):
    """The force `Im[weight exp(i turns theta) K(delay + Delta)]`, times b_m if it is `waked`. `turns` is 0 or 1.

    K is the entry `force` of the table. The term of a reflection turns with Omega as with theta, and `by_eta` is the
    derivative of its weight. It is `scanned` if a diagram varies that reflection.
    """

    force: int
    weight: complex
    by_eta: complex
    turns: int
    delay: float
    waked: bool
    scanned: bool


@shared_inline
def term(model: Model, i: int) -> Term:
    """One of the things that one pulse does to another."""
    terms = model.terms
    force = max(0, int(terms[i, FORCE]))  # an index that cannot be negative makes faster code
    eta, delay, scanned = terms[i, ETA], terms[i, DELAY], terms[i, SCANNED] > 0
    if force == CARRIERS:  # B
        return Term(force, 1j, 0j, 0, 0.0, False, False)
    if force == TAILS:  # A sin(theta + r)
        return Term(force, 1 + 0j, 0j, 1, 0.0, False, False)
    if force == OWN_WAKE:  # eta^2 M
        return Term(force, 1j * eta * eta, 2j * eta, 0, delay, False, scanned)
    phase = complex(terms[i, COS], terms[i, SIN])  # eta L sin(Omega + theta + u), and N
    return Term(force, eta * phase, phase, 1, delay, force == IN_WAKE, scanned)


def relative_model(forces: Forces, feedback: Feedbacks, tau: float, scanned: int | None = None) -> Model:
    """The model without what a pulse does to itself, which cancels in all differences.

    `scanned` is the number of a reflection that `with_reflection` is to change.
    """
    tau = checks.instance("forces", forces, Forces).check_ring(tau)
    check_setting(forces, feedback, tau)
    terms: list[tuple] = [(force, 0, 0, 0, 0, 0) for force in (CARRIERS, TAILS)[: 1 + forces.tails]]
    for number, each in enumerate(reflections(feedback) or (NO_FEEDBACK,)):
        if each.eta or number == scanned:
            echo = number == scanned, each.eta, math.cos(each.Omega), math.sin(each.Omega), each.tau_f % tau
            terms += [(force, *echo) for force in (FEEDBACK, OWN_WAKE, IN_WAKE) if force < len(forces.values)]
    return Model(forces.table, np.array(terms, float), tau, forces.pulse.fwhm, forces.contact, 0.0, 0.0)


def build_model(forces: Forces, feedback: Feedbacks, tau: float) -> Model:
    model, own = relative_model(forces, feedback, tau), np.zeros(2)
    for each in all_terms(model):
        if each.force < OWN_WAKE:  # without an echo, a pulse reaches itself only the long way round
            direct = 0 if each.force == FEEDBACK else np.array(tabulated(model.table, each.force, 0.0, 0))
            own += (each.weight * (np.array(on_ring(model.table, each.force, each.delay, model.tau, 0)) - direct)).imag
    return model._replace(own_t=own[0], own_p=own[1])


@kernel
def with_reflection(model: Model, p: np.ndarray) -> Model:
    """A `relative_model` with the values p = (tau_f, Omega, eta) for its scanned reflection."""
    terms = model.terms.copy()
    for row in terms:
        if row[SCANNED]:
            row[DELAY], row[COS], row[SIN], row[ETA] = p[0] % model.tau, np.cos(p[1]), np.sin(p[1]), p[2]
    return Model(model.table, terms, model.tau, model.width, model.contact, 0.0, 0.0)


def all_terms(model: Model) -> list[Term]:
    return [term(model, i) for i in range(len(model.terms))]


def without_tails(model: Model) -> Model:
    return model._replace(terms=model.terms[model.terms[:, FORCE] != TAILS])


@shared
def wake(model: Model, Delta: float) -> float:
    """What a pulse at the offset Delta adds to b_m, in all turns of the ring. At Delta = 0 that is pulse m itself."""
    Gamma, tau = model.table.Gamma, model.tau
    return np.exp(Gamma * (Delta - tau * np.floor(Delta / tau) - tau)) / (1 - np.exp(-Gamma * tau))


@shared_inline
def pair_kernel(model: Model, each: Term, Delta: float, order: int, by_delay: int) -> tuple:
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


class Force(NamedTuple):
    """The drift (t) and the rate of phase (p), each as `B + Im(exp(i theta) S)`."""

    B_t: float
    B_p: float
    S_t: complex
    S_p: complex


@shared_inline
def pair_force(model: Model, Delta: float, order: int) -> Force:
    """The force on one of two pulses when the other is at the offset Delta, or its derivative in Delta."""
    B_t = B_p = 0.0
    S_t = S_p = 0j
    for i in range(len(model.terms)):
        each = term(model, i)
        t, p, own_t, own_p = pair_kernel(model, each, Delta, order, 0)
        if each.turns:
            S_t, S_p, t, p = S_t + each.weight * t, S_p + each.weight * p, own_t, own_p
        B_t, B_p = B_t + (each.weight * t).imag, B_p + (each.weight * p).imag
    return Force(B_t, B_p, S_t, S_p)


@shared
def at_phase(force: Force, turn: complex) -> tuple[float, float]:
    """The two rates, for `turn` = exp(i theta)."""
    return force.B_t + (turn * force.S_t).imag, force.B_p + (turn * force.S_p).imag


@shared
def rates(model: Model, y: np.ndarray, out: np.ndarray) -> None:
    """Write dy/dxi to `out`, from the sum over all pairs. The pulses may stand in any order."""
    N = y.size // 2
    for m in range(N):
        out[m], out[N + m], b = model.own_t, model.own_p, 0.0
        for k in range(N if len(model.table.outside) > IN_WAKE else 0):
            b += wake(model, y[k] - y[m])
        for k in range(N):
            turn = np.exp(1j * (y[N + k] - y[N + m]))
            for i in range(len(model.terms)):
                each = term(model, i)
                if k != m or each.force >= OWN_WAKE:
                    weight = each.weight * (turn if each.turns else 1) * (b if each.waked else 1)
                    t, p = on_ring(model.table, each.force, each.delay + y[k] - y[m], model.tau, 0)
                    out[m] += (weight * t).imag
                    out[N + m] += (weight * p).imag


@kernel
def rates_each(model: Model, states: np.ndarray) -> np.ndarray:
    """`rates` for each row of `states`."""
    out = np.empty(states.shape)
    for i in range(len(states)):
        rates(model, states[i], out[i])
    return out


@shared
def amplitudes(model: Model, Delta: float) -> Force:
    """`pair_force` at first order with the size of each term in place of its value, so that nothing cancels."""
    B_t = B_p = S_t = S_p = 0.0
    for i in range(len(model.terms)):
        each = term(model, i)
        if each.force < OWN_WAKE:
            t, p = on_ring(model.table, each.force, each.delay + Delta, model.tau, 0)
            if each.turns:
                S_t, S_p = S_t + abs(each.weight * t), S_p + abs(each.weight * p)
            else:
                B_t, B_p = B_t + abs(each.weight * t), B_p + abs(each.weight * p)
    return Force(B_t, B_p, S_t + 0j, S_p + 0j)
