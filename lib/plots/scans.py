"""A cursor that moves along a bifurcation diagram beside the portrait: as a widget, and as an animation."""

import os
from collections.abc import Callable
from io import BytesIO

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from .. import BifurcationDiagram
from ..files import write_into
from .branches import LABELS, draw_branches, portrait_at
from .portraits import replace_portrait
from .style import PAGE, panels
from .widgets import explore, slider


def _scan(diagram: BifurcationDiagram) -> tuple[Figure, Callable[[float], list]]:
    """A figure of the branches, and a function that shows the portrait at a value and returns what it has changed."""
    figure, axes = panels("ac;bc", PAGE, 3.3)
    draw_branches(axes["a"], diagram, "theta")
    draw_branches(axes["b"], diagram, "Delta")
    cursors = [axes[name].axvline(diagram.interval[0], color="black", lw=0.8) for name in "ab"]
    axes["a"].set_xlabel("")

    def move(value: float) -> list:
        for cursor in cursors:
            cursor.set_xdata([value, value])
        replace_portrait(axes["c"], portrait_at(diagram, value, points=141))
        axes["c"].set_title(f"{LABELS[diagram.name]} = {value:.4g}")
        return [*cursors, *axes["c"].collections, *axes["c"].lines, axes["c"].title]

    return figure, move


def explore_scan(diagram: BifurcationDiagram) -> object:
    """The diagram with a slider for its parameter, and the portrait at that value."""
    name = {"tau_f": "τ_f", "Omega": "Ω", "eta": "η"}[diagram.name]
    value = float(np.clip(getattr(diagram.scanned, diagram.name), *diagram.interval))
    figure, move = _scan(diagram)

    def draw(value: float) -> Figure:
        move(value)
        return figure

    return explore(draw, value=slider(name, value, *diagram.interval, steps=700))


def save_animation(diagram: BifurcationDiagram, name: str, out: str | os.PathLike | None, frames: int = 48) -> None:
    """Write `name`.gif to the folder `out`, unless that is None.

    Beside `frames` even steps it has a frame between any two bifurcations, so it passes over no regime.
    """
    if out is None:
        return
    marks = np.unique([point.parameter for point in diagram.bifurcations])
    values = np.union1d(np.linspace(*diagram.interval, frames), (marks[1:] + marks[:-1]) / 2)
    figure, move = _scan(diagram)
    figure.set_dpi(100)
    for artist in move(values[0]):
        artist.set_animated(True)  # all else is drawn only once, which is five times quicker
    (canvas := FigureCanvasAgg(figure)).draw()
    background, pictures = canvas.copy_from_bbox(figure.bbox), []
    for value in values:
        canvas.restore_region(background)
        for artist in move(value):
            figure.draw_artist(artist)
        pictures.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    palette = pictures[len(pictures) // 2].quantize(40, Image.Quantize.FASTOCTREE)
    first, *rest = (picture.quantize(palette=palette, dither=Image.Dither.NONE) for picture in pictures)
    first.save(film := BytesIO(), "gif", save_all=True, append_images=rest, duration=250, loop=0)
    write_into(out, f"{name}.gif", film.getvalue())
