"""Results as NetCDF files. docs/interface.md describes the format. Nothing is pickled.

A dataclass is a group: its numbers and texts are attributes, its arrays are variables, and the dataclasses
and tuples within it are subgroups.
"""

import os
import time
import uuid
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np

from .errors import PulseWarning

FORMAT = 1
STAMP = "pulse_interactions_format"


def writable(path: str | os.PathLike) -> Path:
    """Return `path`, if a file can be written there."""
    path = Path(path).expanduser()
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Name a file, such as {path / 'result.nc'}.")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"There is no folder {path.parent} to hold {path.name}. Create it first.")
    if not os.access(path.parent, os.W_OK):
        raise PermissionError(f"The folder {path.parent} is read-only. Choose another.")
    return path


def write(result: Any, path: str | os.PathLike) -> None:
    """Write a dataclass or an xarray dataset. The file appears only once it is complete."""
    path = writable(path)
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex}.partial")
    try:
        if hasattr(result, "to_netcdf"):
            stamped = result.assign_attrs({STAMP: FORMAT, "type": "Dataset"})
            stamped.to_netcdf(partial, engine="h5netcdf")
        else:
            with h5netcdf.File(partial, "w") as file:
                file.attrs[STAMP] = FORMAT
                _write_group(file, result)
        with partial.open("rb+") as raw:
            os.fsync(raw.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _write_group(group: Any, value: Any) -> None:
    if isinstance(value, tuple | list):
        items = {f"item_{i}": item for i, item in enumerate(value)}
    elif is_dataclass(value):
        items = {field.name: getattr(value, field.name) for field in fields(value)}
    else:
        raise TypeError(f"A {type(value).__name__} cannot be saved. Save a result of this library.")
    axes = getattr(value, "AXES", {})  # the names of an array's dimensions, where a class gives them
    kinds = {}
    for name, item in items.items():
        item = item.item() if isinstance(item, np.generic) else item
        if isinstance(item, np.ndarray):
            unnamed = [f"{type(value).__name__}_{name}_{i}" for i in range(item.ndim)]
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


def _write_array(group: Any, name: str, array: np.ndarray, axes: Sequence[str]) -> None:
    kind = {"c": "complex", "b": "bool", "U": "str"}.get(array.dtype.kind)
    if kind == "complex":
        array, axes = np.stack([array.real, array.imag], axis=-1), [*axes, "re_im"]
    for axis, size in zip(axes, array.shape, strict=True):
        if axis not in group.dimensions:
            group.dimensions[axis] = size
    if kind == "str":
        variable = group.create_variable(name, axes, str, array.astype(object))
    else:
        variable = group.create_variable(name, axes, data=array.astype("i1") if kind == "bool" else array)
    if kind:
        variable.attrs["kind"] = kind


def read(path: str | os.PathLike, classes: Mapping[str, type]) -> Any:
    """Read what `write` wrote. `classes` are the only types that the file may name."""
    path = Path(path).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    try:
        with h5netcdf.File(path, "r") as file:
            version = file.attrs.get(STAMP)
            if version is not None and version <= FORMAT:
                return _read_dataset(path) if file.attrs["type"] == "Dataset" else _read_group(file, classes)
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


def _read_dataset(path: Path) -> Any:
    import xarray  # slow to import, and needed only here

    dataset = xarray.load_dataset(path, engine="h5netcdf")
    del dataset.attrs[STAMP], dataset.attrs["type"]
    return dataset


def _read_group(group: Any, classes: Mapping[str, type]) -> Any:
    items = {name: value.item() if isinstance(value, np.generic) else value for name, value in group.attrs.items()}
    items.pop(STAMP, None)
    name = items.pop("type")
    for key, kind in (entry.split(":") for entry in items.pop("kinds", "").split()):
        items[key] = bool(items[key]) if kind == "bool" else complex(*items[key]) if kind == "complex" else None
    items |= {key: _read_array(variable) for key, variable in group.variables.items()}
    items |= {key: _read_group(child, classes) for key, child in group.groups.items()}
    if name in ("tuple", "list"):
        values = [items[f"item_{i}"] for i in range(len(items))]
        return tuple(values) if name == "tuple" else values
    return classes[name](**items)


def _read_array(variable: Any) -> np.ndarray:
    array, kind = np.asarray(variable[...]), variable.attrs.get("kind")
    if kind == "complex":
        return np.ascontiguousarray(array).view(complex)[..., 0]
    if kind == "str":
        return np.array([text.decode() for text in array.flat], str).reshape(array.shape)
    return array.astype(bool) if kind == "bool" else array


class Checkpoint:
    """A file that a long computation rewrites now and then. Without a path it does nothing."""

    PERIOD = 30.0  # seconds

    def __init__(self, path: str | os.PathLike | None) -> None:
        self.path = None if path is None else writable(path)
        self._written = time.monotonic()

    @property
    def due(self) -> bool:
        return self.path is not None and time.monotonic() - self._written > self.PERIOD

    def write(self, result: Any) -> None:
        """Write `result`. A full disk gives a warning, and does not cost the computation."""
        if self.path is not None:
            try:
                write(result, self.path)
            except OSError as error:
                warnings.warn(f"The checkpoint {self.path} could not be written: {error}", PulseWarning, 2)
            self._written = time.monotonic()
