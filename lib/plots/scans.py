"""A cursor that moves along a bifurcation diagram beside the portrait: as a widget, and as an animation."""

import os
from collections.abc import Callable
from io import BytesIO
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from .. import BifurcationDiagram
from ..files import write_into
from .branches import LABELS, draw_branches, portrait_at
from .portraits import draw_portrait
from .style import PAGE, panels
from .widgets import explore, slider, snapshot, wipe


def _scan(diagram: BifurcationDiagram) -> tuple[Callable[[float], Figure], list]:
    """A function that moves the portrait and the cursors of one figure to a value of the parameter, and the cursors."""
    figure, axes = panels("ac;bc", PAGE, 3.3)
    draw_branches(axes["a"], diagram, "theta")
    draw_branches(axes["b"], diagram, "Delta")
    cursors = [axes[name].axvline(diagram.interval[0], color="black", lw=0.8) for name in "ab"]

    def move(value: float) -> Figure:
        for cursor in cursors:
            cursor.set_xdata([value, value])
        wipe(axes["c"])
        draw_portrait(axes["c"], portrait_at(diagram, value, points=141), streamlines=False)
        axes["c"].set_title(f"{LABELS[diagram.name]} = {value:.4g}")
        return figure

    return move, cursors


def explore_scan(diagram: BifurcationDiagram) -> object:
    """The diagram with a slider for its parameter, and the portrait at that value."""
    value = float(np.clip(getattr(diagram.scanned, diagram.name), *diagram.interval))
    return explore(_scan(diagram)[0], value=slider(diagram.name, value, *diagram.interval, steps=700))


def save_animation(diagram: BifurcationDiagram, name: str, out: str | os.PathLike | None, frames: int = 48) -> None:
    """Write `name`.gif to the folder `out`, unless that is None.

    Beside `frames` even steps it has a frame between any two bifurcations, so it passes over no regime.
    """
    if out is None:
        return
    marks = np.unique([point.parameter for point in diagram.bifurcations])
    values = np.union1d(np.linspace(*diagram.interval, frames), (marks[1:] + marks[:-1]) / 2)
    move, cursors = _scan(diagram)
    figure, pictures = move(values[0]), []
    portrait = next(ax for ax in figure.axes if ax.get_label() == "c")
    for artist in *cursors, *portrait.collections, *portrait.lines, portrait.title:
        artist.set_animated(True)  # all else is drawn only once, which is much quicker
    snapshot(figure)
    canvas: Any = figure.canvas
    background = canvas.copy_from_bbox(figure.bbox)
    for value in values:
        move(value)
        canvas.restore_region(background)
        for artist in *cursors, *portrait.collections, *portrait.lines, portrait.title:
            figure.draw_artist(artist)
        pictures.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    palette = pictures[len(pictures) // 2].quantize(40, Image.Quantize.FASTOCTREE)
    first, *rest = (picture.quantize(palette=palette, dither=Image.Dither.NONE) for picture in pictures)
    first.save(film := BytesIO(), "gif", save_all=True, append_images=rest, duration=250, loop=0)
    write_into(out, f"{name}.gif", film.getvalue())
