"""Loading a clean table, beside `numpy.loadtxt`."""

from __future__ import annotations

import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np

import rotacon as rc
from harness import agree, announce, best_times, compare

if __name__ == "__main__":
    announce("Files")
    for size in (65_536, 655_360):
        points = np.random.default_rng(0).standard_normal((size, 4))
        for name, mark, header, digits in (
            ("spaces", " ", "", "%.17g"),
            ("CSV with a header", ",", "x1,x2,x3,x4", "%.6f"),
        ):
            with tempfile.TemporaryDirectory() as folder:
                np.savetxt(path := Path(folder, "points.txt"), points, digits, mark, header=header, comments="")
                theirs = partial(np.loadtxt, path, delimiter=mark, skiprows=int(bool(header)))
                tracemalloc.start()
                agree(rc.load(path).points, theirs(), 0)
                work = f"{size} x 4, {name}, {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB"
                tracemalloc.stop()
                compare(work, "loadtxt", *best_times(partial(rc.load, path), theirs, rounds=3), 1 / 3)
