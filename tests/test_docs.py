"""The README and the pages in docs/ are true."""

import inspect
import re
from dataclasses import fields, is_dataclass
from functools import cached_property
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from notebook_parts import python_blocks, stated_output

import lib

ROOT = Path(__file__).parents[1]
MANUAL = sorted((ROOT / "docs").glob("*.md"))
PAGES = [ROOT / "README.md", *MANUAL]


@pytest.mark.parametrize("page", [p for p in PAGES if python_blocks(p.read_text())], ids=lambda page: page.name)
@pytest.mark.slow
def test_the_python_blocks_run_and_print_what_they_say(page, tmp_path, monkeypatch, capsys):
    plt.switch_backend("agg")
    monkeypatch.chdir(tmp_path)
    exec(source := python_blocks(page.read_text()), {"__name__": "__main__"})
    plt.close("all")
    assert capsys.readouterr().out.splitlines() == stated_output(source)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_mention_of_a_notebook_is_a_link_to_it(page):
    text = re.sub(r"(?s)```.*?```", "", page.read_text())
    link = re.compile(r"\[([^]]*)\]\((?:\.\./)?notebooks/(\d\d)_\w+\.ipynb\)")  # relative, for GitHub and the site
    for label, number in link.findall(text):
        assert re.findall(r"\b\d\d\b", label)[:1] in ([], [number]), f"'{label}' leads to notebook {number}."
    rest = link.sub("notebook", text)  # so the second number of "notebooks [05](...) to 07" is found too
    assert re.findall(r"(?i)notebooks?(?:,|\s+(?:and|or|to))?\s+\d\d\b", rest) == []
    tables = "".join(re.findall(r"(?m)^.*\| Notebook \|.*\n((?:\|.*\n)+)", rest))
    assert re.findall(r"\| \d\d\b[^|]*\|", tables) == []


@pytest.mark.parametrize("page", MANUAL, ids=lambda page: page.name)
def test_formulas_are_set_as_mathematics(page):
    assert re.findall(r"\S*[Α-ω²³⁰-₟±≈×−]\S*", page.read_text()) == []


def test_every_public_name_is_documented():
    page = (ROOT / "docs" / "interface.md").read_text()
    assert [name for name in lib.__all__ if not re.search(rf"`{name}\b", page)] == []


def public_objects():
    """The functions and classes of `lib` by name, and the public methods and properties of those classes."""
    found = {name: getattr(lib, name) for name in lib.__all__}
    for name in lib.__all__:
        if inspect.isclass(found[name]):
            for attribute, member in inspect.getmembers(found[name]):
                if isinstance(member, property):
                    member = member.fget
                if isinstance(member, cached_property):
                    member = member.func
                if not attribute.startswith("_") and (inspect.isfunction(member) or inspect.ismethod(member)):
                    found[f"{name}.{attribute}"] = member
    return found


def entries(documented, title):
    """What a Google-style section of its docstring says of each name."""
    section = re.search(rf"(?m)^{title}:\n((?: .*\n|\n)*)", f"{inspect.getdoc(documented)}\n")
    items = re.findall(r"(?m)^    \**(\S.*(?:\n     .*)*)", section[1] if section else "")
    return {name: text.strip() for name, _, text in (item.partition(":") for item in items)}


PUBLIC = public_objects()


@pytest.mark.parametrize("name", PUBLIC)
def test_the_reference_explains_every_argument_and_field(name):
    documented = PUBLIC[name]
    if inspect.isclass(documented):
        explained = entries(documented, "Attributes")
        needed = {each.name for each in fields(documented)} if is_dataclass(documented) else set()
        existing = needed | set(dir(documented))
    else:
        explained, signature = entries(documented, "Args"), inspect.signature(documented)
        needed = existing = set(signature.parameters) - {"self"}
        assert signature.return_annotation is not signature.empty, "The return type is missing."
    assert documented.__doc__, "The docstring is missing."
    assert sorted(each for each in needed if not explained.get(each)) == [], "These are not explained."
    assert sorted(set(explained) - existing) == [], "These are explained, but do not exist."


def test_the_projection_of_a_new_term_is_what_newtons_method_finds():
    exec(python_blocks((ROOT / "docs" / "extending.md").read_text()), names := {})
    pulse, w_t = names["pulse"], names["modes"].w_t
    wider, narrower = (lib.find_pulse(lib.Laser(gamma=(25**-1 + 2 * d) ** -0.5)).drift for d in (1e-5, -1e-5))
    assert (w_t.E.conj() @ names["second"]).real * pulse.dz == pytest.approx((wider - narrower) / 2e-5, rel=1e-4)
