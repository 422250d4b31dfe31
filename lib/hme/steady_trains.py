"""Steady trains of the full HME, with feedback, and their eigenvalues."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arnoldi import arnoldi
from ..errors import ConvergenceError
from ..fourier import derivative
from ..model.exponential import Exponential
from ..model.feedback import NO_FEEDBACK, Feedbacks
from ..model.parameters import Train
from ..model.position import REACH, locate
from ..model.stepping import STRIDE
from ..newton import Linearisation, nearest_root
from ..pulse import Pulse
from ..runs.result import difference
from ..text import Shown
from .pinning import Pinned, Pins, grid_for
from .resolution import mean_gain, stable_step

_KRYLOV = 30  # steps of Arnoldi's method


@dataclass(frozen=True, eq=False, repr=False)
class SteadyTrain(Shown):
    """A solution `E(z - drift xi) exp(-i frequency xi)` of the HME with feedback, from `steady_train`.

    Attributes:
        pulse: The single pulse of the laser.
        feedback: The feedback as it was given.
        train: The positions and phases of the pulses.
        E: The complex field, on an even grid from z = 0 up to the length of the ring.
        drift: The speed of the whole train, in absorber recovery times per round trip.
        frequency: The rate at which its phase falls, in radians per round trip.
        eigenvalues: The 2N - 2 growth rates per round trip of the relative positions and phases, by falling real part.
            The EOM approximate these.
        fast_rate: The largest real part among all other eigenvalues, those of the pulses' shapes and energies and of
            the background. Where the background leads, it is good to about two digits.
    """

    pulse: Pulse
    feedback: Feedbacks
    train: Train
    E: np.ndarray
    drift: float
    frequency: float
    eigenvalues: np.ndarray
    fast_rate: float

    COLUMNS = "train", "kind", "eigenvalues", "fast_rate"

    @property
    def stable(self) -> bool:
        """Whether every small disturbance decays, slow or fast."""
        return bool(np.append(self.eigenvalues, self.fast_rate).real.max() < 0)

    @property
    def kind(self) -> str:
        """ "stable", "unstable", or "neutral" if nothing grows but a phase is free, as it often is without feedback."""
        leading = np.append(self.eigenvalues, self.fast_rate).real.max()
        return "stable" if leading < 0 else "unstable" if leading > 0 else "neutral"

    @property
    def Delta(self) -> float:
        """z_2 - z_1."""
        return float(difference(self.train.positions))

    @property
    def theta(self) -> float:
        """phi_2 - phi_1."""
        return float(difference(self.train.phases))

    def __repr__(self) -> str:
        return f"SteadyTrain({self.train}, stable={self.stable}{', neutral' * (self.kind == 'neutral')})"


def steady_train(
    pulse: Pulse, guess: Train, feedback: Feedbacks = NO_FEEDBACK, *, tolerance: float = 1e-5, points: int | None = None
) -> SteadyTrain:
    """Return the steady train of the full HME that lies near `guess`, stable or not.

    The first pulse stays about where it is. Raises `ConvergenceError` if no steady train is near.

    Newton's method moves the pulses until it takes no force to hold them: see `lib.hme.pinning`.

    Args:
        pulse: The single pulse, from `find_pulse`.
        guess: Positions and phases close to the wanted ones. A fixed point of the EOM is a good guess, and so is the
            end of a run.
        feedback: One `Feedback`, or a list with one for each reflection.
        tolerance: The relative error from which the grid follows, as in `simulate_hme`.
        points: The number of grid points in the ring. None lets the tolerance decide.
    """
    pins = Pins(pulse, guess, feedback, grid_for(pulse, guess, tolerance, points))
    pinned = unpinned(pins)
    train = Train(*measured(pins, pinned), guess.tau)
    (drift, frequency), (values, modes) = pinned.frame.tolist(), pins.slow_modes(pinned)
    fast_rate = _fast_rate(pins, pinned, modes)
    return SteadyTrain(pulse, pins.feedback, train, pinned.E, drift, frequency, values, fast_rate)


def unpinned(pins: Pins) -> Pinned:
    """The solution near the pins' train that needs no forces. A free phase stays as it is."""
    places, parameter = np.split(pins.start, [pins.count])

    def linearize(places: np.ndarray) -> Linearisation:
        pinned = pins.solve(np.r_[places, parameter])
        return Linearisation(pinned.forces, pinned.slopes[:, : pins.count], pins.noise, pins.floor)

    steps = 40 + int(pins.tau / pins.pulse.fwhm)  # each moves a pulse by one width at most
    root = nearest_root(linearize, places, pins.scales(pins.start)[: pins.count], steps)
    if root is None:
        raise ConvergenceError(
            "No steady train lies near this guess. Start from a fixed point of the EOM, or from the end of a run."
        )
    return pins.solve(np.r_[root, parameter])


def measured(pins: Pins, pinned: Pinned) -> tuple[np.ndarray, np.ndarray]:
    """The positions and phases of the pulses as a run would read them. Those of the pins differ slightly."""
    z, phi = pins.coordinates(pinned.u)
    reach = min(REACH * pins.pulse.fwhm, Train(z, phi, pins.tau).gaps.min() / 2)
    positions, phases, _ = locate(pinned.E, pins.tau, z.copy(), np.full(z.size, reach))
    return positions, phi + np.angle(np.exp(1j * (phases - phi)))


def _fast_rate(pins: Pins, pinned: Pinned, slow: np.ndarray) -> float:
    """The largest growth rate outside the `slow` modes, from Arnoldi's method on a short explicit run.

    The slow modes span a subspace that the run keeps, so it has the other eigenvalues on the complement.
    """
    pulse, tau, E = pins.pulse, pins.tau, pinned.E
    Q = np.linalg.qr(np.vstack([derivative(E, tau), 1j * E, slow]).view(float).T)[0]
    step, nudge = 0.7 * stable_step(pulse, E, tau), 1e-7 * np.linalg.norm(E)
    stepper = Exponential(pinned.jacobian.equation, E, pinned.frame, step, mean_gain(pulse))

    def later(change: np.ndarray, steps: int, undisturbed: np.ndarray | float = 0.0) -> np.ndarray:
        stepper.field = E + nudge * (change - Q @ (Q.T @ change)).view(complex)
        stepper.advance(steps * step)
        field = stepper.field.view(float)
        return (field - Q @ (Q.T @ field)) / nudge - undisturbed

    for steps in STRIDE, STRIDE // 4, STRIDE // 16:  # fewer, if a disturbance grows so much that the run is not linear
        growth = partial(later, steps=steps, undisturbed=later(np.zeros(len(Q)), steps))
        with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
            if (factor := np.abs(arnoldi(growth, len(Q), _KRYLOV)[0]).max()) < 100:
                return float(np.log(factor) / (steps * step))
    raise ConvergenceError("This train changes faster than the explicit steps can follow. Use more points.")
