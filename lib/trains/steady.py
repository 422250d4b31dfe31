"""Steady states of N pulses, which drift and turn as a whole, and the random starts that lead to them."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from .. import checks
from ..eom import Forces, Lineup, Model, breaks_up, build_model, check_apart, check_distance, linearised
from ..errors import ConvergenceError, ValidityWarning, muted
from ..model.feedback import NO_FEEDBACK, Feedbacks, kept, reflections, total_eta
from ..model.parameters import Train
from ..newton import Linearisation, nearest_root
from ..text import Rows, Shown, optional

_ROUND_OFF = 1e-11  # an eigenvalue below this share of the largest is zero


@dataclass(frozen=True, eq=False, repr=False)
class SteadyState(Shown):
    """A train that drifts and turns as a whole under the EOM.

    Attributes:
        train: The positions and phases of the pulses.
        feedback: The feedback as it was given.
        drift: The rate at which all positions grow, in absorber recovery times per round trip.
        rotation: The rate at which all phases grow, in radians per round trip.
        eigenvalues: The 2N - 2 growth rates per round trip of the relative motion, by falling real part. Those that
            vanish to round-off, as for phases that nothing couples, are exactly 0.
        breaks_up: True if the pulses do not keep their shapes in a train, whatever the eigenvalues say.
    """

    train: Train
    feedback: Feedbacks
    drift: float
    rotation: float
    eigenvalues: np.ndarray
    breaks_up: bool = optional(False)

    COLUMNS = "gaps", "phase_steps", "kind"

    @property
    def stable(self) -> bool:
        """Whether every small disturbance of the gaps and phase steps decays."""
        return bool((self.eigenvalues.real < 0).all()) and not self.breaks_up

    @property
    def kind(self) -> str:
        """ "stable", "unstable", or "neutral" if nothing grows but something does not decay."""
        if self.stable:
            return "stable"
        return "unstable" if self.breaks_up or self.eigenvalues[0].real > 0 else "neutral"

    @property
    def gaps(self) -> np.ndarray:
        """The distances between neighbours, in the order of the ring."""
        return self.train.gaps

    @property
    def phase_steps(self) -> np.ndarray:
        """The phase differences across `train.gaps`, within +-pi."""
        phases = Lineup(self.train).y[len(self.train) :]
        return np.angle(np.exp(1j * np.diff(phases, append=phases[0])))

    def __repr__(self) -> str:
        with np.printoptions(precision=3, threshold=8, suppress=True):
            return f"SteadyState(gaps={self.train.gaps}, phase_steps={self.phase_steps}, {self.kind})"


def _model(forces: Forces, train: Train, feedback: Feedbacks) -> Model:
    check_apart(forces, train)
    checks.fits_memory(f"The Jacobian of {len(train)} pulses", 160.0 * len(train) ** 2, "Use fewer pulses.")
    return build_model(forces, feedback, train.tau)


def relative(rates: np.ndarray, J: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rates and the Jacobian of the differences to the first pulse."""
    N = rates.size // 2
    rest = np.flatnonzero(np.arange(2 * N) % N)
    first = rest // N * N
    return rates[rest] - rates[first], (J[rest] - J[first])[:, rest]


def train_flow(forces: Forces, train: Train, feedback: Feedbacks = NO_FEEDBACK) -> tuple[np.ndarray, np.ndarray]:
    """Return the right side of Eqs. (7) and (8) and its exact Jacobian, for (z_1 ... z_N, phi_1 ... phi_N)."""
    model, lineup = _model(forces, train, feedback), Lineup(train)
    rates, J = linearised(model, lineup.y)
    return rates[lineup.back], J[np.ix_(lineup.back, lineup.back)]


def _state(forces: Forces, model: Model, train: Train, feedback: Feedbacks) -> SteadyState:
    rates, J = linearised(model, Lineup(train).y)
    values = np.linalg.eigvals(relative(rates, J)[1]).astype(complex)
    floor = _ROUND_OFF * np.abs(values).max(initial=0)
    values.real[np.abs(values.real) < floor] = values.imag[np.abs(values.imag) < floor] = 0
    values, broken = np.sort_complex(values)[::-1], breaks_up(forces.pulse, len(train))
    drift, rotation = rates[:: len(train)].tolist()  # of the first pulse
    return SteadyState(train, kept(feedback), drift, rotation, values, broken)


def nearest_state(forces: Forces, guess: Train, feedback: Feedbacks, steps: int = 200) -> SteadyState:
    """`steady_state` without its warning, for a state that may turn out not to matter."""
    model, lineup, N = _model(forces, guess, feedback), Lineup(guess), len(guess)
    y, others = lineup.y.copy(), np.r_[1:N, N + 1 : 2 * N]

    def linearize(x: np.ndarray) -> Linearisation | None:
        y[others] = x
        if np.diff(y[:N], append=y[0] + guess.tau).min() < model.contact:
            return None
        rates, J = linearised(model, y)
        # Both the state and the rates are rounded. A long run leaves large phases, and a common drift may be fast.
        steepest = np.abs(J).max()
        noise = np.spacing(max(guess.tau, np.abs(y).max())) * steepest + np.spacing(np.abs(rates).max())
        return Linearisation(*relative(rates, J), 20 * noise / min(model.width, 1), 1e-13 * steepest)

    if nearest_root(linearize, y[others], np.repeat([2 * model.width, 1.0], N - 1), steps) is None:
        raise ConvergenceError(
            "Newton's method found no steady state near this train. Let simulate_eom bring it closer first, "
            "or search with steady_states. There may be none."
        )
    return _state(forces, model, Train(*lineup.restored(y), guess.tau), feedback)


