"""A cursor that moves along a bifurcation diagram beside the portrait: as a widget, and as an animation."""

import os
from io import BytesIO
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ..bifurcations import BifurcationDiagram
from ..eom import Portrait
from ..files import write_whole
from .branches import LABELS, draw_branches, portrait_at
from .portraits import draw_portrait
from .style import PAGE, panels, use_style
from .widgets import explore, slider


def live_panels(mosaic: str, height: float, ratios: tuple[float, float]) -> tuple[Figure, dict[str, Axes]]:
    """Two columns of panels that are quick to draw again: fixed margins, and plain numbers on the ticks."""
    margins = {"left": 0.08, "right": 0.98, "bottom": 0.13, "top": 0.92, "wspace": 0.22, "hspace": 0.4}
    use_style()
    with rc_context({"axes.formatter.use_mathtext": False}):
        return panels(mosaic, PAGE, height, layout="none", width_ratios=ratios, gridspec_kw=margins)


def replace_portrait(ax: Axes, portrait: Portrait) -> None:
    """Draw a portrait in place of the last. Keeping the axes and their ticks halves the time."""
    for artist in [*ax.collections, *ax.lines]:
        artist.remove()
    draw_portrait(ax, portrait, density=0.8, streamlines=False)


class _Scan:
    """The branches of a diagram, drawn once, and a portrait that follows the cursor."""

    def __init__(self, diagram: BifurcationDiagram) -> None:
        self.diagram = diagram
        self.figure, axes = live_panels("ac;bc", 3.3, (1, 1))
        for name, quantity in ("a", "theta"), ("b", "Delta"):
            draw_branches(axes[name], diagram, quantity)
        axes["a"].set_xlabel("")
        self.cursors = [axes[name].axvline(diagram.interval[0], color="black", linewidth=0.8) for name in "ab"]
        self.ax = axes["c"]

    def show(self, value: float) -> Figure:
        for cursor in self.cursors:
            cursor.set_xdata([value, value])
        replace_portrait(self.ax, portrait_at(self.diagram, value, points=141))
        self.ax.set_title(f"{LABELS[self.diagram.name]} = {value:.4g}")
        return self.figure

    def moving(self) -> list[Artist]:
        return [*self.cursors, *self.ax.collections, *self.ax.lines, self.ax.title]


def explore_scan(diagram: BifurcationDiagram) -> object:
    """The diagram with a slider for its parameter, and the portrait at that value."""
    name = {"tau_f": "τ_f", "Omega": "Ω", "eta": "η"}[diagram.name]
    value = float(np.clip(getattr(diagram.scanned, diagram.name), *diagram.interval))
    return explore(_Scan(diagram).show, value=slider(name, value, *diagram.interval, steps=700))


def save_animation(diagram: BifurcationDiagram, name: str, out: str | os.PathLike | None, frames: int = 48) -> None:
    """Write `name`.gif to the folder `out`, unless that is None.

    Beside `frames` even steps it has a frame between any two bifurcations, so it passes over no regime.
    """
    if out is None:
        return
    marks = np.unique([point.parameter for point in diagram.bifurcations])
    values = np.union1d(np.linspace(*diagram.interval, frames), (marks[1:] + marks[:-1]) / 2)
    scan = _Scan(diagram)
    canvas = FigureCanvasAgg(scan.show(values[0]))
    scan.figure.set_dpi(100)
    for artist in scan.moving():
        artist.set_animated(True)
    canvas.draw()
    background, pictures = canvas.copy_from_bbox(scan.figure.bbox), []
    for value in values:
        scan.show(value)
        canvas.restore_region(background)
        for artist in scan.moving():
            scan.figure.draw_artist(artist)
        pictures.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    palette = pictures[len(pictures) // 2].quantize(40, Image.Quantize.FASTOCTREE)
    first, *rest = (picture.quantize(palette=palette, dither=Image.Dither.NONE) for picture in pictures)
    Path(out).mkdir(parents=True, exist_ok=True)
    first.save(film := BytesIO(), "gif", save_all=True, append_images=rest, duration=250, loop=0)
    write_whole(Path(out, f"{name}.gif"), film.getvalue())
