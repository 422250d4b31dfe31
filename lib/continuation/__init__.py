"""Numerical continuation. It takes a function and its derivatives, and knows nothing of lasers.

To follow any curve, subclass `Problem`, make a first point with `correct`, and call `follow`.
"""

# ruff: noqa: F401
from .arclength import Curve, Walk, follow, follow_both_ways
from .events import Event, Step
from .problem import Point, Problem, axis, correct
