"""Where jobs run."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from .._base.extras import require_extra


@contextmanager
def dask_executor(address: str | None, notify: Callable[[str], None]) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    require_extra("dask", "distributed", "--scheduler")
    from distributed import Client

    with Client(address, timeout=10, set_as_default=False) as client:  # type: ignore[no-untyped-call]
        if not client.nthreads():
            notify("the scheduler has no workers yet; waiting for one")
        yield client.get_executor(pure=False)
