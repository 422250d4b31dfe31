"""Coherent pulse interactions in mode-locked semiconductor lasers (arXiv:2412.15992).

The names in `__all__` are the stable interface. `__init__.pyi` lists them, and docs/interface.md describes them.
"""

import threading
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import lazy_loader

from . import checks  # noqa: F401 (most modules ask for it while they are imported, and must not wait for the lock)

_exported, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
_importing = threading.RLock()  # Python's own locks can deadlock when threads enter one package by different modules


def __getattr__(name: str) -> Any:
    """Import a name, or a module such as `lib.trains`, on first use. So the `pulses` command starts at once."""
    with _importing:
        if name not in __all__ and name.isidentifier() and find_spec(f"{__name__}.{name}"):
            return import_module(f"{__name__}.{name}")
        return _exported(name)
