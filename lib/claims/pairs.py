"""Claims about two pulses: their fixed points, bifurcations and oscillations."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .. import BifurcationDiagram, FixedPoint, Train, simulate_hme, steady_train
from ..bifurcations import Bifurcation, follow_train, periodic_orbits
from ..eom import fixed_points, pair_flow
from .verdicts import Claim, judge


def pair_claims(diagram: BifurcationDiagram) -> Iterator[Claim]:
    """`diagram` is that of Fig. 6: tau_f from 70 to 105, at eta = 1e-4 and Omega = pi/4."""
    yield from _fixed_points(diagram)
    yield from _bifurcations(diagram)
    yield from _orbits(diagram)


def _pair(Delta: float, theta: float) -> Train:
    return Train([50, 50 + Delta], [0, theta], 200)


def _points(diagram: BifurcationDiagram, tau_f: float, Omega: float = np.pi / 4) -> list[FixedPoint]:
    return fixed_points(diagram.forces, replace(diagram.scanned, tau_f=tau_f, Omega=Omega))


def _uneven(diagram: BifurcationDiagram, tau_f: float, Omega: float = np.pi / 4) -> list[FixedPoint]:
    """The stable states that are not equidistant."""
    return [point for point in _points(diagram, tau_f, Omega) if point.stable and abs(point.Delta - 100) > 1e-6]


def _where(diagram: BifurcationDiagram, stable: int, uneven: bool = False) -> tuple[float, float]:
    """The range of tau_f between bifurcations in which there are so many stable states."""
    edges = np.array([point.parameter for point in diagram.bifurcations])
    middles = (edges[1:] + edges[:-1]) / 2
    counts = [len(_uneven(diagram, x)) if uneven else sum(p.stable for p in _points(diagram, x)) for x in middles]
    first, last = np.flatnonzero(np.equal(counts, stable))[[0, -1]]
    return edges[first], edges[last + 1]


def _in_hme(diagram: BifurcationDiagram, point: Bifurcation) -> float:
    """Where the HME has the Hopf point `point`, or NaN if it has none close by."""
    earlier = point.parameter - 0.2  # the branch may end before the EOM's value
    guess = min(_points(diagram, earlier), key=lambda p: abs(p.Delta - point.Delta) + abs(p.theta - point.theta))
    steady = steady_train(diagram.forces.pulse, _pair(guess.Delta, guess.theta), diagram.feedback_at(earlier))
    found = follow_train(steady, "tau_f", (point.parameter - 0.3, point.parameter + 0.3)).bifurcations
    return next((full.parameter for full in found if full.kind == point.kind), np.nan)


def _fixed_points(diagram: BifurcationDiagram) -> Iterator[Claim]:
    forces, resonant = diagram.forces, replace(diagram.scanned, tau_f=100)
    left, even, odd, right = _points(diagram, 100)
    stated = "Fig. 4", "τ_f = 100: in phase, in antiphase", "stable, unstable"
    yield Claim(*stated, f"{even.kind}, {odd.kind}", judge(even.stable > odd.stable))

    stated = "Fig. 4", "Δ of the two other, unstable states", "around 95 and 105"
    full = steady_train(forces.pulse, _pair(right.Delta, right.theta), resonant).Delta
    ours = f"{left.Delta:.2f} and {right.Delta:.2f}, {right.kind}s"
    verdict = judge(not (left.stable or right.stable), (left.Delta, "95"), (right.Delta, "105"))
    yield Claim(*stated, ours, verdict, f"{200 - full:.2f} and {full:.2f}")

    Delta, theta = np.linspace(80, 120, 41), np.linspace(0, 6, 13)[:, None]
    flow, turned = pair_flow(forces, resonant, Delta, theta), replace(resonant, Omega=resonant.Omega + np.pi)
    for where, statement, image in (
        ("Eq. (12)", "Mirror symmetry in (Δ, θ)", -pair_flow(forces, resonant, 200 - Delta, -theta)),
        ("Eq. (13)", "Adding π to Ω and θ changes nothing", pair_flow(forces, turned, Delta, theta + np.pi)),
    ):
        exact = np.allclose(image, flow, rtol=0, atol=1e-15)
        yield Claim(where, statement, "yes", "to round-off" if exact else "no", judge(exact))

    count = len(_points(diagram, 70))
    yield Claim("Fig. 6", "Fixed points at a short delay (τ_f = 70)", "2", str(count), judge(count == 2))

    stated = "Fig. 6", "Four stable non-equidistant states coexist", "yes"
    low, high = _where(diagram, 4, uneven=True)
    middle = (low + high) / 2
    guesses = [_pair(point.Delta, point.theta) for point in _uneven(diagram, middle)]
    trains = [steady_train(forces.pulse, guess, diagram.feedback_at(middle)) for guess in guesses]
    Deltas = sorted({f"{train.Delta:.1f}" for train in trains if train.stable}, key=float)
    evidence = f"at {middle:.2f}, stable at Δ = {', '.join(Deltas)}"
    yield Claim(*stated, f"for τ_f from {low:.2f} to {high:.2f}", judge(len(Deltas) == 4), evidence)

    stated = "Fig. 6", "An anchored pulse follows τ_f", "about linearly"
    delays = np.linspace(89, 95, 4)
    slope = np.polyfit(delays, [_uneven(diagram, x)[0].Delta for x in delays], 1)[0]
    yield Claim(*stated, f"slope {slope:.2f} from 89 to 95", judge(abs(slope - 1) < 0.2))

    stated = "Fig. 8", "Its phase follows Ω", "almost linearly"
    angles = np.linspace(0, np.pi, 24, endpoint=False)
    thetas = np.unwrap([_uneven(diagram, 92, Omega)[0].theta for Omega in angles])
    miss = np.ptp(thetas - angles) / 2
    yield Claim(*stated, f"within {miss:.2f} rad of a line, at τ_f = 92", judge(miss < 0.2))

    stated = "Fig. 6", "Stable non-equidistant states for τ_f > 100", "none"
    count = sum(len(_uneven(diagram, x)) for x in np.arange(100.25, 106, 0.25))
    yield Claim(*stated, str(count or "none"), judge(count == 0))

    stated = "Fig. 8", "τ_f = 104: both equidistant states are stable", "in a small range"
    angles = np.linspace(0, np.pi, 180, endpoint=False)
    stable = [[p.Delta for p in _points(diagram, 104, Omega) if p.stable] for Omega in angles]
    share = np.mean([Deltas == [100, 100] for Deltas in stable])
    yield Claim(*stated, f"for {share:.0%} of all Ω", judge(0 < share < 0.25))


def _bifurcations(diagram: BifurcationDiagram) -> Iterator[Claim]:
    pulse = diagram.forces.pulse
    H1, H3, H4 = (point for point in diagram.bifurcations if point.kind == "hopf")
    hopfs = [("H1,2", H1, "82"), ("H3", H3, "86"), ("H4,5", H4, "88.5")]
    places = {name: _in_hme(diagram, point) for name, point, _ in hopfs}
    for name, point, value in hopfs:
        ours, verdict = f"{point.parameter:.4f}", judge(np.isfinite(places[name]), (point.parameter, value))
        yield Claim("Fig. 7", f"τ_f of {name}", f"about {value}", ours, verdict, f"{places[name]:.2f}")

    # Right at a Hopf point the linear term vanishes, so an oscillation decays if and only if it is supercritical.
    assert H3.period
    run = simulate_hme(pulse, _pair(100.5, np.pi), diagram.feedback_at(places["H3"]), 3.3 * H3.period)
    first, last = (np.ptp(part) / 2 for part in (run.Delta[run.xi < H3.period], run.Delta[run.xi > 2.3 * H3.period]))
    for name, point, kind in ("H1,2", H1, "subcritical"), ("H3", H3, "subcritical"), ("H4,5", H4, "supercritical"):
        agrees, evidence = point.criticality == kind, ""
        if point is H3:  # the paper is right if either model has it subcritical
            agrees = agrees or last > first
            evidence = f"at its own H3, an oscillation of Δ goes from {first:.2f} to {last:.2f} in two periods"
        ours = f"{point.criticality}, Lyapunov coefficient {point.coefficient:.3g}"
        yield Claim("Fig. 7", f"Type of {name}", kind, ours, judge(agrees), evidence)

    stated = "Fig. 6", "No fixed point is stable for τ_f from", "about 82 to 86"
    anchored, feedback = _uneven(diagram, 85.5)[-1], diagram.feedback_at(85.5)
    run = simulate_hme(pulse, _pair(anchored.Delta + 0.5, anchored.theta), feedback, 3e5)
    low, high = _where(diagram, 0)
    ours = f"{low:.2f} to {high:.2f}; then the anchored state appears, at 85.5 with Δ = {anchored.Delta:.3f}"
    verdict = judge(not any(p.stable for p in _points(diagram, 84)), (low, "82"), (high, "86"))
    yield Claim(*stated, ours, verdict, f"at 85.5 a run settles on Δ = {run.Delta[-1]:.2f}")

    stated = "Fig. 9", "Δ at which the anchored states are born", "around 88 and 112"
    born = next(point.Delta for point in diagram.bifurcations if point.kind == "fold")
    verdict = judge(abs(anchored.Delta - born) < pulse.fwhm, (200 - born, "88"), (born, "112"))
    yield Claim(*stated, f"{200 - born:.1f} and {born:.1f}", verdict)

    stated = "Fig. 6", "The stable non-equidistant states end in a pitchfork at", "around 100"
    end = _where(diagram, 2, uneven=True)[1]
    kind = next(point.kind for point in diagram.bifurcations if point.parameter == end)
    yield Claim(*stated, f"{end:.4f}", judge(kind == "pitchfork", (end, "100")))


def _orbits(diagram: BifurcationDiagram) -> Iterator[Claim]:
    orbits = periodic_orbits(diagram)
    H1, _, H4 = (point.parameter for point in diagram.bifurcations if point.kind == "hopf")

    stated = "Fig. 7", "The cycles of H1,2 join in a double homoclinic, and turn stable in a fold", "yes"
    fold, loop = (p for p in orbits.bifurcations if abs(p.parameter - H1) < 0.5 and p.kind != "homoclinic")
    ours = f"{loop.kind} at {loop.parameter:.4f}, {fold.kind} at {fold.parameter:.4f}"
    yield Claim(*stated, ours, judge((loop.kind, fold.kind) == ("double homoclinic", "fold of cycles")))

    stated = "Fig. 7", "The cycles of H4,5 end in homoclinics, and then θ winds through 2π", "yes"
    end = next(b.ends[1] for b in orbits.branches if abs(b.ends[0].parameter - H4) < 1e-6)
    winding = np.concatenate([b.parameter[b.stable] for b in orbits.branches if b.winding])
    ours = f"{end.kind} at {end.parameter:.4f}; stable winding orbits from {winding.min():.2f} to {winding.max():.2f}"
    yield Claim(*stated, ours, judge(end.kind == "homoclinic" and winding.max() > end.parameter))

    stated = "Fig. 7", "τ_f = 84: a stable cycle goes round", "(100, π)"
    (cycle,) = (orbit for orbit in orbits.at(84) if orbit.stable)
    run = simulate_hme(diagram.forces.pulse, _pair(102.5, np.pi), diagram.feedback_at(84), 3e6, samples=2001)
    rising = np.flatnonzero((run.Delta[:-1] < 100) & (run.Delta[1:] >= 100))[-2:]
    highest = run.Delta[rising[0] :].max()
    centre = np.mean(cycle.extent), np.mean([cycle.theta.min(), cycle.theta.max()]) % (2 * np.pi)
    ours = f"({centre[0]:.1f}, {centre[1]:.2f}), with Δ up to {cycle.extent[1]:.2f}"
    verdict = judge(np.allclose(centre, (100, np.pi), atol=0.01))
    yield Claim(*stated, ours, verdict, f"Δ up to {highest:.2f}")

    stated = "Fig. 6", "The two models agree on that cycle", "excellently (our reading: within 5%)"
    period = np.diff([np.interp(100, run.Delta[j : j + 2], run.xi[j : j + 2]) for j in rising])[0]
    ours = f"period {cycle.period:.3e}, {cycle.period / period - 1:.0%} off"
    verdict = judge(abs(highest - cycle.extent[1]) < 0.5, (cycle.period / period, "1.0"))
    yield Claim(*stated, ours, verdict, f"period {period:.1e}")
