"""Locking by tails in a short cavity, where the pulses form a harmonic state and none of them could live alone."""

import numpy as np

from .. import checks
from ..errors import ConvergenceError
from ..model import steady
from ..model.feedback import NO_FEEDBACK
from ..model.parameters import Train
from ..pulse import Pulse
from ..pulse.newton import AT_FIXED_PUMP, factorize, pinning_rows, solve
from ..pulse.state import State
from .kuramoto import Kuramoto

_CELLS = 3  # the shortest ring that tells the pulse ahead from the pulse behind
_Q = 2 * np.pi / _CELLS


def harmonic_kuramoto(cell: Pulse, pulses: int) -> Kuramoto:
    """Return the equation of the phases of a harmonic state without feedback, in a ring of `pulses` cells.

    Above threshold there is no isolated pulse whose tails could be overlapped. Instead the HME is linearised round
    two splay states of three cells, with phase steps psi = 0 and 2 pi/3. Each has one slow eigenvalue for the
    wavenumber q = 2 pi/3, and the Kuramoto model says that it is

        Re(K_+ exp(-i psi)) (exp(-i q) - 1) + Re(K_- exp(i psi)) (exp(i q) - 1).

    Two complex eigenvalues so give the two complex couplings. They include the response of the positions.

    Args:
        cell: One period of the harmonic state, `find_pulse(laser, tau=spacing)`.
        pulses: The number N of pulses in the ring.
    """
    N = checks.count("pulses", pulses, 2)
    checks.instance("cell", cell, Pulse)
    checks.fits_memory(f"The coupling of {N} pulses", 16.0 * N, "Use fewer pulses.")
    if np.abs(cell.E).min() < 1e-6 * np.abs(cell.E).max():
        raise ValueError(
            f"In a cell of length {cell.tau:g} the tails hardly meet, and their force is lost in round-off. "
            "Use find_pulse with a shorter tau, or kuramoto_limit with compute_forces(pulse, tails=True)."
        )
    rates = np.array([_slow_eigenvalue(_splay_state(cell, psi)) for psi in (0, _Q)])
    total, difference = rates.real / (np.cos(_Q) - 1), rates.imag / np.sin(_Q)
    coupling = np.zeros(N, complex)
    for j in 1, -1:
        in_phase, twisted = (total - j * difference) / 2
        coupling[j] += in_phase + 1j * j * (twisted - in_phase * np.cos(_Q)) / np.sin(_Q)
    return Kuramoto(cell.laser, NO_FEEDBACK, N * cell.tau, coupling)


def _splay_state(cell: Pulse, psi: float) -> State:
    """The steady state of the HME in which each cell is psi ahead of the one before."""
    n, tau, top = cell.E.size, _CELLS * cell.tau, int(np.argmax(np.abs(cell.E)))
    places = np.arange(_CELLS) - _CELLS // 2
    train = Train(tau / 2 - cell.z[top] + cell.tau * places, psi * places - np.angle(cell.E[top]), tau)
    g, q = (np.tile(np.roll(carrier, n // 2 - top), _CELLS) for carrier in (cell.g, cell.q))
    guess = State(cell.laser, tau, steady.pack(cell.field(train, _CELLS * n), g, q), cell.drift, cell.frequency)
    return solve(guess, AT_FIXED_PUMP, 1e-8)[0]


def _slow_eigenvalue(state: State) -> complex:
    """The eigenvalue of the phase wave exp(i q m), by inverse iteration. A border removes the two neutral modes."""
    n = len(state.psi)
    columns = steady.frame_columns(state.E, state.tau)
    factors = factorize(state, columns, pinning_rows(n, n // 2)[:2], np.zeros((2, 2)))
    wave = columns[:, 1] * np.repeat(np.exp(1j * _Q * np.arange(_CELLS)), 4 * n // _CELLS)
    M, v, last = np.tile([1, 1, 0, 0], n), wave, np.inf
    for _ in range(40):
        source = np.r_[M * v, 0, 0]
        w = (factors.solve(source.real) + 1j * factors.solve(source.imag))[:-2]
        value = np.vdot(wave, v) / np.vdot(wave, w)
        if abs(value - last) < 1e-6 * abs(value):
            return complex(value)
        v, last = value * w, value
    raise ConvergenceError(
        "The phases of this harmonic state are not much slower than its other modes, so they have no equation "
        "of their own. Use a longer cell, or simulate_hme."
    )
