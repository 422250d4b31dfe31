"""Hand the points of a grid to workers, and keep what comes back."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, suppress
from functools import partial
from operator import length_hint
from os import PathLike
from typing import TYPE_CHECKING, Any

import joblib
import numpy as np

from .. import checks
from ..errors import IncompleteWarning, PulseWarning, warn
from ..files import writable
from ..progress import watching
from .identity import Identity
from .ledger import Ledger
from .points import OK, PENDING
from .workers import Tasks, outcomes

if TYPE_CHECKING:
    import xarray


def sweep(
    compute: Callable[..., Any],
    grid: Mapping[str, Iterable],
    *,
    seeds: int | None = None,
    fixed: Mapping[str, Any] | None = None,
    workers: int | None = None,
    client: Any = None,
    file: str | PathLike | None = None,
    retry: bool = False,
) -> "xarray.Dataset":
    """Return `compute(**point, **fixed)` for every combination of the values in `grid`, as a labelled dataset.

        def regime(tau_f, seed):
            return classify(simulate_eom(forces, random_train(6, 600, seed), Feedback(1e-4, 0.8, tau_f), 1e7))

        sweep(regime, {"tau_f": [90, 95, 100]}, seeds=4).kind

    `compute` returns a result of this library, a list of them, a number or array, or a dict of numbers, texts
    and arrays. Each becomes a variable over the grid. Two more, `status` and `message`, say how each point went:
    "ok", "failed" if it raised an error, "incomplete" if a run in it ended early, or "pending" if Ctrl-C came first.
    Only points that are "ok" have values. The fields of a list of results share the dimension `item`.

    The result is the same for any number of workers. They get the variables of your own modules as they are now, and
    refuse to start if the code of such a module, or of this library, differs from its file.

    Args:
        compute: The function to call at each point. It gets the values of the point, and `fixed`, by keyword.
        grid: The values of each swept argument, by its name, as a list of distinct numbers or texts.
        seeds: How many values to give a further axis `seed`, which counts from 0, for `random_train` or a generator
            of your own. None adds no such axis.
        fixed: The arguments that are the same at every point, by name. They may be of any type. None means none.
        workers: How many local processes to use. None means one for each core, and 1 computes in this process.
        client: A `dask.distributed.Client`, whose cluster computes in place of local processes. The sweep waits for
            workers that are queued. None uses this machine.
        file: A NetCDF file that receives the results as they arrive. If it exists, the sweep resumes from it. The
            grid, `fixed`, the code of `compute` and the variables that it reads must then be as before, and a warning
            names whatever could not be compared. None writes nothing.
        retry: Whether a sweep that resumes also computes its failed and incomplete points again.
    """
    fixed = dict(fixed or {})
    axes = _axes(grid, seeds)
    _check_call(compute, [*axes], [*fixed])
    if client is not None and (workers is not None or not hasattr(client, "scheduler_info")):
        raise ValueError("client must be a dask.distributed.Client, and its cluster sets the workers: leave those out.")
    workers = joblib.cpu_count() if workers is None else checks.count("workers", workers, 1)
    ledger = Ledger(axes, Identity(compute, fixed), None if file is None else writable(file))

    tasks: Tasks = {
        tuple(index): {name: axes[name][i].item() for name, i in zip(axes, index, strict=True)}
        for index in np.argwhere(ledger.status != OK if retry else ledger.status == PENDING).tolist()
    }
    arriving = outcomes(partial(compute, **fixed), tasks, workers, client)
    bar = watching("Sweep", len(tasks), "points", at_once=True)
    try:
        with suppress(KeyboardInterrupt), bar as watch, closing(arriving):  # the report says how many points are left
            for done, outcome in enumerate(arriving, 1):
                if watch.interrupted:  # the point caught the interrupt, and its outcome may be the echo of that
                    break
                ledger.record(outcome)
                watch.reached(done)
    finally:
        if tasks:
            ledger.save()
    _report(ledger, file)
    return ledger.dataset()


def _axes(grid: Mapping[str, Iterable], seeds: int | None) -> dict[str, np.ndarray]:
    if not isinstance(grid, Mapping):
        raise TypeError(f"grid must be a dict such as {{'tau_f': [90, 95]}}, not a {type(grid).__name__}.")
    if seeds is not None:
        if "seed" in grid:
            raise ValueError("The grid has an axis seed already. Leave out that axis, or the keyword seeds.")
        grid = {**grid, "seed": range(checks.count("seeds", seeds, 1))}
    if not grid:
        raise ValueError("There is nothing to sweep. Give the grid an axis, or use seeds.")
    axes = {}
    for name, values in grid.items():
        if name in ("status", "message"):
            raise ValueError(f"An axis cannot be called {name}, which the result uses. Rename that argument.")
        length = length_hint(values) if np.iterable(values) else 0
        checks.fits_memory(f"The axis {name}", 400.0 * length, "Use fewer points.")
        array = axes[name] = np.asarray(list(values) if isinstance(values, Iterator) else values)
        if array.ndim != 1 or array.size == 0 or array.dtype.kind not in "biufU":
            raise ValueError(f"The axis {name} must be a list of numbers or texts. Put anything else in `fixed`.")
        if np.unique(array).size < array.size or (array != array).any():
            raise ValueError(f"The axis {name} repeats a value or holds NaN, so it cannot label the results.")
    return axes


def _check_call(compute: Callable[..., Any], swept: list[str], fixed: list[str]) -> None:
    """Refuse a misspelt name at once, instead of at every point."""
    if not callable(compute):
        raise TypeError(f"compute must be a function, not a {type(compute).__name__}. Pass it without calling it.")
    if both := sorted({*swept} & {*fixed}):
        raise ValueError(f"{', '.join(both)} is in both the grid and `fixed`. Keep it in one.")
    try:
        with suppress(ValueError):  # a compiled function has no signature
            inspect.signature(compute).bind(**dict.fromkeys(swept + fixed))
    except TypeError as error:
        raise TypeError(f"compute cannot be called with {', '.join(swept + fixed)}: {error}.") from None


def _report(ledger: Ledger, file: str | PathLike | None) -> None:
    def tell(which: np.ndarray, what: str, category: type[PulseWarning]) -> None:
        if which.any():
            index = tuple(np.argwhere(which)[0])
            place = ", ".join(f"{name}={ledger.axes[name][i]}" for name, i in zip(ledger.axes, index, strict=True))
            example = f"See the variable `message`. At {place}: {ledger.message[index]}"
            warn(f"{which.sum()} of {which.size} points {what}. {example}", category, 4)

    good, pending = ledger.status == OK, ledger.status == PENDING
    if pending.any():
        advice = "Call it again to resume." if file else "Give it a file to be able to resume."
        left = f"{pending.sum()} of {pending.size} points"
        warn(f"The sweep was interrupted with {left} to go. {advice}", IncompleteWarning, 3)
    tell(~good & ~pending, "failed or ended early", IncompleteWarning)
    tell(good & (ledger.message != ""), "gave a warning", PulseWarning)
