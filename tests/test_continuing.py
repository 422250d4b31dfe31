"""A run that is broken off, in whatever way, goes on to the answer of the unbroken one."""

import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from lib import Feedback, IncompleteWarning, Train, continue_run, load, netcdf, simulate_eom, simulate_hme
from lib.progress import Watch

FEEDBACK, START = Feedback(1e-4, np.pi / 4, 100), Train([50, 142], [0, 1], 200)


def assert_same_end(run, whole, atol):
    assert run.complete and run.xi[-1] == whole.xi[-1] and set(whole.xi) <= set(run.xi)
    np.testing.assert_allclose(run.positions[-1], whole.positions[-1], atol=atol, rtol=0)
    np.testing.assert_allclose(run.phases[-1], whole.phases[-1], atol=atol, rtol=0)


def test_a_finished_run_can_be_lengthened(pulse, forces):
    for simulate, source, keywords in (simulate_hme, pulse, {"method": "exponential"}), (simulate_eom, forces, {}):
        whole = simulate(source, START, FEEDBACK, 8000, samples=9, **keywords)
        assert_same_end(continue_run(simulate(source, START, FEEDBACK, 3000, samples=4, **keywords), 8000), whole, 1e-9)


@pytest.mark.parametrize(("method", "atol"), [("exponential", 1e-9), ("auto", 3e-4)])
def test_ctrl_c_keeps_the_run_and_its_checkpoint(pulse, monkeypatch, tmp_path, method, atol):
    keywords = {"samples": 11, "snapshots": 3, "method": method}
    whole = simulate_hme(pulse, START, FEEDBACK, 3e4, **keywords)
    with monkeypatch.context() as patch, pytest.warns(IncompleteWarning, match="continue_run"):
        patch.setattr(Watch, "reached", lambda watch, xi: xi > 1e4 and signal.raise_signal(signal.SIGINT))
        broken = simulate_hme(pulse, START, FEEDBACK, 3e4, checkpoint=tmp_path / "run.nc", **keywords)
    assert broken.status == "interrupted" and 1e4 < broken.xi[-1] < 3e4
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    for earlier in broken, tmp_path / "run.nc":
        assert_same_end(run := continue_run(earlier), whole, atol)
        assert set(whole.snapshots.xi) <= set(run.snapshots.xi)


def test_ctrl_c_keeps_an_eom_run(forces, monkeypatch):
    cycle, start = Feedback(1e-4, np.pi / 4, 84), Train([50, 152.5], [0, np.pi])
    with monkeypatch.context() as patch, pytest.warns(IncompleteWarning):
        patch.setattr(Watch, "reached", lambda watch, xi: signal.raise_signal(signal.SIGINT))
        broken = simulate_eom(forces, start, cycle, 3e9, samples=4)
    assert 0 < broken.xi[-1] < 3e9
    assert_same_end(continue_run(broken), simulate_eom(forces, start, cycle, 3e9, samples=4), 1e-3)


def test_a_killed_process_leaves_a_checkpoint(pulse, tmp_path):
    script = f"""
from lib import *
from lib.netcdf import Checkpoint
Checkpoint.PERIOD = 0.0
start = Train([50, 142], [0, 1])
simulate_hme(find_pulse(Laser()), start, {FEEDBACK}, 1e7, samples=10001, method="exponential", checkpoint="run.nc")
"""
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path) as process:
        while process.poll() is None and not (tmp_path / "run.nc").exists():
            time.sleep(0.05)
        process.kill()
    total = load(tmp_path / "run.nc").xi[-1] + 2000
    whole = simulate_hme(pulse, START, FEEDBACK, total, samples=round(total / 1000) + 1, method="exponential")
    assert_same_end(continue_run(tmp_path / "run.nc", total), whole, 1e-8)


def test_a_new_run_does_not_overwrite_a_checkpoint(pulse, tmp_path):
    simulate_hme(pulse, START, round_trips=200, checkpoint=tmp_path / "run.nc")
    with pytest.raises(FileExistsError, match="continue_run"):
        simulate_hme(pulse, START, round_trips=100, checkpoint=tmp_path / "run.nc")
    assert load(tmp_path / "run.nc").xi[-1] == 200


def test_a_full_disk_does_not_cost_the_run(pulse, monkeypatch, tmp_path):
    def refuse(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr(netcdf, "write", refuse)
    with pytest.warns(UserWarning, match="No space"):
        assert simulate_hme(pulse, START, round_trips=100, checkpoint=tmp_path / "run.nc").complete


def test_what_cannot_go_on_is_refused(pulse):
    with pytest.warns(IncompleteWarning):
        dead = simulate_hme(pulse, Train([50, 58]), round_trips=1e3)
    with pytest.raises(ValueError, match="died"):
        continue_run(dead)
    with pytest.raises(ValueError, match="new total"):
        continue_run(simulate_hme(pulse, START, round_trips=100), 50)
