"""How the echoes of long detours pull a pulse, and how they narrow its lines."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.fft import fft

from .. import checks
from ..delay.steady import DelayPulse
from ..errors import ConvergenceError, ValidityWarning, warn
from ..fourier import wavenumbers
from ..model.feedback import NO_FEEDBACK, Feedbacks, kept, total_eta
from ..pulse import Pulse, diffusion_matrix
from ..pulse.modes import sensitivity
from ..text import Drawn, Rows, Shown
from .locking import Echoes
from .response import integral, is_stable, timing_spectrum

_LINEAR = 0.5  # how far noise may move the pulse against its echo, in widths and in radians
_UPSETTING = 1e-3  # R D_pp in rad^2 per round trip, from which noise also shakes the energy of a pulse by over 1%
_STRONG = 0.3  # the largest eta, over the slowest damping of the pulse. There the pulling is off by 1% to 15%.


@dataclass(frozen=True, eq=False, repr=False)
class Timing(Shown, Drawn):
    """A pulse that is locked to its own echoes. `Laboratory.readings` turns it into what an analyser shows.

    Attributes:
        pulse: The pulse without feedback, of either model.
        feedback: The reflections.
        noise: The strength R of the noise.
        period_shift: What the echoes add to the pulse's `period`, in absorber recovery times.
        turn_shift: What they add to its `turn`, in radians.
        stable: Whether a disturbance of the position and the phase decays.
        fold: None if this state is reached by turning the feedback up from zero. Otherwise, the share of the full
            eta at which that state ends in a fold. This one is then the stable state nearest to that end.
    """

    pulse: Pulse | DelayPulse
    feedback: Feedbacks
    noise: float
    period_shift: float
    turn_shift: float
    stable: bool
    fold: float | None = None

    COLUMNS = "period_shift", "turn_shift", "stable"

    @cached_property
    def _memory(self) -> tuple[np.ndarray, np.ndarray]:
        """The matrix A and the age n of each echo."""
        return Echoes(self.pulse, self.feedback).linearised(np.array([self.period_shift, self.turn_shift]))[1:]

    @cached_property
    def _kicks(self) -> np.ndarray:
        if not self.stable:
            raise ValueError("An unstable state has no steady noise. Take one of its others, or use simulate_delay.")
        return self.noise * diffusion_matrix(self.pulse)

    @cached_property
    def others(self) -> "list[Timing]":
        """The other stable states that are found nearby, the nearest first. A laser can hop to them."""
        echoes, rates = Echoes(self.pulse, self.feedback), np.array([self.period_shift, self.turn_shift])
        states = (state for state in echoes.nearby(rates) if echoes.distance(state, rates) > 1e-4)
        stable = (state.tolist() for state in states if is_stable(*echoes.linearised(state)[1:]))
        return Rows(replace(self, period_shift=a, turn_shift=b, stable=True, fold=None) for a, b in stable)

    @property
    def diffusion(self) -> np.ndarray:
        """What the covariance of (arrival time, phase) gains per round trip, over times longer than every delay."""
        A, n = self._memory
        H = np.linalg.inv(np.eye(2) + (A.T @ n).T)
        return H @ self._kicks @ H.T

    @property
    def carrier_weights(self) -> np.ndarray:
        """How the arrival time and the phase of the pulse enter the phase of the line in the middle of its spectrum."""
        step, _, field, _ = sensitivity(self.pulse)
        return np.array([-np.average(wavenumbers(field.size, field.size * step), weights=np.abs(fft(field)) ** 2), 1])

    @property
    def highest_frequency(self) -> float:
        """The w above which the pulse's own modes add to `spectrum`: half the rate of the slowest."""
        return float(np.abs(self.pulse.eigenvalues).min() / 2)

    @property
    def doubts(self) -> list[str]:
        """Sentences on why this result may not hold, as `pulse_timing` warns. There are none for a safe case."""
        (A, n), eta, found = self._memory, total_eta(self.feedback), []
        if self.fold is not None:
            found.append(
                f"The state that grows from zero feedback ends in a fold at {self.fold:.3g} times these eta, where the "
                "laser jumps. This is the nearest stable state, but it may choose one of `Timing.others`."
            )
        if not self.stable:
            found.append("This locked state is unstable. Change the echoes' phases, or see `Timing.others`.")
        if eta > (strongest := _STRONG * -self.pulse.eigenvalues[0].real):
            found.append(
                f"The echoes add up to eta = {eta:.2g}, or {20 * np.log10(eta):.0f} dB. Above "
                f"{20 * np.log10(strongest):.0f} dB they deform this pulse, and errors grow past "
                "several percent. Runs of the delay model on short detours measure them."
            )
        kicks = self.noise * np.diag(diffusion_matrix(self.pulse))
        if kicks[1] > _UPSETTING:
            found.append("The background amplifies this noise until it upsets the pulse. Check with simulate_delay.")
        grip = np.abs(np.diagonal(A, axis1=1, axis2=2)) * n[:, None]  # [echo, (z, phi)]
        slips = kicks * n[:, None] / (1 + grip.sum(axis=0))
        if (slips[grip.max(axis=1) > 0.1] > (_LINEAR * np.array([self.pulse.fwhm, 1])) ** 2).any():
            found.append(
                "Noise moves the pulse too far against its echo for a linear theory, and makes it hop between locked "
                "states. Use a stronger echo or a shorter detour."
            )
        return found

    def spectrum(self, w: ArrayLike, resolution: float = 0.0) -> np.ndarray:
        """Return the two-sided spectrum S of the arrival time. Its integral over `w / (2 pi)` is a variance.

        Args:
            w: Angular frequencies in radians per round trip, and not 0. The side modes lie near `2 pi m / n`.
            resolution: The width of a band, as a share of w, over which to average as an analyser does. Side modes
                can be so sharp that single frequencies miss them.
        """
        w, half = np.asarray(w, float), checks.between("resolution", resolution, 0, 1) / 2
        self._check(w)
        if not half:
            return timing_spectrum(*self._memory, self._kicks, w.ravel()).reshape(w.shape)[()]
        means = [self._integral((1 - half) * each, (1 + half) * each) / (2 * half * each) for each in np.abs(w).flat]
        return np.reshape(means, w.shape)[()]

    def sidebands(self, w: ArrayLike, line: int | None = None, resolution: float = 0.0) -> np.ndarray:
        """Return the phase noise of a radio line: its density over `w / (2 pi)`, relative to the power of the line.

        Args:
            w: Offsets from the line, in radians per round trip. They should be well above its width.
            line: The harmonic of the repetition rate. None is the first.
            resolution: As in `spectrum`.
        """
        harmonic = 1 if line is None else checks.count("line", line, 1)
        return (2 * np.pi * harmonic / self.pulse.period) ** 2 * self.spectrum(w, resolution)

    def jitter(self, low: float, high: float) -> float:
        """Return the rms jitter of the arrival time within a band, side modes and all.

        Args:
            low: The lower end of the band, in radians per round trip.
            high: Its upper end.
        """
        if not checks.positive("low", low) < checks.positive("high", high):
            raise ValueError("The lower end of a band must lie below its upper end.")
        self._check(np.array(high))
        return float(np.sqrt(self._integral(low, high) / np.pi))

    def _integral(self, low: float, high: float) -> float:
        A, n = self._memory
        return integral(partial(timing_spectrum, A, n, self._kicks), low, high, 2 * np.pi / n.max(initial=1))

    def _check(self, w: np.ndarray) -> None:
        if not (np.isfinite(w) & (w != 0)).all():
            raise ValueError("A frequency must be finite, and not 0: there the spectrum of a diffusion is infinite.")
        if np.abs(w).max(initial=0) > self.highest_frequency:
            text = f"Above w = {self.highest_frequency:.2g}, or {self.highest_frequency / (2 * np.pi):.2g} times the"
            warn(f"{text} repetition rate, the pulse's own modes change this spectrum.", ValidityWarning, 3)

    def __repr__(self) -> str:
        fold = "" if self.fold is None else f", fold={self.fold:.3g}"
        shifts = f"period_shift={self.period_shift:z.4g}, turn_shift={self.turn_shift:z.4g}"
        return f"Timing({shifts}, stable={self.stable}{fold})"


