"""The forces between two pulses, from overlap integrals with the adjoint modes (Appendix A)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from inspect import cleandoc

import numpy as np
from numpy.typing import ArrayLike
from scipy.fft import fft, ifft

from .. import checks
from ..errors import ValidityWarning, warn
from ..fourier import resampled
from ..model.equation import Carrier, carrier_laws, local_jacobian
from ..model.steady import pack, unpack
from ..pulse import Mode, Pulse
from ..pulse.modes import adjoint_modes, room_for_modes
from ..pulse.state import State
from ..text import Drawn, Shown
from .second_order import second_order
from .tables import CARRIERS, DEGREE, FEEDBACK, IN_WAKE, OWN_WAKE, TAILS, Table, on_ring_each, tabulate

_REFINEMENT = 2  # table points for each point of the pulse's grid


def _reader(force: int, mode: int, part: Callable, doc: str) -> Callable[..., np.ndarray]:
    def read(self: "Forces", x: ArrayLike, tau: float | None = None) -> np.ndarray:
        """Drifts are in absorber recovery times per round trip, and rates of phase in radians per round trip.

        Args:
            x: The offsets, in absorber recovery times.
            tau: The length of the ring, in absorber recovery times. None means that of the pulse.
        """
        return part(self.kernel(force, x, tau)[mode])

    read.__doc__ = f"{doc}.\n\n{cleandoc(read.__doc__ or '')}"
    return read


@dataclass(frozen=True, eq=False, repr=False)
class Forces(Shown, Drawn):
    """How pulse k moves (t) and turns (p) pulse m, with `Delta = z_k - z_m` and `theta = phi_k - phi_m`:

        B(Delta) + eta L(x) sin(Omega + theta + u(x)) + A(Delta) sin(theta + r(Delta)),   x = tau_f + Delta

    B acts through the carriers, L through the satellite, and A through the tails of the field. The EOM
    include A only if `tails` is set. All functions take arrays, and are periodic round the ring.
    Far behind a pulse, `B = C exp(Gamma Delta)`. Forces of `order` 2 add

        eta^2 M(x) + eta b Im[N(x) exp(i (Omega + theta))],

    where b is the sum of exp(Gamma Delta) over the pulses ahead of pulse m.

    Attributes:
        pulse: The pulse whose copies interact.
        C_t: The C of the drift B_t, in absorber recovery times per round trip.
        C_p: The C of the rate of phase B_p, in radians per round trip.
        tails: Whether the EOM include the tail force A.
        x: The offsets at which the forces are tabulated, in absorber recovery times.
        values: The complex form of each force on an endless line, as `[force, offset, (t, p)]`. `lib.eom.tables` lists
            the forces.
    """

    pulse: Pulse
    C_t: float
    C_p: float
    tails: bool
    x: np.ndarray
    values: np.ndarray

    COLUMNS = "C_t", "C_p", "order", "tails"

    AXES = {"x": ["x"], "values": ["force", "x", "mode"]}

    B_t = _reader(CARRIERS, 0, np.real, "The drift caused through the carriers")
    B_p = _reader(CARRIERS, 1, np.real, "The rate of phase caused through the carriers")
    L_t = _reader(FEEDBACK, 0, np.abs, "The amplitude of the drift caused by a satellite")
    L_p = _reader(FEEDBACK, 1, np.abs, "The amplitude of the rate of phase caused by a satellite")
    u_t = _reader(FEEDBACK, 0, np.angle, "The phase that goes with L_t, within +-pi")
    u_p = _reader(FEEDBACK, 1, np.angle, "The phase that goes with L_p, within +-pi")
    A_t = _reader(TAILS, 0, np.abs, "The amplitude of the drift caused by a tail")
    A_p = _reader(TAILS, 1, np.abs, "The amplitude of the rate of phase caused by a tail")
    r_t = _reader(TAILS, 0, np.angle, "The phase that goes with A_t, within +-pi")
    r_p = _reader(TAILS, 1, np.angle, "The phase that goes with A_p, within +-pi")
    M_t = _reader(OWN_WAKE, 0, np.real, "The drift caused by the satellite's own wake")
    M_p = _reader(OWN_WAKE, 1, np.real, "The rate of phase caused by the satellite's own wake")
    N_t = _reader(IN_WAKE, 0, np.copy, "The complex drift caused by a satellite in the wake of a pulse")
    N_p = _reader(IN_WAKE, 1, np.copy, "The complex rate of phase caused by a satellite in the wake of a pulse")

    @cached_property
    def table(self) -> Table:
        """The forces as piecewise polynomials, which compiled code reads."""
        return tabulate(self.x, self.values, self.C_t, self.C_p, self.pulse.laser.Gamma)

    def __getstate__(self) -> dict:
        """A worker rebuilds the table, which is eight times the size of the rest."""
        return {name: value for name, value in vars(self).items() if name != "table"}

    @property
    def order(self) -> int:
        """1 for the paper's forces, and 2 if they include M and N."""
        return 1 + (len(self.values) > OWN_WAKE)

    @property
    def contact(self) -> float:
        """The distance, three widths, below which two pulses overlap and the EOM mean nothing."""
        return 3 * self.pulse.fwhm

    @property
    def reach(self) -> tuple[float, float]:
        """The offsets x between which L exceeds a thousandth of its peak: where a satellite matters."""
        size = np.abs(self.values[FEEDBACK]).max(axis=1)
        first, last = self.x[size > 1e-3 * size.max()][[0, -1]]
        return float(first), float(last)

    def kernel(self, force: int, x: ArrayLike, tau: float | None = None, order: int = 0) -> np.ndarray:
        """Return a derivative of the complex form of a force (see `lib.eom.tables`), as [(t, p), *x.shape].

        Args:
            force: The number of the force: CARRIERS, FEEDBACK, TAILS, OWN_WAKE or IN_WAKE of `lib.eom.tables`.
            x: The offsets, in absorber recovery times.
            tau: The length of the ring, in absorber recovery times. None means that of the pulse.
            order: How many times to differentiate by x, from 0 to 6.
        """
        if not 0 <= force < len(self.values):
            raise ValueError(
                "These forces are of first order, and have no M and N. Use compute_forces(pulse, order=2)."
            )
        x = np.asarray(x, float)
        if not np.isfinite(x).all():
            raise ValueError("The offsets at which a force is read must be finite.")
        ring = self.pulse.tau if tau is None else self.check_ring(tau)
        order = int(checks.between("order", order, 0, DEGREE - 1))
        return on_ring_each(self.table, force, x.flatten(), ring, order).reshape(2, *x.shape)

    def closed_form(self, Delta: ArrayLike, tau: float | None = None) -> np.ndarray:
        """Return (B_t, B_p) from Eq. (11): `C exp(Gamma Delta)` for -tau <= Delta < 0, continued periodically.

        Args:
            Delta: The offsets z_k - z_m of the pulse that acts, in absorber recovery times.
            tau: The length of the ring, in absorber recovery times. None means that of the pulse.
        """
        ring = self.pulse.tau if tau is None else self.check_ring(tau)
        decay = np.exp(self.pulse.laser.Gamma * (np.asarray(Delta, float) % ring - ring))
        return np.array([self.C_t * decay, self.C_p * decay])

    def check_ring(self, tau: float) -> float:
        """Return tau as a float, if a pulse fits into a ring of that length.

        Args:
            tau: The length of the ring, in absorber recovery times.
        """
        if checks.positive("tau", tau) <= self.contact:
            raise ValueError(f"tau = {tau:g} cannot hold a pulse of width {self.pulse.fwhm:.3g}. Use a longer ring.")
        return float(tau)

    def __repr__(self) -> str:
        order = ", order=2" * (self.order == 2)
        return f"Forces(C_t={self.C_t:.6g}, C_p={self.C_p:.6g}, tails={self.tails}{order}, laser={self.pulse.laser})"


