"""Pictures in the units of an experiment."""

import numpy as np
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator

from .. import BifurcationDiagram, Feedback, Forces, Laboratory, Portrait, compute_portrait
from ..fourier import resampled
from ..model.feedback import changed
from .branches import draw_branches
from .portraits import draw_portrait, portrait_legend
from .style import PAGE, legend, panels
from .widgets import explore, slider


def _relabel(axis: Axis, factor: float, label: str) -> None:
    """Put the ticks of an axis at round values of another unit, in which the numbers are `factor` times as large."""
    low, high = np.multiply(factor, axis.get_view_interval())
    ticks = [tick for tick in AutoLocator().tick_values(low, high) if low <= tick <= high]
    axis.set_ticks(np.divide(ticks, factor), [f"{tick:g}" for tick in ticks])
    axis.set_label_text(label)


def _picoseconds(lab: Laboratory) -> float:
    return float(1e12 * lab.seconds(1))


def plot_pulse_and_forces(lab: Laboratory, forces: Forces, feedback: Feedback) -> Figure:
    """The power of the pulse, and how far a neighbour or its satellite shifts it in one round trip."""
    figure, axes = panels("ab", PAGE, 2.5)
    pulse, ps = forces.pulse, _picoseconds(lab)
    I = np.abs(resampled(pulse.E, 4 * pulse.E.size)) ** 2
    axes["a"].plot(ps * (pulse.z[0] + np.arange(I.size) * pulse.dz / 4), lab.watts(I))
    axes["a"].set(xlabel="time (ps)", ylabel="power in the cavity (W)", xlim=3 * ps * pulse.fwhm * np.array([-1, 1]))

    lead = np.linspace(forces.contact, lab.tau - 2 * forces.contact, 1500)
    B = 1e3 * ps * forces.B_t(-lead, lab.tau)
    echo = 1e3 * ps * feedback.eta * forces.L_t(feedback.tau_f - lead, lab.tau)
    for size, label in (B, "carriers, repelling"), (-B, "carriers, attracting"), (echo, "satellite, at most"):
        if (size > 0).any():
            axes["b"].semilogy(ps * lead, np.where(size > 0, size, np.nan), label=label)
    limits = abs(B[len(B) // 2]) / 1e3, 30 * max(np.abs(B).max(), echo.max())
    axes["b"].set(xlabel="lead of the other pulse (ps)", ylabel="shift per round trip (fs)", ylim=limits)
    axes["b"].legend(loc="upper right")
    return figure


def plot_pair(lab: Laboratory, portrait: Portrait) -> Figure:
    """The portrait of two pulses, with their distance in picoseconds."""
    figure, axes = panels("a", 5.2, 3.4)
    draw_portrait(axes["a"], portrait)
    _relabel(axes["a"].xaxis, _picoseconds(lab), r"$\Delta$ (ps)")
    portrait_legend(figure)
    return figure


def plot_detour_scan(lab: Laboratory, diagram: BifurcationDiagram) -> Figure:
    """A bifurcation diagram in tau_f, against the optical length of the detour."""
    figure, axes = panels("ab", PAGE, 2.9)
    for ax, quantity in zip(axes.values(), ("Delta", "theta"), strict=True):
        draw_branches(ax, diagram, quantity)
        ax.axvline(diagram.scanned.tau_f, color="black", linewidth=0.5)
        _relabel(ax.xaxis, float(1e3 * lab.metres(1)), "length of the detour (mm)")
    _relabel(axes["a"].yaxis, _picoseconds(lab), r"$\Delta^*$ (ps)")
    legend(figure)
    return figure


def explore_mirror(lab: Laboratory, diagram: BifurcationDiagram) -> object:
    """The portrait, with sliders for the length, the reflectivity and the phase of the first detour."""
    _, axes = panels("a", 5.2, 3.4)
    feedback, ceiling = diagram.scanned, diagram.forces.pulse.laser.damping**2 / 4

    def draw(length: float, reflectivity: float, phase: float) -> None:
        echo = changed(diagram.feedback, 0, **vars(lab.feedback(1e-3 * length, reflectivity, phase)))
        draw_portrait(axes["a"], compute_portrait(diagram.forces, echo, diagram.tau, points=141), streamlines=False)
        _relabel(axes["a"].xaxis, _picoseconds(lab), r"$\Delta$ (ps)")

    length = slider("length, mm", *1e3 * lab.metres([feedback.tau_f, *diagram.interval]), steps=300)
    level = slider("reflectivity", feedback.eta**2 or 1e-3 * ceiling, 1e-6 * ceiling, ceiling, log=True)
    phase = slider("phase", feedback.Omega, 0, 2 * np.pi)
    return explore(draw, axes["a"], length=length, reflectivity=level, phase=phase)
