"""From the numbers of an experiment to the parameters of the model, and back. Everything is in SI units."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import c, h

from .. import checks
from ..text import Shown, Table, optional
from .feedback import Feedback
from .parameters import Laser


@dataclass(frozen=True)
class Readings(Shown):
    """What spectrum analysers show of a locked pulse, in Hz. A linewidth is a full width at half maximum.

    Attributes:
        repetition_rate: The rate with the feedback.
        pulling: What the feedback adds to that rate.
        carrier_shift: What it adds to the frequency of the optical line in the middle of the spectrum.
        radio_linewidth: The width of the line at the repetition rate.
        optical_linewidth: The width of that optical line.
    """

    repetition_rate: float
    pulling: float
    carrier_shift: float
    radio_linewidth: float
    optical_linewidth: float

    def _table(self) -> Table:
        return Table(("reading", "Hz"), [(name.replace("_", " "), value) for name, value in vars(self).items()])


@dataclass(frozen=True, kw_only=True)
class Laboratory:
    """A laser as it is measured, in SI units. Losses and reflectivities are fractions of power, not of the field.

    Its methods convert the results of the models. The HME does not suit every laser: `doubts` says where it may not.

    Attributes:
        absorber_recovery: The recovery time of the absorber, in s. It is the models' unit of time.
        gain_recovery: The recovery time of the gain, in s.
        round_trip: The round trip of the cavity, in s.
        wavelength: The wavelength, in m.
        bandwidth: The full width at half maximum of the power that one round trip transmits, in m.
        loss: The share of the power that one round trip loses, without the saturable part.
        modulation_depth: The share that the absorber takes in a round trip from weak light, and spares in strong light.
        gain_saturation: The saturation energy of the gain, in J.
        absorber_saturation: The saturation energy of the absorber, in J.
        pump: The unsaturated gain over its value at threshold.
        alpha_g: The linewidth enhancement factor of the gain.
        alpha_q: The linewidth enhancement factor of the absorber.
        gdd: The group delay dispersion of one round trip, in s^2. It is positive if it is normal.
        self_phase_modulation: The phase of one round trip for each watt in the cavity, in rad/W.
    """

    absorber_recovery: float
    gain_recovery: float
    round_trip: float
    wavelength: float
    bandwidth: float
    loss: float
    modulation_depth: float
    gain_saturation: float
    absorber_saturation: float
    pump: float
    alpha_g: float = 0.0
    alpha_q: float = 0.0
    gdd: float = optional(0.0)
    self_phase_modulation: float = optional(0.0)

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            check = checks.finite if name in ("alpha_g", "alpha_q", "gdd", "self_phase_modulation") else checks.positive
            object.__setattr__(self, name, check(name, value))
        for name in "loss", "modulation_depth":
            if (value := getattr(self, name)) >= 1:
                raise ValueError(f"{name} is a fraction below 1, not {value:g}. For {value:g}%, write {value / 100:g}.")
        if self.bandwidth >= self.wavelength:
            raise ValueError("bandwidth must be far below wavelength. Check that both are in SI units.")
        if self.absorber_recovery > 1e3 * self.round_trip:  # a few round trips are usual in a short diode
            raise ValueError("absorber_recovery is over 1000 times round_trip. Check that both are in SI units.")
        if abs(self.gdd) >= self.round_trip**2:
            raise ValueError(f"gdd is in s^2. For {self.gdd:g} fs^2, write {self.gdd * 1e-30:g}.")

    @property
    def laser(self) -> Laser:
        """The parameters of the HME. Its filter transmits the power `exp(-(omega / gamma)^2)`."""
        hertz = c * self.bandwidth / self.wavelength**2
        return Laser(
            gamma=np.pi * hertz * self.absorber_recovery / np.sqrt(np.log(2)),
            k=-np.log1p(-self.loss) / 2,
            alpha_g=self.alpha_g,
            alpha_q=self.alpha_q,
            pump=self.pump,
            Gamma=self.absorber_recovery / self.gain_recovery,
            q0=-np.log1p(-self.modulation_depth),
            s=self.gain_saturation / self.absorber_saturation,
            beta=0 - self.gdd / (2 * self.absorber_recovery**2),  # (1 - i alpha) implies a carrier exp(-i omega t)
            kerr=self.self_phase_modulation * self.gain_saturation / self.absorber_recovery,
        )

    @property
    def doubts(self) -> list[str]:
        """Sentences on why the Haus equation may describe this laser poorly. There are none for a safe case."""
        laser, found = self.laser, []
        if laser.g_th > 0.7:
            found.append(
                f"One round trip takes {-np.expm1(-laser.g_th):.1%} of weak light, and the Haus equation assumes "
                "little. It misjudges about one such laser in five: check with find_delay_pulse."
            )
        if laser.Gamma * self.tau < 1:
            found.append(
                f"The gain recovers in {1 / (laser.Gamma * self.tau):.3g} round trips, but the equation lets it follow "
                "the field at once. So it cannot show relaxation oscillations or Q-switching, and misjudges about "
                "one such laser in ten: check with find_delay_pulse."
            )
        return found

    @property
    def tau(self) -> float:
        """The round trip in the model's unit of time."""
        return self.round_trip / self.absorber_recovery

    def feedback(self, length: float, reflectivity: float, phase: float = 0.0) -> Feedback:
        """The echo of a detour of exactly this length. For a long fibre, `resonance` is easier.

        Args:
            length: The optical length of the detour in m: there and back, for a mirror.
            reflectivity: The fraction of the circulating power that returns, after all couplers.
            phase: Omega, in radians. It turns by 2 pi for each wavelength of path, so it is a parameter of its own.
        """
        delay = checks.positive("length", length, or_zero=True) / c
        if checks.finite("reflectivity", reflectivity) < 0:
            level = f"For {reflectivity:g} dB, give {10 ** (reflectivity / 10):.3g}."
            raise ValueError(f"reflectivity must lie between 0 and 1: it is a share of the power. {level}")
        return Feedback(
            np.sqrt(checks.between("reflectivity", reflectivity, 0, 1)), phase, delay / self.absorber_recovery
        )

    def resonance(
        self, pulse: Any, length: float, decibels: float, *, offset: float = 0.0, phase: float = 0.0, index: float = 1.0
    ) -> Feedback:
        """The echo of a detour of about this length that lands on a later pulse, as one tunes it in an experiment.

        `lab.resonance(pulse, 20, -40, offset=1e-4)` is the resonance nearest to 20 m, plus 0.1 mm.

        Args:
            pulse: This laser's pulse, of either model. Its period tells where the resonances are.
            length: The length of the detour in m: there and back, for a mirror.
            decibels: The share of the circulating power that returns, in dB. It is negative.
            offset: An optical path that is added to the resonance, in m.
            phase: The phase of the echo against the pulse that it meets, in radians.
            index: The group index by which `length` is multiplied. That of a silica fibre is 1.468.
        """
        reflectivity = 10 ** (checks.between("decibels", decibels, -400, 0) / 10)
        spacing = float(self.metres(self._own(pulse).period))
        n = round(checks.positive("length", length) * checks.positive("index", index) / spacing)
        Omega = (checks.finite("phase", phase) + n * pulse.turn) % (2 * np.pi)
        return self.feedback(n * spacing + checks.finite("offset", offset), reflectivity, Omega)

    def noise(self, spontaneous_emission: float = 2.0, *, pulse: Any = None) -> float:
        """The strength R of the noise, `n_sp g h nu / E_g`, where g is the gain ahead of the pulse.

        Args:
            spontaneous_emission: The factor n_sp of the gain.
            pulse: This laser's pulse, from which g is read. For one of the delay model, g is `(exp(G) - 1) exp(-2k)`.
                With None, g is g0 below threshold and g_th above, which is up to half as much again as the HME's.
        """
        n_sp = checks.positive("spontaneous_emission", spontaneous_emission, or_zero=True)
        gain = min(self.laser.g0, self.laser.g_th) if pulse is None else pulse.emission
        return n_sp * gain * h * c / self.wavelength / self.gain_saturation

    def readings(self, timing: Any) -> Readings:
        """The pulling and the linewidths of a locked pulse.

        Args:
            timing: The result of `pulse_timing` for this laser.
        """
        period, shifts = self._period(timing), np.array([timing.period_shift, timing.turn_shift])
        rate, weights = float(1 / self.seconds(period + timing.period_shift)), timing.carrier_weights
        return Readings(
            repetition_rate=rate,
            pulling=0 - rate * timing.period_shift / period,
            carrier_shift=0 - rate * float(weights @ shifts) / (2 * np.pi),  # the carrier is exp(-i omega t)
            radio_linewidth=2 * np.pi * rate * float(timing.diffusion[0, 0]) / period**2,
            optical_linewidth=rate * float(weights @ timing.diffusion @ weights) / (2 * np.pi),
        )

    def phase_noise(
        self, source: Any, offsets: ArrayLike, line: int | None = None, resolution: float = 0.0
    ) -> np.ndarray:
        """The single-sideband noise beside a line, in dBc/Hz.

        Args:
            source: A `Timing`, or the `Comb` of a train.
            offsets: The distances from the line, in Hz.
            line: Its number. None is the repetition rate of a `Timing`, and the strongest line of a `Comb`.
            resolution: The analyser's bandwidth, as a share of each offset. With 0.02, say, no side mode is missed.
        """
        seconds = self.seconds(self._period(source))
        density = source.sidebands(2 * np.pi * seconds * np.asarray(offsets, float), line, resolution)
        with np.errstate(divide="ignore"):
            return 10 * np.log10(seconds * density)

    def rms_jitter(self, timing: Any, low: float, high: float) -> float:
        """The rms timing jitter between two offsets, in fs.

        Args:
            timing: The result of `pulse_timing` for this laser.
            low: The lower offset, in Hz.
            high: The upper offset, in Hz.
        """
        radians = 2 * np.pi * float(self.seconds(self._period(timing)))
        return float(self.femtoseconds(timing.jitter(radians * low, radians * high)))

    def _own(self, pulse: Any) -> Any:
        """The pulse, if it has this laser's round trip."""
        if not hasattr(pulse, "period"):
            raise TypeError(f"pulse must be a Pulse or a DelayPulse, not a {type(pulse).__name__}.")
        if not np.isclose(tau := pulse.tau * getattr(pulse, "pulses", 1), self.tau):
            raise ValueError(f"This pulse has the round trip {tau:g}, not {self.tau:g}. Find it with tau=lab.tau.")
        return pulse

    def _period(self, source: Any) -> float:
        """The time that a `Timing` or a `Comb` counts as one round trip."""
        if not hasattr(source, "sidebands"):
            raise TypeError(f"This needs the result of pulse_timing, not a {type(source).__name__}.")
        return self._own(source.pulse).period if hasattr(source, "pulse") else self.tau

    def seconds(self, z: ArrayLike) -> np.ndarray:
        """A time within the round trip, in s.

        Args:
            z: A position, distance or width, in absorber recovery times.
        """
        return np.asarray(z) * self.absorber_recovery

    def metres(self, z: ArrayLike) -> np.ndarray:
        """An optical length, in m.

        Args:
            z: A delay such as tau_f, in absorber recovery times.
        """
        return c * self.seconds(z)

    def elapsed(self, round_trips: ArrayLike) -> np.ndarray:
        """A slow time, in s.

        Args:
            round_trips: A period, say, or the inverse of an eigenvalue.
        """
        return np.asarray(round_trips) * self.round_trip

    def femtoseconds(self, z: ArrayLike) -> np.ndarray:
        """A short time, in fs.

        Args:
            z: A jitter, say, in absorber recovery times.
        """
        return 1e15 * self.seconds(z)

    def hertz(self, rate: ArrayLike) -> np.ndarray:
        """A frequency, in Hz.

        Args:
            rate: A linewidth or another angular frequency, in radians per round trip.
        """
        return np.asarray(rate) / (2 * np.pi * self.round_trip)

    def decibels(self, eta: ArrayLike) -> np.ndarray:
        """A reflectivity, in dB.

        Args:
            eta: The share of the field that returns.
        """
        with np.errstate(divide="ignore"):
            return 20 * np.log10(eta)

    def joules(self, energy: ArrayLike) -> np.ndarray:
        """An energy inside the cavity, in J.

        Args:
            energy: The integral of |E|^2.
        """
        return np.asarray(energy) * self.gain_saturation

    def watts(self, intensity: ArrayLike) -> np.ndarray:
        """A power inside the cavity, in W.

        Args:
            intensity: A value of |E|^2.
        """
        return self.joules(intensity) / self.absorber_recovery
