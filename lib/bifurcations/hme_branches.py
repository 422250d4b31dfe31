"""Branches of steady trains of the full HME, and their bifurcations, as one parameter of the feedback changes."""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from .. import checks
from ..continuation import Curve, correct, follow_both_ways
from ..continuation.branching import all_branches, confirmed, eigenvalues_along, through
from ..eom import PARAMETERS
from ..errors import ValidityWarning, warn
from ..hme.pinning import Pins, grid_for
from ..hme.steady_trains import SteadyTrain, unpinned
from ..hme.switching import fast_modes_decay
from ..model.feedback import changed, check_delays, chosen
from ..model.parameters import Train
from .diagram import interval_ends
from .hme_curves import SteadyTrains
from .results import BifurcationDiagram, TrainBifurcation, TrainBranch, TrainDiagram, named_ends, shortcomings


def follow_train(
    steady: SteadyTrain, parameter: str, interval: Sequence[float], *, tolerance: float = 1e-5, reflection: int = 0
) -> TrainDiagram:
    """Return the branch of the HME through a steady train of any number of pulses, with its bifurcations.

    The branch is followed both ways, round its folds, until it leaves the interval or closes.

    Args:
        steady: The train to start from, a result of `steady_train` with two or more pulses.
        parameter: What to scan: "tau_f" (in absorber recovery times), "Omega" (in radians) or "eta".
        interval: The lowest and the highest value of that parameter. The train's own value must lie between them.
        tolerance: The relative error from which the grid follows, as in `simulate_hme`.
        reflection: The number of the reflection that is scanned, counted from 0. The others stay as they are.
    """
    train, feedback = checks.instance("steady", steady, SteadyTrain).train, steady.feedback
    checks.one_of("parameter", parameter, PARAMETERS)
    low, high = span = interval_ends(parameter, interval)
    if len(train) < 2:
        raise ValueError("A single pulse has no relative motion to follow. Call steady_train for each feedback.")
    if not low <= (value := getattr(chosen(feedback, reflection), parameter)) <= high or low == high:
        raise ValueError(f"The interval {span} must rise, and contain the train's own {parameter} = {value:g}.")
    pins = Pins(steady.pulse, train, feedback, grid_for(steady.pulse, train, tolerance), parameter, reflection)
    u = unpinned(pins).u
    problem = SteadyTrains(pins, centre=_centre(pins, u[:-1]))
    start = through(problem, u)
    if start is None or problem.stop(start):
        raise ValueError("This train is one of a family, as its phases are free. Start from a stronger feedback.")
    start = start if start.tangent[-1] >= 0 else start.reversed()
    return _diagram(pins, span, [confirmed(follow_both_ways(start, {-1: span}, **problem.steps))])


def hme_diagram(diagram: BifurcationDiagram, *, tolerance: float = 1e-5) -> TrainDiagram:
    """Return the HME's own version of a `bifurcation_diagram` of two pulses.

    It starts on the two equidistant states and leaves them at each of their pitchforks. The EOM serve only
    to suggest starts for branches that are not connected to those.

    Args:
        diagram: The diagram of the EOM. It gives the pulse, the feedback, the ring and the interval.
        tolerance: The relative error from which the grid follows, as in `simulate_hme`.
    """
    span, tau = checks.instance("diagram", diagram, BifurcationDiagram).interval, diagram.tau
    pulse, pair = diagram.forces.pulse, Train.equidistant(2, tau)
    pins = Pins(pulse, pair, diagram.feedback, grid_for(pulse, pair, tolerance), diagram.name, diagram.reflection)
    problem, centres = SteadyTrains(pins), np.array([[tau / 2, 0], [tau / 2, np.pi]])
    bounds = {0: (diagram.forces.contact, tau - diagram.forces.contact), -1: span}
    return _diagram(pins, span, all_branches(problem, centres, bounds, _suggested(diagram, problem)))


def _centre(pins: Pins, places: np.ndarray) -> np.ndarray | None:
    """The evenly spaced train with even steps of phase that `places` stands for, if there is one."""
    (z, phi), N = places.reshape(-1, 2).T, places.size // 2 + 1
    slots, turns = np.round(z * N / pins.tau), np.round(phi * N / (2 * np.pi))
    centre = np.column_stack([slots * pins.tau / N, turns * 2 * np.pi / N]).ravel()
    even = any(((turns - winding * slots) % N == 0).all() for winding in range(N))
    return centre if even and np.abs(centre - places).max() < 1e-5 else None


def _suggested(diagram: BifurcationDiagram, problem: SteadyTrains) -> Iterator[np.ndarray]:
    """A point of the HME beside each branch of the EOM that is not equidistant, where there is one."""
    for branch in diagram.branches:
        if branch.symmetric or branch.parameter.size < 5:
            continue
        u = np.column_stack([branch.Delta, branch.theta, branch.parameter])
        for i in (len(u) * np.array([0.5, 0.25, 0.75])).astype(int):
            point = correct(problem, u[i], u[i + 1] - u[i - 1])
            if point and diagram.interval[0] <= point.u[2] <= diagram.interval[1]:
                yield point.u
                break


def _results(curve: Curve) -> tuple[TrainBranch, list[TrainBifurcation]]:
    problem, values = curve.problem, eigenvalues_along(curve)
    z, phi = np.array([(reading.positions, reading.phases) for reading in map(problem.read, curve.u)]).swapaxes(0, 1)
    found = []
    for event in curve.events:
        i = np.abs(curve.u - event.point.u).sum(axis=1).argmin()
        train = Train(z[i], phi[i], problem.pins.tau)
        found.append(TrainBifurcation(event.name, float(curve.u[i, -1]), train, values[i]))
    return TrainBranch(curve.u[:, -1], values, named_ends(curve, "pitchfork"), curve.complete, z, phi), found


def _diagram(pins: Pins, span: tuple[float, float], curves: list[Curve]) -> TrainDiagram:
    branches, found = zip(*map(_results, curves), strict=True)
    shortcomings(branches, stacklevel=4)
    farthest = changed(pins.feedback, pins.reflection, **{pins.name: span[1]})
    check_delays(farthest, pins.tau)
    if not fast_modes_decay(pins.pulse, farthest):
        warn(
            "Stability along a branch is that of the positions and phases. Here the shapes or the background "
            "may be unstable too: call steady_train at the points that matter, and read its fast_rate.",
            ValidityWarning,
            stacklevel=3,
        )
    ordered = tuple(sorted(chain(*found), key=lambda bifurcation: bifurcation.parameter))
    return TrainDiagram(pins.pulse, pins.feedback, pins.name, span, pins.tau, branches, ordered, int(pins.reflection))
