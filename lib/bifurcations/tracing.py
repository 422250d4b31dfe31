"""Find and follow every curve of bifurcations in a box of (tau_f, Omega). A point is (Delta, theta, tau_f, Omega)."""

from collections.abc import Iterator

import numpy as np

from ..continuation import Curve, Event
from ..continuation.branching import centre_branches, covers
from ..continuation.equilibria import Bifurcations, FixedPoints, bifurcation_curve
from .diagram import scan
from .flow import PairFlow

Interval = tuple[float, float]
# The point on the equidistant states at which a curve of each kind meets its mirror image.
MEETING = {"hopf": "bogdanov-takens", "fold": "degenerate pitchfork", "pitchfork": "degenerate pitchfork"}


def kind_of(curve: Curve) -> str:
    if curve.problem.vanishing == "trace":
        return "hopf"
    return "fold" if curve.problem.centre is None else "pitchfork"


class Tracer:
    """The `curves` found so far, and the `points` of codimension two on them, each as (kind, point)."""

    def __init__(self, flow: PairFlow, eta: float, box: tuple[Interval, Interval]) -> None:
        self.flow, self.eta, self.box = flow, eta, box
        self.curves: list[Curve] = []
        self.points: list[tuple[str, np.ndarray]] = []
        self._scales = flow.scales(np.array([0.0, 0.0, eta]))[:4]

    def trace(self, tau_f: np.ndarray, Omega: np.ndarray, counts: np.ndarray) -> list[tuple[float, float]]:
        """Find all curves, given the numbers of fixed points on a grid. Return where these change unexplained."""
        # The equidistant states come first, as the other curves end on theirs. Their curves are cheap to
        # find, and may be closed and too thin to show in the counts, so lines across the box are scanned.
        for value in np.linspace(*self.box[1], 2 + int(2 * np.ptp(self.box[1]))):
            self._follow(self._scan(0, self.box[0], value, symmetric=True))
        self._round(self.box)
        counts = counts * np.c_[[self.flow.resolved(self.flow.centres[0], np.array([x, 0, self.eta])) for x in tau_f]]
        visited, scanned, explained = 0, set(), set()
        while True:
            while visited < len(self.points):  # leaving a point can add more
                kind, u = self.points[visited]
                visited += 1
                if kind in MEETING.values() and not self._is_end(kind, u):
                    self._leave(u)
            steps = [step for step in self._unexplained(tau_f, Omega, counts) if step not in scanned]
            if not steps:
                break
            curves_before = len(self.curves)
            for step in steps:
                scanned.add(step)
                self._follow(events := self._scan(*step))
                if any(map(self._is_known, events)):  # on a fine grid, the chords of a curve can miss a step
                    explained.add(step)
                if len(self.curves) > curves_before:
                    break
        return [
            (span[0], at) if index == 0 else (at, span[0])
            for index, span, at in self._unexplained(tau_f, Omega, counts)
            if (index, span, at) not in explained
        ]

    def _scan(self, index: int, interval: Interval, other: float, symmetric: bool = False) -> list[Event]:
        """The bifurcations along a line of tau_f (index 0) or Omega (1), at a value of the other."""
        p = np.array([other, other, self.eta])
        if symmetric:
            curves = centre_branches(FixedPoints(self.flow, p, [index]), self.flow.centres, interval)
        else:
            curves = scan(self.flow, p, index, interval)
        return [event for curve in curves for event in curve.events]

    def _round(self, box: tuple[Interval, Interval]) -> None:
        """Follow every curve that crosses the edge of a box."""
        self._follow([event for i in (0, 1) for other in box[1 - i] for event in self._scan(i, box[i], other)])

    def _is_end(self, kind: str, u: np.ndarray) -> bool:
        """Whether the curves that must end at this point are known."""
        if kind == "degenerate pitchfork":
            wanted = {("fold", False)}
        elif not self.flow.symmetric(u):
            wanted = {("hopf", False)}
        else:  # the pitchfork there makes either saddles, or foci with Hopf points of their own
            foci = FixedPoints(self.flow, np.array([0.0, 0.0, self.eta]), [0, 1]).jet(u).cubic > 0
            wanted = {("hopf", True), ("hopf", not foci)}
        ending = (c for c in self.curves if self._same(c.u[0], u) or self._same(c.u[-1], u))
        return wanted <= {(kind_of(c), self.flow.symmetric(c.u[len(c.u) // 2])) for c in ending}

    def _leave(self, u: np.ndarray) -> None:
        """Scan round a point of codimension two for the curves that leave it."""
        reach = 0.02 * self._scales[2:]
        low, high = np.clip([u[2:] - reach, u[2:] + reach], *np.transpose(self.box))
        self._round(((low[0], high[0]), (low[1], high[1])))

    def _same(self, u: np.ndarray, v: np.ndarray) -> bool:
        offsets = self.flow.wrapped(np.array([u, self.flow.mirror(u)]) - v) / self._scales
        return bool(np.abs(offsets).max(axis=1).min() < 1e-5)

    def _is_known(self, event: Event) -> bool:
        """Whether a bifurcation of a scan lies on one of the curves."""
        u = np.append(event.point.u[:2], event.point.problem.parameters(event.point.u)[:2])
        return any(kind_of(curve) == event.name and covers(curve, u) for curve in self.curves)

    def _follow(self, events: list[Event]) -> None:
        """Add the curve through each bifurcation of a scan, unless it is known."""
        for event in sorted(events, key=lambda event: not self.flow.symmetric(event.point.u)):
            line = event.point.problem
            p = line.parameters(event.point.u)
            u = np.append(event.point.u[:2], p[:2])
            if event.name == "branch point" or not line.resolved(event.point.u) or self._is_known(event):
                continue
            problem = Bifurcations(self.flow, p, [0, 1], "trace" if event.name == "hopf" else "det", centre=line.centre)
            meetings = (v for kind, v in self.points if kind == MEETING[event.name])
            targets = [v for v in meetings if self.flow.symmetric(v) and line.centre is None]
            curve = bifurcation_curve(problem, u, {2: self.box[0], 3: self.box[1]}, targets)
            if curve is not None and len(curve.points) > 1:
                self.curves.append(curve)
                for found in curve.events:
                    if not any(kind == found.name and self._same(found.point.u, v) for kind, v in self.points):
                        self.points.append((found.name, found.point.u))

    def _unexplained(
        self, tau_f: np.ndarray, Omega: np.ndarray, counts: np.ndarray
    ) -> Iterator[tuple[int, Interval, float]]:
        """The steps of the grid, as arguments of `_scan`, over which the counts change but no curve passes."""
        for index, along, across in (0, tau_f, Omega), (1, Omega, tau_f):
            numbers = counts.swapaxes(0, index)
            resolved = numbers.sum(axis=-1) > 0
            changes = np.diff(numbers, axis=1).any(axis=-1) & resolved[:, 1:] & resolved[:, :-1]
            for curve in self.curves:
                # In units of the grid. A curve is drawn in chords, so allow it a margin.
                x, y = ((curve.u[:, 2 + i] - v[0]) / (v[1] - v[0]) for i, v in ((index, along), (1 - index, across)))
                arc = np.append(0, np.cumsum(np.hypot(np.diff(x), np.diff(y))))
                x, y = (np.interp(np.linspace(0, arc[-1], 2 + int(5 * arc[-1])), arc, z) for z in (x, y))
                for margin in (-0.3, 0.3):
                    steps = np.clip(x + margin, 0, len(along) - 2).astype(int)
                    changes[np.rint(y).astype(int), steps] = False
            for i, j in np.argwhere(changes):
                yield index, (float(along[j]), float(along[j + 1])), float(across[i])
