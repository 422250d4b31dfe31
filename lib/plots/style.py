"""One look for every figure: sizes for a two-column journal, and colours that colour-blind readers can tell apart."""

import os
from collections.abc import Sequence
from functools import cache
from io import BytesIO
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MultipleLocator, ScalarFormatter

from ..files import write_into

# The palette of Okabe and Ito.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, YELLOW = (
    "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#F0E442",
)  # fmt: skip
GREY = "#8C8C8C"
CYCLE = [BLUE, RED, GREEN, ORANGE, PURPLE, SKY]
PAGE = 7.2  # the width of two columns, in inches

GUIDE: dict[str, Any] = {"color": "black", "linestyle": (0, (4, 3)), "linewidth": 0.6, "zorder": 1}
FAINT_GUIDE: dict[str, Any] = GUIDE | {"color": GREY}
DASHED: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 0.8}  # a prediction over a measurement
STREAMS: dict[str, Any] = {"color": "#B0B0B0", "linewidth": 0.45, "arrowsize": 0.55, "zorder": 1}
CLEAR = {"facecolor": "white", "edgecolor": "none", "pad": 0.4, "alpha": 0.85}  # behind a label

_STYLE: Any = {
    "figure.constrained_layout.use": True,
    "figure.dpi": 130,
    "savefig.dpi": 220,
    "font.size": 8,
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "axes.labelsize": 9,
    "axes.titlesize": 9,
    "axes.prop_cycle": plt.cycler(color=CYCLE),
    "axes.formatter.limits": (-3, 4),
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "legend.frameon": False,
    "image.cmap": "magma",
    "pdf.fonttype": 42,
}


@cache
def use_style() -> None:
    """Give all later figures this look. The first call of `panels` does so, and a result's `plot` method does not."""
    plt.rcParams.update(_STYLE)


def panels(mosaic: str, width: float, height: float, **keywords: Any) -> tuple[Figure, dict[str, Axes]]:
    """A figure with a panel for each letter of `mosaic` (as in `plt.subplot_mosaic`), titled by that letter.

    A single panel gets no letter, nor does one that is named by a capital. An axis that all panels share is labelled
    only at the edge. The figure is closed to pyplot, so it shows only where it is returned.
    """
    use_style()
    figure, axes = plt.subplot_mosaic(mosaic, figsize=(width, height), **keywords)
    plt.close(figure)
    for name, ax in axes.items():
        if len(axes) > 1 and name.islower():
            ax.set_title(f"({name})", loc="left", fontweight="bold")
        ax.xaxis.label.set_visible(bool(ax.get_xticklabels()))
        ax.yaxis.label.set_visible(bool(ax.get_yticklabels()))
    return figure, axes


def key(label: str, **style: Any) -> Line2D:
    """An entry of a legend."""
    return Line2D([], [], label=label, **style)


def labelled(*axes: Axes) -> list[Any]:
    """The first curve with each label, as the keys of a legend. Stable and unstable states lead, in that order."""
    first: dict[str, Any] = {}
    for ax in axes:
        for curve, label in zip(*ax.get_legend_handles_labels(), strict=True):
            first.setdefault(label, curve)
    leading = [first.pop(label) for label in ("stable", "unstable", "stable orbit", "unstable orbit") if label in first]
    return [*leading, *first.values()]


def legend(figure: Figure, keys: Sequence[Any] = (), **options: Any) -> None:
    """One row above the panels, of the `keys` or else of all that is labelled."""
    keys = keys or labelled(*figure.axes)
    options.setdefault("ncols", len(keys))
    figure.legend(handles=keys, loc="outside upper center", columnspacing=1, **options)


def pi_ticks(axis: Axis, step: float = np.pi / 2) -> None:
    """Label an axis in multiples of pi/4, pi/2 or pi, unless it shows less than two steps."""

    def text(value: float, _: object) -> str:
        top, bottom = (round(4 * value / np.pi) / 4).as_integer_ratio()
        factor = {1: "", -1: "-"}.get(top, str(top))
        return rf"${factor}\pi/{bottom}$".replace("/1$", "$") if top else "$0$"

    if np.ptp(axis.get_view_interval()) >= 2 * step:
        axis.set(major_locator=MultipleLocator(step), major_formatter=text)


def scientific(value: float) -> str:
    """A number as mathtext without the dollars, such as 2.5\\times10^{-4}."""
    return ScalarFormatter(useMathText=True).format_data(float(f"{value:.2e}")) if value else "0"


def slow_time(xi: np.ndarray) -> tuple[np.ndarray, str]:
    """Round trips in a power of ten that suits them, and the label of that axis."""
    power = int(np.log10(max(xi[-1], 1) / 1.5))
    if power <= 2:
        return xi, r"$\xi$ (round trips)"
    return xi / 10**power, rf"$\xi$ ($10^{power}$ round trips)"


def save_figure(figure: Figure, name: str, out: str | os.PathLike | None) -> Figure:
    """Write `name`.png and `name`.pdf to the folder `out`, and return the figure for the notebook to show.

    With `out=None` nothing is written. The files carry no date, which keeps their diffs quiet.
    """
    for axis in (axis for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)):
        if isinstance(formatter := axis.get_major_formatter(), ScalarFormatter):
            formatter.set_locs(list(axis.get_majorticklocs()))
            formatter.set_useMathText(bool(formatter.get_offset()))  # only a power of ten is worth slow typesetting
    if out is None:
        return figure
    figure.savefig(png := BytesIO(), format="png")
    figure.set_layout_engine("none")  # it is laid out now, and every later drawing saves that time
    figure.savefig(pdf := BytesIO(), format="pdf", metadata={"CreationDate": None})
    write_into(out, f"{name}.png", png.getvalue())
    write_into(out, f"{name}.pdf", pdf.getvalue())
    return figure


save = save_figure  # the name in older copies of the notebooks
