"""The error of the EOM over a range of feedback strengths and distances."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..eom import Forces
from ..eom.limits import closest_distance, strongest_feedback
from ..model.feedback import Feedback
from ..model.parameters import Train
from ..progress import watching
from .check import check_validity


@dataclass(frozen=True, eq=False, repr=False)
class ValidityMap:
    """The errors of `check_validity` for an evenly spaced pair, from `validity_map`.

    Attributes:
        forces: The forces that were tested.
        eta: The strengths of the feedback.
        distance: The distances of the two pulses, in absorber recovery times.
        Omega: The phase of the feedback, in radians.
        lead: How far each satellite runs ahead of the other pulse, in absorber recovery times.
        error: The relative error of the forces, as `[distance, eta]`.
        resolution: The least error that can be measured, on the same grid.
    """

    forces: Forces
    eta: np.ndarray
    distance: np.ndarray
    Omega: float
    lead: float
    error: np.ndarray
    resolution: np.ndarray

    @property
    def order(self) -> float:
        """The power of the force with which the error grows: of eta at one distance, or of `exp(-Gamma d)` at one eta.

        It is NaN if fewer than two errors are finite and resolved.
        """
        if min(self.error.shape) > 1:
            raise ValueError("An order needs a scan of one thing. Give validity_map a single eta or a single distance.")
        force = self.eta if self.eta.size > 1 else np.exp(-self.forces.pulse.laser.Gamma * self.distance)
        error = self.error.ravel()
        good = (force > 0) & np.isfinite(error) & (error > self.resolution.ravel())
        return float(np.polyfit(np.log(force[good]), np.log(error[good]), 1)[0]) if good.sum() > 1 else np.nan

    def __repr__(self) -> str:
        return f"ValidityMap({self.distance.size} distances by {self.eta.size} strengths)"


def validity_map(
    forces: Forces,
    eta: ArrayLike | None = None,
    distance: ArrayLike | None = None,
    *,
    Omega: float = np.pi / 4,
    lead: float | None = None,
    tolerance: float = 1e-4,
) -> ValidityMap:
    """Return the error of the EOM for each strength `eta` and each `distance` of two pulses.

    The pair starts evenly spaced, in a ring of twice the distance and one radian out of phase.

    Args:
        forces: The forces between the pulses, from `compute_forces`.
        eta: One strength of the feedback, or a list. None gives eight, up to twice the one at which the EOM warn.
        distance: One distance or a list, in absorber recovery times. None gives eight, from a little closer than the
            EOM allow without a warning.
        Omega: The phase of the feedback, in radians.
        lead: How far each satellite runs ahead of the other pulse, in absorber recovery times: `tau_f = distance -
            lead`. None puts it where its force has fallen to a fifth. This is a hard case, as the satellite still takes
            gain from that pulse. With 0 the error is far smaller.
        tolerance: The relative error allowed in each run of the HME.
    """
    pulse = checks.instance("forces", forces, Forces).pulse
    lead = _echo_range(forces) if lead is None else checks.finite("lead", lead)
    nearest = max(0.8 * closest_distance(pulse), lead + forces.contact)
    etas = strongest_feedback(forces) * np.geomspace(0.01, 2, 8) if eta is None else np.array(eta, float, ndmin=1)
    usual = nearest + np.linspace(0, 7, 8) / pulse.laser.Gamma
    distances = usual if distance is None else np.array(distance, float, ndmin=1)
    shortest = max(lead, forces.contact)
    if etas.ndim > 1 or distances.ndim > 1 or not (distances > shortest).all():
        raise ValueError(f"eta and distance must be flat lists, and each distance above {shortest:.3g}.")
    results = []
    with watching("Validity", distances.size * etas.size, "checks") as watch:
        for apart, strength in product(distances, etas):
            pair, feedback = Train.equidistant(2, 2 * apart, 1.0), Feedback(strength, Omega, apart - lead)
            found = check_validity(forces, pair, feedback, tolerance=tolerance)
            results.append((found.error, found.resolution))
            watch.reached(len(results))
            if watch.interrupted:
                raise KeyboardInterrupt
    error, resolution = np.transpose(results).reshape(2, distances.size, etas.size)
    return ValidityMap(forces, etas, distances, float(Omega), lead, error, resolution)


def _echo_range(forces: Forces) -> float:
    """How far ahead of a pulse a satellite still has a fifth of its greatest force."""
    x = -np.linspace(0, forces.pulse.tau / 2, 2001)
    force = np.hypot(forces.L_t(x) / forces.pulse.fwhm, forces.L_p(x))
    return float(-x[force > force.max() / 5].min())
