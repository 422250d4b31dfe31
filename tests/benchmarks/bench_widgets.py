"""The time from moving a slider to a finished picture, against drawing an empty figure of the same kind."""

import ast
import sys
import time
from pathlib import Path
from runpy import run_path

import ipywidgets
import numpy as np

from lib.cli import notebooks
from lib.plots.style import PAGE, panels
from lib.plots.widgets import explore, slider

cells_for_widget = run_path(str(Path(__file__).parents[1] / "notebook_parts.py"))["cells_for_widget"]


def redraws(widget):
    """The time of a redraw at three places of each slider."""
    times = []
    for control in widget.children[0].children:
        if not hasattr(control, "max"):
            continue
        first = control.value
        for share in 0.31, 0.52, 0.73:
            value = control.min + share * (control.max - control.min)
            started = time.perf_counter()
            control.value = 10**value if isinstance(control, ipywidgets.FloatLogSlider) else value
            times.append(time.perf_counter() - started)
        control.value = first
    return times


empty = np.median(redraws(explore(lambda x: panels("ab", PAGE, 2.5)[0], x=slider("x", 0, 0, 1))))
print(f"{'two empty panels':32} {empty:.3f} s")
for path in notebooks.shipped():
    if not sys.argv[1:] or path.name[:2] in sys.argv[1:]:
        setup, widget = cells_for_widget(notebooks.read(path))
        exec(setup, namespace := {})
        *definitions, shown = ast.parse(widget).body
        exec(ast.unparse(ast.Module(definitions, [])), namespace)
        times = redraws(eval(ast.unparse(shown), namespace))
        usual = np.median(times)
        print(f"{path.stem:32} {usual:.3f} s ({usual / empty:.1f} times that), slowest {max(times):.3f} s")
