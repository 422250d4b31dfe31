"""Where a run ends: at rest, on a cycle, on a torus, or in chaos."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import checks
from ..eom import Forces, build_model, rates_each, simulate_eom
from ..eom.simulate import begin, uninterrupted
from ..errors import ConvergenceError
from ..hme.steady_trains import steady_train
from ..model.parameters import Train
from ..runs.result import Run
from ..text import Shown
from .lyapunov import measure
from .recurrence import amplitude, balanced, comes_to_rest, find_period, is_regular, shape
from .steady import SteadyState, nearest_state
from .twins import Twins

KINDS = "equidistant", "bound groups", "periodic", "quasi-periodic", "chaotic", "undecided"


@dataclass(frozen=True, eq=False, repr=False)
class Regime(Shown):
    """The verdict of `classify` on a run.

    Attributes:
        kind: "equidistant", "bound groups", "periodic", "quasi-periodic", "chaotic" or "undecided".
        reason: The evidence, in words.
        run: The stretch that was judged.
        groups: The sizes of the groups of pulses, largest first. A gap longer than tau/N parts two groups. It is empty
            if the pulses are equidistant, or keep changing partners.
        period: The period of the gaps and phase steps in round trips, or NaN where it is not known.
        exponent: The largest Lyapunov exponent per round trip, or NaN where it is not known.
    """

    kind: str
    reason: str
    run: Run
    groups: tuple[int, ...] = ()
    period: float = np.nan
    exponent: float = np.nan

    COLUMNS = "kind", "groups", "period", "exponent"

    def __repr__(self) -> str:
        groups = f", groups={self.groups}" if self.groups else ""
        numbers = {"period": self.period, "exponent": self.exponent}
        return f"Regime({self.kind}{groups}{''.join(f', {k}={v:.3g}' for k, v in numbers.items() if np.isfinite(v))})"


def classify(run: Run | Twins, round_trips: float | None = None) -> Regime:
    """Return the regime in which a run ends. Without clear evidence it is "undecided".

    An EOM run that has not reached a stable steady state is followed further, with two tangent vectors. It is then

    - equidistant, or in bound groups, if it closes in on a steady state that is not unstable;
    - periodic, if its gaps and phase steps repeat three times or more, to 0.2% of their amplitude;
    - chaotic, if the largest exponent is steady, exceeds three times its error, and has acted for ten e-foldings;
    - quasi-periodic, if two exponents vanish and its averages converge quickly, but it does not repeat.

    An HME run is judged by its samples alone, which cannot show chaos. For that, pass the result of
    `diverge_twins`. No run of finite length can tell chaos from a chaotic transient that lasts longer.

    A noisy run is steady if its second half stays round a stable steady state. Otherwise it is "undecided".

    Args:
        run: A run of either model, or the result of `diverge_twins`.
        round_trips: How much further to follow an EOM run. None means its own length, and is the only choice for the
            HME.
    """
    twins = run if isinstance(run, Twins) else None
    run = twins.runs[-1] if twins else checks.instance("run", run, Run)
    length = run.xi[-1] if round_trips is None else checks.positive("round_trips", round_trips)
    if not run.complete:
        return Regime("undecided", f"The run ended early. {run.message}", run)
    if run.positions.shape[1] == 1:
        return Regime("equidistant", "There is only one pulse.", run)
    if run.settings.noise:
        return _in_noise(run)
    if isinstance(run.source, Forces):
        return _followed(run, run.source, length)
    if round_trips is not None:
        raise ValueError("classify does not extend an HME run. Use continue_run first, and leave round_trips out.")
    if run.xi.size < 64:
        return Regime("undecided", "An HME run needs 64 samples or more.", run)
    if comes_to_rest(_shape(run)):
        return _at_rest(run, run.final.gaps, "The gaps and the phase steps have stopped changing.")
    regime = _moving(_second_half(run))
    if twins and regime.kind == "undecided" and twins.rate > 0 and twins.sigma.max() > 1e4 * twins.sigma[0, 0]:
        reason = "The motion does not repeat, and its twin leaves it by a factor of over 10000."
        return replace(regime, kind="chaotic", reason=reason, exponent=twins.rate)
    return regime


def _shape(run: Run) -> np.ndarray:
    return shape(run.positions, run.phases, run.tau, run.pulse.fwhm)


def _groups(gaps: np.ndarray) -> tuple[int, ...]:
    """The sizes of the groups, if the same gaps are the long ones in each row."""
    long = gaps > gaps.mean()
    if not (long == long[0]).all() or not long.any():
        return ()
    ends = np.flatnonzero(long[0])
    return tuple(sorted(np.diff(ends, append=ends[0] + gaps.shape[1]).tolist(), reverse=True))


def _at_rest(run: Run, gaps: np.ndarray, reason: str, exponent: float = np.nan) -> Regime:
    if np.ptp(gaps) < 1e-2 * run.pulse.fwhm:
        return Regime("equidistant", reason, run, exponent=exponent)
    return Regime("bound groups", reason, run, _groups(gaps[None]), exponent=exponent)


def _in_noise(run: Run) -> Regime:
    """Noise hides cycles and chaos, and can throw a train out of a state that the forces alone would keep."""
    late, advice = _second_half(run), "To see what the forces alone do, classify a run without noise."
    z, phi = (values - values[:, :1] for values in (late.positions, late.phases))
    if late.xi.size < 8:
        return Regime("undecided", "A noisy run needs 16 samples or more.", run)
    if (slip := np.ptp(phi - np.roll(phi, 1, axis=1), axis=0).max()) > np.pi:
        return Regime("undecided", f"A phase step wanders by {slip:.3g} rad. {advice}", late)
    with suppress(ConvergenceError):
        solve: Any = steady_train if run.model == "HME" else nearest_state
        state = solve(run.source, Train(z.mean(axis=0), phi.mean(axis=0), run.tau), run.feedback)
        centre = shape(state.train.positions[None], state.train.phases[None], run.tau, run.pulse.fwhm)
        offsets = shape(z, phi, run.tau, run.pulse.fwhm) - centre
        if state.stable and np.abs(offsets).max() < 2 and np.abs(offsets.mean(axis=0)).max() < 0.3:
            reason = "It jitters round a stable steady state."
            return _at_rest(late, state.train.gaps, reason, float(state.eigenvalues[0].real))
    return Regime("undecided", f"It does not stay at one stable steady state. {advice}", late)


def _second_half(run: Run) -> Run:
    half = slice(run.xi.size // 2, None)
    return replace(run, xi=run.xi[half], positions=run.positions[half], phases=run.phases[half])


def _resolved(run: Run, forces: Forces) -> Run:
    """The second half of an EOM run, computed again with more samples if it moves far between two of them."""
    run = _second_half(run)
    model, order = build_model(forces, run.feedback, run.tau), np.argsort(run.positions[0] % run.tau)
    states = np.hstack([run.positions[::4, order], run.phases[::4, order]])
    rates = rates_each(model, states.copy()).reshape(len(states), 2, -1) / [[run.pulse.fwhm], [1]]
    speed = np.linalg.norm(rates - np.roll(rates, 1, axis=2), axis=(1, 2)).max()
    span = run.xi[-1] - run.xi[0]
    samples = int(min(2.5 * span * speed / (amplitude(_shape(run)) + 1e-6), 100_000))
    if samples <= run.xi.size:
        return run
    start = Train(run.positions[0], run.phases[0], run.tau)
    dense = simulate_eom(forces, start, run.feedback, span, samples=samples, tolerance=run.settings.tolerance)
    return dense if uninterrupted(dense).complete else run


def _moving(run: Run) -> Regime:
    """What the samples of a run show that is not at rest."""
    xi, X = run.xi, _shape(run)
    groups = _groups(X[:, : run.positions.shape[1]])
    if np.ptp(X, axis=0).max() > 1e-4:
        if np.isfinite(period := find_period(xi, balanced(X))):
            return Regime("periodic", f"It repeats {int((xi[-1] - xi[0]) / period)} times.", run, groups, float(period))
        if is_regular(X):
            return Regime("quasi-periodic", "It does not repeat, but its averages converge quickly.", run, groups)
    return Regime("undecided", "It has neither come to rest nor repeated itself. Run for longer.", run, groups)


def _nearest_state(run: Run, forces: Forces) -> tuple[SteadyState | None, float]:
    """The steady state that Newton's method finds from the end of a run, and how far away it is."""
    with suppress(ConvergenceError):
        state = nearest_state(forces, run.final, run.feedback)
        z, phi = np.array([run.positions[-1], state.train.positions]), np.array([run.phases[-1], state.train.phases])
        return state, float(np.ptp(shape(z, phi, run.tau, run.pulse.fwhm), axis=0).max())
    return None, np.inf


