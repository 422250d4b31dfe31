"""The sweep: labels, failures, resuming, Ctrl-C, and the same answer from any pool of workers."""

import json
import os
import signal
import subprocess
import sys
import time
import warnings

import numpy as np
import pytest
import xarray

from lib import Feedback, IncompleteWarning, PulseWarning, Train, ValidityWarning, fixed_points, netcdf, simulate_eom
from lib.sweeps import sweep
from lib.trains import random_train, splay_states


def test_the_result_is_labelled_by_the_grid():
    def compute(a, name, seed, scale):
        return {"number": scale * a + seed, "text": name * a, "ragged": np.arange(a), "wave": 1j**a, "a": -a}

    data = sweep(compute, {"a": [1, 3], "name": ["x", "y"]}, seeds=2, fixed={"scale": 10}, workers=1)
    point = data.sel(a=3, name="y", seed=1)
    assert data.number.dims == ("a", "name", "seed")
    assert (point.number, point.text, point.wave_imag, point.a_result, point.status) == (31, "yyy", -1, -3, "ok")
    np.testing.assert_equal(data.ragged.sel(name="x", seed=0).values, [[0, np.nan, np.nan], [0, 1, 2]])
    assert json.loads(data.parameters)["scale"] == "10"


def test_results_of_the_library_become_variables(forces):
    data = sweep(lambda tau_f: fixed_points(forces, Feedback(1e-4, np.pi / 4, tau_f)), {"tau_f": [84, 100]}, workers=1)
    assert data.stable.sum("stable_0").values.tolist() == [0, 1]
    assert data["count"].sel(tau_f=100) == 4
    assert data.Delta.sel(tau_f=100).max() == pytest.approx(105.8015, abs=1e-4)

    data = sweep(lambda N: splay_states(forces, Feedback(), N, 100 * N)[0], {"N": [2, 3]}, workers=1)
    assert data.eigenvalues_real.dims == data.eigenvalues_imag.dims == ("N", "eigenvalues_0")
    assert data.kind.values.tolist() == ["neutral", "neutral"]


def test_a_failed_point_is_recorded_and_the_others_go_on():
    with pytest.warns(IncompleteWarning, match="2 of 4 points failed.*x=0: ZeroDivisionError"):
        data = sweep(lambda x: object() if x == 2 else 1 / x, {"x": [0, 1, 2, 4]}, workers=1)
    assert data.status.values.tolist() == ["failed", "ok", "failed", "ok"]
    np.testing.assert_equal(data.value.values, [np.nan, 1, np.nan, 0.25])
    assert "cannot hold" in data.message.sel(x=2).item()


def test_a_run_that_ends_early_is_no_success_even_if_only_a_number_is_returned(forces):
    def last_gap(eta):
        return simulate_eom(forces, Train([0, 6], [0, 3], 200), Feedback(eta, 0, 3), 1e3).Delta[-1]

    with pytest.warns(PulseWarning) as caught:
        data = sweep(last_gap, {"eta": [0, 0.1]}, workers=1)
    assert data.status.values.tolist() == ["ok", "incomplete"]
    assert np.isnan(data.value[1]) and "touch" in data.message[1].item()
    assert "closer than" in data.message[0].item() and len(caught) == 2


@pytest.mark.parametrize(
    ("grid", "keywords", "error", "words"),
    [
        ({"y": [1]}, {}, TypeError, "cannot be called with y"),
        ({"x": []}, {}, ValueError, "list of numbers"),
        ({"x": 3}, {}, ValueError, "list of numbers"),
        ({"x": [Feedback()]}, {}, ValueError, "fixed"),
        ({"x": [1, 1]}, {}, ValueError, "repeats"),
        ({}, {}, ValueError, "nothing to sweep"),
        ([1, 2], {}, TypeError, "dict"),
        ({"x": [1]}, {"fixed": {"x": 2}}, ValueError, "both"),
        ({"x": [1]}, {"workers": 0}, ValueError, "workers"),
        ({"x": [1]}, {"client": "a cluster"}, ValueError, "Client"),
    ],
)
def test_bad_arguments_are_refused_at_once(grid, keywords, error, words):
    with pytest.raises(error, match=words):
        sweep(lambda x: x, grid, **keywords)


