"""One point of a sweep: compute it, and reduce its result to named arrays. This runs in the workers."""

import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, fields, is_dataclass
from functools import cache, partial
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from ..errors import IncompleteWarning, PulseWarning

OK, INCOMPLETE, FAILED, PENDING = "ok", "incomplete", "failed", "pending"


@dataclass(frozen=True)
class Outcome:
    index: tuple[int, ...]
    status: str
    message: str = ""
    values: dict[str, np.ndarray] = field(default_factory=dict)
    listed: bool = False  # whether the values are those of a list of results, along their first axis


def evaluate(compute: Callable[..., Any], arguments: Mapping[str, Any], index: tuple[int, ...]) -> Outcome:
    """Call `compute`. Whatever goes wrong in it becomes the status and the message of the outcome."""
    try:
        with _listening() as heard:
            result = compute(**arguments)
            values = flatten(result)
    except (Exception, SystemExit) as error:
        return Outcome(index, FAILED, f"{type(error).__name__}: {error}")
    message = " ".join(dict.fromkeys(str(warning) for warning in heard))
    if any(isinstance(warning, IncompleteWarning) for warning in heard) or not getattr(result, "complete", True):
        return Outcome(index, INCOMPLETE, message or getattr(result, "message", ""))
    return Outcome(index, OK, message, values, _is_list(result))


def flatten(result: Any) -> dict[str, np.ndarray]:
    """Arrays of floats or of text, by name. A complex value gives two, ending in _real and _imag."""
    if isinstance(result, Mapping):
        named = {str(name): _array(name, value) for name, value in result.items()}
    elif is_dataclass(result):
        named = _attributes(result)
    elif _is_list(result):
        rows = [_attributes(item) for item in result]
        named = {"count": np.array(float(len(rows)))}
        for name in rows[0] if rows else ():
            with suppress(ValueError, KeyError):  # it differs in shape from item to item
                named[name] = np.stack([row[name] for row in rows])
    else:
        named = {"value": _array("The result", result)}
    for name in [name for name, value in named.items() if value.dtype.kind == "c"]:
        value = named.pop(name)
        named[f"{name}_real"], named[f"{name}_imag"] = value.real, value.imag
    return named


def _is_list(result: Any) -> bool:
    return isinstance(result, list | tuple) and all(is_dataclass(item) for item in result)


def _array(name: str, value: Any) -> np.ndarray:
    with suppress(ValueError):  # a ragged list
        array = np.asarray(value)
        if array.dtype.kind in "biufcU":
            return array if array.dtype.kind in "cU" else array.astype(float)
    raise TypeError(
        f"{name} is a {type(value).__name__}, which a dataset cannot hold. Return a result of this library, "
        "or a dict of numbers, texts and arrays."
    )


def _attributes(result: Any) -> dict[str, np.ndarray]:
    """The fields of a dataclass that are numbers, texts or arrays, and its properties that are single values."""
    names = [each.name for each in fields(result)]
    derived = [name for name in dir(type(result)) if name[0] != "_" and hasattr(getattr(type(result), name), "__get__")]
    named = {}
    for name in names + derived:
        with suppress(TypeError, ValueError):
            array = _array(name, getattr(result, name))
            if name not in ("status", "message", "complete") and (name in names or array.ndim == 0):
                named[name] = array
    return named


_lock, _settings, _thread_pools = threading.Lock(), ExitStack(), cache(ThreadpoolController)
_heard: list[tuple[int, list[Warning]]] = []  # the thread and the warnings of each point that is under way


@contextmanager
def _listening() -> Iterator[list[Warning]]:
    """Collect the warnings of a point, and give it one BLAS thread, so that its digits are the same everywhere.

    Both settings belong to the process, while a Dask worker computes several points in threads. So the first point to
    begin makes them, and the last to end undoes them.
    """
    entry = threading.get_ident(), list[Warning]()
    with _lock:
        if not _heard:
            _settings.enter_context(_thread_pools().limit(limits=1))
            _settings.enter_context(warnings.catch_warnings())
            warnings.simplefilter("always", PulseWarning)
            warnings.simplefilter("always", RuntimeWarning)
            warnings.showwarning = partial(_hear, warnings.showwarning)
        _heard.append(entry)
    try:
        yield entry[1]
    finally:
        with _lock:
            _heard[:] = [other for other in _heard if other is not entry]
            if not _heard:
                _settings.close()


def _hear(show: Callable[..., None], message: Any, *rest: Any, **keywords: Any) -> None:
    mine = [heard for thread, heard in _heard if thread == threading.get_ident()]
    if mine and isinstance(message, PulseWarning | RuntimeWarning):
        mine[-1].append(message)
    else:
        show(message, *rest, **keywords)
