"""A sweep never returns old values for new settings without saying so."""

import os
from argparse import Namespace
from dataclasses import dataclass, replace
from enum import Enum
from functools import lru_cache
from types import ModuleType, SimpleNamespace

import numpy as np
import pytest
import xarray
from processes import run_script

from lib import PulseWarning, load, save, sweep


class Plain:
    def __init__(self, q0):
        self.q0, self.itself = q0, self

    def __call__(self):
        return self.q0


class Slotted:
    __slots__ = ("q0",)

    def __init__(self, q0):
        self.q0 = q0


@dataclass
class Holder:
    inner: object


def module(q0):
    config = ModuleType("config")
    config.q0, config.unrelated = q0, np.random.default_rng().random()
    return config


def reading(settings):
    return lambda x: x if x else settings.q0


def closure(q0):
    return lambda: q0


HIDING_PLACES = {
    "namespace": lambda q0: SimpleNamespace(q0=q0),
    "arguments": lambda q0: Namespace(q0=q0),
    "module": module,
    "nested": lambda q0: {"lasers": [SimpleNamespace(q0=np.full(99, q0))]},
    "function in a list": lambda q0: [closure(1), closure(q0)],
    "cached function": lambda q0: lru_cache(closure(q0)),
}
DEEP_OBJECTS = {
    "object": Plain,
    "slots": Slotted,
    "class": lambda q0: type("Settings", (), {"q0": q0}),
    "class of an object": lambda q0: type("Settings", (), {"q0": q0})(),
    "property": lambda q0: type("Settings", (), {"q0": property(lambda self: q0)})(),
    "method": lambda q0: Plain(q0).__call__,
    "enum": lambda q0: Enum("Absorber", {"THIN": q0}).THIN,
    "nested": lambda q0: {"lasers": [Holder(Plain(np.full(99, q0)))]},
}


@pytest.mark.parametrize("hide", DEEP_OBJECTS.values(), ids=DEEP_OBJECTS)
def test_an_object_that_may_hide_a_change_is_named(tmp_path, hide):
    keywords = {"grid": {"x": [1]}, "workers": 1, "file": tmp_path / "sweep.nc"}
    sweep(reading(hide(0.268)), **keywords)
    with pytest.warns(PulseWarning, match="cannot tell .*: settings"):
        sweep(reading(hide(0.3)), **keywords)


def test_a_dataclass_of_the_user_is_compared_by_its_fields(tmp_path):
    keywords = {"grid": {"x": [1]}, "workers": 1, "file": tmp_path / "sweep.nc"}
    sweep(reading(Holder(0.268)), **keywords)
    with pytest.raises(ValueError, match=r"was Holder\(inner=0.268\)"):
        sweep(reading(Holder(0.3)), **keywords)
    keywords["file"].unlink()
    sweep(reading(Holder(SimpleNamespace(q0=0.268))), **keywords)
    with pytest.raises(ValueError, match="q0 was 0.268"):
        sweep(reading(Holder(SimpleNamespace(q0=0.3))), **keywords)


@pytest.mark.parametrize("hide", HIDING_PLACES.values(), ids=HIDING_PLACES)
def test_a_change_is_noticed_wherever_it_hides(tmp_path, hide):
    keywords = {"grid": {"x": [1]}, "workers": 1, "file": tmp_path / "sweep.nc"}
    for _ in range(2):  # an equal value resumes without a word
        sweep(reading(hide(0.268)), **keywords)
    with pytest.raises(ValueError, match="holds another sweep"):
        sweep(reading(hide(0.3)), **keywords)


def test_the_refusal_names_the_attribute(tmp_path):
    settings, keywords = SimpleNamespace(q0=0.268), {"workers": 1, "file": tmp_path / "sweep.nc"}
    sweep(reading(settings), {"x": [1]}, **keywords)
    settings.q0 = 0.3
    with pytest.raises(ValueError, match=r"settings.*\.q0 was 0.268, and is now 0.3"):
        sweep(reading(settings), {"x": [1]}, **keywords)


