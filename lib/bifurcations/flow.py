"""The flow of two pulses, in the form that the continuation takes."""

import math
from collections.abc import Iterable

import numpy as np

from ..compiled import kernel
from ..continuation.equilibria import FixedPoints
from ..continuation.planar import PlanarFlow
from ..eom import PARAMETERS, Forces, check_distance
from ..eom.equations import Model, with_reflection
from ..eom.pair import coupling, derivatives, pair_model
from ..eom.tables import FEEDBACK, HIGH, LOW, TAILS
from ..model.feedback import Feedbacks, changed, chosen, kept, reflections


class PairFlow(PlanarFlow):
    """d(Delta, theta)/dxi in a ring of length tau, for any values p = (tau_f, Omega, eta) of one reflection."""

    period = 2 * np.pi

    def __init__(self, forces: Forces, feedback: Feedbacks, tau: float, reflection: int = 0) -> None:
        self.feedback, self.reflection, self.scanned = kept(feedback), reflection, chosen(feedback, reflection)
        self.model = pair_model(forces, feedback, tau, reflection)
        self.forces, self.tau, self.width = forces, self.model.tau, forces.pulse.fwhm
        self.centres = np.array([[self.tau / 2, 0.0], [self.tau / 2, np.pi]])
        self.limits = (forces.contact, self.tau - forces.contact)
        reach = np.abs(self.model.table.outside[:, [LOW, HIGH]]).max(axis=1)
        self.margin = float(reach[FEEDBACK] + forces.tails * reach[TAILS] + self.width)
        others = [each.tau_f for each in reflections(changed(feedback, reflection, eta=0)) if each.eta]
        self.resonances = [0.0, self.tau / 2, *others, *(-delay for delay in others)]
        self._repulsion = abs(float(forces.B_t(self.tau / 2, self.tau)))

    def vector(self, feedback: Feedbacks) -> np.ndarray:
        return np.array([getattr(chosen(feedback, self.reflection), name) for name in PARAMETERS])

    def feedback_at(self, p: np.ndarray) -> Feedbacks:
        return changed(self.feedback, self.reflection, **dict(zip(PARAMETERS, p, strict=True)))

    def symmetric(self, u: np.ndarray) -> bool:
        """Whether the point (Delta, theta, ...) is one of the two equidistant states."""
        return bool(abs(u[0] - self.tau / 2) + abs(np.sin(u[1])) < 1e-9)

    def check_distance(self, Deltas: Iterable[np.ndarray]) -> None:
        """Warn if the pulses are close in any of these states."""
        widest = max((np.abs(Delta - self.tau / 2).max() for Delta in Deltas), default=0.0)
        check_distance(self.forces, self.tau / 2 - widest)

    def derivatives(self, states: np.ndarray, p: np.ndarray, order: int) -> np.ndarray:
        return derivatives(self.model, np.ascontiguousarray(states), p, order)

    def scales(self, p: np.ndarray) -> np.ndarray:
        # eta counts by its logarithm, down to where it cannot compete with the gain.
        eta = max(float(p[2]), 1e-2 * self._repulsion, 1e-12)
        return np.array([self.width, 1.0, self.width, 1.0, eta])

    def resolved(self, state: np.ndarray, p: np.ndarray) -> bool:
        return _coupling(self.model, p, state[0], True) > 1


class PairStates(FixedPoints):
    """The fixed points of a pair in one parameter of the feedback."""

    flow: PairFlow

    def stride(self, u: np.ndarray) -> float:
        """Away from resonance no pulse meets two satellites, and the flow changes with tau_f only as the gain does."""
        flow = self.flow
        clear = min(abs(math.remainder(u[2] - delay, flow.tau)) for delay in flow.resonances) - flow.margin
        return max(1.0, min(clear, 1 / flow.model.table.Gamma) / flow.width) if self.free == [0] else 1.0

    def neutral(self, u: np.ndarray) -> bool:
        return self.centre is not None and _coupling(self.flow.model, self.parameters(u), u[0], False) <= 1


@kernel
def _coupling(model: Model, p: np.ndarray, Delta: float, continued: bool) -> float:
    return coupling(with_reflection(model, p), Delta, continued)
