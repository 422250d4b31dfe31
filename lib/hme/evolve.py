"""Any field under the HME, with no tracking of pulses."""

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..errors import IncompleteWarning, warn
from ..fourier import resampled
from ..model.equation import net_gain_slopes
from ..model.feedback import NO_FEEDBACK, Feedbacks, check_delays
from ..model.stepping import STRIDE, equal_steps
from ..progress import watching
from ..pulse import Pulse
from ..runs.noise import checked_noise
from ..runs.result import Snapshots
from .noisy import NoisyStepper
from .resolution import Stepper, choose_points, make_stepper, noise_at_edge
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

    The step is short enough for the fastest change of gain that the laser allows. If the grid cannot resolve the field,
    the snapshots end there, with a warning.

    Args:
        pulse: A pulse of the laser. It supplies the parameters, the frame and the resolution.
        E: The complex field at the start, on an even grid from z = 0 up to tau. It is refined as the tolerance
            requires.
        tau: The length of the round trip, in absorber recovery times.
        feedback: One `Feedback`, or a list with one for each reflection.
        round_trips: The length of the run, in round trips.
        snapshots: How many evenly spaced fields are kept, the first and the last among them.
        tolerance: The relative error from which the grid and the step follow.
        noise: The strength R of white noise in the field, as in `simulate_hme`.
        seed: The seed of the random numbers of the noise. None draws a new one.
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
    plain = make_stepper("exponential", pulse, feedback, resampled(E, points), tau, pulse.frame, step)
    noisy = checked_noise(noise, seed)
    stepper = NoisyStepper(plain, tau, 0.0, **noisy) if noisy else plain
    fields, reason = _fields(stepper, xi, noise_at_edge(pulse, points, tau, noise, step))
    if reason:
        warn(f"The snapshots end at xi = {xi[len(fields) - 1]:g}. {reason}", IncompleteWarning, 2)
    return Snapshots(xi[: len(fields)], np.array(fields), tau)


def _fields(stepper: Stepper | NoisyStepper, xi: np.ndarray, floor: float) -> tuple[list[np.ndarray], str]:
    """The field at each of the even times xi, and why they end early if they do. It is checked in between too."""
    fields, parts = [stepper.field], equal_steps(xi[1], STRIDE * stepper.step)
    with watching("HME", xi[-1]) as watch:
        for part in range(1, 1 + parts * (xi.size - 1)):
            if watch.interrupted:
                return fields, "It was interrupted."
            stepper.advance(xi[1] / parts)
            watch.reached(xi[1] * part / parts)
            if reason := unresolved(field := stepper.field, floor=floor):
                return fields, reason
            if part % parts == 0:
                fields.append(field)
    return fields, ""
