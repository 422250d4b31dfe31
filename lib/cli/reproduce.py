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
from jupyter_client import AsyncKernelManager, kernelspec
from jupyter_core.utils import run_sync
from nbclient.exceptions import DeadKernelError
from tqdm import tqdm

from ..files import write_whole
from . import notebooks

CELL_TIMEOUT = 3600  # seconds; papermill would wait for ever
_ADDED = {"injected-parameters", "papermill-error-cell-tag"}  # the tags of papermill's own cells
_ARGUMENTS = ["-m", "ipykernel_launcher", "-f", "{connection_file}", "--log-level=CRITICAL"]
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_DISPLAY = {"TQDM_DISABLE": "1", "MPLBACKEND": "module://matplotlib_inline.backend_inline"}
_kernels: list[Any] = []


class _Kernel(AsyncKernelManager):
    """A kernel of this very Python, whatever "python3" means on this machine. It enters itself in `_kernels`."""

    kernel_spec = kernelspec.KernelSpec(argv=[sys.executable, *_ARGUMENTS], env=_ONE_THREAD | _DISPLAY)

    async def start_kernel(self, **keywords: Any) -> None:  # type: ignore[override]
        await super().start_kernel(**keywords)
        _kernels.append(self.provisioner)


def reproduce(paths: Sequence[Path], out: Path, values: Mapping[str, Any], jobs: int | None, update: bool) -> int:
    """Run the notebooks, with the figures going to `out`. Return 1 if any fails, after all have run.

    The executed notebooks go to `out`/notebooks, or with `update` over their sources if they succeed.
    """
    out = out.resolve()
    (out / "notebooks").mkdir(parents=True, exist_ok=True)
    if not update and any(path.parent == out / "notebooks" for path in paths):
        raise ValueError(f"The executed notebooks would replace those in {out / 'notebooks'}. Use another --out.")
    logging.getLogger("papermill").setLevel(logging.CRITICAL)  # `_failure` says it better
    pool, failed = ThreadPoolExecutor(jobs or joblib.cpu_count()), []
    running = {pool.submit(_execute, path, {**values, "out": str(out)}, update): path for path in paths}
    try:
        for future in tqdm(as_completed(running), "Notebooks", len(paths), leave=False, disable=None):
            path, (executed, seconds, failure) = running[future], future.result()
            for text in (o.text for c in executed.cells for o in c.get("outputs", ()) if o.get("name") == "stderr"):
                tqdm.write(f"note   {path.name}: {text.strip()}", file=sys.stderr)
            target = path if update and not failure else out / "notebooks" / path.name
            write_whole(target, f"{nbformat.writes(executed)}\n".encode())
            if failure:
                failed.append(path.name)
                tqdm.write(f"FAILED {path.name}, {failure}", file=sys.stderr)
            else:
                tqdm.write(f"ok     {path.name} ({seconds:.0f} s)")
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        while not all(future.done() for future in running):  # after Ctrl-C; a kernel may be just starting
            for kernel in _kernels:
                run_sync(kernel.kill)()  # with its workers: it leads a process group, which Ctrl-C does not reach
            time.sleep(0.1)
    print(f"Failed: {', '.join(sorted(failed))}" if failed else f"The figures are in {out}")
    return int(bool(failed))


def _execute(path: Path, values: Mapping[str, Any], update: bool) -> tuple[Any, float, str]:
    """Run one notebook. Return it with its outputs, the time that it took, and why it failed if it did."""
    source, known, started = notebooks.read(path), notebooks.parameters(path), time.monotonic()
    given = {name: value for name, value in values.items() if name in known}
    with TemporaryDirectory() as scratch:
        result, error = Path(scratch, "result.ipynb"), None
        try:
            papermill.execute_notebook(
                _literal(path), _literal(result), given, progress_bar=False, language="python", start_timeout=300,
                execution_timeout=CELL_TIMEOUT, resources={"metadata": {"path": str(path.parent)}},
                kernel_name="pulses", kernel_manager_class=_Kernel,
            )  # fmt: skip
        except Exception as raised:  # a cell failed or ran out of time, or the kernel died
            error = raised
        executed = notebooks.read(result if result.exists() else path)
    failure = _failure(executed, error) if error else ""
    notebooks.tidy(executed, source, keep_injected=bool(failure) or not update)
    return executed, time.monotonic() - started, failure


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