def _followed(run: Run, forces: Forces, length: float) -> Regime:
    state, distance = _nearest_state(run, forces)
    if state and state.kind != "unstable" and distance < 1e-3:
        reason = f"It has reached a {state.kind} steady state."
        return _at_rest(run, state.train.gaps, reason, float(state.eigenvalues[0].real))

    start = begin(forces, run.final, run.feedback, length, 501, max(run.settings.tolerance, 1e-8))
    run, spectrum = measure(start, 2, None)
    if not (uninterrupted(run).complete and spectrum):
        return Regime("undecided", f"The run cannot be followed. {run.message}", run)
    largest = float(spectrum.exponents[0])

    state, distance = _nearest_state(run, forces)
    if state and distance < 0.3:
        rate = float(state.eigenvalues[0].real)
        if state.kind == "unstable" and distance < 1e-4:
            return Regime("undecided", "It sits on an unstable steady state. Disturb the start a little.", run)
        closing = rate * length < -1 and abs(largest / rate - 1) < 0.2
        if state.kind != "unstable" and (distance < 1e-3 or closing):
            return _at_rest(run, state.train.gaps, f"It closes in on a {state.kind} steady state.", rate)

    regime = replace(_moving(_resolved(run, forces)), exponent=largest)
    if regime.kind == "quasi-periodic" and np.abs(spectrum.exponents).max() * length > 3:
        return replace(regime, kind="undecided", reason="It looks regular, but fewer than two exponents vanish.")
    if regime.kind == "undecided" and spectrum.settled and largest > max(3 * spectrum.errors[0], 10 / length):
        reason = f"Neighbouring trajectories part at {largest:.2g} +- {spectrum.errors[0]:.1g} per round trip."
        return replace(regime, kind="chaotic", reason=reason)
    return regime
