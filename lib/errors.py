"""What the library raises and warns with. Bad arguments raise plain ValueError or TypeError."""


class ConvergenceError(RuntimeError):
    """A computation did not reach its tolerance."""


class NoPulseError(ValueError):
    """The laser holds no stable pulse. The message says why."""


class PulseWarning(UserWarning):
    """Base class of every warning of this library."""


class IncompleteWarning(PulseWarning):
    """A computation stopped early. Its result holds what was computed, and says why it ends."""


class ValidityWarning(PulseWarning):
    """The reduced equations are used where their assumptions fail."""
