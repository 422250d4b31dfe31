import signal
import subprocess
import sys

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from processes import alive, wait_until

from lib.cli import main, notebooks


def write_notebook(path, body):
    parameters = new_code_cell("Omega = 0.0\nout = None", metadata={"tags": ["parameters"]})
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    cells = [new_markdown_cell("A title"), parameters, new_code_cell(body)]
    nbformat.write(new_notebook(cells=cells, metadata=kernel), path)
    return str(path)


def test_a_failure_names_notebook_and_cell_and_spares_the_others(tmp_path, capsys):
    good = write_notebook(tmp_path / "good.ipynb", "_ = open(out + '/result', 'w').write(f'{Omega:.4f}')")
    bad = write_notebook(tmp_path / "bad.ipynb", "1 / 0")
    assert main(["reproduce", bad, good, "-p", "Omega", "-pi/4", "--out", str(tmp_path / "out")]) == 1
    assert "FAILED bad.ipynb, cell 3: ZeroDivisionError" in capsys.readouterr().err
    assert (tmp_path / "out" / "result").read_text() == "-0.7854"
    assert (tmp_path / "out" / "notebooks" / "bad.ipynb").exists()


def test_update_stores_outputs_without_paths_or_timings(tmp_path):
    path = write_notebook(tmp_path / "mine.ipynb", "print(6 * 7)")
    assert main(["reproduce", path, "--update", "--out", str(tmp_path / "out")]) == 0
    text = (tmp_path / "mine.ipynb").read_text()
    assert '"42\\n"' in text and str(tmp_path) not in text and "papermill" not in text


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["03", "-p", "pmup", "0.97", "--out", "mine"], "Did you mean 'pump'"),
        (["03", "-p", "pump", "0,97", "--out", "mine"], "comma"),
        (["03", "-p", "pump", "0.97"], "must not overwrite the paper's figures"),
        (["03", "-p", "pump", "0.97", "--out", str(notebooks.folder().parent / "figures")], "must not overwrite"),
        (["03", "-p", "eta", "1e-5", "--out", "mine"], "none of the given parameters"),
        (["03", "--params", "missing.yaml", "--out", "mine"], "no parameter file"),
        (["03", "-p", "pump", "[0.9, 0.97]", "--out", "mine"], "pump takes one number"),
        (["02_eigenfunction"], "Did you mean '02_eigenfunctions'"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(tmp_path, monkeypatch, capsys, arguments, words):
    monkeypatch.chdir(tmp_path)
    assert main(["reproduce", *arguments]) == 2
    assert words in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_notebooks_are_copied_but_never_over_edits(tmp_path, capsys):
    assert main(["notebooks", str(tmp_path)]) == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == [path.name for path in notebooks.shipped()]
    (edited := tmp_path / "01_hme_solver.ipynb").write_text("mine")
    assert main(["notebooks", str(tmp_path)]) == 2
    assert edited.read_text() == "mine" and "Nothing was copied" in capsys.readouterr().err


def test_the_examples_are_copied(tmp_path):
    assert main(["examples", str(tmp_path)]) == 0
    assert sorted(path.stem for path in tmp_path.iterdir()) == ["long_cavity_vcsel", "monolithic_diode", "vecsel"]


def test_a_dead_kernel_is_reported_with_its_cell_and_the_notebook_is_kept(tmp_path, capsys):
    path = write_notebook(tmp_path / "dies.ipynb", "import os\nos._exit(1)")
    assert main(["reproduce", path, "--out", str(tmp_path / "out")]) == 1
    assert "dies.ipynb, cell 3: the kernel died" in capsys.readouterr().err
    assert notebooks.read(tmp_path / "out" / "notebooks" / "dies.ipynb").cells[1].execution_count == 1


def test_a_folder_may_have_any_name(tmp_path):
    (folder := tmp_path / "run_{eta} 'ü' [1] {").mkdir()
    path = write_notebook(folder / "{0}.ipynb", "_ = open(out + '/result', 'w')")
    assert main(["reproduce", path, "--out", str(folder)]) == 0
    assert (folder / "result").exists() and (folder / "notebooks" / "{0}.ipynb").exists()


@pytest.mark.slow
def test_one_ctrl_c_ends_the_command_and_its_kernels(tmp_path):
    body = """import os, pathlib, signal, time
signal.signal(signal.SIGINT, signal.SIG_IGN)
pathlib.Path(f"{os.getpid()}.pid").touch()
time.sleep(3000)"""
    paths = [write_notebook(tmp_path / f"{name}.ipynb", body) for name in "abc"]
    script = "import signal, sys, lib.cli; signal.signal(2, signal.default_int_handler); sys.exit(lib.cli.main())"
    command = [sys.executable, "-c", script, "reproduce", *paths, "--jobs", "2"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_until(lambda: len(list(tmp_path.glob("*.pid"))) == 2)
            process.send_signal(signal.SIGINT)
            errors = process.communicate(timeout=120)[1]
        finally:
            process.kill()
    assert process.returncode == 130 and "interrupted" in errors and "Traceback" not in errors
    assert [alive(int(file.stem)) for file in tmp_path.glob("*.pid")] == [False, False]


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    assert main(["examples", "~/lasers"]) == 0 and (tmp_path / "lasers" / "vecsel.yaml").exists()
