"""How far a stable train, and each reflection that holds it, may be off before the train is lost."""

from contextlib import suppress

import numpy as np

from ..eom import Forces, simulate_eom, uninterrupted
from ..errors import ConvergenceError
from ..model.feedback import changed, chosen
from ..model.parameters import Train
from ..trains.steady import SteadyState, nearest_state
from .search import different_gaps

_WIDEST_DELAY = 20  # pulse widths; a tolerance beyond this counts as infinite
_DIRECTIONS = 24  # of the starts that test each distance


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
