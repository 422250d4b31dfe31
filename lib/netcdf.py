"""Results as NetCDF files. docs/interface.md describes the format. Nothing is pickled.

A dataclass is a group: its numbers and texts are attributes, its arrays are variables, and the dataclasses,
datasets and tuples within it are subgroups.
"""

import io
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np

from .errors import PulseWarning, warn
from .files import write_whole
from .text import Rows

FORMAT = 3
STAMP = "pulse_interactions_format"
_GAP = "<missing>"
_SEQUENCES = {kind.__name__: kind for kind in (tuple, list, Rows)}


def write(result: Any, path: str | os.PathLike) -> None:
    """Write a dataclass, a dataset, an array or a list of them. The file appears only once it is complete.

    HDF5 builds it in memory, because a full disk makes that library crash.
    """
    buffer = io.BytesIO()
    try:
        with h5netcdf.File(buffer, "w", decode_vlen_strings=True) as file:
            _write_group(file, result)
            file.attrs[STAMP] = FORMAT
    except MemoryError:
        raise
    except Exception as error:  # HDF5 and xarray raise many types
        raise ValueError(f"NetCDF cannot hold this, and nothing was written: {error}") from error
    write_whole(path, buffer.getvalue())


def is_dataset(value: Any) -> bool:
    """Tell without importing xarray, which is slow."""
    return type(value).__name__ == "Dataset" and hasattr(value, "dump_to_store")


def _write_group(group: Any, value: Any) -> None:
    if is_dataset(value):
        # A loaded variable remembers the type that it had in its file, which would round or cut what was added since.
        dataset = value.drop_encoding().compute().assign_attrs(type="Dataset")
        for name, variable in dict(dataset.variables).items():
            if variable.dtype == object and variable.isnull().any():  # texts with gaps, as `where` leaves them
                dataset[name] = dataset[name].fillna(_GAP).astype(str).assign_attrs(missing_value=_GAP)
        dataset.dump_to_store(_store(group))
        if name := next(_changed(value, _read_dataset(group)), None):
            raise ValueError(
                f"{name} would not come back as it is. Store plain numbers or texts, and rename "
                "attributes that have a meaning in NetCDF: type, scale_factor, _FillValue, or units of dates."
            )
        return
    items: dict[str, Any]
    if isinstance(value, np.ndarray):
        items = {"values": value}
    elif isinstance(value, tuple | list):
        items = {f"item_{i}": item for i, item in enumerate(value)}
    else:
        items = {field.name: getattr(value, field.name) for field in fields(value)}
    axes = getattr(value, "AXES", {})  # the names of an array's dimensions, where a class gives them
    kinds: dict[str, str] = {}
    for name, item in items.items():
        item = item.item() if isinstance(item, np.generic) else item
        if isinstance(item, np.ndarray):
            owner = type(value).__name__ if is_dataclass(value) else group.name.replace("/", "_")
            unnamed = [f"{owner}_{name}_{i}".lstrip("_") for i in range(item.ndim)]
            _write_array(group, name, item, axes.get(name, unnamed))
        elif isinstance(item, bool | complex) or item is None:  # NetCDF has no such attributes
            kinds[name] = type(item).__name__
            if item is not None:
                group.attrs[name] = int(item) if isinstance(item, bool) else [item.real, item.imag]
        elif isinstance(item, int | float | str):
            group.attrs[name] = item
        else:
            _write_group(group.create_group(name), item)
    group.attrs["type"] = type(value).__name__
    if kinds:
        group.attrs["kinds"] = " ".join(f"{name}:{kind}" for name, kind in kinds.items())


def _changed(dataset: Any, copy: Any) -> Iterator[str]:
    """What differs in a dataset that has been written and read. xarray interprets some attributes, without a word."""
    for name, variable in dataset.variables.items():
        if name not in copy.variables or not variable.equals(copy.variables[name]):
            yield f"The variable {name}"
        elif lost := variable.attrs.keys() - copy[name].attrs.keys():
            yield f"The attribute {min(lost)} of {name}"
    ours = {STAMP, "type"} if STAMP in dataset.attrs else set()  # xarray has read it from one of our files
    if lost := dataset.attrs.keys() - copy.attrs.keys() - ours:
        yield f"The attribute {min(lost)} of the dataset"


