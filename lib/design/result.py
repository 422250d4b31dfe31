"""A design: the reflections, checked against the full equation, and how far they and the start may be off."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from .. import checks
from ..eom import Forces, check_apart, simulate_eom, uninterrupted
from ..errors import ConvergenceError, PulseWarning, ValidityWarning, muted, warn
from ..hme.steady_trains import steady_train
from ..model.feedback import Feedback, changed, chosen
from ..model.parameters import Train
from ..text import Shown, Table
from ..trains.steady import SteadyState, nearest_state, steady_state
from .search import best_feedback, different_gaps

_CLOSE = 0.05  # the largest `miss` without a warning; less for a wide pulse, to keep the gaps that close too
_WIDEST_DELAY = 20  # pulse widths; a tolerance beyond this counts as infinite
_DIRECTIONS = 24  # of the starts that test each distance


@dataclass(frozen=True, eq=False, repr=False)
class Design(Shown):
    """Reflections under which a train is steady and stable, from `design_feedback`. Print it for a table.

    Within the tolerances a stable train remains, but its gaps and phase steps shift, at times by much.

    Attributes:
        train: The train that was asked for.
        feedback: The reflections that hold it.
        eigenvalues: The 2N - 2 rates per round trip with which a disturbance decays, the slowest first.
        delay_tolerance: For each reflection, the changes (down, up) of its tau_f at which the state is lost while all
            else stays, in absorber recovery times. Infinite if the state outlasts 20 pulse widths.
        phase_tolerance: The same for its Omega, in radians. Infinite if the state outlasts a whole turn.
        capture: How near a start must be. Every trial start returns whose pulses are off by that many pulse widths and
            as many radians.
        miss: The largest error of a gap (in pulse widths) or of a phase step (in radians) in the full equation's own
            steady train. Infinite if that equation has no stable train nearby.
    """

    train: Train
    feedback: list[Feedback]
    eigenvalues: np.ndarray
    delay_tolerance: np.ndarray
    phase_tolerance: np.ndarray
    capture: float
    miss: float

    AXES = {"delay_tolerance": ["reflection", "side"], "phase_tolerance": ["reflection", "side"]}

    def _table(self) -> Table:
        rows = []
        for each, *ranges in zip(self.feedback, self.delay_tolerance, self.phase_tolerance, strict=True):
            values = f"{each.eta:.2e}", f"{each.Omega:.3f}", f"{each.tau_f:.3f}"
            rows.append([*values, *(f"{down:+.2g} to {up:+.2g}" for down, up in ranges)])
        notes = (
            "Within these ranges a stable train remains, but its gaps and phase steps shift with the reflection.",
            f"Eigenvalues per round trip: {', '.join(f'{z:.2e}' for z in self.eigenvalues if z.imag >= 0)}.",
            f"In pulse widths and radians, capture = {self.capture:g} and miss = {self.miss:.1g}.",
        )
        header = "eta", "Omega", "tau_f", "range of tau_f", "range of Omega"
        return Table(header, rows, repr(self), notes)

    def __str__(self) -> str:
        return str(self._table())

    def __repr__(self) -> str:
        slowest = self.eigenvalues[0].real
        return f"Design(pulses={len(self.train)}, reflections={len(self.feedback)}, slowest rate={slowest:.2e})"


def design_feedback(forces: Forces, train: Train, eta: float = 1e-4, *, reflections: int | None = None) -> Design:
    """Return the reflections that make `train`, with its gaps and phase steps, a stable steady state of the EOM.

    Among those no stronger than `eta`, it seeks the ones with which the train settles fastest. Each has a delay near
    one of the gaps, so that its satellites hold the pulses that follow at that gap.
    The same call gives the same design.

    Raises `ConvergenceError` if the search finds none, and says whether the train could not be made steady, or not
    stable. A `ValidityWarning` says if the full equation misses the design, or if only very close starts reach it.

    Args:
        forces: The forces between the pulses, from `compute_forces`.
        train: The wanted positions and phases of two or more pulses, and the length of the ring.
        eta: The largest strength that a reflection may have, as a fraction of the field.
        reflections: How many to use. None means one for each different gap. With fewer, the train settles more slowly,
            if at all. Equal gaps with different phase steps can need more.
    """
    check_apart(forces, checks.instance("train", train, Train))
    eta, width = checks.positive("eta", eta), forces.pulse.fwhm
    if len(train) < 2:
        raise ValueError("A single pulse has no gaps or phase steps to hold. Give a train of two or more.")
    count = different_gaps(train, width).size if reflections is None else checks.count("reflections", reflections, 1)
    checks.fits_memory("The search", 4e4 * count * (count + len(train)) + 200.0 * len(train) ** 2, "Use fewer pulses.")

    with muted(PulseWarning):  # those of the design itself come next
        feedback = best_feedback(forces, train, eta, count)
    state = steady_state(forces, train, feedback)
    if not state.stable:
        raise ConvergenceError("These pulses do not keep their shapes in a train, whatever holds them. Lower the pump.")
    with muted(PulseWarning):
        delays, phases = ([tolerances(forces, state, j, name) for j in range(count)] for name in ("tau_f", "Omega"))
        margins = np.array(delays), np.array(phases), capture(forces, state), _miss(forces, state)
    design = Design(train, feedback, state.eigenvalues, *margins)

    if design.miss * max(width, 1) > _CLOSE:
        finding = f"settles {design.miss:.2g} widths or radians from" if design.miss < np.inf else "does not hold"
        cure = "forces of order=2, " if forces.order == 1 else ""
        advice = f"Try {cure}wider and more unequal gaps, or another eta."
        warn(f"The full equation {finding} this design. {advice}", ValidityWarning, 2)
    if design.capture < 0.25:
        text = "Some starts within a quarter of a width and of a radian do not reach this design."
        advice = "Try a larger eta, more reflections, or gaps that all differ by over four widths."
        warn(f"{text} {advice}", ValidityWarning, 2)
    return design


def _miss(forces: Forces, state: SteadyState) -> float:
    try:
        full = steady_train(forces.pulse, state.train, state.feedback, tolerance=1e-4)
    except ConvergenceError:
        return np.inf
    return distance(state.train, full.train, forces.pulse.fwhm) if full.stable else np.inf


def distance(train: Train, other: Train, width: float) -> float:
    """The largest difference in a gap, in pulse widths, or in a phase step. Both must number their pulses alike."""
    order = np.argsort(train.positions % train.tau)
    z, phi = (values[order] for values in (other.positions - train.positions, other.phases - train.phases))
    turns = np.angle(np.exp(1j * (phi - np.roll(phi, 1))))
    return float(max(np.abs(z - np.roll(z, 1)).max() / width, np.abs(turns).max()))


def tolerances(forces: Forces, state: SteadyState, reflection: int, name: str) -> list[float]:
    """The changes (down, up) of one reflection's "tau_f" or "Omega" at which the state ends or turns unstable.

    The state is followed in short steps, as when a mirror is moved slowly. A step that loses it is halved.
    """
    width, value = forces.pulse.fwhm, getattr(chosen(state.feedback, reflection), name)
    unit, widest = (width, _WIDEST_DELAY * width) if name == "tau_f" else (1.0, 2 * np.pi)
    kinds = different_gaps(state.train, width).size

    def followed(train: Train, offset: float) -> Train | None:
        new = (value + offset) % train.tau if name == "tau_f" else value + offset
        with suppress(ConvergenceError):
            found = nearest_state(forces, train, changed(state.feedback, reflection, **{name: new}), steps=8)
            merged = different_gaps(found.train, width).size < kinds  # with a more symmetric state, in a pitchfork
            return found.train if found.stable and not merged and distance(train, found.train, width) < 0.4 else None
        return None

    def limit(sign: int) -> float:
        train, offset, step = state.train, 0.0, 0.2 * unit
        while offset < widest and step > 1e-3 * min(unit, offset + 1e-3 * unit):
            if found := followed(train, sign * (offset + step)):
                train, offset, step = found, offset + step, min(1.2 * step, 0.3 * unit)
            else:
                step /= 2
        return sign * (offset if offset < widest else np.inf)

    return [limit(-1), limit(1)]


def capture(forces: Forces, state: SteadyState) -> float:
    """The largest of 1/16, 1/8, ... 2 from which all of some random starts return to the state, or else 0.

    In each start every position is off by that many widths, to one side or the other, and every phase by that many
    radians.
    """
    train, width, reached = state.train, forces.pulse.fwhm, 0.0
    signs = np.random.default_rng(0).choice([-1, 1], (_DIRECTIONS, 2, len(train)))
    time = min(15 / -state.eigenvalues[0].real, 2000 / np.abs(state.eigenvalues).max())
    for size in 2.0 ** np.arange(-4, 2):
        for z, phi in size * np.unique(signs, axis=0):
            start = Train(train.positions + width * z, train.phases + phi, train.tau)
            if start.gaps.min() < forces.contact:
                return reached
            end = simulate_eom(forces, start, state.feedback, time, samples=2, tolerance=1e-7)
            if distance(train, uninterrupted(end).final, width) > size / 4:
                return reached
        reached = float(size)
    return reached
