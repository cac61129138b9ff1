"""Free points and labels from scratch, beside published designs and Adam. Plain code measures every design, but for
`tables` and `ceiling`, which need finer differences than it resolves.

Arguments: the number of seeds, and any of `records`, `fading`, `atsc`, `labels`, `tables`, `ceiling` and `adam`.
"""

from __future__ import annotations

import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from functools import partial
from multiprocessing import get_context

import numpy as np

import rotacon as rc

SIZES = (16, 64, 256, 1024)
# The least SNR for 0.8 log2 M on AWGN among the files of TU Eindhoven's database,
# TUe-ICTLab/Binary-Labeling-for-2D-and-4D-constellations.
RECORDS = {
    (2, "bicm"): (10.117, 15.004, 19.745, 24.492),
    (2, "cm"): (9.964, 14.910, 19.670, 24.406),
    (4, "bicm"): (4.080, 7.415, 9.967, 12.503),
    (4, "cm"): (3.897, 6.900, 9.585, 12.185),
}
# Under Rayleigh fading: the block, size, dimension, metric, code rate, and the best SNR known from other searches.
FADING = [
    (2, 64, 2, "bicm", 0.6, 13.319),
    (2, 256, 2, "bicm", 0.6, 17.222),
    (1, 64, 2, "bicm", 0.8, 18.293),
    (1, 64, 2, "cm", 0.6, 12.825),
    (1, 16, 4, "cm", 0.6, 2.722),
    (1, 256, 4, "bicm", 0.8, 13.016),
]


# Near the ceiling: QAM's points in a plane, the dimension, the rate, the metric and the channel.
NEAR_CEILING = [
    (4, 4, 3.99, "cm", rc.Rayleigh()),
    (4, 4, 3.999, "bicm", rc.Rayleigh()),
    (4, 4, 3.9999, "bicm", rc.Rician(20)),
    (16, 2, 3.999, "cm", rc.Rayleigh()),
    (16, 2, 3.99, "cm", rc.Rayleigh(erasure=0.02)),
    (64, 2, 5.9999, "cutoff", rc.Rayleigh()),
    (16, 4, 7.99, "cm", rc.Rayleigh()),
    (4, 8, 7.99, "cm", rc.Rayleigh()),
]
TABLE_OFFSETS_DB = (-3, 0, 3)  # From the SNR at which a table carries its code rate.
USUAL_CODE_RATE = 0.75  # For a table that serves every code rate.
LABEL_TARGET = 0.002  # In bits: how far below a table's own labels those found may end.


def channel_of(block: int | None) -> rc.AWGN | rc.Rayleigh:
    return rc.AWGN() if block is None else rc.Rayleigh(block)


def plain_snr(x: rc.Constellation, rate: float, metric: str, block: int | None, near: float) -> tuple[float, float]:
    import plain  # Numba comes late, to stay out of the searching process's memory.

    return plain.least_snr(x.points[np.argsort(x.labels)], rate, metric, block, near)


def _timed(search: Callable[[], rc.Design]) -> tuple[rc.Design, float, float]:
    start, design = time.perf_counter(), search()
    return design, time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def contest(
    pool: ProcessPoolExecutor,
    seeds: int,
    block: int | None,
    size: int,
    dim: int,
    metric: str,
    share: float,
    best: float,
) -> float:
    """Prints how far each seed's design is below the `best` SNR, and returns the least of that."""
    rate, rows = share * np.log2(size), []
    for seed in range(seeds):
        search = partial(
            rc.optimize_points, size, dim=dim, rate=rate, metric=metric, channel=channel_of(block), rng=seed
        )
        design, seconds, megabytes = pool.submit(_timed, search).result()
        rows.append([*plain_snr(design.constellation, rate, metric, block, design.snr_db), seconds, megabytes])
    levels, (stderr, seconds, megabytes) = np.array(rows)[:, 0], np.max(rows, axis=0)[1:]
    print(
        f"{'AWGN' if block is None else f'Rayleigh, block {block}'}, {dim}D {size}, {metric}, rate {share:.3f}: "
        f"{best:.3f} dB; ahead by {' '.join(f'{best - each:+.3f}' for each in levels)} +- {stderr:.3f}; "
        f"{seconds:.1f} s, {megabytes:.0f} MB{'' if levels.max() <= best + 0.01 else ' MISSED'}",
        flush=True,
    )
    return float(best - levels.max())


