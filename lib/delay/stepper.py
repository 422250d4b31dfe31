"""Steps of the delay model.

The filter is linear and sees only the past. So its step is exact for the polynomial through nine stored values of S,
at any delay and for any step. That gives A at the middle and the end of the step, and with those the carriers take a
classical Runge-Kutta step. The whole is of fourth order.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline

from ..checks import fits_memory
from ..compiled import kernel, shared_inline
from ..model.feedback import Feedbacks, reflections
from ..model.parameters import Laser, as_tuple
from ..model.position import REACH, _locate
from .equation import NODES, carrier_rates, stencil, transmitted

_FAINT = 1e-7  # in light that saturates less in one step, carriers near their rest relax along a plain exponential
_GENTLE = 0.5  # the most that a carrier's decay rate times a Runge-Kutta step may be
_NO_LIGHT = 1e-100  # fainter light is set to 0, before its square leaves the range in which processors are fast


class Cycle(NamedTuple):
    """One period of a field and its carriers on an even grid, which repeats as `A(t + period) = exp(i turn) A(t)`."""

    A: np.ndarray
    G: np.ndarray
    Q: np.ndarray
    period: float
    turn: float

    @property
    def roughness(self) -> float:
        """The eighth difference of the field, relative to its peak. It is about the relative error of the grid."""
        return float(np.abs(np.diff(self.A, 8)).max() / 2**8 / (np.abs(self.A).max() + 1e-300))

    def on_grid(self, points: int) -> "Cycle":
        """The same on another grid. A spline leaves the dark as dark as it is, which a Fourier series would not."""
        old, new = np.arange(self.A.size) / self.A.size, np.arange(points) / points
        A, G, Q = make_interp_spline(old, np.array(self[:3]), k=7, axis=1)(new)
        return self._replace(A=A.copy(), G=G.real.copy(), Q=Q.real.copy())


class Cavity(NamedTuple):
    """The model at the time `clock[0] * step`. Step i of each history has the index i modulo its length."""

    laser: Any
    step: float
    lags: np.ndarray  # [path]: how many steps ago the first of its stored values of S was
    weights: np.ndarray  # [path, (middle, end), node]
    clock: np.ndarray
    S: np.ndarray  # back to the longest delay. Its first values are repeated at its end, so that no sum wraps round.
    A: np.ndarray  # one round trip, as are G and Q
    G: np.ndarray
    Q: np.ndarray

    @property
    def cycle(self) -> Cycle:
        """The last round trip, in the order of time."""
        A, G, Q = (np.roll(values, -1 - self.clock[0]) for values in (self.A, self.G, self.Q))
        return Cycle(A, G, Q, A.size * self.step, 0.0)


def filled(laser: Laser, tau: float, feedback: Feedbacks, past: Cycle) -> Cavity:
    """A cavity in which `past` has always repeated itself, and has just ended once more."""
    points, step = past.A.size, past.period / past.A.size
    echoes = [(each.eta * np.exp(1j * each.Omega), tau + each.tau_f) for each in reflections(feedback) if each.eta]
    paths = [_path(laser.gamma * step, delay / step, share) for share, delay in [(1 + 0j, tau), *echoes]]
    lags, weights = (np.array(part) for part in zip(*paths, strict=True))
    trips = int(lags.max()) // points + 1
    fits_memory(
        f"The light of {trips} round trips in the detour",
        16.0 * trips * points,
        "Shorten it, or use pulse_timing, whose cost does not grow with the delay.",
    )
    S = np.empty(trips * points + NODES, complex)
    turns = np.exp(1j * past.turn * np.arange(1 - trips, 1))
    np.outer(turns, transmitted(laser, *past[:3]), out=S[:-NODES].reshape(trips, points))
    S[-NODES:] = S[:NODES]
    return Cavity(as_tuple(laser), step, lags, weights, np.array([-1]), S, *(each.copy() for each in past[:3]))


def _path(rate: float, delay: float, share: complex) -> tuple[int, np.ndarray]:
    """What half a step and a whole step of the filter add to A from one path, with the step as the unit of time."""
    first, weights = stencil(1 - min(0.5, 1 / rate) - delay)  # centred on the times that count most
    x, gauss = np.polynomial.legendre.leggauss(40)
    ages = (x + 1) / 2
    parts = [rate * h / 2 * gauss * np.exp(-rate * h * ages) @ weights(h * (1 - ages) - delay) for h in (0.5, 1)]
    return -first, share * np.array(parts)


@shared_inline
def _carrier_step(laser: Any, h: float, I0: float, I1: float, I2: float, G: float, Q: float) -> tuple[float, float]:
    """A Runge-Kutta step, for the intensities at its start, middle and end."""
    g1, q1 = carrier_rates(laser, I0, G, Q)
    g2, q2 = carrier_rates(laser, I1, G + h / 2 * g1, Q + h / 2 * q1)
    g3, q3 = carrier_rates(laser, I1, G + h / 2 * g2, Q + h / 2 * q2)
    g4, q4 = carrier_rates(laser, I2, G + h * g3, Q + h * q3)
    return G + h / 6 * (g1 + 2 * g2 + 2 * g3 + g4), Q + h / 6 * (q1 + 2 * q2 + 2 * q3 + q4)


@shared_inline
def _parabola(I0: float, I1: float, I2: float, x: float) -> float:
    """The intensity at the share x of a step."""
    return I0 * (1 - x) * (1 - 2 * x) + 4 * I1 * x * (1 - x) + I2 * x * (2 * x - 1)


@kernel
def advance(cavity: Cavity, steps: int, noise: float, random: np.random.Generator) -> None:
    """Take some steps. The noise F is constant within each."""
    laser, h, lags, weights, clock, S, fields, gains, absorptions = cavity
    stored, points = S.size - NODES, fields.size
    now, here = clock[0] % stored, clock[0] % points
    A, G, Q = fields[here], gains[here], absorptions[here]
    half, whole = np.exp(-laser.gamma * h / 2), np.exp(-laser.gamma * h)
    gain_time, absorber_time = -np.expm1(-laser.Gamma * h) / laser.Gamma, -np.expm1(-h)
    for _ in range(steps):
        F = np.sqrt(noise / (2 * h)) * complex(random.standard_normal(), random.standard_normal()) if noise else 0j
        middle, end = half * A + (1 - half) * F, whole * A + (1 - whole) * F
        for path in range(lags.size):
            first = now - lags[path] + (stored if now < lags[path] else 0)
            for node in range(NODES):
                middle += weights[path, 0, node] * S[first + node]
                end += weights[path, 1, node] * S[first + node]
        I0, I1, I2 = A.real**2 + A.imag**2, middle.real**2 + middle.imag**2, end.real**2 + end.imag**2
        saturation = h * max(I0, I1, I2) * max(laser.s, 1.0)
        if max(saturation, h**5 * abs(laser.q0 - Q)) < _FAINT:
            gain_rate, absorber_rate = carrier_rates(laser, (I0 + 4 * I1 + I2) / 6, G, Q)
            G, Q = G + gain_time * gain_rate, Q + absorber_time * absorber_rate
        else:
            fastest = saturation + h * max(1.0, laser.Gamma + I1 * np.exp(G - Q))
            done, start = 0.0, I0
            while done < 1:  # the last part is shorter, so that the result does not jump when one more is needed
                part = min(1 - done, max(_GENTLE / fastest, 1e-3))
                centre = _parabola(I0, I1, I2, done + part / 2)
                finish = _parabola(I0, I1, I2, done + part)
                G, Q = _carrier_step(laser, h * part, start, centre, finish, G, Q)
                done, start = done + part, finish
        A = end if I2 > _NO_LIGHT**2 else 0j
        now, here = now + 1 if now + 1 < stored else 0, here + 1 if here + 1 < points else 0
        fields[here], gains[here], absorptions[here] = A, G, Q
        S[now] = transmitted(laser, A, G, Q) if A else 0j
        if now < NODES:
            S[stored + now] = S[now]
    clock[0] += steps


@kernel
def passes(cavity: Cavity, last: float, found: np.ndarray, noise: float, random: np.random.Generator) -> None:
    """Fill `found[pass]` with (arrival time, phase, energy), for the passes after the one at the time `last`.

    Each time the stored round trip has the pulse in its middle. We keep to that pulse unless another is far brighter.
    """
    A, h, located = cavity.A, cavity.step, np.empty((3, 1))
    for row in found:
        centre = round(last / h) + A.size
        advance(cavity, centre + A.size // 2 - cavity.clock[0], noise, random)
        energy, peak, top = 0.0, 1e-300, 0
        for i in range(A.size):
            I = A[i].real ** 2 + A[i].imag ** 2
            energy += I * h
            if peak < I:
                peak, top = I, i
        if peak > 9 * abs(A[centre % A.size]) ** 2:
            centre = cavity.clock[0] - (cavity.clock[0] - top) % A.size
        reach = min(REACH * energy / peak + h, A.size * h / 3)
        _locate(A, A.size * h, np.array([centre * h]), np.array([reach]), located)
        last = located[0, 0]
        row[0], row[1], row[2] = last, located[1, 0], energy
