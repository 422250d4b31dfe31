"""Many pulses near equal spacing: Fig. 11, eigenvalues, and the Kuramoto limits."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.colors import SymLogNorm
from matplotlib.figure import Figure

from .. import Feedback, Forces, Kuramoto, Run, equidistant_eigenvalues, splay_states
from ..errors import ValidityWarning, muted
from ..model.feedback import NO_FEEDBACK, only
from ..trains import gap_flow
from .portraits import PATH
from .runs import draw_gaps, draw_in_time, steps_of
from .style import BLUE, CYCLE, DASHED, GREEN, GREY, PAGE, RED, STREAMS, legend, panels, pi_ticks
from .widgets import counter, explore, feedback_sliders

_RATES = (RED, r"\dot\Delta_{21}"), (BLUE, r"\dot\Delta_{32}")
_RIGID: dict[str, Any] = {"color": GREY, "ls": ":", "label": "Kuramoto with rigid positions (the paper)"}


def plot_three_pulses(forces: Forces, runs: Sequence[Run]) -> Figure:
    """Fig. 11: the flow of the two gaps of three pulses without feedback, with HME runs, and the two rates."""
    tau, paths = runs[0].tau, [np.diff(run.positions).T for run in runs]
    x = tau / 3 + 1.15 * max(np.abs(path - tau / 3).max() for path in paths) * np.linspace(-1, 1, 161)
    rates = gap_flow(forces, np.meshgrid(x, x), tau)
    figure, axes = panels("ab;ac", PAGE, 4.7, width_ratios=[2.15, 1])
    axes["a"].streamplot(x, x, rates[0], rates[1], density=1.2, **STREAMS)
    power = int(np.floor(np.log10(np.median(np.abs(rates)))))
    top = np.abs(rates).max()
    for panel, rate, (colour, symbol) in zip("bc", rates, _RATES, strict=True):
        norm = SymLogNorm(10.0**power, vmin=-top, vmax=top)
        image = axes[panel].pcolormesh(x, x, rate, cmap="PuOr_r", norm=norm, rasterized=True)
        figure.colorbar(image, label=f"${symbol}$ (per round trip)", pad=0.03)
        for name in "a", panel:
            axes[name].contour(x, x, rate, [0], colors=colour, linewidths=1.1)
        axes["a"].plot([], color=colour, label=f"${symbol}=0$")
    for path in paths:
        axes["a"].plot(*path, **PATH, zorder=3, label="HME")
    for ax in axes.values():
        ax.plot(tau / 3, tau / 3, "o", color="black", markersize=4, zorder=5, label="stable focus")
        ax.set(xlim=x[[0, -1]], ylim=x[[0, -1]], xlabel=r"$\Delta_{21}$", ylabel=r"$\Delta_{32}$")
    legend(figure)
    return figure


def plot_eigenvalues(forces: Forces, spacing: float, largest: int = 24) -> Figure:
    """The eigenvalues of equidistant pulses without feedback: the Jacobian's as dots, the closed forms as lines."""

    def numerical(N: int, gap: float) -> np.ndarray:
        return splay_states(forces, NO_FEEDBACK, N, N * gap)[0].eigenvalues[N - 1 :]  # without the neutral phases

    figure, axes = panels("abc", PAGE, 2.6)
    slope = -equidistant_eigenvalues(forces, 2, 2 * spacing)[0].real / 2
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 200)) - 1
    axes["a"].plot(circle.real, circle.imag, color=GREY, linewidth=0.8)
    for N, marker, size in (12, ".", 5), (6, "o", 6), (3, "^", 9), (2, "s", 9):
        values = numerical(N, spacing) / slope
        axes["a"].plot(values.real, values.imag, marker, ms=size, mfc="none" if N < 12 else None, label=f"$N={N}$")
    axes["a"].set(xlabel=r"Re $\lambda\,/\,B_t'$", ylabel=r"Im $\lambda\,/\,B_t'$", aspect="equal")
    axes["a"].legend(loc="center", reverse=True)

    counts = range(3, largest + 1)
    closed = np.array([equidistant_eigenvalues(forces, N, N * spacing)[-1] for N in counts])
    slowest = np.array([numerical(N, spacing)[0] for N in counts])
    for part, colour, label in (np.real, BLUE, r"decay, $-$Re $\lambda$"), (np.imag, RED, r"frequency, Im $\lambda$"):
        axes["b"].loglog(counts, np.abs(part(closed)), color=colour, linewidth=0.8)
        axes["b"].loglog(counts, np.abs(part(slowest)), ".", color=colour, label=label)
    axes["b"].set_xscale("log", base=2)
    axes["b"].set(xlabel="$N$", ylabel="slowest mode (per round trip)")
    axes["b"].legend(loc="lower left")

    gaps = np.linspace(max(spacing / 5, 1.5 * forces.contact), spacing, 17)
    with muted(ValidityWarning):  # two forms of the EOM, valid or not
        exact = np.array([numerical(6, gap)[0] for gap in gaps])
        for nearest, colour, label in (True, BLUE, "nearest pulse only"), (False, GREEN, "all pulses"):
            closed = np.array([equidistant_eigenvalues(forces, 6, 6 * gap, nearest=nearest)[-1] for gap in gaps])
            axes["c"].semilogy(gaps, np.maximum(np.abs(closed / exact - 1), 1e-16), ".-", color=colour, label=label)
    axes["c"].set(xlabel=r"spacing $\tau/N$", ylabel="relative error of the closed form")
    axes["c"].legend(loc="center right")
    return figure


