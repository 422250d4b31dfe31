"""Save results, load them again, and continue a run."""

import os
from dataclasses import fields, is_dataclass, replace
from functools import cache
from importlib import import_module
from typing import Any, get_args, get_type_hints

import numpy as np

from . import checks
from .eom import simulate as eom
from .hme import simulate as hme
from .netcdf import is_dataset, read, write
from .runs.checkpoint import Checkpoint
from .runs.result import Run, announced
from .text import Rows


def save(result: Any, path: str | os.PathLike) -> None:
    """Write a result to a NetCDF file, whole and with its parameters. `load` and xarray both open it.

    The file appears only once it is complete, so a failure never damages an older one of the same name. What NetCDF
    cannot hold as it is, such as a dataset with the attribute `scale_factor`, is refused.

    Args:
        result: A pulse, forces, a run, a diagram, a sweep, an array, any other result, or a list of them.
        path: The name of the file, which usually ends in ".nc". A file of that name is replaced.
    """
    _check_savable(result)
    write(result, path)


def _check_savable(result: Any) -> None:
    if type(result) in (list, tuple, Rows):
        for item in result:
            _check_savable(item)
    elif type(result) is np.ndarray:
        if result.dtype.kind not in "biufcU":
            raise TypeError(f"An array of the type {result.dtype} cannot be saved. Use numbers or texts, or a list.")
    elif is_dataset(result):
        for key, value in (item for each in (result, *result.variables.values()) for item in each.attrs.items()):
            if np.asarray(value).dtype.kind in "bO":
                raise TypeError(f"The attribute {key} is {value!r}, which NetCDF cannot hold. Use a number or a text.")
    elif type(result) not in result_classes().values():
        advice = "Save its dataset" if type(result).__name__ == "DataArray" else "Call save(result, path)"
        raise TypeError(f"A {type(result).__name__} is no result of this library. {advice}.")


def load(path: str | os.PathLike) -> Any:
    """Return the result that `save`, a checkpoint or a sweep wrote to a file.

    Args:
        path: The name of the file. It may come from this release or from any earlier one.
    """
    return read(path, result_classes())


@cache
def result_classes() -> dict[str, type]:
    """The dataclasses that the library exports, and those within them, by the name that files use."""
    library = import_module(__package__)
    found: dict[str, type] = {}
    waiting = [getattr(library, name) for name in library.__all__]
    while waiting:
        kind = waiting.pop()
        waiting += get_args(kind)
        if isinstance(kind, type) and is_dataclass(kind) and found.get(kind.__name__) is not kind:
            assert kind.__name__ not in found, f"Two result classes are called {kind.__name__}."
            found[kind.__name__] = kind
            waiting += [get_type_hints(kind)[field.name] for field in fields(kind)]
    return found


def continue_run(
    run: Run | str | os.PathLike, round_trips: float | None = None, *, checkpoint: str | os.PathLike | None = None
) -> Run:
    """Take up a run, or the run in a file, and return it whole: the old samples and the new ones.

    The method, the grid, the step and the spacing of the samples stay the same, so the answer is that of an
    unbroken run.

    Args:
        run: A complete or interrupted result of `simulate_hme` or `simulate_eom`, or the name of a file that holds one.
        round_trips: The new total, with those already run. None means the total that was first asked for.
        checkpoint: A file that receives the run every half minute and at its end. If it exists, it must hold this very
            run. None writes no file.
    """
    earlier = checks.instance("run", load(run) if isinstance(run, str | os.PathLike) else run, Run)
    if earlier.status not in ("complete", "interrupted"):
        raise ValueError(f"This run cannot go on. {earlier.message}")
    total = earlier.settings.round_trips if round_trips is None else checks.positive("round_trips", round_trips)
    if total < earlier.xi[-1]:
        raise ValueError(f"round_trips is the new total, so it must be at least the {earlier.xi[-1]:g} already run.")
    earlier = replace(earlier, settings=replace(earlier.settings, round_trips=total))
    extend = hme.extend if earlier.model == "HME" else eom.extend
    return announced(extend(earlier, Checkpoint(checkpoint, earlier, load)))
