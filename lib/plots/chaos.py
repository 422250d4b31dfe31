"""Many pulses far from equal spacing: Fig. 12, the map of regimes, and Lyapunov exponents."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import SymLogNorm, to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from .. import Feedback, Forces, Regime, Run, Spectrum, Twins, random_train, simulate_eom
from ..model.feedback import only
from ..trains.regimes import KINDS
from .runs import draw_gaps, draw_in_time, steps_of
from .style import BLUE, DASHED, GREEN, GREY, GUIDE, PAGE, PURPLE, RED, SKY, YELLOW, legend, panels, scientific
from .widgets import counter, explore, slider, wipe

_COLOURS = dict(zip(KINDS, (SKY, BLUE, YELLOW, PURPLE, RED, "#D9D9D9"), strict=True))


def _offsets(run: Run) -> np.ndarray:
    return (run.positions[:, 1:] - run.positions[:, :1]) % run.tau


def _inset(ax: Axes, left: float, width: float) -> Axes:
    inset = ax.inset_axes((left, 0.74, width, 0.235))
    inset.tick_params(labelsize=6.5, pad=1, length=1.5)
    inset.set_xlabel("", fontsize=7, labelpad=0)
    inset.set_ylabel("", fontsize=7, labelpad=1)
    return inset


def _draw_last_gaps(inset: Axes, run: Run) -> None:
    gaps = steps_of(run.positions[-1]) % run.tau
    numbers, even = range(1, gaps.size + 1), run.tau / gaps.size
    inset.bar(numbers, gaps - even, 0.6, even, color=np.where(gaps < even, "black", GREY))
    inset.axhline(even, **GUIDE)
    inset.use_sticky_edges = False
    inset.set(xticks=numbers, xlabel="$m$", ylabel="$z_{m+1}-z_m$")


def _draw_cycles(ax: Axes, regime: Regime) -> None:
    """Three periods of each difference about its mean. Those that move far less get an inset of their own."""
    run = regime.run
    last = run.xi >= run.xi[-1] - 3 * regime.period
    xi, swings = run.xi[last] - run.xi[last][0], _offsets(run)[last] - _offsets(run)[last].mean(axis=0)
    small = np.ptp(swings, axis=0) < np.ptp(swings) / 10
    insets = [(~small, 0.11, 0.35), (small, 0.61, 0.36)] if small.any() else [(~small, 0.14, 0.8)]
    for which, left, width in insets:
        inset, name = _inset(ax, left, width), "swing" if left < 0.5 else ""
        for rank, m in enumerate(np.flatnonzero(which)):  # the second may hide the first
            dashes = "--" if rank and which.sum() == 2 else "-"
            draw_in_time(inset, xi, swings[:, m], name, ls=dashes, color=f"C{m}", lw=0.9)


def _draw_offsets(ax: Axes, run: Run) -> None:
    """Each z_m - z_1 over its equidistant place, with room above for the insets."""
    places = np.linspace(0, run.tau, run.positions.shape[1] + 1)[1:-1]
    draw_in_time(ax, run.xi, _offsets(run), "$z_m-z_1$", linewidth=0.8)
    ax.set(ylim=(0.07 * run.tau, 1.36 * run.tau), yticks=places)
    ax.grid(axis="y", color=GREY, linestyle=GUIDE["linestyle"], linewidth=0.4)


def plot_six_pulses(runs: Sequence[Run], regimes: Sequence[Regime], twins: Twins) -> Figure:
    """Fig. 12: z_m - z_1 of six runs, with insets that suit their regimes. `twins` belong to the last run."""
    figure, axes = panels("ab;cd;ef", PAGE, 9.0, sharex=True, sharey=True)
    for ax, run, regime in zip(axes.values(), runs, regimes, strict=True):
        _draw_offsets(ax, run)
        setting = rf"$\tau_f={only(run.feedback).tau_f:g}$, $\Omega={np.degrees(only(run.feedback).Omega):.4g}^\circ$"
        ax.set_title(f"{regime.kind}: {setting}", loc="right", fontsize=8)
        ax.label_outer()
        if run is runs[-1]:
            inset = _inset(ax, 0.16, 0.78)
            draw_in_time(inset, twins.xi, twins.sigma[0], r"$\sigma$", color="black", lw=0.7)
            inset.set_yscale("log")
        elif regime.kind == "periodic":
            _draw_cycles(ax, regime)
        else:
            _draw_last_gaps(_inset(ax, 0.3, 0.45), run)
    return figure


def plot_regimes(data: Any, marks: Sequence[tuple[float, float]] = ()) -> Figure:
    """The kind and the largest exponent of a sweep of `classify` over tau_f, Omega and seed.

    Each cell has a strip for each seed. `marks` are points (tau_f, Omega) to letter, as the panels of Fig. 12.
    """
    data = data.sortby(["tau_f", "Omega"])
    x, y, seeds = data.tau_f.values, np.degrees(data.Omega.values), data.seed.size
    dx, dy = (np.ptp(each) / (each.size - 1) if each.size > 1 else 1 for each in (x, y))
    x_edges = np.append(x, x[-1] + dx) - dx / 2
    y_edges = np.append(np.add.outer(y, dy * np.arange(seeds) / seeds), y[-1] + dy) - dy / 2
    strips = data.stack(strip=("Omega", "seed")).transpose("strip", "tau_f", ...)

    figure, axes = panels("a;b", PAGE, 5.4, sharex=True)
    colours = [[to_rgb(_COLOURS.get(kind, "white")) for kind in row] for row in strips.kind.values]
    axes["a"].pcolormesh(x_edges, y_edges, colours)
    for (j, i), kind in np.ndenumerate(strips.kind.values):
        text = "".join(f"{size:.0f}" for size in strips.groups.values[j, i] if np.isfinite(size))
        colour = "white" if kind in ("bound groups", "chaotic") else "black"
        middle = y_edges[j] + dy / (2 * seeds)
        axes["a"].text(x[i], middle, text, color=colour, size=6, ha="center", va="center_baseline")
    legend(figure, [Patch(color=colour, label=kind) for kind, colour in _COLOURS.items()])

    top = np.nanmax(np.abs(strips.exponent.values), initial=1e-12)
    norm = SymLogNorm(10 ** np.floor(np.log10(top) - 1), 0.7, vmin=-top, vmax=top)
    cells = axes["b"].pcolormesh(x_edges, y_edges, strips.exponent, cmap="RdBu_r", norm=norm)
    figure.colorbar(cells, label="largest exponent (per round trip)", pad=0.015)
    for name, (tau_f, Omega) in zip("abcdef", marks, strict=False):
        box = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "linewidth": 0.5}
        axes["b"].text(tau_f, np.degrees(Omega), name, ha="center", va="center", bbox=box)
    for ax in axes.values():
        ax.hlines(y + dy / 2, x_edges[0], x_edges[-1], "white", linewidth=0.8)
        ax.vlines(x + dx / 2, y_edges[0], y_edges[-1], "white", linewidth=0.8)
        ax.set(xlabel=r"$\tau_f$", ylabel=r"$\Omega$ (degrees)")
        ax.set(xticks=x[:: 1 + x.size // 12], yticks=y[:: 1 + y.size // 12])
        ax.label_outer()
    return figure


def _rate(value: float, error: float) -> str:
    power = int(np.floor(np.log10(max(abs(value), error, 1e-30))))
    return rf"$({value / 10.0**power:.2f}\pm{error / 10.0**power:.2f})\times{scientific(10.0**power)}$"


def _draw_twins(ax: Axes, twins: Twins, exponent: float) -> None:
    draw = partial(draw_in_time, ax, twins.xi, name=r"$\sigma$")
    typical, name = np.exp(np.log(twins.sigma + 1e-16).mean(axis=0)), f"two {twins.runs[0].model} runs"
    if len(twins.sigma) > 1:
        draw(twins.sigma.T, color="#C8C8C8", linewidth=0.3, rasterized=True)
        name = f"mean of {len(twins.sigma)} pairs"
    draw(typical, color=GREEN, label=name)
    line = typical[0] * np.exp(np.clip(exponent * twins.xi, -30, 30))
    draw(line, **DASHED, label=r"$\exp(\lambda_1\xi)$ of the EOM")
    ax.set(yscale="log", ylim=(typical[0] / 300, 30))
    ax.legend(loc="lower right", fontsize=7)


def plot_spectrum(spectrum: Spectrum, twins: Twins) -> Figure:
    """The exponents, how the largest three converge, and the distance between twin runs."""
    figure, axes = panels("abc", PAGE, 2.7)
    ranks = np.arange(1, spectrum.exponents.size + 1)
    axes["a"].errorbar(ranks, spectrum.exponents, spectrum.errors, fmt="o", color="black", markersize=3)
    axes["a"].set(xlabel="$i$", ylabel=r"$\lambda_i$ (per round trip)", xticks=ranks[:: 1 + ranks.size // 12])
    axes["a"].text(0.05, 0.05, f"dimension {spectrum.kaplan_yorke:.2f}", transform=axes["a"].transAxes)
    late = spectrum.xi > spectrum.xi[0] + np.ptp(spectrum.xi) / 100
    xi, history, names = spectrum.xi[late], spectrum.history[late, :3], [rf"$\lambda_{i}$" for i in ranks[:3]]
    draw_in_time(axes["b"], xi, history, "estimate (per round trip)", label=names)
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
        axes[name].set_title(run.model, loc="right")
    axes["a"].sharey(axes["b"])
    axes["a"].autoscale(axis="y")
    axes["a"].label_outer()
    _draw_twins(axes["c"], twins, exponent)
    return figure


def explore_train(forces: Forces, feedback: Feedback, pulses: int, tau: float, round_trips: float) -> object:
    """The gaps of an EOM run from a seeded start, with sliders for the feedback and the seed."""
    figure, axes = panels("a", 6.4, 2.8)

    def draw(seed: int, **values: float) -> Figure:
        start, echo = random_train(pulses, tau, seed), Feedback(feedback.eta, **values)
        run = simulate_eom(forces, start, echo, round_trips, samples=801, tolerance=1e-7)
        wipe(axes["a"])
        draw_gaps(axes["a"], run, linewidth=0.9)
        return figure

    spacing, width = tau / pulses, forces.pulse.fwhm
    tau_f = slider("τ_f", feedback.tau_f, max(0, spacing - 14 * width), spacing + 4 * width, steps=140)
    Omega = slider("Ω", feedback.Omega, 0, 2 * np.pi / pulses, steps=60)
    return explore(draw, tau_f=tau_f, Omega=Omega, seed=counter("seed", 0, 0, 20))
