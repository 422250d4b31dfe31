"""The decorators of compiled code."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numba
import numpy as np
import rocket_fft
from numba.extending import register_jitable

# Reordered sums and fused multiply-adds, but NaN and infinity keep their meaning.
_FAST_MATH = dict.fromkeys(("contract", "reassoc", "nsz", "arcp"), True)  # a set would have no fixed order
_OPTIONS = {"fastmath": _FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True}
_PLAIN_PYTHON = numba.config.DISABLE_JIT  # type: ignore[attr-defined]


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` on first use, and keep the machine code for the next process if any folder takes it."""
    if _PLAIN_PYTHON:
        return np.errstate(all="ignore")(function)  # as in compiled code
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)  # type: ignore[call-overload]
    with suppress(Exception):  # no folder is writable, or numba has changed its private classes
        from numba.core.caching import FunctionCache, IndexDataCacheFile

        from .machine_code import Store

        cache: Any = FunctionCache(function)
        if isinstance(cache._cache_file, IndexDataCacheFile):
            cache._cache_file = Store(function, _OPTIONS, cache.cache_path)
            compiled._cache = cache
    return compiled


def inlined(function: Callable[..., Any]) -> Any:
    """Compile `function` into each kernel that calls it.

    This is the way to take a kernel as an argument: a real call of that kind cannot be cached.
    """
    return numba.njit(inline="always", **_OPTIONS)(function)  # type: ignore[call-overload]


def shared(function: Callable[..., Any], *, inline: bool = False) -> Any:
    """Leave `function` as it is for Python, and let kernels call it too. It compiles faster than a kernel.

    It does not count references, so it must not create an array, nor return one, even within a tuple.
    """
    return register_jitable(_nrt=False, forceinline=inline, **_OPTIONS)(function)


shared_inline = partial(shared, inline=True)  # for the innermost loops: twice as fast, but slower to compile


def _plain_c2c(values: np.ndarray, out: np.ndarray, axes: np.ndarray, forward: bool, factor: float, _: int) -> None:
    out[:] = factor * (np.fft.fft(values) if forward else np.fft.ifft(values, norm="forward"))


c2c: Any = _plain_c2c if _PLAIN_PYTHON else rocket_fft.c2c  # the Fourier transform within kernels
AXES = np.zeros(1, np.int64)  # its third argument
