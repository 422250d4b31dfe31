"""Pictures of the field solver at work: a pulse forms, satellites grow, the schemes converge."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import Pulse, Run, Snapshots, evolve_field
from ..model.feedback import only
from .runs import draw_field, draw_in_time, draw_last_intensity
from .style import DASHED, PAGE, legend, panels, scientific
from .widgets import explore, slider


def hump(pulse: Pulse, energy: float, width: float) -> np.ndarray:
    """A Gaussian in the middle of the pulse's ring, with its energy and its width in units of the pulse's."""
    z = pulse.z[::2]
    E = np.exp(-2 * np.log(2) * (z / (width * pulse.fwhm)) ** 2)
    return E * np.sqrt(energy * pulse.energy / (E @ E * (z[1] - z[0])))


def _draw_formation(axes: Mapping[str, Axes], pulse: Pulse, snapshots: Snapshots) -> None:
    draw_field(axes["a"], snapshots, power=1)
    axes["a"].set_xlim(snapshots.tau / 2 + pulse.fwhm * np.array([-15, 15]))
    energies = np.mean(np.abs(snapshots.E) ** 2, axis=1) * snapshots.tau
    draw_in_time(axes["b"], snapshots.xi, energies, "energy", label="time stepping")
    axes["b"].axhline(pulse.energy, **DASHED, label="Newton's method")
    axes["b"].legend(loc="center right")


def plot_formation(pulse: Pulse, snapshots: Snapshots) -> Figure:
    """The field in two times, and its energy beside that of the steady pulse."""
    figure, axes = panels("ab", PAGE, 2.5)
    _draw_formation(axes, pulse, snapshots)
    figure.colorbar(axes["a"].images[0], label="$|E|$", pad=0.02)
    return figure


def plot_satellites(runs: Sequence[Run]) -> Figure:
    """The last intensity of each run, on a logarithmic scale."""
    figure, axes = panels("a", PAGE * 0.75, 2.5)
    for run in runs:
        draw_last_intensity(axes["a"], run, label=rf"$\eta={scientific(only(run.feedback).eta)}$")
    axes["a"].set(xlabel="$z$", ylabel="$|E|^2$")
    legend(figure)
    return figure


def plot_convergence(steps: Mapping[str, Mapping], grids: Mapping[str, Mapping]) -> Figure:
    """How much a result changes on the next refinement, from `{scheme: {step or points: result}}`."""
    figure, axes = panels("ab", PAGE, 2.6, sharey=True)
    for ax, study, label in zip(axes.values(), (steps, grids), ("step (round trips)", "grid points"), strict=True):
        for scheme, results in study.items():
            ax.loglog([*results][:-1], abs(np.diff([*results.values()])), "o-", label=scheme)
        ax.set_xscale("log", base=2)
        ax.set(xlabel=label, ylabel=r"change of $\Delta$ on refining")
    axes["a"].legend()
    return figure


def explore_formation(pulse: Pulse) -> object:
    """`plot_formation` with sliders for the hump that the laser starts from."""
    _, axes = panels("ab", PAGE, 2.5)

    def draw(energy: float, width: float) -> None:
        E, time = hump(pulse, energy, width), 240 / pulse.laser.g_th
        _draw_formation(axes, pulse, evolve_field(pulse, E, pulse.tau, round_trips=time, snapshots=61, tolerance=1e-3))

    energy, width = slider("energy", 0.5, 0.005, 5, log=True), slider("width", 3, 0.7, 12, log=True)
    return explore(draw, *axes.values(), energy=energy, width=width)
