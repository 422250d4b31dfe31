"""The steady pulse of the delay model, by Newton's method over one period.

Write `A = a exp(i turn t / period)`. Then a, G and Q are periodic, and with derivatives and the delay as sums over
nine grid points, the equations are sparse. The period and the turn are two more unknowns. A term F that repeats with
the pulse shifts them by `integral of Re(conj(w) F) dt`, so a solve with the transposed Jacobian gives the adjoint
modes w, already normalised.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse
from scipy.interpolate import make_interp_spline
from scipy.optimize import brentq
from scipy.sparse.linalg import splu

from ..errors import ConvergenceError
from ..model.parameters import Laser
from ..pulse.modes import Sensitivity, sensitivity
from ..text import Drawn, Shown
from .equation import NODES, carrier_rates, stencil, transmitted
from .stepper import Cycle

_NUDGE = 1e-5  # for central differences, which then have ten digits


@dataclass(frozen=True, eq=False, repr=False)
class DelayPulse(Shown, Drawn):
    """The solution `A(t + period) = exp(i turn) A(t)` of the delay model, over one period with its peak at t = 0.

    Attributes:
        laser: Its parameters.
        tau: The round trip of the cavity without the filter, in absorber recovery times.
        A: The field that enters the absorber. With a large loss, its energy is not comparable with that of the HME.
        G: The gain of power in one pass, as an exponent.
        Q: The saturable absorption, likewise.
        period: The time from one pass to the next. The filter adds about 1/gamma to tau.
        turn: The phase that the pulse gains from one pass to the next, in radians.
        w: The fields `[(t, p), point]` of the adjoint modes. A term F in the equation of A delays the pulse by the
            integral of `Re(conj(w[0]) F)` over a period, and turns it by that of `Re(conj(w[1]) F)`.
        eigenvalues: The leading growth rates of small disturbances per round trip, without the two neutral ones.
    """

    laser: Laser
    tau: float
    A: np.ndarray
    G: np.ndarray
    Q: np.ndarray
    period: float
    turn: float
    w: np.ndarray
    eigenvalues: np.ndarray

    COLUMNS = "energy", "peak", "fwhm", "period", "turn", "tau"

    AXES = {"A": ["t"], "G": ["t"], "Q": ["t"], "w": ["mode", "t"]}

    @property
    def dt(self) -> float:
        """The step of the grid."""
        return self.period / self.A.size

    @property
    def t(self) -> np.ndarray:
        """The grid, from -period/2 on."""
        return (np.arange(self.A.size) - self.A.size // 2) * self.dt

    @property
    def cycle(self) -> Cycle:
        """The pulse in the form that the solvers take."""
        return Cycle(self.A, self.G, self.Q, self.period, self.turn)

    @property
    def slopes(self) -> list[np.ndarray]:
        """The derivatives of A, G and Q by the time."""
        spline = make_interp_spline(self.t, np.array([self.A, self.G, self.Q]), k=7, axis=1)
        A, G, Q = spline(self.t, 1)
        return [A, G.real, Q.real]

    @property
    def energy(self) -> float:
        """The integral of |A|^2 over one period."""
        return float(np.vdot(self.A, self.A).real * self.dt)

    @property
    def peak(self) -> float:
        """The highest intensity."""
        return float(np.abs(self.A).max() ** 2)

    @cached_property
    def fwhm(self) -> float:
        """The full width of |A|^2 at half its maximum."""
        first, last = self.t[np.abs(self.A) ** 2 > self.peak / 2][[0, -1]]
        excess = make_interp_spline(self.t, np.abs(self.A) ** 2 - self.peak / 2, k=7)
        return float(brentq(excess, last, last + self.dt) - brentq(excess, first - self.dt, first))

    @property
    def emission(self) -> float:
        """`(exp(G) - 1) exp(-2k)` ahead of the pulse, to which the spontaneous emission is proportional."""
        return float(np.expm1(self.G.max()) * np.exp(-2 * self.laser.k))

    def __repr__(self) -> str:
        return (
            f"DelayPulse(energy={self.energy:.5g}, fwhm={self.fwhm:.4g}, period={self.period:.7g}, "
            f"turn={self.turn:z.4f}, tau={self.tau:g}, points={self.A.size})"
        )


@sensitivity.register(DelayPulse)
@lru_cache(maxsize=8)
def _(pulse: DelayPulse) -> Sensitivity:
    """An echo is a copy of S(t - tau)."""
    carrier = np.exp(1j * pulse.turn * pulse.t / pulse.period)
    S = transmitted(pulse.laser, pulse.A, pulse.G, pulse.Q)
    source = _delayed(pulse.A.size, pulse.tau, pulse.period, pulse.turn) @ (S / carrier) * carrier
    return Sensitivity(pulse.dt, pulse.w, source, pulse.turn)


def _circulant(points: int, first: int, weights: np.ndarray) -> sparse.csr_array:
    """The matrix that takes at each point the weighted sum of the `NODES` values from `first` points later on."""
    rows = np.arange(points + 1, dtype=np.int32)  # short indices save a tenth of the memory
    columns = (rows[:-1, None] + int(first) + np.arange(NODES, dtype=np.int32)) % points
    return sparse.csr_array((np.tile(weights, points), columns.ravel(), NODES * rows))


def _delayed(points: int, tau: float, period: float, turn: float) -> sparse.csr_array:
    """The matrix of the delay by tau, for the periodic part of a field."""
    first, weights = stencil(ahead := points * (1 - tau / period))
    return _circulant(points, first, weights(ahead) * np.exp(-1j * turn * tau / period))


def _sides(laser: Laser, tau: float, points: int, period: float, turn: float) -> list[sparse.csr_array]:
    """The equations are `left @ y = right @ _local(y)`, for y = (Re a, Im a, G, Q)."""
    first, weights = stencil(-1)  # leaning to the past damps a zigzag, which a centred derivative would not see
    slope, one = _circulant(points, first, weights.derivative(0) * points / period), sparse.eye_array(points)
    filtered = (slope + 1j * turn / period * one) / laser.gamma + one
    return [
        sparse.block_diag([sparse.block_array([[M.real, -M.imag], [M.imag, M.real]]), carrier, carrier], "csr")
        for M, carrier in ((filtered, slope), (_delayed(points, tau, period, turn), one))
    ]


def _local(laser: Laser, y: np.ndarray) -> np.ndarray:
    """(Re S, Im S, G', Q') at each point."""
    S = transmitted(laser, y[0] + 1j * y[1], y[2], y[3])
    return np.array([S.real, S.imag, *carrier_rates(laser, y[0] ** 2 + y[1] ** 2, y[2], y[3])])


def _linearised(laser: Laser, tau: float, y: np.ndarray, frame: np.ndarray) -> tuple[np.ndarray, sparse.csc_array]:
    """The residual, and its Jacobian. Two more rows keep the peak in the middle, and real."""
    points, local = y.shape[1], _local(laser, y).ravel()

    def residual(frame: np.ndarray) -> np.ndarray:
        left, right = _sides(laser, tau, points, *frame)
        return left @ y.ravel() - right @ local

    nudges = _NUDGE * np.eye(4)[:, :, None]
    slopes = np.stack([_local(laser, y + dy) - _local(laser, y - dy) for dy in nudges], 1) / (2 * _NUDGE)
    slopes[np.abs(slopes) < 1e-14] = 0  # in the dark the field and the carriers part, which makes the factors small
    left, right = _sides(laser, tau, points, *frame)
    J = left - right @ sparse.block_array([[sparse.diags_array(each) for each in row] for row in slopes])
    sizes = _NUDGE * np.array([frame[0] / points, 1])
    changes = [residual(frame + move) - residual(frame - move) for move in np.diag(sizes)]
    columns = np.column_stack(changes) / (2 * sizes)
    pins, (first, weights) = sparse.lil_array((2, y.size)), stencil(points // 2)
    pins[0, first : first + NODES] = weights.derivative(points // 2)
    pins[1, points + points // 2] = 1
    J = sparse.block_array([[J, columns], [pins, None]], format="csc")
    return np.r_[left @ y.ravel() - right @ local, pins @ y.ravel()], J


def solved(laser: Laser, tau: float, guess: Cycle) -> DelayPulse:
    """The steady pulse near `guess`, with no eigenvalues yet. Raises `ConvergenceError` if there is none."""
    points, top = guess.A.size, np.argmax(np.abs(guess.A))
    a = guess.A * np.exp(-1j * guess.turn * (np.arange(points) - top) / points) * abs(guess.A[top]) / guess.A[top]
    y = np.roll([a.real, a.imag, guess.G, guess.Q], points // 2 - top, axis=1)
    frame, height, before = np.array([guess.period, guess.turn]), abs(a[top]), 2.0
    for attempt in range(12):
        residual, J = _linearised(laser, tau, y, frame)
        try:
            factors = splu(J, diag_pivot_thresh=0.1)
        except RuntimeError:  # the Jacobian is singular
            break
        move = factors.solve(residual)
        size = np.abs(move[: 2 * points]).max() / height
        if not size < (2 if attempt < 3 else before) or np.abs(move[2 * points :]).max() > 10:
            break
        y, frame, before = y - move[:-2].reshape(y.shape), frame - move[-2:], size
        if y[0, points // 2] < 0.01 * height:  # darkness solves the equations too
            break
        if size < 1e-8:
            period, turn = frame.tolist()
            carrier = np.exp(1j * turn * (np.arange(points) - points // 2) / points)
            left = factors.solve(np.eye(2, y.size + 2, y.size).T, trans="T").T * points / period
            w = (left[:, :points] + 1j * left[:, points : 2 * points]) * carrier
            return DelayPulse(laser, tau, (y[0] + 1j * y[1]) * carrier, y[2], y[3], period, turn, w, np.empty(0))
        del factors, J  # before the next ones take their room
    raise ConvergenceError("Newton's method finds no steady pulse near this field.")
