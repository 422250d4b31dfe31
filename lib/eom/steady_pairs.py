"""Every fixed point of two pulses.

At a given Delta, the two equations are linear in cos(theta) and sin(theta). The fixed points are the Deltas at which
their solution lies on the unit circle: a search in one dimension. Newton's method then polishes each.
"""

from dataclasses import dataclass

import numpy as np

from ..checks import fits_memory
from ..compiled import kernel, shared
from ..errors import ValidityWarning, warn
from ..model.feedback import Feedbacks
from ..text import Rows, Shown, optional
from .equations import Model, at_phase
from .forces import Forces
from .limits import breaks_up, check_distance
from .pair import coefficients, coupling, pair_model, relative_force, weakest_force

_SPACING = 1 / 16  # of the grid in Delta, in pulse widths


@dataclass(frozen=True, eq=False, repr=False)
class FixedPoint(Shown):
    """A steady pair of pulses, from `fixed_points`.

    Attributes:
        Delta: The distance z_2 - z_1, in absorber recovery times.
        theta: The phase difference phi_2 - phi_1, in radians from 0 to 2 pi.
        eigenvalues: The two growth rates of a disturbance per round trip, by falling real part.
        breaks_up: True if the pulses do not keep their shapes in a train, whatever the eigenvalues say.
    """

    Delta: float
    theta: float
    eigenvalues: np.ndarray
    breaks_up: bool = optional(False)

    COLUMNS = "Delta", "theta", "kind", "eigenvalues"

    @property
    def stable(self) -> bool:
        """Whether every small disturbance decays."""
        return bool(self.eigenvalues.real.max() < 0) and not self.breaks_up

    @property
    def kind(self) -> str:
        """ "saddle", "neutral", "breaks up", or "stable" or "unstable" with "node" or "focus"."""
        first, second = self.eigenvalues
        if self.breaks_up:
            return "breaks up"
        if first.real == 0 or second.real == 0:
            return "neutral"
        if first.real * second.real < 0:
            return "saddle"
        return f"{'stable' if self.stable else 'unstable'} {'focus' if first.imag else 'node'}"

    def __repr__(self) -> str:
        return f"FixedPoint(Delta={self.Delta:.4f}, theta={self.theta:.4f}, {self.kind})"


def fixed_points(forces: Forces, feedback: Feedbacks, tau: float = 200.0) -> list[FixedPoint]:
    """Return every fixed point of two pulses that do not overlap, ordered by Delta and then theta.

    If no satellite reaches an equidistant pair, every theta is fixed there. That gives a warning, and the
    points at theta = 0 and pi stand for the whole line, as neutral ones.

    Args:
        forces: The forces between the pulses, from `compute_forces`.
        feedback: One `Feedback`, or a list with one for each reflection.
        tau: The length of the round trip, in absorber recovery times.
    """
    model = pair_model(forces, feedback, tau)
    grid, places = half_ring(model), [(model.tau / 2, 0.0), (model.tau / 2, np.pi)]
    # Beside a fold, one root can hide another in its cell of the grid. So search again, finely round each.
    offsets = np.abs(roots(model, grid)[0][:, :1] - model.tau / 2)
    spacing = _SPACING * model.width / 32
    fine = spacing * (np.floor(offsets / spacing) + np.arange(-32, 33) + 0.5)  # a lattice, so no two points nearly meet
    grid = np.union1d(grid, model.tau / 2 + fine[fine > 0])
    for Delta, theta, _ in roots(model, grid)[0]:
        places += [(Delta, theta % (2 * np.pi)), (model.tau - Delta, -theta % (2 * np.pi))]
    check_distance(forces, min(places)[0])
    points, broken = Rows(), breaks_up(forces.pulse, 2)
    for Delta, theta in sorted(places):
        J = np.reshape(_linearised(model, Delta, theta)[2], (2, 2))
        J[:, 1] *= np.abs(J[:, 1]).max() > weakest_force(model)
        points.append(FixedPoint(float(Delta), float(theta), np.sort_complex(np.linalg.eigvals(J))[::-1], broken))
    if any(point.kind == "neutral" for point in points):
        warn(
            f"With {feedback} nothing couples the phases of an equidistant pair, so every theta is fixed. "
            "Use eta > 0 with tau_f closer to tau/2, or compute_forces(pulse, tails=True).",
            ValidityWarning,
            stacklevel=2,
        )
    return points


def half_ring(model: Model) -> np.ndarray:
    """A grid of Delta from tau/2 up, dense near tau/2 where weakly coupled states crowd."""
    spacing, reach = _SPACING * model.width, model.tau / 2 - model.contact
    fits_memory(f"The search of a ring of length {model.tau:g}", 200.0 * reach / spacing, "Use a shorter tau.")
    near = np.geomspace(1e-9, 1, 46)[:-1] * min(4 * spacing, reach)
    return model.tau / 2 + np.r_[near, np.arange(4 * spacing, reach, spacing), reach]


