"""Min-sum, max-log and the pruned demappers: their speed on one core, and what min-sum loses.

Arguments: any of `decoders`, `links`, `losses`, `floors`. Two variables of the environment add rivals:
`XDSOPL_LDPC` is a checkout of xdsopl/LDPC, and `OTHER_PYTHON` a Python with another version of rotacon.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

import rotacon as rc
from harness import announce, compare, show
from modem_jobs import LINKS, hopeless_llrs

HERE = Path(__file__).parent
OTHER_PYTHON = os.environ.get("OTHER_PYTHON")
PEER_CODES = ("dvb-s2:short:1/2", "dvb-s2:short:4/5", "dvb-s2:normal:3/4")
MIN_SUM = {"decoder": "min-sum"}
MODEM = MIN_SUM | {"demapper": "maxlog"}

Job = tuple[str, str, int, dict[str, object]]


@cache
def worker(python: str) -> subprocess.Popen[str]:
    return subprocess.Popen([python, HERE / "modem_jobs.py"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def seconds_a_frame(jobs: list[Job], other_jobs: list[Job], rounds: int) -> list[float]:
    """The least for each of `jobs`, and then for `other_jobs` if there is another version. They take turns."""
    turns = [(sys.executable, job) for job in jobs] + [(OTHER_PYTHON, job) for job in other_jobs if OTHER_PYTHON]

    def timed(python: str, job: Job) -> float:
        print(json.dumps(job), file=worker(python).stdin, flush=True)
        return float(worker(python).stdout.readline())

    return np.min([[timed(*turn) for turn in turns] for _ in range(rounds)], axis=0).tolist()


def peer_seconds(name: str, iterations: int, folder: Path) -> float:
    program = folder / "peer"
    if not program.exists():
        options = ["-std=c++17", "-O3", "-march=native", "-I", os.environ["XDSOPL_LDPC"], "-o", program]
        subprocess.run([os.environ.get("CXX", "c++"), *options, HERE / "min_sum_peer.cc"], check=True)
    hopeless_llrs(name).tofile(folder / "llrs")
    command = [program, name, folder / "llrs", str(iterations)]
    return float(subprocess.check_output(command, timeout=120))


def decoders() -> None:
    cases = [(name, "layered", 10) for name in (*PEER_CODES, "atsc3:short:5/15", "5g-nr:4224/8448")]
    cases += [(name, *settings) for name in PEER_CODES for settings in (("layered", 25), ("flooding", 10))]
    with tempfile.TemporaryDirectory() as folder:
        for name, schedule, iterations in cases:
            settings = {"schedule": schedule, "iterations": iterations}
            jobs = [("decode", name, frames, settings | kind) for frames in (64, 1) for kind in ({}, MIN_SUM)]
            other_jobs = [] if name.startswith("atsc3") else jobs[:1]  # Not every version has ATSC's codes.
            sum_product, min_sum, one_sum_product, one_min_sum, *other = seconds_a_frame(jobs, other_jobs, 5)
            rates = [f"{rc.ldpc(name).k / seconds / 1e6:.0f}" for seconds in (sum_product, min_sum)]
            print(f"{name}, {iterations} {schedule} iterations: {' and '.join(rates)} Mbit/s")
            print(f"    sum-product {show(sum_product)} a frame, or {show(one_sum_product)} alone")
            print(f"    min-sum {show(min_sum)} a frame, or {show(one_min_sum)} alone")
            for theirs in other:
                compare("    sum-product", "the other version's", sum_product, theirs)
                compare("    min-sum", "its sum-product", min_sum, theirs)
                compare("    min-sum of one frame", "its sum-product of many", one_min_sum, theirs)
            if "XDSOPL_LDPC" in os.environ and name in PEER_CODES and schedule == "layered":
                turns = [
                    (*seconds_a_frame(jobs[1:2], [], 1), peer_seconds(name, iterations, Path(folder))) for _ in range(5)
                ]
                compare("    min-sum", "xdsopl/LDPC", *np.min(turns, axis=0), 1.15)


def links() -> None:
    """One interleaver for all frames, so that every version runs the same ones."""
    order = {"interleaver": np.random.default_rng(0).permutation(16200).tolist()}
    cases = [(name, order) for name in LINKS]
    cases += [(name, order | {"iterative": True}) for name in list(LINKS)[2:9]]
    for name, settings in cases:
        size = LINKS[name][0]().size
        frames = 256 if size <= 256 else 64
        jobs = [("link", name, frames, settings | receiver) for receiver in ({}, MODEM)]
        exact, modem, *other = seconds_a_frame(jobs, [("link", name, 16 if size > 4096 else frames, settings)], 3)
        work = f"{name}{', iterative' * ('iterative' in settings)}"
        print(f"{work}: {1 / exact:.0f} frames a second, and {1 / modem:.0f} with max-log and min-sum", flush=True)
        for theirs in other:
            compare("    a frame", "the other version", exact, theirs)


def losses() -> None:
    """Of every DVB code from rate 1/2 up with QPSK, and of some with 256-QAM. Each is good to about 0.015 dB."""
    names = [name for name in rc.codes() if name.startswith("dvb") and rc.ldpc(name).rate >= 4 / 9]
    cases = [(code, 4) for code in dict.fromkeys(map(rc.ldpc, names))]
    cases += [(rc.ldpc(f"dvb-t2:short:{rate}"), 256) for rate in ("1/2", "3/5", "2/3", "3/4", "5/6")]
    cases += [
        (rc.ldpc(name), 4) for name in ("dvb-s2:short:1/4", "atsc3:short:3/15", "atsc3:short:11/15", "5g-nr:1000/3000")
    ]
    for code, size in cases:
        link = {"x": rc.qam(size), "code": code, "fer": 0.1, "errors": 40, "channel": rc.AWGN(), "rng": 0}
        loss = rc.threshold(**link, decoder="min-sum") - rc.threshold(**link)
        allowed = (0.2 if code.rate >= 0.73 else 0.45) * (1 if size == 4 else 1.5)
        is_missed = loss > allowed and code.rate >= 4 / 9 and code.name.startswith("dvb")
        print(f"{code.name}, {size}-QAM: min-sum loses {loss:.2f} dB{' MISSED' * is_missed}", flush=True)


def floors() -> None:
    """Follows each curve until it is well below 1e-4. If it flattens first, sum-product shows whose floor that is."""
    cases = [("dvb-s2:short:1/2", 4), ("dvb-s2:short:3/5", 4), ("dvb-s2:short:3/4", 4), ("dvb-s2:short:8/9", 4)]
    for name, size in [*cases, ("dvb-t2:short:2/3", 256), ("dvb-s2:normal:3/4", 4)]:
        link = {"x": rc.qam(size), "code": name, "channel": rc.AWGN(), "rng": 0}
        start = round(float(rc.threshold(**link, **MIN_SUM, fer=0.01, errors=20)), 2)
        print(f"{name}, {size}-QAM, failed frames:", end=" ")
        for snr_db in start + np.arange(4) * (0.1 if size == 4 else 0.15):
            run = rc.simulate(**link, **MIN_SUM, snr_db=snr_db, errors=20, max_frames=100_000)
            print(f"{run.frame_errors} of {run.frames} at {snr_db:.2f} dB", end="; ", flush=True)
            if run.frame_errors <= 4:
                print("no floor")
                break
        else:
            exact = rc.simulate(**link, snr_db=snr_db, errors=run.frames, max_frames=run.frames).frame_errors
            is_own_floor = run.frame_errors - exact > 2 * np.sqrt(run.frame_errors + exact)
            print(f"sum-product fails {exact} of those{' MISSED' * int(is_own_floor)}")


if __name__ == "__main__":
    for part in (decoders, links, losses, floors):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            announce(f"Modem receivers: {part.__name__}")
            part()
