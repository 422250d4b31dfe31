"""The lines of a noisy train, as an optical and as a radio-frequency spectrum analyser shows them.

In a ring of length tau the field has the wavenumbers k = 2 pi n / tau. The amplitude of line n is that of one pulse
times `sum over m of exp(i (phi_m - k z_m))`. For the intensity the phases drop out. Positions and phases are Gaussian,
so the mean of each product of two such terms is known: `exp(i mean - variance / 2)`.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import expm

from .. import checks
from ..fourier import bandwidth
from ..text import Drawn
from .jitter import Jitter

KINDS = "optical", "radio"


@dataclass(frozen=True, eq=False, repr=False)
class Comb(Drawn):
    """The lines of a noisy train.

    A line is a narrow Lorentzian, from the diffusion of the whole train, on a pedestal from the jitter within it.

    Attributes:
        jitter: The train and its noise.
        kind: "optical" for the spectrum of the field, or "radio" for that of its intensity.
        lines: The number n of each line, whose wavenumber is 2 pi n / tau. The light's frequency falls as n rises.
        power: The power in each line.
        width: The FWHM of each Lorentzian, in radians per round trip.
    """

    jitter: Jitter
    kind: str
    lines: np.ndarray
    power: np.ndarray
    width: np.ndarray

    AXES = {"lines": ["line"], "power": ["line"], "width": ["line"]}

    def density(self, line: int, detuning: ArrayLike) -> np.ndarray:
        """Return the spectral density of one line. Its integral over the detuning is the line's power.

        Args:
            line: One of `lines`.
            detuning: Offsets from its centre, in radians per round trip. A positive one is a phase that advances.
        """
        if line not in self.lines:
            raise ValueError(f"There is no line {line}. They run from {self.lines[0]} to {self.lines[-1]}.")
        i, parts = int(line - self.lines[0]), self.jitter.parts
        if not self.width[i] > 0:
            raise ValueError("Without noise a line has no width, and so no density. Read its power.")
        k = np.array([2 * np.pi * line / self.jitter.state.train.tau])
        fastest = max(self.width[i] * len(parts.J) ** 2, np.abs(self.jitter.state.eigenvalues).max(initial=0))
        xi = np.r_[0, np.geomspace(1e-3 / fastest, 50 / self.width[i], 1500)]
        values = np.array([_correlation(self.jitter, self.kind, _apart(self.jitter, time), k)[0] for time in xi])
        values *= _of_one_pulse(self.jitter, self.kind, k)

        def transform(wave: float) -> float:
            """Fourier's integral of the straight pieces between these values is exact, however fast the wave."""
            wave = 1e-4 * self.width[i] if abs(wave) < 1e-4 * self.width[i] else wave
            pieces = np.exp(-0.5j * wave * (xi[1:] + xi[:-1])) * np.sinc(wave * np.diff(xi) / (2 * np.pi))
            return ((values[0] + pieces @ np.diff(values)) / (1j * wave)).real / np.pi

        return np.vectorize(transform, [float])(detuning)[()]

    def sidebands(self, w: ArrayLike, line: int | None = None, resolution: float = 0.0) -> np.ndarray:
        """Return the density of a line over `w / (2 pi)`, relative to its power, as `Laboratory.phase_noise` needs it.

        Args:
            w: Offsets from its centre, in radians per round trip.
            line: One of `lines`. None is the strongest.
            resolution: As for a `Timing`. The density of a comb has no side modes to miss, and is not averaged.
        """
        line = int(self.lines[np.argmax(self.power)]) if line is None else line
        return 2 * np.pi * self.density(line, w) / self.power[int(line - self.lines[0])]

    def __repr__(self) -> str:
        strongest = np.argmax(self.power)
        return f"Comb({self.kind}, {self.lines.size} lines, the strongest {self.width[strongest]:.3g} wide)"


def comb_spectrum(jitter: Jitter, kind: str = "optical") -> Comb:
    """Return the spectrum of a noisy train.

    It holds the lines down to 1e-6 of the pulse's peak power, and leaves out the light of the satellites.

    Args:
        jitter: The result of `train_jitter`.
        kind: "optical" for the spectrum of the field, or "radio" for that of its intensity.
    """
    pulse, tau = checks.instance("jitter", jitter, Jitter).pulse, jitter.state.train.tau
    shape = _shape(jitter, checks.one_of("kind", kind, KINDS))
    last = int(bandwidth(shape, pulse.state.window, 1e-3) * tau / (2 * np.pi))
    checks.fits_memory("The spectrum", 200.0 * last, "Use a shorter ring.")
    lines = np.arange(-last if kind == "optical" else 1, last + 1)
    k = 2 * np.pi * lines / tau
    common = _weights(kind, k)
    width = np.einsum("in,ij,jn->n", common, jitter.diffusion, common)
    blocks = np.array_split(k, 1 + k.size * len(jitter.state.train) ** 2 // 2**16)  # all at once could fill the memory
    apart = _apart(jitter, 0.0)
    power = np.concatenate([_correlation(jitter, kind, apart, block) for block in blocks])
    return Comb(jitter, kind, lines, power.real * _of_one_pulse(jitter, kind, k), width)


def _shape(jitter: Jitter, kind: str) -> np.ndarray:
    E = jitter.pulse.state.E
    return E if kind == "optical" else np.abs(E) ** 2


def _weights(kind: str, k: np.ndarray) -> np.ndarray:
    """How the position and the phase of a pulse enter the phase of each line."""
    return np.array([-k, np.full(k.size, kind == "optical")])


def _of_one_pulse(jitter: Jitter, kind: str, k: np.ndarray) -> np.ndarray:
    """The power that a single pulse puts into each line."""
    dz = jitter.pulse.state.dz
    return np.abs(np.polyval(_shape(jitter, kind)[::-1], np.exp(-1j * k * dz)) * dz / jitter.state.train.tau) ** 2


def _apart(jitter: Jitter, xi: float) -> np.ndarray:
    """The covariance of the (position, phase) of pulse m now, less that of pulse l a time xi ago, as [i, j, m, l]."""
    J, S, shared, diffusion = jitter.parts
    N, decayed = len(J) // 2, expm(J * xi)
    with_common = (decayed - np.eye(2 * N)) @ np.linalg.solve(J, shared)  # of u now, and of c's change
    own = np.einsum("imjm->ijm", S.reshape(2, N, 2, N))
    now = xi * diffusion[..., None] + own + 2 * with_common.reshape(2, N, 2).transpose(0, 2, 1)
    return now[..., None] + own[:, :, None] - 2 * (decayed @ S).reshape(2, N, 2, N).transpose(0, 2, 1, 3)


def _correlation(jitter: Jitter, kind: str, apart: np.ndarray, k: np.ndarray) -> np.ndarray:
    """`<A(xi) conj(A(0))>` at each k, for the sum A of the module's text, from `_apart` at that xi."""
    train, weights = jitter.state.train, _weights(kind, k)
    terms = np.exp(1j * weights.T @ np.array([train.positions, train.phases]))  # [line, pulse]
    variance = np.tensordot(weights[:, None] * weights, apart, ([0, 1], [0, 1]))
    return np.einsum("nm,nml,nl->n", terms, np.exp(-np.abs(variance) / 2), terms.conj())
