"""Steady trains of the HME as a problem for the continuation code.

The unknowns are the places of the pulses and one parameter of the feedback. The equations say that the forces
of `Pins` vanish. So the curve lives in a few dimensions, though every point of it solves the whole HME.
"""

from dataclasses import dataclass, field

import numpy as np

from ..continuation import Event, Point
from ..continuation.branching import Equilibria
from ..errors import ConvergenceError
from ..hme.pinning import Pins
from ..hme.steady_trains import measured


@dataclass(frozen=True, eq=False)
class Reading:
    """What is kept of the field at one point of a curve. It is `coupled` if the phases feel each other."""

    positions: np.ndarray
    phases: np.ndarray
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
            self.readings[key] = Reading(*measured(self.pins, pinned), eigenvalues, coupled)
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
