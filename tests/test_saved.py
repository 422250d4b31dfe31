"""Saved results come back whole, and the files of earlier releases keep opening."""

import os
import stat
import warnings
from dataclasses import fields, is_dataclass
from pathlib import Path

import h5netcdf
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp
from processes import FULL_DISK, run_script

import lib
from lib import Feedback, Laser, Train, load, netcdf, save

FIXTURES = Path(__file__).parent / "fixtures" / "format_1"  # never rewritten; a new format gets a new folder
FEEDBACK, START = Feedback(1e-4, 0.8, 23.0), Train([10, 36], [0, 1], 50)


def small_results():
    pulse = lib.find_pulse(Laser(gamma=3, Gamma=0.3, s=15, pump=0.95), 50, tolerance=1e-5)
    forces = lib.compute_forces(pulse)
    return {
        "pulse": pulse,
        "forces": forces,
        "hme_run": lib.simulate_hme(pulse, START, FEEDBACK, 1000, samples=5, snapshots=3, method="exponential"),
        "eom_run": lib.simulate_eom(forces, START, FEEDBACK, 1000, samples=5),
        "diagram": lib.bifurcation_diagram(forces, FEEDBACK, "tau_f", (18, 23.5), 50),
        "sweep": lib.sweep(
            lambda eta: lib.fixed_points(forces, Feedback(eta, 0.8, 23), 50)[0].Delta,
            {"eta": [1e-5, 1e-4, -1]},
            workers=1,
        ),
    }


@pytest.fixture(scope="module")
def results():
    with pytest.warns(lib.IncompleteWarning):  # the sweep's last point fails, and is saved as failed
        return small_results()


def assert_identical(a, b):
    assert type(a) is type(b) or (isinstance(a, np.generic) and type(a.item()) is type(b))
    if is_dataclass(a):
        for field in fields(a):
            assert_identical(getattr(a, field.name), getattr(b, field.name))
    elif isinstance(a, tuple | list):
        for x, y in zip(a, b, strict=True):
            assert_identical(x, y)
    elif isinstance(a, xr.Dataset):
        xr.testing.assert_identical(a, b)
    else:  # only the room for a text may shrink
        np.testing.assert_array_equal(a, b, strict=np.asarray(a).dtype.kind != "U")
        assert np.shape(a) == np.shape(b)


def assert_survives(result, path):
    save(result, path)
    assert_identical(result, load(path))
    with xr.open_datatree(path) as tree:
        assert tree.attrs[netcdf.STAMP] == netcdf.FORMAT


@pytest.mark.parametrize("kind", ["pulse", "forces", "hme_run", "eom_run", "diagram", "sweep"])
def test_a_result_comes_back_whole(results, tmp_path, kind):
    assert_survives(results[kind], tmp_path / "result.nc")


def test_so_does_every_other_kind(results, tmp_path):
    pulse, forces, diagram = results["pulse"], results["forces"], results["diagram"]
    steady = lib.steady_train(pulse, Train.equidistant(2, 50), FEEDBACK, tolerance=1e-3)
    others = [
        lib.fixed_points(forces, FEEDBACK, 50),
        lib.compute_portrait(forces, FEEDBACK, 50, points=5),
        lib.compute_modes(pulse),
        lib.periodic_orbits(diagram, search=False),
        lib.two_parameter_diagram(forces, FEEDBACK, (23.5, 24.5), (0.7, 0.9), 50),
        lib.splay_states(forces, FEEDBACK, 2, 50),
        lib.kuramoto_limit(forces, Feedback(1e-6, 0.8, 25), 2, 50),
        lib.lyapunov_spectrum(forces, START, FEEDBACK, 1e6, samples=41),
        lib.classify(results["eom_run"]),
        steady,
        lib.follow_train(steady, "tau_f", (22.9, 23.1), tolerance=1e-3),
        lib.check_validity(forces, START, FEEDBACK, 1000, tolerance=1e-3),
    ]
    for result in others:
        assert_survives(result, tmp_path / "result.nc")


def test_plain_xarray_reads_a_run_and_its_parameters(results, tmp_path):
    save(run := results["hme_run"], tmp_path / "run.nc")
    assert xr.load_dataset(tmp_path / "run.nc").positions.sel(xi=1000).values.tolist() == run.positions[-1].tolist()
    with xr.open_datatree(tmp_path / "run.nc") as tree:
        assert (tree["source/laser"].attrs["gamma"], tree["feedback"].attrs["tau_f"]) == (3, 23)


