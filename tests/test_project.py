"""The files round the code say what the code does."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement

from lib.cli import notebooks

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
REQUIRED = {*PROJECT["dependencies"], *(pin for pins in PROJECT["optional-dependencies"].values() for pin in pins)}


def test_the_package_asks_for_lower_bounds_and_the_exact_versions_meet_them():
    exact = dict(re.findall(r"^([\w-]+)==(.+)", (ROOT / "constraints.txt").read_text().lower(), re.MULTILINE))
    for requirement in map(Requirement, REQUIRED):
        assert [bound.operator for bound in requirement.specifier] == [">="]
        assert exact[requirement.name] in requirement.specifier
    conda = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"][-1]["pip"]
    assert "--constraint constraints.txt" in conda


def test_the_citation_names_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == PROJECT["version"]


def test_computing_imports_no_plotting():
    code = "import sys; from lib import *; sys.exit(bool({'matplotlib', 'ipywidgets'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("path", notebooks.shipped(), ids=lambda path: path.stem)
def test_a_notebook_is_stored_executed_and_clean(path):
    cells = [cell for cell in notebooks.read(path).cells if cell.cell_type == "code"]
    tags = [tag for cell in cells for tag in cell.metadata.get("tags", ())]
    assert tags.count("parameters") == tags.count("widget") == 1
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert "check_parameters(globals())" in cells[1].source and "out = None" in cells[0].source
    outputs = [output for cell in cells for output in cell.outputs]
    assert not [output for output in outputs if output.output_type == "error" or output.get("name") == "stderr"]
    assert str(ROOT) not in path.read_text()


@pytest.mark.parametrize("path", notebooks.shipped(), ids=lambda path: path.stem)
def test_a_notebook_uses_nothing_that_only_jupyter_defines(path):
    """So it also runs when it is exported as a script."""
    script = "\n".join(cell.source for cell in notebooks.read(path).cells if cell.cell_type == "code")
    assert "display(" not in script or re.search(r"from IPython.display import .*\bdisplay\b", script)
    assert not re.search(r"get_ipython|\b(In|Out)\[|^[%!]", script, re.MULTILINE)
