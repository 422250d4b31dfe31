"""Many pulses far from equal spacing: Fig. 12, the map of regimes, and Lyapunov exponents."""

from collections.abc import Sequence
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
from .style import (
    BLUE,
    DASHED,
    FAINT_GUIDE,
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
)
from .widgets import counter, explore, slider

_COLOURS = dict(zip(KINDS, (SKY, BLUE, YELLOW, PURPLE, RED, "#D9D9D9"), strict=True))
_RATE = r"$\lambda_i$ (per $10^6$ round trips)"


def _offsets(run: Run) -> np.ndarray:
    return (run.positions[:, 1:] - run.positions[:, :1]) % run.tau


def _inset(ax: Axes, left: float = 0.17, width: float = 0.78) -> Axes:
    inset = ax.inset_axes((left, 0.74, width, 0.235))
    inset.tick_params(labelsize=7, pad=1.5)
    for axis in inset.xaxis, inset.yaxis:
        axis.label.set_fontsize(8)
        axis.labelpad = 1
    return inset


def _draw_swings(ax: Axes, regime: Regime) -> None:
    """Three periods of each z_m - z_1 about its mean. Swings that are far smaller get an inset of their own."""
    last = regime.run.xi >= regime.run.xi[-1] - 3 * regime.period
    xi, offsets = regime.run.xi[last], _offsets(regime.run)[last]
    swings = offsets - offsets.mean(axis=0)
    small = np.ptp(swings, axis=0) < np.ptp(swings) / 10
    large = _inset(ax, 0.13, 0.34) if small.any() else _inset(ax)
    draw_in_time(large, xi - xi[0], np.where(small, np.nan, swings), "swing", linewidth=0.9)
    if small.any():
        draw_in_time(_inset(ax, 0.62, 0.34), xi - xi[0], np.where(small, swings, np.nan), "", linewidth=0.9)


def _draw_last_gaps(inset: Axes, run: Run) -> None:
    gaps = steps_of(run.positions[-1]) % run.tau
    numbers, even = range(1, gaps.size + 1), gaps.mean()
    inset.bar(numbers, gaps - even, 0.6, even, color=np.where(gaps < even, "black", GREY))
    inset.axhline(even, **GUIDE)
    inset.set(xticks=numbers, xlabel="$m$", ylabel="$z_{m+1}-z_m$")


