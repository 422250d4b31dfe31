"""Periodic orbits that no Hopf point leads to, found as fixed points of a return map.

An orbit either encloses a node or focus, or winds round in theta. So it cuts the line of constant
theta through such a point, or every line. Unstable orbits attract when time runs backwards.
"""

from collections.abc import Iterator

import numpy as np

from ..compiled import kernel, shared
from ..eom.equations import Model, at_phase, with_reflection
from ..eom.pair import relative_force
from ..eom.runge_kutta import RUNNING, Leg, integrate
from .flow import PairFlow
from .seeds import states

_STEPS = 600  # that one lap may take
_CLOSE = 1e-3  # a path that comes this close to a sink, in pulse widths and radians, is lost to it

Timed = tuple[Model, float]  # the model, and the direction of time


def closed_laps(flow: PairFlow, p: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the times and states of one lap of each periodic orbit found. Some come more than once."""
    points, model = states(flow, p), with_reflection(flow.model, p)
    everywhere = np.vstack([points, flow.mirror(points)])
    for direction, attracting in (1.0, 0), (-1.0, 2):
        sinks = everywhere[everywhere[:, 2] == attracting]
        for number, (Delta, theta, unstable) in enumerate(points):
            if unstable == 1 and number > 0:  # the line theta = 0 is always cut, for the orbits that wind
                continue
            for offset in np.geomspace(1e-2 * flow.width, max(flow.limits[1] - Delta, flow.width), 12, False):
                lap = _settle((model, direction), Delta + offset, theta, sinks)
                if len(lap) and np.ptp(lap[:, 1]) / flow.width + np.ptp(lap[:, 2]) > 20 * _CLOSE:
                    yield ((lap[:, 0], lap[:, 1:]) if direction > 0 else (lap[-1, 0] - lap[::-1, 0], lap[::-1, 1:]))


@shared
def _rates(timed: Timed, y: np.ndarray, out: np.ndarray) -> None:
    model, direction = timed
    dDelta, dtheta = at_phase(relative_force(model, y[0], 0), complex(np.cos(y[1]), np.sin(y[1])))
    out[0], out[1] = direction * dDelta, direction * dtheta


@shared
def _longest_step(timed: Timed, y: np.ndarray, slope: np.ndarray) -> float:
    """The time to move by half a width or half a radian; 0 if the pulses touch."""
    model = timed[0]
    inside = model.contact < y[0] < model.tau - model.contact
    return 0.5 / (abs(slope[0]) / model.width + abs(slope[1]) + 1e-300) if inside else 0.0


@kernel
def _run(timed: Timed, y: np.ndarray, clock: np.ndarray, until: float, steps: int) -> bool:
    """Advance y by at most `steps` steps, and tell whether it can go on."""
    leg = Leg(y, clock, np.array([until]), np.empty((1, 2)), 1e-9, steps)
    return integrate(_rates, _longest_step, timed, leg)[1] == RUNNING


@kernel
def _lap(timed: Timed, Delta: float, theta: float, sinks: np.ndarray) -> np.ndarray:
    """Rows (time, Delta, theta) until theta is next crossed the same way; none if it never is."""
    path, y, slope = np.empty((_STEPS, 3)), np.array([Delta, theta]), np.empty(2)
    _rates(timed, y, slope)
    way, clock = np.sign(slope[1]), np.array([0.0, 1e-2 * _longest_step(timed, y, slope)])
    path[0], n = (0.0, Delta, theta), 1
    for _ in range(_STEPS - 1):
        if not _run(timed, y, clock, np.inf, 1):
            break
        if clock[0] == path[n - 1, 0]:  # a rejected step
            continue
        turns = np.floor(way * (y[1] - theta) / (2 * np.pi))
        if turns > np.floor(way * (path[n - 1, 2] - theta) / (2 * np.pi)):
            for _ in range(3):  # Newton's method for the time of the crossing
                _rates(timed, y, slope)
                time = min(clock[0] - (y[1] - theta - 2 * np.pi * way * turns) / slope[1], 2 * clock[0])
                y[:], clock[0] = path[n - 1, 1:], path[n - 1, 0]
                if not time > clock[0]:
                    return path[:0]
                _run(timed, y, clock, time, 20)
            path[n] = clock[0], y[0], y[1]
            return path[: n + 1]
        path[n], n = (clock[0], y[0], y[1]), n + 1
        for sink in sinks:
            if abs(y[0] - sink[0]) / timed[0].width + abs(np.sin((y[1] - sink[1]) / 2)) < _CLOSE:
                return path[:0]
    return path[:0]


@kernel
def _settle(timed: Timed, Delta: float, theta: float, sinks: np.ndarray) -> np.ndarray:
    """The closed lap that a start leads to, if any: the secant method where the map contracts."""
    last = gap = np.nan
    for _ in range(10):
        lap = _lap(timed, Delta, theta, sinks)
        if len(lap) == 0 and np.isfinite(gap) and Delta != last + gap:  # the secant overshot
            Delta = last + gap
            continue
        if len(lap) == 0 or abs(lap[-1, 1] - Delta) < 1e-7:
            return lap
        slope = (lap[-1, 1] - Delta - gap) / (Delta - last)
        last, gap = Delta, lap[-1, 1] - Delta
        Delta -= gap / slope if -1 < slope < 0 else -gap
    return lap[:0]
