"""The decorator of every compiled kernel, with a cache of machine code that cannot go stale."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba

# Reordered sums and fused multiply-adds, but NaN and infinity keep their meaning.
_OPTIONS = {"fastmath": {"contract", "reassoc", "nsz", "arcp"}, "error_model": "numpy", "nogil": True}
_edited: list[float] = []  # when the source of each kernel defined so far last changed


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` on first use, and keep the machine code for the next process.

    numba checks only the kernel's own file for changes. A callee in another file is always
    defined first, so code that is older than any kernel defined so far is dropped as well.
    """
    source = Path(function.__code__.co_filename)
    _edited.append(source.stat().st_mtime)
    compiled = numba.njit(cache=True, **_OPTIONS)(function)  # type: ignore[call-overload]
    for index in Path(compiled.stats.cache_path).glob(f"{source.stem}.{function.__name__}-*.nbi"):
        with suppress(OSError):
            if index.stat().st_mtime < max(_edited):
                index.unlink()
    return compiled


def inlined(function: Callable[..., Any]) -> Any:
    """Compile `function` into each kernel that calls it.

    This is the way to take a kernel as an argument: a real call of that kind cannot be cached.
    """
    _edited.append(Path(function.__code__.co_filename).stat().st_mtime)
    return numba.njit(inline="always", **_OPTIONS)(function)  # type: ignore[call-overload]
