"""The values that the paper reads off its Fig. 6, over the computed diagram."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from .. import BifurcationDiagram
from .branches import draw_branches
from .style import GUIDE, PAGE, labelled, panels


def plot_stated_values(diagram: BifurcationDiagram, stated: Mapping[str, float]) -> Figure:
    """The fixed points, with a labelled line at each `stated` value of the parameter."""
    figure, axes = panels("a", PAGE, 3.0)
    draw_branches(axes["a"], diagram, "Delta")
    top = axes["a"].twiny()
    top.set(xticks=[*stated.values()], xticklabels=[*stated], xlabel="where the paper places them")
    top.set_xlim(diagram.interval)
    top.grid(**GUIDE)
    figure.legend(handles=labelled(axes["a"]), loc="outside lower center", ncols=5)
    return figure
