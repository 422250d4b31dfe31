"""The Haus master equation (HME), Eqs. (1)-(3). Every solver, and every force integral, takes it from here.

    dE/dxi = diffusion d2E/dz2 + net_gain(I, g, q) E + echo,     I = |E|^2
    dg/dz  = Gamma (g0 - g) - g I
    dq/dz  = (q0 - q) - s q I

The functions marked `shared` work on arrays with a `Laser`, and in compiled code on numbers with `as_tuple(laser)`.
"""

from typing import Any, NamedTuple

import numpy as np

from ..compiled import shared
from .feedback import reflections

# The linear terms of Eq. (1).


def diffusion(laser: Any) -> complex:
    """The factor of d2E/dz2: the filter, and dispersion."""
    return 1 / (2 * laser.gamma**2) + 1j * laser.beta


def chirpiness(laser: Any) -> float:
    """How many times dispersion and filter together exceed the filter, which alone holds the pulse's colour."""
    return abs(diffusion(laser)) / diffusion(laser).real


def echo(feedback: Any, k: np.ndarray) -> np.ndarray:
    """The sum of `eta exp(i Omega) E(z - tau_f)` at the wavenumbers k. A delay is a phase there, on any grid."""
    echoes = (each.eta * np.exp(1j * (each.Omega - k * each.tau_f)) for each in reflections(feedback))
    return sum(echoes, np.zeros(np.shape(k), complex))


def echo_slope(feedback: Any, k: np.ndarray, by: str) -> np.ndarray:
    """The derivative of `echo` by one parameter of one reflection."""
    factor = {"eta": 1, "Omega": 1j * feedback.eta, "tau_f": -1j * k * feedback.eta}[by]
    return factor * np.exp(1j * (feedback.Omega - k * feedback.tau_f))


def linear_symbol(laser: Any, feedback: Any, k: np.ndarray) -> np.ndarray:
    """What the linear terms multiply the spectrum of E with."""
    return -diffusion(laser) * k**2 + echo(feedback, k)


def frame_symbol(frame: Any, k: np.ndarray) -> np.ndarray:
    """What a frame (drift, frequency) adds to that: `drift dE/dz + i frequency E`."""
    return 1j * (frame[0] * k + frame[1])


# The local term of Eq. (1).


@shared
def net_gain(laser: Any, I: Any, g: Any, q: Any) -> Any:
    """The factor of E. Its real part amplifies, and its imaginary part turns the phase."""
    return (0.5 - 0.5j * laser.alpha_g) * g - (0.5 - 0.5j * laser.alpha_q) * q - laser.k + 1j * laser.kerr * I


def net_gain_slopes(laser: Any, I: Any, g: Any, q: Any) -> tuple[Any, Any, Any]:
    """The derivatives of `net_gain` by I, g and q."""
    return 1j * laser.kerr, 0.5 - 0.5j * laser.alpha_g, -(0.5 - 0.5j * laser.alpha_q)


# Eqs. (2) and (3).


class Carrier(NamedTuple):
    """The law `dy/dz = rate (rest - y) - saturation y I`."""

    rate: float
    rest: float
    saturation: float


@shared
def carrier_laws(laser: Any) -> tuple[Carrier, Carrier]:
    """The laws of the gain g and of the absorber q."""
    return Carrier(laser.Gamma, laser.g0, 1.0), Carrier(1.0, laser.q0, laser.s)


# All local terms as one system for (Re E, Im E, g, q). A new term in Eq. (1) changes nothing below.


def local_terms(laser: Any, E: np.ndarray, g: np.ndarray, q: np.ndarray) -> tuple[np.ndarray, ...]:
    """The parts of dE/dxi, dg/dz and dq/dz that take no derivative and no delay."""
    I = np.abs(E) ** 2
    both = zip(carrier_laws(laser), (g, q), strict=True)
    dg, dq = (law.rate * (law.rest - y) - law.saturation * y * I for law, y in both)
    return net_gain(laser, I, g, q) * E, dg, dq


def local_jacobian(laser: Any, E: np.ndarray, g: Any, q: Any, offset: complex = 0) -> np.ndarray:
    """The derivative of `local_terms` as [row, column, point], with `offset` added to the net gain."""
    I, I_by_x, I_by_y = np.abs(E) ** 2, 2 * E.real, 2 * E.imag
    gain = net_gain(laser, I, g, q) + offset
    by_I, by_g, by_q = (slope * E for slope in net_gain_slopes(laser, I, g, q))
    blocks = np.empty((4, 4, E.size))
    blocks[2, 3] = blocks[3, 2] = 0
    for column, field in enumerate((gain + by_I * I_by_x, 1j * gain + by_I * I_by_y, by_g, by_q)):
        blocks[0, column], blocks[1, column] = field.real, field.imag
    for row, law, y in zip((2, 3), carrier_laws(laser), (g, q), strict=True):
        blocks[row, 0], blocks[row, 1] = -law.saturation * y * I_by_x, -law.saturation * y * I_by_y
        blocks[row, row] = -law.rate - law.saturation * I
    return blocks


def on_field(factor: complex) -> np.ndarray:
    """The matrix that multiplies E by a complex factor, and g and q by 0."""
    matrix = np.zeros((4, 4))
    matrix[:2, :2] = [[factor.real, -factor.imag], [factor.imag, factor.real]]
    return matrix
