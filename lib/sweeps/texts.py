"""Values and functions as short texts that are the same in any process. Saved sweeps hold these texts."""

import hashlib
import sys
import sysconfig
from collections.abc import Mapping
from dataclasses import is_dataclass
from functools import partial
from pathlib import Path, PurePath
from types import FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from ..eom.forces import Forces
from ..pulse import Pulse
from ..text import codes, in_use

LIBRARY = __name__.partition(".")[0]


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


def text(value: Any) -> str:
    """The same text for equal values in any process. Pulses and forces go by their parameters, not their digits."""
    match value:
        case np.generic():
            return text(value.item())
        case float() if value.is_integer():
            return repr(int(value))
        case None | int() | float() | complex() | str() | bytes() | range() | PurePath():
            return repr(value)
        case Pulse():
            return f"Pulse({value.laser}, tau={value.tau:.9g}, points={value.E.size})"
        case Forces():
            return f"Forces({text(value.pulse)}, tails={value.tails}{', order=2' * (value.order == 2)})"
        case np.ndarray() if value.size > 24 and value.dtype != object:
            return f"array of shape {value.shape}, digest {digest(value.tobytes())}"
        case np.ndarray():
            return text(value.tolist())
        case list() | tuple():
            return f"[{', '.join(map(text, value))}]"
        case set() | frozenset():
            return f"{{{', '.join(sorted(map(text, value)))}}}"
        case Mapping():
            return text({f"{key}: {text(item)}" for key, item in value.items()})
        case partial():
            return f"partial{text([value.func, value.args, value.keywords])}"
        case MethodType():
            return f"{text(value.__self__)}.{value.__name__}"
        case FunctionType() if not is_ours(value):
            return code_text(value)
    if is_dataclass(value) and not isinstance(value, type):
        items = (f"{name}={text(item)}" for name, item in in_use(value).items())
        return f"{type(value).__name__}({', '.join(items)})"
    return str(getattr(value, "__name__", type(value).__name__))
