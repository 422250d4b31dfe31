"""How noise shakes a stable train, from the linearised EOM and with no simulation.

The deviation y from the steady state obeys `dy = J y dxi + kicks`, and the kicks have the covariance Q per round trip.
J has two neutral directions V, a common shift and a common turn, with the left vectors U. So y = V c + u:
the common part c diffuses at the rate U^T Q U, and the rest u is stationary, with the covariance S that solves

    J S + S J^T + P Q P^T = 0,    P = 1 - V U^T.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.fft import fft
from scipy.linalg import solve_continuous_lyapunov
from scipy.optimize import brentq

from .. import checks
from ..eom import Forces, Lineup, build_model, linearised, strongest_feedback
from ..errors import ValidityWarning, warn
from ..fourier import wavenumbers
from ..model.feedback import Feedbacks, changed, total_eta
from ..model.parameters import Train
from ..pulse import Pulse, diffusion_matrix
from ..text import Shown
from .steady import SteadyState, relative, splay_states, steady_state

_LINEAR = 0.5  # the largest jitter, in pulse widths and in radians, for which the forces count as linear
_FIRM = 0.75  # and the least `firmness`
_STABLE_ONE = "Pass the train of a stable state from steady_states. If there is none, use simulate_eom with noise."


class Parts(NamedTuple):
    """The matrices of the module's text. `J` is damped along V as well, which changes nothing for u."""

    J: np.ndarray
    S: np.ndarray
    shared: np.ndarray  # P Q U, the covariance of the kicks to u and to c
    diffusion: np.ndarray


@dataclass(frozen=True, eq=False, repr=False)
class Jitter(Shown):
    """A stable train under noise, from `train_jitter`. Its pulses are numbered in the order of the ring.

    Gap m and phase step m lead from pulse m to the next. Gaps are in absorber recovery times, and phases in radians.

    Attributes:
        pulse: The single pulse of the laser.
        state: The steady state round which the train jitters.
        noise: The strength R of the noise, as in `diffusion_matrix`.
        jacobian: The Jacobian of the EOM for (z_1 ... z_N, phi_1 ... phi_N), per round trip.
        firmness: The share of the slowest damping that is left when the Jacobian is averaged over twice the jitter. It
            is 1 where the forces are linear. Well below that, noise can throw the train out of its state.
    """

    pulse: Pulse
    state: SteadyState
    noise: float
    jacobian: np.ndarray
    firmness: float

    COLUMNS = "gaps", "phase_steps", "coherence", "order_parameter", "firmness"

    @cached_property
    def parts(self) -> Parts:
        """The matrices of the linear theory, which `lib.trains.jitter` defines."""
        N, J = len(self.state.train), self.jacobian
        V, Q = np.kron(np.eye(2), np.ones((N, 1))), np.kron(self.noise * diffusion_matrix(self.pulse), np.eye(N))
        rate = np.abs(self.state.eigenvalues).max(initial=0) or 1.0
        U = np.linalg.solve((rate * V @ V.T - J).T, rate * V)
        P, damped = np.eye(2 * N) - V @ U.T, J - rate * V @ U.T
        return Parts(damped, solve_continuous_lyapunov(damped, -P @ Q @ P.T), P @ Q @ U, U.T @ Q @ U)

    @property
    def covariance(self) -> np.ndarray:
        """The covariance of the N gaps and then the N phase steps."""
        N = len(self.state.train)
        steps = np.kron(np.eye(2), np.roll(np.eye(N), 1, axis=1) - np.eye(N))
        return steps @ self.parts.S @ steps.T

    @property
    def gaps(self) -> np.ndarray:
        """The standard deviation of each gap."""
        return np.sqrt(np.abs(np.diag(self.covariance)))[: len(self.state.train)]

    @property
    def phase_steps(self) -> np.ndarray:
        """The standard deviation of each phase step."""
        return np.sqrt(np.abs(np.diag(self.covariance)))[len(self.state.train) :]

    @property
    def linear(self) -> bool:
        """Whether the jitter is small enough for this theory."""
        return bool(max(self.gaps.max() / self.pulse.fwhm, self.phase_steps.max()) < _LINEAR and self.firmness > _FIRM)

    @property
    def diffusion(self) -> np.ndarray:
        """What the covariance of the whole train's (position, phase) gains per round trip."""
        return self.parts.diffusion

    @property
    def coherence(self) -> np.ndarray:
        """The visibility, from 0 to 1, of the fringes between each pulse and the next at their mean distance."""
        return np.abs(self._overlaps(self.state.train.gaps))

    @property
    def order_parameter(self) -> float:
        """The field's normalised autocorrelation at the lag tau/N, as in arXiv:2402.17740. A perfect comb has 1."""
        train = self.state.train
        return float(abs(self._overlaps(np.full(len(train), train.tau / len(train))).mean()))

    def _overlaps(self, lags: np.ndarray) -> np.ndarray:
        """The mean overlap of each pulse with the next at a lag, one wavenumber at a time."""
        window, N, C = self.pulse.state, len(lags), self.covariance
        k, power = wavenumbers(len(window.psi), window.window)[:, None], np.abs(fft(window.E)) ** 2
        miss = self.state.train.gaps - lags
        variance = np.diag(C)[N:] - 2 * k * np.diag(C, N) + k**2 * np.diag(C)[:N]  # of phase step - k gap
        overlaps = power @ np.exp(1j * (self.state.phase_steps - k * miss) - np.abs(variance) / 2) / power.sum()
        return overlaps * (np.abs(miss) < window.window / 2)

    def __repr__(self) -> str:
        return (
            f"Jitter(pulses={len(self.state.train)}, gaps={self.gaps.max():.3g}, "
            f"phase_steps={self.phase_steps.max():.3g}, coherence={self.coherence.min():.4f})"
        )


