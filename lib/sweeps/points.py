"""One point of a sweep: compute it, and reduce its result to named arrays. This runs in the workers."""

import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, fields, is_dataclass
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from ..errors import IncompleteWarning, PulseWarning

OK, INCOMPLETE, FAILED, PENDING = "ok", "incomplete", "failed", "pending"
_HOOKS: Any = warnings  # its `_showwarnmsg` sees a warning first, and is not in the type stubs


@dataclass(frozen=True)
class Outcome:
    index: tuple[int, ...]
    status: str
    message: str = ""
    values: dict[str, np.ndarray] = field(default_factory=dict)


def evaluate(compute: Callable[..., Any], arguments: Mapping[str, Any], index: tuple[int, ...]) -> Outcome:
    """Call `compute`. Whatever goes wrong in it becomes the status and the message of the outcome."""
    try:
        with _BOOTH.entered() as heard:
            result = compute(**arguments)
            values = flatten(result)
    except (Exception, SystemExit) as error:
        return Outcome(index, FAILED, f"{type(error).__name__}: {error}")
    message = " ".join(dict.fromkeys(str(warning) for warning in heard))
    if any(isinstance(warning, IncompleteWarning) for warning in heard) or not getattr(result, "complete", True):
        return Outcome(index, INCOMPLETE, message or getattr(result, "message", ""))
    return Outcome(index, OK, message, values)


def flatten(result: Any) -> dict[str, np.ndarray]:
    """Arrays of floats or of text, by name. A complex value gives two, ending in _real and _imag."""
    if isinstance(result, Mapping):
        named = {str(name): _array(name, value) for name, value in result.items()}
    elif is_dataclass(result):
        named = _attributes(result)
    elif isinstance(result, list | tuple) and all(is_dataclass(item) for item in result):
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


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


class _Booth:
    """Gives a point one BLAS thread, so that its digits are the same everywhere, and collects its warnings.

    Both settings belong to the process, while a Dask worker computes several points in threads. So the first
    thread to enter makes them, and the last to leave undoes them.
    """

    def __init__(self) -> None:
        self._lock, self._settings = threading.RLock(), ExitStack()
        self._heard: dict[int, list[list[Warning]]] = {}  # by thread; a point may hold a sweep of its own

    @contextmanager
    def entered(self) -> Iterator[list[Warning]]:
        me, heard = threading.get_ident(), list[Warning]()
        with self._lock:
            if not self._heard:
                self._settings.enter_context(_thread_pools().limit(limits=1))
                self._settings.enter_context(warnings.catch_warnings())
                warnings.simplefilter("always", PulseWarning)
                warnings.simplefilter("always", RuntimeWarning)
                self._show, warnings.showwarning = warnings.showwarning, self._hear
                self._deliver, _HOOKS._showwarnmsg = _HOOKS._showwarnmsg, self._intercept
                self._settings.callback(setattr, _HOOKS, "_showwarnmsg", self._deliver)
            self._heard.setdefault(me, []).append(heard)
        try:
            yield heard
        finally:
            with self._lock:
                self._heard[me].pop()
                if not self._heard[me]:
                    del self._heard[me]
                if not self._heard:
                    self._settings.close()

    def _keep(self, message: Any) -> bool:
        """Add a warning to the point of this thread, if it is of a kind that points keep."""
        mine = self._heard.get(threading.get_ident())
        if not mine or not isinstance(message, PulseWarning | RuntimeWarning):
            return False
        mine[-1].append(message)
        return True

    def _hear(self, message: Any, *rest: Any, **keywords: Any) -> None:
        if not self._keep(message):
            self._show(message, *rest, **keywords)

    def _intercept(self, warning: warnings.WarningMessage) -> None:
        """Keep a warning before another thread can record it. numba's compiler records those of every thread."""
        with self._lock:
            if len(self._heard) == 1 or not self._keep(warning.message):
                self._deliver(warning)


_BOOTH = _Booth()
