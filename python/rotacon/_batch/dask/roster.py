"""Which workers there are and which can run jobs, with a warning when that is amiss."""

from __future__ import annotations

import time
import warnings

from ..._core import __version__
from ..jobs import ExecutorLostError
from .placement import Placement

_POLL_SECONDS = 0.5  # Between requests for the list of workers. Less sees a change sooner, and loads the scheduler.
# Time for a good worker that is starting, or being restarted, to join.
_PATIENCE_SECONDS = 20


class Roster:
    def __init__(self, placement: Placement) -> None:
        self._placement = placement
        self._threads: dict[str, int] = {}
        self._allowed: set[str] = set()
        self._unfit: dict[str, str] = {}
        self._next_poll = 0.0
        self._only_unfit_since = time.monotonic()
        self._was_empty = False

    @property
    def threads(self) -> int:
        return sum(self._threads.values())

    @property
    def candidates(self) -> set[str]:
        """The workers that are not known to be unfit."""
        return self._allowed - self._unfit.keys()

    @property
    def has_unfit(self) -> bool:
        return not self._allowed.isdisjoint(self._unfit)

    def reject(self, worker: str, cause: str) -> None:
        if worker not in self._unfit:
            self._unfit[worker] = f"the worker {worker} cannot run jobs of rotacon {__version__} ({cause})"
            _warn(f"{self._unfit[worker]}; install that version there")
            self._next_poll = 0.0

    def refresh(self) -> None:
        if time.monotonic() < self._next_poll:
            return
        before = self._threads
        self._threads = self._placement.workers()
        if self._threads != before:
            self._allowed = self._placement.allowed_workers() if self._placement.options else set(self._threads)
        for worker in before.keys() - self._threads.keys():  # It may come back mended, at the same address.
            self._unfit.pop(worker, None)
        if not self._allowed and not self._was_empty:
            # A scheduler that shuts down dismisses its workers first. Wait, so that the shutdown is what is reported.
            time.sleep(_POLL_SECONDS)
            if self._placement.workers() != self._threads:
                return
            _warn("the Dask scheduler has no worker for these jobs; waiting for one")
        now = time.monotonic()
        self._next_poll = now + _POLL_SECONDS
        self._was_empty = not self._allowed
        if self.candidates or not self._allowed:
            self._only_unfit_since = now
        elif now - self._only_unfit_since > _PATIENCE_SECONDS:
            raise ExecutorLostError(f"no worker is of use: {self._unfit[min(self._allowed)]}")


def _warn(message: str) -> None:
    # `warn` would show it only the first time that it happens in a process.
    warnings.warn_explicit(message, RuntimeWarning, __file__, 0, __name__)