def test_files_of_format_1_still_open_and_work(results):
    old = {kind: load(FIXTURES / f"{kind}.nc") for kind in results}
    assert old["pulse"].laser == results["pulse"].laser
    assert old["pulse"].fwhm == pytest.approx(results["pulse"].fwhm, rel=1e-4)
    assert old["forces"].L_t(-1.3) == pytest.approx(results["forces"].L_t(-1.3), rel=1e-4)
    for kind in "hme_run", "eom_run":
        ends = [lib.continue_run(runs[kind], 2000).final for runs in (old, results)]
        assert ends[0].positions == pytest.approx(ends[1].positions, abs=1e-4)
    assert old["hme_run"].snapshots.xi[:3].tolist() == [0, 500, 1000]
    saved, fresh = ([(b.kind, round(b.parameter, 2)) for b in each["diagram"].bifurcations] for each in (old, results))
    assert saved == fresh != []
    np.testing.assert_allclose(old["sweep"].value, results["sweep"].value, rtol=1e-4)


@pytest.mark.parametrize("share", [0, 0.001, 0.5, 0.99])
def test_a_truncated_file_is_named_as_such(tmp_path, share):
    whole = (FIXTURES / "hme_run.nc").read_bytes()
    (tmp_path / "cut.nc").write_bytes(whole[: int(share * len(whole))])
    with pytest.raises(ValueError, match="cut short"):
        load(tmp_path / "cut.nc")


def test_newer_and_foreign_files_are_refused(tmp_path):
    save(Laser(), path := tmp_path / "laser.nc")
    with h5netcdf.File(path, "a") as file:
        file.attrs[netcdf.STAMP] = netcdf.FORMAT + 1
    with pytest.raises(ValueError, match="Update pulse-interactions"):
        load(path)
    xr.Dataset({"x": 1}).to_netcdf(path, engine="h5netcdf")
    with pytest.raises(ValueError, match="not one that `save` wrote"):
        load(path)


def test_arrays_sweeps_and_nested_lists_come_back_whole(results, tmp_path):
    arrays = [np.arange(3), np.ones((2, 0)), np.array(2.5), np.array([1j], "c8"), np.array([True]), np.array(["τ_f"])]
    other = lib.sweep(lambda x, on: {"name": "a" * x}, {"x": [1, 2], "on": [True, False]}, workers=1)
    for result in *arrays, arrays, [], [results["sweep"], other, Laser()], [np.ones(2), [np.ones(3), (other,)]]:
        assert_survives(result, tmp_path / "result.nc")


def test_what_is_no_result_is_refused(results, tmp_path):
    path = tmp_path / "result.nc"
    for result, words in (str(path), r"save\(result, path\)"), (np.array([None]), "object"), ([[{}]], "dict"):
        with pytest.raises(TypeError, match=words):
            save(result, path)
    with pytest.raises(TypeError, match="Save its dataset"):
        save(results["sweep"].value, path)
    assert not path.exists()


@pytest.mark.parametrize("kind", ["hme_run", "diagram", "sweep"])
def test_notes_that_another_program_adds_do_no_harm(results, tmp_path, kind):
    def annotate(group):
        group.attrs.update(history="copied to the archive", temperature=21.5)
        for child in group.groups.values():
            annotate(child)

    save(results[kind], path := tmp_path / "result.nc")
    with h5netcdf.File(path, "a") as file:
        annotate(file)
        file.create_group("weather").create_variable("humidity", (), data=0.4)
    notes = {"history": "copied to the archive", "temperature": 21.5}
    assert_identical(results[kind].assign_attrs(notes) if kind == "sweep" else results[kind], load(path))


def test_a_full_disk_gives_an_error_and_leaves_the_old_file(tmp_path):
    save(Laser(pump=0.96), path := tmp_path / "result.nc")
    script = f"""
results = [load("{FIXTURES}/" + name) for name in ("hme_run.nc", "unfinished_sweep.nc")]
{FULL_DISK}
for result in results:
    try:
        save(result, "result.nc")
    except OSError as error:
        print(error)
"""
    assert run_script(script, tmp_path).stdout.count("File too large. An older file of that name is unharmed") == 2
    assert load(path) == Laser(pump=0.96) and list(tmp_path.iterdir()) == [path]


def test_a_file_keeps_its_link_and_its_permissions(tmp_path):
    real, link = tmp_path / f"{'long' * 60}.nc", tmp_path / "link.nc"
    link.symlink_to(real.name)
    save(Laser(), link)
    real.chmod(0o640)
    save(Laser(pump=0.96), link)
    assert link.is_symlink() and stat.S_IMODE(real.stat().st_mode) == 0o640
    assert load(real) == Laser(pump=0.96) and set(tmp_path.iterdir()) == {real, link}


