"""A sweep's function on its way to a worker, which must compute with what the caller's process holds.

A worker imports modules from their files, and these know nothing of what the caller has changed since. So the
variables of the user's own modules and classes travel along. Code cannot be replaced so safely: where that differs,
in those modules or in this library, the worker refuses.
"""

import inspect
import pickle
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from importlib import import_module
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import FunctionType, MethodType, ModuleType
from typing import Any

from joblib import wrap_non_picklable_objects

from .. import checks
from .identity import LIBRARY, code_text, digest, enclosed, is_users, text


def pack(compute: Any) -> bytes:
    """The partial function `compute`, with the state of each module that it can reach."""
    mentions, home = _pickled(compute), getattr(compute.func, "__module__", None) or ""
    if mentions is None:
        raise TypeError(
            "compute, or something that it uses, cannot be sent to a worker, as an open file or a lock cannot. "
            "Create that inside the function, or use workers=1."
        )
    modules = {name: module for name, module in sys.modules.copy().items() if isinstance(module, ModuleType)}
    states = {name: _state(module) for name, module in modules.items() if re.match(rf"{LIBRARY}\.(?!plots|cli)", name)}
    own = {n: m for n, m in modules.items() if _is_own(m, home) and "__main__" not in (n, m.__name__)}
    values: dict[str, dict[str, Any]] = {}
    # A module can be reached only if that pickle, or a module that it reaches, holds its name.
    while reached := [name for name in own if re.search(rb"\b%s\b" % name.rpartition(".")[2].encode(), mentions)]:
        mentions = b""
        for name in reached:
            states[name] = _state(module := own.pop(name), values.setdefault(name, {}))
            with suppress(OSError):
                mentions += (_pickled(values[name]) or b"") + Path(str(module.__file__)).read_bytes()
    together = _pickled((compute, values))  # in one pickle, two names of one object remain so
    return pickle.dumps((states, _pickled(compute), together, checks.MEMORY_LIMIT))


def unpack(parcel: bytes) -> Callable[..., Any]:
    """Bring this process into the caller's state, and return the function."""
    states, alone, together, checks.MEMORY_LIMIT = pickle.loads(parcel)
    if not (left := set(_differences(states))):
        return pickle.loads(alone)[0]
    with suppress(Exception):  # what could not be set is named below
        compute, values = pickle.loads(together)[0]
        for name in values.keys() & sys.modules.keys():
            holders = {path: value for path, value, _ in _variables(sys.modules[name], name)} | {"": sys.modules[name]}
            for path, value in values[name].items():  # the unchanged ones too, which a changed one may hold
                with suppress(Exception):
                    holder, _, last = path.rpartition(".")
                    setattr(_function_in(holders[holder]) or holders[holder], last, value)
                    left.discard((name, path))
    if left:
        raise ValueError(
            f"{'.'.join(min(left))} is not the same in this process as in the workers, which read it from its file. "
            "If you edited that file, reload the module or restart Python, and restart a cluster's workers. "
            "Otherwise pass the value through `fixed`, or use workers=1."
        )
    return compute


def _differences(states: dict[str, dict[str, str]]) -> Iterator[tuple[str, str]]:
    """What is missing here does no silent harm, if it is a function that a reload has left behind in the caller."""
    for name, state in states.items():
        with suppress(ImportError):  # a point that needs the module will say so
            here = _state(import_module(name), None if name.startswith(f"{LIBRARY}.") else {})
            gone = {path for path in state.keys() - here.keys() if ", code " in state[path] and "." not in path}
            paths = (path for path in state if here.get(path) != state[path])
            yield from ((name, path) for path in paths if path.partition(".")[0] not in gone)


def _is_own(module: ModuleType, home: str) -> bool:
    """The package of the swept function counts as the user's own, even if it is installed."""
    package = module.__name__.partition(".")[0]
    has_source = str(vars(module).get("__file__")).endswith(".py")
    return has_source and (is_users(module) or package == home.partition(".")[0] != LIBRARY)


def _pickled(value: Any) -> bytes | None:
    with suppress(Exception):  # pickling can raise anything
        return pickle.dumps(wrap_non_picklable_objects([value], keep_wrapper=False))  # a lambda too
    return None


def _state(module: ModuleType, sent: dict[str, Any] | None = None) -> dict[str, str]:
    """A text for each variable of a module. Those that can be pickled go into `sent`.

    Without that, as for this library, only functions and numbers count.
    """
    state = {}
    for path, value, code in _variables(module, module.__name__):
        if code:
            held = [item for _, item in enclosed(code) if type(item) not in (list, dict)]  # those are most often caches
            if type(module.__loader__) is SourceFileLoader:  # another loader, such as pytest's, may rewrite code
                state[path] = code_text(code) + ("" if sent is None else text(held))
        elif sent is not None and (pickled := _pickled(value)):
            state[path], sent[path] = digest(pickled), value
        elif sent is not None or isinstance(value, int | float | FunctionType):
            state[path] = text(value)
    return state


def _variables(holder: Any, module: str, prefix: str = "") -> Iterator[tuple[str, Any, FunctionType | None]]:
    """The variables of a module and of the classes and functions that it defines, each with its code if it is code."""
    members = dict(vars(holder))
    if isinstance(holder, FunctionType):
        members |= {"__defaults__": holder.__defaults__, "__kwdefaults__": holder.__kwdefaults__}
    for name, value in members.items():
        path, inner = prefix + name, _function_in(value) or value
        defined = isinstance(inner, type | FunctionType) and inner.__module__ == module and name != "__wrapped__"
        if defined and inner.__qualname__ != path:  # another name of it, unless it is a lambda or made by a function
            defined = "<" in inner.__qualname__ and prefix.count(".") < 3  # the limit ends a chain that loops
        if defined or not name.startswith("__") or name.endswith("defaults__"):
            yield path, value, inner if defined and isinstance(inner, FunctionType) else None
        if defined:
            yield from _variables(inner, module, f"{path}.")


def _function_in(value: Any) -> FunctionType | None:
    """The plain function within a property, a static method, or a cached or a compiled function."""
    if isinstance(value, property | cached_property):
        value = value.fget if isinstance(value, property) else value.func
    if not isinstance(value, MethodType | type):  # these hold values too
        with suppress(Exception):
            value = inspect.unwrap(value)
    return value if isinstance(value, FunctionType) else None