def test_ctrl_c_keeps_the_finished_points_and_a_second_call_does_the_rest(forces, tmp_path):
    log, file = tmp_path / "log", tmp_path / "sweep.nc"

    def compute(seed):
        with log.open("a") as lines:
            lines.write(str(seed))
        if log.read_text() == "012":
            signal.raise_signal(signal.SIGINT)
        return simulate_eom(forces, random_train(3, 300, seed), round_trips=1e4, samples=3)

    with pytest.warns(IncompleteWarning, match="interrupted with 2 of 4"):
        part = sweep(compute, {}, seeds=4, workers=1, file=file)
    assert part.status.values.tolist() == ["ok", "ok", "pending", "pending"]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    whole = sweep(compute, {}, seeds=4, workers=1, file=file)
    assert log.read_text() == "01223"
    xarray.testing.assert_identical(whole, sweep(compute, {}, seeds=4, workers=1))
    xarray.testing.assert_identical(whole, netcdf.read(file, {}))


def test_failed_points_are_computed_again_only_on_request(tmp_path):
    def compute(x):
        return float((tmp_path / str(x)).read_text())

    for _ in range(2):
        with pytest.warns(IncompleteWarning, match="FileNotFoundError"):
            sweep(compute, {"x": [1]}, workers=1, file=tmp_path / "sweep.nc")
        (tmp_path / "1").write_text("5")
    assert sweep(compute, {"x": [1]}, workers=1, file=tmp_path / "sweep.nc", retry=True).value == 5


def test_a_file_is_resumed_only_by_its_own_sweep(tmp_path):
    def making(feedback):
        return lambda x, y: feedback.eta * x * y

    file = tmp_path / "sweep.nc"
    first = {"compute": making(Feedback(1e-4)), "grid": {"x": [1, 2]}, "fixed": {"y": 1}, "workers": 1, "file": file}
    sweep(**first)
    before = file.read_bytes()
    for change, words in [
        ({"grid": {"x": [1, 3]}}, "other values of x"),
        ({"grid": {"x": [1, 2], "y": [1]}, "fixed": {}}, "a sweep over"),
        ({"fixed": {"y": 2}}, "y was 1, and is now 2"),
        ({"compute": making(Feedback(2e-4))}, r"feedback in <lambda> was Feedback\(eta=0.0001"),
        ({"compute": lambda x, y: x + y}, "compute was"),
    ]:
        with pytest.raises(ValueError, match=words):
            sweep(**first | change)
    assert sweep(**first | {"compute": making(Feedback(1e-4))}).value[1] == 2e-4
    assert file.read_bytes() == before
    file.write_text("notes")
    with pytest.raises(ValueError, match="holds no sweep"):
        sweep(**first)


@pytest.fixture(scope="module")
def chaotic(forces):
    """A sweep whose every digit would show a difference between workers, and its result in this process."""

    def compute(tau_f, seed):
        run = simulate_eom(forces, random_train(6, 600, seed), Feedback(1e-4, np.pi / 4, tau_f), 5e6, samples=3)
        if seed == 1:
            warnings.warn(f"Doubt at {tau_f}.", ValidityWarning, stacklevel=1)
        return run

    def start(**keywords):
        with pytest.warns(PulseWarning, match="2 of 6 points"):
            return sweep(compute, {"tau_f": [85, 100]}, seeds=3, **keywords)

    return start, start(workers=1)


def test_two_workers_give_the_same_bits_as_one(chaotic):
    start, serial = chaotic
    xarray.testing.assert_identical(start(workers=2), serial)


def test_a_dask_cluster_gives_the_same_bits(chaotic):
    distributed = pytest.importorskip("distributed")
    start, serial = chaotic
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    options["scheduler_kwargs"]["dashboard"] = False
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        xarray.testing.assert_identical(start(client=client), serial)
        places = sweep(lambda x: os.getpid(), {"x": [0, 1]}, client=client)
        assert set(places.value.values) == set(client.run(os.getpid).values())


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
