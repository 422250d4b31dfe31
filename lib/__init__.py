"""Coherent pulse interactions in mode-locked semiconductor lasers (arXiv:2412.15992).

The names in `__all__` are the stable interface. docs/interface.md describes them.
"""

from .eom import FixedPoint, Portrait, compute_portrait, fixed_points, pair_flow, simulate_eom
from .errors import ConvergenceError, IncompleteWarning, NoPulseError, PulseWarning, ValidityWarning
from .forces import Forces, compute_forces
from .hme.simulate import evolve_field, simulate_hme
from .parameters import Feedback, Laser, Train
from .pulse import Modes, Pulse, compute_modes, find_pulse, ring_spectrum
from .run import Run, Snapshots
from .saved import continue_run, load, save

__all__ = [name for name in dir() if name[0] != "_" and callable(globals()[name])]
