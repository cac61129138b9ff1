"""How many threads the kernels and BLAS use. No result depends on it."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .. import _core
from .checks import integer

# Only a guard against a mistyped count, which would start that many threads.
_MAX_THREADS = 4096


def get_threads() -> int:
    """The number of threads that a call from this thread uses.

    Returns
    -------
    int
        What `set_threads` last set, or else its default.

    Examples
    --------
    >>> import rotacon as rc
    >>> rc.get_threads() >= 1
    True
    """
    return _core.get_threads()


def set_threads(count: int | None) -> None:
    """Sets the number of threads that calls use from now on. No result depends on it.

    Parameters
    ----------
    count : int or None
        From 1 to 4096. `None` restores the default: `ROTACON_NUM_THREADS` or `RAYON_NUM_THREADS` if set, and else
        every core that the process may run on.

    Raises
    ------
    ValueError
        If `count` is out of that range.
    TypeError
        If `count` is neither an integer nor `None`.

    Examples
    --------
    >>> import rotacon as rc
    >>> before = rc.get_threads()
    >>> rc.set_threads(1)
    >>> rc.get_threads()
    1
    >>> rc.set_threads(before)
    """
    _core.set_threads(_default_threads() if count is None else integer("the thread count", count, 1, _MAX_THREADS))


def _default_threads() -> int:
    for variable in ("ROTACON_NUM_THREADS", "RAYON_NUM_THREADS"):
        text = os.environ.get(variable, "").strip()
        if text.isdecimal() and int(text) > 0:
            return min(int(text), _MAX_THREADS)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def single_threaded() -> Iterator[None]:
    """Runs this thread's calls without helper threads. Calls from other threads are not affected."""
    before = _core.swap_own_threads(1)
    try:
        yield
    finally:
        _core.swap_own_threads(before)


class _QuietBlas:
    """Holds BLAS to one thread while any search runs.

    Its threads gain nothing on matrices this small, and between calls they spin on the cores that the sums need.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._searches = 0
        self._controller: Any = None
        self._limits: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if self._controller is None:
                import scipy.optimize  # noqa: F401  (SciPy has a second BLAS, and only a loaded one can be limited.)
                from threadpoolctl import ThreadpoolController

                self._controller = ThreadpoolController()
            if not self._searches:
                self._limits = self._controller.limit(limits=1, user_api="blas")
            self._searches += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._searches -= 1
            if not self._searches:
                self._limits.restore_original_limits()


quiet_blas = _QuietBlas()
set_threads(None)
