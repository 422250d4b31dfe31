"""The growth rates of disturbances of a steady pulse of the delay model, from Arnoldi's method on short runs."""

import numpy as np

from ..arnoldi import arnoldi
from ..model.feedback import NO_FEEDBACK
from .steady import DelayPulse
from .stepper import Cycle, advance, filled

_KRYLOV, _KEPT = 30, 6  # steps of Arnoldi's method, and the eigenvalues taken from it
_NUDGE = 1e-7  # at each point, relative to the peak


def leading_eigenvalues(pulse: DelayPulse) -> np.ndarray:
    """Return the rates per round trip, the fastest growth first. Those of the background have about two digits.

    Many round trips part the slow modes from the rest, and give their damping. They hide the frequency of a mode,
    which is therefore read off one more round trip.
    """
    points, random = pulse.A.size, np.random.default_rng(0)
    nudge, trips = _NUDGE * np.sqrt(points * pulse.peak), round(20 / min(pulse.laser.g_th, 1))

    def packed(A: np.ndarray, G: np.ndarray, Q: np.ndarray) -> np.ndarray:
        return np.concatenate([A.real, A.imag, G, Q])

    def later(change: np.ndarray, trips: int) -> np.ndarray:
        real, imag, G, Q = np.split(packed(pulse.A, pulse.G, pulse.Q) + change, 4)
        cavity = filled(pulse.laser, pulse.tau, NO_FEEDBACK, Cycle(real + 1j * imag, G, Q, pulse.period, pulse.turn))
        advance(cavity, trips * points, 0.0, random)
        A, G, Q = cavity.cycle[:3]
        return packed(A * np.exp(-1j * trips * pulse.turn), G, Q)

    # A shift and a turn of the whole pulse are neutral. The other eigenvalues are those of the complement.
    neutral = np.linalg.qr(np.array([packed(*pulse.slopes), packed(1j * pulse.A, 0 * pulse.G, 0 * pulse.Q)]).T)[0]
    undisturbed = {length: later(np.zeros(4 * points), length) for length in (1, trips)}

    def response(x: np.ndarray, trips: int) -> np.ndarray:
        change = (later(nudge * x / np.linalg.norm(x), trips) - undisturbed[trips]) * np.linalg.norm(x) / nudge
        return change - neutral @ (neutral.T @ change)

    factors, vectors, _ = arnoldi(lambda x: response(x, trips), 4 * points, _KRYLOV)
    rates = []
    for i in np.argsort(-np.abs(factors))[:_KEPT]:
        v = vectors[:, i]
        moved = response(v.real, 1) + (1j * response(v.imag, 1) if factors[i].imag else 0)
        rates.append(complex(np.log(abs(factors[i])) / trips, np.angle(np.vdot(v, moved))))
    return np.array(rates)
