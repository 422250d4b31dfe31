"""The plane of the feedback's delay and phase: Fig. 10."""

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from .. import Feedback, TwoParameterDiagram, compute_portrait
from ..eom.portrait import Delta_window
from ..model.feedback import changed
from .branches import KINDS, LABELS, marker
from .portraits import draw_portrait
from .style import GUIDE, PAGE, RED, legend, panels, pi_ticks
from .widgets import explore, slider

Box = tuple[tuple[float, float], tuple[float, float]]
POINTS = {"cusp": "v", "Bogdanov-Takens": "o", "generalised Hopf": "D", "degenerate pitchfork": "s"}
CROSS: dict[str, Any] = {"color": RED, "marker": "x", "linestyle": "", "mew": 1.3, "zorder": 6}


def draw_plane(ax: Axes, plane: TwoParameterDiagram, *, most: int = 0) -> Any:
    """The curves over the number of stable states, which is white for none and grey where theta is free.

    The shades run up to `most` states at least. It returns their image, for a colour bar.
    """
    most = max(most, plane.stable.max(), 1)
    greens = mpl.colormaps["BuGn"](np.linspace(0.16, 0.75, most))
    shades = ListedColormap(["white", *greens]).with_extremes(bad="0.8")
    counts = np.ma.masked_where(plane.total == 0, plane.stable)
    image = ax.pcolormesh(plane.tau_f, plane.Omega, counts, cmap=shades, rasterized=True)
    image.set_clim(-0.5, most + 0.5)
    for kind, (colour, _) in KINDS.items():
        paths = [np.r_[np.c_[c.tau_f, c.Omega], [[np.nan] * 2]] for c in plane.curves if c.kind == kind]
        ax.plot(*np.vstack([np.empty((0, 2)), *paths]).T, color=colour, lw=1.0, label=marker(kind)["label"])
    for name, shape in POINTS.items():
        places = np.reshape([(p.tau_f, p.Omega) for p in plane.points if p.kind == name.lower()], (-1, 2))
        ax.plot(*places.T, shape, mfc="white", mec="black", mew=0.6, markersize=3, label=name)
    ax.set(xlim=plane.tau_f[[0, -1]], ylim=plane.Omega[[0, -1]], xlabel=LABELS["tau_f"], ylabel=LABELS["Omega"])
    pi_ticks(ax.yaxis)
    return image


def plot_plane(
    plane: TwoParameterDiagram,
    close_ups: Sequence[TwoParameterDiagram] = (),
    *,
    Omega: float | None = None,
    delays: Sequence[float] = (),
    portraits: Sequence[tuple[float, float]] = (),
) -> Figure:
    """Fig. 10, with dashed cuts at `Omega` and at the `delays`, and crosses at the (tau_f, Omega) of `portraits`."""
    names = "bcdef"[: len(close_ups)]
    whole = "a" * len(names)
    figure, axes = panels(f"{whole};{whole};{names}", PAGE, 6.4) if names else panels("a", PAGE, 4.4)
    ax, most = axes["a"], max(each.stable.max() for each in (plane, *close_ups))
    image = draw_plane(ax, plane, most=most)
    ax.vlines(delays, *ax.get_ylim(), **GUIDE)
    if Omega is not None:
        ax.axhline(Omega, **GUIDE)
    ax.plot(*np.reshape(portraits, (-1, 2)).T, **CROSS, markersize=5)
    for name, close_up in zip(names, close_ups, strict=True):
        draw_plane(axes[name], close_up, most=most)
        x, y = close_up.tau_f[[0, -1]], close_up.Omega[[0, -1]]
        ax.fill_between(x, *y, facecolor="none", edgecolor="black", linewidth=0.5, zorder=3)
        ax.annotate(f"({name})", (x[1], y[1]), (2, 0), textcoords="offset points", va="top")
    figure.colorbar(image, ax=ax, ticks=range(most + 1), label="stable states", pad=0.015, aspect=30)
    legend(figure)
    return figure


def crowded_boxes(plane: TwoParameterDiagram, count: int = 3) -> list[Box]:
    """Intervals of (tau_f, Omega) round the largest clusters of codimension-two points, within one pi of Omega."""
    places = np.reshape([(p.tau_f, p.Omega) for p in plane.points if p.Omega < plane.Omega[0] + np.pi], (-1, 2))
    size = np.array([0.55 * plane.forces.pulse.fwhm, 0.8])
    boxes: list[Box] = []
    while len(places) and len(boxes) < count:
        near = (np.abs(places[:, None] - places) < size).all(axis=2)
        cluster = places[near[near.sum(axis=1).argmax()]]
        middle = (cluster.min(axis=0) + cluster.max(axis=0)) / 2
        low, high = np.maximum(middle - size, [0, -np.inf]), middle + size
        boxes.append(((float(low[0]), float(high[0])), (float(low[1]), float(high[1]))))
        places = places[np.abs(places[:, 0] - middle[0]) > 2 * size[0]]
    return sorted(boxes)


def explore_plane(plane: TwoParameterDiagram, feedback: Feedback) -> object:
    """The diagram with sliders for tau_f and Omega, and the portrait at that point."""
    _, axes = panels("ab", PAGE, 3.1, width_ratios=(1.25, 1))
    draw_plane(axes["a"], plane)
    (cursor,) = axes["a"].plot([], [], **CROSS, markersize=8)
    reach = max((np.abs(curve.Delta - plane.tau / 2).max() for curve in plane.curves), default=0.0)
    window = Delta_window(plane.forces, plane.tau, reach, 4)

    def draw(tau_f: float, Omega: float) -> None:
        cursor.set_data([tau_f], [Omega])
        there = changed(plane.feedback or Feedback(plane.eta), plane.reflection, Omega=Omega, tau_f=tau_f)
        portrait = compute_portrait(plane.forces, there, plane.tau, Delta=window, points=141)
        draw_portrait(axes["b"], portrait, streamlines=False)
        axes["b"].set_title(f"stable states: {sum(point.stable for point in portrait.fixed_points)}")

    tau_f = slider("τ_f", feedback.tau_f, plane.tau_f[0], plane.tau_f[-1], steps=700)
    Omega = slider("Ω", feedback.Omega, plane.Omega[0], plane.Omega[-1], steps=240)
    return explore(draw, axes["b"], tau_f=tau_f, Omega=Omega)
