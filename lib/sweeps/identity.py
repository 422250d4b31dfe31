"""What a sweep's results depend on, as text, so that a file is resumed only by the sweep that began it."""

import dis
import hashlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from functools import partial
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType
from typing import Any

import numpy as np

from ..forces import Forces
from ..pulse import Pulse


def describe(compute: Callable[..., Any], fixed: Mapping[str, Any]) -> dict[str, str]:
    """The function, its fixed arguments, and the variables that it reads from round it, by name."""
    entries = {"compute": _text(compute), **{name: _text(value) for name, value in fixed.items()}}
    waiting, seen = [compute, *fixed.values()], set()
    for function in waiting:
        if isinstance(function, partial):
            waiting.append(function.func)
        elif isinstance(function, FunctionType) and function not in seen and not _is_ours(function):
            seen.add(function)
            for name, value in _surroundings(function):
                entries.setdefault(f"{name} in {function.__name__}", _text(value))
                if getattr(value, "__module__", None) == function.__module__ or isinstance(value, partial):
                    waiting.append(value)
    return entries


def _is_ours(function: FunctionType) -> bool:
    return (function.__module__ or "").partition(".")[0] == __name__.partition(".")[0]


def _codes(code: CodeType) -> list[CodeType]:
    return [code, *(inner for each in code.co_consts if isinstance(each, CodeType) for inner in _codes(each))]


def _surroundings(function: FunctionType) -> Iterator[tuple[str, Any]]:
    """The defaults of a function, and the enclosing and global variables that it names."""
    code, defaults = function.__code__, function.__defaults__ or ()
    yield from zip(code.co_varnames[: code.co_argcount][::-1], defaults[::-1], strict=False)
    yield from (function.__kwdefaults__ or {}).items()
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not yet assigned
            yield name, cell.cell_contents
    for each in _codes(code):
        for step in dis.get_instructions(each):
            if step.opname == "LOAD_GLOBAL" and step.argval in function.__globals__:
                yield step.argval, function.__globals__[step.argval]


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]


def _text(value: Any) -> str:
    """The same text for equal values in any process. Pulses and forces go by their parameters, not their digits."""
    match value:
        case np.generic():
            return _text(value.item())
        case float() if value.is_integer():
            return repr(int(value))
        case None | int() | float() | complex() | str() | bytes() | range() | PurePath():
            return repr(value)
        case Pulse():
            return f"Pulse({value.laser}, tau={value.tau:.9g}, points={value.E.size})"
        case Forces():
            return f"Forces({_text(value.pulse)}, tails={value.tails})"
        case np.ndarray() if value.size > 24 and value.dtype != object:
            return f"array of shape {value.shape}, digest {_digest(value.tobytes())}"
        case np.ndarray():
            return _text(value.tolist())
        case list() | tuple():
            return f"[{', '.join(map(_text, value))}]"
        case set() | frozenset():
            return f"{{{', '.join(sorted(map(_text, value)))}}}"
        case Mapping():
            return _text({f"{key}: {_text(item)}" for key, item in value.items()})
        case partial():
            return f"partial{_text([value.func, value.args, value.keywords])}"
        case MethodType():
            return f"{_text(value.__self__)}.{value.__name__}"
        case FunctionType() if not _is_ours(value):
            body = [[code.co_code, code.co_names, code.co_consts] for code in _codes(value.__code__)]
            return f"{value.__name__}, code {_digest(_text(body).encode())}"
    if is_dataclass(value) and not isinstance(value, type):
        items = (f"{each.name}={_text(getattr(value, each.name))}" for each in fields(value))
        return f"{type(value).__name__}({', '.join(items)})"
    return getattr(value, "__name__", type(value).__name__)