def train_jitter(forces: Forces, train: Train, feedback: Feedbacks, noise: float) -> Jitter:
    """Return the jitter, the diffusion and the coherence of the stable steady state nearest to `train`.

    The theory is linear, and warns if a gap jitters by over half a width, a phase step by over half a radian, or if
    the `firmness` is under 0.75. Rare hops to other states are not in it.

    Args:
        forces: The forces between the pulses, from `compute_forces`.
        train: Positions and phases at or near a stable steady state. It may be a single pulse.
        feedback: One `Feedback`, or a list with one for each reflection.
        noise: The strength R of white noise in the field, as in `diffusion_matrix`.
    """
    noise = checks.positive("noise", noise, or_zero=True)
    state = steady_state(forces, checks.instance("train", train, Train), feedback)
    if not state.stable:
        cure = "Nothing holds its phases: use an echo that reaches the pulses." if state.kind == "neutral" else ""
        raise ValueError(f"{state} has no steady jitter. {cure or _STABLE_ONE}")
    jitter = _jitter(forces, state, noise)
    if not jitter.linear:
        text = f"{jitter} is too large for a linear theory. Use simulate_eom with noise."
        warn(text, ValidityWarning, stacklevel=2)
    return jitter


def _jitter(forces: Forces, state: SteadyState, noise: float) -> Jitter:
    checks.fits_memory(f"The jitter of {len(state.train)} pulses", 700.0 * len(state.train) ** 2, "Use fewer pulses.")
    model, y = build_model(forces, state.feedback, state.train.tau), Lineup(state.train).y
    state = replace(state, train=Train(y[: y.size // 2], y[y.size // 2 :], state.train.tau))
    jitter = Jitter(forces.pulse, state, noise, linearised(model, y)[1], 1.0)
    if not state.eigenvalues.size:
        return jitter
    variances, axes = np.linalg.eigh(jitter.parts.S)
    root = (axes * np.sqrt(np.abs(variances))) @ axes.T
    offsets = 2 * np.random.default_rng(0).normal(size=(16, y.size)) @ root
    J: Any = sum(linearised(model, y + offset)[1] for offset in np.vstack([offsets, -offsets])) / (2 * len(offsets))
    slowest = np.linalg.eigvals(relative(y, J)[1]).real.max() if np.isfinite(J).all() else 0.0
    return replace(jitter, firmness=float(slowest / state.eigenvalues[0].real))


def best_comb(forces: Forces, feedback: Feedbacks, pulses: int, tau: float, noise: float) -> Jitter | None:
    """The most coherent of the stable, evenly spaced trains, however large its jitter. None if none is stable."""
    stable = (_jitter(forces, state, noise) for state in splay_states(forces, feedback, pulses, tau) if state.stable)
    return max(stable, key=lambda jitter: jitter.order_parameter, default=None)


def locking_strength(
    forces: Forces,
    feedback: Feedbacks,
    pulses: int,
    tau: float,
    noise: float,
    *,
    coherence: float = 0.95,
    reflection: int = 0,
) -> float:
    """Return the faintest eta at which evenly spaced pulses reach this `coherence`. Its square is the reflectivity.

    A state that noise would soon throw out does not count. The result is infinite if no echo within the range of the
    EOM is enough. It is 0 if the other reflections suffice.

    Args:
        forces: The forces between the pulses, from `compute_forces`.
        feedback: One `Feedback`, or a list of them. Of the reflection that varies, only the delay and the phase are
            used.
        pulses: The number N of pulses in the ring.
        tau: The length of the round trip, in absorber recovery times.
        noise: The strength R of white noise in the field, as in `diffusion_matrix`.
        coherence: The `Jitter.order_parameter` to reach, short of 1. Below 0.9 the theory does not hold.
        reflection: The number of the reflection whose eta varies, counted from 0.
    """
    noise, coherence = checks.positive("noise", noise), checks.between("coherence", coherence, 0.9, 0.999999)
    checks.count("pulses", pulses, 2)

    def excess(ln_eta: float) -> float:
        comb = best_comb(forces, changed(feedback, reflection, eta=np.exp(ln_eta)), pulses, tau, noise)
        return (comb.order_parameter if comb and comb.linear else 0.0) - coherence

    # An echo a thousand times fainter than the diffusion of the phase holds nothing.
    faintest = 1e-3 * noise * diffusion_matrix(forces.pulse)[1, 1]
    others = total_eta(changed(feedback, reflection, eta=0))
    strongest = max(0.999 * strongest_feedback(forces) - others, 1e-300)
    if others and excess(-np.inf) > 0:
        return 0.0
    steps = np.linspace(np.log(min(faintest, strongest)), np.log(strongest), 80)
    for low, high in zip(steps, steps[1:], strict=False):
        if excess(high) > 0:
            return float(np.exp(brentq(excess, low, high, xtol=1e-6) * (1 - 1e-7) if excess(low) < 0 else low))
    return np.inf
