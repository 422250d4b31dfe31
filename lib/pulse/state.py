"""A pulse on a grid, as the solvers handle it: only where there is light.

A slow gain makes the ring far longer than the pulse. But where the field has died out, the carriers merely recover,
and that is known in closed form. So the cost follows the pulse, and not the ring.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp
from scipy.fft import fft
from scipy.interpolate import make_interp_spline

from ..checks import fits_memory
from ..errors import ConvergenceError
from ..fourier import fast_size, resampled, shifted, wavenumbers
from ..model import steady
from ..model.equation import Carrier, carrier_laws, chirpiness
from ..model.parameters import Laser

PUMP_WEIGHT = 5.0  # along the branch, ln(pump) changes about this much less than ln(peak)
_WORTHWHILE = 0.6  # a window that takes more of the ring than this saves too little


@dataclass(frozen=True)
class State:
    """A pulse, or a guess at one, with its peak in the middle of a ring of length `tau`.

    `psi` holds a window of the ring's grid. `unlit` more points lie in the dark, half on either side.
    """

    laser: Laser
    tau: float
    psi: np.ndarray
    drift: float
    frequency: float
    unlit: int = 0

    @property
    def E(self) -> np.ndarray:
        return steady.unpack(self.psi)[0]

    @property
    def points(self) -> int:
        """Those of the whole ring."""
        return len(self.psi) + self.unlit

    @property
    def dz(self) -> float:
        return self.tau / self.points

    @property
    def dark(self) -> float:
        return self.unlit * self.dz

    @property
    def window(self) -> float:
        return self.tau - self.dark

    @property
    def z(self) -> np.ndarray:
        return (np.arange(len(self.psi)) - len(self.psi) // 2) * self.dz

    @property
    def place(self) -> np.ndarray:
        """Where the pulse lies in the plane of (ln peak, weighted ln pump)."""
        return np.array([2 * np.log(self.psi[len(self.psi) // 2, 0]), PUMP_WEIGHT * np.log(self.laser.pump)])

    @property
    def leak(self) -> float:
        """The size of the field at the ends of the window, relative to its peak. The whole ring has no ends."""
        size, edge = np.abs(self.E), len(self.psi) // 16
        return float(max(size[:edge].max(), size[-edge:].max()) / size.max()) if self.unlit else 0.0

    def residual(self) -> np.ndarray:
        return steady.residual(self.laser, self.psi, self.window, self.drift, self.frequency, self.dark)

    def jacobian(self) -> sp.csc_array:
        return steady.jacobian(self.laser, self.psi, self.window, self.drift, self.frequency, self.dark)

    def moved(self, change: np.ndarray) -> "State":
        """The state after a `change` of (psi, drift, frequency, pump)."""
        psi, pump = self.psi + change[:-3].reshape(-1, 4), self.laser.pump + change[-1]
        if not (np.isfinite(change).all() and pump > 0 and psi[len(psi) // 2, 0] > 0):
            raise ConvergenceError("Newton's method left the range of physical pulses.")
        laser = replace(self.laser, pump=pump)
        return State(laser, self.tau, psi, self.drift + change[-3], self.frequency + change[-2], self.unlit)

    def on_grid(self, points: int, window: float | None = None) -> "State":
        """The state on `points` points in the whole ring, and in a window of another length if one is given."""
        lit = lit_points(points, self.tau, self.window if window is None else window)
        if not self.unlit and lit == points:
            return replace(self, psi=np.column_stack([resampled(part, points) for part in self.psi.T]))
        z = (np.arange(lit) - lit // 2) * self.tau / points
        return replace(self, psi=steady.pack(*self._sampled(z)), unlit=points - lit)

    def in_ring(self, offset: float) -> list[np.ndarray]:
        """E, g and q on the grid of the whole ring, with the place `offset` moved to its middle."""
        if not self.unlit:
            return [shifted(part, self.tau, -offset) for part in steady.unpack(self.psi)]
        E, *carriers = self._sampled(self.z + offset)
        start = self.points // 2 - E.size // 2
        field, both = np.zeros(self.points, complex), zip(carriers, carrier_laws(self.laser), strict=True)
        field[start : start + E.size] = E
        return [field, *(with_wake(y, law, self.dz, start, self.points) for y, law in both)]

    def _sampled(self, z: np.ndarray) -> list[np.ndarray]:
        """E, g and q at any places: from a spline within the window, and in closed form outside it."""
        first, last = self.z[[0, -1]]
        inside = (first <= z) & (z <= last)
        E, *near = steady.unpack(make_interp_spline(self.z, self.psi, k=9)(np.clip(z, first, last)))
        parts, since = [E * inside], (z - last) % self.tau
        for law, y, end in zip(carrier_laws(self.laser), near, self.psi[-1, 2:], strict=True):
            parts.append(np.where(inside, y, law.rest + (end - law.rest) * np.exp(-law.rate * since)))
        return parts

    def points_for(self, level: float) -> int:
        """The grid of the whole ring whose differences are accurate to about `level`."""
        level /= chirpiness(self.laser) ** 2  # the error of the dispersion must be small against the filter
        # The stencils err by a multiple of (k dz)^12 at the wavenumber k, and the spectrum says how much is there.
        spectra = np.abs(fft([self.E, np.abs(self.E) ** 2]))
        size = (spectra / spectra.max(axis=1, keepdims=True)).max(axis=0)
        density = np.abs(wavenumbers(size.size, self.window)) * (size / (2e6 * level)) ** (1 / 12)
        return fast_size(max(32, self.tau * density[size > 1e-12].max()))


def with_wake(y: np.ndarray, law: Carrier, dz: float, start: int, points: int) -> np.ndarray:
    """A ring that holds y from the point `start` on, and then its recovery in the dark."""
    ring = np.full(points, law.rest)
    count = min(points - y.size, int(40 / (law.rate * dz)))  # 40 e-folds end in round-off
    ring[: y.size] = y
    ring[y.size :][:count] += (y[-1] - law.rest) * np.exp(-law.rate * dz * np.arange(1, count + 1))
    return np.roll(ring, start)


def lit_points(points: int, tau: float, window: float) -> int:
    """How many of a ring's points make up a window. Too many for the solver are refused."""
    lit = points if window > _WORTHWHILE * tau else min(points, 2 * max(32, round(window / tau * points / 2)))
    fits_memory(f"A pulse on {points} points", 1.5e4 * lit + 40.0 * points, "Use a shorter tau or a looser tolerance.")
    return lit
