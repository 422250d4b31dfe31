"""A file that keeps receiving a run, and never costs other work."""

import os
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..files import writable
from ..model.feedback import reflections
from ..model.parameters import Train
from ..netcdf import write_or_warn
from .result import Run


class Checkpoint:
    """A file that `run` is written to now and then. Without a path it does nothing.

    It may take the place of an existing file only if `load` finds this run in it.
    """

    PERIOD = 30.0  # seconds

    def __init__(self, path: str | os.PathLike | None, run: Run, load: Callable[[Path], Any] | None = None) -> None:
        self.path = None if path is None else writable(path)
        self._written = time.monotonic()
        self._held = 0.0  # the round trips that the file holds already
        if self.path is None or not self.path.exists() or not self.path.stat().st_size:
            return
        if load is None:
            raise FileExistsError(
                f"{path} exists. To go on from it, call continue_run. To start anew, delete it first."
            )
        try:
            saved = load(self.path)
        except ValueError:
            saved = None
        if not isinstance(saved, Run) or _identity(saved) != _identity(run):
            raise FileExistsError(f"{path} exists, and holds something other than this run. Name another checkpoint.")
        self._held = saved.xi[-1]
        if self._held > run.settings.round_trips:
            raise FileExistsError(
                f"{path} holds {self._held:g} round trips of this run, more than the {run.settings.round_trips:g} "
                "asked for. Go on from that file, or name another checkpoint."
            )

    @property
    def due(self) -> bool:
        return self.path is not None and time.monotonic() - self._written > self.PERIOD

    def write(self, run: Any) -> None:
        if self.path is not None and run.xi[-1] >= self._held:
            write_or_warn(run, self.path)
        self._written = time.monotonic()


def _identity(run: Run) -> tuple:
    """What all stages of one run have in common."""
    pulse, terms = run.pulse, [getattr(run.source, name, None) for name in ("tails", "order")]
    start, settings = Train(run.positions[0], run.phases[0], run.tau), replace(run.settings, round_trips=0)
    return pulse.laser, pulse.tau, pulse.E.size, terms, reflections(run.feedback), start, settings
