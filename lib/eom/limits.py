"""Warnings for a use of the EOM outside the range of their first-order theory."""

import warnings

import numpy as np

from ..errors import ValidityWarning
from ..forces import Forces
from ..parameters import Feedback


def _warn(text: str) -> None:
    warnings.warn(f"{text} Compare with simulate_hme.", ValidityWarning, stacklevel=4)


def check_setting(forces: Forces, feedback: Feedback) -> None:
    """Warn if the pulse is unstable, or if satellites are too bright to count as a small disturbance."""
    damping = forces.pulse.laser.damping
    if not forces.pulse.stable:
        _warn("The pulse is unstable, and the EOM assume that it keeps its shape.")
    elif feedback.eta > 0.25 * damping > 0:
        _warn(f"eta is over a quarter of the background's damping, {damping:.2g}, so satellites are not faint.")


def check_distance(forces: Forces, distance: float) -> None:
    """Warn if a pulse that follows another at `distance` meets a gain that is far from recovered."""
    pulse = forces.pulse
    closest = max(np.log((pulse.laser.g0 - pulse.g.min()) / (0.02 * pulse.laser.g0)), 0) / pulse.laser.Gamma
    if distance < closest:
        _warn(f"Two pulses come closer than {closest:.3g}, where the second meets a gain depleted by over 2%.")
