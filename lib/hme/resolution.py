"""The grid, the step and the frame of an HME run, measured on the single pulse."""

import numpy as np
from scipy.fft import fft, next_fast_len

from ..errors import ConvergenceError
from ..fourier import bandwidth, fast_size, resampled, wavenumbers
from ..model.carriers import carriers
from ..model.equation import diffusion, net_gain, net_gain_slopes
from ..model.exponential import Exponential
from ..model.feedback import NO_FEEDBACK, Feedbacks
from ..model.stepping import GridEquation
from ..pulse import Pulse
from .split_step import SplitStep

Stepper = Exponential | SplitStep  # each has a `field`, a `step` and `advance`


def make_stepper(
    method: str, pulse: Pulse, feedback: Feedbacks, E: np.ndarray, tau: float, frame: np.ndarray, step: float
) -> Stepper:
    if method == "split-step":
        return SplitStep(pulse.laser, feedback, E, tau, frame, step)
    return Exponential(GridEquation(pulse.laser, feedback, E.size, tau), E, frame, step, mean_gain(pulse))


def mean_gain(pulse: Pulse) -> complex:
    """The part of the net gain that the exponential method solves exactly."""
    I = np.abs(pulse.E) ** 2
    return complex(np.average(net_gain(pulse.laser, I, pulse.g, pulse.q), weights=I))


def choose_points(pulse: Pulse, tau: float, tolerance: float) -> int:
    """The smallest quick grid on a ring of length tau that holds the pulse's spectrum and its carriers."""
    n = 2 * int(bandwidth(pulse.E, pulse.tau, min(tolerance / 20, 1e-4)) * pulse.tau / (2 * np.pi) + 1)

    def error(n: int) -> float:
        coarse, fine = (carriers(pulse.laser, resampled(pulse.E, m), pulse.tau) for m in (n, 2 * n))
        return max(np.abs(y - better[::2]).max() / y.max() for y, better in zip(coarse, fine, strict=True))

    while error(n) > 0.7 * tolerance:
        n = 2 * int(0.52 * n + 1)
    return fast_size(max(32, n * tau / pulse.tau))


def noise_at_edge(pulse: Pulse, points: int, tau: float, noise: float, step: float) -> float:
    """The most that noise adds to the discrete Fourier transform of a field, at the highest wavenumbers of its grid."""
    memory = min(step, 1 / (diffusion(pulse.laser).real * (0.95 * np.pi * points / tau) ** 2))
    return float(6 * np.sqrt(noise * tau / step) * memory * points / tau)


def stable_step(pulse: Pulse, E: np.ndarray, tau: float) -> float:
    """The step at which the explicit part of the exponential method comes close to its limit of stability."""
    laser, I, (g, q) = pulse.laser, np.abs(E) ** 2, carriers(pulse.laser, E, tau)
    by_I, by_g, _ = net_gain_slopes(laser, I, g, q)
    local = np.abs(net_gain(laser, I, g, q) - mean_gain(pulse)) + np.abs(by_I * I)
    saturation = 2 * abs(by_g) * g.mean() * (1 - g.mean() / laser.g0)  # how a slow gain answers the whole energy
    return float(2 / max(local.max(), saturation))


def _lone_motion(method: str, pulse: Pulse, n: int, frame: np.ndarray, step: float, goal: float) -> np.ndarray:
    """The rates (in widths and radians) at which a lone pulse on n points leaves `frame`.

    They are read once they settle within `goal`, and are NaN if they never do.
    """
    stepper = make_stepper(method, pulse, NO_FEEDBACK, resampled(pulse.E, n), pulse.tau, frame, step)
    duration = step * np.ceil(10 * stable_step(pulse, pulse.E, pulse.tau) / step)
    k, strongest = wavenumbers(n, pulse.tau), np.argmax(np.abs(fft(stepper.field)))

    def modes(E: np.ndarray) -> np.ndarray:
        """Two Fourier modes, whose phases give shift and turn without any error of interpolation."""
        return np.array([fft(np.abs(E) ** 2)[1], fft(E)[strongest]])

    first = last = modes(stepper.field)
    rates, calm = np.full(2, np.inf), 0
    for _ in range(150):
        stepper.advance(duration)
        now = modes(stepper.field)
        if not 0.25 < abs(now[0] / first[0]) < 4:
            break
        shift = -np.angle(now[0] / last[0]) / k[1]
        turn = np.angle(now[1] / last[1] * np.exp(1j * k[strongest] * shift))
        new = np.array([shift / pulse.fwhm, turn]) / duration
        calm = calm + 1 if np.abs(new - rates).max() < goal else 0
        if calm == 2:
            return new
        last, rates = now, new
    return np.full(2, np.nan)


def choose_step(pulse: Pulse, E: np.ndarray, tau: float, tolerance: float) -> float:
    """The step of the exponential method with which slow motion has a relative error below `tolerance`.

    Seen from a frame that is slightly off, a lone pulse must move at exactly that offset. The step
    shrinks from the limit of stability until it does. Two opposite offsets cancel the grid's own error.
    """
    step = min(stable_step(pulse, E, tau), stable_step(pulse, pulse.E, pulse.tau))
    if not pulse.stable:
        return step * min(1, 5 * tolerance**0.25)
    offset, frame = 0.03 / step, pulse.frame
    nudge = offset * np.array([-pulse.fwhm, 1])
    n = 2 * next_fast_len(round(max(E.size, choose_points(pulse, tau, tolerance)) * pulse.tau / tau / 2))
    for _ in range(8):
        ahead, back = (
            _lone_motion("exponential", pulse, n, frame + d, step, 0.2 * tolerance * offset) for d in (nudge, -nudge)
        )
        error = np.abs((ahead - back) / (2 * offset) - 1).max()
        if error < tolerance:
            return step
        step *= 0.95 * (tolerance / error) ** (1 / 3) if np.isfinite(error) else 0.5
    raise ConvergenceError(
        f"No step reaches the tolerance {tolerance:g} for this pulse. "
        "Use a looser tolerance, or give the step yourself."
    )


def own_frame(method: str, pulse: Pulse, dz: float, step: float, tolerance: float) -> np.ndarray:
    """The drift and the frequency of the lone pulse on this grid and with this scheme.

    They differ from the exact ones by the scheme's error, which would otherwise pile up in every position
    and phase of a long run. A pulse that does not settle keeps the exact values.
    """
    if not pulse.stable:
        return pulse.frame
    rates = _lone_motion(method, pulse, round(pulse.tau / dz), pulse.frame, step, 1e-5 * tolerance)
    return pulse.frame + np.nan_to_num(rates) * [pulse.fwhm, -1]
