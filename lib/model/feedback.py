"""The reflections that send the light back with a delay: one `Feedback`, or a list of them."""

from dataclasses import dataclass, replace
from typing import Any

from ..checks import count, finite, instance, positive
from ..errors import ValidityWarning, warn

MEMORY = 0.1  # the `memory` beyond which the age of an echo matters


@dataclass(frozen=True)
class Feedback:
    """A delayed echo, the term `eta exp(i Omega) E(z - tau_f)` of Eq. (1). The default is none.

    Echoes add. Wherever a function takes one, it also takes a list with one for each reflection.

    Attributes:
        eta: The fraction of the field that returns. Its square is the reflectivity.
        Omega: Its phase, in radians.
        tau_f: Its delay, in absorber recovery times. The HME and the EOM take it modulo the round trip, while
            `pulse_timing` and `simulate_delay` take it whole.
    """

    eta: float = 0.0
    Omega: float = 0.0
    tau_f: float = 0.0

    def __post_init__(self) -> None:
        if finite("eta", self.eta) < 0:
            raise ValueError(f"eta must not be negative: for {self.eta:g}, use {-self.eta:g} and add pi to Omega.")
        positive("tau_f", self.tau_f, or_zero=True)
        for name, value in vars(self).items():
            object.__setattr__(self, name, finite(name, value))


NO_FEEDBACK = Feedback()
Feedbacks = Feedback | list[Feedback] | tuple[Feedback, ...]


def reflections(feedback: Any) -> tuple[Feedback, ...]:
    """One `Feedback` or a list of them as a tuple, with their type checked."""
    if isinstance(feedback, list | tuple):
        return tuple(instance("Each item of feedback", each, Feedback) for each in feedback)
    return (instance("feedback", feedback, Feedback),)


def kept(feedback: Feedbacks) -> Feedbacks:
    """The feedback as a result keeps it: in the form that was given, and safe from a later change of that list."""
    each = reflections(feedback)
    return list(each) if isinstance(feedback, list) else feedback


def total_eta(feedback: Feedbacks) -> float:
    """The strength of all echoes where they add in phase. The limits of validity count that."""
    return sum(each.eta for each in reflections(feedback))


def chosen(feedback: Feedbacks, reflection: int) -> Feedback:
    """The reflection of this number, which a scan varies."""
    each = reflections(feedback) or (NO_FEEDBACK,)
    if count("reflection", reflection, 0) >= len(each):
        raise ValueError(f"There is no reflection {reflection}. Those of this feedback run from 0 to {len(each) - 1}.")
    return each[int(reflection)]


def only(feedback: Feedbacks) -> Feedback:
    """The one reflection, for a picture that has no room for more."""
    if len(reflections(feedback)) > 1:
        raise ValueError("This picture is for a single reflection. For several, use the result's own plot method.")
    return chosen(feedback, 0)


def changed(feedback: Feedbacks, reflection: int, **values: float) -> Feedbacks:
    """The feedback with new values for one of its reflections."""
    new, each = replace(chosen(feedback, reflection), **values), list(reflections(feedback))
    each[int(reflection) : int(reflection) + 1] = [new]
    return new if isinstance(feedback, Feedback) else each if isinstance(feedback, list) else tuple(each)


def memory(feedback: Feedbacks, tau: float) -> float:
    """eta times the delay in round trips, summed over the echoes."""
    return sum(each.eta * each.tau_f / tau for each in reflections(feedback))


def check_delays(feedback: Feedbacks, tau: float) -> None:
    """Warn if the pulses can move while their echoes are under way. Both models take the echo from this round trip."""
    if (age := memory(feedback, tau)) > MEMORY:
        warn(
            f"eta times the delay in round trips is {age:.3g}, and over {MEMORY} the age of an echo matters. This "
            "model has no memory, so its result is that of a detour shorter than one round trip. Use "
            "pulse_timing for one pulse, or simulate_delay.",
            ValidityWarning,
            stacklevel=4,
        )
