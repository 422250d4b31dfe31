"""A sweep gives the same answer from any pool of workers, and survives their death as they do not survive its."""

import os
import signal
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
import xarray
from processes import alive, run_script, wait_until

from lib import (
    Feedback,
    IncompleteWarning,
    PulseWarning,
    Train,
    ValidityWarning,
    check_validity,
    netcdf,
    random_train,
    simulate_eom,
    sweep,
)
from lib.sweeps.points import evaluate

pytestmark = pytest.mark.slow  # each starts processes of its own


@contextmanager
def cluster_of(workers, threads):
    distributed = pytest.importorskip("distributed")
    scheduler = {"dashboard_address": "127.0.0.1:0", "dashboard": False, "allowed_failures": 1}
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": scheduler}
    with (
        distributed.LocalCluster(n_workers=workers, threads_per_worker=threads, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        deadline = threading.Timer(180, client.close)  # ends a sweep that hangs
        deadline.start()
        try:
            yield client
        finally:
            deadline.cancel()


@pytest.fixture(scope="module")
def chaotic(forces):
    """A sweep whose every digit would show a difference between workers, and its result in this process."""

    def compute(tau_f, seed):
        run = simulate_eom(forces, random_train(6, 600, seed), Feedback(1e-4, np.pi / 4, tau_f), 5e6, samples=3)
        if seed == 1:
            warnings.warn(f"Doubt at {tau_f}.", ValidityWarning, stacklevel=1)
        return run

    def start(warned="2 of 6 points", **keywords):
        with pytest.warns(PulseWarning, match=warned) if warned else warnings.catch_warnings(action="ignore"):
            return sweep(compute, {"tau_f": [85, 100]}, seeds=3, **keywords)

    return start, start(workers=1)


def test_two_workers_give_the_same_bits_as_one(chaotic):
    start, serial = chaotic
    xarray.testing.assert_identical(start(workers=2), serial)
    assert serial.message.values.tolist() == [["", "Doubt at 85.", ""], ["", "Doubt at 100.", ""]]


@pytest.mark.parametrize("threads", [1, 2])
def test_a_dask_cluster_gives_the_same_bits(chaotic, threads):
    start, serial = chaotic
    unsure = ["message"] if threads > 1 else []  # while numba works in one thread, it swallows the warnings of all
    with cluster_of(1, threads) as client:
        data = start(None, client=client) if unsure else start(client=client)
    xarray.testing.assert_identical(data.drop_vars(unsure), serial.drop_vars(unsure))


def while_checking_validity(pause, forces):
    sys.settrace(lambda frame, *_: pause() if frame.f_code.co_name == "simulate_hme" else None)  # this thread only
    try:
        check_validity(forces, Train([50, 150], tau=200), Feedback(1e-4, np.pi / 4, 100))
    finally:
        sys.settrace(None)


def test_points_in_threads_neither_take_nor_mute_each_others_warnings(forces):
    busy, warned = threading.Event(), threading.Event()

    def pause():
        busy.set()
        wait_until(warned.is_set)

    def quiet():
        while_checking_validity(pause, forces)
        return 0

    def doubtful():
        wait_until(busy.is_set)
        warnings.warn("Doubt.", ValidityWarning, stacklevel=1)
        warned.set()
        return 1

    with ThreadPoolExecutor(2) as threads:  # as in a Dask worker
        outcomes = list(threads.map(evaluate, [quiet, doubtful], [{}, {}], [(0,), (1,)]))
    assert [(outcome.status, outcome.message) for outcome in outcomes] == [("ok", ""), ("ok", "Doubt.")]


def test_a_point_may_record_its_own_warnings():
    def compute(x):
        with warnings.catch_warnings(record=True) as caught:
            warnings.warn("Doubt.", ValidityWarning, stacklevel=1)
        return len(caught)

    data = sweep(compute, {"x": [0]}, workers=1)
    assert (data.value.item(), data.message.item()) == (1, "")


def test_a_sweep_waits_for_a_queued_worker_and_uses_even_a_single_thread():
    with cluster_of(0, threads=1) as client:
        threading.Timer(11, client.cluster.scale, [1]).start()  # later than Dask's own patience
        places = sweep(lambda x: os.getpid(), {"x": [0, 1]}, client=client)
        assert set(places.value.values) == set(client.run(os.getpid).values())


def test_a_point_that_kills_its_worker_on_a_cluster_fails_alone():
    hasty = {"distributed.deploy.lost-worker-timeout": "10ms"}  # as if a restart took over the usual 15 s
    with (
        pytest.importorskip("dask").config.set(hasty),
        cluster_of(1, threads=2) as client,
        pytest.warns(IncompleteWarning, match="x=1: Its worker process died"),
    ):
        data = sweep(lambda x: os._exit(1) if x == 1 else time.sleep(0.2) or x, {"x": range(4)}, client=client)
    np.testing.assert_equal(data.value.values, [0, np.nan, 2, 3])


def test_a_cluster_that_closes_leaves_the_finished_points(tmp_path):
    file, closed = tmp_path / "sweep.nc", tmp_path / "closed"

    def compute(x):
        wait_until(lambda: x == 0 or closed.exists())
        return x

    with cluster_of(1, threads=2) as client:
        threading.Thread(target=lambda: wait_until(file.exists) or client.close()).start()
        with pytest.warns(IncompleteWarning, match="1 of 2 points to go"):
            data = sweep(compute, {"x": [0, 1]}, client=client, file=file)
        closed.touch()
    assert data.status.values.tolist() == ["ok", "pending"]


def test_a_point_that_kills_its_worker_fails_alone():
    with pytest.warns(IncompleteWarning, match="x=1: Its worker process died"):
        data = sweep(lambda x: os._exit(1) if x == 1 else x, {"x": range(5)}, workers=2)
    np.testing.assert_equal(data.value.values, [0, np.nan, 2, 3, 4])


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
def test_ctrl_c_at_a_terminal_stops_the_workers_and_leaves_a_file(tmp_path):
    script = """if True:
        import signal, sys, time
        from lib.sweeps import sweep
        signal.signal(signal.SIGINT, signal.default_int_handler)
        data = sweep(lambda x: time.sleep([2.1, 600][x > 0]) or x, {"x": range(4)}, workers=2, file=sys.argv[1])
        print(*data.status.values)
    """
    file, pipes = tmp_path / "sweep.nc", {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script, file], start_new_session=True, **pipes) as process:
        try:
            while not file.exists() and process.poll() is None:
                time.sleep(0.05)
            os.killpg(process.pid, signal.SIGINT)
            out, errors = process.communicate(timeout=120)
        finally:
            process.kill()
    assert out.split() == ["ok", "pending", "pending", "pending"]
    assert "interrupted with 3 of 4" in errors and "Traceback" not in errors
    assert netcdf.read(file, {}).value[0] == 0


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_a_killed_sweep_leaves_its_file_and_nothing_else(tmp_path):
    psutil = pytest.importorskip("psutil")
    script = """if True:
        import time
        from lib import sweep
        sweep(lambda x: time.sleep(600 * (x > 0)) or x, {"x": range(4)}, workers=2, file="sweep.nc")
    """
    file, environment = tmp_path / "sweep.nc", os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, env=environment) as process:
        try:
            wait_until(file.exists)
            children = [child.pid for child in psutil.Process(process.pid).children(recursive=True)]
        finally:
            process.kill()
    wait_until(lambda: not any(map(alive, children)))
    assert len(children) >= 2 and list(tmp_path.iterdir()) == [file]
    assert netcdf.read(file, {}).value[0] == 0


