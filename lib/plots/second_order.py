"""Pictures of the two forces of second order, and of what they gain."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from .. import Forces, Run, SteadyTrain, ValidityMap
from ..eom.tables import IN_WAKE, OWN_WAKE
from ..model.carriers import carriers
from ..model.feedback import only
from .runs import draw_differences
from .style import BLUE, DASHED, FAINT_GUIDE, GREEN, ORANGE, PAGE, RED, legend, panels
from .validity import draw_validity_map


def plot_two_terms(forces: Forces, steady: SteadyTrain) -> Figure:
    """The light and the missing gain ahead of the second pulse of a steady pair, and M and N."""
    figure, axes = panels("ab;ac", PAGE, 3.6, width_ratios=[1.5, 1])
    laser, tau, ax = forces.pulse.laser, steady.train.tau, axes["a"]
    z = (np.arange(steady.E.size) * tau / steady.E.size - steady.train.positions[1] + 0.9 * tau) % tau - 0.9 * tau
    order, missing = np.argsort(z), laser.g0 - carriers(laser, steady.E, tau)[0]
    z, I, missing = z[order], np.abs(steady.E[order]) ** 2, missing[order]
    j = np.searchsorted(z, -0.7 * steady.Delta)  # a dark place, behind the earlier pulse and ahead of its satellite
    earlier = np.where(z > -steady.Delta, missing[j] * np.exp(-laser.Gamma * (z - z[j])), np.nan)
    own = np.where((z > z[j]) & (z < -3 * forces.pulse.fwhm) & (missing > earlier), missing - earlier, np.nan)
    ax.fill_between(z, I, 1e-30, color="#D9D9D9", linewidth=0, label="intensity $|E|^2$")
    ax.semilogy(z, missing, color=GREEN, label="missing gain $g_0-g$")
    ax.plot(z, earlier, label="wake of the earlier pulse", **DASHED)
    ax.plot(z, own, color=ORANGE, label="wake of its satellite")
    satellite = only(steady.feedback).tau_f % tau - steady.Delta
    ax.secondary_xaxis("top").set_xticks([-steady.Delta, satellite, 0], ["earlier pulse", "satellite", "pulse"])
    limits = np.interp(satellite, z, I) / 100, 3 * max(I.max(), missing.max())
    ax.set(xlim=steady.Delta * np.array([-1.18, 0.15]), ylim=limits, xlabel="$z$")
    ax.legend(loc=(0.2, 0.05))

    x = np.linspace(1.2 * forces.reach[0], forces.reach[1], 600)
    axes["b"].plot(x, forces.kernel(OWN_WAKE, x).real.T, label=["$t$", "$p$"])
    axes["c"].plot(x, np.abs(forces.kernel(IN_WAKE, x)).T)
    axes["b"].axhline(0, **FAINT_GUIDE)
    axes["b"].set(ylabel="$M_{t,p}$", xlim=x[[0, -1]], xticklabels=[])
    axes["c"].set(xlabel="offset $x$ of the satellite", ylabel="$|N_{t,p}|$", xlim=x[[0, -1]])
    axes["b"].legend(loc="upper left")
    return figure


def plot_both_orders(full: Run, first: Run, second: Run) -> Figure:
    """Delta and theta in the HME, and in the EOM of either order."""
    figure, axes = panels("a;b", PAGE, 3.4, sharex=True)
    draw_differences(axes.values(), full, color="#BBBBBB", lw=3, label="HME")
    draw_differences(axes.values(), first, color=RED, ls="--", lw=0.9, label="EOM, first order")
    draw_differences(axes.values(), second, color=BLUE, lw=0.9, label="EOM, second order")
    legend(figure)
    return figure


def plot_error_maps(surveys: Sequence[ValidityMap]) -> Figure:
    """The measured error of the forces, side by side for several orders."""
    figure, axes = panels("abcd"[: len(surveys)], PAGE, 2.9)
    for ax, survey in zip(axes.values(), surveys, strict=True):
        draw_validity_map(ax, survey)
        ax.set_title(("first order", "second order")[survey.forces.order - 1])
    return figure