def compute_forces(pulse: Pulse, *, tails: bool = False, order: int = 1) -> Forces:
    """Return the forces between copies of `pulse`. They serve for any number of pulses, ring and feedback.

    Each force is the overlap of an adjoint mode w with what a neighbour adds to the HME. For L that is
    the neighbour's satellite. For B and A it is `(J_s - J_off) psi_k`: the neighbour solves the linear
    equation of the off state, so only the part of the Jacobian that this pulse adds can act on it.
    (With the whole of J_s, as in Eq. (9), the overlap vanishes.)

    Args:
        pulse: The single pulse, from `find_pulse`.
        tails: Whether the EOM include the tail force A. The paper's Eqs. (7) and (8) leave it out.
        order: 1 gives the paper's forces. 2 adds M and N, which remove most of the error that a satellite causes at
            first order.
    """
    if checks.count("order", order, 1) > 2:
        raise ValueError(f"order must be 1, as in the paper, or 2. There is no order {order:g}.")
    state = room_for_modes(checks.instance("pulse", pulse, Pulse))
    laser, n, window = pulse.laser, len(state.psi) * _REFINEMENT, state.window
    if (left := np.exp(-laser.Gamma * pulse.tau)) > 1e-3:
        advice = (
            "Call find_pulse without tau." if laser.damping > 0 else "Above threshold there is none: use simulate_hme."
        )
        warn(
            f"In its ring of length {pulse.tau:g} this pulse meets {left:.1%} of its own gain depletion, so the "
            f"forces are not those of an isolated pulse. {advice}",
            ValidityWarning,
            stacklevel=2,
        )
    modes, wake = adjoint_modes(state), _wake(state)
    ring, C = zip(*(_overlaps(state, w, wake) for w in modes), strict=True)
    values = np.array([[resampled(f, n) for f in mode] for mode in ring]).transpose(1, 2, 0)

    # Cut the window open where the forces have died out, and take the earlier turns out of B.
    size = np.abs(values[FEEDBACK]).sum(axis=1)
    last = int(np.argmax(size <= max(2 * size.min(), 1e-13 * size.max())))
    index = np.arange(last - n, last + 1)
    x, values = index * window / n, values[:, index % n]
    earlier = np.exp(laser.Gamma * (x - window)) / -np.expm1(-laser.Gamma * window)
    values[CARRIERS] -= np.outer(earlier, C)
    if order == 2:
        values = np.concatenate([values, second_order(state, modes, wake, x, pulse.fwhm)])
    return Forces(pulse, C[0], C[1], bool(tails), x, values)


