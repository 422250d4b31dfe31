"""The fixed points of two pulses as one parameter of the feedback changes, Figs. 6 and 8."""

from collections.abc import Iterator, Sequence

import numpy as np

from .. import checks
from ..continuation import Curve, Event
from ..continuation.branching import all_branches, eigenvalues_along
from ..eom import PARAMETERS, Forces
from ..eom.limits import breaks_up, check_setting
from ..errors import ValidityWarning, warn
from ..model.feedback import Feedback, Feedbacks, changed, check_delays
from .flow import PairFlow, PairStates
from .results import Bifurcation, BifurcationDiagram, Branch, named_ends, shortcomings
from .seeds import branch_starts


def bifurcation_diagram(
    forces: Forces,
    feedback: Feedbacks,
    parameter: str,
    interval: Sequence[float],
    tau: float = 200.0,
    *,
    reflection: int = 0,
) -> BifurcationDiagram:
    """Return every branch of fixed points of two pulses, and the bifurcations on them.

    The branches include both of each mirror pair. The bifurcations are sorted, and list each pair once,
    with Delta >= tau/2.

    The branches come from pseudo-arclength continuation with exact derivatives. It starts on the two
    equidistant states, leaves them at each pitchfork, and then takes up any fixed point that a search of
    the whole interval finds elsewhere. Bifurcations are zeros of the Jacobian's determinant or trace.

    Args:
        forces: The forces between the pulses, from `compute_forces`.
        feedback: One `Feedback`, or a list of them. It gives the parameters that are not scanned.
        parameter: What to scan: "tau_f" (in absorber recovery times), "Omega" (in radians) or "eta".
        interval: The lowest and the highest value of that parameter.
        tau: The length of the round trip, in absorber recovery times.
        reflection: The number of the reflection that is scanned, counted from 0. The others stay as they are.
    """
    flow = PairFlow(forces, feedback, tau, reflection)
    span = checked_interval(flow, checks.one_of("parameter", parameter, PARAMETERS), interval)
    broken = breaks_up(forces.pulse, 2)
    curves = scan(PairStates(flow, flow.vector(feedback), [PARAMETERS.index(parameter)]), span)
    branches = tuple(branch for curve in curves for branch in _branches(curve, broken))
    bifurcations = sorted((_bifurcation(e) for c in curves for e in c.events), key=lambda b: b.parameter)
    flow.check_distance(branch.Delta for branch in branches)
    if not branches[0].eigenvalues.real.all(axis=1).any():
        warn(
            f"Nothing couples the phases of an equidistant pair anywhere in this interval of {parameter}, so "
            "every theta is fixed. Use eta > 0 with tau_f closer to tau/2, or compute_forces(pulse, tails=True).",
            ValidityWarning,
            stacklevel=2,
        )
    notes = (*shortcomings(branches), *_uncoupled(parameter, curves[0]))
    found = branches, tuple(bifurcations), notes
    return BifurcationDiagram(forces, flow.feedback, parameter, span, flow.tau, *found, int(reflection))


def scan(problem: PairStates, interval: tuple[float, float]) -> list[Curve]:
    """Return all branches over an interval, one of each mirror pair."""
    bounds = {0: problem.flow.limits, -1: interval}
    return all_branches(problem, problem.flow.centres, bounds, branch_starts(problem, interval))


def interval_ends(name: str, interval: Sequence[float]) -> tuple[float, float]:
    """Return the two ends as floats, if each is a value that this parameter of the feedback can take."""
    if np.shape(interval) != (2,):
        raise ValueError(f"The interval of {name} must be a pair (low, high), not {interval!r}.")
    low, high = (getattr(Feedback(**{name: end}), name) for end in interval)
    return low, high


def checked_interval(flow: PairFlow, name: str, interval: Sequence[float]) -> tuple[float, float]:
    """Return the interval as two floats, if the parameter can take them."""
    low, high = interval_ends(name, interval)
    if not low < high:
        raise ValueError(f"The interval of {name} must rise, as (low, high). It is ({low:g}, {high:g}).")
    longest = {"tau_f": 2 * flow.tau, "Omega": 8 * np.pi, "eta": 1.0}[name]
    if high - low > longest:
        why = "The EOM need eta far below 1" if name == "eta" else f"The flow repeats in {name}"
        raise ValueError(f"{why}. Use an interval narrower than {longest:.4g}, not ({low:g}, {high:g}).")
    farthest = changed(flow.feedback, flow.reflection, **{name: high})
    if name == "eta":
        check_setting(flow.forces, farthest, flow.tau)
    elif name == "tau_f":
        check_delays(farthest, flow.tau)
    return low, high


def upper(flow: PairFlow, u: np.ndarray) -> tuple[float, float]:
    """Return (Delta, theta) of whichever of a point and its mirror image has Delta >= tau/2."""
    Delta, theta = (u if u[0] >= flow.tau / 2 else flow.mirror(u))[:2]
    return float(Delta), float(theta % (2 * np.pi))


def _branches(curve: Curve, broken: bool) -> Iterator[Branch]:
    """The branch of a curve, and its mirror image if that is another."""
    problem, u = curve.problem, curve.u
    eigenvalues, ends = eigenvalues_along(curve), named_ends(curve, "pitchfork", problem.flow.limits)
    symmetric = problem.centre is not None
    images = [u] if symmetric or curve.passes(problem.mirror(u[len(u) // 2])) else [u, problem.mirror(u)]
    for Delta, theta, parameter in (image.T for image in images):
        theta = theta - 2 * np.pi * np.floor(np.median(theta) / (2 * np.pi))
        yield Branch(parameter, eigenvalues, ends, curve.complete, Delta, theta, symmetric, broken)


def _bifurcation(event: Event) -> Bifurcation:
    problem, u = event.point.problem, event.point.u
    jet = problem.jet(u)
    coefficient = None
    if event.name in ("hopf", "pitchfork") and problem.resolved(u):
        coefficient = float(jet.focal / jet.det**0.5 if event.name == "hopf" else jet.cubic / jet.trace)
    precision = max(event.precision, 1e-12) * float(event.point.scales[-1])
    feedback, symmetric = problem.flow.feedback_at(problem.parameters(u)), problem.centre is not None
    place = upper(problem.flow, u)
    return Bifurcation(event.name, float(u[2]), precision, feedback, *place, symmetric, jet.eigenvalues, coefficient)


def _uncoupled(name: str, curve: Curve) -> Iterator[str]:
    """A note for each stretch of an equidistant branch on which its phase is all but free."""
    free = np.array([not curve.problem.resolved(u) for u in curve.u])
    for first, after in np.flatnonzero(np.diff(free, prepend=False, append=False)).reshape(-1, 2):
        if after - first > 1:  # one point alone is eta = 0
            yield (
                f"For {name} from {curve.u[first, 2]:.4g} to {curve.u[after - 1, 2]:.4g} the phases of an "
                "equidistant pair are coupled too weakly to follow the branches that leave it."
            )
