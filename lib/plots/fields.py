"""Pictures of the field solver at work: a pulse forms, satellites grow, the schemes converge."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from .. import Pulse, Run, Snapshots, evolve_field
from ..model.feedback import only
from .runs import draw_field, draw_in_time, last_intensity
from .style import DASHED, PAGE, legend, panels, scientific
from .widgets import explore, slider


def hump(pulse: Pulse, energy: float, width: float) -> np.ndarray:
    """A Gaussian in the middle of the pulse's ring, with its energy and its width in units of the pulse's."""
    z = pulse.z[::2]
    E = np.exp(-2 * np.log(2) * (z / (width * pulse.fwhm)) ** 2)
    return E * np.sqrt(energy * pulse.energy / (E @ E * (z[1] - z[0])))


def _energies(snapshots: Snapshots) -> np.ndarray:
    return np.mean(np.abs(snapshots.E) ** 2, axis=1) * snapshots.tau


def plot_formation(pulse: Pulse, snapshots: Snapshots) -> Figure:
    """The field in two times, and its energy beside that of the steady pulse."""
    figure, axes = panels("ab", PAGE, 2.5)
    figure.colorbar(draw_field(axes["a"], snapshots, power=1), label="$|E|$", pad=0.02)
    axes["a"].set_xlim(snapshots.tau / 2 + pulse.fwhm * np.array([-15, 15]))
    draw_in_time(axes["b"], snapshots.xi, _energies(snapshots), "energy", label="time stepping")
    axes["b"].axhline(pulse.energy, **DASHED, label="Newton's method")
    axes["b"].set_ylim(0, None)
    axes["b"].legend(loc="center right")
    return figure


def plot_satellites(runs: Sequence[Run]) -> Figure:
    """The last intensity of each run, on a logarithmic scale."""
    figure, axes = panels("a", PAGE * 0.75, 2.5)
    for run in runs:
        z, I = last_intensity(run)
        axes["a"].semilogy(z, I, label=rf"$\eta={scientific(only(run.feedback).eta)}$")
    axes["a"].set(xlabel="$z$", ylabel="$|E|^2$", xlim=(0, run.tau), ylim=(1e-11 * I.max(), 4 * I.max()))
    legend(figure)
    return figure


def plot_convergence(steps: Mapping[str, Mapping], grids: Mapping[str, Mapping]) -> Figure:
    """How much a result changes on the next refinement, from `{scheme: {step or points: result}}`."""
    figure, axes = panels("ab", PAGE, 2.6, sharey=True)
    for ax, study, label in zip(axes.values(), (steps, grids), ("step (round trips)", "grid points"), strict=True):
        for (scheme, results), marker in zip(study.items(), "os", strict=False):
            ax.loglog([*results][:-1], abs(np.diff([*results.values()])), marker=marker, label=scheme)
        ax.set_xscale("log", base=2)
        ticks = sorted({x for results in study.values() for x in [*results][:-1]})
        ax.set_xticks(ticks, [f"{x:.2g}" if x < 100 else f"{x:.0f}" for x in ticks])
        ax.set_xlabel(label)
    axes["a"].set_ylabel(r"change of $\Delta$ on refining")
    axes["a"].legend()
    return figure


def explore_formation(pulse: Pulse) -> object:
    """`plot_formation` with sliders for the hump that the laser starts from."""

    def evolved(energy: float, width: float) -> Snapshots:
        E, time = hump(pulse, energy, width), 240 / pulse.laser.g_th
        return evolve_field(pulse, E, pulse.tau, round_trips=time, snapshots=61, tolerance=1e-3)

    figure = plot_formation(pulse, evolved(0.5, 3))
    image, curve = figure.axes[0].images[0], figure.axes[1].lines[0]

    def draw(energy: float, width: float) -> Figure:
        snapshots = evolved(energy, width)
        image.set_data(np.abs(snapshots.E))
        curve.set_ydata(energies := _energies(snapshots))
        figure.axes[1].set_ylim(0, 1.1 * max(energies.max(), pulse.energy))
        return figure

    return explore(draw, energy=slider("energy", 0.5, 0.005, 5, log=True), width=slider("width", 3, 0.7, 12, log=True))
