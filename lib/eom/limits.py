"""The range of the EOM, and warnings for a use outside it.

Each limit estimates the largest term that the EOM leave out. docs/validity.md compares the estimates with
what `check_validity` measures.
"""

from functools import lru_cache

import numpy as np
from scipy.fft import fft

from .. import checks
from ..errors import ValidityWarning, warn
from ..fourier import wavenumbers
from ..model.equation import diffusion, frame_symbol, linear_symbol
from ..model.feedback import NO_FEEDBACK, Feedbacks, check_delays, reflections, total_eta
from ..model.parameters import Train
from ..pulse import Pulse
from ..pulse.stability import leading_eigenvalues
from .forces import Forces


def shape_eigenvalues(pulse: Pulse) -> np.ndarray:
    """The pulse's eigenvalues without the edge of its background. The gain's threshold stands in if none is slower."""
    damping, values = pulse.laser.damping, pulse.eigenvalues
    return np.append(values[np.abs(values.real + damping) > 1e-2 * abs(damping)], -pulse.laser.g_th)


def settling_time(pulse: Pulse) -> float:
    """The time in which the pulse's shape settles, and stray light fades or drifts past it."""
    background = abs(pulse.laser.damping) + (pulse.drift**2 / (4 * diffusion(pulse.laser))).real
    return float(15 / min(background, np.abs(shape_eigenvalues(pulse).real).min()))


@lru_cache(maxsize=8)
def brightest_echo(forces: Forces) -> float:
    """The eta at which a satellite's own energy pushes a pulse a fifth as hard as its field can.

    A satellite is the pulse filtered by the background, `eta E(k) / lambda(k)`. It depletes the gain as a
    pulse does, by its share of the energy. That force is of order eta^2, and the EOM of first order leave it out.
    Those of second order keep it, and reach the same error with an echo three times as strong.
    """
    pulse, laser = forces.pulse, forces.pulse.laser
    k = wavenumbers(pulse.state.E.size, pulse.state.window)
    linear = linear_symbol(laser, NO_FEEDBACK, k) + frame_symbol(pulse.frame, k)
    background = laser.net_gain(pulse.g.max(), pulse.q.max()) + linear
    share = np.average(1 / (np.abs(background) ** 2 + 1e-30), weights=np.abs(fft(pulse.state.E)) ** 2)
    return float((0.2, 0.6)[forces.order - 1] / (share * np.hypot(forces.C_t / pulse.fwhm, forces.C_p)))


def strongest_feedback(forces: Forces) -> float:
    """The largest eta that gives no warning."""
    damping = forces.pulse.laser.damping
    return min(brightest_echo(forces), damping / 2 if damping > 0 else np.inf)


def closest_distance(pulse: Pulse) -> float:
    """The distance at which the gain that a pulse finds missing is a tenth of the rate at which its shape relaxes."""
    depletion, relaxation = pulse.laser.g0 - pulse.g.min(), np.abs(shape_eigenvalues(pulse)).min()
    return float(max(np.log(depletion / (0.1 * relaxation)), 0) / pulse.laser.Gamma)


def _warn(text: str) -> None:
    warn(f"{text} check_validity measures the error.", ValidityWarning, stacklevel=4)


def check_setting(forces: Forces, feedback: Feedbacks, tau: float) -> None:
    """Warn if the pulse is unstable, or if satellites are too old or too bright to count as a small disturbance."""
    damping, eta = forces.pulse.laser.damping, total_eta(feedback)
    name = "The sum of the etas" if len(reflections(feedback)) > 1 else "eta"
    check_delays(feedback, tau)
    if not forces.pulse.stable:
        _warn("The pulse is unstable, and the EOM assume that it keeps its shape.")
    elif damping <= 0:
        _warn("The laser is above threshold, where pulses are not independent and the EOM do not apply.")
    elif eta > 0.5 * damping:
        _warn(f"{name} is over half the background's damping, {damping:.2g}, so satellites are not faint.")
    elif eta > (brightest := brightest_echo(forces)):
        _warn(f"{name} is over {brightest:.2g}, so satellites are not faint: they take gain from the pulses.")


@lru_cache(maxsize=8)
def _breaking_rate(pulse: Pulse, pulses: int) -> float:
    """The leading growth rate of a train of pulses that owe their shape to their ring, as cells do. Otherwise 0."""
    is_cell = pulse.laser.damping <= 0 or np.exp(-pulse.laser.Gamma * pulse.tau) > 1e-3
    return float(leading_eigenvalues(pulse.state, pulses, bound=True)[0].real) if is_cell else 0.0


def breaks_up(pulse: Pulse, pulses: int) -> bool:
    """Whether a train of cells of a harmonic state loses its shape, which the EOM cannot see. That gives a warning."""
    if (rate := _breaking_rate(pulse, pulses)) > 0:
        _warn(f"A train of {pulses} such cells breaks up, at a rate of {rate:.2g} per round trip.")
    return rate > 0


def check_apart(forces: Forces, train: Train) -> None:
    """Refuse a train whose pulses overlap."""
    checks.instance("forces", forces, Forces)
    if checks.instance("start", train, Train).gaps.min() < forces.contact:
        raise ValueError(
            f"Two pulses start {train.gaps.min():.3g} apart, and overlap. The EOM need at least "
            f"{forces.contact:.3g} (three widths). Move them apart, or use simulate_hme."
        )


def check_distance(forces: Forces, distance: float) -> None:
    """Warn if a pulse that follows another at `distance` meets a gain so depleted that it changes shape."""
    if distance < (closest := closest_distance(forces.pulse)):
        _warn(f"Two pulses come closer than {closest:.3g}, where a depleted gain puts the forces off by some 10%.")