def pulse_timing(pulse: Pulse | DelayPulse, feedback: Feedbacks = NO_FEEDBACK, noise: float = 0.0) -> Timing:
    """Return the locked state that a pulse reaches when its echoes are turned up from zero, with its noise.

    The theory is of first order in eta and exact in the delay, and a long delay costs no more than a short one.
    It warns of each of the result's `doubts`. `lib.timing.locking` has the equation.

    Args:
        pulse: The only pulse in a round trip, from `find_delay_pulse(laser, tau)` or `find_pulse(laser, tau)`.
        feedback: One reflection or a list. Each `tau_f` is the whole delay, however many round trips that is.
        noise: The strength R of the noise, which only the diffusion and the spectrum need.
    """
    sensitivity(pulse)  # which checks its type
    if getattr(pulse, "pulses", 1) > 1 or pulse.eigenvalues[0].real >= 0:
        raise ValueError("pulse_timing needs one stable pulse in a round trip. For several, use simulate_delay.")
    noise, echoes = checks.positive("noise", noise, or_zero=True), Echoes(pulse, feedback)
    rates, share = echoes.turned_up()
    states = [rates] if share == 1 else echoes.nearby(rates)
    stable = next((state for state in states if is_stable(*echoes.linearised(state)[1:])), None)
    if stable is None and share < 1:
        raise ConvergenceError(
            f"The locked state ends in a fold at {share:.3g} times these eta, and no stable one was found near it. "
            "The timing may oscillate: use simulate_delay, or change the echoes' phases or lengths."
        )
    a, b = (rates if stable is None else stable).tolist()
    timing = Timing(pulse, kept(feedback), noise, a, b, stable is not None, None if share == 1 else share)
    for doubt in timing.doubts:
        warn(doubt, ValidityWarning, 2)
    return timing
