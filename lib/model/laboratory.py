"""From the numbers of an experiment to the parameters of the model, and back. Everything is in SI units."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import c, h

from .. import checks
from ..text import optional
from .feedback import Feedback
from .parameters import Laser


@dataclass(frozen=True, kw_only=True)
class Laboratory:
    """A laser as it is measured. Losses and reflectivities are fractions of power, not of the field.

    The HME does not suit every laser: `doubts` says where it may not suit this one.
    """

    absorber_recovery: float  # s; the model's unit of time
    gain_recovery: float  # s
    round_trip: float  # s
    wavelength: float  # m
    bandwidth: float  # m; the full width at half maximum of the power that one round trip transmits
    loss: float  # per round trip, without the saturable part
    modulation_depth: float  # what the absorber takes per round trip from weak light and spares in strong light
    gain_saturation: float  # J; the saturation energy
    absorber_saturation: float  # J
    pump: float  # the unsaturated gain over its value at threshold
    alpha_g: float = 0.0
    alpha_q: float = 0.0
    gdd: float = optional(0.0)  # s^2; the group delay dispersion of one round trip, positive if it is normal
    self_phase_modulation: float = optional(0.0)  # rad per W in the cavity, in one round trip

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
                "little. Take the results as a guide only."
            )
        if laser.Gamma * self.tau < 1:
            found.append(
                f"The gain recovers in {1 / (laser.Gamma * self.tau):.3g} round trips, but the equation lets it follow "
                "the field at once. So it cannot show relaxation oscillations or Q-switching."
            )
        return found

    @property
    def tau(self) -> float:
        """The round trip in the model's unit of time."""
        return self.round_trip / self.absorber_recovery

    def feedback(self, length: float, reflectivity: float, phase: float = 0.0) -> Feedback:
        """The echo of a detour with the optical `length` (there and back, for a mirror).

        `reflectivity` is the fraction of the circulating power that returns, after all couplers.
        The phase turns by 2 pi for each wavelength of the detour, so it is a parameter of its own.
        """
        delay = checks.positive("length", length, or_zero=True) / c
        return Feedback(
            np.sqrt(checks.between("reflectivity", reflectivity, 0, 1)), phase, delay / self.absorber_recovery
        )

    def noise(self, spontaneous_emission: float = 2.0, *, pulse: Any = None) -> float:
        """The strength R of the noise, `n_sp g h nu / E_g`, for the spontaneous emission factor n_sp of the gain.

        g is the gain ahead of the pulse, which is read off the `pulse` of this laser if you give it. Otherwise it is
        g0 below threshold, and g_th above. The true gain stays below that, by a third for a diode with a large loss.
        """
        n_sp = checks.positive("spontaneous_emission", spontaneous_emission, or_zero=True)
        gain = min(self.laser.g0, self.laser.g_th) if pulse is None else float(pulse.g.max())
        return n_sp * gain * h * c / self.wavelength / self.gain_saturation

    def seconds(self, z: ArrayLike) -> np.ndarray:
        """A position, distance or width within the round trip."""
        return np.asarray(z) * self.absorber_recovery

    def metres(self, z: ArrayLike) -> np.ndarray:
        """The optical length of a delay such as tau_f."""
        return c * self.seconds(z)

    def elapsed(self, round_trips: ArrayLike) -> np.ndarray:
        """A slow time, such as a period or the inverse of an eigenvalue, in seconds."""
        return np.asarray(round_trips) * self.round_trip

    def femtoseconds(self, z: ArrayLike) -> np.ndarray:
        """A jitter, or any other short time within the round trip."""
        return 1e15 * self.seconds(z)

    def hertz(self, rate: ArrayLike) -> np.ndarray:
        """A linewidth or another angular frequency that is given per round trip."""
        return np.asarray(rate) / (2 * np.pi * self.round_trip)

    def decibels(self, eta: ArrayLike) -> np.ndarray:
        """The reflectivity that goes with the strength eta of an echo."""
        with np.errstate(divide="ignore"):
            return 20 * np.log10(eta)

    def joules(self, energy: ArrayLike) -> np.ndarray:
        """An energy inside the cavity."""
        return np.asarray(energy) * self.gain_saturation

    def watts(self, intensity: ArrayLike) -> np.ndarray:
        """The power inside the cavity for a value of |E|^2."""
        return self.joules(intensity) / self.absorber_recovery
