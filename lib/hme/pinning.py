"""The steady HME with every pulse held in place: a well-posed problem, however weakly the pulses interact.

A steady train is nearly degenerate, because each pulse can almost move and turn freely, and Newton's method
for the whole field then works only very close to the answer. So each pulse is pinned at a given position and
phase, and the force that holds it there is an unknown (a Lyapunov-Schmidt reduction):

    dE/dxi in the frame (drift, frequency)  =  sum over the pulses m > 1 of  f_m . V_m

V_m are the two ways in which pulse m can move. This is exact: where all f_m vanish, E solves the full HME.
The first pulse needs no force, as the frame goes along with it.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.linalg import LinAlgError, norm
from scipy.fft import fft, ifft
from scipy.linalg import block_diag

from .. import checks
from ..errors import ConvergenceError
from ..fourier import derivative
from ..model.equation import echo_slope
from ..model.feedback import Feedbacks, changed, check_delays, chosen, kept
from ..model.parameters import Train
from ..model.stepping import GridEquation
from ..pulse import Pulse
from .krylov import Jacobian
from .resolution import choose_points


@dataclass(frozen=True, eq=False)
class Pinned:
    """A solution at `u`: (position, phase) of each pulse but the first, and then the parameter if there is one.

    `forces` are in the same order. `slopes` and `shapes` are the derivatives of the forces and of the field by
    u, taken at `anchor`, which is u or very close to it. `rest` is the field less the copies of the lone pulse,
    and `modes` are the V of all pulses.
    """

    u: np.ndarray
    E: np.ndarray
    frame: np.ndarray
    forces: np.ndarray
    rest: np.ndarray
    modes: np.ndarray
    jacobian: Jacobian
    anchor: np.ndarray
    shapes: np.ndarray
    slopes: np.ndarray


def grid_for(pulse: Pulse, train: Train, tolerance: float, points: int | None = None) -> int:
    """The number of points on which to pin a train, with the arguments checked."""
    checks.instance("pulse", pulse, Pulse)
    if checks.instance("guess", train, Train).gaps.min() < 3 * pulse.fwhm:
        raise ValueError(f"Two pulses overlap. Keep them at least {3 * pulse.fwhm:.3g} (three widths) apart.")
    if points is None:
        points = choose_points(pulse, train.tau, checks.between("tolerance", tolerance, 1e-8, 1e-3))
    else:
        points = checks.count("points", points, choose_points(pulse, train.tau, 1e-2))
    checks.fits_memory("The grid", points * (4e3 + 400.0 * len(train)), "Use a shorter ring or fewer points.")
    return points


class Pins:
    """Solves for trains like `train`, whose first pulse stays where it is. `name` is a parameter of one reflection."""

    def __init__(
        self, pulse: Pulse, train: Train, feedback: Feedbacks, points: int, name: str = "", reflection: int = 0
    ) -> None:
        check_delays(feedback, train.tau)
        self.reflection, self._scanned = reflection, chosen(feedback, reflection)
        self.pulse, self.feedback, self.name, self.tau, self.points = pulse, kept(feedback), name, train.tau, points
        both = np.column_stack([train.positions, train.phases])
        self._first, self.count = both[0], both.size - 2
        self.start = np.append(both[1:] - both[0], [getattr(self._scanned, name)] if name else [])  # the u of `train`
        self.floor = 1e-10 * pulse.laser.g_th  # a slower rate than this is lost in the Jacobian's own error
        self.noise = 10 * GridEquation(pulse.laser, feedback, points, train.tau).noise  # a weaker force is round-off
        self._template = fft(pulse.field(Train([0], tau=train.tau), points))
        self._last: Pinned | None = None

    def scales(self, u: np.ndarray) -> np.ndarray:
        """The natural size of each entry of u. eta counts by its logarithm."""
        scales = np.resize([self.pulse.fwhm, 1.0], u.size)
        if self.name in ("Omega", "eta"):
            scales[-1] = 1.0 if self.name == "Omega" else max(abs(u[-1]), 1e4 * self.floor)
        return scales

    def coordinates(self, u: np.ndarray) -> np.ndarray:
        """The positions and the phases of all pulses."""
        return (self._first + np.append([0, 0], u[: self.count]).reshape(-1, 2)).T

    def feedback_at(self, u: np.ndarray) -> Feedbacks:
        """The feedback for any value of the parameter, as a step may overshoot zero."""
        if not self.name:
            return self.feedback
        if self.name == "eta" and u[-1] < 0:
            return changed(self.feedback, self.reflection, eta=-u[-1], Omega=self._scanned.Omega + np.pi)
        value = u[-1] % self.tau if self.name == "tau_f" else u[-1]
        return changed(self.feedback, self.reflection, **{self.name: value})

    def solve(self, u: np.ndarray) -> Pinned:
        """Start from copies of the lone pulse, with whatever else a solution close by has had."""
        last, scales = self._last, self.scales(u)
        if last and np.array_equal(u, last.u):
            return last
        equation = GridEquation(self.pulse.laser, self.feedback_at(u), self.points, self.tau)
        z, phi = self.coordinates(u)
        generators = np.array([-1j * equation.k, np.full(self.points, 1j)])  # of a shift and of a turn
        copies = self._template * np.exp(1j * (phi[:, None] - z[:, None] * equation.k))
        bare, modes = ifft(copies.sum(axis=0)), ifft(copies[:, None] * generators).reshape(-1, self.points)
        guess = bare, self.pulse.frame, np.zeros(self.count)
        if last and np.abs((move := u - last.u) / scales).max() < 1:
            rest = last.rest + move @ last.shapes - move[: self.count] @ last.modes[2:]
            guess = bare + rest, last.frame, last.forces + last.slopes @ move
        try:
            E, frame, forces = self._newton(equation, modes, *guess)
            jacobian = Jacobian(equation, E, frame)
            if last and np.abs((u - last.anchor) / scales).max() < 2e-3:
                derivatives = last.anchor, last.shapes, last.slopes
            else:  # a pulse that moves takes its pins and their forces along, and the feedback adds a term of its own
                bends = ifft(copies[:, None, None] * generators * generators[:, None])  # [pulse, by, mode, point]
                pulls = np.vstack([-block_diag(*(bends.conj() @ E).real)[2:], np.zeros(len(modes))])[: u.size]
                terms = np.zeros((u.size, E.size), complex)
                terms[: self.count] = np.einsum("mj,mijz->miz", forces.reshape(-1, 2), bends[1:]).reshape(-1, E.size)
                if self.name:
                    scanned = self._scanned if self.name == "eta" else chosen(self.feedback_at(u), self.reflection)
                    terms[-1] = -ifft(echo_slope(scanned, equation.k, self.name) * fft(E))
                border, guesses = (self._columns(E, modes[2:]), modes), np.vstack([modes[2:], 0 * E])[: u.size]
                derivatives = u.copy(), *self._respond(jacobian, border, pulls, terms, guesses)
        except LinAlgError:
            raise ConvergenceError("The pulses do not keep their shapes when they are held at these places.") from None
        self._last = Pinned(u.copy(), E, frame, forces, E - bare, modes, jacobian, *derivatives)
        return self._last

    def slow_modes(self, pinned: Pinned) -> tuple[np.ndarray, np.ndarray]:
        """The 2N - 2 slow eigenvalues of a steady train, by falling real part, and fields X that span their modes.

        The slopes of the forces miss them by a little, since satellites lag behind their pulses. Inverse
        iteration on `J X = X Lambda`, from the shapes X, gains the ratio of slow to fast rates each time.
        """
        X, rates = pinned.shapes[: self.count], pinned.slopes[:, : self.count]
        pulls = (X.conj() @ pinned.modes.T).real
        with suppress(LinAlgError):
            for _ in range(40):
                before = rates
                X, rates = self._respond(pinned.jacobian, (self._columns(pinned.E, X), pinned.modes), pulls, 0 * X, X)
                if norm(rates - before) <= 1e-4 * norm(rates) + self.floor:
                    values = np.sort_complex(np.linalg.eigvals(rates))[::-1]
                    return np.where(np.abs(values) < self.floor, 0, values), X
        raise ConvergenceError("The pulses move as fast as their shapes relax, so the train has no slow modes.")

    def _newton(
        self, equation: GridEquation, modes: np.ndarray, E: np.ndarray, frame: np.ndarray, forces: np.ndarray
    ) -> tuple:
        """The field, frame and forces for which each pulse overlaps best with its copy: `Re <V|E> = 0`."""
        amount, size = norm(E), np.inf
        goal = self.noise * amount
        for iteration in range(12):
            residual = equation.rate(E, frame) - forces @ modes[2:]
            size, before = float(norm(residual)), size
            if size < goal and iteration:
                return E, frame, forces
            if not (size < max(3 * before, 1e3 * goal) and 0.3 < norm(E) / amount < 3):
                break
            border = self._columns(E, modes[2:]), modes, -(modes.conj() @ E).real
            accuracy = max(min(size, 1e-3) * max(size, 1e-9), goal / 5)
            change, rates = Jacobian(equation, E, frame).solve(-residual, accuracy, border)
            E, frame, forces = E + change, frame + rates[:2], forces + rates[2:]
        raise LinAlgError

    def _columns(self, E: np.ndarray, modes: np.ndarray) -> np.ndarray:
        """The derivatives of the equation by the frame and by the forces."""
        return np.vstack([derivative(E, self.tau), 1j * E, -modes])

    def _respond(
        self, jacobian: Jacobian, border: tuple, pulls: np.ndarray, terms: np.ndarray, guesses: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The changes of the field and of the forces under each of the `pulls` on the pins, with its term.

        GMRES finds only what the `guesses` lack. Its error is a share of that, and so stays below `floor`.
        """
        (columns, modes), shapes, slopes = border, guesses.copy(), np.empty((self.count, len(terms)))
        for i, (pull, term, guess) in enumerate(zip(pulls, terms, guesses, strict=True)):
            goal = 1e-8 * norm(term) + 0.1 * self.floor * norm(pull) / norm(modes[1])
            if guess.any():
                term, pull = term - jacobian(guess), pull - (modes.conj() @ guess).real
            change, rates = jacobian.solve(term, goal, (columns, modes, pull))
            shapes[i] += change
            slopes[:, i] = rates[2:]
        return shapes, slopes
