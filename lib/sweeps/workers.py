"""The outcome of each point, in any order, from local processes or a Dask cluster. A point may kill its worker."""

import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import contextmanager, suppress
from functools import lru_cache, partial
from itertools import islice
from multiprocessing import current_process
from typing import Any

from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

from .parcel import pack, unpack
from .points import FAILED, Outcome, evaluate

Tasks = dict[tuple[int, ...], dict[str, Any]]  # the arguments at each index of the grid
Submit = Callable[[Callable[[bytes], Outcome]], Future]  # has a worker call its argument with the parcel

_DEATHS = "TerminatedWorkerError", "KilledWorker"  # what joblib and Dask raise for the points of a dead worker
# Each worker has one thread, and leaves the progress bar to the process that leads the sweep.
_SETTINGS = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "TQDM_DISABLE"), "1")


def outcomes(compute: Callable[..., Any], tasks: Tasks, workers: int, client: Any) -> Generator[Outcome, None, None]:
    """A dead worker takes innocent points with it, so each of those gets a second try, alone.

    If a cluster shuts down, the outcomes end early.
    """
    if not tasks or (client is None and (workers == 1 or current_process().daemon)):  # a daemon may have no children
        yield from (evaluate(compute, point, index) for index, point in tasks.items())
        return
    if client is None:
        pool, depth = _local_pool(pack(compute), min(workers, len(tasks))), 2 * workers
    else:
        pool, depth = _cluster_pool(pack(compute), client), 2000  # enough for a large cluster
    with suppress(CancelledError), pool as submit:
        suspects = yield from _computed(submit, tasks, depth)
        for index in (yield from _computed(submit, suspects, 1)):
            yield Outcome(index, FAILED, "Its worker process died, perhaps for lack of memory.")


def _computed(submit: Submit, tasks: Tasks, depth: int) -> Generator[Outcome, None, Tasks]:
    """Yield the outcomes, with `depth` tasks under way at a time. Return those whose worker died."""
    left = iter(tasks)
    lost: Tasks = {}
    running: dict[Future, tuple[int, ...]] = {}
    while True:
        for index in islice(left, depth - len(running)):
            running[submit(partial(_evaluate_parcel, tasks[index], index))] = index
        if not running:
            return lost
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            index = running.pop(future)
            if type(future.exception()).__name__ in _DEATHS:
                lost[index] = tasks[index]
            else:
                yield future.result()


@contextmanager
def _local_pool(parcel: bytes, workers: int) -> Iterator[Submit]:
    """New processes, which end with the sweep. If one dies, all are replaced."""
    start = partial(ProcessPoolExecutor, workers, initializer=_prepare_worker, initargs=(os.getpid(),), env=_SETTINGS)
    pool = start()

    def submit(task: Callable[[bytes], Outcome]) -> Future:
        nonlocal pool
        try:
            return pool.submit(task, parcel)
        except BrokenProcessPool:
            pool = start()
            return submit(task)

    try:
        yield submit
        pool.shutdown()
    finally:
        pool.shutdown(kill_workers=True)


@contextmanager
def _cluster_pool(parcel: bytes, client: Any) -> Iterator[Submit]:
    """The parcel is a task of its own. Unlike scattered data, that waits for workers and outlives them."""
    import dask
    from distributed import LocalCluster

    shared, executor = client.submit(partial(bytes, parcel), pure=False), client.get_executor(pure=False)
    # Dask drops a worker for good if it is absent 15 s after a death, even amid a restart. Local ones come back.
    patience = {"distributed.deploy.lost-worker-timeout": "365 days"}
    try:
        with dask.config.set(patience if isinstance(client.cluster, LocalCluster) else {}):
            yield lambda task: executor.submit(task, shared)
    finally:
        if client.status == "running":
            executor.shutdown(wait=False)


_unpacked, _unpacking = lru_cache(maxsize=1)(unpack), threading.Lock()  # once for each worker, not at every point


def _evaluate_parcel(arguments: dict[str, Any], index: tuple[int, ...], parcel: bytes) -> Outcome:
    with _unpacking:
        compute = _unpacked(parcel)
    return evaluate(compute, arguments, index)


def _prepare_worker(leader: int) -> None:
    """Leave Ctrl-C to the process that leads the sweep, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def end_with_leader() -> None:
        while os.getppid() == leader:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":  # elsewhere the parent's id says nothing of its life
        threading.Thread(target=end_with_leader, daemon=True).start()
