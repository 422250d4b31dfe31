"""Find the stable pulse of the delay model, or else say what the laser does."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.signal import correlate

from .. import checks
from ..errors import ConvergenceError, NoPulseError, PulseWarning, muted
from ..model.feedback import NO_FEEDBACK
from ..model.parameters import Laser
from ..pulse import Pulse, find_pulse
from ..pulse.outcome import count_pulses
from ..runs.loop import drive
from ..runs.noise import checked_noise
from .simulate import DelayRun, DelaySimulation, rough_points
from .stability import leading_eigenvalues
from .steady import DelayPulse, solved

_SNAPSHOTS = 512
_CHEAP = 20_000_000  # steps, or two seconds
_CALM = 0.005  # the largest relative standard deviation of the energy of a steady laser


def find_delay_pulse(laser: Laser, tau: float, *, noise: float = 1e-12, tolerance: float = 1e-4) -> DelayPulse:
    """Return the stable pulse of the delay model with one pulse in a round trip, and its adjoint modes.

    Where there is none, `NoPulseError` says what the laser does instead. Its `verdict` is "dark", "continuous",
    "Q-switched", "several pulses" or "irregular", and its `run` shows that.

    The model is stepped with noise from the pulse of the HME, or from a hump where that fails. At ever longer
    intervals, Newton's method looks for a steady pulse near the field. That is returned only if it solves the steady
    equations and all its disturbances decay. So neither a slow transient nor a slow instability passes for it.

    Args:
        laser: Its `beta` must be 0.
        tau: The round trip of the cavity, in absorber recovery times.
        noise: The strength R of the noise that the pulse must withstand. Its energy may then vary by 0.5%
            rms. The default is below the noise of most lasers, which `Laboratory.noise` gives.
        tolerance: The relative error of the grid, roughly.
    """
    points, start = rough_points(laser, tau), None
    noise = checks.between("noise", noise, 1e-20, 1e-5)
    tolerance = checks.between("tolerance", tolerance, 1e-9, 1e-3)
    checks.fits_memory(f"A pulse on {points} points or more", 2e4 * points, "Use a shorter tau, or find_pulse.")
    with suppress(NoPulseError, ConvergenceError), muted(PulseWarning):
        start = find_pulse(laser, tau, tolerance=1e-4, allow_unstable=True)
    for _ in range(5):
        outcome = _settle(laser, tau, start, points, noise, tolerance)
        if isinstance(outcome, DelayPulse):
            return outcome
        if outcome.status == "unresolved":
            points *= 2
        elif start and _is_dark(outcome):
            start = None
        else:
            raise _refusal(outcome)
    raise ConvergenceError(f"The field of this laser is too sharp for {points // 2} points. Try a lower pump.")


def _settle(
    laser: Laser, tau: float, start: Pulse | None, points: int, noise: float, tolerance: float
) -> DelayPulse | DelayRun:
    """The stable pulse that a run comes near, or else that run."""
    total = round(2000 / min(laser.g_th, 1) + 100 / (laser.Gamma * tau))  # many lives of the light and of the gain
    seeded = checked_noise(noise, 0)
    simulation = DelaySimulation(laser, tau, NO_FEEDBACK, 2 * total, start, points, _SNAPSHOTS, seeded)
    unstable: list[float] = []  # the energies of such pulses
    for until in total / 2 ** np.arange(8.0, -1, -1):
        run = _run(simulation, until)
        if not run.complete or _is_dark(run):
            break
        field = simulation.cavity.cycle
        if count_pulses(np.abs(field.A) ** 2) != 1:
            continue
        with suppress(ConvergenceError):
            period, turn = run.times[-1] - run.times[-2], run.phases[-1] - run.phases[-2]
            lit = np.abs(field.A) > 1e-4 * np.abs(field.A).max()  # noise in the dark would only cost memory
            pulse = solved(laser, tau, field._replace(A=field.A * lit, period=period, turn=turn))
            if count_pulses(np.abs(pulse.A) ** 2) != 1 or np.isclose(unstable, pulse.energy, rtol=1e-3).any():
                continue
            unstable.append(pulse.energy)
            pulse = _refined(pulse, tolerance)
            eigenvalues = leading_eigenvalues(pulse)
            if eigenvalues[0].real < 0:
                _check_under_noise(pulse, min(total, max(total // 8, _CHEAP // pulse.A.size)), noise)
                return replace(pulse, eigenvalues=eigenvalues)
    return _run(simulation, 2 * total) if _calms_late(run) else run


def _calms_late(run: DelayRun) -> bool:
    """Whether a disorder has just ended, so that only a longer run shows what follows it."""
    third, end = (run.energies[-run.times.size // part :] for part in (3, 10))
    return bool(run.complete and end.std() < _CALM * end.mean() < third.std())


def _run(simulation: DelaySimulation, until: float) -> DelayRun:
    run = drive(simulation, until, "delay model")
    if run.status == "interrupted":
        raise KeyboardInterrupt
    return run


def _check_under_noise(pulse: DelayPulse, trips: int, noise: float) -> None:
    """A background with net gain can amplify noise so much that it upsets a pulse, although that is stable."""
    seeded = checked_noise(noise, 0)
    run = _run(DelaySimulation(pulse.laser, pulse.tau, NO_FEEDBACK, trips, pulse, pulse.A.size, 50, seeded), trips)
    if not run.complete or run.energies.std() > _CALM * pulse.energy:
        what = (
            "is irregular. It has a stable pulse, but the gain between its passes amplifies "
            f"spontaneous emission (R = {noise:.2g}) until that upsets the pulse"
        )
        raise _no_pulse(run, "irregular", what, "a lower pump, or an absorber that recovers faster")


def _no_pulse(run: DelayRun, verdict: str, what: str, cure: str) -> NoPulseError:
    error = NoPulseError(f"In {run.times.size} round trips of the delay model, this laser {what}. Try {cure}.")
    error.verdict, error.run = verdict, run
    return error


def _refined(pulse: DelayPulse, tolerance: float) -> DelayPulse:
    while (excess := pulse.cycle.roughness / tolerance) > 1:
        points = round(1.1 * pulse.A.size * excess ** (1 / 7))
        checks.fits_memory(f"A pulse on {points} points", 1e4 * points, "Use a larger tolerance.")
        pulse = solved(pulse.laser, pulse.tau, pulse.cycle.on_grid(points))
    return pulse


def is_train(run: DelayRun, pulses: int) -> bool:
    """Whether the last third of a run has this number of pulses and a constant energy. Continuous light has none."""
    energies, fields = (each[-len(each) // 3 :] for each in (run.energies, run.snapshots.E))
    calm = run.complete and energies.std() < _CALM * energies.mean()
    return bool(calm and all(count_pulses(np.abs(A) ** 2) == pulses for A in fields))


def _is_dark(run: DelayRun) -> bool:
    """Above threshold, the light always returns."""
    return run.laser.pump < 1 and run.energies[-1] < 0.02 * run.energies[0]


def _period(times: np.ndarray, energies: np.ndarray) -> float | None:
    """The period of a swing that repeats itself."""
    swing = energies - energies.mean()
    rises = np.flatnonzero((swing[:-1] < 0) & (swing[1:] >= 0))
    if rises.size < 4:
        return None
    likeness = correlate(swing, swing)[swing.size - 1 :] / (swing @ swing)
    repeats = likeness[round(0.7 * np.diff(rises).mean()) :].max() > 0.7
    return float(np.diff(times[rises]).mean()) if repeats else None


def _refusal(run: DelayRun) -> Exception:
    """What the last third of a run shows."""
    times, energies, fields = (each[-len(each) // 3 :] for each in (run.times, run.energies, run.snapshots.E))
    most, swing = max(count_pulses(np.abs(A) ** 2) for A in fields), energies.std() / energies.mean()
    slow_gain = run.laser.Gamma * run.tau < 1
    if _is_dark(run):
        verdict, what, cure = "dark", "stays dark: a pulse dies out", "a higher pump"
    elif is_train(run, 0):
        verdict, what, cure = "continuous", "lases continuously", "a lower pump, or a larger modulation depth"
        what += ", once it is lit. Below threshold, it can also stay dark" * (run.laser.pump < 1)
    elif most > 1 and is_train(run, most):
        verdict, what, cure = (
            "several pulses",
            f"holds {most} pulses in a round trip",
            "a lower pump or a shorter cavity",
        )
    elif (most <= 1 or swing > 0.7) and slow_gain and (period := _period(times, energies)):
        verdict, cure = "Q-switched", "a higher pump, or a smaller modulation depth"
        height = energies.max() / energies.mean()
        what = (
            f"is Q-switched: every {period / run.tau:.3g} round trips its energy rises to {height:.3g} times the mean"
        )
    elif most == 1 and swing < 0.1 * _CALM:
        return ConvergenceError("One pulse seems to settle, but no stable steady pulse lies near it. Move the pump.")
    else:
        verdict, cure = "irregular", "another pump, or smaller alphas"
        what = "is irregular" + (", with several peaks in a round trip" if most > 1 else ": its field keeps changing")
    return _no_pulse(run, verdict, what, cure)
