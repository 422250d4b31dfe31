"""Many pulses: the compiled EOM against SciPy, the cost of a step against N, and a sweep on two workers.

Run it on a quiet machine: python tests/benchmarks/bench_trains.py
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", TQDM_DISABLE="1")

import time
from functools import partial

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import PPoly, make_interp_spline

from lib import Feedback, Laser, compute_forces, find_pulse, simulate_eom
from lib.eom.equations import build_model
from lib.eom.neighbours import Lineup, scratch
from lib.eom.runge_kutta import Leg
from lib.eom.system import System, advance
from lib.eom.tables import CARRIERS, FEEDBACK
from lib.sweeps import sweep
from lib.trains import classify, lyapunov_spectrum, random_train

FEEDBACK_LOOP = Feedback(1e-4, np.pi / 4, 100)


def timed(call, repeats=1, clock=time.process_time):
    """The result of a call, and its shortest time."""
    times = []
    for _ in range(repeats):
        began = clock()
        result = call()
        times.append(clock() - began)
    return result, min(times)


def numpy_rates(forces, feedback, tau):
    """The EOM in vectorised NumPy: one call of a piecewise polynomial gives every force between every pair."""
    x = np.linspace(0, tau, round(tau / forces.table.spacing) + 1)
    S = feedback.eta * np.exp(1j * feedback.Omega) * forces.kernel(FEEDBACK, feedback.tau_f + x, tau)
    columns = np.vstack([forces.kernel(CARRIERS, x, tau).real, S.real, S.imag])
    pieces = [PPoly.from_spline(make_interp_spline(x, column, k=7)) for column in columns]
    table = PPoly(np.stack([piece.c for piece in pieces], axis=-1), pieces[0].x)
    own = forces.kernel(CARRIERS, 0.0, 1e4).real  # a pulse is not its own neighbour

    def rates(_, y):
        z, phi = y.reshape(2, -1)
        F, theta = table((z - z[:, None]) % tau), (phi - phi[:, None])[..., None]
        return ((F[..., :2] + F[..., 2:4] * np.sin(theta) + F[..., 4:] * np.cos(theta)).sum(axis=1) - own).T.ravel()

    return rates


def against_scipy(forces):
    start, end = random_train(6, 600, seed=1), 1e7  # it ends on a cycle, where the error can be measured

    def ours(tolerance):
        run = simulate_eom(forces, start, FEEDBACK_LOOP, end, samples=2, tolerance=tolerance)
        return np.r_[run.positions[-1], run.phases[-1]]

    exact, rates, y = ours(1e-14), numpy_rates(forces, FEEDBACK_LOOP, 600), np.r_[start.positions, start.phases]

    def scipy():
        return solve_ivp(rates, (0, end), y, "DOP853", [end], rtol=1e-13, atol=1e-9).y[:, -1]

    goal = np.abs(scipy() - exact).max()
    tolerance = next(each for each in np.geomspace(1e-7, 1e-13, 19) if np.abs(ours(each) - exact).max() <= goal)
    mine = ours(tolerance)
    turns = [(timed(scipy)[1], timed(partial(ours, tolerance), 5)[1]) for _ in range(4)]  # both meet the same load
    slow, quick = np.min(turns, axis=0)
    print(f"Six pulses, {end:g} round trips")
    print(f"  SciPy's DOP853 on NumPy  {slow:7.3f} s, error {goal:.1e}")
    print(f"  simulate_eom             {quick:7.3f} s, error {np.abs(mine - exact).max():.1e}")
    print(f"  {slow / quick:.0f} times faster")
    spectrum = partial(lyapunov_spectrum, forces, random_train(6, 600), FEEDBACK_LOOP)
    spectrum(1e6)
    print(f"  all ten Lyapunov exponents over 1e8 round trips: {timed(spectrum)[1]:.2f} s")


def cost_of_a_step(forces):
    def step(model, N, steps):
        def run():
            y, clock = Lineup(random_train(N, 100 * N)).y, np.array([0.0, 100.0])
            system = System(model, scratch(N), np.zeros(2 * N))
            leg = Leg(y, clock, np.array([np.inf]), np.empty((1, 2 * N)), 1e-10, steps)
            return timed(lambda: advance(system, leg))[1]

        return min(run() for _ in range(3)) / steps

    print("One step of the EOM, in microseconds a pulse\n      N        cost")
    counts, costs = [10, 30, 100, 300, 1000], []
    for N in counts:
        model = build_model(forces, FEEDBACK_LOOP, 100 * N)
        costs.append(step(model, N, 50_000 // N))
        print(f"  {N:5}  {1e6 * costs[-1] / N:10.2f}")
    print(f"  the cost grows as N^{np.polyfit(np.log(counts), np.log(costs), 1)[0]:.2f}")


def two_workers(forces):
    def regime(tau_f, seed):
        run = simulate_eom(forces, random_train(6, 600, seed), Feedback(1e-4, np.pi / 4, tau_f), 1e7, tolerance=1e-8)
        return classify(run, 2e7)

    def seconds(workers, seeds):
        return timed(lambda: sweep(regime, {"tau_f": range(84, 104)}, seeds=seeds, workers=workers), 1, time.monotonic)

    regime(100, 0)
    cold = timed(lambda: sweep(regime, {"tau_f": [100]}, seeds=2, workers=2), 1, time.monotonic)[1]
    seconds(1, 1)
    (one, serial), (two, parallel) = seconds(1, 30), seconds(2, 30)
    print(f"A sweep of {one.status.size} points: {serial:.1f} s on one worker, {parallel:.1f} s on two")
    print(f"  {serial / parallel:.2f} times faster; identical results: {one.identical(two)}")
    print(f"  that includes the start of the workers: a sweep of two points takes {cold:.1f} s")


if __name__ == "__main__":
    paper = compute_forces(find_pulse(Laser()))
    for benchmark in against_scipy, cost_of_a_step, two_workers:
        benchmark(paper)