def test_only_an_ordinary_file_is_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with pytest.raises(OSError, match="not an ordinary file"):
        save(Laser(), pipe)
    assert pipe.is_fifo()


def test_what_a_killed_writer_left_is_cleared_away(tmp_path):
    old, in_use = (tmp_path / f".{digit * 32}.pulses-partial" for digit in "01")
    old.touch(), in_use.touch(), os.utime(old, (0, 0))
    save(Laser(), tmp_path / "result.nc")
    assert in_use.exists() and not old.exists()


def test_sweeps_that_were_loaded_and_joined_come_back_whole(tmp_path):
    for i, (value, kind) in enumerate([(91, "chaotic"), (91.25, "quasi-periodic")]):
        save(lib.sweep(lambda x, kind=kind: {"kind": kind, "y": x}, {"x": [value]}, workers=1), tmp_path / f"{i}.nc")
    files = [tmp_path / "0.nc", tmp_path / "1.nc"]
    with xr.open_mfdataset(files, combine="nested", concat_dim="x", combine_attrs="drop") as lazy:
        for joined in xr.concat(map(load, files), "x"), xr.concat(map(xr.load_dataset, files), "x"), lazy:
            save(joined, tmp_path / "joined.nc")
            data = load(tmp_path / "joined.nc")
            assert data.x.values.tolist() == data.y.values.tolist() == [91, 91.25]
            assert data.kind.values.tolist() == ["chaotic", "quasi-periodic"]


ARRAYS = hnp.arrays(
    st.sampled_from(["?", "i1", "u8", "i8", "f2", "f4", ">f8", "c8", "c16", "U1", "U9"]).map(np.dtype),
    hnp.array_shapes(min_dims=0, max_dims=2, min_side=0, max_side=3),
)
ATTRIBUTES = st.dictionaries(
    st.sampled_from(["note", "units", "type", "scale_factor", "_FillValue", "missing_value", "coordinates"]),
    st.sampled_from([2, 0.5, True, "Ω", "seconds", "days since 2000-01-01"]),
    max_size=1,
)


@st.composite
def datasets(draw):
    data = xr.Dataset(attrs=draw(ATTRIBUTES))
    for name in draw(st.sets(st.sampled_from(["a", "τ", "a b"]))):
        values = draw(ARRAYS)
        data[name] = [f"{name}{i}" for i in range(values.ndim)], values, draw(ATTRIBUTES)
        data[name].encoding = draw(st.sampled_from([{}, {"dtype": "i2"}, {"dtype": "U1"}, {"scale_factor": 10}]))
    return data.chunk() if draw(st.booleans()) and all(v.size for v in data.values()) else data


NUMBERS = st.floats(0, 1e300)
PARAMETERS = st.builds(Feedback, NUMBERS, NUMBERS, NUMBERS) | st.builds(Laser, beta=st.floats(-1, 1))


def _items(result):
    return [each for item in result for each in _items(item)] if isinstance(result, list | tuple) else [result]


@settings(max_examples=150)
@given(
    st.recursive(
        ARRAYS | datasets() | PARAMETERS, lambda item: st.lists(item, max_size=2) | st.tuples(item), max_leaves=3
    )
)
def test_whatever_is_accepted_comes_back_equal(tmp_path_factory, result):
    path = tmp_path_factory.mktemp("any") / "result.nc"
    try:
        with warnings.catch_warnings(action="ignore"):
            save(result, path)
    except (ValueError, TypeError) as refusal:
        assert "NetCDF" in str(refusal) and not path.exists()
        assert any(
            isinstance(item, xr.Dataset) or item.dtype.kind == "U" for item in _items(result) if not is_dataclass(item)
        )
    else:
        assert_identical(result, load(path))


def test_an_attribute_that_would_change_the_values_is_refused(tmp_path):
    with pytest.raises(ValueError, match="The variable a would not come back"):
        save(xr.Dataset({"a": ("x", [1.5], {"scale_factor": 2})}), tmp_path / "result.nc")


def test_a_masked_sweep_keeps_its_gaps(tmp_path):
    data = lib.sweep(lambda x: x, {"x": [1, 2]}, workers=1)
    assert_survives(data.where(data.value > 1), tmp_path / "masked.nc")
    with pytest.raises(TypeError, match="The attribute checked is True"):
        save(data.assign_attrs(checked=True), tmp_path / "masked.nc")
