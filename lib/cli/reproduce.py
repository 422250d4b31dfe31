"""Run notebooks side by side with papermill."""

import logging
import sys
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import joblib
import nbformat
import papermill
from nbclient.exceptions import DeadKernelError
from tqdm import tqdm

from ..files import write_whole
from . import notebooks
from .kernels import Kernels

CELL_TIMEOUT = 3600  # seconds; papermill would wait for ever
_ADDED = {"injected-parameters", "papermill-error-cell-tag"}  # the tags of papermill's own cells


def reproduce(paths: Sequence[Path], out: Path, values: Mapping[str, Any], jobs: int | None, update: bool) -> int:
    """Run the notebooks, with the figures going to `out`. Return 1 if any fails, after all have run.

    The executed notebooks go to `out`/notebooks, or with `update` over their sources if they succeed.
    """
    out = out.resolve()
    (out / "notebooks").mkdir(parents=True, exist_ok=True)
    if not update and any(path.parent == out / "notebooks" for path in paths):
        raise ValueError(f"The executed notebooks would replace those in {out / 'notebooks'}. Use another --out.")
    logging.getLogger("papermill").setLevel(logging.CRITICAL)  # `_failure` says it better
    kernels, running, failed = Kernels(), {}, []
    with ThreadPoolExecutor(jobs or joblib.cpu_count()) as pool:
        try:
            for path in paths:
                running[pool.submit(_execute, path, kernels, out, values, update)] = path
            for future in tqdm(as_completed(running), "Notebooks", len(paths), leave=False, disable=None):
                name, (seconds, failure) = running[future].name, future.result()
                if failure:
                    failed.append(name)
                    tqdm.write(f"FAILED {name}, {failure}", file=sys.stderr)
                else:
                    tqdm.write(f"ok     {name} ({seconds:.0f} s)")
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            while not all(future.done() for future in running):  # after Ctrl-C; a kernel may be just starting
                kernels.kill()
                time.sleep(0.1)
    print(f"Failed: {', '.join(sorted(failed))}" if failed else f"The figures are in {out}")
    return int(bool(failed))


def _execute(path: Path, kernels: Kernels, out: Path, values: Mapping[str, Any], update: bool) -> tuple[float, str]:
    """Run one notebook. Return the time it took, and why it failed if it did."""
    source, known, started = notebooks.read(path), notebooks.parameters(path), time.monotonic()
    given = {name: value for name, value in {**values, "out": str(out)}.items() if name in known}
    with TemporaryDirectory() as scratch:
        result, error = Path(scratch, "result.ipynb"), None
        try:
            papermill.execute_notebook(
                _literal(path), _literal(result), given, progress_bar=False, language="python", start_timeout=300,
                execution_timeout=CELL_TIMEOUT, resources={"metadata": {"path": str(path.parent)}}, **kernels.options,
            )  # fmt: skip
        except Exception as raised:  # a cell failed or ran out of time, or the kernel died
            error = raised
        if kernels.killed:
            return 0.0, "interrupted"
        executed = notebooks.read(result if result.exists() else path)
    failure = _failure(executed, error) if error else ""

    store = update and not failure
    executed = notebooks.tidy(executed, source, keep_injected=not store)
    for text in (o.text for c in executed.cells for o in c.get("outputs", ()) if o.get("name") == "stderr"):
        tqdm.write(f"note   {path.name}: {text.strip()}", file=sys.stderr)
    write_whole(path if store else out / "notebooks" / path.name, f"{nbformat.writes(executed)}\n".encode())
    return time.monotonic() - started, failure


def _literal(path: Path) -> str:
    """papermill fills parameters into the braces of a path."""
    return str(path).replace("{", "{{").replace("}", "}}")


def _failure(executed: Any, error: Exception) -> str:
    """The last cell that began, numbered as in the source, and what went wrong there."""
    cause = f"{type(error).__name__}: {error}"
    if isinstance(error, papermill.PapermillExecutionError):
        cause = f"{error.ename}: {error.evalue}"
    elif isinstance(error, DeadKernelError):
        cause = "the kernel died, perhaps for lack of memory. Try --jobs 1."
    own = [cell for cell in executed.cells if not {*cell.metadata.get("tags", ())} & _ADDED]
    begun = [number for number, cell in enumerate(own, 1) if cell.metadata.get("papermill", {}).get("start_time")]
    if not begun:
        return f"before its first cell: {cause}"
    lines = own[begun[-1] - 1].source.splitlines()[:8]
    return f"cell {begun[-1]}: {cause}" + "".join(f"\n    | {line}" for line in lines)
