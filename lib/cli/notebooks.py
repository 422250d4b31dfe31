"""Where the notebooks are, which parameters they take, and how an executed one is stored."""

import ast
import os
import re
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

import nbformat

from ..checks import one_of


def folder() -> Path:
    """The notebooks inside the installed package, or beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "notebooks" if (package / "notebooks").is_dir() else package.parent / "notebooks"


def shipped() -> list[Path]:
    return sorted(folder().glob("[0-9][0-9]_*.ipynb"))


def examples() -> list[Path]:
    """The parameter files for notebook 11."""
    return sorted((folder().parent / "examples").glob("*.yaml"))


def find(name: str) -> Path:
    """The notebook with this path, number (4, 04) or name, with or without its number."""
    if (path := Path(os.path.expanduser(name))).is_file():
        return path.resolve()
    if Path(name).name != name:
        raise FileNotFoundError(f"There is no notebook {name}.")
    stems, name = {path.stem: path for path in shipped()}, name.removesuffix(".ipynb")
    for stem, path in stems.items():
        if name.zfill(2) == stem[:2] or name == stem[3:]:
            return path
    return stems[one_of("notebook", name, stems)]


def read(path: Path) -> Any:
    try:
        return nbformat.read(path, as_version=4)
    except (ValueError, AttributeError, nbformat.ValidationError) as error:
        raise ValueError(f"{path} is not a readable notebook: {error}") from error


def parameters(path: Path) -> dict[str, Any]:
    """What the cell that is tagged "parameters" assigns."""
    source = "\n".join(cell.source for cell in read(path).cells if "parameters" in cell.metadata.get("tags", ()))
    try:
        return assigned(source)
    except SyntaxError as error:
        raise ValueError(f"The parameters cell of {path.name} is not plain Python: {error}") from error


def assigned(source: str) -> dict[str, Any]:
    """The names that a cell assigns to. Each has its value if that is written out, and otherwise None."""
    found: dict[str, Any] = {}
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            found.setdefault(node.id)
        elif isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Name):
            with suppress(ValueError):  # it is computed
                found[node.targets[0].id] = ast.literal_eval(node.value)
    return found


def check_name(name: str, own: Collection[str]) -> None:
    """Refuse a misspelt parameter. One file may set those of any shipped notebook, whichever notebooks run."""
    if name not in own:
        others = (each for path in shipped() for each in parameters(path))
        one_of("parameter", name, dict.fromkeys([*own, *others]))


def tidy(notebook: Any, source: Any, *, keep_injected: bool) -> None:
    """Strip an executed notebook of timings, paths and widget state, so that equal results give equal files."""
    notebook.metadata = source.metadata
    if not keep_injected:
        notebook.cells = [cell for cell in notebook.cells if "injected-parameters" not in cell.metadata.get("tags", ())]
    for cell in notebook.cells:
        tags = cell.metadata.get("tags")
        cell.metadata = nbformat.from_dict({"tags": tags} if tags else {})
    for number, cell in enumerate((cell for cell in notebook.cells if cell.get("execution_count")), 1):
        cell.execution_count = number
        outputs: list[Any] = []
        for output in cell.outputs:
            if "application/vnd.jupyter.widget-view+json" in output.get("data", {}):
                output.data = {"text/plain": "Run this notebook in JupyterLab to move the sliders."}
            if "execution_count" in output:
                output.execution_count = number
            if output.get("name") == "stderr":
                output.text = re.sub(r"^\S+\.py:\d+: ", "", output.text, flags=re.MULTILINE)
            if outputs and output.output_type == "stream" and outputs[-1].get("name") == output.name:
                outputs[-1].text += output.text
            else:
                outputs.append(output)
        cell.outputs = outputs
