"""The single pulse: its profile, its stability, and its neutral and adjoint modes."""

from .modes import Mode, Modes, compute_modes
from .profile import Pulse
from .search import find_pulse
from .stability import ring_spectrum

__all__ = ["Mode", "Modes", "Pulse", "compute_modes", "find_pulse", "ring_spectrum"]
