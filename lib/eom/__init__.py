"""The reduced equations of motion (EOM): two ordinary differential equations for each pulse."""

from .pair import FixedPoint, Portrait, compute_portrait, fixed_points, pair_flow
from .simulate import simulate_eom

__all__ = ["FixedPoint", "Portrait", "compute_portrait", "fixed_points", "pair_flow", "simulate_eom"]
