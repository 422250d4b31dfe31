"""The library works wherever numba cannot keep, read or make machine code."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from processes import FULL_DISK, copy_of_lib, run_script

import lib

pytestmark = pytest.mark.slow  # each starts processes of its own
SMALL = "import numpy; from lib.eom.neighbours import scratch as tiny; print(tiny(10).shape[1])"


def test_without_any_writable_cache_folder(tmp_path):
    package = copy_of_lib(tmp_path)
    for source in list(package.rglob("__init__.py")):  # a file in the way stops even the superuser
        source.with_name("__pycache__").touch()
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(package / "__pycache__"))
    assert run_script(f"{SMALL}; print(tiny.stats.cache_path)", tmp_path, **nowhere).stdout == "10\nNone\n"


def test_with_a_damaged_cache_or_a_full_disk(tmp_path):
    def hits(before=""):
        script = f"{before}\n{SMALL}; print(len(tiny.stats.cache_hits))"
        return int(run_script(script, tmp_path, NUMBA_CACHE_DIR=str(tmp_path)).stdout.split()[1])

    assert hits(FULL_DISK) == hits() == 0
    for kept in 0, 100:
        (file,) = tmp_path.rglob("*.nbc")
        file.write_bytes(file.read_bytes()[:kept])
        assert hits() == 0
    assert hits() == 1


def test_compiling_is_announced_once_and_only_when_it_happens(tmp_path):
    script = f"{SMALL}; tiny(numpy.int32(10))"  # other types, so compiled again
    said = [run_script(script, tmp_path, NUMBA_CACHE_DIR=str(tmp_path), TQDM_DISABLE="").stderr for _ in range(2)]
    assert [text.count("compiling") for text in said] == [1, 0] and "`pulses compile`" in said[0]


def test_plain_python_gives_the_numbers_of_the_compiled_code(tmp_path):
    script = """
import warnings; warnings.simplefilter("error", RuntimeWarning)
from pathlib import Path
forces = load(Path(FIXTURES, "forces.nc"))
start, echo = Train([10, 36], [0, 1], 50), Feedback(1e-4, 0.8, 23)
numbers = [
    simulate_hme(forces.pulse, start, echo, 100, samples=2, step=5, tolerance=1e-2).Delta[-1],
    steady_train(forces.pulse, Train([0], tau=20), tolerance=1e-3).drift,
    simulate_eom(forces, start, echo, 1e4, samples=2).Delta[-1],
    fixed_points(forces, echo, 50)[0].eigenvalues[0].real,
    len(bifurcation_diagram(forces, echo, "tau_f", (22.9, 23), 50).branches),
]
""".replace("FIXTURES", repr(str(Path(__file__).parent / "fixtures" / "format_1")))
    plain = run_script(f"{script}print(*numbers)", tmp_path, NUMBA_DISABLE_JIT="1").stdout.split()
    exec(script, names := {name: getattr(lib, name) for name in lib.__all__})
    assert np.array(plain, float) == pytest.approx(names["numbers"], rel=1e-6)


def test_an_edit_while_a_process_is_open_does_not_poison_the_cache(tmp_path):
    copy_of_lib(tmp_path)
    gain = """
import numpy, pathlib
from lib.model.carriers import amplify, make_medium
EDIT
amplify(E := numpy.full(16, 1e-9 + 0j), make_medium(Laser(), 16, 1.0), 0j)
print(round(E[0].real * 1e9 + Laser().damping, 4), len(amplify.stats.cache_hits))
"""
    edit = 'file = pathlib.Path("lib/model/equation.py"); file.write_text(file.read_text().replace("- laser.k ", ""))'
    printed = [run_script(gain.replace("EDIT", each), tmp_path).stdout.split() for each in (edit, "", "")]
    assert [(float(change), int(hits)) for change, hits in printed] == [(0, 0), (0.1056, 0), (0.1056, 1)]


def test_another_version_of_a_library_compiles_anew(tmp_path):
    script = f"{SMALL}; print(len(tiny.stats.cache_hits))"
    assert run_script(script, tmp_path, NUMBA_CACHE_DIR=str(tmp_path)).stdout.split() == ["10", "0"]
    (release := tmp_path / "rocket_fft-99.dist-info").mkdir()  # this folder comes first on the path
    (release / "METADATA").write_text("Name: rocket-fft\nVersion: 99\n")
    assert run_script(script, tmp_path, NUMBA_CACHE_DIR=str(tmp_path)).stdout.split() == ["10", "0"]
    assert len([*tmp_path.rglob("*.nbc")]) == 1


def test_a_kernel_notices_each_number_of_a_long_table_whatever_numpy_prints(tmp_path):
    source = """
import numpy, os
from lib.compiled import kernel
TABLES = (numpy.zeros(5000),)
TABLES[0][2500] = float(os.environ["ENTRY"])
@kernel
def entry():
    return TABLES[0][2500]
"""
    (tmp_path / "mine.py").write_text(source)
    script = "from mine import *; numpy.set_printoptions({}); print(entry(), len(entry.stats.cache_hits))"
    cases = ("1", ""), ("2", ""), ("2", "precision=1, threshold=9999")
    printed = [run_script(script.format(options), tmp_path, ENTRY=entry).stdout for entry, options in cases]
    assert printed == ["1.0 0\n", "2.0 0\n", "2.0 1\n"]


def test_without_numbas_private_cache_class(tmp_path):
    moved = "import numba.core.ccallback; del numba.core.caching.FunctionCache"
    script = f"{moved}; {SMALL}; print(tiny.stats.cache_path)"
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "10\nNone\n", done.stderr


def test_threads_may_first_use_different_names_at_once(tmp_path):
    script = """
import sys, threading, lib
from concurrent.futures import ThreadPoolExecutor
sys.setswitchinterval(1e-6)
names = "compute_forces", "fixed_points", "classify", "hme_diagram", "sweep", "trains", "check_validity", "save"
start = threading.Barrier(len(names))
with ThreadPoolExecutor(len(names)) as threads:
    list(threads.map(lambda name: (start.wait(), getattr(lib, name)), names))
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
