"""Pictures of simulations: the field in two times, and the tracks of the pulses."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from .. import Run, Snapshots
from ..bifurcations import Orbit
from ..fourier import shifted
from .style import DASHED, PAGE, legend, panels, slow_time


def steps_of(values: np.ndarray) -> np.ndarray:
    """The differences `[..., pulse]` to the next pulse."""
    return np.roll(values, -1, axis=-1) - values


def gaps_of(positions: np.ndarray, tau: float) -> np.ndarray:
    """The distances `[..., pulse]` to the next pulse of the ring, in the order in which they stand at first."""
    order = np.argsort(np.atleast_2d(positions)[0] % tau)
    return steps_of(positions[..., order]) % tau


def draw_last_intensity(ax: Axes, run: Run, units: tuple[float, float] = (1, 1), **style: Any) -> None:
    """|E|^2 at the end of an HME run, with its first pulse where it started. `units` multiply z and |E|^2."""
    assert run.field is not None
    I = units[1] * np.abs(shifted(run.field, run.tau, run.positions[0, 0] - run.positions[-1, 0])) ** 2
    ax.semilogy(units[0] * run.tau * np.arange(I.size) / I.size, I, **style)
    ax.set(xmargin=0, ylim=(1e-11 * I.max(), 4 * I.max()))


def draw_in_time(ax: Axes, xi: np.ndarray, values: np.ndarray, name: str, **style: Any) -> None:
    """The `values` of the quantity `name` against slow time."""
    xi, label = slow_time(xi)
    ax.plot(xi, values, **style)
    ax.set(xlabel=label, ylabel=name, xmargin=0)


def draw_field(ax: Axes, snapshots: Snapshots, *, power: float = 0.25, shift: np.ndarray | None = None) -> AxesImage:
    """|E|^power over z and xi. A low power brings out the satellites. Each row moves back by its `shift`."""
    E, z = np.abs(snapshots.E), snapshots.z
    if shift is not None:
        E = np.array([np.interp(z + by, z, row, period=snapshots.tau) for by, row in zip(shift, E, strict=True)])
    xi, label = slow_time(snapshots.xi)
    extent = (0, snapshots.tau, xi[0], xi[-1])
    ax.set(xlabel="$z$", ylabel=label)
    return ax.imshow(E**power, origin="lower", aspect="auto", extent=extent, vmin=0, interpolation="antialiased")


def draw_train(ax: Axes, run: Run) -> AxesImage:
    """The field of an HME run in the frame of the train's mean position, with the equidistant places dashed."""
    if run.snapshots is None:
        raise ValueError("This run kept no fields. Use simulate_hme(..., snapshots=101).")
    N = run.positions.shape[1]
    mean = np.interp(run.snapshots.xi, run.xi, run.positions.mean(axis=1))
    image = draw_field(ax, run.snapshots, shift=mean - run.tau / 2)
    for z in (np.arange(N) + 0.5) * run.tau / N:
        ax.axvline(z, color="#FF5C4D", linestyle=(0, (4, 4)), linewidth=0.7)
    return image


def draw_differences(axes: Iterable[Axes], run: Run | Orbit, **style: Any) -> None:
    """Delta and theta of two pulses against slow time, in two panels."""
    for ax, name in zip(axes, ("Delta", "theta"), strict=True):
        draw_in_time(ax, run.xi, getattr(run, name), rf"$\{name}$", **style)


def draw_gaps(ax: Axes, run: Run, **style: Any) -> None:
    """The distance from each pulse to the next against slow time, or the position of a single pulse."""
    if run.positions.shape[1] == 1:
        draw_in_time(ax, run.xi, run.positions, "$z$", **style)
    else:
        draw_in_time(ax, run.xi, gaps_of(run.positions, run.tau), "$z_{m+1}-z_m$", **style)


def plot_comparison(full: Sequence[Run], reduced: Sequence[Run]) -> Figure:
    """Delta and theta against slow time: HME runs in colour, and the EOM from the same starts dashed."""
    figure, axes = panels("ab", PAGE, 2.5)
    for hme, eom in zip(full, reduced, strict=True):
        draw_differences(axes.values(), hme, linewidth=1.8, label="HME")
        draw_differences(axes.values(), eom, **DASHED, label="EOM")
    legend(figure)
    return figure
