"""One site from the README, these pages, the stored notebooks and the docstrings. `make docs` builds it."""

import inspect
import re
import shutil
from importlib.metadata import version as installed
from pathlib import Path
from typing import Any

from sphinx.ext import napoleon
from sphinx.util.typing import stringify_annotation

import lib
from lib.cli import notebooks

project, release = "pulse-interactions", installed("pulse-interactions")
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx-mathjax-offline"]
html_theme, html_title, html_show_copyright = "furo", project, False
html_static_path, html_css_files = ["site.css"], ["site.css"]

# The source folder is the repository, so that a link means the same here as on a page that is read by itself.
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/*.rst", "notebooks/*.ipynb", "figures/**.md"]
exclude_patterns = ["figures/own_report.md"]  # notebook 11 shows it
myst_enable_extensions, myst_dmath_double_inline, myst_heading_anchors = ["dollarmath", "html_image"], True, 3
nb_execution_mode = "off"
default_role, autodoc_typehints, autodoc_member_order, add_module_names = "code", "none", "bysource", False
python_use_unqualified_type_names, toc_object_entries_show_parents = True, "hide"


def pages(names: str) -> list[str]:
    return [f"docs/{name}" for name in names.split()]


def numbered(path: Path) -> str:
    """The pages speak of a notebook by its number, so the contents show that."""
    title = notebooks.read(path).cells[0].source.splitlines()[0].removeprefix("# ")
    return f"{path.stem[:2]} {title} <notebooks/{path.stem}>"


CONTENTS = {
    "Start": pages("tutorial glossary model"),
    "Notebooks": [numbered(path) for path in notebooks.shipped()],
    "Topics": pages("real_lasers delay bifurcations many_pulses reflections noise validity"),
    "Example reports": [f"{path.stem} <figures/{path.stem}/own_report>" for path in notebooks.examples()],
    "The paper": [*pages("paper errata"), "figures/paper_claims"],
    "Reference": pages("interface api methods performance extending references"),
}


def complete_page(app: Any, name: str, source: list[str]) -> None:
    """Add the table of contents to the first page, and an entry for each public name to the API's."""
    if name == root_doc:
        for caption, entries in CONTENTS.items():
            source[0] += "\n".join(["\n```{toctree}", ":hidden:", f":caption: {caption}", *entries, "```"])
    if name == "docs/api":
        for title, are_classes in ("Functions", False), ("Classes", True):
            source[0] += f"\n{title}\n{'-' * len(title)}\n"
            for each in lib.__all__:
                if isinstance(getattr(lib, each), type) == are_classes:
                    entry = "class:: lib.{}\n   :members:\n   :inherited-members: BaseException"
                    source[0] += f"\n.. auto{(entry if are_classes else 'function:: lib.{}').format(each)}\n"


def escaped(text: str) -> str:
    """Outside backticks, the bars, stars and final underscores of a formula are no markup."""
    parts = re.split(r"(`[^`]*`)", text)
    parts[::2] = [re.sub(r"[|*]|_(?![^\W_])", r"\\\g<0>", part) for part in parts[::2]]
    return "".join(parts)


def restructured(paragraph: str) -> str:
    """An indented paragraph of a docstring is a formula or an example."""
    return f".. code-block:: text\n\n{paragraph}" if paragraph.startswith(" ") else escaped(paragraph)


def convert_docstring(app: Any, kind: str, name: str, target: Any, options: Any, lines: list[str]) -> None:
    """A docstring is plain text, followed by Google-style sections.

    Napoleon gets only the sections. As an extension it would take all before a colon for the type of a property.
    """
    prose, *sections = re.split(r"(?m)^(?=(?:Args|Attributes):$)", "\n".join(lines))
    style = napoleon.Config(napoleon_custom_sections=[("Attributes", "params_style")])
    entries = [str(napoleon.GoogleDocstring(escaped(section), style)) for section in sections]
    lines[:] = "\n\n".join([*map(restructured, prose.split("\n\n")), *entries]).split("\n")


def add_return_type(app: Any, kind: str, name: str, target: Any, options: Any, signature: str, returns: str) -> Any:
    """Show what a call returns. The types of its arguments, such as NumPy's ArrayLike, would bury their defaults."""
    if kind not in ("function", "method"):
        return None
    return signature, stringify_annotation(inspect.signature(target).return_annotation, "smart")


def add_index(app: Any, error: Exception | None) -> None:
    if not error:
        shutil.copyfile(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Any) -> None:
    app.connect("source-read", complete_page)
    app.connect("autodoc-process-docstring", convert_docstring)
    app.connect("autodoc-process-signature", add_return_type)
    app.connect("build-finished", add_index)
