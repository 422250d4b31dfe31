"""A cache of machine code that cannot go stale or get in the way.

numba's own looks only at the file of the kernel, as it is on the disk. This one names each file of machine code by
all that goes into it: the functions and constants that the kernel reaches, as this process holds them, the types of its
arguments, the processor, and the versions of the libraries.
"""

import hashlib
import os
import pickle
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.serialize import dumps

from .files import write_whole
from .text import codes

# As they were at the import, since an upgrade may come while this process runs.
_VERSIONS = {name: version(name) for name in ("numba", "llvmlite", "numpy", "rocket_fft")}
_first_seen: dict[FunctionType, str] = {}


class Store:
    """The files of one kernel, for numba's cache. A damaged file or a full disk means only that it is compiled anew.

    There is no index, which two processes could write at once. Each file stands alone.
    """

    def __init__(self, function: Any, options: dict[str, Any], folder: str) -> None:
        self._function, self._options, self._folder = function, options, Path(folder)
        self._stem = f"{function.__module__}.{function.__name__}.{sys.implementation.cache_tag}"

    def load(self, key: tuple) -> Any:
        """numba calls this before it compiles, and so before `save`."""
        self._source = _digest([_VERSIONS, self._options, *_reached(self._function, set())])
        with suppress(Exception):  # unpickling can raise anything
            return pickle.loads(self._file(key).read_bytes())
        _announce()
        return None

    def save(self, key: tuple, machine_code: Any) -> None:
        """Write a file, and remove those that were compiled from another source."""
        with suppress(Exception):
            write_whole(self._file(key), dumps(machine_code))
            for file in self._folder.glob(f"{self._stem}-*.nb?"):
                if self._source not in file.name:
                    file.unlink()

    def _file(self, key: tuple) -> Path:
        types, processor, *_ = key
        target = _digest([_layout(types), processor])
        return self._folder / f"{self._stem}-{self._source}-{target}.nbc"


def _layout(types: Any) -> list:
    """The names of numba's types, with the order of the fields in each named tuple."""
    return [[str(each), getattr(each, "fields", ()), _layout(getattr(each, "types", ()))] for each in types]


def _reached(function: Any, seen: set) -> Iterator[str]:
    """A digest of a function with its constants, and of each function that it can call."""
    seen.add(function)
    body = [[code.co_code, code.co_names, code.co_varnames, code.co_consts] for code in codes(function.__code__)]
    words = [word for code in codes(function.__code__) for word in code.co_names]
    values = [function.__globals__.get(word) for word in words] + [c.cell_contents for c in function.__closure__ or ()]
    modules = [value for value in values if isinstance(value, ModuleType) and not _is_library(value.__name__)]
    values += [vars(module).get(word) for module in modules for word in words]
    values = [getattr(value, "py_func", value) for value in values]
    now = _digest([body, function.__defaults__, [(value, getattr(value, "_fields", None)) for value in values]])
    yield from dict.fromkeys([_first_seen.setdefault(function, now), now])  # numba may hold code from before a change
    for value in values:
        if isinstance(value, FunctionType) and value not in seen and not _is_library(value.__module__):
            yield from _reached(value, seen)


def _is_library(module: str) -> bool:
    return module.partition(".")[0] in _VERSIONS


def _digest(value: Any) -> str:
    """A digest of the repr, with every byte of an array, and without the places of code on the disk or in memory."""
    with np.printoptions(override_repr=lambda a: repr((a.dtype, a.shape, a.tobytes())), legacy=False):
        text = re.sub(r""" at 0x\w+(, file "[^"]*", line \d+)?>| from '[^']*'>""", ">", repr(value))
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@cache
def _announce() -> None:
    """Say once in each process why it pauses. TQDM_DISABLE hides this as it hides the progress bars."""
    if not os.environ.get("TQDM_DISABLE"):
        text = "compiling solvers on first use, which takes some seconds. `pulses compile` builds them all at once."
        print(f"pulse-interactions: {text}", file=sys.stderr)
