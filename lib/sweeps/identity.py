"""What a sweep's results depend on, so that a file is resumed only by the sweep that began it.

The search starts at the function and its fixed arguments. It goes through the user's own functions and modules, and
through containers and namespaces. Any other object is named in a warning. Installed packages are taken on trust.
"""

import dis
import json
import os
from argparse import Namespace
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import is_dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path, PurePath
from types import FunctionType, ModuleType, NoneType, SimpleNamespace
from typing import Any

import numpy as np

from ..eom.forces import Forces
from ..pulse import Pulse
from ..text import codes, in_use
from .texts import is_installed, is_ours, is_users, text

_PLAIN = type, NoneType, int, float, complex, bytes, range, np.generic, np.ufunc, Pulse  # their texts say it all


class Identity:
    """The `texts` of all that `compute` reads, by name, and the names of what is `opaque` to the search."""

    def __init__(self, compute: Callable[..., Any], fixed: Mapping[str, Any]) -> None:
        self.texts: dict[str, str] = {}
        self.opaque: list[str] = []
        self._homes = {getattr(value, "__module__", None) for value in (compute, *fixed.values())}
        self._words: set[str] = set()  # the names and texts met so far; one may name a file or a module's member
        self._modules: dict[str, ModuleType] = {}
        self._waiting: deque[tuple[str, Any]] = deque()
        seen, new = {}, {"compute": compute, **fixed}  # `seen` holds each value, so that no id is used twice
        while new:
            for name, value in new.items():
                self._add(name, value)
            while self._waiting:
                name, value = self._waiting.popleft()
                if id(value) not in seen:
                    seen[id(value)] = value
                    self._open(name, value)
            new = {name: value for name, value in self._named_members() if name not in self.texts}

    def difference(self, saved: Mapping[str, str]) -> str:
        """The first way in which a saved record differs from this one, or nothing."""
        for name in self.texts | dict(saved):
            then, now = saved.get(name, "not given"), self.texts.get(name, "not given")
            # An argument is in every record. How deep the rest goes depends on the release that wrote it.
            if (name.isidentifier() or (name in saved and name in self.texts)) and not _agree(then, now):
                return f"{name} was {then}, and is now {now}"
        return ""

    def doubts(self, saved: Mapping[str, str], file: Path) -> list[str]:
        """What may have changed, unseen by `difference`, since `file` was written."""
        unrecorded = [name for name, now in self.texts.items() if name not in saved and not now.startswith("about")]
        edited = [p for p in sorted(self._words) if os.path.isfile(p) and os.path.getmtime(p) > file.stat().st_mtime]
        return [*self.opaque, *unrecorded, *(f"the file {path}" for path in edited)]

    def __str__(self) -> str:
        return json.dumps(self.texts, indent=1)

    def _named_members(self) -> Iterator[tuple[str, Any]]:
        """Of a module, only what some code names counts."""
        any_name = {"getattr", "vars", "__dict__"} & self._words
        for name, module in self._modules.items():
            for word, value in vars(module).items():
                if not word.startswith("__") and (any_name or word in self._words):
                    yield f"{name}.{word}", value

    def _add(self, name: str, value: Any) -> None:
        """Record a value. Two functions of one name may each have a variable of one name."""
        while self.texts.setdefault(name, now := text(value)) != now:
            name += "'"
        self._waiting.append((name, value))

    def _open(self, name: str, value: Any) -> None:
        """Go on to whatever the text of this value does not show."""
        match value:
            case _ if is_users(value if isinstance(value, type) else type(value)):
                self.opaque.append(f"{name} (of your own class)")
            case _ if isinstance(value, _PLAIN) or (type(value) is np.ndarray and value.dtype != object):
                pass
            case str() | PurePath():
                self._words.add(str(value))
            case Forces():  # they may have been scaled by hand
                size = np.abs(value.values).max(axis=1).sum() + abs(value.C_t)
                self.texts[f"size of {name}"] = f"about {size:.9g}"
            case list() | tuple() | set() | frozenset():
                items = sorted(value, key=text) if isinstance(value, set | frozenset) else value
                self._waiting += [(f"{name}[{i}]", item) for i, item in enumerate(items)]
            case dict():
                self._waiting += [(f"{name}[{text(key)}]", item) for key, item in value.items()]
            case partial():
                self._waiting.append((name, [value.func, value.args, value.keywords]))
            case ModuleType():
                if is_users(value):
                    self._modules[name] = value
            case SimpleNamespace() | Namespace():
                for word, item in vars(value).items():
                    self._add(f"{name}.{word}", item)
            case FunctionType():
                self._open_function(name, value)
            case _ if "__wrapped__" in dir(value):  # a cached or a compiled function
                self._add(f"{name}.__wrapped__", value.__wrapped__)
            case _ if is_dataclass(value):
                self._waiting.append((name, in_use(value)))
            case _ if not isinstance(getattr(value, "__self__", None), ModuleType):  # a built-in function hides nothing
                self.opaque.append(f"{name} (a {type(value).__name__})")

    def _open_function(self, name: str, function: FunctionType) -> None:
        if hasattr(function, "__wrapped__"):
            self._add(f"{name}.__wrapped__", function.__wrapped__)
        trusted = is_installed(function.__code__.co_filename) and function.__module__ not in self._homes
        if not (trusted or is_ours(function)):
            for code in codes(function.__code__):
                self._words |= {*code.co_names, *(each for each in code.co_consts if isinstance(each, str))}
            for word, value in _surroundings(function):
                self._add(f"{word} in {function.__name__}", value)


def _agree(then: str, now: str) -> bool:
    """Computed numbers differ in their last digits from one machine to the next."""
    if then.startswith("about ") and now.startswith("about "):
        return bool(np.isclose(float(then[6:]), float(now[6:]), rtol=1e-6, atol=0))
    return then == now


def _surroundings(function: FunctionType) -> Iterator[tuple[str, Any]]:
    """The defaults of a function, the enclosing and global variables that it names, and the modules that it imports."""
    code, defaults = function.__code__, function.__defaults__ or ()
    yield from zip(code.co_varnames[: code.co_argcount][::-1], defaults[::-1], strict=False)
    yield from (function.__kwdefaults__ or {}).items()
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not yet assigned
            yield name, cell.cell_contents
    yield from ((name, value) for name, value in vars(function).items() if not name.startswith("__"))
    steps = [step for each in codes(code) for step in dis.get_instructions(each) if step.opname != "EXTENDED_ARG"]
    for i, step in enumerate(steps):
        if step.opname == "LOAD_GLOBAL" and step.argval in function.__globals__:
            yield step.argval, function.__globals__[step.argval]
        elif step.opname == "IMPORT_NAME":
            name, level, names = step.argval, steps[i - 2].argval, steps[i - 1].argval
            with suppress(Exception):  # the point that needs it will say what is wrong
                if level or not is_installed(getattr(find_spec(name.partition(".")[0]), "origin", None) or ""):
                    module = __import__(name, function.__globals__, {}, names or ["__name__"], level)
                    yield f"import {'.' * level}{name}", module
