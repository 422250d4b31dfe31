"""The laser, and a train of pulses. Times are in absorber recovery times."""

from collections import namedtuple
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..checks import finite, fits_memory, positive
from ..text import in_use, optional
from . import equation


@dataclass(frozen=True, repr=False)
class Laser:
    """Parameters of the Haus master equation (HME), Eqs. (1)-(3). The defaults are the paper's.

    `lib.model.equation` has the equation. In it, z is the time within a round trip, and xi counts round trips.
    The unit of z is the absorber's recovery time T_q. The unit of the power |E|^2 is E_g / T_q, where E_g is the
    saturation energy of the gain. `Laboratory(...).laser` computes all parameters from measured values.

    Attributes:
        gamma: The bandwidth of the gain, in 1 / T_q. It is pi dnu T_q / sqrt(ln 2), if one round trip transmits a
            power spectrum whose full width at half maximum is dnu, in Hz. Default 5.
        k: The loss of the field per round trip. It is -ln(1 - loss) / 2, if a round trip loses the fraction `loss`
            of the power, without the saturable part. Default 0.1056, a loss of 19%.
        alpha_g: The linewidth enhancement factor of the gain, a pure number, as it is measured. Default 1.5.
        alpha_q: The linewidth enhancement factor of the absorber, a pure number, as it is measured. Default 0.5.
        pump: The unsaturated gain over its value at threshold, g0 / g_th. In a diode that is about
            (J - J_tr) / (J_th - J_tr), for the current J and its values at transparency and at threshold. Default 0.99.
        Gamma: The recovery rate of the gain, in 1 / T_q. It is T_q over the gain's recovery time. Default 0.08.
        q0: The unsaturated absorption of power per round trip. It is -ln(1 - depth), for an absorber with the
            modulation depth `depth`. Default 0.268, a depth of 24%.
        s: The saturation energy of the gain over that of the absorber. Default 10.
        beta: The dispersion, which adds the term i beta d2E/dz2, in T_q^2 per round trip. It is -GDD / (2 T_q^2) for
            the group delay dispersion of one round trip, so normal dispersion is negative. Default 0, as in the paper.
        kerr: The self-phase modulation, which adds the term i kerr |E|^2 E, in radians per round trip and unit of
            power. It is the measured phase per watt and round trip, times E_g / T_q. Default 0, as in the paper.
    """

    gamma: float = 5.0
    k: float = 0.1056
    alpha_g: float = 1.5
    alpha_q: float = 0.5
    pump: float = 0.99
    Gamma: float = 0.08
    q0: float = 0.268
    s: float = 10.0
    beta: float = optional(0.0)
    kerr: float = optional(0.0)

    def __post_init__(self) -> None:
        for each in fields(self):
            check = finite if each.name.startswith("alpha") or each.default == 0 else positive
            object.__setattr__(self, each.name, check(each.name, getattr(self, each.name)))

    def __repr__(self) -> str:
        return f"Laser({', '.join(f'{name}={value!r}' for name, value in in_use(self).items())})"

    @property
    def g_th(self) -> float:
        """The gain per round trip at which the dark laser starts to lase, q0 + 2 k."""
        return self.q0 + 2 * self.k

    @property
    def g0(self) -> float:
        """The unsaturated gain per round trip."""
        return self.pump * self.g_th

    @property
    def damping(self) -> float:
        """Decay of a weak background field per round trip. It is negative above threshold."""
        return (self.g_th - self.g0) / 2

    @property
    def couplings(self) -> tuple[complex, complex]:
        """The factors of g and of q in Eq. (1)."""
        return equation.net_gain_slopes(self, 0.0, self.g0, self.q0)[1:]

    def net_gain(self, g: ArrayLike, q: ArrayLike) -> np.ndarray:
        """The factor of a weak field E in Eq. (1): its real part amplifies, its imaginary part turns the phase.

        Args:
            g: The gain per round trip, a number or an array.
            q: The saturable absorption per round trip, which broadcasts against `g`.
        """
        return equation.net_gain(self, 0.0, np.asarray(g), np.asarray(q))


LaserTuple = namedtuple("LaserTuple", [*(each.name for each in fields(Laser)), "g0"])  # type: ignore[misc]


def as_tuple(laser: Laser) -> Any:
    """The laser in a form that compiled code accepts."""
    return LaserTuple(**vars(laser), g0=laser.g0)  # type: ignore[call-arg]


@dataclass(frozen=True, init=False, eq=False)
class Train:
    """The places and phases of the pulses in a ring: the start of a run, or a guess for a steady state.

    Attributes:
        positions: The time of each pulse within the round trip, in absorber recovery times. It counts modulo `tau`,
            and a larger one is later.
        phases: The optical phase of each pulse, in radians. None makes them all 0.
        tau: The length of the ring, which is the round trip in absorber recovery times.
    """

    positions: np.ndarray
    phases: np.ndarray
    tau: float

    def __init__(self, positions: ArrayLike, phases: ArrayLike | None = None, tau: float = 200.0) -> None:
        z = _numbers("positions", positions)
        phi = _numbers("phases", np.zeros(z.size) if phases is None else phases)
        if phi.size != z.size:
            raise ValueError(f"There are {z.size} positions but {phi.size} phases. Give one phase a pulse.")
        for name, value in ("positions", z), ("phases", phi), ("tau", positive("tau", tau)):
            object.__setattr__(self, name, value)
        if self.gaps.min() == 0:
            raise ValueError(f"Two of the positions {z} coincide in a ring of length tau = {tau:g}.")

    @classmethod
    def equidistant(cls, pulses: int, tau: float, phase_step: float = 0.0) -> "Train":
        """Return evenly spaced pulses, the first of them half a spacing from z = 0.

        Args:
            pulses: How many there are.
            tau: The round trip, in absorber recovery times.
            phase_step: By how much the phase of each pulse exceeds that of the one before, in radians.
        """
        fits_memory(f"A train of {pulses} pulses", 150.0 * pulses, "Use fewer pulses.")
        index = np.arange(pulses)
        return cls((index + 0.5) * tau / max(pulses, 1), index * phase_step, tau)

    @property
    def gaps(self) -> np.ndarray:
        """The distances between neighbours in absorber recovery times, in the order of the ring."""
        z = np.sort(self.positions % self.tau)
        return np.diff(z, append=z[0] + self.tau)

    def __len__(self) -> int:
        return self.positions.size

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Train) and all(np.array_equal(v, vars(other)[k]) for k, v in vars(self).items())

    def __hash__(self) -> int:
        return hash((*self.positions, *self.phases, self.tau))

    def __repr__(self) -> str:
        with np.printoptions(precision=4, threshold=8, suppress=True):
            return f"Train(positions={self.positions}, phases={self.phases}, tau={self.tau:g})"


def _numbers(name: str, values: ArrayLike) -> np.ndarray:
    """A read-only copy of a list of finite numbers."""
    items = np.asarray(values, dtype=object)
    if items.ndim != 1 or items.size == 0:
        raise ValueError(f"{name} must be a list with one number for each pulse, not {values!r}.")
    array = np.array([finite(f"Each of the {name}", item) for item in items])
    array.flags.writeable = False
    return array