def records(pool: ProcessPoolExecutor, seeds: int) -> None:
    cases = [(size, *kind, 0.8, best[index]) for index, size in enumerate(SIZES) for kind, best in RECORDS.items()]
    leads = np.array([contest(pool, seeds, None, *case) for case in cases])
    print(
        f"Every seed is 0.02 dB ahead on {(leads >= 0.02).sum()} of 16 (target 8); the least lead is {leads.min():.3f}"
    )


def fading(pool: ProcessPoolExecutor, seeds: int) -> None:
    for case in FADING:
        contest(pool, seeds, *case)


def atsc(pool: ProcessPoolExecutor, seeds: int) -> None:
    for size in SIZES[:3]:
        for block in (None, 2):
            leads = []
            for k in range(2, 14):
                table, rate = rc.standard(f"atsc3:nuc{size}:{k}/15"), k / 15 * np.log2(size)
                near = rc.required_snr(table, rate, metric="bicm", channel=channel_of(block), rng=0)
                best = plain_snr(table, rate, "bicm", block, near)[0]
                leads.append(contest(pool, seeds, block, size, 2, "bicm", k / 15, best))
            print(f"The worst seed's lead is from {min(leads):.3f} to {max(leads):.3f} dB\n")


def labels(pool: ProcessPoolExecutor, seeds: int) -> None:
    for name, x, share in [
        ("64-QAM", rc.qam(64), 0.8),
        ("256-QAM", rc.qam(256), 0.8),
        ("ATSC 3.0, 64 points, 9/15", rc.standard("atsc3:nuc64:9/15"), 0.6),
    ]:
        for block, seed in ((block, seed) for block in (None, 2) for seed in range(seeds)):
            rng, settings = np.random.default_rng(seed), {"rate": share * x.bits, "channel": channel_of(block)}
            shuffled = rc.Constellation(rng.permutation(x.points), rng.permutation(x.size))
            design, seconds, _ = pool.submit(
                _timed, partial(rc.optimize_labels, shuffled, rng=seed, **settings)
            ).result()
            own, found = (plain_snr(each, share * x.bits, "bicm", block, design.snr_db) for each in (x, design.base))
            print(
                f"{name}, {settings['channel']}: own labels {own[0]:.3f} dB, found ones {found[0]:.3f} "
                f"+- {found[1]:.3f}; {seconds:.1f} s",
                flush=True,
            )


def relabelled_lead(pool: ProcessPoolExecutor, x: rc.Constellation, snr_db: float, seed: int) -> tuple[float, float]:
    """How many bits the labels found from shuffled ones lead those of `x` by, on AWGN; and the search's seconds."""
    rng = np.random.default_rng(seed)
    shuffled = rc.Constellation(rng.permutation(x.points), rng.permutation(x.size))
    search = partial(rc.optimize_labels, shuffled, snr_db=snr_db, channel=rc.AWGN(), rng=seed)
    design, seconds, _ = pool.submit(_timed, search).result()
    gmi = partial(rc.bicm_capacity, snr_db=snr_db, channel=rc.AWGN(), tol=1e-4, rng=0)
    return gmi(design.constellation).value - gmi(x).value, seconds


def tables(pool: ProcessPoolExecutor, seeds: int) -> None:
    """Labels from scratch for every standard's table of up to 256 points, measured by quadrature."""
    leads = []
    for name in rc.standards():
        x = rc.standard(name)
        if x.size > 256:
            continue
        suffix = name.split(":")[-1].removesuffix("-L")
        code_rate = float(Fraction(suffix)) if "/" in suffix else USUAL_CODE_RATE
        snr_db = rc.required_snr(x, code_rate * x.bits, metric="bicm", channel=rc.AWGN(), rng=0)
        runs = [relabelled_lead(pool, x, snr_db + offset, seed) for offset in TABLE_OFFSETS_DB for seed in range(seeds)]
        table_leads, seconds = np.array(runs).T
        leads += list(table_leads)
        print(
            f"{name}, {snr_db:.1f} dB: ahead by {' '.join(f'{lead:+.4f}' for lead in table_leads)} bit; "
            f"{seconds.max():.1f} s{' MISSED' if table_leads.min() < -LABEL_TARGET else ''}",
            flush=True,
        )
    misses = sum(lead < -LABEL_TARGET for lead in leads)
    print(f"{misses} of {len(leads)} runs miss by over {LABEL_TARGET} bit; the least lead is {min(leads):+.4f}")


