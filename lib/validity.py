"""How far the EOM are from the HME, measured for one train or over a range of feedback strengths and distances."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from . import checks
from .eom import Forces, Model, build_model, rates_each, simulate_eom, uninterrupted, without_tails
from .eom.equations import amplitudes
from .eom.limits import closest_distance, settling_time, strongest_feedback
from .errors import ConvergenceError, IncompleteWarning, ValidityWarning, muted
from .hme.simulate import simulate_hme
from .model.feedback import NO_FEEDBACK, Feedback, Feedbacks, check_delays
from .model.parameters import Train
from .progress import watching
from .runs.result import Run
from .text import Shown

_TOUCH = "Two pulses come within three widths of each other."


@dataclass(frozen=True, eq=False, repr=False)
class Validity(Shown):
    """The error of the EOM along one run of the HME, from `check_validity`. Print it for a sentence.

    Attributes:
        error: The error of the rates of all positions (in pulse widths) and phases (in radians), relative to the size
            of the forces, as a root mean square. It is infinite if the HME does what the EOM cannot, such as lose a
            pulse.
        resolution: The least error that can be measured.
        motion_error: The error without what all pulses have in common, relative to the motion that is left. It sets the
            error of a period. It tends to 1 as a train comes to rest, since the two models rest at different places.
        position_error: How far the two runs come apart in the positions relative to the first pulse, in absorber
            recovery times.
        phase_error: The same for the phases, in radians.
        settled: The round trip at which the satellites have formed and the comparison begins.
        full: The run of the HME.
        reduced: The run of the EOM, which starts where `full` is at xi = `settled`. None if the error is infinite.
        message: What the HME did, if the error is infinite.
    """

    error: float
    resolution: float
    motion_error: float
    position_error: float
    phase_error: float
    settled: float
    full: Run
    reduced: Run | None
    message: str = ""

    COLUMNS = "error", "resolution", "motion_error", "position_error", "phase_error"

    def __repr__(self) -> str:
        return f"Validity(error={self.error:.2g}, round_trips={self.full.xi[-1]:.3g})"

    def __str__(self) -> str:
        if self.message:
            return f"The EOM do not hold here. {self.message}"
        if self.error < self.resolution > 0.1:
            return "The forces are too weak to measure, and the pulses rest in both models."
        bound = max(self.error, self.resolution)
        size = f"{'' if bound == self.error else 'under '}{bound:.{max(0, int(-np.log10(bound)))}%}"
        return (
            f"The forces of the EOM are off by {size}. In {self.full.xi[-1] - self.settled:.2g} round trips, that "
            f"adds up to {self.position_error:.2g} in a distance and {self.phase_error:.2g} in a difference of phase."
        )


def check_validity(
    forces: Forces,
    train: Train,
    feedback: Feedbacks = NO_FEEDBACK,
    round_trips: float | None = None,
    *,
    tolerance: float = 1e-5,
) -> Validity:
    """Return the measured error of the EOM for this train. Print it for a sentence.

    The HME runs from `train`, first until the satellites have formed and then for `round_trips`. The EOM's rates at
    each of the HME's positions and phases are compared with the HME's own.

    What follows from the forces can be less accurate than they are: a period, a place next to a bifurcation,
    or a chaotic track. To measure that, give a long `round_trips` and compare the two runs of the result.

    Args:
        forces: The forces between the pulses, from `compute_forces`.
        train: The positions and phases at the start, and the length of the ring.
        feedback: One `Feedback`, or a list with one for each reflection.
        round_trips: The length of the comparison. None means the time in which the forces could move a pulse by three
            widths or turn it by three radians.
        tolerance: The relative error allowed in the run of the HME. It limits the resolution.
    """
    pulse = checks.instance("forces", forces, Forces).pulse
    checks.instance("train", train, Train)
    checks.fits_memory(f"The forces among {len(train)} pulses", 400.0 * len(train) ** 2, "Use fewer pulses.")
    check_delays(feedback, train.tau)  # the HME shares that fault, and cannot measure it
    with muted(ValidityWarning, IncompleteWarning):  # they would warn of what is measured here
        model, N = build_model(forces, feedback, train.tau), len(train)

        # A rate of `floor` is the least that the frame of an HME run is known to.
        floor = 1e-4 * checks.between("tolerance", tolerance, 1e-8, 1e-2) * pulse.laser.g_th
        strength = _strength(forces, model, train.positions)
        natural = 3 / max(strength, 1e3 * floor)
        drifts = rates_each(model, np.r_[train.positions, train.phases][None])[0, :N]
        parting = pulse.laser.Gamma * np.ptp(drifts) + floor
        settling = min(settling_time(pulse), 0.5 / parting)
        duration = max(natural, settling) if round_trips is None else checks.positive("round_trips", round_trips)
        intervals = int(np.clip(32 * duration / max(natural, settling), 32, 20000))
        skipped = int(np.ceil(settling / duration * intervals))
        settled, samples = skipped * duration / intervals, skipped + intervals + 1
        full = simulate_hme(pulse, train, feedback, settled + duration, samples=samples, tolerance=tolerance)
        if uninterrupted(full).status == "unresolved":
            raise ConvergenceError(f"The HME could not be followed. {full.message}")
        xi, z, phi = full.xi[skipped:], full.positions[skipped:], full.phases[skipped:]
        if not full.complete or Train(z[0], phi[0], train.tau).gaps.min() < forces.contact:
            return Validity(np.inf, tolerance, np.inf, np.inf, np.inf, settled, full, None, full.message or _TOUCH)
        reduced = simulate_eom(forces, Train(z[0], phi[0], train.tau), feedback, duration, samples=intervals + 1)

    # The lone pulse, which sets the frame, meets a trace of its own gain depletion in its ring.
    frame = np.repeat(forces.closed_form(0.0), N)
    expected = CubicSpline(xi, rates_each(model, np.hstack([z, phi]))).antiderivative()(xi)
    misses = np.diff(np.hstack([z, phi]) - expected, axis=0) / np.diff(xi)[:, None] + frame
    units = np.array([[pulse.fwhm], [1.0]])
    misses, motion = (x.reshape(-1, 2, N) / units for x in (misses, np.diff(expected, axis=0) / np.diff(xi)[:, None]))
    miss_apart, motion_apart = (_rms(x - x.mean(axis=2, keepdims=True)) for x in (misses, motion))
    size = np.sqrt(np.mean([_strength(forces, model, at) ** 2 for at in z[::4]])) + floor
    error, resolution = float(_rms(misses) / size), float(tolerance + floor / size)
    motion_error = miss_apart / (motion_apart + floor)
    apart = _farthest(z, reduced.positions), _farthest(phi, reduced.phases)
    return Validity(error, resolution, motion_error, *apart, settled, full, reduced)


def _farthest(full: np.ndarray, reduced: np.ndarray) -> float:
    """The largest difference between two runs `[sample, pulse]`, relative to the first pulse."""
    gap = full[: len(reduced)] - reduced
    return float(np.abs(gap - gap[:, :1]).max())


def _rms(rates: np.ndarray) -> float:
    """The root mean square length of `rates[sample, (t, p), pulse]`."""
    return float(np.sqrt(np.mean(np.sum(rates**2, axis=1))))


def _strength(forces: Forces, model: Model, z: np.ndarray) -> float:
    """The sum of the amplitudes of the forces on a pulse, in widths and radians, as a root mean square."""
    sizes = np.real([[amplitudes(model, source - here) for source in z] for here in z])  # [here, source, Force]
    own_echo = np.real(amplitudes(without_tails(model), 0.0))[2:]
    own_wake = np.abs(forces.closed_form(0.0, model.tau))  # a pulse meets itself only the long way round
    sizes[np.diag_indices(z.size)] = [*own_wake, *own_echo]
    t, p = (sizes[..., :2] + sizes[..., 2:]).sum(axis=1).T
    return float(np.sqrt(np.mean((t / model.width) ** 2 + p**2)))


@dataclass(frozen=True, eq=False, repr=False)
class ValidityMap:
    """The errors of `check_validity` for an evenly spaced pair, from `validity_map`.

    Attributes:
        forces: The forces that were tested.
        eta: The strengths of the feedback.
        distance: The distances of the two pulses, in absorber recovery times.
        Omega: The phase of the feedback, in radians.
        lead: How far each satellite runs ahead of the other pulse, in absorber recovery times.
        error: The relative error of the forces, as `[distance, eta]`.
        resolution: The least error that can be measured, on the same grid.
    """

    forces: Forces
    eta: np.ndarray
    distance: np.ndarray
    Omega: float
    lead: float
    error: np.ndarray
    resolution: np.ndarray

    @property
    def order(self) -> float:
        """The power of the force with which the error grows: of eta at one distance, or of `exp(-Gamma d)` at one eta.

        It is NaN if fewer than two errors are finite and resolved.
        """
        if min(self.error.shape) > 1:
            raise ValueError("An order needs a scan of one thing. Give validity_map a single eta or a single distance.")
        force = self.eta if self.eta.size > 1 else np.exp(-self.forces.pulse.laser.Gamma * self.distance)
        error = self.error.ravel()
        good = (force > 0) & np.isfinite(error) & (error > self.resolution.ravel())
        return float(np.polyfit(np.log(force[good]), np.log(error[good]), 1)[0]) if good.sum() > 1 else np.nan

    def __repr__(self) -> str:
        return f"ValidityMap({self.distance.size} distances by {self.eta.size} strengths)"


def validity_map(
    forces: Forces,
    eta: ArrayLike | None = None,
    distance: ArrayLike | None = None,
    *,
    Omega: float = np.pi / 4,
    lead: float | None = None,
    tolerance: float = 1e-4,
) -> ValidityMap:
    """Return the error of the EOM for each strength `eta` and each `distance` of two pulses.

    The pair starts evenly spaced, in a ring of twice the distance and one radian out of phase.

    Args:
        forces: The forces between the pulses, from `compute_forces`.
        eta: One strength of the feedback, or a list. None gives eight, up to twice the one at which the EOM warn.
        distance: One distance or a list, in absorber recovery times. None gives eight, from a little closer than the
            EOM allow without a warning.
        Omega: The phase of the feedback, in radians.
        lead: How far each satellite runs ahead of the other pulse, in absorber recovery times: `tau_f = distance -
            lead`. None puts it where its force has fallen to a fifth. This is a hard case, as the satellite still takes
            gain from that pulse. With 0 the error is far smaller.
        tolerance: The relative error allowed in each run of the HME.
    """
    pulse = checks.instance("forces", forces, Forces).pulse
    lead = _echo_range(forces) if lead is None else checks.finite("lead", lead)
    nearest = max(0.8 * closest_distance(pulse), lead + forces.contact)
    etas = strongest_feedback(forces) * np.geomspace(0.01, 2, 8) if eta is None else np.array(eta, float, ndmin=1)
    usual = nearest + np.linspace(0, 7, 8) / pulse.laser.Gamma
    distances = usual if distance is None else np.array(distance, float, ndmin=1)
    shortest = max(lead, forces.contact)
    if etas.ndim > 1 or distances.ndim > 1 or not (distances > shortest).all():
        raise ValueError(f"eta and distance must be flat lists, and each distance above {shortest:.3g}.")
    results = []
    with watching("Validity", distances.size * etas.size, "checks") as watch:
        for apart, strength in product(distances, etas):
            pair, feedback = Train.equidistant(2, 2 * apart, 1.0), Feedback(strength, Omega, apart - lead)
            found = check_validity(forces, pair, feedback, tolerance=tolerance)
            results.append((found.error, found.resolution))
            watch.reached(len(results))
            if watch.interrupted:
                raise KeyboardInterrupt
    error, resolution = np.transpose(results).reshape(2, distances.size, etas.size)
    return ValidityMap(forces, etas, distances, float(Omega), lead, error, resolution)


def _echo_range(forces: Forces) -> float:
    """How far ahead of a pulse a satellite still has a fifth of its greatest force."""
    x = -np.linspace(0, forces.pulse.tau / 2, 2001)
    force = np.hypot(forces.L_t(x) / forces.pulse.fwhm, forces.L_p(x))
    return float(-x[force > force.max() / 5].min())
