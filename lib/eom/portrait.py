"""The phase portrait of two pulses."""

from dataclasses import dataclass

import numpy as np

from .. import checks
from ..model.feedback import Feedbacks, kept, reflections
from ..text import Drawn, Shown, Table
from .forces import Forces
from .pair import pair_flow
from .steady_pairs import FixedPoint, fixed_points


@dataclass(frozen=True, eq=False, repr=False)
class Portrait(Shown, Drawn):
    """The flow of two pulses on a grid, from `compute_portrait`.

    Attributes:
        feedback: The feedback as it was given.
        tau: The length of the round trip, in absorber recovery times.
        Delta: The distances z_2 - z_1 of the grid, in absorber recovery times.
        theta: The phase differences phi_2 - phi_1 of the grid, in radians.
        dDelta: The change of Delta per round trip, as `[theta, Delta]`.
        dtheta: The change of theta per round trip, on the same grid.
        fixed_points: The fixed points of the whole ring, also those outside the grid.
    """

    feedback: Feedbacks
    tau: float
    Delta: np.ndarray
    theta: np.ndarray
    dDelta: np.ndarray
    dtheta: np.ndarray
    fixed_points: tuple[FixedPoint, ...]

    def _table(self) -> Table:
        return Table(FixedPoint.COLUMNS, [point._table().rows[0] for point in self.fixed_points], repr(self))

    def __repr__(self) -> str:
        return f"Portrait({self.feedback}, tau={self.tau:g}, {len(self.fixed_points)} fixed points)"


def Delta_window(forces: Forces, tau: float, reach: float, widths: float) -> tuple[float, float]:
    """The range of Delta within `reach` of tau/2, and some pulse `widths` more as long as the pulses do not touch."""
    half = min(reach + widths * forces.pulse.fwhm, tau / 2 - forces.contact)
    return tau / 2 - half, tau / 2 + half


def compute_portrait(
    forces: Forces,
    feedback: Feedbacks,
    tau: float = 200.0,
    *,
    Delta: tuple[float, float] | None = None,
    theta: tuple[float, float] = (-np.pi / 2, 3 * np.pi / 2),
    points: int = 241,
) -> Portrait:
    """Return the flow of two pulses on a grid, with its fixed points.

    Args:
        forces: The forces between the pulses, from `compute_forces`.
        feedback: One `Feedback`, or a list with one for each reflection.
        tau: The length of the round trip, in absorber recovery times.
        Delta: The lowest and the highest distance, in absorber recovery times. None gives a range round tau/2 that
            shows the fixed points and where a satellite lands on a pulse.
        theta: The lowest and the highest phase difference, in radians. The default keeps both equidistant states off
            the edge.
        points: The number of grid points along each of the two axes.
    """
    points = checks.count("points", points, 2)
    checks.fits_memory("The portrait", 40.0 * points**2, "Use fewer points.")
    fixed = fixed_points(forces, feedback, tau)
    if Delta is None:
        landmarks = np.array([*(each.tau_f % tau for each in reflections(feedback)), *(p.Delta for p in fixed)])
        Delta = Delta_window(forces, tau, np.abs(landmarks - tau / 2).max(), 9)
    x, y = (np.linspace(*limits, points) for limits in (Delta, theta))
    dDelta, dtheta = pair_flow(forces, feedback, x, y[:, None], tau)
    return Portrait(kept(feedback), float(tau), x, y, dDelta, dtheta, tuple(fixed))