def ceiling(pool: ProcessPoolExecutor, seeds: int) -> None:
    """Free points beside the best rotation of QAM, by the SNRs that the designs report."""
    for plane_size, dim, rate, metric, channel in NEAR_CEILING:
        grid = rc.qam(plane_size, dim)
        for seed in range(seeds):
            settings = {"rate": rate, "metric": metric, "channel": channel, "rng": seed}
            rotated = rc.optimize_rotation(grid, **settings)
            free, seconds, _ = pool.submit(_timed, partial(rc.optimize_points, grid.size, dim=dim, **settings)).result()
            print(
                f"{channel}, {dim}D {grid.size}, {metric}, rate {rate}: rotated {rotated.snr_db:.3f} dB, "
                f"free {free.snr_db:.3f} +- {free.snr_stderr:.3f}; {seconds:.1f} s",
                flush=True,
            )


def adam(pool: ProcessPoolExecutor, seeds: int) -> None:
    """Adam starts from shaken Gray QAM, knows the SNR, and is not charged for compiling or for its tuning."""
    import jax_peer

    for size, dim, metric in [(64, 2, "bicm"), (256, 2, "bicm"), (256, 4, "bicm"), (256, 2, "cm"), (256, 4, "cm")]:
        rate, grid = 0.8 * np.log2(size), rc.qam(round(size ** (2 / dim)), dim).normalize()
        start = grid.points[np.argsort(grid.labels)] + 0.01 * np.random.default_rng(0).standard_normal((size, dim))
        times = []
        for effort in (0.01, 1):
            settings = {"dim": dim, "rate": rate, "metric": metric, "channel": rc.AWGN(), "effort": effort, "rng": 0}
            design, seconds, _ = pool.submit(_timed, partial(rc.optimize_points, size, **settings)).result()
            level = plain_snr(design.constellation, rate, metric, None, design.snr_db)[0]
            print(f"{dim}D {size}, {metric}: effort {effort} reaches {level:.3f} dB in {seconds:.2g} s", flush=True)
            times.append(seconds)

        def trained(
            run: Callable[..., object], steps: int, step_size: float, start=start
        ) -> tuple[rc.Constellation, float]:
            began, points = time.perf_counter(), np.asarray(run(start, steps, step_size), float)
            return rc.Constellation(points, np.arange(len(points))), time.perf_counter() - began

        trials = []
        for batch in (max(size, 256), 2048):
            run = jax_peer.adam(dim, design.snr_db, metric == "bicm", batch)
            pace = 200 / min(trained(run, 200, 0.01)[1] for _ in range(2))
            for step_size in (0.003, 0.01, 0.03):
                x = trained(run, int(10 * times[0] * pace / 3), step_size)[0]
                trials.append((rc.required_snr(x, rate, metric=metric, channel=rc.AWGN(), rng=0), run, pace, step_size))
        near, run, pace, step_size = min(trials, key=lambda trial: trial[0])
        for seconds in (0.3 * times[0], *times):
            x, spent = trained(run, int(10 * seconds * pace), step_size)
            print(f"    Adam reaches {plain_snr(x, rate, metric, None, near)[0]:.3f} dB in {spent:.3g} s", flush=True)


if __name__ == "__main__":
    with ProcessPoolExecutor(1, get_context("spawn")) as searcher:
        searcher.submit(partial(rc.optimize_points, 4, snr_db=5, metric="cm")).result()  # Imports SciPy.
        from harness import announce

        for part in (records, fading, atsc, labels, tables, ceiling, adam):
            if part.__name__ in (sys.argv[2:] or [part.__name__]):
                announce(f"Free points: {part.__name__}")
                part(searcher, int(sys.argv[1]) if len(sys.argv) > 1 else 3)