@kernel
def circle_misses(model: Model, grid: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """How far the solution for (cos, sin) misses the unit circle, from the `coefficients`; negative inside.

    It has a double root where the two equations coincide. That at tau/2 is divided out.
    """
    (a, b, c), (d, e, f) = rows
    swing = b * b + c * c + e * e + f * f
    size = swing * (swing + a * a + d * d)
    excess = (c * d - a * f) ** 2 + (a * e - b * d) ** 2 - (b * f - c * e) ** 2
    return np.where(size > 0, excess / size * (1 + (model.width / (grid - model.tau / 2)) ** 2), 1.0)


def roots(model: Model, grid: np.ndarray, continued: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """One of each mirror pair of fixed points, as rows (Delta, theta, unstable directions), and the grid's misses.

    See `coupling` for `continued`.
    """
    return find_roots(model, grid, coefficients(model, grid), continued)


@kernel
def find_roots(model: Model, grid: np.ndarray, rows: np.ndarray, continued: bool) -> tuple:
    """The `roots`, given the `coefficients` on the grid."""
    misses, found = circle_misses(model, grid, rows), np.empty((grid.size + 2, 3))
    determinants = rows[0, 1] * rows[1, 2] - rows[0, 2] * rows[1, 1]
    found[:2, 0] = model.tau / 2  # the equidistant states come first, so that they never count as new
    found[0, 1], found[1, 1], count = 0.0, np.pi, 2
    for j in range(grid.size):
        if not _is_start(misses, determinants, j) or coupling(model, grid[j], continued) < 1:
            continue
        for start in range(4):  # each rate vanishes at two values of theta
            a, b, c = rows[start // 2, 0, j], rows[start // 2, 1, j], rows[start // 2, 2, j]
            swing = abs(complex(b, c))
            if not abs(a) < 2 * swing:  # no theta brings this rate close to zero
                continue
            opening = np.arccos(max(-1.0, min(1.0, -a / swing)))
            Delta, theta, blur = _polish(model, grid[j], np.arctan2(c, b) + (opening if start % 2 else -opening))
            new = model.contact < Delta < model.tau - model.contact and count < len(found)
            for other in range(count):
                new = new and _distance(model, Delta, theta, found[other, 0], found[other, 1]) > 1e-6 + blur
            if new:
                found[count, 0], found[count, 1] = Delta, theta
                found[count, 2] = unstable_directions(model, Delta, theta)
                count += 1
    return found[2:count], misses


@shared
def _is_start(misses: np.ndarray, determinants: np.ndarray, j: int) -> bool:
    """Whether a grid point is next to a zero, or to a dip or a pole in which two zeros may hide.

    Where the determinant of the two equations changes sign, their solution leaves the circle, however briefly.
    """
    for i in range(j - 1 if j else j, j + 2 if j + 1 < misses.size else j + 1):
        before, here, after = misses[i - 1 if i else i], misses[i], misses[i + 1 if i + 1 < misses.size else i]
        if here < 0 and misses[j] < 0 and determinants[i] * determinants[j] < 0:
            return True
        if before * here <= 0 or here * after <= 0:  # a zero, which only the points on its two sides stand for
            if i == j:
                return True
        elif abs(here) <= min(abs(before), abs(after)):
            # A dip of under 0.1% is a ripple of round-off. One of over a half may reach zero beside its lowest point.
            share = 0.999 if i == j else 0.5
            if abs(here) < share * max(abs(before), abs(after)):
                return True
    return False


@shared
def _linearised(model: Model, Delta: float, theta: float) -> tuple:
    """The rates F of Delta and G of theta, and their slopes (F_Delta, F_theta, G_Delta, G_theta)."""
    force, turn = relative_force(model, Delta, 0), np.exp(1j * theta)
    F, G = at_phase(force, turn)
    F_Delta, G_Delta = at_phase(relative_force(model, Delta, 1), turn)
    return F, G, (F_Delta, (turn * force.S_t).real, G_Delta, (turn * force.S_p).real)


@shared
def unstable_directions(model: Model, Delta: float, theta: float) -> int:
    F_Delta, F_theta, G_Delta, G_theta = _linearised(model, Delta, theta)[2]
    return 1 if F_Delta * G_theta < F_theta * G_Delta else 2 * int(F_Delta + G_theta > 0)


@shared
def _polish(model: Model, Delta: float, theta: float) -> tuple[float, float, float]:
    """The fixed point that Newton's method reaches from a guess, and how far round-off blurs it. NaN if it fails.

    Beside a bifurcation the blur can be wide. It shows in steps that no longer shrink, although the flow vanishes.
    Those steps can be short by chance, so the blur is at least the round-off of the flow over its weakest slope.
    """
    last, blur, stalls, round_off = np.inf, 0.0, 0, 1e-15 * model.tau
    for iteration in range(80):  # at a pitchfork a step gains only a third
        F, G, (F_Delta, F_theta, G_Delta, G_theta) = _linearised(model, Delta, theta)
        determinant = F_Delta * G_theta - F_theta * G_Delta
        dDelta, dtheta = (G_theta * F - F_theta * G) / determinant, (F_Delta * G - G_Delta * F) / determinant
        size = abs(dDelta) / model.width + abs(dtheta)
        if not size < 1:
            break
        Delta, theta = Delta - dDelta, theta - dtheta
        steepest = max(abs(F_Delta) + abs(F_theta), abs(G_Delta) + abs(G_theta))
        if size > 0.9 * last:
            if max(abs(F), abs(G)) <= round_off * steepest:
                blur, stalls = max(blur, size), stalls + 1
            elif iteration > 10:  # it wanders, as just before a fold
                break
        if size < 1e-9 or stalls == 3:
            return Delta, theta, max(10 * blur, round_off * steepest**2 / abs(determinant))
        last = size
    return np.nan, np.nan, np.nan


@shared
def _distance(model: Model, Delta: float, theta: float, other_Delta: float, other_theta: float) -> float:
    """From one point to another or to its mirror image, in widths and radians."""
    direct = abs(Delta - other_Delta) / model.width + 2 * abs(np.sin((theta - other_theta) / 2))
    mirrored = abs(model.tau - Delta - other_Delta) / model.width + 2 * abs(np.sin((theta + other_theta) / 2))
    return min(direct, mirrored)
