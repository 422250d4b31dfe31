"""Small experiments on the full HME, which measure what the adjoint modes predict without using them."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .eom.limits import settling_time
from .errors import ConvergenceError
from .fourier import resampled
from .hme.resolution import choose_points, make_stepper, stable_step
from .hme.simulate import simulate_hme
from .model.feedback import NO_FEEDBACK, Feedback
from .model.parameters import Train
from .model.position import REACH, locate
from .pulse import Modes, Pulse
from .runs.result import Run


def _settling_time(pulse: Pulse) -> float:
    """Long enough for the pulse's shape to relax, and for stray light to fade or to drift past it."""
    if not pulse.stable:
        raise ValueError("An unstable pulse never settles, so nothing can be measured on it.")
    return 1.2 * settling_time(pulse)


def _late_rates(run: Run, m: int) -> np.ndarray:
    """The drift and the rate of phase of pulse m between the last two samples."""
    if not run.complete:
        raise ConvergenceError(f"No force can be measured here. {run.message}")
    return np.array([np.diff(values[-2:, m])[0] for values in (run.positions, run.phases)]) / np.diff(run.xi[-2:])


def measure_carrier_force(pulse: Pulse, distances: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Return Delta and the measured (B_t, B_p), from pairs of pulses that start at these distances.

    The second pulse of a pair runs in the depleted gain of the first, and the ring is so long that nothing
    acts back. They move apart meanwhile, so Delta is minus their distance at the time of the measurement.
    """
    Delta, B = [], []
    for distance in np.asarray(distances, float):
        start = Train([0, distance], tau=pulse.tau + distance)
        run = simulate_hme(pulse, start, round_trips=_settling_time(pulse), samples=21, method="exponential")
        B.append(_late_rates(run, 1))
        Delta.append(-run.Delta[-2:].mean())
    return np.array(Delta), np.transpose(B)


def measure_satellite_force(pulse: Pulse, offsets: ArrayLike) -> np.ndarray:
    """Return the measured `L exp(i u)` as [(t, p), offset], from one pulse and its own faint satellite.

    The pulse moves at `eta L sin(Omega + u)`, so Omega = pi/2 gives the real part and Omega = 0 the imaginary.
    """
    eta, start, time = 1e-3 * -pulse.eigenvalues[0].real, Train([0], tau=pulse.tau), _settling_time(pulse)
    step = simulate_hme(pulse, start, round_trips=time, samples=2, method="exponential").settings.step

    def rates(feedback: Feedback) -> np.ndarray:
        return _late_rates(simulate_hme(pulse, start, feedback, time, samples=9, method="exponential", step=step), 0)

    echoes = [Feedback(eta, 0, x % pulse.tau) for x in np.asarray(offsets, float)]
    return np.transpose([rates(replace(echo, Omega=np.pi / 2)) + 1j * rates(echo) for echo in echoes]) / eta


def _kick(pulse: Pulse, z: np.ndarray, place: float | np.ndarray, angle: float) -> np.ndarray:
    """A faint flash of light of unit area, as wide as the pulse."""
    width = pulse.fwhm / 2
    return np.exp(1j * angle - ((z - place) / width) ** 2) / (width * np.sqrt(np.pi))


def predict_kick(modes: Modes, places: ArrayLike, angle: float) -> np.ndarray:
    """Return the lasting (shift, turn) that the adjoint modes predict for a flash at each of `places`."""
    pulse = modes.pulse
    kicks = _kick(pulse, pulse.z, np.asarray(places, float)[..., None], angle)
    return np.array([(kicks @ w.E.conj()).real * pulse.dz for w in (modes.w_t, modes.w_p)])


def measure_kick(pulse: Pulse, place: float, angle: float) -> np.ndarray:
    """Return the lasting (shift, turn) of the pulse in the HME after a flash at `place` with the phase `angle`.

    Both are per unit area of the flash. Opposite flashes are compared, which cancels all but the linear response.
    """
    size = 1e-3 * np.sqrt(pulse.peak) * pulse.fwhm
    points = choose_points(pulse, pulse.tau, 1e-4)
    ends = []
    for sign in (1, -1):
        E = resampled(pulse.E + sign * size * _kick(pulse, pulse.z, place, angle), points)
        step = stable_step(pulse, E, pulse.tau) / 3
        stepper = make_stepper("exponential", pulse, NO_FEEDBACK, E, pulse.tau, pulse.frame, step)
        stepper.advance(_settling_time(pulse))
        ends.append(locate(stepper.field, pulse.tau, np.array([pulse.tau / 2]), np.array([REACH * pulse.fwhm]))[:2])
    return np.subtract(*ends)[:, 0] / (2 * size)
