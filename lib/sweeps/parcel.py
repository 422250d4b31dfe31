"""A sweep's function on its way to a worker, which must compute with what the caller's process holds.

A worker imports modules from their files, and these know nothing of what the caller has changed since. So the
variables of the user's own modules and classes travel along. Code cannot be replaced so safely: where that differs,
in those modules or in this library, the worker refuses.
"""

import os
import pickle
import platform
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from importlib import import_module
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from joblib import wrap_non_picklable_objects

from .. import checks
from .texts import LIBRARY, code_text, is_users, text


def pack(compute: Any) -> bytes:
    """The partial function `compute`, with the state of each module that it can reach."""
    function, home = _pickled(compute), getattr(compute.func, "__module__", None) or ""
    if function is None:
        raise TypeError(
            "compute, or something that it uses, cannot be sent to a worker, as an open file or a lock cannot. "
            "Create that inside the function, or use workers=1."
        )
    modules = {name: module for name, module in sys.modules.copy().items() if isinstance(module, ModuleType)}
    states = {name: _state(module) for name, module in modules.items() if re.match(rf"{LIBRARY}\.(?!plots|cli)", name)}
    own = {n: m for n, m in modules.items() if _is_own(m, home) and "__main__" not in (n, m.__name__)}
    mentions = function  # a module can be reached only if this pickle, or a module that it reaches, holds its name
    while reached := [name for name in own if re.search(rb"\b%s\b" % name.rpartition(".")[2].encode(), mentions)]:
        mentions = b""
        for name in reached:
            states[name] = _state(module := own.pop(name), sent=True)
            with suppress(OSError):
                mentions += pickle.dumps(states[name]) + Path(str(module.__file__)).read_bytes()
    return pickle.dumps((_process(), function, states, checks.MEMORY_LIMIT))


def unpack(parcel: bytes) -> Callable[..., Any]:
    """Bring this process into the caller's state, and return the function."""
    caller, function, states, checks.MEMORY_LIMIT = pickle.loads(parcel)
    for name, state in states.items() if caller != _process() else ():  # a cluster's threads may be the caller's own
        try:
            module = import_module(name)
        except ImportError:  # a point that needs it will say so
            continue
        here = _state(module, sent=not name.startswith(f"{LIBRARY}."))
        for path, value in state.items():
            if here.get(path) != value and not (isinstance(value, bytes) and _assigned(module, path, value)):
                raise ValueError(
                    f"{name}.{path} is not the same in this process as in the workers, which read it from its file. "
                    "If you edited that file, reload the module or restart Python, and restart a cluster's workers. "
                    "Otherwise pass the value through `fixed`, or use workers=1."
                )
    return pickle.loads(function)[0]


def _process() -> tuple[str, int]:
    return platform.node(), os.getpid()


def _is_own(module: ModuleType, home: str) -> bool:
    """The package of the swept function counts as the user's own, even if it is installed."""
    package = module.__name__.partition(".")[0]
    has_source = str(vars(module).get("__file__")).endswith(".py")
    return has_source and (is_users(module) or package == home.partition(".")[0] != LIBRARY)


def _pickled(value: Any) -> bytes | None:
    with suppress(Exception):  # pickling can raise anything
        return pickle.dumps(wrap_non_picklable_objects([value], keep_wrapper=False))  # a lambda too
    return None


def _assigned(module: ModuleType, path: str, value: bytes) -> bool:
    holder, _, name = path.rpartition(".")
    with suppress(Exception):
        setattr(getattr(module, holder) if holder else module, name, pickle.loads(value)[0])
        return True
    return False


def _state(module: ModuleType, sent: bool = False) -> dict[str, bytes | str]:
    """Each variable of a module, as a pickle if it is to be `sent` and can be, and otherwise as a text to compare."""
    state: dict[str, bytes | str] = {}
    for path, value in _variables(module):
        code = _function_in(value)
        if code and (code.__module__ == module.__name__ or not sent):
            if type(module.__loader__) is SourceFileLoader:  # another loader, such as pytest's, may rewrite code
                state[path] = code_text(code) + (text([code.__defaults__, code.__kwdefaults__]) if sent else "")
        elif sent and not path.rpartition(".")[2].startswith("__"):
            state[path] = _pickled(value) or text(value)
        elif not sent and isinstance(value, int | float):
            state[path] = text(value)
    return state


def _variables(module: ModuleType) -> Iterator[tuple[str, Any]]:
    for name, value in vars(module).copy().items():
        yield name, value
        if isinstance(value, type) and value.__module__ == module.__name__:
            yield from ((f"{name}.{word}", item) for word, item in vars(value).items())


def _function_in(value: Any) -> FunctionType | None:
    """The plain function within a property, a static method, or a cached or a compiled function."""
    for attribute in "fget", "func", "__func__", "__wrapped__":
        with suppress(Exception):
            if isinstance(inner := getattr(value, attribute), FunctionType) and not isinstance(value, partial):
                return inner
    return value if isinstance(value, FunctionType) else None
