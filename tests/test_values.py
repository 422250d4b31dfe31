import math
from pathlib import Path

import pytest

from lib.cli.values import parse_value, read_parameters
from lib.notebook import check_parameters

TEXT = "# Messung über 5 µs\neta: 1e-4  # weak\nOmega: -pi/4\ndelays: [80, 1e2]\nq0: '0.3'\n"
VALUES = {"eta": 1e-4, "Omega": -math.pi / 4, "delays": [80, 100], "q0": 0.3}


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_a_file_reads_the_same_from_any_editor(tmp_path, encoding, newline):
    (path := tmp_path / "laser.yaml").write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert read_parameters(path) == VALUES


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("k: 0.1\npump: 0,97\n", "line 2: 0,97 has a comma"),
        ("delays: [80,5, 90]\n", "line 1: .* decimal comma"),
        ("pump: 0.9\nk: 0.1\npump: 0.97\n", "line 3: pump is already set on line 1"),
        ("k: 0.1\ntau: 200 ps\n", "line 2: '200 ps' is not a finite number"),
        ("k: 0.1\npump:\n", "line 2"),
        ("pump = 0.97\n", "line 1: found no parameters"),
        ("k: 0.1\npump 0.97\ns: 3\n", "line 2"),
        ("laser:\n  pump: 0.9\n", "line 1: laser holds a group"),
        ("", "found no parameters"),
    ],
)
def test_a_faulty_file_names_the_line(tmp_path, text, words):
    (path := tmp_path / "laser.yaml").write_text(text)
    with pytest.raises(ValueError, match=words):
        read_parameters(path)


@pytest.mark.parametrize("text", ["print(1)", "pi.real", "1/0", "9**9**9", "1e999", "nan", "1j", "(-1)**0.5"])
def test_nothing_but_finite_arithmetic_is_evaluated(text):
    with pytest.raises(ValueError, match="not a finite number"):
        parse_value(text, "here")


def test_a_notebook_mends_what_plain_papermill_injects():
    cells = ["", "eta = 1e-4\nOmega = 0.0\nout = None", '# Parameters\neta = "1e-5"\nOmega = "pi/2"\nout = "1"']
    namespace = {"In": cells, "eta": "1e-5", "Omega": "pi/2", "out": "1"}
    check_parameters(namespace)
    assert (namespace["eta"], namespace["Omega"], namespace["out"]) == (1e-5, math.pi / 2, "1")
    with pytest.raises(ValueError, match="Did you mean 'Omega'"):
        check_parameters({"In": [*cells[:2], "# Parameters\nomega = 1"], "omega": 1})


@pytest.mark.parametrize(
    "text",
    [
        "1.5e-4 +- 0.1e-4",
        "1.5e-4+-1e-5",
        "2 -+ 1",
        "2 + - 1",
        "2 +/- 1",
        "2 ± 1",
        "[1, 2 +- 1]",
        "80--90",
        "80-90",
        "1e-4 - 2e-4",
    ],
)
def test_an_uncertainty_or_a_range_is_not_taken_for_a_sum(text):
    with pytest.raises(ValueError, match="Give one number"):
        parse_value(text, "here")


def test_true_sums_are_still_read():
    texts = "1 - 1e-2", "100-16", "1e+2 + -16", "-1-2", "1 - pi", "2^-1"
    assert [parse_value(text, "here") for text in texts] == [0.99, 84, 84, -3, 1 - math.pi, 0.5]


def test_a_folder_may_have_a_number_for_its_name():
    cells = ["", "out = None", "# Parameters\nout = 2024"]
    check_parameters(namespace := {"In": cells, "out": 2024})
    assert namespace["out"] == "2024"
    with pytest.raises(ValueError, match="-r"):
        check_parameters({"In": cells, "out": 2024.10})


def test_a_list_may_be_written_as_numpy_prints_it(tmp_path):
    assert parse_value("[-16. -12.]", "here") == [-16, -12] and parse_value("[1e-4\n 2e-4]", "here") == [1e-4, 2e-4]
    assert parse_value("[100 - 16, -1]", "here") == [84, -1]
    (path := tmp_path / "laser.yaml").write_text("mismatches: [-16. -12.]")
    assert read_parameters(path) == {"mismatches": [-16, -12]}
    for text, words in ("[-pi/4 -pi/2]", "a sum, or two"), ("[80,5 90,5]", "decimal comma"), ("[[1], 2]", "further"):
        with pytest.raises(ValueError, match=words):
            parse_value(text, "here")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("k: 0.1\n" * 20_000, "may have 100000"),
        ("k: " + "[" * 600 + "]" * 600, "flat list"),
        ("k:\n" + "- " * 600 + "1", "flat list"),
        ("k: " + "(" * 600 + "1" + ")" * 600, "not a finite"),
        ("k: " + "1" * 30_000, "not a finite"),
    ],
    ids=["large", "brackets", "dashes", "parentheses", "long"],
)
def test_a_file_beyond_the_limits_is_refused(tmp_path, text, words):
    (path := tmp_path / "laser.yaml").write_text(text)
    with pytest.raises(ValueError, match=words):
        read_parameters(path)


def test_a_list_and_a_number_are_not_taken_for_each_other():
    for name, value, words in ("eta", [1, 2], "eta takes one number"), ("delays", 80, "delays takes a list"):
        with pytest.raises(ValueError, match=words):
            check_parameters({"In": ["", "eta = 1e-4\ndelays = [80]", f"# Parameters\n{name} = {value}"], name: value})


def test_the_injected_cell_may_run_again():
    own, injected = "Omega = 0.0\nout = None", '# Parameters\nOmega = "pi/3"\nout = "~/figs"'
    namespace = {"In": ["", own, injected, "figure = 1", injected], "Omega": "pi/3", "out": "~/figs"}
    check_parameters(namespace)
    assert (namespace["Omega"], Path(namespace["out"])) == (math.pi / 3, Path.home() / "figs")
