"""Runs jobs of any kind on an executor."""

from __future__ import annotations

import itertools
import queue
import sys
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from .._base.threads import single_threaded
from .dask.dispatch import run_on_cluster
from .dask.placement import Placement, placement_of
from .jobs import ExecutorLostError, Failure, Job

if TYPE_CHECKING:
    from distributed import Client

AnyExecutor: TypeAlias = "Executor | Client"
_Result = TypeVar("_Result")
_IN_FLIGHT = 4096  # Jobs submitted to a pool at once: enough to keep it busy, without a future for each of millions.


def require_executor(executor: object) -> None:
    if not isinstance(executor, Executor) and not _is_from_dask(executor, "distributed", "Client"):
        raise TypeError(f"executor must be a concurrent.futures.Executor or a Dask Client, got {executor!r}")


def run_jobs(
    executor: AnyExecutor, function: Callable[[Any, Any], _Result], jobs: Iterable[Job]
) -> Generator[tuple[Job, _Result | Failure]]:
    """Each job with its result as it finishes, each run on one thread. Closing the generator cancels the rest.

    `jobs` is read only some way ahead, so it may be endless. If the executor breaks, `ExecutorLostError` follows the
    results that had arrived.
    """
    call = partial(_on_one_thread, function)
    waiting = iter(jobs)
    if not isinstance(executor, Executor):
        yield from run_on_cluster(Placement(executor), call, waiting)
    elif _is_from_dask(executor, "distributed.cfexecutor", "ClientExecutor") and (placement := placement_of(executor)):
        yield from run_on_cluster(placement, call, waiting)
    else:
        yield from _run_on_pool(executor, call, waiting)


def _is_from_dask(executor: object, module: str, name: str) -> bool:
    # Dask is slow to import, and a caller who has one of its objects has imported it already.
    return isinstance(executor, getattr(sys.modules.get(module), name, ()))


def _on_one_thread(function: Callable[[Any, Any], _Result], shared: Any, argument: Any) -> _Result:
    # The executor already runs as many jobs at once as it was given threads.
    with single_threaded():
        return function(shared, argument)


def _run_on_pool(
    executor: Executor, call: Callable[[Any, Any], _Result], waiting: Iterator[Job]
) -> Generator[tuple[Job, _Result | Failure]]:
    running: dict[Future[_Result], Job] = {}
    finished = queue.SimpleQueue[Future[_Result]]()
    lost = None
    try:
        while True:
            for job in itertools.islice(waiting, 0 if lost else _IN_FLIGHT - len(running)):
                try:
                    future = executor.submit(call, *job)
                except Exception as error:
                    lost = Failure.of(error).cause
                    break
                running[future] = job
                future.add_done_callback(finished.put)
            # A broken executor may never finish the jobs that it still holds.
            if not running or (lost and finished.empty()):
                break
            future = finished.get()
            job = running.pop(future)
            if future.cancelled():
                lost = lost or "the executor cancelled its jobs: it was shut down, or lost its scheduler"
            elif (raised := future.exception()) is None:
                yield job, future.result()
            elif isinstance(raised, BrokenExecutor):
                lost = Failure.of(raised).cause
            else:
                yield job, Failure.of(raised)
    finally:
        # A broken process pool fails these futures itself. Cancelling one then would leave its workers running.
        if not lost:
            for future in running:
                future.cancel()
    if lost:
        raise ExecutorLostError(lost)
