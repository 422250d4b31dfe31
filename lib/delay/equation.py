"""The delay model of Vladimirov and Turaev, in the parameters of `Laser`. Both of its solvers take it from here.

    A'/gamma + A = S(t - tau) + sum over reflections of eta exp(i Omega) S(t - tau - tau_f) + F(t)
    S  = A exp[(1 - i alpha_g) G/2 - (1 - i alpha_q) Q/2 - k + i kerr I],     I = |A|^2
    G' = Gamma (g0 - G) - exp(-Q) (exp(G) - 1) I
    Q' = q0 - Q - s (1 - exp(-Q)) I

A is the field that enters the absorber, and S the field that is on its way back to the filter. There is one real
time t, so the model remembers its gain and its echoes. It assumes nothing about the size of gain and loss.
"""

from typing import Any

import numpy as np
from scipy.interpolate import BarycentricInterpolator

from .. import checks
from ..compiled import shared_inline
from ..model.parameters import Laser

NODES = 9  # the grid points of the polynomial that stands for the field between them


@shared_inline
def transmitted(laser: Any, A: Any, G: Any, Q: Any) -> Any:
    """S, the field behind the absorber, the gain and the losses."""
    phase = (laser.alpha_q * Q - laser.alpha_g * G) / 2 + laser.kerr * (A.real**2 + A.imag**2)
    return A * np.exp((G - Q) / 2 - laser.k + 1j * phase)


@shared_inline
def carrier_rates(laser: Any, I: Any, G: Any, Q: Any) -> tuple[Any, Any]:
    """G' and Q'."""
    passed = np.exp(-Q)  # through the absorber
    gain_rate = laser.Gamma * (laser.g0 - G) - passed * (np.exp(G) - 1) * I
    return gain_rate, laser.q0 - Q - laser.s * (1 - passed) * I


def checked_laser(laser: Laser) -> Laser:
    """Return `laser`, if this model has a place for all its parameters."""
    if checks.instance("laser", laser, Laser).beta:
        raise ValueError(
            f"The delay model has no dispersion, and this laser has beta = {laser.beta:g}. "
            "Set beta (or gdd) to 0, or use the HME: find_pulse and simulate_hme."
        )
    return laser


def stencil(offset: float) -> tuple[int, BarycentricInterpolator]:
    """The first of the `NODES` grid points round `offset`, and the weights of these points as a function of offset."""
    first = round(offset) - NODES // 2
    return first, BarycentricInterpolator(first + np.arange(NODES), np.eye(NODES), rng=0)