def steady_state(forces: Forces, guess: Train, feedback: Feedbacks = NO_FEEDBACK) -> SteadyState:
    """Return the steady state, stable or not, that Newton's method reaches from `guess`.

    Args:
        forces: The forces between the pulses, from `compute_forces`.
        guess: Positions and phases close to the wanted ones, and the length of the ring.
        feedback: One `Feedback`, or a list with one for each reflection.
    """
    state = nearest_state(forces, guess, feedback)
    check_distance(forces, state.train.gaps.min())
    return state


def splay_states(forces: Forces, feedback: Feedbacks, pulses: int, tau: float) -> list[SteadyState]:
    """Return the N equidistant states, in which each pulse is 2 pi p / N ahead of the one before, for p = 0 ... N - 1.

    Symmetry makes them steady under any feedback, which decides only which of them are stable.

    Args:
        forces: The forces between the pulses, from `compute_forces`.
        feedback: One `Feedback`, or a list with one for each reflection.
        pulses: The number N of pulses in the ring.
        tau: The length of the round trip, in absorber recovery times.
    """
    N = checks.count("pulses", pulses, 1)
    model = _model(forces, Train.equidistant(N, tau), feedback)
    check_distance(forces, tau / N)
    return Rows(_state(forces, model, Train.equidistant(N, tau, 2 * np.pi * p / N), feedback) for p in range(N))


def steady_states(
    forces: Forces, feedback: Feedbacks, pulses: int, tau: float, *, starts: int = 300, seed: int = 0
) -> list[SteadyState]:
    """Return the splay states, and then the other steady states found from `starts` random guesses, stable ones first.

    States that differ only in which pulse is called the first count once. Families of states, in which a
    phase that nothing couples can take any value, are left out. The search cannot prove that it has found
    all: raise `starts` until the list stops growing. For two pulses `fixed_points` is exhaustive.

    Args:
        forces: The forces between the pulses, from `compute_forces`.
        feedback: One `Feedback`, or a list with one for each reflection.
        pulses: The number N of pulses in the ring.
        tau: The length of the round trip, in absorber recovery times.
        starts: The number of random guesses.
        seed: The seed of their random numbers.
    """
    splays = splay_states(forces, feedback, pulses, tau)
    N = len(splays)
    if total_eta(feedback) == 0 and not forces.tails:  # the gain alone allows only equal spacing
        return splays
    random, found = np.random.default_rng(checks.count("seed", seed, 0)), list(splays)
    shapes = [_shape(state) for state in found]
    for _ in range(checks.count("starts", starts, 0)):
        with suppress(ConvergenceError), muted(ValidityWarning):  # the splay states have given these warnings
            state = nearest_state(forces, _guess(forces, feedback, N, tau, random), feedback)
            turns = np.array([np.roll(_shape(state), shift, axis=1) for shift in range(N)])
            if state.eigenvalues.all() and np.abs(turns[:, None] - shapes).max(axis=(2, 3)).min() > 1e-5:
                found.append(state)
                shapes.append(turns[0])
    if found[N:]:
        check_distance(forces, min(state.train.gaps.min() for state in found[N:]))
    return Rows(splays + sorted(found[N:], key=lambda state: state.eigenvalues[0].real))


def _shape(state: SteadyState) -> np.ndarray:
    return np.array([state.train.gaps, np.exp(1j * state.phase_steps)])


def _guess(forces: Forces, feedback: Feedbacks, N: int, tau: float, random: np.random.Generator) -> Train:
    """A train in which some pulses sit close to a satellite, and the others share the rest of the ring."""
    width, echoes = forces.pulse.fwhm, [each for each in reflections(feedback) if each.eta] or [NO_FEEDBACK]
    holding = [echoes[i] for i in random.integers(len(echoes), size=N)]  # the reflection that holds each pulse
    delay = np.array([each.tau_f % tau for each in holding])
    bond = delay / np.maximum(1, np.floor(delay * N / tau + random.uniform()))  # the satellite may skip pulses
    bound = random.permutation(N) < random.integers(N)
    gaps = np.where(bound, bond + width * random.uniform(-2, 5, N) * random.uniform(), 0)
    gaps[~bound] = (tau - gaps.sum()) / np.sum(~bound)
    if gaps.min() < forces.contact or not bound.any():
        return random_train(N, tau, int(random.integers(2**32)), spread=min(2 * width * N / tau, 0.25))
    phases = random.uniform(0, 2 * np.pi, N)
    if len(echoes) > 1 and random.integers(2):  # among so many states, look where each pulse is in phase with its echo
        phases = np.cumsum([each.Omega for each in holding])
    return Train(np.cumsum(gaps), phases, tau)


def random_train(pulses: int, tau: float, seed: int = 0, *, spread: float = 0.05) -> Train:
    """Return a train with random phases, and with positions close to the equidistant ones.

    Args:
        pulses: The number N of pulses in the ring.
        tau: The length of the round trip, in absorber recovery times.
        seed: The seed of the random numbers. The same seed always gives the same train.
        spread: The most by which a pulse is off its equidistant place, as a share of the spacing, up to 0.49.
    """
    even = Train.equidistant(checks.count("pulses", pulses, 1), tau)
    reach = checks.between("spread", spread, 0, 0.49) * even.tau / len(even)
    shifts, phases = np.random.default_rng(checks.count("seed", seed, 0)).uniform(-1, 1, (2, len(even)))
    return Train(even.positions + reach * shifts, np.pi * phases, tau)
