"""Pictures of the delay model, and of the timing of a pulse."""

import numpy as np
from matplotlib.axes import Axes

from .. import DelayPulse, Timing, pulse_timing
from .style import DASHED


def draw_delay_pulse(ax: Axes, pulse: DelayPulse) -> None:
    """The intensity, and the net gain that opens a window for it."""
    shown = np.abs(pulse.t) < 8 * pulse.fwhm
    ax.plot(pulse.t[shown], np.abs(pulse.A[shown]) ** 2, label="intensity $|A|^2$")
    ax.plot(pulse.t[shown], (pulse.G - pulse.Q - 2 * pulse.laser.k)[shown], label="net gain $G-Q-2k$")
    ax.set(xlabel="$t$", xmargin=0)
    ax.legend()


def draw_timing(ax: Axes, timing: Timing) -> None:
    """The spectrum of the arrival time over its range, averaged over 4% of each frequency."""
    if not timing.noise:
        raise ValueError("Without noise there is no spectrum to draw. Give pulse_timing a noise.")
    w = timing.highest_frequency * np.geomspace(1e-5, 1, 300)
    ax.loglog(w, timing.spectrum(w, 0.04), label="with the feedback")
    ax.loglog(w, pulse_timing(timing.pulse, noise=timing.noise).spectrum(w), **DASHED, label="without")
    ax.set(xlabel="$w$ (radians per round trip)", ylabel="spectrum of the arrival time", xmargin=0)
    ax.legend()
