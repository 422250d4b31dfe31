"""Find the stable pulse of a laser with no guess: grow any pulse, then follow its branch to the pump."""

from dataclasses import dataclass, field, replace

import numpy as np

from .. import checks
from ..errors import ConvergenceError, NoPulseError, PulseWarning, warn
from ..fourier import fast_size
from ..model.carriers import carriers
from ..model.parameters import Laser
from ..model.steady import pack
from . import outcome
from .branch import instability, only_as_a_train
from .guess import hump, likely_energy
from .newton import AT_FIXED_PUMP, fitted
from .profile import Pulse, centred, tail_rates
from .stability import leading_eigenvalues
from .state import State
from .walk import ROUGH, cell_length, first_pulse, is_pulse, pieces

# The e-folds by which the tails must fall: to 1e-9 round a ring, and to 1e-13 at the ends of a window.
_IN_RING, _IN_WINDOW = 21, 30
_NOISY = 1e10  # a gain of the background that can lift spontaneous emission to the level of the pulse
_AT_REST = 1e-6  # a change between two samples of the field that leaves no doubt that it is steady


def find_pulse(
    laser: Laser,
    tau: float | None = None,
    *,
    pulses: int = 1,
    points: int | None = None,
    tolerance: float = 1e-9,
    allow_unstable: bool = False,
) -> Pulse:
    """Return the stable pulse `E(z - drift xi) exp(-i frequency xi)` of a laser without feedback.

    Raises `NoPulseError` where there is no stable pulse. It says why, and what the field does instead.

    A hump of fixed energy relaxes to a pulse at some pump. Newton's method follows its branch round the folds, and
    each pulse on it with the laser's own pump is tested for stability. There can be further branches.
    So if that finds no stable pulse, the field is stepped in time, and Newton's method is tried on what comes of it.

    Args:
        laser: The parameters of the laser.
        tau: The length of the ring, in absorber recovery times. None makes it so long that the pulse does not feel its
            own tails (200 for the paper's laser). Above threshold, give the laser's own round trip.
        pulses: The number of evenly spaced pulses in that ring. The result is one cell of this harmonic state, of
            length tau / pulses, and is stable only if the whole train is.
        points: The number of grid points in the cell. None lets the tolerance decide.
        tolerance: The relative accuracy of the pulse.
        allow_unstable: Where no pulse is stable, return the strongest unstable one.
    """
    checks.instance("laser", laser, Laser)
    checks.between("tolerance", tolerance, 1e-11, 1e-3)
    points = None if points is None else checks.count("points", points, 32)
    if tau is None and laser.pump >= 1 and not allow_unstable:
        raise NoPulseError(
            f"At pump = {laser.pump:g} the background is not damped, so no isolated pulse is stable. "
            "Give the length tau of your ring, or use a pump below 1."
        )
    search = _Search(laser, cell_length(laser, tau, pulses), int(pulses), tau is None, points, tolerance)
    checks.fits_memory(f"A pulse on {points} points", 100.0 * (points or 0), "Use fewer points.")

    pulse = search.along_branch()
    if not pulse and not (search.below_the_fold and laser.damping > 0):
        pulse = search.in_time()
    if pulse and laser.damping <= 0 and pulse.amplification > _NOISY:
        text = f"The background of this stable pulse amplifies noise {pulse.amplification:.0e} times."
        warn(f"{text} A real laser may not hold it: try simulate_hme with noise.", PulseWarning, 2)
    pulse = pulse or (search.strongest if allow_unstable else None)
    if pulse is None:
        raise search.failure or NoPulseError(search.explanation)
    return pulse


