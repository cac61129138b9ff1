"""Looks for slow spots: the first capacity of a process, some hard cases, and every public call over a grid.

    python slow_spots.py [WORD ...]

With words, it times only the calls of the grid whose text has one of them. The link has benchmarks of its own, and so
have scans of the cutoff rate.
"""

from __future__ import annotations

import signal
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import rotacon as rc
from harness import announce, show
from ordinary_calls import grid, namespace

CAP_SECONDS = 20.0  # Of processor time, for one call of the grid.
TARGET_SECONDS = 10.0  # For a hard case, on two cores.
LISTED = 25

FIRST_CAPACITY = """
import time
start = time.perf_counter()
import rotacon as rc
imported = time.perf_counter()
rc.cm_capacity(rc.qam(16).rotate(rc.rotation(2, 0.3)), snr_db=10, rng=1)
print(imported - start, time.perf_counter() - imported)
"""
HARD_COMMAND = "design qam16 --dim 4 --levels --metric cm --ebn0 14 --seed 1"
HARD_CALLS = [
    "required_snr(qam(16).rotate(rotation(2, 0.3)), 3.9, metric='cm', channel=Rayleigh(erasure=0.15), rng=1)",
    "best_angle(qam(16), rate=3.955, metric='cm', channel=Rayleigh(erasure=0.1), rng=1).snr_db",
]


class Timing(NamedTuple):
    seconds: float
    call: str
    remark: str


class OverTheCap(BaseException):
    """No handler of the library's may catch it."""


def interrupt(*_: object) -> NoReturn:
    raise OverTheCap


def python(*arguments: str) -> str:
    return subprocess.check_output([sys.executable, *arguments], text=True, stderr=subprocess.DEVNULL)


def first_capacity() -> None:
    runs = [[float(word) for word in python("-c", FIRST_CAPACITY).split()] for _ in range(7)]
    importing, measuring = min(runs, key=sum)
    print(f"A new process: {show(importing)} to import rotacon, and {show(measuring)} for the first capacity")


def hard_cases() -> None:
    """Each in a new process, by the wall clock."""
    cases = {f"rotacon {HARD_COMMAND}": ["-m", "rotacon", *HARD_COMMAND.split()]}
    cases |= {call: ["-c", f"from rotacon import *; print({call})"] for call in HARD_CALLS}
    for name, arguments in cases.items():
        start = time.perf_counter()
        python(*arguments)
        seconds = time.perf_counter() - start
        verdict = "met" if seconds <= TARGET_SECONDS else "MISSED"
        print(f"{name}: {show(seconds)} (target {TARGET_SECONDS:g} s: {verdict})", flush=True)


def timed(call: str, names: dict[str, Any]) -> Timing:
    remark = "stopped at the cap"
    start = time.process_time()
    with warnings.catch_warnings(record=True) as caught, suppress(OverTheCap):
        warnings.simplefilter("always")
        signal.setitimer(signal.ITIMER_PROF, CAP_SECONDS)
        try:
            eval(call, names)
            remark = f"warned: {caught[0].message}" if caught else ""
        except ValueError as refusal:
            remark = f"refused: {refusal}"
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
    return Timing(time.process_time() - start, call, remark)


def in_words(timing: Timing) -> str:
    return f"{show(timing.seconds):>9}  {timing.call}  {timing.remark[:70]}"


def survey(words: list[str]) -> None:
    """In processor time on one thread, which other work on the machine disturbs least."""
    rc.set_threads(1)
    signal.signal(signal.SIGPROF, interrupt)
    timings = []
    with tempfile.TemporaryDirectory() as folder:
        names = namespace(Path(folder))
        for call in grid():
            if not words or any(word in call for word in words):
                timings.append(timed(call, names))
                if words:
                    print(in_words(timings[-1]), flush=True)
    print(f"\n{len(timings)} calls on one thread, in {show(sum(timing.seconds for timing in timings))}")
    for limit in (0.1, 1, 10):
        print(f"  under {limit:g} s: {sum(timing.seconds < limit for timing in timings)}")
    print(f"  refused: {sum(timing.remark.startswith('refused') for timing in timings)}\nThe slowest:")
    for timing in sorted(timings, reverse=True)[:LISTED]:
        print(in_words(timing))


if __name__ == "__main__":
    announce("Slow spots")
    if not sys.argv[1:]:
        first_capacity()
        hard_cases()
    survey(sys.argv[1:])
