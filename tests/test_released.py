"""Programs written against a release, and the files that it saved, keep working.

The fixtures were made by that release. They are never rewritten: a new release or format adds its own.
"""

import inspect
import json
import math
from dataclasses import fields, is_dataclass
from pathlib import Path
from pkgutil import resolve_name

import h5py
import numpy as np
import pytest

import lib
from lib.cli import main, notebooks
from lib.netcdf import STAMP
from lib.saved import result_classes

FIXTURES = Path(__file__).parent / "fixtures"
RELEASES = {path.stem: json.loads(path.read_text()) for path in sorted(FIXTURES.glob("interface_*.json"))}
each_release = pytest.mark.parametrize("released", RELEASES.values(), ids=RELEASES)
FILES = sorted(FIXTURES.glob("format_*/*.nc"))


def differences(released, function):
    """The ways in which a call that fitted the `released` signature could now fail, or mean something else."""
    stub = eval(f"lambda {released[1:-1]}: None", {"Feedback": lib.Feedback, "nan": math.nan})
    then, now = (inspect.signature(each).parameters for each in (stub, function))
    for place, (name, old) in enumerate(then.items()):
        new = now.get(name)
        if new is None or new.kind not in (old.kind, new.POSITIONAL_OR_KEYWORD):
            yield f"{name} is gone"
        elif old.kind == old.POSITIONAL_OR_KEYWORD and list(now).index(name) != place:
            yield f"{name} has moved"
        elif old.default is not old.empty and repr(new.default) != repr(old.default):
            yield f"{name} has another default"
    for name, new in now.items():
        if name not in then and new.default is new.empty and new.kind not in (new.VAR_POSITIONAL, new.VAR_KEYWORD):
            yield f"{name} is new and has no default"


def test_a_broken_signature_would_be_noticed():
    assert list(differences("(a, b=1, *, c=2)", lambda a, b=1, c=2, d=3: None)) == []
    assert list(differences("(a, b=1, *, c=2, d=3)", lambda b, a, *, c=1, e: None)) == [
        "a has moved",
        "b has moved",
        "c has another default",
        "d is gone",
        "e is new and has no default",
    ]


@each_release
def test_every_released_import_resolves_and_takes_the_released_calls(released):
    found = {name: resolve_name(name) for name in released["calls"]}
    changed = {name: list(differences(call, found[name])) for name, call in released["calls"].items() if call}
    assert {name: faults for name, faults in changed.items() if faults} == {}
    exported = {name.removeprefix("lib:") for name in found if name.startswith("lib:") and "." not in name}
    assert exported <= set(lib.__all__)


@each_release
def test_released_classes_keep_their_attributes(released):
    for name, attributes in released["attributes"].items():
        kind = resolve_name(name)
        assert set(attributes.split()) <= {*dir(kind), *(f.name for f in (fields(kind) if is_dataclass(kind) else ()))}


@each_release
def test_notebooks_keep_their_parameters_and_the_command_its_flags(released, capsys):
    for name, parameters in released["parameters"].items():
        assert set(parameters.split()) <= set(notebooks.parameters(notebooks.find(name)))
    for command, flags in released["flags"].items():
        with pytest.raises(SystemExit):
            main([command, "--help"])
        assert set(flags.split()) <= set(capsys.readouterr().out.replace(",", " ").split())


def contents(path):
    """Each attribute and array in a file, as plain HDF5 sees them."""
    found = {}

    def collect(name, node):
        if isinstance(node, h5py.Group):
            attributes = {key: value for key, value in node.attrs.items() if key[0] != "_" and key != STAMP}
            kinds = dict(entry.split(":") for entry in attributes.pop("kinds", "").split())
            found.update({f"{name}@{key}": value for key, value in attributes.items()})
            found.update({f"{name}@kind of {key}": value for key, value in kinds.items()})
        elif not node.attrs.get("NAME", b"").startswith(b"This is a netCDF dimension"):
            found[name] = node[...]

    with h5py.File(path) as file:
        collect("", file)
        file.visititems(collect)
    return found


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_released_file_opens_whole(path, tmp_path):
    result = lib.load(path)
    for released in RELEASES.values():
        for name in released["saved"].get(path.stem, "").split():
            getattr(result, name)
    assert repr(result) and str(result)
    lib.save(result, tmp_path / "again.nc")
    then, now = contents(path), contents(tmp_path / "again.nc")
    for name, value in then.items():
        np.testing.assert_array_equal(now[name], value, err_msg=name)


def test_every_kind_of_result_has_a_released_file():
    kinds = {type(lib.load(path)).__name__ for path in FILES}
    assert kinds == {*result_classes(), "Dataset", "list", "tuple", "Rows"}


def test_released_results_can_be_computed_with():
    old = {path.stem: lib.load(path) for path in FILES}
    assert old["forces_of_order_2"].order == 2 and old["cell"].pulses == 2 and old["forces"].order == 1
    assert lib.continue_run(old["noisy_run"], 1000).settings.seed == 1
    (orbit,) = old["orbit_diagram"].at(85.95)
    assert orbit.stable and orbit.period == pytest.approx(6.2e5, rel=0.02)
    steady = old["steady_train"]
    assert lib.follow_train(steady, "tau_f", (22.9, 23.1), tolerance=1e-3).complete
    assert lib.continue_run(old["twins"].runs[0], 2e4).complete


@pytest.mark.parametrize("folder", ["format_1", "format_2"])
def test_a_released_sweep_is_resumed(tmp_path, folder):
    file, forces = tmp_path / "sweep.nc", lib.load(FIXTURES / "format_1" / "forces.nc")
    file.write_bytes((FIXTURES / folder / "unfinished_sweep.nc").read_bytes())
    before, fixed = lib.load(file), {"forces": forces, "feedback": lib.Feedback(1e-4, 0.8, 23)}
    after = lib.sweep(lib.fixed_points, {"tau": [48, 50, 52]}, fixed=fixed, workers=1, file=file)
    assert before.status.values.tolist() == ["ok", "ok", "pending"] and (after.status == "ok").all()
    assert after.Delta[0, 0] == before.Delta[0, 0] and 26 in after.Delta[2]
    for data in after, lib.sweep(lib.fixed_points, {"tau": [48, 50, 52]}, fixed=fixed, workers=1, file=file):
        assert data.Delta.dims == data.stable.dims == ("tau", "item")
