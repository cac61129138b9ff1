"""From the address that a user typed to a client."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from ..._base.extras import require_extra
from ..jobs import Failure

_CONNECT_SECONDS = 10  # Long enough for a busy scheduler, and short enough to wait out a mistyped address.
_CLOSE_SECONDS = 3  # The work is over by then, so a silent scheduler is not waited for long.
# A name, an IPv4 address or an IPv6 address in brackets, and then the port.
_HOST_AND_PORT = re.compile(r"(?:\w[\w.-]*|\[[0-9a-fA-F:.]+(?:%[\w.-]+)?\]):([0-9]{1,5})")


@contextmanager
def connected(address: str | None) -> Iterator[Any]:
    """A Dask client of the scheduler at `address`, or `None` without one."""
    if address is None:
        yield None
        return
    require_extra("dask", "distributed", "--scheduler")
    _require_address(address)
    with _without_logs():
        client = _connect(address)
        try:
            yield client
        finally:
            with suppress(Exception):  # Closing fails if the scheduler has stopped.
                client.close(timeout=_CLOSE_SECONDS)


def _require_address(address: str) -> None:
    from distributed.comm.registry import get_backend

    refusal = ValueError(f"--scheduler must be an address such as tcp://HOST:8786, got {address!r}")
    full_address = address if "://" in address else f"tcp://{address}"
    scheme, location = full_address.split("://", 1)
    try:
        get_backend(scheme)
    except ValueError:
        raise refusal from None
    # A plug-in's scheme has its own form of address.
    if scheme in ("tcp", "tls", "ws", "wss"):
        match = _HOST_AND_PORT.fullmatch(location)
        if not match or not 0 < int(match[1]) < 2**16:
            raise refusal


def _connect(address: str) -> Any:
    import asyncio

    from distributed import Client

    try:
        # The server is asked what it is first: a `Client` of anything but a scheduler hangs in its destructor.
        if "workers" in asyncio.run(asyncio.wait_for(_identity(address), _CONNECT_SECONDS)):
            return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
        cause = "what answers there is no scheduler"
    except asyncio.TimeoutError:
        cause = f"no answer in {_CONNECT_SECONDS} s"
    except Exception as error:
        cause = Failure.of(error).cause
    raise ConnectionError(f"cannot reach a Dask scheduler at {address}: {cause}")


async def _identity(address: str) -> Any:
    from distributed import Security, rpc

    security = Security().get_connection_args("client")  # type: ignore[no-untyped-call]
    async with rpc(address, timeout=2 * _CONNECT_SECONDS, connection_args=security) as server:  # type: ignore[no-untyped-call]
        return await server.identity()


@contextmanager
def _without_logs() -> Iterator[None]:
    """Dask logs tracebacks for faults that are reported here in one line."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
