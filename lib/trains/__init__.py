"""Trains of many pulses: their steady states, the Kuramoto limits, Lyapunov exponents, and regimes."""

from .harmonic import harmonic_kuramoto
from .kuramoto import Kuramoto, fit_kuramoto, kuramoto_limit
from .lyapunov import Spectrum, lyapunov_spectrum
from .regimes import Regime, classify
from .repulsion import equidistant_eigenvalues, gap_flow
from .starts import random_train
from .steady import SteadyState, splay_states, steady_state, steady_states, train_flow
from .twins import Twins, diverge_twins

__all__ = [
    "Kuramoto",
    "Regime",
    "Spectrum",
    "SteadyState",
    "Twins",
    "classify",
    "diverge_twins",
    "equidistant_eigenvalues",
    "fit_kuramoto",
    "gap_flow",
    "harmonic_kuramoto",
    "kuramoto_limit",
    "lyapunov_spectrum",
    "random_train",
    "splay_states",
    "steady_state",
    "steady_states",
    "train_flow",
]
