"""The values that the paper reads off its Fig. 6, over the computed diagram."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from .. import BifurcationDiagram
from .branches import branch_keys, draw_branches
from .style import GUIDE, PAGE, panels


def plot_stated_values(diagram: BifurcationDiagram, stated: Mapping[str, float]) -> Figure:
    """The fixed points, with a labelled line at each `stated` value of the parameter."""
    figure, axes = panels("a", PAGE, 3.0)
    draw_branches(axes["a"], diagram, "Delta")
    for value in stated.values():
        axes["a"].axvline(value, **GUIDE)
    top = axes["a"].secondary_xaxis("top")
    top.set_xticks([*stated.values()], [*stated])
    top.set_xlabel("where the paper places them")
    figure.legend(handles=branch_keys(), loc="outside lower center", ncols=5)
    return figure
