"""The package works from a wheel in a new environment away from the checkout, with the oldest stack that it allows."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from notebook_parts import python_blocks

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[1]
WORKERS = "two_workers_give_the_same_bits_as_one", "a_dask_cluster_gives_the_same_bits"


def run(*command, cwd):
    unset = "PYTHONPATH", "NUMBA_CACHE_DIR", "PYTHONDONTWRITEBYTECODE"
    environment = {name: value for name, value in os.environ.items() if name not in unset}
    done = subprocess.run([*map(str, command)], cwd=cwd, env=environment, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_wheel_works_on_the_oldest_stack(tmp_path):
    ignored = shutil.ignore_patterns(".*", "figures", "build", "*.egg-info", "__pycache__")
    source = shutil.copytree(ROOT, tmp_path / "source", ignore=ignored)
    (earlier := source / "build" / "lib" / "lib" / "beyond").mkdir(parents=True)  # as an older release's build left it
    (earlier / "__init__.py").write_text("raise ImportError")
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, source, cwd=tmp_path)
    shutil.rmtree(source)
    run(sys.executable, "-m", "venv", "new", cwd=tmp_path)
    bin, (wheel,) = tmp_path / "new" / "bin", tmp_path.glob("*.whl")
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    oldest = [
        bound.replace(">=", "==") for bound in project["dependencies"] + project["optional-dependencies"]["cluster"]
    ]
    run(bin / "pip", "install", "--no-compile", wheel, *oldest, "pytest", "pytest-xdist", "hypothesis", cwd=tmp_path)

    run(bin / "pulses", "compile", cwd=tmp_path)
    built = set((tmp_path / "new").rglob("lib.*.nbc"))
    kernels = re.findall(r"@kernel\ndef (\w+)", "".join(path.read_text() for path in (ROOT / "lib").rglob("*.py")))
    assert {file.name.split(".cpython")[0].rpartition(".")[2] for file in built} == set(kernels)
    run(bin / "python", "-c", python_blocks((ROOT / "README.md").read_text()), cwd=tmp_path)
    assert set((tmp_path / "new").rglob("lib.*.nbc")) == built

    (tmp_path / "laser.yaml").write_text("pump: 97e-2\nalpha_g: pi/3\n")
    run(bin / "pulses", "reproduce", "03", "--params", "laser.yaml", "--out", "mine", cwd=tmp_path)
    assert (tmp_path / "mine" / "fig03_forces.pdf").read_bytes().startswith(b"%PDF")
    assert "alpha_g = 1.047" in (tmp_path / "mine" / "notebooks" / "03_force_functions.ipynb").read_text()

    run(bin / "pulses", "notebooks", "copies", cwd=tmp_path)
    assert sorted(os.listdir(tmp_path / "copies")) == sorted(path.name for path in ROOT.glob("notebooks/*.ipynb"))

    run(bin / "pulses", "examples", "lasers", cwd=tmp_path)
    assert sorted(os.listdir(tmp_path / "lasers")) == sorted(os.listdir(ROOT / "examples"))

    shutil.copytree(ROOT / "tests", tmp_path / "tests", ignore=ignored)
    chosen = [f"tests/test_{name}.py" for name in ("released", "pulse", "forces", "hme", "eom", "command", "saved")]
    chosen += [f"tests/test_workers.py::test_{name}" for name in WORKERS]
    run(bin / "pytest", "-n", "2", "--dist", "loadfile", *chosen, cwd=tmp_path)
