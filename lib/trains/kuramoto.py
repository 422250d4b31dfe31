"""Phases alone: the Kuramoto couplings of equidistant pulses, from the forces (Appendix A), a run or a short cavity."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline

from .. import checks
from ..eom import Forces, check_apart, check_distance
from ..eom.equations import all_terms, build_model
from ..eom.tables import CARRIERS
from ..errors import ConvergenceError, ValidityWarning, warn
from ..model import steady
from ..model.feedback import NO_FEEDBACK, Feedbacks, kept
from ..model.parameters import Laser, Train
from ..pulse import Pulse
from ..pulse.newton import AT_FIXED_PUMP, factorize, pinning_rows, solve
from ..pulse.state import State
from ..runs.result import Run
from ..text import Shown

_CELLS = 3  # the shortest ring that tells the pulse ahead from the pulse behind
_Q = 2 * np.pi / _CELLS


@dataclass(frozen=True, eq=False, repr=False)
class Kuramoto(Shown):
    """N phases on a ring, up to a rotation that they all share:

        dphi_m/dxi = sum over j of  |K_j| sin(phi_(m-j) - phi_m + arg K_j),    K = coupling.

    Pulse m - j comes j places before pulse m. So `coupling[1]` is the paper's A_+ exp(i r_+), and
    `coupling[-1]` its A_- exp(i r_-). In the splay state p each pulse is 2 pi p / N ahead of the one before.

    Attributes:
        laser: The parameters of the laser.
        feedback: The feedback as it was given.
        tau: The length of the round trip, in absorber recovery times.
        coupling: The N complex couplings K_j, in radians per round trip.
    """

    laser: Laser
    feedback: Feedbacks
    tau: float
    coupling: np.ndarray

    COLUMNS = "coupling", "stable"

    @property
    def eigenvalues(self) -> np.ndarray:
        """The growth rates `[p, n - 1]` of a disturbance exp(2 pi i n m / N) of splay state p, for n = 1 ... N - 1."""
        j = np.arange(self.coupling.size)
        checks.fits_memory(f"The eigenvalues of {j.size} pulses", 80.0 * j.size**2, "Use fewer pulses.")
        waves = np.exp(-2j * np.pi * np.outer(j, j) / j.size)
        return (waves * self.coupling).real @ (waves[:, 1:] - 1)

    @property
    def stable(self) -> np.ndarray:
        """Whether each splay state is stable."""
        return self.eigenvalues.real.max(axis=1) < -1e-12 * np.abs(self.coupling).max()

    def evolve(self, phases: ArrayLike, xi: ArrayLike) -> np.ndarray:
        """Return the phases `[time, pulse]` at the rising times xi, given those at the first.

        Args:
            phases: The phase of each pulse at the first time, in radians.
            xi: Two or more rising times, in round trips.
        """
        phases, xi = np.asarray(phases, float), np.asarray(xi, float)
        if phases.shape != self.coupling.shape:
            raise ValueError(f"This model has {self.coupling.size} pulses. Give one phase for each.")
        if xi.ndim != 1 or xi.size < 2 or not (np.diff(xi) > 0).all():
            raise ValueError("xi must hold two or more rising times.")
        checks.fits_memory("The phases", 24.0 * phases.size * xi.size, "Ask for fewer times.")
        spectrum = np.fft.fft(self.coupling)

        def rates(_: float, phi: np.ndarray) -> np.ndarray:
            return (np.fft.ifft(spectrum * np.fft.fft(np.exp(1j * phi))) * np.exp(-1j * phi)).imag

        return solve_ivp(rates, xi[[0, -1]], phases, "DOP853", xi, rtol=1e-10, atol=1e-10).y.T

    def __repr__(self) -> str:
        j = np.argmax(np.abs(self.coupling))
        return (
            f"Kuramoto(pulses={self.coupling.size}, strongest coupling[{j}]={self.coupling[j]:.4g}, "
            f"stable splay states={np.flatnonzero(self.stable).tolist()})"
        )


def kuramoto_limit(forces: Forces, feedback: Feedbacks, pulses: int, tau: float, *, rigid: bool = False) -> Kuramoto:
    """Return the equation of the phases where gain repulsion is much faster than any force that depends on phase.

    The phases lock by feedback if eta > 0, resonantly if tau_f = tau/N, and by their tails if the forces
    include those. For the tails in a short cavity above threshold, use `harmonic_kuramoto`.

    With `rigid=True` the pulses are pinned to their places, as in the paper, and K is the force on the phase,
    `eta L_p exp(i (Omega + u_p)) + A_p exp(i r_p)`. But the same satellite or tail also pushes the pulse, until
    the gain pushes back. However small that shift, the gain then turns the phase by B_p'/B_t' times the push.
    By default K includes this term, and only then is it the limit of the EOM and of the HME.

    Args:
        forces: The forces between the pulses, from `compute_forces`.
        feedback: One `Feedback`, or a list with one for each reflection.
        pulses: The number N of pulses in the ring.
        tau: The length of the round trip, in absorber recovery times.
        rigid: Whether to pin the pulses to their places, as the paper does.
    """
    N = checks.count("pulses", pulses, 2)
    check_apart(forces, Train.equidistant(N, tau))
    model, spacing = build_model(forces, feedback, tau), tau / N
    check_distance(forces, spacing)
    b, coupled = 1 / np.expm1(forces.pulse.laser.Gamma * spacing), np.zeros((2, N), complex)
    for each in all_terms(model):
        if each.turns:
            kernels = forces.kernel(each.force, each.delay - spacing * np.arange(1, N), tau)
            coupled[:, 1:] += each.weight * (b if each.waked else 1) * kernels
    push, turn = coupled
    slope_t, slope_p = forces.kernel(CARRIERS, -spacing, tau, 1).real
    if max(np.abs(push).max() / forces.pulse.fwhm, np.abs(turn).max()) > 0.3 * slope_t * (1 - np.cos(2 * np.pi / N)):
        warn(
            f"At a spacing of {spacing:g} the gain is too weak to hold {N} pulses equidistant against {feedback}, "
            "so the phases have no equation of their own. Use a smaller eta or spacing, or simulate_eom.",
            ValidityWarning,
            stacklevel=2,
        )
    ratio = slope_p / slope_t if spacing < -forces.x[0] / 2 else forces.C_p / forces.C_t  # far out, B is noise
    return Kuramoto(forces.pulse.laser, kept(feedback), float(tau), turn if rigid else turn - ratio * push)


def fit_kuramoto(run: Run, transient: float = 0.2) -> Kuramoto:
    """Return the coupling that best explains how the phase differences of a run change: a measurement of K.

    The share `transient` of the run is left out. The differences should move by a radian or so in the rest.
    Two pulses show only the real part of their coupling.
    """
    N = checks.instance("run", run, Run).positions.shape[1]
    kept = run.xi >= checks.between("transient", transient, 0, 0.9) * run.xi[-1]
    if N < 2 or kept.sum() < 10:
        raise ValueError("A fit needs two or more pulses, and ten or more samples after the transient.")
    xi, phi = run.xi[kept], run.phases[kept][:, np.argsort(run.positions[-1] % run.tau)]
    pulls = np.exp(1j * (np.stack([np.roll(phi, j, axis=1) for j in range(1, N)], axis=2) - phi[..., None]))
    terms = CubicSpline(xi, np.concatenate([pulls.imag, pulls.real], axis=2)).antiderivative()(xi)
    terms, phi = (a - a.mean(axis=0) for a in (np.diff(terms, axis=1), np.diff(phi, axis=1)))
    K, _, rank, _ = np.linalg.lstsq(terms.reshape(-1, 2 * N - 2), phi.ravel(), rcond=1e-9)
    if rank < (2 * N - 2 if N > 2 else 1) or np.ptp(phi, axis=0).max() < 1e-3:
        raise ValueError(
            "The phases of this run move too little to show their coupling. Use other phases, or run longer."
        )
    return Kuramoto(run.pulse.laser, run.feedback, run.tau, np.r_[0, K[: N - 1] + 1j * K[N - 1 :]])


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
