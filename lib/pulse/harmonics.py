"""Which numbers of evenly spaced pulses a ring holds, and at which pumps."""

from contextlib import suppress
from dataclasses import replace

from .. import checks
from ..errors import ConvergenceError, NoPulseError, PulseWarning, muted
from ..model.parameters import Laser
from ..text import Rows
from .branch import LOST, BranchSearch, PulseBranch, pulse_branch
from .guess import filter_width
from .newton import AT_FIXED_PUMP, fitted
from .search import find_pulse
from .walk import ROUGH

_TOLERANCE, _STEP = 1e-4, 0.5  # of each branch: enough for three digits
_RESTARTS = 3  # the most further branches of a single pulse


def harmonic_branches(laser: Laser, tau: float, highest: float | None = None) -> list[PulseBranch]:
    """Return the `pulse_branch` of 1, 2, 3, ... evenly spaced pulses in a ring, to a little past the pump `highest`.

    The list ends after two numbers that are stable at no pump up to there. From eight pulses on it skips some. The
    edges of the windows are good to three digits. A window that reaches an end of its branch may be wider, and is
    printed with "or more" or "or less".

    A single pulse can have several branches, and each gets an entry. `find_pulse` looks for a further one at the
    laser's own pump, and just past a stable pulse at which a branch was lost. Still others can be missed.

    Args:
        laser: The parameters of the laser.
        tau: The length of the round trip, in absorber recovery times.
        highest: The pump up to which the branches are followed, as a multiple of the threshold. None means five times
            as far above threshold as the laser's own, and at least 1.3.
    """
    pump = checks.instance("laser", laser, Laser).pump
    highest = 1 + 5 * max(pump - 1, 0.06) if highest is None else checks.positive("highest", highest)
    branches: list[PulseBranch] = Rows()
    pulses, misses = 1, 0
    while misses < 2 and checks.positive("tau", tau) / pulses > 4 * filter_width(laser):
        found = []
        with muted(PulseWarning):
            with suppress(NoPulseError, ConvergenceError):
                found = [pulse_branch(laser, tau, pulses=pulses, highest=highest, tolerance=_TOLERANCE, step=_STEP)]
            if pulses == 1:
                found = _with_further_branches(found, laser, tau, highest)
        branches += found
        misses = 0 if any(low < highest for branch in found for low, _ in branch.windows) else misses + 1
        pulses += max(1, pulses // 4)
    return branches


def _with_further_branches(found: list[PulseBranch], laser: Laser, tau: float, highest: float) -> list[PulseBranch]:
    branches, tried = list(found), set()
    for _ in range(_RESTARTS):
        lost = [b.pump[-1] for b in branches if b.ends[1] == LOST and b.stable[-1] and b.pump[-1] > b.pump[-2]]
        windows = [window for branch in branches for window in branch.windows]
        pumps = [pump for pump in (laser.pump, *(1.01 * end for end in lost)) if 1 <= pump <= highest]
        pumps = [pump for pump in pumps if pump not in tried and not any(a <= pump <= b for a, b in windows)]
        if not pumps:
            break
        tried.add(pumps[0])
        with suppress(NoPulseError, ConvergenceError):
            pulse = find_pulse(replace(laser, pump=pumps[0]), tau, tolerance=_TOLERANCE)
            state, tangent = fitted(pulse.state, AT_FIXED_PUMP, ROUGH)
            rising = tangent if tangent[-1] > 0 else -tangent
            new = BranchSearch(laser, 1, highest, _TOLERANCE, _STEP).through(state, rising)
            branches = [*(branch for branch in branches if not _adds_nothing(branch, new)), new]
    return branches


def _adds_nothing(old: PulseBranch, new: PulseBranch) -> bool:
    """Whether the new branch is stable wherever the old one is, as when it is the same one, followed further."""
    return all(any(0.999 * a <= low and high <= 1.001 * b for a, b in new.windows) for low, high in old.windows)
