"""Fig. 1: the ring, its feedback loop, and a train of pulses with their satellites."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import Run, Train
from ..model.feedback import only
from .style import BLUE, CYCLE, ORANGE, panels

_HEIGHT = 0.5  # of a pulse, in radii of the ring
_DIAL = {"boxstyle": "circle,pad=0.15", "facecolor": "none", "edgecolor": "grey", "linewidth": 0.6}


def _xy(turns: np.ndarray | float, radius: np.ndarray | float = 1.0) -> np.ndarray:
    """Points of the ring. z runs clockwise from the top, so the light, earliest part first, goes anticlockwise."""
    return np.array([radius * np.sin(2 * np.pi * turns), radius * np.cos(2 * np.pi * turns)])


def _arc(ax: Axes, path: np.ndarray, colour: str, both: bool = False) -> None:
    """A curve with an arrowhead at its end, or at `both` ends."""
    ax.plot(*path[:, 2 * both : -2], color=colour, linewidth=0.9)
    head = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 7, "linewidth": 0}
    for way in (path, path[:, ::-1]) if both else (path,):
        ax.annotate("", tuple(way[:, -1]), tuple(way[:, -4]), arrowprops=head)


def _label(ax: Axes, place: np.ndarray, text: str, size: float = 10, **style: Any) -> None:
    ax.text(place[0], place[1], text, ha="center", va="center", fontsize=size, **style)


def plot_sketch(lone: Run, train: Train) -> Figure:
    """Copies of the last field of `lone`, one pulse with its satellite, placed round the ring as in `train`."""
    assert lone.field is not None
    figure, axes = panels("a", 4.6, 3.7)
    ax, tau, delay = axes["a"], train.tau, only(lone.feedback).tau_f / train.tau
    height = np.abs(lone.field / np.abs(lone.field).max()) ** 0.3
    height = np.roll(height, height.size // 2 - np.argmax(height))
    behind = np.arange(height.size) / height.size - 0.5
    ax.plot(*_xy(np.linspace(0, 1, 361)), color="black", linewidth=1.4, zorder=3)

    for index, (at, phase, colour) in enumerate(zip(train.positions / tau, train.phases, CYCLE, strict=False), 1):
        outline = np.hstack([_xy(at + behind, 1 + _HEIGHT * height), _xy(at + behind[::-1])])
        ax.fill(*outline, color=colour, alpha=0.75, linewidth=0)
        _label(ax, _xy(at, 1.17 + _HEIGHT), "→", color=ORANGE, rotation=np.degrees(phase), bbox=_DIAL)
        _label(ax, _xy(at + 0.024, 1.19 + _HEIGHT), rf"$\varphi_{index}$")
        _arc(ax, _xy(at + np.linspace(-0.022, 0.022, 20), 0.93), BLUE, both=True)
        _label(ax, _xy(at, 0.82), f"$z_{index}$")
    first = train.positions[0] / tau
    _arc(ax, _xy(first + np.linspace(0, delay, 60), 0.68), CYCLE[0])
    _label(ax, _xy(first + delay / 2, 0.58), r"$\tau_f$")
    _arc(ax, _xy(np.linspace(0.85, 0.05, 80), 0.25), "black")
    _label(ax, np.zeros(2), r"$\tau$", 12)

    # The optical elements sit between pulses and satellites, where the ring is dark.
    box = {"boxstyle": "round,pad=0.3", "facecolor": "#EEEEEE", "linewidth": 0.7}
    dark = train.positions / tau + 0.56 * delay
    for place, name in zip(dark, ["filter", "isolator", "absorber", "gain"], strict=False):
        tilt = (90 - 360 * place) % 180 - 90
        _label(ax, _xy(place), name, rotation=tilt, size=7, bbox=box, zorder=4)
    gate = dark[-1] + 0.2 * delay
    loop = _xy(gate, 1.33)
    _arc(ax, loop[:, None] + _xy(gate + np.linspace(0, 1.12, 120), 0.33), "black")
    _label(ax, loop, "feedback\n" + r"$\eta,\ \Omega,\ \tau_f$", 8)
    ax.set(aspect="equal", xlim=(-2, 2), ylim=(-1.85, 1.85))
    ax.set_axis_off()
    return figure
