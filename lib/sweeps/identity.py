"""What a sweep's results depend on, as texts that are the same in any process. A saved sweep holds these texts.

So a file is resumed only by the sweep that began it. The search starts at the function and its fixed arguments. It goes
through the user's own functions and modules, and through containers and namespaces. Any other object is named in a
warning. Installed packages are taken on trust.
"""

import dis
import hashlib
import os
import sys
import sysconfig
from argparse import Namespace
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import is_dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path, PurePath
from types import FunctionType, MethodType, ModuleType, NoneType, SimpleNamespace
from typing import Any

import numpy as np

from ..eom.forces import Forces
from ..pulse import Pulse
from ..text import codes, in_use

LIBRARY = __name__.partition(".")[0]
# These hide nothing beyond their texts and their parts.
_PLAIN = type, NoneType, int, float, complex, bytes, range, np.generic, np.ufunc
_CONTAINERS = list, tuple, set, frozenset, dict, partial


class Identity:
    """The `texts` of all that `compute` reads, by name, and the names of what is `opaque` to the search."""

    def __init__(self, compute: Callable[..., Any], fixed: Mapping[str, Any]) -> None:
        self.texts: dict[str, str] = {}
        self.opaque: list[str] = []
        self._homes = {getattr(value, "__module__", None) for value in (compute, *fixed.values())}
        self._words: set[str] = set()  # the names and texts met so far; one may name a file or a module's member
        self._modules: dict[str, ModuleType] = {}
        self._seen: dict[int, Any] = {}  # it holds each value, so that no id is used twice
        waiting = [*{"compute": compute, **fixed}.items()]
        while waiting:
            for name, value in waiting:  # the list grows meanwhile
                waiting += self._record(name, value)
            waiting = [(name, value) for name, value in self._named_members() if name not in self.texts]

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

    def _named_members(self) -> Iterator[tuple[str, Any]]:
        """Of a module, only what some code names counts."""
        any_name = {"getattr", "vars", "__dict__"} & self._words
        for name, module in self._modules.items():
            for word, value in vars(module).items():
                if not word.startswith("__") and (any_name or word in self._words):
                    yield f"{name}.{word}", value

    def _record(self, name: str, value: Any) -> Iterator[tuple[str, Any]]:
        """Record the text of a value, and yield what that does not show."""
        parts: list[Any] = []
        now = text(value, parts.append)
        while self.texts.setdefault(name, now) != now:  # two functions of one name may each have a variable of one name
            name += "'"
        for number, part in enumerate(parts):
            if id(part) not in self._seen:
                self._seen[id(part)] = part
                yield from self._within(f"{name} (part {number})" if number else name, part)

    def _within(self, name: str, value: Any) -> Iterator[tuple[str, Any]]:
        match value:
            case _ if is_users(value if isinstance(value, type) else type(value)):
                self.opaque.append(f"{name} (of your own class)")
            case str() | PurePath():
                self._words.add(str(value))
            case Forces():  # they may have been scaled by hand
                size = np.abs(value.values).max(axis=1).sum() + abs(value.C_t)
                self.texts[f"size of {name}"] = f"about {size:.9g}"
            case _ if isinstance(value, _PLAIN + _CONTAINERS) or type(value) is np.ndarray or is_dataclass(value):
                pass
            case ModuleType():
                if is_users(value):
                    self._modules[name] = value
            case SimpleNamespace() | Namespace():
                yield from ((f"{name}.{word}", item) for word, item in vars(value).items())
            case FunctionType():
                yield from self._within_function(name, value)
            case _ if "__wrapped__" in dir(value):  # a cached or a compiled function
                yield f"{name}.__wrapped__", value.__wrapped__
            case _ if not isinstance(getattr(value, "__self__", None), ModuleType):  # a built-in function hides nothing
                self.opaque.append(f"{name} (a {type(value).__name__})")

    def _within_function(self, name: str, function: FunctionType) -> Iterator[tuple[str, Any]]:
        if hasattr(function, "__wrapped__"):
            yield f"{name}.__wrapped__", function.__wrapped__
        trusted = is_installed(function.__code__.co_filename) and function.__module__ not in self._homes
        if not (trusted or is_ours(function)):
            for code in codes(function.__code__):
                self._words |= {*code.co_names, *(each for each in code.co_consts if isinstance(each, str))}
            yield from ((f"{word} in {function.__name__}", value) for word, value in _surroundings(function))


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
    yield from enclosed(function)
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


def enclosed(function: FunctionType) -> Iterator[tuple[str, Any]]:
    """The variables that a function takes from the one that made it."""
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not yet assigned
            yield name, cell.cell_contents


def is_ours(value: Any) -> bool:
    """Whether a function or a class belongs to this library."""
    return (value.__module__ or "").partition(".")[0] == LIBRARY


def is_installed(file: str) -> bool:
    """Whether a file is part of Python, or of an installed package."""
    standard = file.startswith((sysconfig.get_path("stdlib"), "<frozen", "built-in", "frozen"))
    return standard or bool({"site-packages", "dist-packages"} & set(Path(file).parts))


def is_users(value: type | ModuleType) -> bool:
    """Whether a class or a module is neither part of Python, nor of an installed package, nor of this library."""
    name = value.__name__ if isinstance(value, ModuleType) else value.__module__
    if name.partition(".")[0] in (LIBRARY, *sys.builtin_module_names):
        return False
    module = value if isinstance(value, ModuleType) else sys.modules.get(name)
    return name == "__main__" or not is_installed(getattr(module, "__file__", None) or "")


def code_text(function: FunctionType) -> str:
    body = [[code.co_code, code.co_names, code.co_consts] for code in codes(function.__code__)]
    return f"{function.__name__}, code {digest(text(body).encode())}"


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]


def text(value: Any, note: Callable[[Any], None] = lambda part: None) -> str:
    """The same text for equal values in any process. Pulses and forces go by their parameters, not their digits.

    `note` is called with the value, and then with everything within it that the text is made of.
    """
    note(value)
    inner = partial(text, note=note)
    match value:
        case np.ndarray() if value.size > 24 and value.dtype != object:
            return f"array of shape {value.shape}, digest {digest(value.tobytes())}"
        case np.ndarray() | np.generic():
            return inner(value.tolist())
        case float() if value.is_integer():
            return repr(int(value))
        case None | int() | float() | complex() | str() | bytes() | range() | PurePath():
            return repr(value)
        case Pulse():
            return f"Pulse({value.laser}, tau={value.tau:.9g}, points={value.E.size})"
        case Forces():
            return f"Forces({text(value.pulse)}, tails={value.tails}{', order=2' * (value.order == 2)})"
        case list() | tuple():
            return f"[{', '.join(map(inner, value))}]"
        case set() | frozenset():
            return f"{{{', '.join(map(inner, sorted(value, key=text)))}}}"
        case Mapping():
            return text({f"{key}: {inner(item)}" for key, item in value.items()})
        case partial():
            return f"partial{inner([value.func, value.args, value.keywords])}"
        case MethodType():
            return f"{text(value.__self__)}.{value.__name__}"
        case FunctionType() if not is_ours(value):
            return code_text(value)
    if is_dataclass(value) and not isinstance(value, type):
        items = (f"{name}={inner(item)}" for name, item in in_use(value).items())
        return f"{type(value).__name__}({', '.join(items)})"
    return str(getattr(value, "__name__", type(value).__name__))
