"""Any field under the HME, with no tracking of pulses."""

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..errors import IncompleteWarning, warn
from ..fourier import resampled
from ..model.equation import net_gain_slopes
from ..model.feedback import NO_FEEDBACK, Feedbacks, check_delays
from ..model.stepping import STRIDE, Stepper, equal_steps
from ..pulse import Pulse
from ..runs.loop import drive
from ..runs.noise import checked_noise
from ..runs.result import COMPLETE, INTERRUPTED, Ending, Snapshots
from .noisy import NoisyStepper
from .resolution import choose_points, make_stepper, noise_at_edge
from .tracking import unresolved


def evolve_field(
    pulse: Pulse,
    E: ArrayLike,
    tau: float,
    feedback: Feedbacks = NO_FEEDBACK,
    round_trips: float = 1e3,
    *,
    snapshots: int = 101,
    tolerance: float = 1e-4,
    noise: float = 0.0,
    seed: int | None = None,
) -> Snapshots:
    """Return snapshots of any field under the HME, whatever pulses form or vanish in it.

    E is given on an even grid from z = 0 up to tau, and is refined as `tolerance` requires. `pulse` supplies
    the laser, the frame and the resolution. The step is short enough for the fastest change of gain that
    the laser allows. If the grid cannot resolve the field, the snapshots end there, with a warning.
    `noise` and `seed` are those of `simulate_hme`.
    """
    checks.instance("pulse", pulse, Pulse)
    E, tau = np.asarray(E, complex), checks.positive("tau", tau)
    check_delays(feedback, tau)
    if E.ndim != 1 or E.size < 2 or not np.isfinite(E).all():
        raise ValueError("E must be a one-dimensional array of finite numbers: the field on an even grid.")
    tolerance = checks.between("tolerance", tolerance, 1e-8, 1e-2)
    round_trips, snapshots = checks.positive("round_trips", round_trips), checks.count("snapshots", snapshots, 2)
    points, laser = max(E.size, choose_points(pulse, tau, tolerance / 10)), pulse.laser
    checks.fits_memory("The snapshots", points * (600 + 32.0 * snapshots), "Ask for fewer, or a shorter ring.")
    xi = np.linspace(0, round_trips, snapshots)
    largest = max(pulse.peak, np.abs(E).max() ** 2), laser.g0, laser.q0  # of I, g and q
    fastest = np.abs(net_gain_slopes(laser, *largest)) @ largest
    step = 10 * tolerance**0.25 / fastest  # the method is of fourth order
    stepper = make_stepper("exponential", pulse, feedback, resampled(E, points), tau, pulse.frame, step)
    if noisy := checked_noise(noise, seed):
        stepper = NoisyStepper(stepper, tau, 0.0, **noisy)
    floor = noise_at_edge(pulse, points, tau, noise, step)
    fields, ending = drive(_Simulation(stepper, xi, floor), xi[-1], "HME")
    if ending != COMPLETE:
        reason = "It was interrupted." if ending == INTERRUPTED else ending.message
        warn(f"The snapshots end at xi = {xi[len(fields) - 1]:g}. {reason}", IncompleteWarning, 2)
    return Snapshots(xi[: len(fields)], fields, tau)


class _Simulation:
    """Keeps the field at each of the even times xi, and looks at it several times in between."""

    def __init__(self, stepper: Stepper, xi: np.ndarray, floor: float) -> None:
        self._stepper, self._fields, self._floor = stepper, [stepper.field], floor
        self._parts = equal_steps(xi[1], STRIDE * stepper.step)
        self._looks, self._last_look, self._end = 0, self._parts * (xi.size - 1), xi[-1]
        self._duration, self.now = xi[1] / self._parts, 0.0

    def advance(self) -> Ending | None:
        self._looks += 1
        self.now = self._end * (self._looks / self._last_look)
        self._stepper.advance(self._duration)
        if reason := unresolved(field := self._stepper.field, floor=self._floor):
            return Ending("unresolved", reason)
        if self._looks % self._parts == 0:
            self._fields.append(field)
        return None

    def result(self, ending: Ending) -> tuple[np.ndarray, Ending]:
        return np.array(self._fields), ending
