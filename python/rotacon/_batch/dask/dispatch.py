"""Keeps a Dask cluster supplied with jobs, and fetches their results."""

from __future__ import annotations

import itertools
import pickle
import queue
import re
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any, Literal, NamedTuple, TypeAlias

from ..._core import __version__
from ..jobs import ExecutorLostError, Failure, Job
from .placement import Placement
from .remote import Status, job_runner
from .roster import Roster

# Jobs are sent only some way ahead: enough that no thread idles, without a task for each of millions.
_IN_FLIGHT_PER_THREAD = 8
_LEAST_IN_FLIGHT = 256  # Also with few workers or none, so that those that join find work waiting.
_TICK_SECONDS = 0.1  # The longest wait for a result before the state of the cluster is looked at again.
_Key: TypeAlias = str | tuple[str, int]


class _Shared(NamedTuple):
    value: Any
    """Kept alive here, so that no other object gets its `id`."""
    future: Any


class _Arrival(NamedTuple):
    key: _Key
    status: Literal[Status, "lost"]
    """As a worker reported it, or "lost" if the scheduler dropped the job."""
    detail: Any


class _Sent(NamedTuple):
    job: Job
    future: Any
    workers: set[str] | None
    """The only workers that may run it, if some had to be avoided."""


def run_on_cluster(
    placement: Placement, call: Callable[[Any, Any], Any], waiting: Iterator[Job]
) -> Generator[tuple[Job, Any]]:
    dispatcher = _Dispatcher(placement, call, waiting)
    try:
        while dispatcher.supply():
            yield from dispatcher.results(_TICK_SECONDS)
    except ExecutorLostError:
        yield from dispatcher.results(0)
        raise
    finally:
        dispatcher.withdraw()


def _new_key(kind: Literal["shared", "job"]) -> _Key:
    from distributed import __version__ as version  # type: ignore[attr-defined]

    name = f"rotacon-{kind}-{uuid.uuid4().hex}"
    release = tuple(int(number) for number in re.findall(r"\d+", version)[:3])
    # Older schedulers deadlock when a queued task loses its input, and never queue one that is a group of its own.
    return name if release >= (2024, 6, 2) else (name, 0)


class _Dispatcher:
    def __init__(self, placement: Placement, call: Callable[[Any, Any], Any], waiting: Iterator[Job]) -> None:
        self._placement = placement
        self._call = call
        self._waiting = waiting
        self._roster = Roster(placement)
        self._runner = job_runner(__version__)
        self._shared: dict[int, _Shared] = {}
        self._sent: dict[_Key, _Sent] = {}
        self._unsent = deque[Job]()
        self._arrived = queue.SimpleQueue[_Arrival]()
        self._candidates: set[str] = set()
        self._lost: ExecutorLostError | None = None

    def supply(self) -> bool:
        """Sends as many jobs as there is room for. False once all have finished."""
        room = max(_LEAST_IN_FLIGHT, _IN_FLIGHT_PER_THREAD * self._roster.threads) - len(self._sent)
        self._unsent.extend(itertools.islice(self._waiting, max(room - len(self._unsent), 0)))
        if not self._sent and not self._unsent:
            return False
        self._placement.require_running()
        if self._lost:
            raise self._lost
        self._roster.refresh()
        if self._candidates != self._roster.candidates:
            self._candidates = self._roster.candidates
            self._recall_stranded()
        # With no worker at all jobs are still sent, because an adaptive cluster starts workers only for tasks.
        if self._candidates or not self._roster.has_unfit:
            while self._unsent:
                self._send(self._unsent.popleft(), self._candidates if self._roster.has_unfit else None)
        return True

    def results(self, seconds: float) -> Iterator[tuple[Job, Any]]:
        """Those that have arrived, or else the first within `seconds`."""
        arrived = []
        with suppress(queue.Empty):
            arrived.append(self._arrived.get(timeout=seconds))
            while True:
                arrived.append(self._arrived.get_nowait())
        for key, status, detail in arrived:
            if (sent := self._sent.pop(key, None)) is None:
                continue
            if status == "done":
                yield sent.job, pickle.loads(detail)
            elif status == "failed":
                yield sent.job, Failure(detail)
            else:
                self._unsent.append(sent.job)
                if status == "unfit":
                    self._roster.reject(*detail)
                else:
                    self._lost = self._placement.lost(*detail)

    def withdraw(self) -> None:
        for shared in self._shared.values():
            shared.future.release()
        for sent in self._sent.values():
            sent.future.release()

    def _recall_stranded(self) -> None:
        """Takes back the jobs whose allowed workers have all left or proved unfit."""
        for key, sent in list(self._sent.items()):
            if sent.workers is not None and sent.workers.isdisjoint(self._candidates):
                self._sent.pop(key).future.release()
                self._unsent.append(sent.job)

    def _send(self, job: Job, workers: set[str] | None) -> None:
        from distributed.protocol.pickle import dumps

        if id(job.shared) not in self._shared:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                # A task, because scattered data dies with its worker, while the scheduler can run a task again.
                held = self._submit("shared", bytes, dumps((self._call, job.shared)))  # type: ignore[no-untyped-call]
            self._shared[id(job.shared)] = _Shared(job.shared, held)
        options = self._placement.options
        if workers is not None:
            options = options | {"workers": sorted(workers), "allow_other_workers": False}
        argument = dumps(job.argument)  # type: ignore[no-untyped-call]
        future = self._submit("job", self._runner, self._shared[id(job.shared)].future, argument, **options)
        self._sent[future.key] = _Sent(job, future, workers)
        self._placement.start(lambda: self._fetch(future))

    def _submit(
        self, kind: Literal["shared", "job"], function: Callable[..., Any], *arguments: Any, **options: Any
    ) -> Any:
        try:
            return self._placement.client.submit(function, *arguments, key=_new_key(kind), **options)
        except Exception:
            self._placement.require_running()
            raise

    async def _fetch(self, future: Any) -> None:
        import asyncio

        try:
            status, detail = await future
            arrival = _Arrival(future.key, status, detail)
        except (CancelledError, asyncio.CancelledError):
            arrival = _Arrival(future.key, "lost", ("stopped, restarted or cancelled the jobs",))
        except Exception as error:
            if future.status == "error":  # The task failed, and not the connection.
                arrival = _Arrival(future.key, "failed", Failure.of(error).cause)
            else:
                arrival = _Arrival(future.key, "lost", ())
        self._arrived.put(arrival)
