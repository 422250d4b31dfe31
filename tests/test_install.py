"""The package works from a wheel in a new environment away from the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[1]


def run(*command, cwd):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run([*map(str, command)], cwd=cwd, env=environment, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_wheel_reproduces_a_notebook_for_another_laser(tmp_path):
    ignored = shutil.ignore_patterns(".*", "figures", "build", "*.egg-info", "__pycache__")
    source = shutil.copytree(ROOT, tmp_path / "source", ignore=ignored)
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, source, cwd=tmp_path)
    shutil.rmtree(source)
    run(sys.executable, "-m", "venv", "new", cwd=tmp_path)
    bin, (wheel,) = tmp_path / "new" / "bin", tmp_path.glob("*.whl")
    run(bin / "pip", "install", "--no-compile", "--constraint", ROOT / "constraints.txt", wheel, cwd=tmp_path)

    (tmp_path / "laser.yaml").write_text("pump: 97e-2\nalpha_g: pi/3\n")
    run(bin / "pulses", "reproduce", "03", "--params", "laser.yaml", "--out", "mine", cwd=tmp_path)
    assert (tmp_path / "mine" / "fig03_forces.pdf").read_bytes().startswith(b"%PDF")
    assert "alpha_g = 1.047" in (tmp_path / "mine" / "notebooks" / "03_force_functions.ipynb").read_text()

    run(bin / "pulses", "notebooks", "copies", cwd=tmp_path)
    assert sorted(os.listdir(tmp_path / "copies")) == sorted(path.name for path in ROOT.glob("notebooks/*.ipynb"))
