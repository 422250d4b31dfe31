"""A run that is broken off, in whatever way, goes on to the answer of the unbroken one."""

import signal
import subprocess
import sys

import numpy as np
import pytest
from processes import FULL_DISK, run_script, wait_until

from lib import Feedback, IncompleteWarning, Train, continue_run, load, save, simulate_eom, simulate_hme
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


@pytest.mark.parametrize("model", ["HME", "EOM", "continued EOM"])
@pytest.mark.slow
def test_a_killed_process_leaves_a_checkpoint_from_between_two_samples(pulse, forces, tmp_path, model):
    cycle = Feedback(1e-4, np.pi / 4, 84)
    call = {
        "HME": "simulate_hme(pulse, start, echo, 1e9, samples=2, method='exponential', step=8, checkpoint='run.nc')",
        "EOM": "simulate_eom(forces, start, echo, 1e15, samples=2, checkpoint='run.nc')",
        "continued EOM": "continue_run(load('first.nc'), 1e15, checkpoint='run.nc')",
    }[model]
    save(simulate_eom(forces, START, cycle, 1e10, samples=2, tolerance=1e-6), tmp_path / "first.nc")
    script = f"""
from lib import *
from lib.runs.checkpoint import Checkpoint
Checkpoint.PERIOD = 0.1
forces = compute_forces(pulse := find_pulse(Laser()))
start, echo = Train([50, 142], [0, 1]), {cycle}
{call}
"""
    file = tmp_path / "run.nc"
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path) as process:
        try:
            wait_until(lambda: process.poll() is not None or (file.exists() and load(file).xi[-1] > 0))
        finally:
            process.kill()
    saved = load(file)
    assert saved.status == "interrupted" and not list(tmp_path.glob(".*"))
    run = continue_run(file, total := saved.xi[-1] + 2000)
    if model == "HME":
        assert_same_end(run, simulate_hme(pulse, START, cycle, total, samples=2, method="exponential", step=8), 1e-8)
    else:
        assert run.complete and run.xi[-1] == total and 97.3 < run.Delta[-1] < 102.7  # on the cycle


def test_a_new_run_does_not_overwrite_a_checkpoint(pulse, tmp_path):
    simulate_hme(pulse, START, round_trips=200, checkpoint=tmp_path / "run.nc")
    with pytest.raises(FileExistsError, match="continue_run"):
        simulate_hme(pulse, START, round_trips=100, checkpoint=tmp_path / "run.nc")
    assert load(tmp_path / "run.nc").xi[-1] == 200


def test_a_continued_run_replaces_only_its_own_earlier_stage(pulse, forces, tmp_path):
    run, file = simulate_eom(forces, START, FEEDBACK, 1000, samples=3), tmp_path / "run.nc"
    others = (
        pulse,
        simulate_hme(pulse, START, FEEDBACK, 1000, samples=3),
        simulate_eom(forces, START, Feedback(1e-4, 0, 100), 1000, samples=3),
        simulate_eom(forces, Train([50, 143], [0, 1]), FEEDBACK, 1000, samples=3),
        continue_run(run, 3000),
        "my notes",
    )
    for other in others:
        file.write_text(other) if isinstance(other, str) else save(other, file)
        before = file.read_bytes()
        with pytest.raises(FileExistsError, match="another checkpoint"):
            continue_run(run, 2000, checkpoint=file)
        assert file.read_bytes() == before
    save(run, file)
    for earlier, total in (run, 2000), (file, 3000), (run, 3000):
        continue_run(earlier, total, checkpoint=file)
        assert load(file).xi[-1] == total


@pytest.mark.slow
def test_a_full_disk_does_not_cost_the_run(tmp_path):
    script = f"""
forces = compute_forces(pulse := find_pulse(Laser()))
for simulate, source in (simulate_hme, pulse), (simulate_eom, forces):
    simulate(source, Train([50, 142]), round_trips=100)
{FULL_DISK}
for simulate, source in (simulate_hme, pulse), (simulate_eom, forces):
    print(simulate(source, Train([50, 142]), round_trips=100, checkpoint=simulate.__name__).status)
print(*sweep(lambda x: [x] * 2000, dict(x=[1, 2]), workers=1, file="sweep.nc").status.values)
"""
    done = run_script(script, tmp_path)
    assert done.stdout.split() == ["complete", "complete", "ok", "ok"]
    assert done.stderr.count("could not be written") == 3 and not list(tmp_path.iterdir())


def test_what_cannot_go_on_is_refused(pulse):
    with pytest.warns(IncompleteWarning):
        dead = simulate_hme(pulse, Train([50, 58]), round_trips=1e3)
    with pytest.raises(ValueError, match="died"):
        continue_run(dead)
    with pytest.raises(ValueError, match="new total"):
        continue_run(simulate_hme(pulse, START, round_trips=100), 50)