MODULES = {
    "my_config": """
import threading
PUMP, MISSING, lock = 0.99, object(), threading.Lock()
class Mirror:
    loss = 0.1
""",
    "my_module": """
import functools, my_config
from lib import checks
@functools.cache
def cached(): return my_config.PUMP
def compute(x, extra=my_config.MISSING):
    import my_late
    assert extra is my_config.MISSING and my_late.q0 is my_late.same
    with my_config.lock:
        return dict(code=1, pump=cached(), loss=my_config.Mirror.loss, late=my_late.q0[0], limit=checks.MEMORY_LIMIT)
""",
    "my_late": "q0 = same = [0.268]\ndef making(k): return lambda: k\nloss = making(0.1)",
}
SWEEPING = """
import importlib, pathlib, joblib, lib, my_config, my_late, my_module
def show():
    try:
        data = sweep(my_module.compute, {"x": range(4)}, workers=2)
        print(*(set(data[name].values.tolist()) for name in ("code", "pump", "loss", "late", "limit")))
    except ValueError as error:
        print(str(error).split(" is not the same")[0])
my_config.PUMP, my_config.Mirror.loss, my_late.q0[0], lib.checks.MEMORY_LIMIT = 0.9, 0.2, 0.3, 1e9
show()
print(joblib.Parallel(n_jobs=2)(joblib.delayed(abs)(x) for x in (-1, -2)))
file = pathlib.Path("my_module.py")
file.write_text(file.read_text().replace("code=1", "code=2.0"))
show()
importlib.reload(my_module)
show()
my_late.loss = my_late.making(0.2)
show()
lib.model.equation.diffusion = lambda laser: 1
show()
"""


