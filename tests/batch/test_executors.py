import itertools
import operator
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from rotacon._batch.executors import run_jobs
from rotacon._batch.jobs import ExecutorLostError, Failure, Job


def test_each_job_comes_back_with_its_result_or_its_failure():
    with ThreadPoolExecutor(2) as pool:
        results = dict(run_jobs(pool, operator.truediv, [Job(6, 3), Job(6, 0)]))
    assert results == {Job(6, 3): 2, Job(6, 0): Failure("ZeroDivisionError: division by zero")}


def test_jobs_may_be_endless():
    jobs = (Job(1, number) for number in itertools.count())
    with ThreadPoolExecutor(1) as pool, closing(run_jobs(pool, operator.add, jobs)) as results:
        assert [result for _, result in itertools.islice(results, 3)] == [1, 2, 3]


def test_an_executor_that_is_shut_down_midway_is_lost():
    gate = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        results = run_jobs(pool, lambda _, number: number and gate.wait(), [Job(None, number) for number in range(4)])
        next(results)
        pool.shutdown(wait=False, cancel_futures=True)
        gate.set()
        with pytest.raises(ExecutorLostError, match="shut down"):
            list(results)