def _store(group: Any) -> Any:
    """A group as xarray reads and writes it."""
    from xarray.backends import H5NetCDFStore

    return H5NetCDFStore(group)


def _write_array(group: Any, name: str, array: np.ndarray, axes: Sequence[str]) -> None:
    kind = {"c": "complex", "b": "bool", "U": "str"}.get(array.dtype.kind)
    if kind == "complex":
        array, axes = np.stack([array.real, array.imag], axis=-1), [*axes, "re_im"]
    for axis, size in zip(axes, array.shape, strict=True):
        if axis not in group.dimensions:
            group.dimensions[axis] = size
    if kind == "str":
        variable = group.create_variable(name, axes, h5py.string_dtype(), array.astype(object))
    else:
        variable = group.create_variable(name, axes, data=array.astype("i1") if kind == "bool" else array)
    if kind:
        variable.attrs["kind"] = kind


def read(path: str | os.PathLike, classes: Mapping[str, type]) -> Any:
    """Read what `write` wrote. `classes` are the only types that the file may name.

    What another program has added, such as a `history`, stays on a dataset and is passed over elsewhere.
    """
    path = Path(path).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    try:
        with h5netcdf.File(path, "r", decode_vlen_strings=True) as file:
            version = file.attrs.get(STAMP)
            if version is not None and version <= FORMAT:
                return _read_group(file, classes)
    except PermissionError:
        raise
    except (OSError, KeyError, RuntimeError, TypeError, ValueError) as error:
        raise ValueError(
            f"{path} is cut short, damaged, or no NetCDF-4 file ({error}). Copy it again, or compute it anew."
        ) from error
    if version is None:
        raise ValueError(f"{path} is a NetCDF file, but not one that `save` wrote. Open it with xarray.")
    raise ValueError(
        f"{path} has format {version}, and this release reads formats up to {FORMAT}. Update pulse-interactions."
    )


def _read_dataset(group: Any) -> Any:
    import xarray  # slow to import, and needed only here

    dataset = xarray.open_dataset(_store(group)).load().drop_encoding()
    dataset.set_close(None)  # the file is not xarray's to close
    dataset.attrs = {name: value for name, value in dataset.attrs.items() if name not in (STAMP, "type")}
    return dataset


def _read_group(group: Any, classes: Mapping[str, type]) -> Any:
    name = group.attrs["type"]
    if name == "Dataset":
        return _read_dataset(group)
    if name == "ndarray":
        return _read_array(group.variables["values"])
    kinds = dict(entry.split(":") for entry in group.attrs.get("kinds", "").split())
    members = {*kinds, *group.attrs, *group.variables, *group.groups}

    def member(key: str) -> Any:
        if key in group.groups:
            return _read_group(group.groups[key], classes)
        if key in group.variables:
            return _read_array(group.variables[key])
        if kinds.get(key) == "NoneType":
            return None
        value = group.attrs[key]
        if kinds.get(key) == "complex":
            return complex(*value)
        return bool(value) if kinds.get(key) == "bool" else value.item() if isinstance(value, np.generic) else value

    if name in _SEQUENCES:
        length = sum(bool(re.fullmatch(r"item_\d+", key)) for key in members)
        return _SEQUENCES[name](member(f"item_{i}") for i in range(length))
    return classes[name](**{field.name: member(field.name) for field in fields(classes[name]) if field.name in members})


def _read_array(variable: Any) -> np.ndarray:
    array, kind = np.asarray(variable[...]), variable.attrs.get("kind")
    if kind == "complex":
        return np.ascontiguousarray(array).view(np.result_type(array, 1j))[..., 0]
    if kind == "str":
        return array.astype(str)
    return array.astype(bool) if kind == "bool" else array


def write_or_warn(result: Any, path: Path, quiet: bool = False) -> bool:
    """Write on behalf of a long computation, and tell if that worked. A full disk does not cost the computation."""
    try:
        write(result, path)
    except (OSError, MemoryError, ValueError) as error:
        if not quiet:
            warn(f"The checkpoint {path} could not be written: {error}", PulseWarning, 2)
        return False
    return True
