"""Follow the pulses of a run from one field to the next, and notice when that is no longer possible."""

import numpy as np
from scipy.fft import fft

from ..model.parameters import Train
from ..model.position import REACH, locate
from ..pulse import Pulse

COARSEST = 1e-3  # the most of the spectrum's peak that may lie at the edge of the grid


def _maxima(E: np.ndarray, least: float) -> np.ndarray:
    """The grid points at which |E|^2 has a maximum above `least`."""
    I = E.real**2 + E.imag**2
    j = np.flatnonzero(least < I)
    return j[(I[j - 1] < I[j]) & (I[j] >= I[j + 1 - I.size])]


def spectral_edge(E: np.ndarray, floor: float = 0.0) -> float:
    """The size of the spectrum at the grid's highest wavenumbers, above the `floor` of noise, relative to its peak."""
    spectrum, edge, band = np.abs(fft(E)), E.size // 2, E.size // 40
    return (spectrum[edge - band : edge + band + 1].max() - floor) / (spectrum.max() + 1e-300)


def unresolved(E: np.ndarray, limit: float = COARSEST, floor: float = 0.0) -> str:
    """Why the grid or the step cannot be trusted with this field, or an empty string."""
    if not np.abs(E).max() < 1e100:
        return "The field blew up. Use a shorter step or a tighter tolerance."
    if (edge := spectral_edge(E, floor)) > limit:
        return (
            f"The grid cannot resolve the field: its highest wavenumbers hold {edge:.1e} of the spectrum's "
            "peak. Use more points, or a shorter step."
        )
    return ""


class Tracker:
    """Follows pulses from one field to the next, and notices when their number changes.

    Width, peak and energy are those of the isolated `pulse`. A pulse has died when it keeps under 2% of
    that energy. Two have merged when they are within one width. A new one is born when a maximum of over
    half that peak stands more than two widths from every known pulse. The field is unresolved when its
    `spectral_edge` above the `floor` exceeds `edge`.
    """

    def __init__(self, train: Train, pulse: Pulse, edge: float, floor: float = 0.0) -> None:
        self.positions, self.phases, self.tau = train.positions.copy(), train.phases.copy(), train.tau
        self.width, self.peak, self.energy = pulse.fwhm, pulse.peak, pulse.energy
        self.edge, self.floor = edge, floor
        self.change = 0.0  # the largest in the last update: in widths, in radians, or in ln(energy)
        self._energies = np.full(len(train), self.energy)
        order = np.argsort(self.positions % self.tau)
        rank = np.argsort(order)
        self._before, self._after = np.roll(order, 1)[rank], np.roll(order, -1)[rank]  # each pulse's neighbours
        self._gaps = train.gaps[rank]  # from each pulse to the one after it

    def update(self, E: np.ndarray, shift: float = 0.0, turn: float = 0.0) -> tuple[str, str] | None:
        """Move on to the field E. If that is impossible, stay, and return a status and a message.

        All pulses are known to have moved by `shift` and `turn` together, which does not count as a `change`.
        """
        if reason := unresolved(E, self.edge, self.floor):
            return "unresolved", reason
        room = np.minimum(self._gaps, self._gaps[self._before])
        reach = np.clip(room / 2, self.width, REACH * self.width)
        positions, phases, energies = locate(E, self.tau, self.positions + shift, reach)

        if energies.max() > 3 * max(self.energy, self._energies.max()):
            return "unresolved", "A pulse grew faster than the step can follow. Use a shorter step."
        if energies.min() < 0.02 * self.energy:
            m = int(np.argmin(energies))
            return "died", f"Pulse {m + 1} died near z = {positions[m] % self.tau:.4g}."
        moved = positions - self.positions - shift
        if (gaps := self._gaps + moved[self._after] - moved).min() < self.width:
            m = int(np.argmin(gaps))
            return "merged", f"Pulses {m + 1} and {self._after[m] + 1} merged near z = {positions[m] % self.tau:.4g}."
        for z in _maxima(E, self.peak / 2) * self.tau / E.size:
            if np.abs((z - positions + self.tau / 2) % self.tau - self.tau / 2).min() > 2 * self.width:
                return "born", f"A new pulse was born near z = {z:.4g}. To follow on, use evolve_field."

        turned = (phases - self.phases - turn + np.pi) % (2 * np.pi) - np.pi
        changes = moved / self.width, turned, np.log(energies / self._energies)
        self.change, self._gaps = float(np.abs(changes).max()), gaps
        self.positions, self.phases, self._energies = positions, self.phases + turn + turned, energies
        return None
