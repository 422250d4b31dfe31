"""The reflections that hold a wanted pattern of pulses, and how exact they and the start must be."""

from .result import Design, design_feedback

__all__ = ["Design", "design_feedback"]
