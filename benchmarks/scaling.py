"""Time and peak memory of large jobs, each in a new process. Needs Linux."""

from __future__ import annotations

import subprocess
import sys

from harness import announce, show

CHILD = """
import re, time, numpy as np, rotacon as rc
def peak(): return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1024
def cloud(size): return np.random.default_rng(0).standard_normal((size, 4))
def scan(size, angles, snrs):
    rc.scan(cloud(size), np.linspace(0, 3, angles), ebn0_db=np.linspace(10, 30, snrs))
def best(x, ebn0_db):
    design = rc.best_angle(x, ebn0_db=ebn0_db)
    assert design.stderr == 0
    return f"t = {{design.t:.6f}}, R = {{design.rate:.9f}}"
rc.set_threads({threads})
times = []
for _ in range(3):
    start = time.perf_counter()
    result = {job}
    times.append(time.perf_counter() - start)
print(min(times), peak(), result or "")
"""
NUQAM_256 = "rc.nuqam([3.01231, 5.06307, 7.18366, 9.4166, 11.82788, 14.5398, 17.86236], dim=4)"


def measure(name: str, job: str, threads: int | None = None) -> float:
    code = CHILD.format(job=job, threads=threads)
    seconds, megabytes, *result = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    print(f"{name}: {show(float(seconds))}, {float(megabytes):.0f} MB  {' '.join(result)}", flush=True)
    return float(seconds)


if __name__ == "__main__":
    announce("Scaling")
    measure("nothing", "None")
    measure("best angle, 16D 4-QAM at 6 dB", "best(rc.qam(4, 16), 6)")
    measure("best angle, 4D 256-NUQAM at 16 dB", f"best({NUQAM_256}, 16)")
    measure("best angle, 8D 64-QAM at 13 dB", "best(rc.qam(64, 8), 13)")
    for shape in [(1000, 32, 8), (10_000, 32, 8), (1000, 320, 8), (1000, 32, 80), (10_000, 1, 1), (100_000, 1, 1)]:
        measure("scan of {} points, {} angles, {} SNRs".format(*shape), f"scan{shape}")
    for name, job in (
        ("one sum of 30,000 points", "scan(30_000, 1, 1)"),
        ("scan of 1000 x 320 x 8", "scan(1000, 320, 8)"),
    ):
        one, two = (measure(f"{name}, {threads} thread(s)", job, threads) for threads in (1, 2))
        print(f"    speed-up from 1 to 2 threads: {one / two:.2f}x")