def plot_long_trains(full: Sequence[Run], reduced: Sequence[Run]) -> Figure:
    """The gaps and the phase steps of HME runs in colour, and of the EOM from the same starts dashed."""
    names = "abcdefgh"[: 2 * len(full)]
    figure, axes = panels(f"{names[::2]};{names[1::2]}", PAGE, 4.4, sharex=True)
    for hme, eom, top, bottom in zip(full, reduced, names[::2], names[1::2], strict=True):
        for run, style in (hme, {"linewidth": 1.5}), (eom, DASHED | {"linewidth": 0.6}):
            draw_gaps(axes[top], run, **style, label=run.model)
            draw_in_time(axes[bottom], run.xi, steps_of(run.phases), r"$\varphi_{m+1}-\varphi_m$", **style)
        axes[top].set_title(rf"$\tau_f={only(hme.feedback).tau_f:g}$")
        pi_ticks(axes[bottom].yaxis, np.pi * np.ceil(np.ptp(steps_of(hme.phases)) / 20))
    legend(figure)
    return figure


def plot_locking(cases: Mapping[str, tuple[Run, Kuramoto, Kuramoto | None]]) -> Figure:
    """The phase steps of HME runs beside the Kuramoto model, and beside its rigid form where there is one."""
    figure, axes = panels("abcdef"[: len(cases)], PAGE, 2.6, sharey=True)
    name = r"$\theta_{21},\ \theta_{32}$"
    for ax, (title, (run, *models)) in zip(axes.values(), cases.items(), strict=True):
        draw_in_time(ax, run.xi, np.diff(run.phases), name, linewidth=1.8, label="HME")
        for model, style in zip(models, (DASHED | {"label": "Kuramoto"}, _RIGID), strict=True):
            if model is not None:
                draw_in_time(ax, run.xi, np.diff(model.evolve(run.phases[0], run.xi)), name, **style)
        ax.set_title(title, loc="right", fontsize=8)
    legend(figure)
    return figure


def plot_splay_stability(Omega: np.ndarray, stable: Mapping[str, np.ndarray]) -> Figure:
    """Where each splay state is stable, from arrays `[Omega, p]` of truth values: a row of bars for each model."""
    figure, axes = panels("a", PAGE, 2.7)
    ax, height = axes["a"], 0.75 / len(stable)
    for row, ((name, table), colour) in enumerate(zip(stable.items(), [GREY, *CYCLE], strict=False)):
        for p, where in enumerate(np.asarray(table, bool).T):
            low = p - 0.375 + row * height
            ax.fill_between(Omega, low, low + 0.9 * height, where, color=colour, lw=0, label=name)
    ax.set(xlabel=r"$\Omega$", ylabel="splay state $p$", xlim=Omega[[0, -1]], yticks=range(p + 1))
    pi_ticks(ax.xaxis)
    legend(figure)
    return figure


def explore_splay_states(forces: Forces, feedback: Feedback, spacing: float) -> object:
    """The eigenvalues of all splay states, with sliders for their number and for the feedback."""
    _, axes = panels("ab", 6.4, 2.7, gridspec_kw={"wspace": 0.15})

    def draw(N: int, **values: float) -> None:
        for p, state in enumerate(splay_states(forces, Feedback(**values), N, N * spacing)):
            rates, colour = state.eigenvalues / values["eta"], BLUE if state.stable else RED
            axes["a"].plot(rates.real, rates.imag, ".", color=colour)
            axes["b"].plot(p, rates[0].real, "o", color=colour)
        axes["b"].axhline(0, color=GREY, linewidth=0.6)
        axes["a"].set(xlabel="Re λ / η", ylabel="Im λ / η")
        axes["b"].set(xlabel="splay state p (blue: stable)", ylabel="largest Re λ / η", xticks=range(N))

    sliders = feedback_sliders(feedback, forces.pulse, spacing, weakest=1e-5)
    return explore(draw, *axes.values(), N=counter("N", 6, 2, 12), **sliders)
