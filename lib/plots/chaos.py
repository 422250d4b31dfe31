"""Many pulses far from equal spacing: Fig. 12, the map of regimes, and Lyapunov exponents."""

from collections.abc import Sequence
from typing import Any

import ipywidgets
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import SymLogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ..eom import simulate_eom
from ..eom.forces import Forces
from ..model.feedback import Feedback, only
from ..runs.result import Run
from ..trains import Regime, Spectrum, Twins, random_train
from ..trains.regimes import KINDS
from .runs import draw_gaps
from .style import (
    BLUE,
    CYCLE,
    GREEN,
    GREY,
    GUIDE,
    PAGE,
    PURPLE,
    RED,
    SKY,
    YELLOW,
    legend,
    panels,
    scientific,
    slow_time,
)
from .trains import steps_of
from .widgets import explore, slider

_COLOURS = dict(zip(KINDS, (SKY, BLUE, YELLOW, PURPLE, RED, "#D9D9D9"), strict=True))


def _offsets(run: Run) -> np.ndarray:
    return (run.positions[:, 1:] - run.positions[:, :1]) % run.tau


def _inset(ax: Axes, left: float, width: float) -> Axes:
    inset = ax.inset_axes((left, 0.74, width, 0.235))
    inset.tick_params(labelsize=6.5, pad=1, length=1.5)
    return inset


def _label(inset: Axes, x: str, y: str) -> None:
    inset.set_xlabel(x, fontsize=7, labelpad=0)
    inset.set_ylabel(y, fontsize=7, labelpad=1)


def _draw_gaps(ax: Axes, run: Run) -> None:
    N, gaps = run.positions.shape[1], steps_of(run.positions)[-1] % run.tau
    inset = _inset(ax, 0.3, 0.45)
    inset.bar(range(1, N + 1), gaps - run.tau / N, 0.6, run.tau / N, color=np.where(gaps < run.tau / N, "black", GREY))
    inset.axhline(run.tau / N, **GUIDE)
    inset.use_sticky_edges = False
    inset.set_xticks(range(1, N + 1))
    _label(inset, "$m$", "$z_{m+1}-z_m$")


def _draw_cycles(ax: Axes, regime: Regime) -> None:
    """Three periods of each difference about its mean. Those that move far less get an inset of their own."""
    run = regime.run
    last = run.xi >= run.xi[-1] - 3 * regime.period
    xi, label = slow_time(run.xi[last] - run.xi[last][0])
    swings = _offsets(run)[last] - _offsets(run)[last].mean(axis=0)
    small = np.ptp(swings, axis=0) < np.ptp(swings) / 10
    for which, left, width in [(~small, 0.11, 0.35), (small, 0.61, 0.36)] if small.any() else [(~small, 0.14, 0.8)]:
        inset = _inset(ax, left, width)
        for rank, m in enumerate(np.flatnonzero(which)):  # the second may hide the first
            dashes = "--" if rank and which.sum() == 2 else "-"
            inset.plot(xi, swings[:, m], dashes, color=CYCLE[m % len(CYCLE)], linewidth=0.9)
        inset.margins(x=0)
        _label(inset, label, "swing" if left < 0.5 else "")


def _draw_offsets(ax: Axes, run: Run) -> None:
    """Each z_m - z_1 over its equidistant place, with room above for the insets."""
    N, (xi, label) = run.positions.shape[1], slow_time(run.xi)
    places = run.tau * np.arange(1, N) / N
    ax.plot(xi, _offsets(run), linewidth=0.8)
    ax.hlines(places, xi[0], xi[-1], GREY, GUIDE["linestyle"], linewidth=0.4, zorder=1)
    ax.set(xlabel=label, ylabel="$z_m-z_1$", xlim=xi[[0, -1]], ylim=(0.07 * run.tau, 1.36 * run.tau), yticks=places)