def plot_six_pulses(runs: Sequence[Run], regimes: Sequence[Regime], twins: Twins) -> Figure:
    """Fig. 12: z_m - z_1 of six runs, with insets that suit their regimes. `twins` belong to the last run."""
    figure, axes = panels("ab;cd;ef", PAGE, 9.0, sharex=True, sharey=True)
    for ax, run, regime in zip(axes.values(), runs, regimes, strict=True):
        draw_in_time(ax, run.xi, _offsets(run), "$z_m-z_1$", linewidth=0.8)
        ax.set(ylim=(0.07 * run.tau, 1.42 * run.tau), yticks=np.linspace(0, run.tau, len(run.final) + 1)[1:-1])
        ax.grid(axis="y", **FAINT_GUIDE)
        setting = rf"$\tau_f={only(run.feedback).tau_f:g}$, $\Omega={np.degrees(only(run.feedback).Omega):.4g}^\circ$"
        ax.set_title(f"{regime.kind}: {setting}")
        if run is runs[-1]:
            draw_in_time(inset := _inset(ax), twins.xi, twins.sigma[0], r"$\sigma$", color="black", lw=0.7)
            inset.set_yscale("log")
        elif regime.kind == "periodic":
            _draw_swings(ax, regime)
        else:
            _draw_last_gaps(_inset(ax), run)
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
    axes["a"].pcolormesh(x_edges, y_edges, colours, ec="white", lw=0.4)
    for (j, i), kind in np.ndenumerate(strips.kind.values):
        text = "".join(f"{size:.0f}" for size in strips.groups.values[j, i] if np.isfinite(size))
        colour = "white" if kind in ("bound groups", "chaotic") else "black"
        axes["a"].text(x[i], y_edges[j : j + 2].mean(), text, color=colour, size=6, ha="center", va="center_baseline")
    legend(figure, [Patch(color=colour, label=kind) for kind, colour in _COLOURS.items()])

    top = np.nanmax(np.abs(strips.exponent.values), initial=1e-12)
    norm = SymLogNorm(10 ** np.floor(np.log10(top) - 1), 0.7, vmin=-top, vmax=top)
    cells = axes["b"].pcolormesh(x_edges, y_edges, strips.exponent, cmap="RdBu_r", norm=norm, ec="white", lw=0.4)
    figure.colorbar(cells, label="largest exponent (per round trip)", pad=0.015)
    for name, (tau_f, Omega) in zip("abcdef", marks, strict=False):
        box = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "linewidth": 0.5}
        axes["b"].text(tau_f, np.degrees(Omega), name, ha="center", va="center", bbox=box)
    for ax in axes.values():
        ax.hlines(y + dy / 2, x_edges[0], x_edges[-1], "white", linewidth=2)
        ax.set(xlabel=r"$\tau_f$", ylabel=r"$\Omega$ (degrees)")
        ax.set(xticks=x[:: 1 + x.size // 12], yticks=y[:: 1 + y.size // 12])
    return figure


def _draw_twins(ax: Axes, twins: Twins, exponent: float) -> None:
    """The distance within each pair of runs, its geometric mean, and the growth that the exponent predicts."""
    typical = np.exp(np.log(twins.sigma + 1e-16).mean(axis=0))
    predicted = typical[0] * np.exp(np.clip(exponent * twins.xi, -30, 30))
    draw_in_time(ax, twins.xi, twins.sigma.T, "", color="#C8C8C8", linewidth=0.3, rasterized=True)
    draw_in_time(ax, twins.xi, typical, "", color=GREEN, label=f"twins of the {twins.runs[0].model}")
    draw_in_time(ax, twins.xi, predicted, "", **DASHED, label=r"$\exp(\lambda_1\xi)$ of the EOM")
    ax.set(ylabel=r"$\sigma$", yscale="log", ylim=(typical[0] / 300, 30))
    ax.legend(loc="lower right", fontsize=7)


def plot_spectrum(spectrum: Spectrum, twins: Twins) -> Figure:
    """The exponents, how the largest three converge, and the distance between twin runs."""
    figure, axes = panels("abc", PAGE, 2.7)
    ranks, exponents = np.arange(1, spectrum.exponents.size + 1), 1e6 * spectrum.exponents
    axes["a"].errorbar(ranks, exponents, 1e6 * spectrum.errors, fmt="o", color="black", markersize=3)
    axes["a"].set(xlabel="$i$", ylabel=_RATE, title=f"dimension {spectrum.kaplan_yorke:.2f}")
    late = spectrum.xi > spectrum.xi[0] + np.ptp(spectrum.xi) / 100
    draw_in_time(axes["b"], spectrum.xi[late], 1e6 * spectrum.history[late, :3], _RATE)
    axes["b"].set_title(rf"$10^6\lambda_1={exponents[0]:.3g}\pm{1e6 * spectrum.errors[0]:.1g}$")
    for name in "ab":
        axes[name].axhline(0, **GUIDE)
    _draw_twins(axes["c"], twins, spectrum.exponents[0])
    axes["c"].set_title(rf"$10^6$ slope $={1e6 * twins.rate:.3g}\pm{1e6 * np.nan_to_num(twins.error):.1g}$")
    return figure


def plot_full_chaos(twins: Twins, reduced: Run, exponent: float) -> Figure:
    """The gaps of an HME run and of the EOM from the same start, and how the HME run parts from its twin."""
    figure, axes = panels("ac;bc", PAGE, 3.4, width_ratios=[2, 1])
    axes["a"].sharey(axes["b"])
    for name, run in ("a", twins.runs[0]), ("b", reduced):
        draw_gaps(axes[name], run, linewidth=0.8)
        axes[name].set_title(run.model, loc="right")
    _draw_twins(axes["c"], twins, exponent)
    return figure


def explore_train(forces: Forces, feedback: Feedback, pulses: int, tau: float, round_trips: float) -> object:
    """The gaps of an EOM run from a seeded start, with sliders for the feedback and the seed."""
    _, axes = panels("a", 6.4, 2.8)

    def draw(seed: int, **values: float) -> None:
        start, echo = random_train(pulses, tau, seed), Feedback(feedback.eta, **values)
        run = simulate_eom(forces, start, echo, round_trips, samples=801, tolerance=1e-7)
        draw_gaps(axes["a"], run, linewidth=0.9)

    spacing, width = tau / pulses, forces.pulse.fwhm
    tau_f = slider("τ_f", feedback.tau_f, max(0, spacing - 14 * width), spacing + 4 * width, steps=140)
    Omega = slider("Ω", feedback.Omega, 0, 2 * np.pi / pulses, steps=60)
    return explore(draw, axes["a"], tau_f=tau_f, Omega=Omega, seed=counter("seed", 0, 0, 20))
