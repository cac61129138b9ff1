"""What is handed to an executor, and what can come back in place of a result."""

from __future__ import annotations

from typing import Any, NamedTuple


class Job(NamedTuple):
    """The call `function(shared, argument)`. A `shared` object goes to a cluster once, however many jobs name it."""

    shared: Any
    argument: Any


class Failure(NamedTuple):
    """Why one job has no result. The others go on."""

    cause: str

    @classmethod
    def of(cls, error: BaseException) -> Failure:
        return cls(" ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":"))


class ExecutorLostError(ConnectionError):
    """No further job can finish."""
