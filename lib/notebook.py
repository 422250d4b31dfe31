"""What a notebook needs in order to take parameters from plain papermill."""

import os
from typing import Any


def check_parameters(namespace: dict[str, Any]) -> None:
    """Refuse misspelt parameters, and turn texts such as "1e-4" or "pi/4" into numbers.

    Call it with `globals()` below the parameters cell. papermill adds its values in a cell of their own, only
    warns of an unknown name, and passes as text whatever it does not recognise as a number.
    """
    if "out" in namespace:
        namespace["out"] = _folder(namespace["out"])
    history = namespace.get("In", [])
    injected = [i for i, source in enumerate(history) if source.startswith("# Parameters\n")]
    if not injected:
        return
    from .cli import notebooks, values  # these import papermill's world, which is slow

    defaults = notebooks.assigned(history[injected[0] - 1])  # only at its first run does the injected cell follow that
    for name in notebooks.assigned(history[injected[-1]]):
        notebooks.check_name(name, defaults)
        if name != "out" and isinstance(namespace[name], str | list):
            namespace[name] = values.parse_value(str(namespace[name]).replace("'", ""), name)
        values.check_like(name, namespace[name], defaults.get(name))


def _folder(value: Any) -> Any:
    """papermill turns the name 2024 into a number. That can be undone, but 2024.10 has lost a digit."""
    if type(value) is int or isinstance(value, str):
        return os.path.expanduser(str(value))
    if value is None or isinstance(value, os.PathLike):
        return value
    raise ValueError(f"out must name a folder, and papermill has read it as {value!r}. Pass it with -r in place of -p.")
