"""Sliders beside a figure that follows them."""

import html
import warnings
from collections.abc import Callable
from io import BytesIO
from typing import Any

import ipywidgets
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from .. import Feedback, Pulse, PulseWarning


def slider(name: str, value: float, low: float, high: float, *, log: bool = False, steps: int = 100) -> Any:
    """A slider from `low` to `high`, widened to include `value`. It reports when it is let go."""
    low, high = min(low, value), max(high, value)
    common = {"value": value, "description": name, "continuous_update": False, "readout_format": ".4g"}
    if log:
        low, high = np.log10(low), np.log10(high)
        return ipywidgets.FloatLogSlider(min=low, max=high, step=(high - low) / steps, **common)
    return ipywidgets.FloatSlider(min=low, max=high, step=(high - low) / steps, **common)


def counter(name: str, value: int, low: int, high: int) -> Any:
    """A slider of whole numbers."""
    return ipywidgets.IntSlider(value, low, high, description=name, continuous_update=False)


def feedback_sliders(feedback: Feedback, pulse: Pulse, spacing: float, weakest: float) -> dict:
    """Sliders for a satellite near the next pulse. Eta starts at `weakest` times the damping of the background."""
    damping, width = abs(pulse.laser.damping), pulse.fwhm
    delays = max(0, spacing - 20 * width), spacing + 4 * width
    return {
        "eta": slider("η", feedback.eta or damping / 25, weakest * damping, damping / 2, log=True),
        "Omega": slider("Ω", feedback.Omega, 0, 2 * np.pi, steps=96),
        "tau_f": slider("τ_f", feedback.tau_f, *delays, steps=375),
    }


def wipe(*axes: Axes) -> None:
    """Remove all that is drawn, for the next picture. Keeping the axes and their ticks halves the time."""
    for ax in axes:
        for artist in [*ax.collections, *ax.lines, *ax.images]:
            artist.remove()
        ax.set_prop_cycle(None)
        ax.relim()
        ax.autoscale()


def snapshot(figure: Figure) -> Image.Image:
    """The figure as an image, several times quicker than `savefig`. Its layout stays fixed from then on."""
    figure.set_dpi(110)
    # A new canvas would typeset every label again.
    canvas = figure.canvas if isinstance(figure.canvas, FigureCanvasAgg) else FigureCanvasAgg(figure)
    canvas.draw()
    figure.set_layout_engine("none")
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def explore(draw: Callable[..., Any], *axes: Axes, **controls: Any) -> ipywidgets.VBox:
    """Show `draw(**values)` under the `controls`, and again whenever one of them moves.

    The first picture is drawn at once, so that a fault fails the cell (`interact` would hide it). Later, a
    fault or a warning appears as a line of text over the last good picture. `draw` either returns a figure, or
    fills the given `axes`, which are wiped before each call. That is quicker, since a figure is laid out only once.
    """
    picture, note = ipywidgets.Image(format="png", layout={"max_width": "760px"}), ipywidgets.HTML()
    note.add_class("pulses-note")

    def redraw() -> None:
        wipe(*axes)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", PulseWarning)
            figure: Any = draw(**{name: control.value for name, control in controls.items()}) or axes[0].figure
        snapshot(figure).save(buffer := BytesIO(), "png", compress_level=1)
        picture.value = buffer.getvalue()
        note.value = "<br>".join(dict.fromkeys(html.escape(str(warning.message)) for warning in caught))

    def moved(_: object) -> None:
        try:
            redraw()
        except Exception as error:  # JupyterLab would send it to a log that nobody reads
            note.value = f"<b>{type(error).__name__}:</b> {html.escape(str(error))}"

    redraw()
    for control in controls.values():
        control.observe(moved, "value")
    return ipywidgets.VBox([ipywidgets.HBox([*controls.values()], layout={"flex_flow": "row wrap"}), note, picture])