def _wake(state: State) -> np.ndarray:
    """`T exp(-Gamma z)`, which by Eq. (2) is g - g0 behind the pulse, continued to where the adjoint modes end."""
    gain, I, g = carrier_laws(state.laser)[0], np.abs(state.E) ** 2, state.psi[:, 2]
    lit = 1e-22 * I.max() < I  # elsewhere the field is round-off, which the growing weight would magnify
    T = -gain.saturation * np.sum(g[lit] * I[lit] * np.exp(gain.rate * state.z[lit])) * state.dz
    return T * np.exp(np.minimum(-gain.rate * state.z, 12))  # the limit keeps round-off from growing likewise


def _overlaps(state: State, w: Mode, far_wake: np.ndarray) -> tuple[list[np.ndarray], float]:
    """B, L exp(i u) and A exp(i r) of one adjoint mode at the offsets 0, dz, 2 dz, ..., and its C."""
    laser, z, (E, g, q) = state.laser, state.z, unpack(state.psi)
    gain, absorber = carrier_laws(laser)

    def overlap(weight: np.ndarray, profile: np.ndarray) -> np.ndarray:
        """The integral of weight(z) profile(z - x)."""
        return ifft(fft(weight) * np.conj(fft(np.conj(profile)))) * state.dz

    def wake(y: np.ndarray, law: Carrier) -> np.ndarray:
        """What a carrier lacks, summed over turns of the window so that it is periodic there."""
        lost = (y[-1] - law.rest) * np.expm1(-law.rate * state.dark) / np.expm1(-law.rate * state.window)
        return y - law.rest + lost * np.exp(-law.rate * (z - z[0] + state.dz))

    # (J_s - J_off)^T w weighs what a neighbour does to the field, the gain and the absorber.
    added = local_jacobian(laser, E, g, q) - local_jacobian(laser, np.zeros(1), gain.rest, absorber.rest)
    by_E, by_g, by_q = unpack(np.einsum("zr,rcz->zc", pack(w.E, w.g, w.q), added))
    B = (overlap(by_g, wake(g, gain)) + overlap(by_q, wake(q, absorber))).real
    C = by_g @ far_wake * state.dz
    return [B, 1j * overlap(w.E.conj(), E), 1j * overlap(by_E.conj(), E)], float(C)