def test_forces_are_compared_beyond_round_off_only(forces, tmp_path):
    keywords = {"grid": {"x": [1]}, "workers": 1, "file": tmp_path / "sweep.nc"}
    for factor in 1, 1 + 1e-9:
        sweep(reading(replace(forces, values=factor * forces.values)), **keywords)
    with pytest.raises(ValueError, match="size of settings"):
        sweep(reading(replace(forces, values=1.01 * forces.values)), **keywords)


@pytest.mark.parametrize("settings", [np.random.default_rng(0), np.random.default_rng(0).normal, xarray.DataArray([1])])
def test_what_cannot_be_compared_is_named(tmp_path, settings):
    keywords = {"grid": {"x": [1]}, "workers": 1, "file": tmp_path / "sweep.nc"}
    sweep(reading(settings), **keywords)
    with pytest.warns(PulseWarning, match="cannot tell .*: settings"):
        sweep(reading(settings), **keywords)


def test_an_input_file_that_is_newer_than_the_sweep_is_named(tmp_path):
    (source := tmp_path / "q0.txt").write_text("0.268")
    keywords = {"grid": {"x": [1]}, "workers": 1, "file": tmp_path / "sweep.nc"}
    sweep(reading(source), **keywords)
    os.utime(keywords["file"], (0, 0))
    with pytest.warns(PulseWarning, match="the file .*q0.txt"):
        sweep(reading(source), **keywords)


def test_a_released_file_names_what_it_did_not_record_and_keeps_its_notes(tmp_path):
    compute, keywords = reading(SimpleNamespace(q0=0.3)), {"grid": {"x": [1]}, "workers": 1}
    data = sweep(compute, **keywords)
    lines = [line for line in data.parameters.splitlines() if ".q0" not in line]
    data.attrs = {"parameters": "".join(lines).replace(",}", "}"), "history": "mine"}
    save(data, file := tmp_path / "sweep.nc")
    with pytest.warns(PulseWarning, match=r"cannot tell .*\.q0"):
        assert sweep(compute, **keywords, file=file).history == load(file).history == "mine"


@pytest.mark.slow
def test_a_script_resumes_in_a_new_process_until_its_module_changes(tmp_path):
    script = """
import warnings, numpy as np
warnings.simplefilter("error", PulseWarning)
job, pair, mean = dict(names=set("abcdef")), (1, Feedback()), np.mean
def compute(x):
    import config
    return mean([x * config.q0, len(job["names"]), pair[0]]) + np.pi
try:
    print(sweep(compute, dict(x=[1]), workers=1, file="sweep.nc").status.item())
except ValueError as error:
    print(error)
"""
    for q0, words in (0.268, "ok"), (0.268, "ok"), (0.3, "q0 was 0.268, and is now 0.3"):
        (tmp_path / "config.py").write_text(f"q0 = {q0}")
        assert words in run_script(script, tmp_path).stdout


def test_a_relative_import_and_the_attribute_of_a_function_are_followed(tmp_path, monkeypatch):
    (package := tmp_path / "my_package").mkdir()
    (package / "config.py").write_text("q0 = 1")
    (package / "__init__.py").write_text("def compute(x):\n    from . import config\n    return config.q0 * compute.k")
    monkeypatch.syspath_prepend(tmp_path)
    import my_package

    keywords, my_package.compute.k = {"grid": {"x": [1]}, "workers": 1, "file": tmp_path / "sweep.nc"}, 1
    sweep(my_package.compute, **keywords)
    for holder, name in (my_package.config, "q0"), (my_package.compute, "k"):
        with monkeypatch.context() as patch, pytest.raises(ValueError, match=f"{name}.* was 1, and is now 5"):
            patch.setattr(holder, name, 5)
            sweep(my_package.compute, **keywords)