def plot_six_pulses(runs: Sequence[Run], regimes: Sequence[Regime], twins: Twins) -> Figure:
    """Fig. 12: z_m - z_1 of six runs, with insets that suit their regimes. `twins` belong to the last run."""
    figure, axes = panels("ab;cd;ef", PAGE, 9.0, sharex=True, sharey=True)
    for ax, run, regime in zip(axes.values(), runs, regimes, strict=True):
        _draw_offsets(ax, run)
        setting = rf"$\tau_f={only(run.feedback).tau_f:g}$, $\Omega={np.degrees(only(run.feedback).Omega):.4g}^\circ$"
        ax.set_title(f"{regime.kind}: {setting}", loc="right", fontsize=8)
        ax.label_outer()
        if run is runs[-1]:
            inset, (xi, label) = _inset(ax, 0.16, 0.78), slow_time(twins.xi)
            inset.semilogy(xi, twins.sigma[0], color="black", linewidth=0.7)
            inset.margins(x=0)
            _label(inset, label, r"$\sigma$")
        elif regime.kind == "periodic":
            _draw_cycles(ax, regime)
        else:
            _draw_gaps(ax, run)
    return figure


def plot_regimes(data: Any, marks: Sequence[tuple[float, float]] = ()) -> Figure:
    """The kind and the largest exponent of a sweep of `classify` over tau_f, Omega and seed.

    Each cell has a strip for each seed. `marks` are points (tau_f, Omega) to letter, as the panels of Fig. 12.
    """
    data = data.transpose("tau_f", "Omega", "seed", ...)
    x, y, seeds = data.tau_f.values, np.degrees(data.Omega.values), data.seed.size
    dx, dy = (np.ptp(each) / (each.size - 1) if each.size > 1 else 1 for each in (x, y))
    square = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    strips = [
        (x[i], y[j]) + ((square + (0, n)) / (1, seeds) - 0.5) * (dx, dy) for i, j, n in np.ndindex(data.kind.shape)
    ]

    figure, axes = panels("a;b", PAGE, 5.4, sharex=True)
    colours = [_COLOURS.get(kind, "white") for kind in data.kind.values.flat]
    axes["a"].add_collection(PolyCollection(strips, facecolors=colours, linewidths=0))
    groups = data.groups.values.reshape(len(strips), -1)
    for strip, kind, sizes in zip(strips, data.kind.values.flat, groups, strict=True):
        text = "".join(f"{size:.0f}" for size in sizes[np.isfinite(sizes)])
        colour = "white" if kind in ("bound groups", "chaotic") else "black"
        middle = strip.mean(axis=0)
        axes["a"].text(middle[0], middle[1], text, color=colour, fontsize=6, ha="center", va="center_baseline")
    keys = [Patch(color=colour, label=kind) for kind, colour in _COLOURS.items()]
    legend(figure, keys)

    exponent = data.exponent.values.ravel()
    top = np.nanmax(np.abs(exponent), initial=1e-12)
    norm = SymLogNorm(10 ** np.floor(np.log10(top) - 1), 0.7, vmin=-top, vmax=top)
    cells = PolyCollection(strips, array=exponent, cmap="RdBu_r", norm=norm, linewidths=0)
    figure.colorbar(axes["b"].add_collection(cells), label="largest exponent (per round trip)", pad=0.015)
    for name, (tau_f, Omega) in zip("abcdef", marks, strict=False):
        box = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "linewidth": 0.5}
        axes["b"].text(tau_f, np.degrees(Omega), name, ha="center", va="center", bbox=box)
    for ax in axes.values():
        left, right, low, high = x[0] - dx / 2, x[-1] + dx / 2, y[0] - dy / 2, y[-1] + dy / 2
        ax.hlines(y + dy / 2, left, right, "white", linewidth=0.8)
        ax.vlines(x + dx / 2, low, high, "white", linewidth=0.8)
        ax.set(xlim=(left, right), ylim=(low, high), xlabel=r"$\tau_f$", ylabel=r"$\Omega$ (degrees)")
        ax.set(xticks=x[:: 1 + x.size // 12], yticks=y[:: 1 + y.size // 12])
        ax.label_outer()
    return figure


def _rate(value: float, error: float) -> str:
    power = int(np.floor(np.log10(max(abs(value), error, 1e-30))))
    return rf"$({value / 10.0**power:.2f}\pm{error / 10.0**power:.2f})\times{scientific(10.0**power)}$"


def _draw_twins(ax: Axes, twins: Twins, exponent: float) -> None:
    xi, label = slow_time(twins.xi)
    typical = np.exp(np.log(twins.sigma + 1e-16).mean(axis=0))
    if len(twins.sigma) > 1:
        ax.semilogy(xi, twins.sigma.T, color="#C8C8C8", linewidth=0.3, rasterized=True)
    name = f"mean of {len(twins.sigma)} pairs" if len(twins.sigma) > 1 else f"two {twins.runs[0].model} runs"
    ax.semilogy(xi, typical, color=GREEN, label=name)
    line = typical[0] * np.exp(np.clip(exponent * twins.xi, -30, 30))
    ax.semilogy(xi, line, **GUIDE | {"linewidth": 0.9}, label=r"$\exp(\lambda_1\xi)$ of the EOM")
    ax.set(xlabel=label, ylabel=r"$\sigma$", ylim=(typical[0] / 300, 30), xlim=xi[[0, -1]])
    ax.legend(loc="lower right", fontsize=7)


def plot_spectrum(spectrum: Spectrum, twins: Twins) -> Figure:
    """The exponents, how the largest three converge, and the distance between twin runs."""
    figure, axes = panels("abc", PAGE, 2.7)
    ranks = np.arange(1, spectrum.exponents.size + 1)
    axes["a"].errorbar(ranks, spectrum.exponents, spectrum.errors, fmt="o", color="black", markersize=3)
    axes["a"].set(xlabel="$i$", ylabel=r"$\lambda_i$ (per round trip)", xticks=ranks[:: 1 + ranks.size // 12])
    axes["a"].text(0.05, 0.05, f"dimension {spectrum.kaplan_yorke:.2f}", transform=axes["a"].transAxes)
    late = spectrum.xi > spectrum.xi[0] + np.ptp(spectrum.xi) / 100
    xi, label = slow_time(spectrum.xi[late])
    axes["b"].plot(xi, spectrum.history[late, :3], label=[rf"$\lambda_{i}$" for i in ranks[:3]])
    axes["b"].set(xlabel=label, ylabel="estimate (per round trip)")
    axes["b"].legend(loc=(0.03, 0.3), ncols=3, columnspacing=0.8, handlelength=1)
    for name in "ab":
        axes[name].axhline(0, **GUIDE)
        axes[name].set_title(axes[name].get_title("left"), loc="left", fontweight="bold", x=-0.2)
    _draw_twins(axes["c"], twins, spectrum.exponents[0])
    axes["b"].set_title(_rate(spectrum.exponents[0], spectrum.errors[0]), loc="right", fontsize=8)
    axes["c"].set_title(f"slope {_rate(twins.rate, np.nan_to_num(twins.error))}", loc="right", fontsize=8)
    return figure


def plot_full_chaos(twins: Twins, reduced: Run, exponent: float) -> Figure:
    """The gaps of an HME run and of the EOM from the same start, and how the HME run parts from its twin."""
    figure, axes = panels("ac;bc", PAGE, 3.4, width_ratios=[2, 1])
    for name, run in ("a", twins.runs[0]), ("b", reduced):
        draw_gaps(axes[name], run, linewidth=0.8)
        axes[name].margins(x=0)
        axes[name].set_title(run.model, loc="right")
    axes["a"].sharey(axes["b"])
    axes["a"].autoscale(axis="y")
    axes["a"].label_outer()
    _draw_twins(axes["c"], twins, exponent)
    return figure


def explore_train(forces: Forces, feedback: Feedback, pulses: int, tau: float, round_trips: float) -> object:
    """The gaps of an EOM run from a seeded start, with sliders for the feedback and the seed."""
    figure, axes = panels("a", 6.4, 2.8)
    ax, (xi, label) = axes["a"], slow_time(np.linspace(0, round_trips, 801))
    lines = ax.plot(xi, np.zeros((xi.size, pulses)), linewidth=0.9)
    ax.set(xlabel=label, ylabel="gaps", xlim=xi[[0, -1]])

    def draw(seed: int, **values: float) -> Figure:
        start, echo = random_train(pulses, tau, seed), Feedback(feedback.eta, **values)
        run = simulate_eom(forces, start, echo, round_trips, samples=xi.size, tolerance=1e-7)
        for line, gap in zip(lines, steps_of(run.positions).T % tau, strict=True):
            line.set_data(xi[: gap.size], gap)
        ax.relim()
        ax.autoscale(axis="y")
        return figure

    width = forces.pulse.fwhm
    return explore(
        draw,
        tau_f=slider("τ_f", feedback.tau_f, max(0, tau / pulses - 14 * width), tau / pulses + 4 * width, steps=140),
        Omega=slider("Ω", feedback.Omega, 0, 2 * np.pi / pulses, steps=60),
        seed=ipywidgets.IntSlider(0, 0, 20, description="seed", continuous_update=False),
    )
