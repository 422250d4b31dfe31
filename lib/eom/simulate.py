"""Integrate the EOM in time."""

from dataclasses import replace

import numpy as np

from .. import checks
from ..compiled import kernel
from ..errors import ConvergenceError
from ..forces import Forces
from ..parameters import NO_FEEDBACK, Feedback, Train
from ..progress import watching
from ..run import INTERRUPTED, Run, Settings, announced, sample_times
from .equations import Model, build_model, longest_step, rates
from .limits import check_distance
from .runge_kutta import RUNNING, STALLED, STOPPED, integrate


def simulate_eom(
    forces: Forces,
    start: Train,
    feedback: Feedback = NO_FEEDBACK,
    round_trips: float = 1e5,
    *,
    samples: int = 501,
    tolerance: float = 1e-10,
) -> Run:
    """Return the positions and phases of a train under the reduced equations, Eqs. (7) and (8).

    Keywords
    --------
    samples : how many evenly spaced times are kept, the start and the end among them.
    tolerance : the error allowed in a step, in units of z and in radians.

    If two pulses touch, the run ends there with a warning and the status "merged".
    """
    checks.instance("forces", forces, Forces)
    checks.instance("start", start, Train)
    round_trips, samples = checks.positive("round_trips", round_trips), checks.count("samples", samples, 2)
    if start.gaps.min() < forces.contact:
        raise ValueError(
            f"Two pulses start {start.gaps.min():.3g} apart, and overlap. The EOM need at least "
            f"{forces.contact:.3g} (three widths). Move them apart, or use simulate_hme."
        )
    tolerance = checks.between("tolerance", tolerance, 1e-14, 1e-2)
    settings = Settings("dop853", tolerance, round_trips, round_trips / (samples - 1))
    first = Run(np.zeros(1), start.positions[None], start.phases[None], start.tau, feedback, forces, settings)
    return announced(extend(first))


@kernel
def _advance(
    model: Model,
    y: np.ndarray,
    clock: np.ndarray,
    times: np.ndarray,
    out: np.ndarray,
    tol: float,
    budget: int,
) -> tuple[int, int]:
    return integrate(rates, longest_step, model, y, clock, times, out, tol, budget)


def extend(run: Run) -> Run:
    """Carry an EOM run on from its last sample to the end that its settings name."""
    assert isinstance(run.source, Forces)
    model, N = build_model(run.source, run.feedback, run.tau), run.positions.shape[1]
    times = sample_times(run)

    # The kernel wants the pulses in the order of the ring, and within one turn.
    turns = run.tau * np.floor(run.positions[-1] / run.tau)
    order = np.argsort(run.positions[-1] - turns)
    y = np.r_[(run.positions[-1] - turns)[order], run.phases[-1][order]]
    clock, states = np.array([run.xi[-1], 1.0]), np.empty((times.size, 2 * N))

    done, status, budget = 0, RUNNING, 1 + 200_000 // N**2
    with watching("EOM", run.settings.round_trips) as watch:
        while done < times.size and status == RUNNING and not watch.interrupted:
            new, status = _advance(model, y, clock, times[done:], states[done:], run.settings.tolerance, budget)
            done += new
            watch.reached(clock[0])
    if status == STALLED:
        raise ConvergenceError(f"The step of the EOM shrank to nothing at xi = {clock[0]:g}. Loosen the tolerance.")

    ending = "complete", ""
    if status == STOPPED:
        ending = (
            "merged",
            "Two pulses touch, where the EOM no longer hold. Use simulate_hme to see what follows.",
        )
    elif done < times.size:
        ending = INTERRUPTED
    if done < times.size and clock[0] > (times[done - 1] if done else run.xi[-1]):
        times[done], states[done], done = clock[0], y, done + 1
    z = np.vstack([(run.positions[-1] - turns)[order], states[:done, :N]])
    check_distance(run.source, np.diff(z, append=z[:, :1] + run.tau).min())
    back = np.argsort(order)
    return replace(
        run,
        xi=np.r_[run.xi, times[:done]],
        positions=np.vstack([run.positions, states[:done, back] + turns]),
        phases=np.vstack([run.phases, states[:done, N + back]]),
        status=ending[0],
        message=ending[1],
    )
