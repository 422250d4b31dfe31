"""Compile every solver ahead of its first use, by giving each a small task."""

import os
import time
from collections.abc import Callable
from functools import cache

import joblib
import numpy as np

import lib

from ..bifurcations.flow import PairFlow
from ..bifurcations.seeds import lowest_miss
from ..errors import PulseWarning, muted
from ..model.carriers import amplify

_TAU = 50
_ECHO, _PAIR = lib.Feedback(1e-4, 0.8, 23), lib.Train([10, 36], [0, 1], _TAU)


@cache
def _forces() -> "lib.Forces":
    return lib.compute_forces(lib.find_pulse(lib.Laser(gamma=3, Gamma=0.3, s=15, pump=0.95), _TAU, tolerance=1e-5))


def _diagrams() -> None:
    lib.fixed_points(_forces(), _ECHO, _TAU)
    lib.periodic_orbits(lib.bifurcation_diagram(_forces(), _ECHO, "tau_f", (22.9, 23), _TAU))
    lib.two_parameter_diagram(_forces(), _ECHO, (18, 24), (0.7, 0.9), _TAU, grid=(2, 2))


def _field() -> None:
    lib.simulate_hme(_forces().pulse, _PAIR, _ECHO, 1000, samples=2, method="implicit")
    lib.steady_train(_forces().pulse, lib.Train.equidistant(2, _TAU), _ECHO, tolerance=1e-3)


def _runs() -> None:
    lib.simulate_eom(_forces(), _PAIR, _ECHO, 1000)
    lib.simulate_eom(_forces(), _PAIR, _ECHO, 1000, samples=2, noise=1e-9)


def _chaos() -> None:
    lib.lyapunov_spectrum(_forces(), _PAIR, _ECHO, 1e4)
    lib.splay_states(_forces(), _ECHO, 2, _TAU)


def _checks() -> None:
    lib.trains.gap_flow(_forces(), [20], _TAU)
    _forces().L_t(0)
    flow = PairFlow(_forces(), _ECHO, _TAU)  # only some diagrams come to the next kernel
    lowest_miss(flow.model, flow.vector(_ECHO), 0, np.array([26.0, 27.0]), np.array([22.0, 23.0]), 1.0)


def _delay() -> None:
    lib.simulate_delay(lib.Laser(), 20, round_trips=2)


def _quietly(task: Callable[[], None]) -> None:
    with muted(PulseWarning):
        task()


def compile_all() -> int:
    """Do the tasks on all cores, the longest first. What is compiled already costs only the time to load it."""
    if getattr(getattr(amplify, "stats", None), "cache_path", None) is None:
        raise OSError("Machine code cannot be kept here. Set NUMBA_CACHE_DIR to a writable folder, or update lib.")
    tasks, began = (_diagrams, _field, _runs, _chaos, _delay, _checks), time.monotonic()
    print("Compiling the solvers, which takes about a minute the first time.", flush=True)
    os.environ["TQDM_DISABLE"] = "1"  # the workers inherit it, and so do not each announce that they compile
    joblib.Parallel(min(len(tasks), joblib.cpu_count()))(map(joblib.delayed(_quietly), tasks))
    print(f"All are ready, after {time.monotonic() - began:.0f} s.")
    return 0
