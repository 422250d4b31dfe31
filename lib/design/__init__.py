"""The reflections that hold a wanted pattern of pulses, and how exact they and the start must be."""

# ruff: noqa: F401
from .result import Design, design_feedback
