"""A cache of machine code that cannot go stale or get in the way.

numba's own looks only at the file of the kernel, as it is on the disk. This one names each file of machine code by
all that goes into it: the functions and constants that the kernel reaches, as this process holds them, the types of its
arguments, and the versions of the libraries.
"""

import hashlib
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile

from .text import codes

# As they were at the import, since an upgrade may come while this process runs.
_VERSIONS = {name: version(name) for name in ("numba", "llvmlite", "numpy", "rocket_fft")}
_first_seen: dict[FunctionType, str] = {}


class Cache(FunctionCache):
    """numba's cache, for which a damaged file or a full disk means only that the kernel is compiled anew."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(function)
        assert isinstance(self._cache_file, IndexDataCacheFile)  # which `_for` replaces
        self._function, self._options = function, options
        self._stem = f"{function.__module__}.{function.__name__}.{sys.implementation.cache_tag}"

    def load_overload(self, types: Any, *rest: Any) -> Any:  # type: ignore[override]
        """numba calls this before it compiles, and so before `save_overload`."""
        self._source = _digest([_VERSIONS, self._options, *_reached(self._function, set())])
        try:
            if (loaded := self._for(types).load_overload(types, *rest)) is not None:
                return loaded
        except Exception:  # unpickling can raise anything
            self._forget(keep="")
        _announce()
        return None

    def save_overload(self, types: Any, *rest: Any) -> None:  # type: ignore[override]
        with suppress(Exception):
            self._forget(keep=self._source)
            self._for(types).save_overload(types, *rest)

    def _for(self, types: Any) -> Any:
        """numba's cache, with files for these types alone. So two processes never write different code to one name."""
        name = f"{self._stem}-{self._source}-{_digest(_layout(types))}"
        self._cache_file = IndexDataCacheFile(self.cache_path, name, None)
        return super()

    def _forget(self, keep: str) -> None:
        for file in Path(self.cache_path).glob(f"{self._stem}-*.nb?"):
            if f"-{keep}-" not in file.name:
                with suppress(OSError):
                    file.unlink()


def _layout(types: Any) -> list:
    """The names of numba's types, with the order of the fields in each named tuple."""
    return [[str(each), getattr(each, "fields", ()), _layout(getattr(each, "types", ()))] for each in types]


def _reached(function: Any, seen: set) -> Iterator[str]:
    """A digest of a function with its constants, and of each function that it can call."""
    seen.add(function)
    words = [word for code in codes(function.__code__) for word in code.co_names]
    values = [function.__globals__.get(word) for word in words] + [c.cell_contents for c in function.__closure__ or ()]
    modules = [value for value in values if isinstance(value, ModuleType) and not _is_library(value.__name__)]
    values += [vars(module).get(word) for module in modules for word in words]
    values = [getattr(value, "py_func", value) for value in values]
    now = _digest([function.__code__, function.__defaults__, values])
    yield from dict.fromkeys([_first_seen.setdefault(function, now), now])  # numba may hold code from before a change
    for value in values:
        if isinstance(value, FunctionType) and value not in seen and not _is_library(value.__module__):
            yield from _reached(value, seen)


def _is_library(module: str) -> bool:
    return module.partition(".")[0] in _VERSIONS


def _plain(value: Any) -> Any:
    """What of a value matters to the compiler, in a form whose text is the same in every process."""
    match value:
        case CodeType():
            return _plain([value.co_code, value.co_names, value.co_varnames, value.co_consts])
        case np.ndarray():
            return value.dtype.str, value.shape, value.tobytes()
        case list() | tuple():
            return [_plain(item) for item in value]
        case set() | frozenset():
            return sorted(map(repr, value))
        case dict():
            return _plain([*value.items()])
        case None | int() | float() | complex() | str() | bytes() | np.generic():
            return value
    return getattr(value, "__name__", None), getattr(value, "_fields", None)


def _digest(value: Any) -> str:
    return hashlib.sha256(repr(_plain(value)).encode()).hexdigest()[:16]


@cache
def _announce() -> None:
    """Say once in each process why it pauses. TQDM_DISABLE hides this as it hides the progress bars."""
    if not os.environ.get("TQDM_DISABLE"):
        text = "compiling solvers on first use, which takes some seconds. `pulses compile` builds them all at once."
        print(f"pulse-interactions: {text}", file=sys.stderr)
