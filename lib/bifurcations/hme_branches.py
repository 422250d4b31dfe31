"""Branches of steady trains of the full HME, and their bifurcations, as one parameter of the feedback changes.

The unknowns are the places of the pulses and that parameter. The equations say that the forces of `Pins` vanish.
So the curve lives in a few dimensions, though every point of it solves the whole HME.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from .. import checks
from ..continuation import Curve, Event, Point, correct, follow_both_ways
from ..continuation.branching import Equilibria, all_branches, confirmed, eigenvalues_along, through
from ..eom import PARAMETERS
from ..errors import ConvergenceError, ValidityWarning, warn
from ..hme.pinning import Pins, grid_for
from ..hme.steady_trains import SteadyTrain, measured, unpinned
from ..hme.switching import fast_modes_decay
from ..model.feedback import changed, check_delays, chosen
from ..model.parameters import Train
from .diagram import interval_ends
from .results import BifurcationDiagram, TrainBifurcation, TrainBranch, TrainDiagram, named_ends, shortcomings


@dataclass(frozen=True, eq=False)
class Reading:
    """What is kept of the field at one point of a curve. It is `coupled` if the phases feel each other."""

    places: tuple[np.ndarray, np.ndarray]  # the positions and the phases
    eigenvalues: np.ndarray
    coupled: bool


@dataclass(frozen=True, eq=False)
class SteadyTrains(Equilibria):
    """u = (places, parameter). With a `centre`, the places stay there: symmetry keeps that train steady."""

    pins: Pins
    readings: dict[tuple[float, ...], Reading] = field(default_factory=dict, init=False)

    tolerance = 1e-5
    blur = 1e-3  # the round-off of the forces over the weakest slope that is followed
    reach = 0.03
    steps = {"max_step": 0.5, "max_turn": 0.3, "max_steps": 2000}

    def linearize(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.centre is not None:
            return u[:-1] - self.centre, np.eye(u.size - 1, u.size)
        try:
            pinned = self.pins.solve(u)
        except ConvergenceError:  # a singular matrix makes the continuation try a shorter step
            return np.zeros(u.size - 1), np.zeros((u.size - 1, u.size))
        return pinned.forces, pinned.slopes

    def scales(self, u: np.ndarray) -> np.ndarray:
        return self.pins.scales(u)

    def difference(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        offset = u - v
        offset[..., 1:-1:2] = (offset[..., 1:-1:2] + np.pi) % (2 * np.pi) - np.pi
        return offset

    def mirror(self, u: np.ndarray) -> np.ndarray:
        return np.array([self.pins.tau - u[0], -u[1], u[2]])

    def eigenvalues(self, u: np.ndarray) -> np.ndarray:
        return self.read(u).eigenvalues

    def resolved(self, u: np.ndarray) -> bool:
        return self.read(u).coupled

    def read(self, u: np.ndarray) -> Reading:
        if (key := tuple(u)) not in self.readings:
            try:
                pinned = self.pins.solve(u)
                eigenvalues = self.pins.slow_modes(pinned)[0]
            except ConvergenceError as error:
                raise ConvergenceError(f"{error} Keep {self.pins.name} short of {u[-1]:.6g}.") from None
            coupled = bool(np.abs(pinned.slopes[:, 1:-1:2]).max(axis=0).min() > 100 * self.pins.floor)
            self.readings[key] = Reading(measured(self.pins, pinned), eigenvalues, coupled)
        return self.readings[key]

    def tests(self, point: Point) -> dict[str, float]:
        """The products of the eigenvalues, and of their sums in pairs, cut down to their smallest factors."""
        values = self.eigenvalues(point.u)
        sums = (values + values[:, None])[np.triu_indices(values.size, 1)]
        sums[np.abs(sums) < self.pins.floor] = 0

        def product(factors: np.ndarray, kept: int) -> float:
            return float(np.prod(np.sign(factors)).real * np.prod(np.sort(np.abs(factors))[:kept]))

        tests = {"real": product(values, 2), "hopf": product(sums, 1)}
        if self.centre is None and values.size == 2:  # at a pitchfork, this branch turns into its mirror image
            tests["middle"] = point.u[0] - self.pins.tau / 2
        return tests

    def kind(self, event: Event) -> str | None:
        reading, point = self.read(event.point.u), event.point
        if not reading.coupled:
            return None
        if event.name == "hopf":  # or else two real eigenvalues that happen to cancel
            return "hopf" if reading.eigenvalues[np.abs(reading.eigenvalues.real).argmin()].imag else None
        Delta, theta = point.u[:2]
        off_centre = np.hypot((Delta - self.pins.tau / 2) / point.scales[0], np.sin(theta))
        if self.pins.count == 2 and off_centre < 2 * self.reach:  # a side branch is too flat here to tell if it folds
            return "pitchfork" if event.name == "middle" or self.centre is not None else None
        if event.name == "middle":
            return None
        if abs(point.tangent[-1]) < 1e-2 * point.scales[-1]:
            return "fold"
        return "branch point"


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


def _branch(curve: Curve) -> TrainBranch:
    z, phi = np.array([curve.problem.read(u).places for u in curve.u]).swapaxes(0, 1)
    return TrainBranch(curve.u[:, -1], eigenvalues_along(curve), named_ends(curve, "pitchfork"), curve.complete, z, phi)


def _diagram(pins: Pins, span: tuple[float, float], curves: list[Curve]) -> TrainDiagram:
    branches, found = tuple(map(_branch, curves)), []
    for curve, branch in zip(curves, branches, strict=True):
        for event in curve.events:
            i = np.abs(curve.u - event.point.u).sum(axis=1).argmin()
            train = Train(branch.positions[i], branch.phases[i], pins.tau)
            found.append(TrainBifurcation(event.name, float(branch.parameter[i]), train, branch.eigenvalues[i]))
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
    ordered = tuple(sorted(found, key=lambda bifurcation: bifurcation.parameter))
    return TrainDiagram(pins.pulse, pins.feedback, pins.name, span, pins.tau, branches, ordered, int(pins.reflection))
