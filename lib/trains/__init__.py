"""Trains of many pulses: their steady states, the Kuramoto limits, Lyapunov exponents, regimes and noise."""

# ruff: noqa: F401
from .combs import Comb, comb_spectrum
from .jitter import Jitter, best_comb, locking_strength, train_jitter
from .kuramoto import Kuramoto, fit_kuramoto, harmonic_kuramoto, kuramoto_limit
from .lyapunov import Spectrum, lyapunov_spectrum
from .regimes import Regime, classify
from .repulsion import equidistant_eigenvalues, gap_flow
from .steady import SteadyState, random_train, splay_states, steady_state, steady_states, train_flow
from .twins import Twins, diverge_twins
