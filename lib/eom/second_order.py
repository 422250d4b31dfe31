"""The two largest forces of second order: the satellite's own wake M, and the satellite in a wake N.

A weak term f moves the pulse at the rates r = <w|f>, and deforms it by the solution of

    J d + r_t M v_t - r_p M v_p = -f,    <w|M d> = 0.

(That M is the matrix of `lib.model.steady`.) The deformation then causes a force of its own, the quadratic form

    Q(d) = <w| H(d) d / 2 + r_t M dd/dz - r_p i M d>,

where H(d) is the change of the Jacobian along d. With d = eta d_x + b d_B, for the echo `exp(i a) E(z - x)` and for
the wake of an earlier pulse, `Q = eta^2 M(x) + eta b Im[N(x) exp(i a)]`, apart from smaller terms.
"""

import numpy as np
from scipy.fft import fft, ifft
from scipy.interpolate import make_interp_spline
from scipy.special import expit

from ..fourier import derivative, resampled, wavenumbers
from ..model.equation import local_jacobian, local_terms
from ..model.steady import pack, unpack
from ..pulse import Mode
from ..pulse.modes import bordered
from ..pulse.state import State

_PER_WIDTH = 8  # offsets at which M is solved for, close to the pulse; further out it is smooth
_OLDEST = 7  # recovery times ahead of the pulse: a satellite beyond has passed the pulse that left the wake


class _Response:
    """The deformations of one pulse. Each vector has the shape (points, 4)."""

    def __init__(self, state: State, modes: list[Mode]) -> None:
        self.state, self.factors = state, bordered(state)
        E, g, q = unpack(state.psi)
        self.w = np.array([pack(w.E, w.g, w.q) for w in modes]) * state.dz
        self.w_field = np.array([pack(w.E) for w in modes]) * state.dz
        v_t = pack(derivative(E, state.window), *local_terms(state.laser, E, g, q)[1:])
        self.motions = np.array([-v_t, pack(1j * E)])  # a unit shift and a unit turn
        # What the term `r_t M dd/dz - r_p i M d` of Q weighs d with, as [rate, mode].
        slopes = [pack(-derivative(w.E, state.window)) for w in modes]
        self.carried = np.array([slopes, [pack(1j * w.E) for w in modes]]) * state.dz

    def __call__(self, f: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The deformation d and the rates r under the term f."""
        d = self.factors.solve(np.r_[-f.ravel(), 0, 0])[:-2].reshape(f.shape)
        return d - np.tensordot(np.tensordot(self.w_field, d), self.motions, 1), np.tensordot(self.w, f)

    def weight(self, by_d: np.ndarray, by_r: np.ndarray) -> np.ndarray:
        """The vector u with `<u|f> = <by_d|d> + by_r . r` for every f: the transpose of a call."""
        by_d = by_d - np.tensordot(np.tensordot(self.motions, by_d), self.w_field, 1)
        u = -self.factors.solve(np.r_[by_d.ravel(), 0, 0], trans="T")[:-2].reshape(by_d.shape)
        return u + np.tensordot(by_r, self.w, 1)

    def curvature(self, d: np.ndarray) -> np.ndarray:
        """`w H(d)` as [mode, point, column]. A central difference gives it to ten digits, whatever the local terms."""
        change, size = np.array([np.abs(unpack(vector)).max(axis=1) for vector in (d, self.state.psi)])
        step = 1e-5 / (change / size).max()  # none of E, g and q changes by more than that share
        ahead, back = (local_jacobian(self.state.laser, *unpack(self.state.psi + h * d)) for h in (step, -step))
        return np.einsum("mzr,rcz->mzc", self.w, ahead - back) / (2 * step)

    def force(self, f: np.ndarray) -> np.ndarray:
        """Q for the term f, as (t, p)."""
        d, r = self(f)
        return np.tensordot(self.curvature(d) / 2 + np.tensordot(r, self.carried, 1), d)


def second_order(state: State, modes: list[Mode], wake: np.ndarray, x: np.ndarray, width: float) -> np.ndarray:
    """Return M and N as [force, point, (t, p)] at the offsets x, which span one turn of the state's window.

    `wake` is the gain that an earlier pulse leaves missing for b = 1, on the state's grid.
    """
    response = _Response(state, modes)
    return np.array([_own_wake(response, x, width), _in_wake(response, wake, x)])


def _own_wake(response: _Response, x: np.ndarray, width: float) -> np.ndarray:
    """M is the mean of Q over the phase of the echo. Far ahead it is a wake like any other."""
    state = response.state
    first, last = max(x[0], -0.4 * state.window), min(x[-1], 0.4 * state.window)
    ends = np.arcsinh(np.array([first, last]) / (2 * width))
    nodes = 2 * width * np.sinh(np.linspace(ends[0], ends[1], 8 + int(2 * _PER_WIDTH * np.ptp(ends))))
    spectrum, k = fft(state.E), wavenumbers(len(state.psi), state.window)
    echoes = (ifft(spectrum * np.exp(-1j * k * node)) for node in nodes)
    M = np.array([(response.force(pack(echo)) + response.force(pack(1j * echo))) / 2 for echo in echoes])
    Gamma = state.laser.Gamma
    M -= np.outer(np.exp(Gamma * (nodes - first - state.tau)), M[0])  # what has come round the ring
    beyond = np.exp(Gamma * np.minimum(x - first, 0)) * (x <= last)
    return make_interp_spline(nodes, M, k=7)(np.clip(x, first, last)) * beyond[:, None]


def _in_wake(response: _Response, wake: np.ndarray, x: np.ndarray) -> np.ndarray:
    """N is linear in the echo, so one transposed solve gives it at all offsets."""
    state, n = response.state, len(response.state.psi)
    laser, (E, g, q), missing = state.laser, unpack(state.psi), pack(np.zeros(n), wake)
    added = local_jacobian(laser, E, g, q) - local_jacobian(laser, np.zeros(1), laser.g0, laser.q0)
    d, r = response(np.einsum("rcz,zc->zr", added, missing))
    by_d = response.curvature(d + missing) + np.tensordot(r, response.carried, 1)
    N = []
    for mode in range(2):
        u = unpack(response.weight(by_d[mode], np.tensordot(response.carried[:, mode], d)))[0]
        on_grid = 1j * ifft(fft(u.conj()) * fft(E.conj()).conj())
        N.append(resampled(on_grid, x.size - 1)[np.rint(x / state.window * (x.size - 1)).astype(int) % (x.size - 1)])
    fading = expit(4 * (laser.Gamma * x + _OLDEST))
    return np.transpose(N) * fading[:, None]
