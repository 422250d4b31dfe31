"""The steady pulse as a result, and the field of a train of such pulses."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline
from scipy.optimize import brentq, minimize_scalar
from scipy.special import erf

from ..checks import fits_memory
from ..errors import ConvergenceError
from ..model.equation import diffusion
from ..model.parameters import Laser, Train
from ..model.position import REACH, locate
from ..model.steady import pack, unpack
from ..text import Drawn, Shown, optional
from .background import log_gain
from .state import State


@dataclass(frozen=True, eq=False, repr=False)
class Pulse(Shown, Drawn):
    """The solution `E(z - drift xi) exp(-i frequency xi)` of the HME on a ring of length `tau`.

    Its intensity centroid lies at z = 0, where its phase is 0.

    Attributes:
        laser: Its parameters.
        tau: The length of the ring, in absorber recovery times. For a harmonic state, that of one cell.
        E: The field at the times `z`. In a long ring, it is exactly 0 where it has fallen to round-off.
        g: The gain at those times.
        q: The saturable absorption.
        drift: How much later than tau the pulse returns in each round trip, in absorber recovery times.
        frequency: The phase that it loses in each round trip, in radians.
        eigenvalues: The leading growth rates of small disturbances per round trip, without the two neutral ones.
            For a harmonic state, they are those of all cells together.
        pulses: The number of equal cells in the cavity.
    """

    laser: Laser
    tau: float
    E: np.ndarray
    g: np.ndarray
    q: np.ndarray
    drift: float
    frequency: float
    eigenvalues: np.ndarray
    pulses: int = optional(1)

    COLUMNS = "energy", "peak", "fwhm", "drift", "frequency", "stable", "tau"

    AXES = {"E": ["z"], "g": ["z"], "q": ["z"]}

    @property
    def dz(self) -> float:
        """The step of the grid."""
        return self.tau / self.E.size

    @property
    def z(self) -> np.ndarray:
        """The grid, from -tau/2 on."""
        return (np.arange(self.E.size) - self.E.size // 2) * self.dz

    @property
    def frame(self) -> np.ndarray:
        """(drift, frequency)."""
        return np.array([self.drift, self.frequency])

    @property
    def period(self) -> float:
        """The time from one pass of the pulse to the next: tau + drift."""
        return self.pulses * self.tau + self.drift

    @property
    def turn(self) -> float:
        """The phase that it gains meanwhile: -frequency."""
        return -self.frequency

    @property
    def emission(self) -> float:
        """The gain ahead of the pulse, to which the spontaneous emission is proportional."""
        return float(self.g.max())

    @property
    def stable(self) -> bool:
        """Whether every disturbance decays."""
        return bool(self.eigenvalues[0].real < 0)

    @property
    def energy(self) -> float:
        """The integral of |E|^2."""
        return float(np.sum(np.abs(self.E[self.lit]) ** 2) * self.dz)

    @cached_property
    def peak(self) -> float:
        """The highest intensity."""
        top = self.state.z[np.argmax(np.abs(self.state.E))]
        return float(minimize_scalar(lambda x: -abs(self._spline(x)), (top - self.dz, top + self.dz)).fun ** 2)

    @cached_property
    def fwhm(self) -> float:
        """The full width of |E|^2 at half its maximum."""

        def excess(z: float) -> float:
            return abs(self._spline(z)) ** 2 - self.peak / 2

        first, last = self.state.z[np.abs(self.state.E) ** 2 > self.peak / 2][[0, -1]]
        if max(excess(first - self.dz), excess(last + self.dz)) > 0:
            raise ConvergenceError("This light fills its ring, and so is no pulse. Try a lower pump.")
        return float(brentq(excess, last, last + self.dz) - brentq(excess, first - self.dz, first))

    @property
    def amplification(self) -> float:
        """The most by which the background amplifies the power of noise, while the drift carries that to the pulse.

        It is 1 if no stretch of the background has net gain. If it is large, a stable pulse may still yield to noise.
        """
        state = self.state
        if self.laser.damping <= 0:
            state = state.on_grid(state.points_for(1e-3), self.tau)
        return float(np.exp(min(2 * log_gain(state).max(), 700)))

    @cached_property
    def lit(self) -> slice:
        """The part of the grid round z = 0 outside which the field is 0."""
        middle = self.E.size // 2
        half = int(np.abs(np.flatnonzero(self.E) - middle).max()) + 1
        return slice(middle - half, middle + half) if half < middle else slice(0, self.E.size)

    @cached_property
    def state(self) -> State:
        """The pulse in the form that the solvers take."""
        psi = pack(self.E[self.lit], self.g[self.lit], self.q[self.lit])
        return State(self.laser, self.tau, psi, self.drift, self.frequency, self.E.size - len(psi))

    @cached_property
    def _spline(self) -> BSpline:
        """E over three turns of its window."""
        z, window = self.state.z, self.state.window
        return make_interp_spline(np.concatenate([z - window, z, z + window]), np.tile(self.state.E, 3), k=9)

    def field(self, train: Train, points: int) -> np.ndarray:
        """Return the sum of copies of this pulse, Eq. (5), at `z = tau * arange(points) / points`.

        A copy is one turn of the pulse's own ring, cut softly where the field is faintest. Copies that
        are one such turn apart and in phase add up to the harmonic state exactly.

        Args:
            train: The positions and phases of the copies, and their ring.
            points: The size of the grid.
        """
        fits_memory("The field", 64.0 * points, "Use fewer points.")
        size, turn = np.abs(self.state.E), self.state.window
        ahead = np.roll(size, -(size.size // 2))[::-1]  # from the pulse towards earlier times
        start = -self.dz * (1 + np.argmax(ahead <= max(size.min(), 1e-13 * size.max())))
        soft, dz = min(self.fwhm / 2, turn / 20), train.tau / points
        E = np.zeros(points, complex)
        for position, phase in zip(train.positions, train.phases, strict=True):
            j = np.arange(int((position + start - 6 * soft) // dz), int((position + start + turn + 6 * soft) // dz))
            x = j * dz - position
            window = (erf((x - start) / soft) - erf((x - start - turn) / soft)) / 2
            np.add.at(E, j % points, np.exp(1j * phase) * window * self._spline(x))
        return E

    def __repr__(self) -> str:
        cells = f", pulses={self.pulses}" if self.pulses > 1 else ""
        return (
            f"Pulse(energy={self.energy:.6g}, fwhm={self.fwhm:.5g}, drift={self.drift:.6g}, "
            f"frequency={self.frequency:.6g}, stable={self.stable}, tau={self.tau:g}, points={self.E.size}{cells})"
        )


def centred(state: State, eigenvalues: np.ndarray, pulses: int = 1) -> Pulse:
    """The pulse of a solved `state`, moved so that position and phase are 0."""
    frame = float(state.drift), float(state.frequency)
    width = Pulse(state.laser, state.window, *unpack(state.psi), *frame, eigenvalues).fwhm
    middle, reach = -state.z[:1], np.array([min(REACH * width, state.window / 2)])
    E, g, q = state.in_ring(locate(state.E, state.window, middle, reach)[0][0] - middle[0])
    start = E.size // 2 - len(state.psi) // 2
    E[start : start + len(state.psi)] *= np.exp(-1j * np.angle(E[E.size // 2]))
    return Pulse(state.laser, state.tau, E, g, q, *frame, eigenvalues, pulses)


def tail_rates(laser: Laser, drift: float, frequency: float) -> np.ndarray:
    """The rates at which the field decays far ahead of a pulse and far behind it."""
    off = laser.net_gain(laser.g0, laser.q0) + 1j * frequency
    return np.abs(np.sort(np.roots(np.array([diffusion(laser), drift, off])).real)[::-1])
