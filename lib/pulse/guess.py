"""A first pulse, at whatever pump it needs, grown from a hump of fixed energy."""

from dataclasses import replace

import numpy as np
from scipy.fft import fft, ifft

from ..errors import ConvergenceError
from ..fourier import derivative, fast_size, shifted, wavenumbers
from ..model.carriers import carriers
from ..model.equation import diffusion, linear_symbol, net_gain
from ..model.feedback import NO_FEEDBACK
from ..model.parameters import Laser
from ..model.steady import pack
from .state import State, lit_points


def likely_energy(laser: Laser) -> float:
    """The energy that needs the least gain, if filtering and recovery during the pulse are ignored."""
    Q = np.geomspace(1 / laser.s, 1 / laser.s + 3, 200)
    loss = -laser.q0 * np.expm1(-laser.s * Q) / laser.s + 2 * laser.k * Q
    return float(Q[np.argmin(loss / -np.expm1(-Q))])


def filter_width(laser: Laser) -> float:
    """The width at which the derivative term of the HME balances the gain."""
    return float(np.sqrt(2 * abs(diffusion(laser)) / laser.g_th))


def hump(laser: Laser, tau: float, energy: float, window: float) -> State:
    """A field of the given energy and of the width that the filter allows."""
    width = filter_width(laser)
    points = fast_size(max(32, 2 * tau / width))
    lit = lit_points(points, tau, window)
    z = (np.arange(lit) - lit // 2) * tau / points
    E = np.exp(-np.hypot(1, z / min(3 * width, tau / 12))) + 0j
    E *= np.sqrt(energy / (np.vdot(E, E).real * tau / points))
    return State(laser, tau, pack(E), 0.0, 0.0, points - lit)


def grow(start: State, steps: int) -> State:
    """Step the HME while holding the energy, and steer the pump until that takes no effort.

    With its energy held, a pulse can neither die nor run away, on either side of the fold.
    """
    laser, E, step = replace(start.laser, pump=0.95), start.E, 0.5 / start.laser.g_th
    half_filter = np.exp(step / 2 * linear_symbol(laser, NO_FEEDBACK, wavenumbers(E.size, start.window)))
    energy = np.vdot(E, E).real
    for _ in range(steps):
        E = ifft(half_filter * fft(E))
        g, q = carriers(laser, E, start.window, start.dark)
        E = ifft(half_filter * fft(np.exp(step * net_gain(laser, np.abs(E) ** 2, g, q)) * E))
        growth = np.log(np.vdot(E, E).real / energy)
        if not abs(growth) < 20:
            raise ConvergenceError("The field of the first guess blew up.")
        E = np.roll(E * np.exp(-growth / 2), E.size // 2 - int(np.argmax(np.abs(E))))  # keep it off the window's ends
        laser = replace(laser, pump=laser.pump * np.exp(-0.5 * growth / (step * laser.g_th)))
    return as_guess(replace(start, laser=laser), E)


def as_guess(grid: State, E: np.ndarray) -> State:
    """Any field on the grid of a state, with its peak moved to the middle, and the frame that fits it best."""
    laser, window, I = grid.laser, grid.window, np.abs(E) ** 2
    top = int(np.argmax(I))
    before, at, after = I.take([top - 1, top, top + 1], mode="wrap")
    summit = grid.z[top] + grid.dz * (after - before) / (2 * max(2 * at - before - after, 1e-300))  # of a parabola
    E = shifted(E, window, -summit)
    E *= np.exp(-1j * np.angle(E[E.size // 2]))
    g, q = carriers(laser, E, window, grid.dark)
    slope = derivative(E, window)
    change = diffusion(laser) * derivative(slope, window) + net_gain(laser, np.abs(E) ** 2, g, q) * E
    frame = np.column_stack([pack(slope).ravel(), pack(1j * E).ravel()])
    drift, frequency = np.linalg.lstsq(frame, -pack(change).ravel())[0]
    return replace(grid, psi=pack(E, g, q), drift=drift, frequency=frequency)
