"""The outcome of each point, in any order, from local processes or a Dask cluster. A point may kill its worker."""

import os
import pickle
import signal
import threading
import time
from collections.abc import Callable, Generator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import lru_cache, partial, partialmethod
from itertools import islice
from multiprocessing import current_process
from typing import Any, NamedTuple

from joblib import wrap_non_picklable_objects
from joblib.externals.loky import BrokenProcessPool, get_reusable_executor
from tqdm import tqdm

from .points import FAILED, Outcome, evaluate

Tasks = dict[tuple[int, ...], dict[str, Any]]  # the arguments at each index of the grid

_DEATHS = "TerminatedWorkerError", "KilledWorker"  # what joblib and Dask raise for the points of a dead worker
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Pool(NamedTuple):
    """`submit(task)` has a worker call `task(pickled function)`. At most `depth` tasks are under way at a time."""

    submit: Callable[[Callable[[bytes], Outcome]], Future]
    depth: int
    abort: Callable[[], Any]


def outcomes(compute: Callable[..., Any], tasks: Tasks, workers: int, client: Any) -> Generator[Outcome, None, None]:
    """A dead worker takes innocent points with it, so each of those gets a second try, alone.

    If a cluster shuts down, the outcomes end early.
    """
    if not tasks or (client is None and (workers == 1 or current_process().daemon)):  # a daemon may have no children
        yield from (evaluate(compute, point, index) for index, point in tasks.items())
        return
    function = pickle.dumps(wrap_non_picklable_objects(compute, keep_wrapper=False))  # a lambda too
    pool = _local_pool(function, workers) if client is None else _cluster_pool(function, client)
    with suppress(CancelledError), _patience(client):
        suspects = yield from _computed(pool, tasks)
        for index, point in suspects.items():
            if (yield from _computed(pool, {index: point})):
                yield Outcome(index, FAILED, "Its worker process died, perhaps for lack of memory.")


def _computed(pool: Pool, tasks: Tasks) -> Generator[Outcome, None, Tasks]:
    """Yield the outcomes, and return the tasks whose worker died."""
    left = iter(tasks)
    lost: Tasks = {}
    running: dict[Future, tuple[int, ...]] = {}
    try:
        while True:
            for index in islice(left, pool.depth - len(running)):
                running[pool.submit(partial(_evaluate_pickled, tasks[index], index))] = index
            if not running:
                return lost
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                index = running.pop(future)
                if type(future.exception()).__name__ in _DEATHS:
                    lost[index] = tasks[index]
                else:
                    yield future.result()
    finally:
        if running:
            pool.abort()


def _local_pool(function: bytes, workers: int) -> Pool:
    """joblib's processes outlast a sweep, which saves the next one their start. Dead ones are replaced."""
    executor = partial(
        get_reusable_executor,
        workers,
        timeout=300,
        initializer=_prepare_worker,
        initargs=(os.getpid(),),
        env=_ONE_THREAD,
    )

    def submit(task: Callable[[bytes], Outcome]) -> Future:
        try:
            return executor().submit(task, function)
        except BrokenProcessPool:  # a worker died this very moment
            return submit(task)

    return Pool(submit, 2 * workers, lambda: executor().shutdown(kill_workers=True))


def _cluster_pool(function: bytes, client: Any) -> Pool:
    """The function is a task of its own. Unlike scattered data, that waits for workers and outlives them."""
    shared, executor = client.submit(partial(bytes, function), pure=False), client.get_executor(pure=False)

    def abort() -> None:
        if client.status == "running":
            executor.shutdown(wait=False)

    return Pool(lambda task: executor.submit(task, shared), 2000, abort)  # deep enough for a large cluster


def _patience(client: Any) -> AbstractContextManager:
    """Dask drops a worker for good if it is absent 15 s after a death, even amid a restart. Local ones come back."""
    if client is None:
        return nullcontext()
    import dask
    from distributed import LocalCluster

    local = isinstance(client.cluster, LocalCluster)
    return dask.config.set({"distributed.deploy.lost-worker-timeout": "365 days"} if local else {})


def _evaluate_pickled(arguments: dict[str, Any], index: tuple[int, ...], function: bytes) -> Outcome:
    return evaluate(_unpickled(function), arguments, index)


_unpickled = lru_cache(maxsize=1)(pickle.loads)  # once for each worker, not at every point


def _prepare_worker(leader: int) -> None:
    """Leave Ctrl-C and the progress bar to the process that leads the sweep, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tqdm.__init__ = partialmethod(tqdm.__init__, disable=True)

    def end_with_leader() -> None:
        while os.getppid() == leader:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":  # elsewhere the parent's id says nothing of its life
        threading.Thread(target=end_with_leader, daemon=True).start()