def test_workers_compute_with_what_the_caller_has_or_refuse_by_name(tmp_path):
    for name, source in MODULES.items():
        (tmp_path / f"{name}.py").write_text(source)
    assert run_script(SWEEPING, tmp_path).stdout.splitlines() == [
        "{1.0} {0.9} {0.2} {0.3} {1000000000.0}",
        "[1, 2]",
        "my_module.compute",
        "{2.0} {0.9} {0.2} {0.3} {1000000000.0}",
        "my_late.loss",
        "lib.model.equation.diffusion",
    ]


SHARING = """
from lib import checks
MISSING, PARAMETERS = object(), {"eta": 1.0}
class Settings:
    class Laser:
        pump = 1
class Simulation:
    def __init__(self, parameters): self.parameters, self.runs = parameters, 0
simulation = Simulation(PARAMETERS)
def weak(): return 1
def strong(): return 10
def old(): ...
model, weak.factor = weak, 1
def compute(x, seen={}, extra=MISSING):
    PARAMETERS["eta"] = seen[x] = x
    return simulation.parameters["eta"] * model() * weak.factor * Settings.Laser.pump * (extra is MISSING)
"""


def test_objects_that_were_one_in_the_caller_are_one_in_the_workers(tmp_path):
    (tmp_path / "mine.py").write_text(SHARING)
    script = """
import importlib, pathlib, mine
(file := pathlib.Path("mine.py")).write_text(file.read_text().replace("def old(): ...", ""))
importlib.reload(mine)
mine.compute(1.0)
mine.simulation.runs, mine.model, mine.weak.factor, mine.Settings.Laser.pump = 1, mine.strong, 2, 100
print(*sweep(mine.compute, {"x": [3, 5]}, workers=2).value.values)
"""
    assert run_script(script, tmp_path).stdout == "6000.0 10000.0\n"


def test_a_cluster_follows_the_callers_variables_from_one_sweep_to_the_next(tmp_path, monkeypatch):
    (tmp_path / "my_pump.py").write_text("PUMP = 0.99\ndef compute(x): return PUMP")
    monkeypatch.syspath_prepend(tmp_path)
    import my_pump

    with cluster_of(1, threads=2) as client:
        for my_pump.PUMP in 0.9, 0.99:
            assert sweep(my_pump.compute, {"x": [0, 1]}, client=client).value.values.tolist() == [my_pump.PUMP] * 2


def test_no_worker_outlives_its_sweep():
    workers = set(sweep(lambda x: os.getpid(), {"x": range(4)}, workers=2).value.values.astype(int).tolist())
    wait_until(lambda: not any(map(alive, workers)))