@dataclass
class _Search:
    """The search in a cell of length tau, and all that it has met so far."""

    laser: Laser
    tau: float
    pulses: int
    any_ring: bool
    points: int | None
    tolerance: float
    unstable: list[Pulse] = field(default_factory=list)
    passed: list[State] = field(default_factory=list)  # along the branch
    folds: list[float] = field(default_factory=list)  # their pumps
    no_branch: str = ""
    failure: ConvergenceError | None = None
    samples: list[outcome.Sample] = field(default_factory=list)

    @property
    def strongest(self) -> Pulse | None:
        return max(self.unstable, key=lambda pulse: pulse.energy, default=None)

    @property
    def below_the_fold(self) -> bool:
        """Whether the whole branch needs more pump."""
        lowest = min((state.laser.pump for state in self.passed), default=0)
        return bool(self.laser.pump < lowest and (lowest in self.folds or lowest > 0.999))

    def along_branch(self) -> Pulse | None:
        """The first stable pulse of the branch that has the laser's pump."""
        pump = self.laser.pump
        try:
            first, tangent = first_pulse(self.laser, self.tau)
        except NoPulseError as error:
            self.no_branch = str(error)
            return None
        self.passed.append(first)
        for sign in (-1, 1) if first.laser.pump > pump and tangent[-1] > 0 else (1, -1):
            for piece in pieces(first, sign * tangent, 1.1 * max(pump, 1)):
                before, after = piece.pumps
                self.passed.append(piece.at(1).state)
                if piece.high < 1:  # the step was cut at a fold
                    self.folds.append(after)
                try:
                    if (before < pump) != (after < pump) and (pulse := self._judged(piece.guess_at(pump))):
                        return pulse
                except ConvergenceError as error:
                    if pump < 1:  # above threshold the branches crowd, and a step may have changed to another
                        self.failure = error
        return None

    def in_time(self) -> Pulse | None:
        """The stable pulse on which the field settles, if it does."""
        if self.strongest:
            start = self.strongest.state
        elif self.passed:
            start = max(self.passed, key=lambda state: state.place[0])  # the brightest
        else:
            start = hump(self.laser, self.tau, likely_energy(self.laser), self.tau)
        calm = 1e-2  # Newton's method is tried when the field changes by less than this, and again at a tenth of it
        E = outcome.start_like(start, self.laser, self.pulses)
        for sample in outcome.free_run(self.laser, E, self.pulses * start.tau):
            self.samples.append(sample)
            rejected = any(np.isclose(sample.energy, self.pulses * pulse.energy, rtol=1e-3) for pulse in self.unstable)
            calm = 1e-2 if sample.change > 1e-2 else calm
            if sample.change < calm and sample.pulses == self.pulses == 1 and not rejected:
                calm = sample.change / 10
                try:
                    if pulse := self._judged(fitted(sample.state, AT_FIXED_PUMP, ROUGH)[0]):
                        return pulse
                except ConvergenceError as error:
                    if sample.change < _AT_REST:  # a refusal would be false
                        text = "One steady pulse forms in this laser, but it could not be refined."
                        raise ConvergenceError(f"{text} {error} Try another tolerance, or more points.") from error
            if sample.change < 1e-5 and sample.pulses != self.pulses:
                break
        return None

    def _judged(self, guess: State) -> Pulse | None:
        """The pulse near a guess, if it is stable and new."""
        state = _refined(_with_room_for_tails(guess, self.any_ring), self.points, self.tolerance)
        energy = np.sum(np.abs(state.E) ** 2) * state.dz
        if not is_pulse(state) or any(np.isclose(energy, pulse.energy, rtol=1e-7) for pulse in self.unstable):
            return None
        eigenvalues = leading_eigenvalues(state, self.pulses, endless=self.any_ring)
        pulse = centred(replace(state, laser=self.laser), eigenvalues, self.pulses)
        if not pulse.stable:
            self.unstable.append(pulse)
        return pulse if pulse.stable else None

    @property
    def explanation(self) -> str:
        laser, pumps = self.laser, [state.laser.pump for state in self.passed]
        instead = f" {outcome.description(self.samples, self.pulses)}" if len(self.samples) > 3 else ""
        if self.strongest:
            return _instability(self.strongest) + instead
        if self.no_branch:
            return self.no_branch + instead
        if not self.below_the_fold or laser.pump >= 1:
            return (
                f"No steady pulse was found at pump = {laser.pump:g}. The search followed their branch from pump = "
                f"{min(pumps):.4g} to {max(pumps):.4g}.{instead} Try a pump in that range, or another ring."
            )
        if min(pumps) > 0.999:
            return (
                f"With a length of {self.tau:g} for each, this laser has no pulse below threshold: the absorber "
                "returns less than the gain and the filter take. Try a larger s, q0 or gamma, smaller alphas, beta "
                "or kerr, a longer ring, or fewer pulses."
            )
        return (
            f"pump = {laser.pump:g} lies below the fold of the pulse branch, at pump = {min(pumps):.4f}. "
            "There the gain cannot sustain a pulse: raise the pump above the fold."
        )


def _with_room_for_tails(state: State, any_ring: bool) -> State:
    """Widen the window until it holds the adjoint modes too, and if `any_ring` will do, lengthen that as well.

    They reach as far ahead of the pulse as its field would reach behind it in a recovered gain.
    """
    if state.laser.damping <= 0:
        return state
    lengths = 1 / tail_rates(state.laser, state.drift, state.frequency)
    if any_ring and (longer := _IN_RING * lengths.sum() / state.tau) > 1:
        points = fast_size(state.points * min(longer, 16))
        E = state.E
        if not state.unlit:  # the tail has wrapped round
            cut = int(np.argmin(np.abs(E)))
            E = np.roll(np.pad(np.roll(E, -cut), (0, points - E.size)), points // 2 - (E.size // 2 - cut) % E.size)
            state = replace(state, psi=pack(E, *carriers(state.laser, E, points * state.dz)), tau=points * state.dz)
        state = replace(state, tau=points * state.dz, unlit=points - E.size)
    window = max(state.window, 2 * _IN_WINDOW * lengths.max(), _IN_WINDOW)  # the last is for the absorber's wake
    return state.on_grid(state.points, window)


def _refined(state: State, points: int | None, tolerance: float) -> State:
    needed = state.points_for(1e-3)
    if points is not None and points < needed:
        raise ValueError(
            f"points = {points} cannot resolve this pulse in a ring of length {state.tau:g}. "
            f"Use at least {needed}, or leave the choice to find_pulse."
        )
    try:
        return fitted(state, AT_FIXED_PUMP, tolerance, points)[0]
    except ConvergenceError as error:
        raise ConvergenceError(
            f"The pulse at pump = {state.laser.pump:g} could not be refined. {error} "
            "This happens right at a fold of its branch: move the pump a little."
        ) from error


def _instability(pulse: Pulse) -> str:
    laser, rate = pulse.laser, pulse.eigenvalues[0]
    if only_as_a_train(pulse):
        cause, cure = "its pulses do not stay alike", "a higher pump or fewer pulses"
    elif instability(pulse) == "threshold":
        cause, cure = "its background lases", "a lower pump or more pulses"
    else:
        cause, cure = "it oscillates" if rate.imag else "it runs away", "another pump or smaller alphas"
    return (
        f"The {'pulse' if pulse.pulses == 1 else f'train of {pulse.pulses} pulses'} at pump = {laser.pump:g} is "
        f"unstable: {cause}, at a rate of {rate.real:.2g} per round trip. Try {cure}, or pass allow_unstable=True "
        "to study it."
    )
