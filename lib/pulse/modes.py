"""The neutral modes of a pulse, and the adjoint modes that measure how a disturbance moves it."""

from dataclasses import dataclass
from functools import lru_cache, singledispatch
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.sparse.linalg import SuperLU

from ..checks import instance
from ..fourier import derivative
from ..model import steady
from ..model.equation import carrier_laws, local_terms
from ..text import Drawn
from .newton import factorize, pinning_rows
from .profile import Pulse
from .state import State, with_wake

if TYPE_CHECKING:
    from ..delay.steady import DelayPulse


@dataclass(frozen=True, eq=False, repr=False)
class Mode:
    """A vector (Re E, Im E, g, q) on the pulse's grid, with its first two components as one complex `E`."""

    E: np.ndarray
    g: np.ndarray
    q: np.ndarray

    def __repr__(self) -> str:
        return f"Mode(points={self.E.size})"


@dataclass(frozen=True, eq=False)
class Modes(Drawn):
    """The kernels of the Jacobian J and of its adjoint, for translation (t) and phase (p).

    `v_t = dpsi/dz` and `v_p = i M psi` solve `J v = 0`. `w_t` and `w_p` solve `J^T w = 0`, with

        N_t = -<w_t|M v_t> = 1,    N_p = <w_p|M v_p> = 1,    <w_t|M v_p> = <w_p|M v_t> = 0.

    The minus sign is there because moving a pulse by dz changes it by `-v_t dz`. So a term f added to the
    HME moves the pulse at the rate <w_t|f>, and turns its phase at the rate <w_p|f>.

    Attributes:
        pulse: The pulse, on whose grid all four lie.
        v_t: The neutral mode of translation, with the components `E`, `g` and `q`.
        v_p: The neutral mode of phase.
        w_t: The adjoint mode that measures a shift.
        w_p: The adjoint mode that measures a turn of the phase.
    """

    pulse: Pulse
    v_t: Mode
    v_p: Mode
    w_t: Mode
    w_p: Mode

    @property
    def overlaps(self) -> np.ndarray:
        """The matrix <w_i|M v_j> for i, j = t, p."""
        products = [[np.vdot(w.E, v.E).real for v in (self.v_t, self.v_p)] for w in (self.w_t, self.w_p)]
        return np.array(products) * self.pulse.dz


def compute_modes(pulse: Pulse) -> Modes:
    """Return the neutral and the adjoint modes of a pulse.

    An eigensolver would return an arbitrary mix of the two adjoint modes. Bordering J with the
    columns M v_t and M v_p makes it regular, and turns the normalisation into two of its equations.

    Args:
        pulse: A pulse of the HME. One of the delay model holds its adjoint modes as `w`.
    """
    state, lit = instance("pulse", pulse, Pulse).state, pulse.lit
    _, dg, dq = local_terms(pulse.laser, pulse.E, pulse.g, pulse.q)
    v_t = Mode(np.zeros_like(pulse.E), dg, dq)
    v_t.E[lit] = derivative(state.E, state.window)
    v_p = Mode(1j * pulse.E, np.zeros_like(dg), np.zeros_like(dq))
    state = room_for_modes(pulse)
    return Modes(pulse, v_t, v_p, *(_in_ring(state, w) for w in adjoint_modes(state)))


class Sensitivity(NamedTuple):
    """All that noise and echoes need to know of a pulse, on an even grid of this `step` round it."""

    step: float
    w: np.ndarray  # [(t, p), point]: the fields of the adjoint modes
    source: np.ndarray  # the field of which an echo is a copy
    twist: float  # the phase that both gain over the length of the grid, beyond which they repeat


@singledispatch
def sensitivity(pulse: Any) -> Sensitivity:
    """Each model registers its own kind of pulse here."""
    raise TypeError(f"pulse must be a Pulse or a DelayPulse, not a {type(pulse).__name__}.")


@sensitivity.register(Pulse)
@lru_cache(maxsize=8)
def _(pulse: Pulse) -> Sensitivity:
    state = room_for_modes(pulse)
    return Sensitivity(state.dz, np.array([mode.E for mode in adjoint_modes(state)]), state.E, 0.0)


def diffusion_matrix(pulse: "Pulse | DelayPulse") -> np.ndarray:
    """Return the 2 x 2 matrix D by which noise spreads the position and the phase of a pulse.

    Add a term F to Eq. (1), with `<F(z, xi) conj(F(z', xi'))> = R delta(z - z') delta(xi - xi')`. The pulse then moves
    and turns at the random rates <w|F>, so the covariance of (position, phase) grows by `R D` per round trip, with

        D_ij = Re(integral of conj(w_i.E) w_j.E dz) / 2.

    Args:
        pulse: A pulse of the HME or of the delay model.
    """
    step, w, _, _ = sensitivity(pulse)
    return (w.conj() @ w.T).real * step / 2


def room_for_modes(pulse: Pulse) -> State:
    """The state in which to solve for adjoint modes. If the background is not damped, they fill the ring."""
    state = pulse.state
    return state.on_grid(state.points, state.tau) if state.unlit and pulse.laser.damping <= 0 else state


def bordered(state: State) -> SuperLU:
    """LU factors of the Jacobian with the columns M v_t and M v_p, and with two rows that pin the pulse."""
    E = state.E
    columns = np.column_stack([steady.pack(v).ravel() for v in (derivative(E, state.window), 1j * E)])
    return factorize(state, columns, pinning_rows(E.size, int(np.argmax(np.abs(E))))[:2], np.zeros((2, 2)))


def adjoint_modes(state: State) -> list[Mode]:
    """w_t and w_p in the window of the state."""
    norms = np.vstack([np.zeros((state.psi.size, 2)), np.diag([-1, 1]) / state.dz])
    w = bordered(state).solve(norms, trans="T")[:-2]
    return [Mode(*steady.unpack(column)) for column in w.T]


def _in_ring(state: State, w: Mode) -> Mode:
    """In the dark, the carriers of an adjoint mode decay towards earlier times as a wake does towards later ones."""
    if not state.unlit:
        return w
    edge = w.E.size // 16  # the ends of the window leave ripples on them
    ahead = state.points // 2 - w.E.size // 2
    behind = state.unlit - ahead
    carriers = (
        with_wake(y[edge:-edge][::-1], law._replace(rest=0.0), state.dz, behind + edge, state.points)[::-1]
        for law, y in zip(carrier_laws(state.laser), (w.g, w.q), strict=True)
    )
    return Mode(np.pad(w.E, (ahead, behind)), *carriers)
