"""Notebook 11 ends with a useful answer for each shipped laser."""

import re
from pathlib import Path

import pytest

from lib.cli import main, notebooks

pytestmark = pytest.mark.slow
FIGURES = Path(__file__).parents[1] / "figures"
NUMBER = r"-?\d+(?:\.\d+)?"
EXAMPLES = [pytest.param(path, marks=() if "diode" in path.stem else pytest.mark.long) for path in notebooks.examples()]


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_gets_the_report_that_the_site_shows(path, tmp_path):
    assert main(["reproduce", "11", "--params", str(path), "--out", str(tmp_path)]) == 0
    fresh, stored = ((folder / "own_report.md").read_text() for folder in (tmp_path, FIGURES / path.stem))
    fresh, stored = (re.sub(r"At least \d+", "Some", text) for text in (fresh, stored))  # a search's luck
    assert re.split(NUMBER, fresh) == re.split(NUMBER, stored)
    numbers = [[float(word) for word in re.findall(NUMBER, text)] for text in (fresh, stored)]
    assert numbers[0] == pytest.approx(numbers[1], rel=0.03)
    assert "optical linewidth" in fresh and "no further answer" not in fresh


def test_the_notebook_takes_numbers_and_lists_of_reflections(tmp_path):
    options = "-p", "detour_mm", "[650, 700]", "-p", "reflectivity", "1e-9", "-p", "Omega", "[0, pi/4]"
    assert main(["reproduce", "11", *options, "--out", str(tmp_path)]) == 0
    assert "optical path of 700 mm" in (tmp_path / "own_report.md").read_text()
