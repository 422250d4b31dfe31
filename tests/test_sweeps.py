"""The sweep: labels, failures, resuming and Ctrl-C."""

import json
import signal

import numpy as np
import pytest
import xarray
from processes import wait_until

from lib import Feedback, IncompleteWarning, PulseWarning, Train, fixed_points, netcdf, simulate_eom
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
    assert data.stable.sum("item").values.tolist() == [0, 1]
    assert data.Delta.where(data.stable == 1).sel(tau_f=100).dropna("item").values.tolist() == [100]
    assert data.eigenvalues_real.dims == ("tau_f", "item", "eigenvalues_1")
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


def test_finished_points_reach_the_file_while_the_next_is_computed(tmp_path):
    file = tmp_path / "sweep.nc"

    def compute(x):
        wait_until(lambda: x == 0 or (file.exists() and (netcdf.read(file, {}).status == "ok").sum() == x))
        return x

    assert sweep(compute, {"x": range(3)}, workers=1, file=file).value.values.tolist() == [0, 1, 2]


@pytest.mark.parametrize("text", ["Ω is too large", "a null \0 byte", "half a pair \ud800"])
def test_no_message_costs_the_file(tmp_path, text):
    def compute(x):
        if x == 1:
            raise ValueError(text)
        return {"name": text if x else "τ_f"}

    for _ in range(2):  # the second call reads the file
        with pytest.warns(IncompleteWarning):
            data = sweep(compute, {"x": [0, 1, 2]}, workers=1, file=tmp_path / "sweep.nc")
        assert data.message[1].item().startswith(f"ValueError: {text[:5]}") and data["name"][0] == "τ_f"
