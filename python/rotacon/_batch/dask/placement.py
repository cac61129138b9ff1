"""The client that jobs go through, and the workers that its owner lets them use."""

from __future__ import annotations

import time
import uuid
import warnings
from collections.abc import Callable, Coroutine
from concurrent.futures import CancelledError, Future, wait
from dataclasses import dataclass, field
from typing import Any

from ..jobs import ExecutorLostError
from . import remote

_SILENCE_SECONDS = 30  # A scheduler that is silent for so long counts as lost. Less would give up on a busy one.


@dataclass
class Placement:
    client: Any
    options: dict[str, Any] = field(default_factory=dict)
    """What was given to `get_executor`, as arguments of `Client.submit`."""

    def __post_init__(self) -> None:
        # A client forgets the address when it closes.
        address = getattr(self.client.scheduler, "address", None)
        self._name = f"the Dask scheduler at {address}" if address else "the Dask scheduler"

    def lost(self, how: str = "stopped, or the connection to it was lost") -> ExecutorLostError:
        return ExecutorLostError(f"{self._name} {how}")

    def require_running(self) -> None:
        if self.client.status != "running":
            raise self.lost()

    def start(self, routine: Callable[[], Coroutine[Any, Any, Any]]) -> Future[Any]:
        """Runs `routine` on the client's loop."""
        import asyncio

        self.require_running()
        return asyncio.run_coroutine_threadsafe(routine(), self.client.loop.asyncio_loop)

    def ask(self, method: Callable[..., Any], *arguments: Any) -> Any:
        """Calls a method of the client that waits for the scheduler, but not for ever."""

        async def answer() -> Any:
            return await method(*arguments)

        pending = self.start(answer)
        deadline = time.monotonic() + _SILENCE_SECONDS
        try:
            while not wait([pending], 0.1).done:
                self.require_running()
                if time.monotonic() > deadline:
                    raise self.lost(f"has not answered for {_SILENCE_SECONDS} s")
        finally:
            pending.cancel()
        try:
            return pending.result()
        except (OSError, RuntimeError, CancelledError) as error:
            raise self.lost() from error

    def workers(self) -> dict[str, int]:
        """The number of threads of each worker."""
        threads: dict[str, int] = self.ask(self.client.nthreads)
        return threads

    def allowed_workers(self) -> set[str]:
        names = () if self.options.get("allow_other_workers") else self.options.get("workers", ())
        finder = remote.worker_finder(set(names or ()), self.options.get("resources") or {})
        return set(self.ask(self.client.run_on_scheduler, finder))


def placement_of(executor: Any) -> Placement | None:
    """The client and options behind a `client.get_executor()`. It hides them, so an empty job is sent and followed.

    The executor itself cannot be used. When the scheduler stops, it logs a traceback for each result on its way, and
    never finishes their futures.
    """
    from distributed import default_client

    key = f"rotacon-trial-{uuid.uuid4().hex}"

    async def follow() -> Any:
        # On the client's own loop, so that the job cannot finish and be forgotten between these lines.
        executor.submit(int, key=key)
        return client.submit(int, key=key) if key in client.futures else None

    try:
        client = default_client()  # type: ignore[no-untyped-call]
        placement = Placement(client)
        trial = placement.ask(follow)
    except (ValueError, ExecutorLostError):
        trial = None
    if trial is None:
        warnings.warn(
            "the executor's client is closed or not the default, so its cluster is not watched; pass the client itself",
            RuntimeWarning,
            stacklevel=1,
        )
        return None
    while (options := placement.ask(client.run_on_scheduler, remote.option_reader(key))) is None:
        if trial.cancelled():
            raise placement.lost()
        time.sleep(0.02)
    return Placement(client, options)
