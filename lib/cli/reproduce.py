"""Run notebooks side by side with papermill."""

import json
import logging
import os
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import joblib
import nbformat
import papermill
from tqdm import tqdm

from . import notebooks

CELL_TIMEOUT = 3600  # seconds; papermill would wait for ever
_KERNEL = "pulses"


def reproduce(paths: Sequence[Path], out: Path, values: Mapping[str, Any], jobs: int | None, update: bool) -> int:
    """Run the notebooks, with the figures going to `out`. Return 1 if any fails, after all have run.

    The executed notebooks go to `out`/notebooks, or with `update` over their sources if they succeed.
    """
    out = out.resolve()
    (out / "notebooks").mkdir(parents=True, exist_ok=True)
    if not update and any(path.parent == out / "notebooks" for path in paths):
        raise ValueError(f"The executed notebooks would replace those in {out / 'notebooks'}. Use another --out.")
    logging.getLogger("papermill").setLevel(logging.ERROR)
    failed = []
    with _own_kernel() as scratch, ThreadPoolExecutor(jobs or joblib.cpu_count()) as pool:
        running = {
            pool.submit(_execute, path, scratch / str(i), out, values, update): path for i, path in enumerate(paths)
        }
        try:
            for future in tqdm(as_completed(running), "Notebooks", len(paths), leave=False, disable=None):
                name, (seconds, failure) = running[future].name, future.result()
                if failure:
                    failed.append(name)
                    tqdm.write(f"FAILED {name}, {failure}", file=sys.stderr)
                else:
                    tqdm.write(f"ok     {name} ({seconds:.0f} s)")
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
    print(f"Failed: {', '.join(sorted(failed))}" if failed else f"The figures are in {out}")
    return int(bool(failed))


@contextmanager
def _own_kernel() -> Iterator[Path]:
    """Register this very Python as a kernel for a while, whatever "python3" means on this machine."""
    with TemporaryDirectory() as scratch:
        spec = Path(scratch, "kernels", _KERNEL)
        spec.mkdir(parents=True)
        single = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        environment = single | {"TQDM_DISABLE": "1", "MPLBACKEND": "module://matplotlib_inline.backend_inline"}
        command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}", "--log-level=CRITICAL"]
        description = {"argv": command, "display_name": "Python 3", "language": "python", "env": environment}
        (spec / "kernel.json").write_text(json.dumps(description))
        before = os.environ.get("JUPYTER_PATH", "")
        os.environ["JUPYTER_PATH"] = os.pathsep.join(filter(None, [scratch, before]))
        try:
            yield Path(scratch)
        finally:
            os.environ["JUPYTER_PATH"] = before


def _execute(path: Path, scratch: Path, out: Path, values: Mapping[str, Any], update: bool) -> tuple[float, str]:
    """Run one notebook. Return the time it took, and why it failed if it did."""
    known, started, failure = notebooks.parameters(path), time.monotonic(), ""
    given = {name: value for name, value in {**values, "out": str(out)}.items() if name in known}
    result = scratch.with_suffix(".ipynb")
    try:
        papermill.execute_notebook(
            path, result, given, kernel_name=_KERNEL, progress_bar=False, request_save_on_cell_execute=False,
            execution_timeout=CELL_TIMEOUT, start_timeout=300, resources={"metadata": {"path": str(path.parent)}},
        )  # fmt: skip
    except papermill.PapermillExecutionError as error:
        cells = [cell.source for cell in notebooks.read(path).cells]
        number = cells.index(error.source) + 1 if error.source in cells else error.cell_index + 1
        source = "".join(f"\n    | {line}" for line in error.source.splitlines()[:8])
        failure = f"cell {number}: {error.ename}: {error.evalue}{source}"
    except (RuntimeError, TimeoutError) as error:  # the kernel died, or a cell ran out of time
        cells = notebooks.read(result).cells if result.exists() else []
        begun = [cell.source for cell in cells if cell.metadata.get("papermill", {}).get("start_time")]
        failure = f"cell {len(begun) - bool(given)}: {type(error).__name__}: {error}"
    if result.exists():
        store = update and not failure
        executed = notebooks.tidy(notebooks.read(result), notebooks.read(path), keep_injected=not store)
        nbformat.write(executed, path if store else out / "notebooks" / path.name)
        for text in (o.text for c in executed.cells for o in c.get("outputs", ()) if o.get("name") == "stderr"):
            tqdm.write(f"note   {path.name}: {text.strip()}", file=sys.stderr)
    return time.monotonic() - started, failure
