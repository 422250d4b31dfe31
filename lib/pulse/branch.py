"""The branch of single pulses against the pump, round its fold, and the window in which they are stable."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import groupby, pairwise

import numpy as np
from scipy.optimize import brentq

from .. import checks
from ..errors import ConvergenceError, IncompleteWarning, warn
from ..model.parameters import Laser
from ..text import Shown, Table, optional
from .newton import fitted, heading
from .profile import Pulse, centred
from .stability import leading_eigenvalues
from .state import State
from .walk import Piece, cell_length, first_pulse, is_pulse, pieces

LOST = "lost"

_FAINT = 2.5  # the branch ends where ln(peak) has fallen by this much from a fold


@dataclass(frozen=True)
class PulseBifurcation:
    """A "fold" of the branch, or where its stable part ends otherwise.

    At a "hopf" point the pulse starts to oscillate. At the "threshold" its background starts to lase.
    At a "branch point" a real eigenvalue passes zero although the branch goes straight on.
    """

    kind: str
    pump: float
    energy: float


@dataclass(frozen=True, eq=False, repr=False)
class PulseBranch(Shown):
    """Steady pulses in order along their branch, from the faint end on. Each array has one entry for each pulse.

    Attributes:
        laser: The laser as it was given. Its own pump plays no part.
        tau: The length of the whole ring, in absorber recovery times.
        pump: The pump, as a multiple of the threshold.
        energy: The integral of |E|^2 over one pulse, in units of the gain's saturation energy.
        peak: The highest intensity |E|^2.
        fwhm: The full width of |E|^2 at half its maximum, in absorber recovery times.
        drift: The speed of the pulse, in absorber recovery times per round trip.
        frequency: The rate at which its phase falls, in radians per round trip.
        growth: The largest real part of an eigenvalue, per round trip, without those of translation and phase. It is 0
            at a bifurcation that ends a stable part.
        bifurcations: The folds, and the other ends of stable parts, each with its `kind`, `pump` and `energy`.
        ends: Why the branch stops on each side: "faint", "highest pump", "fills the ring", or "lost" where Newton's
            method fails.
        pulses: The number of evenly spaced pulses that share the ring.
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
    ends: tuple[str, str]
    pulses: int = optional(1)

    COLUMNS = "pulses", "stable for pumps"

    @property
    def stable(self) -> np.ndarray:
        """Whether each pulse is stable."""
        return self.growth < 0

    @property
    def windows(self) -> tuple[tuple[float, float], ...]:
        """The intervals (lowest, highest) of the pump in which the laser holds a stable pulse."""
        parts = [list(part) for inside, part in groupby(range(self.pump.size), lambda i: self.growth[i] <= 0) if inside]
        return tuple((float(self.pump[part].min()), float(self.pump[part].max())) for part in parts if len(part) > 1)

    def _ranges(self, form: str) -> list[str]:
        """The windows as texts. Where the walk stopped at a stable pulse, that is no edge of stability."""
        stops = {self.pump[end] for end in (0, -1) if self.stable[end]}
        return [
            f"{low:{form}}{' or less' * (low in stops)} to {high:{form}}{' or more' * (high in stops)}"
            for low, high in self.windows
        ]

    def _table(self) -> Table:
        return Table(self.COLUMNS, [(self.pulses, ", ".join(self._ranges(".3g")) or "none")])

    def __repr__(self) -> str:
        windows = " and ".join(self._ranges(".4f"))
        size = f"{self.pump.size} points" + f", {self.pulses} pulses in the ring" * (self.pulses > 1)
        return f"PulseBranch({size}, {f'stable for pump from {windows}' if windows else 'none stable'})"


def pulse_branch(
    laser: Laser,
    tau: float | None = None,
    *,
    pulses: int = 1,
    highest: float = 1.01,
    tolerance: float = 1e-6,
    step: float = 0.15,
) -> PulseBranch:
    """Return the steady pulses of a laser at every pump, to a little past `highest`, the unstable ones too.

    Raises `NoPulseError` if no pulse forms.

    The branch is walked as in `find_pulse`. The eigenvalues of each pulse decide its stability. Above threshold a laser
    can have further branches, which `harmonic_branches` looks for.

    Args:
        laser: The parameters of the laser. Its own pump plays no part.
        tau: The length of the ring, in absorber recovery times. None means an endless one.
        pulses: The number of evenly spaced pulses in that ring.
        highest: The pump up to which the branch is followed, as a multiple of the threshold.
        tolerance: The relative accuracy of each pulse.
        step: About the change of ln(peak) from one pulse to the next.
    """
    checks.instance("laser", laser, Laser)
    cell, step = cell_length(laser, tau, pulses), checks.between("step", step, 0.01, 0.5)
    highest, tolerance = checks.positive("highest", highest), checks.between("tolerance", tolerance, 1e-10, 1e-4)
    search = BranchSearch(laser, pulses, highest, tolerance, step, endless=tau is None)
    return search.through(*first_pulse(laser, cell))


