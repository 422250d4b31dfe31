"""Without feedback the positions have equations of their own: gain repulsion alone."""

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..eom import Forces, build_model, check_apart, check_distance, rates_each, without_tails
from ..model.feedback import NO_FEEDBACK
from ..model.parameters import Train


def gap_flow(forces: Forces, gaps: ArrayLike, tau: float) -> np.ndarray:
    """Return the rates of the N - 1 `gaps[m, ...]`, which are Delta_21, Delta_32, ..., without feedback and tails."""
    gaps = np.atleast_1d(np.asarray(gaps, float))
    if not np.isfinite(gaps).all():
        raise ValueError("The gaps must be finite.")
    z = np.concatenate([np.zeros_like(gaps[:1]), np.cumsum(gaps, axis=0)])
    model = without_tails(build_model(forces, NO_FEEDBACK, tau))
    states = np.concatenate([z, 0 * z]).reshape(2 * len(z), -1).T
    return np.diff(rates_each(model, states.copy()).T[: len(z)], axis=0).reshape(gaps.shape)


def equidistant_eigenvalues(forces: Forces, pulses: int, tau: float, *, nearest: bool = True) -> np.ndarray:
    """Return the closed form of the growth rates of N equidistant pulses without feedback, for p = 1 ... N - 1:

        lambda_p = B_t'(-tau/N) (exp(-i q) - 1),    q = 2 pi p / N.

    This is the paper's result, in which a pulse feels only the one before it. With `nearest=False` it feels all
    earlier ones, each weaker by d = exp(-Gamma tau/N), which divides the result by (1 - d) (1 - d exp(-i q)).

    Args:
        forces: The forces between the pulses, from `compute_forces`.
        pulses: The number N of pulses in the ring.
        tau: The length of the round trip, in absorber recovery times.
        nearest: Whether a pulse feels only the one before it.
    """
    N = checks.count("pulses", pulses, 1)
    check_apart(forces, Train.equidistant(N, tau))
    check_distance(forces, tau / N)
    Gamma, wave = forces.pulse.laser.Gamma, np.exp(-2j * np.pi * np.arange(1, N) / N)
    d = np.exp(-Gamma * tau / N)
    return Gamma * forces.C_t * d * (wave - 1) / (1 if nearest else (1 - d) * (1 - d * wave))
