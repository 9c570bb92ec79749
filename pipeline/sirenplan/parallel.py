"""Run independent jobs on this machine's cores, or on a Dask cluster. Results come in the jobs' order either way."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar

from sirenplan.errors import SirenplanError

Result = TypeVar("Result")
_CONNECT_S, _WORKER_S = 10, 60
_setting: ContextVar[tuple[int | None, Any]] = ContextVar("parallel", default=(None, None))


def local_cores() -> int:
    """Give the number of cores to use here."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return _setting.get()[0] or min(usable, 16)


@contextmanager
def computing(cores: int | None = None, scheduler: str | None = None) -> Iterator[None]:
    """Within this block, use so many cores, or the Dask scheduler at an address."""
    client = _connect(scheduler) if scheduler else None
    token = _setting.set((cores, client))
    try:
        yield
    finally:
        _setting.reset(token)
        if client:
            client.close()


def each(job: Callable[[Any, Any], Result], shared: Any, items: Sequence[Any]) -> list[Result]:
    """Give `job(shared, item)` for every item. Here the jobs run in threads, so they should be compiled code."""
    return [result for _, result in sorted(as_finished(job, shared, items), key=lambda pair: pair[0])]


def as_finished(
    job: Callable[[Any, Any], Result], shared: Any, items: Sequence[Any], *, processes: bool = False
) -> Iterator[tuple[int, Result]]:
    """Yield each item's position and result as it comes. `processes` suits long jobs in plain Python."""
    client, workers = _setting.get()[1], min(local_cores(), len(items))
    if client is not None and len(items) > 1:
        yield from _on_cluster(client, job, shared, items)
    elif workers <= 1:
        yield from ((index, job(shared, item)) for index, item in enumerate(items))
    else:
        yield from _on_cores(partial(_alone, job, shared), items, workers, processes)


def _alone(job: Callable[[Any, Any], Result], shared: Any, item: Any) -> Result:
    """Run a job that starts no others beside it."""
    with computing(1):
        return job(shared, item)


def _on_cores(job: Callable[[Any], Any], items: Sequence[Any], workers: int, processes: bool) -> Iterator[Any]:
    import multiprocessing

    pool = (
        futures.ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _die_with_parent)
        if processes
        else futures.ThreadPoolExecutor(workers)
    )
    others = set(multiprocessing.active_children())
    try:
        started = {pool.submit(job, item): index for index, item in enumerate(items)}
        for future in futures.as_completed(started) if processes else list(started):
            yield started.pop(future), future.result()
    except futures.BrokenExecutor:
        raise SirenplanError("A worker process stopped, likely for lack of memory. Lower compute.cores.") from None
    except BaseException:
        # A pool waits for its running jobs, and for ever if an interrupt came as a worker was starting.
        for worker in set(multiprocessing.active_children()) - others if processes else ():
            worker.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _die_with_parent() -> None:
    import multiprocessing
    import threading

    def watch() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise SirenplanError("compute.scheduler needs Dask: install Sirenplan with its extra, `.[dask]`.") from None
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SirenplanError(f"compute.scheduler: no Dask scheduler answers at {address} ({error}).") from None
    return client


def _on_cluster(client: Any, job: Callable[[Any, Any], Any], shared: Any, items: Sequence[Any]) -> Iterator[Any]:
    """Dask repeats what a lost worker held. So `shared` goes as a task, which it can redo, not as scattered data."""
    import pickle
    import warnings

    from distributed import KilledWorker, as_completed

    try:
        client.wait_for_workers(1, timeout=_WORKER_S)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            held = client.submit(pickle.loads, pickle.dumps(shared), pure=False)
        started = {client.submit(_alone, job, held, item, pure=False): index for index, item in enumerate(items)}
        for future in as_completed(started, loop=client.loop):
            yield started.pop(future), future.result()
    except (KilledWorker, TimeoutError, futures.CancelledError) as error:
        raise SirenplanError(f"compute.scheduler: the cluster could not finish ({error}). Check its workers.") from None
