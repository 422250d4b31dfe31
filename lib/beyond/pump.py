"""The branch of single pulses against the pump, round its fold, and the window in which they are stable."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np
from scipy.optimize import brentq

from .. import checks
from ..parameters import Laser
from ..pulse.newton import State, heading, solve
from ..pulse.profile import Pulse, centred
from ..pulse.stability import leading_eigenvalues
from ..pulse.walk import Segment, advance, first_pulse, search_ring, segments

_STEP = 0.15  # along the branch; about the change of ln(peak)
_FAINT = 3.0  # the branch ends where ln(peak) has fallen by this much from a fold


@dataclass(frozen=True)
class PulseBifurcation:
    """A "fold" of the branch, or where its stable part ends otherwise.

    At a "hopf" point the pulse starts to oscillate. At the "threshold" its background starts to lase.
    """

    kind: str
    pump: float
    energy: float


@dataclass(frozen=True, eq=False, repr=False)
class PulseBranch:
    """Single pulses in order along their branch, from the faint end on, with the `bifurcations` among them.

    `growth` is the largest real part of an eigenvalue, without those of translation and phase. It is 0 at a
    bifurcation that ends a stable part.
    """

    laser: Laser
    tau: float
    pump: np.ndarray
    energy: np.ndarray
    peak: np.ndarray
    fwhm: np.ndarray
    drift: np.ndarray
    frequency: np.ndarray
    growth: np.ndarray
    bifurcations: tuple[PulseBifurcation, ...]

    @property
    def stable(self) -> np.ndarray:
        return self.growth < 0

    @property
    def windows(self) -> tuple[tuple[float, float], ...]:
        """The intervals (lowest, highest) of the pump in which the laser holds a stable pulse."""
        parts = [list(part) for inside, part in groupby(range(self.pump.size), lambda i: self.growth[i] <= 0) if inside]
        return tuple((float(self.pump[part].min()), float(self.pump[part].max())) for part in parts if len(part) > 1)

    def __repr__(self) -> str:
        windows = " and ".join(f"{low:.4f} to {high:.4f}" for low, high in self.windows)
        return (
            f"PulseBranch({self.pump.size} pulses, {f'stable for pump from {windows}' if windows else 'none stable'})"
        )


def pulse_branch(
    laser: Laser, tau: float | None = None, *, highest: float = 1.01, tolerance: float = 1e-6
) -> PulseBranch:
    """Return the single pulses of a laser at every pump up to `highest`, the unstable ones too.

    The laser's own pump plays no part. `tau` is the length of the ring, by default long enough for the gain to
    recover. `tolerance` is the relative accuracy of each pulse. Raises `NoPulseError` if no pulse forms.

    The branch is walked as in `find_pulse`. The eigenvalues of each pulse decide its stability.
    """
    checks.instance("laser", laser, Laser)
    ring = search_ring(laser) if tau is None else checks.positive("tau", tau)
    highest, tolerance = checks.positive("highest", highest), checks.between("tolerance", tolerance, 1e-10, 1e-4)

    first, tangent = first_pulse(laser, ring)
    origin = _refined(first, tangent, tolerance)
    down, up = (list(_marked(list(_walk(first, sign * tangent, highest)), origin, tolerance)) for sign in (-1, 1))
    marked = [*down[::-1], (origin, ""), *up]
    pulses = [pulse for pulse, _ in marked]
    growth = np.array([pulse.eigenvalues[0].real for pulse in pulses])
    for i, (_, kind) in enumerate(marked):
        growth[i] = 0 if kind and growth[max(i - 1, 0) : i + 2].min() < 0 else growth[i]
    names = "energy", "peak", "fwhm", "drift", "frequency"
    columns = {name: np.array([getattr(pulse, name) for pulse in pulses]) for name in names}
    bifurcations = tuple(PulseBifurcation(kind, pulse.laser.pump, pulse.energy) for pulse, kind in marked if kind)
    pumps = np.array([pulse.laser.pump for pulse in pulses])
    return PulseBranch(laser, ring, pumps, growth=growth, bifurcations=bifurcations, **columns)


def _refined(state: State, tangent: np.ndarray, tolerance: float) -> Pulse:
    fine = solve(state.on_grid(state.points_for(tolerance)), heading(state, tangent), 1e-9)[0]
    return centred(fine, leading_eigenvalues(fine))


def _walk(first: State, tangent: np.ndarray, highest: float) -> Iterator[Segment]:
    """The pieces of the branch on one side of `first`, for as long as its pulses are bright."""
    turning = first.place[0]  # ln(peak) where the pump last fell
    for piece in segments(first, tangent, highest, _STEP):
        yield piece
        start, *_, end = piece
        turning = end.place[0] if end.laser.pump < start.laser.pump else turning
        if end.place[0] < turning - _FAINT:
            return


def _marked(pieces: list[Segment], origin: Pulse, tolerance: float) -> Iterator[tuple[Pulse, str]]:
    """The pulses that follow `origin`, each with the kind of bifurcation that it is, if any."""
    rises = [end.laser.pump > start.laser.pump for start, *_, end in pieces]
    folds = [now != following for now, following in pairwise(rises)] + [False]
    before, after_fold = origin, False
    for (start, tangent, length, end), fold in zip(pieces, folds, strict=False):
        pulse = _refined(end, tangent, tolerance)

        def at(s: float, start: State = start, tangent: np.ndarray = tangent) -> Pulse:
            return _refined(advance(start, tangent, s)[0], tangent, tolerance)

        # On a fold the leading eigenvalue may be zero, so judge its two sides from a little way off.
        low, high = 0.05 * length * after_fold, (1 - 0.05 * fold) * length
        if (at(low) if after_fold else before).stable != (at(high) if fold else pulse).stable:
            edge = at(brentq(lambda s: at(s).eigenvalues[0].real, low, high, xtol=1e-6))
            background = edge.laser.net_gain(edge.g.max(), edge.q.max()).real > -1e-3 * edge.laser.g_th
            yield edge, "threshold" if background else "hopf"
        yield pulse, "fold" if fold else ""
        before, after_fold = pulse, fold
