"""The reduced equations of motion (EOM): two ordinary differential equations for each pulse."""

# ruff: noqa: F401
from .equations import Model, build_model, rates_each, without_tails
from .forces import Forces
from .limits import breaks_up, check_apart, check_distance, strongest_feedback
from .neighbours import Lineup, linearised
from .pair import PARAMETERS, pair_flow
from .portrait import Portrait, compute_portrait
from .simulate import simulate_eom, uninterrupted
from .steady_pairs import FixedPoint, fixed_points
