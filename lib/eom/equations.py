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
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..compiled import kernel, shared, shared_inline
from ..model.feedback import NO_FEEDBACK, Feedbacks, reflections
from .forces import Forces
from .limits import check_setting
from .tables import CARRIERS, FEEDBACK, HIGH, IN_WAKE, LOW, OWN_WAKE, TAILS, Table, on_ring, on_ring_each, tabulated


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


def uncut(model: Model) -> Model:
    """The model in which each force counts to the ends of its table, however faint it is there."""
    outside = model.table.outside.copy()
    outside[:, [LOW, HIGH]] = model.table.start, model.table.end
    return model._replace(table=model.table._replace(outside=outside))


@shared
def wake(model: Model, Delta: Any) -> Any:
    """What a pulse at the offset Delta adds to b_m, in all turns of the ring. At Delta = 0 that is pulse m itself."""
    Gamma, tau = model.table.Gamma, model.tau
    return np.exp(Gamma * (Delta - tau * np.floor(Delta / tau) - tau)) / (1 - np.exp(-Gamma * tau))


def rates_each(model: Model, states: np.ndarray) -> np.ndarray:
    """dy/dxi for each row y of `states`, from the plain sum over all pairs. The pulses may stand in any order.

    Runs use the quicker sum of `neighbours`.
    """
    z, phi = np.split(states.T, 2)  # [pulse, state]
    rates = np.multiply.outer([model.own_t, model.own_p], np.ones(z.shape))
    for m, each in product(range(len(z)), all_terms(model)):
        Delta, theta = z - z[m], phi - phi[m]
        K = on_ring_each(model.table, each.force, each.delay + Delta.ravel(), model.tau, 0).reshape(rates.shape)
        K[:, m] *= each.force >= OWN_WAKE  # at first order, `own_t` and `own_p` stand for k = m
        b = wake(model, Delta).sum(axis=0) if each.waked else 1
        rates[:, m] += b * (each.weight * np.exp(1j * each.turns * theta) * K).imag.sum(axis=1)
    return rates.reshape(states.T.shape).T


class Force(NamedTuple):
    """The drift (t) and the rate of phase (p), each as `B + Im(exp(i theta) S)`."""

    B_t: float
    B_p: float
    S_t: complex
    S_p: complex


@shared
def at_phase(force: Force, turn: complex) -> tuple[float, float]:
    """The two rates, for `turn` = exp(i theta)."""
    return force.B_t + (turn * force.S_t).imag, force.B_p + (turn * force.S_p).imag


@shared
def amplitudes(model: Model, Delta: float) -> Force:
    """The first-order force of a pulse at the offset Delta, with the size of each term, so that nothing cancels."""
    B_t, B_p = on_ring(model.table, CARRIERS, Delta, model.tau, 0)
    S_t = S_p = 0j
    for i in range(len(model.terms)):
        each = term(model, i)
        if each.turns and not each.waked:
            t, p = on_ring(model.table, each.force, each.delay + Delta, model.tau, 0)
            S_t, S_p = S_t + abs(each.weight * t), S_p + abs(each.weight * p)
    return Force(abs(B_t), abs(B_p), S_t, S_p)
