"""One computation over a grid of parameters, on many cores."""

from .driver import sweep

__all__ = ["sweep"]
