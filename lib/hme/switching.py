"""Carry a field through slow time with whichever of the explicit and the implicit method is cheaper.

A run starts explicitly. Its last few fields show how long an implicit step could be, and if that would pay,
they become the implicit method's memory. An account then compares its operations with the explicit steps that
it saves, and hands the field back when it is overdrawn. No clock is read, so the load does not matter.
"""

import numpy as np

from ..errors import ConvergenceError
from ..model.feedback import Feedbacks, total_eta
from ..model.stepping import STRIDE, GridEquation
from ..pulse import Pulse
from ..runs.result import Run
from .implicit import MEMORY, Implicit
from .noisy import NoisyStepper
from .resolution import make_stepper, own_frame

# Costs in explicit steps: of a GMRES iteration, and apart from these of a linear system and of an attempt.
_ITERATION, _SOLVE, _ATTEMPT = 0.8, 4.0, 10.0
_SMALL = 500  # on a grid of fewer points than this, the last two are mostly Python's overhead
_CREDIT = 8  # the most that the account holds, in typical implicit steps


def fast_modes_decay(pulse: Pulse, feedback: Feedbacks) -> bool:
    """Whether the pulse and its background damp every fast disturbance, with a margin for the feedback.

    Long implicit steps damp all that is fast, and so could hide an oscillation that ought to grow.
    """
    return bool(total_eta(feedback) < 0.5 * min(pulse.laser.damping, -pulse.eigenvalues[0].real))


class Integrator:
    """The field of a run under one of `simulate_hme`'s methods, in the frame of the lone pulse.

    `step` is the explicit one. `work` is the cost so far, in such steps.
    """

    def __init__(self, run: Run) -> None:
        assert run.field is not None and run.settings.step is not None
        pulse, feedback, E, tau = run.pulse, run.feedback, run.field, run.tau
        method, step, tolerance = run.settings.method, run.settings.step, run.settings.tolerance
        frame = own_frame(method, pulse, tau / E.size, step, tolerance)
        equation = GridEquation(pulse.laser, feedback, E.size, tau)
        self._start_explicit = lambda E: make_stepper(method, pulse, feedback, E, tau, frame, step)
        self._start_implicit = lambda memory: Implicit(equation, memory, frame, tolerance / 2)
        self.method, self.step, self.field, self.work = method, step, E, 0.0
        plain, self._start, seed = self._start_explicit(E), run.xi[-1], run.settings.seed
        self._explicit = plain if seed is None else NoisyStepper(plain, tau, self._start, run.settings.noise, seed)
        self._implicit: Implicit | None = None
        self._overhead = (1 + _SMALL / E.size) / 2
        self._typical = 12 * _ITERATION + self._overhead * (_ATTEMPT + 1.5 * _SOLVE)
        self._memory: list[tuple[float, np.ndarray]] = []
        self._clock = 0.0  # in the implicit method, from the end of its last step
        self._credit, self._saved, self._patience = 0.0, 0.0, MEMORY

    def advance(self, duration: float, longest: float) -> tuple[float, float, float]:
        """Go on by `duration`, or by less: by no more than `longest`, and by no more than a moment's work.

        Return the time covered, and a shift and a turn in that time which all pulses are known to share.
        """
        while self._implicit and self._clock == 0:
            self._attempt(self._implicit)
        if self._implicit:
            done, before = min(duration, longest, -self._clock), self._implicit.offset(self._clock)
            self._clock += done
            self.field = self._implicit.field(self._clock)
            shift, turn = self._implicit.offset(self._clock) - before
            return done, shift, -turn
        stride = min(int(longest / self.step + 1e-6), STRIDE)
        done = duration if duration < (stride + 1e-6) * self.step else stride * self.step
        if done < duration and isinstance(self._explicit, NoisyStepper):  # a sample may have cut a step of the noise
            done -= round((self._start + self._clock) / self.step, 6) % 1 * self.step
        self._explicit.advance(done)
        self.field, self._clock, self.work = self._explicit.field, self._clock + done, self.work + done / self.step
        if self.method in ("auto", "implicit"):
            self._remember()
        return done, 0.0, 0.0

    def _remember(self) -> None:
        """Keep a field now and then, and change to the implicit method if the last ones promise long steps."""
        forced = self.method == "implicit"
        if forced or not self._memory or self._clock - self._memory[0][0] > 0.6 * self._typical * self.step:
            self._memory, self._patience = [(self._clock, self.field), *self._memory[: MEMORY - 1]], self._patience - 1
        if self._patience > 0 or not np.isfinite(self.field).all():
            return
        implicit, self._patience = self._start_implicit(self._memory), MEMORY
        if forced or implicit.reach > 1.5 * self._typical * self.step:
            self._implicit, self._clock, self._credit = implicit, 0.0, _CREDIT * self._typical

    def _attempt(self, implicit: Implicit) -> None:
        """Try an implicit step, and go back to explicit ones if it overdraws the account."""
        iterations, solves = implicit.equation.work, implicit.solves
        stuck = implicit.step < 1e-6 * self.step
        if self.method == "auto" and (stuck or self._credit < 0):
            self._explicit, self._implicit, self._memory = self._start_explicit(self.field), None, []
            self._patience = MEMORY + int(max(0, -10 * self._saved / self._typical))  # a loss is not risked again soon
            self._saved = 0.0
            return
        if stuck:
            raise ConvergenceError('The implicit step shrank to nothing. Use method="exponential", or more points.')
        done = implicit.attempt()
        cost = _ITERATION * (implicit.equation.work - iterations)
        cost += self._overhead * (_ATTEMPT + _SOLVE * (implicit.solves - solves))
        self._clock, self.work, self._saved = -done, self.work + cost, self._saved + done / self.step - cost
        self._credit = min(self._credit + done / self.step - cost, _CREDIT * self._typical)
