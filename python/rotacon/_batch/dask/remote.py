"""Code for machines that may lack rotacon.

Dask sends a nested function whole, and any other only by name. None may use a global of this module.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, Literal, TypeAlias

Status: TypeAlias = Literal["done", "failed", "unfit"]
"""What a worker says of a job. With it comes the pickled result, the cause, or the worker's address and the cause.

The two travel as a plain tuple, because a worker without rotacon has none of its classes.
"""


def job_runner(version: str) -> Callable[[bytes, bytes], tuple[Status, Any]]:
    """Jobs travel as bytes and are unpickled here, because a worker dies of a task that Dask cannot unpickle."""

    def run(pickled_call: bytes, pickled_argument: bytes) -> tuple[Status, Any]:
        import importlib
        import pickle

        from distributed import get_worker

        try:
            installed = importlib.import_module("rotacon").__version__
            if installed != version:
                return "unfit", (get_worker().address, f"it has rotacon {installed}")
            function, shared = pickle.loads(pickled_call)
            argument = pickle.loads(pickled_argument)
        except Exception as error:
            return "unfit", (get_worker().address, f"{type(error).__name__}: {error}")
        try:
            return "done", pickle.dumps(function(shared, argument))
        except Exception as error:
            return "failed", " ".join(f"{type(error).__name__}: {error}".split())

    return run


def option_reader(key: str) -> Callable[[Any], dict[str, Any] | None]:
    """For the scheduler: the options that task `key` was submitted with, once it has arrived."""

    def read(dask_scheduler: Any) -> dict[str, Any] | None:
        if (task := dask_scheduler.tasks.get(key)) is None:
            return None
        options = {
            "workers": [*(task.worker_restrictions or ()), *(task.host_restrictions or ())],
            "allow_other_workers": task.loose_restrictions,
            "resources": task.resource_restrictions,
            "retries": task.retries,
        }
        return {name: value for name, value in options.items() if value}

    return read


def worker_finder(names: set[str], resources: Mapping[str, float]) -> Callable[[Any], list[str]]:
    """For the scheduler: the workers that have these resources and, if any are given, one of these names."""

    def find(dask_scheduler: Any) -> list[str]:
        return [
            address
            for address, worker in dask_scheduler.workers.items()
            if not names or names & {address, worker.host, worker.name, str(worker.name)}
            if all(worker.resources.get(name, 0) >= amount for name, amount in resources.items())
        ]

    return find
