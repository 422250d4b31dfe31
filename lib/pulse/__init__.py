"""The single pulse: its profile, its stability, its neutral and adjoint modes, and its branch in the pump."""

# ruff: noqa: F401
from .branch import PulseBranch, pulse_branch
from .harmonics import harmonic_branches
from .modes import Mode, Modes, compute_modes, diffusion_matrix
from .profile import Pulse
from .search import find_pulse
from .stability import ring_spectrum
