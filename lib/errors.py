"""What the library raises and warns with. Bad arguments raise plain ValueError or TypeError."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any


class ConvergenceError(RuntimeError):
    """A computation did not reach its tolerance."""


class NoPulseError(ValueError):
    """The laser holds no stable pulse. The message says why.

    Attributes:
        verdict: From `find_delay_pulse`, a word or two for what the laser does instead. Otherwise it is empty.
        run: The `DelayRun` that shows this, or None.
    """

    verdict: str = ""
    run: Any = None


class PulseWarning(UserWarning):
    """Base class of every warning of this library."""


class IncompleteWarning(PulseWarning):
    """A computation stopped early. Its result holds what was computed, and says why it ends."""


class ValidityWarning(PulseWarning):
    """A model or an approximation is used where its assumptions fail. The message says which."""


_muted: ContextVar[tuple[type[PulseWarning], ...]] = ContextVar("muted", default=())


def warn(message: str, category: type[PulseWarning], stacklevel: int) -> None:
    """`warnings.warn`, unless the category is `muted`."""
    if not issubclass(category, _muted.get()):
        warnings.warn(message, category, stacklevel + 1)


@contextmanager
def muted(*categories: type[PulseWarning]) -> Iterator[None]:
    """Drop these warnings in this thread alone. Python's own filters would drop those of every thread."""
    before = _muted.set(_muted.get() + categories)
    try:
        yield
    finally:
        _muted.reset(before)