@dataclass(frozen=True)
class BranchSearch:
    """The settings of `pulse_branch`. A marked pulse is one with the kind of bifurcation that it is, if any."""

    laser: Laser
    pulses: int
    highest: float
    tolerance: float
    step: float
    endless: bool = False

    def through(self, first: State, tangent: np.ndarray) -> PulseBranch:
        """The branch of one pulse, whose `tangent` points away from the faint end."""
        origin = self._refined(first, tangent)
        down, begins = self._side(first, -tangent, origin)
        up, ends = self._side(first, tangent, origin)
        found, kinds = zip(*down[::-1], (origin, ""), *up, strict=True)
        for pulse, reason in (found[0], begins), (found[-1], ends):
            if reason == LOST and pulse.stable:
                text = f"The branch could not be followed past pump = {pulse.laser.pump:.4f}"
                warn(f"{text}, so its window may be wider.", IncompleteWarning, stacklevel=2)
        growth = np.array([pulse.eigenvalues[0].real for pulse in found])
        for i, kind in enumerate(kinds):
            growth[i] = 0 if kind and growth[max(i - 1, 0) : i + 2].min() < 0 else growth[i]
        rows = [(p.laser.pump, p.energy, p.peak, p.fwhm, p.drift, p.frequency) for p in found]
        pump, energy, peak, fwhm, drift, frequency = np.transpose(rows)
        points = tuple(PulseBifurcation(kind, *rows[i][:2]) for i, kind in enumerate(kinds) if kind)
        columns, tau = (pump, energy, peak, fwhm, drift, frequency, growth), first.tau * self.pulses
        return PulseBranch(self.laser, tau, *columns, points, (begins, ends), self.pulses)

    def _refined(self, state: State, tangent: np.ndarray) -> Pulse:
        fine = fitted(state, heading(state, tangent), self.tolerance)[0]
        eigenvalues = leading_eigenvalues(fine, self.pulses, endless=self.endless, bound=True)
        return centred(fine, eigenvalues, self.pulses)

    def _side(self, first: State, tangent: np.ndarray, origin: Pulse) -> tuple[list, str]:
        """The marked pulses on one side of `origin`, and why they end."""
        walked, marked, reason = [], list[tuple](), LOST
        turning = np.log(origin.peak)  # ln(peak) where the pump last fell
        for piece in pieces(first, tangent, self.highest, self.step):
            walked.append(piece)
            (before, after), ln_peak = piece.pumps, piece.at(1).u[0]
            turning = turning if after > before else ln_peak
            reason = "highest pump" if after > max(before, self.highest) else LOST
            if not is_pulse(piece.at(1).state, 0.1):
                reason = "fills the ring"
            if ln_peak < turning - _FAINT:
                reason = "faint"
                break
        try:
            marked.extend(self._marked(walked, origin))  # it keeps those that came before an error
        except ConvergenceError:
            reason = LOST
        return marked, reason

    def _marked(self, walked: list[Piece], before: Pulse) -> Iterator[tuple[Pulse, str]]:
        """The marked pulses along the pieces that follow the pulse `before`."""
        rises = [piece.pumps[1] > piece.pumps[0] for piece in walked]
        folds = [False, *(now != following for now, following in pairwise(rises)), False]
        for piece, (after_fold, fold) in zip(walked, pairwise(folds), strict=False):

            @cache
            def at(share: float, piece: Piece = piece) -> Pulse:
                return self._refined(piece.at(share).state, piece.at(share).change)

            # On a fold the leading eigenvalue may be zero, so judge its two sides from a little way off.
            low, high = 0.05 * after_fold, 1 - 0.05 * fold
            was_stable = (at(low) if after_fold else before).stable
            if was_stable != at(high).stable:
                edge = at(low)  # where two pieces meet, their grids can differ on a marginal pulse
                if edge.stable == was_stable:
                    edge = at(brentq(lambda s: at(s).eigenvalues[0].real, low, high, xtol=10 * self.tolerance))
                kind = instability(edge)
                yield edge, "" if kind == "branch point" and (fold or after_fold) else kind  # that is the fold itself
            elif was_stable:  # the part that matters most gets more points
                yield at(0.5), ""
            yield (before := at(1.0)), "fold" if fold else ""


def instability(pulse: Pulse) -> str:
    """The kind of bifurcation at a pulse whose leading eigenvalue is about to grow."""
    background, margin = pulse.laser.net_gain(pulse.g.max(), pulse.q.max()).real, 1e-4 * pulse.laser.g_th
    leading = pulse.eigenvalues[0]
    lases = abs(background - leading.real) < margin or (background > 0 and pulse.amplification > 10)
    if lases and not only_as_a_train(pulse):
        return "threshold"
    return "branch point" if abs(leading.imag) < margin else "hopf"


def only_as_a_train(pulse: Pulse) -> bool:
    """Whether the leading disturbance of a harmonic state differs from cell to cell."""
    if pulse.pulses == 1:
        return False
    alike = leading_eigenvalues(pulse.state, bound=True)[0]
    return bool(alike.real < pulse.eigenvalues[0].real - 1e-4 * pulse.laser.g_th)
