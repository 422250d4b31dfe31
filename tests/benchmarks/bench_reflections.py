"""The cost of four reflections against that of one, and the time of a design."""

from functools import partial

import numpy as np
from bench_trains import FEEDBACK_LOOP, timed

from lib import Feedback, Laser, Train, compute_forces, design_feedback, find_pulse, random_train, simulate_hme
from lib.eom.equations import build_model
from lib.eom.neighbours import Lineup, scratch
from lib.eom.runge_kutta import Leg
from lib.eom.system import System, advance

FOUR = [Feedback(2.5e-5, np.pi / 4, tau_f) for tau_f in (100, 99, 97, 94)]


def hme_steps(forces, feedback):
    simulate_hme(forces.pulse, Train([50, 142], [0, 1]), feedback, 1e5, samples=2, step=8)


def eom_steps(forces, feedback, N):
    system = System(build_model(forces, feedback, 100 * N), scratch(N), np.zeros(2 * N))
    y, clock = Lineup(random_train(N, 100 * N)).y, np.array([0.0, 100.0])
    advance(system, Leg(y, clock, np.array([np.inf]), np.empty((1, 2 * N)), 1e-10, 100_000 // N))


if __name__ == "__main__":
    first, second = (compute_forces(find_pulse(Laser()), order=order) for order in (1, 2))
    cases = {"HME": partial(hme_steps, first)}
    for N in 6, 100:
        cases |= {f"EOM of order {f.order}, {N} pulses": partial(eom_steps, f, N=N) for f in (first, second)}
    for name, steps in cases.items():
        one, four = np.min([[timed(partial(steps, each))[1] for each in (FEEDBACK_LOOP, FOUR)] for _ in range(5)], 0)
        print(f"a step of the {name}: four reflections take {four / one:.2f} times as long as one")
    for N in 2, 4, 6:
        gaps = 100.0 + 20 * np.arange(N)
        wanted = Train(np.cumsum(gaps), np.arange(N) ** 2, gaps.sum())
        print(f"a design for {N} pulses: {timed(partial(design_feedback, first, wanted), 2)[1]:.1f} s")
