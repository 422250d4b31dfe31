"""The results of a sweep so far, and their form as a dataset."""

import json
import re
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .. import checks
from ..errors import PulseWarning, warn
from ..netcdf import read, write_or_warn
from .identity import Identity
from .points import FAILED, PENDING, Outcome

_UNFIT = re.compile("[\0\ud800-\udfff]")  # what a text in a NetCDF file cannot hold


class Ledger:
    """One array for each name that a point returns, over the grid and then the value's own axes.

    Values of unequal length are padded with NaN or "", as are the points that gave none. With a `path`, the ledger
    begins with the points in that file, and writes to it.
    """

    def __init__(self, axes: Mapping[str, np.ndarray], identity: Identity, path: Path | None) -> None:
        self.axes, self.path = dict(axes), path
        self.attributes = {"parameters": json.dumps(identity.texts, indent=1)}
        self.shape = tuple(len(values) for values in axes.values())
        checks.fits_memory("This grid", 400.0 * np.prod(self.shape, dtype=float), "Use fewer points.")
        self.status, self.message = np.full(self.shape, PENDING, object), np.full(self.shape, "", object)
        self.columns: dict[str, np.ndarray] = {}
        self.listed = False
        if path and path.exists() and path.stat().st_size:
            self._resume(path, identity)
        self._failing = False
        self._began, self._writing = time.monotonic(), 0.0  # the latter counts seconds

    def record(self, outcome: Outcome) -> None:
        if problem := next(filter(None, (self._misfit(*item) for item in outcome.values.items())), None):
            outcome = Outcome(outcome.index, FAILED, problem)
        for name, value in outcome.values.items():
            place: Any = (*outcome.index, *map(slice, value.shape))
            self._room(name, value)[place] = value if value.ndim else value.item()
        self.message[outcome.index], self.status[outcome.index] = _UNFIT.sub("?", outcome.message), outcome.status
        self.listed = outcome.listed if outcome.values else self.listed
        if self._writing < 1 + (time.monotonic() - self._began) / 20:  # writing may take a twentieth of the time
            self.save()

    def save(self) -> None:
        """Bring the file up to date."""
        if self.path:
            dataset, began = self.dataset(), time.monotonic()
            self._failing = not write_or_warn(dataset, self.path, quiet=self._failing)
            self._writing += time.monotonic() - began

    def _misfit(self, name: str, value: np.ndarray) -> str:
        if name in ("status", "message") or not name.isidentifier():
            return f"A result cannot be called {name!r}. Use a name such as a variable has, and not status or message."
        if value.dtype.kind == "U" and _UNFIT.search("".join(value.flat)):
            return f"{name} holds a character that no file can, such as a null byte. Return other text."
        column = self.columns.get(name)
        form = len(self.shape) + value.ndim, value.dtype.kind == "U"
        if column is not None and (column.ndim, column.dtype == object) != form:
            return f"{name} is not of the same kind at every point. Return numbers or text, with the same axes."
        return ""

    def _room(self, name: str, value: np.ndarray) -> np.ndarray:
        """The column `name`, made large enough for `value`."""
        blank, kind = ("", object) if value.dtype.kind == "U" else (np.nan, float)
        needed = self.shape + value.shape
        column = self.columns.get(name, np.empty((0,) * len(needed), kind))
        if (more := np.maximum(needed, column.shape) - column.shape).any():
            size = 16.0 * np.prod(column.shape + more, dtype=float)
            checks.fits_memory(f"The values of {name}", size, "Return less of each point.")
            self.columns[name] = np.pad(column, [(0, n) for n in more], constant_values=blank)
        return self.columns[name]

    def dataset(self) -> Any:
        import xarray  # slow to import, and no worker needs it

        variables: dict[str, Any] = {}
        for name, column in [*sorted(self.columns.items()), ("status", self.status), ("message", self.message)]:
            stem = re.sub("_real$|_imag$", "", name)  # the parts of a complex array share its axes
            stem = stem if {f"{stem}_real", f"{stem}_imag"} <= self.columns.keys() else name
            own = [f"{stem}_{i}" for i in range(column.ndim - len(self.shape))]
            if own and self.listed:
                own[0] = "item_" if "item" in self.axes else "item"
            values = column.astype(str) if column.dtype == object else column
            variables[f"{name}_result" if name in self.axes else name] = [*self.axes, *own], values
        return xarray.Dataset(variables, self.axes, self.attributes)

    def _resume(self, path: Path, identity: Identity) -> None:
        """Take over the points in a file, if this very sweep wrote it."""
        advice = "Use another file, or delete this one to start anew."
        try:
            saved = read(path, {})
            record, dims = json.loads(saved.attrs["parameters"]), saved.status.dims
        except (ValueError, KeyError, AttributeError) as error:
            raise ValueError(f"{path} exists, and holds no sweep that can be resumed. {advice}") from error
        if dims != tuple(self.axes):
            raise ValueError(f"{path} holds a sweep over {dims}, not over {tuple(self.axes)}. {advice}")
        for name, values in self.axes.items():
            if saved[name].values.tolist() != values.tolist():
                raise ValueError(f"{path} holds a sweep over other values of {name}: {saved[name].values}. {advice}")
        if difference := identity.difference(record):
            raise ValueError(f"{path} holds another sweep: {difference}. {advice}")
        if doubts := identity.doubts(record, path):
            kept = f"The sweep keeps the points in {path}, but cannot tell whether these are as they were then"
            advice = "If one has changed, delete the file and start anew."
            warn(f"{kept}: {', '.join(doubts)}. {advice}", PulseWarning, stacklevel=4)
        self.attributes = saved.attrs  # the record of the first points, with whatever a user has added
        for name, variable in saved.data_vars.items():
            name = name.removesuffix("_result") if name.removesuffix("_result") in self.axes else name
            self.columns[name] = np.array(variable.values, float if variable.dtype.kind == "f" else object)
        self.status, self.message = self.columns.pop("status"), self.columns.pop("message")
        # In files of formats 1 and 2, only the variable `count` shows that the results were lists.
        lengths = {column.shape[len(self.shape) :][:1] for name, column in self.columns.items() if name != "count"}
        self.listed = "count" in self.columns and lengths == {(np.nanmax(self.columns["count"], initial=0),)}
