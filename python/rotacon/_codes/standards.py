"""The LDPC codes of DVB-S2, DVB-T2 and 5G NR. The figures were read from xdsopl/LDPC and Sionna, not from the texts."""

from __future__ import annotations

import difflib
import re
from functools import cache

import numpy as np

from .._base.tables import packaged_records
from .parity_checks import MAX_BITS, Checks

NR_PATTERN = "5g-nr:K/N"
_DVB_GROUP = 360
_NR_COLUMNS = {1: 22, 2: 10}  # Of the message, by base graph.
_NR_CORE_ROWS = 4
# Each lifting size, with its set of shifts.
NR_SIZES = {
    base << power: index
    for index, base in enumerate((2, 3, 5, 7, 9, 11, 13, 15))
    for power in range(8)
    if base << power <= 384
}


@cache
def _dvb_tables() -> dict[str, list[str]]:
    tables = {name: table for names, *table in packaged_records(__package__, "dvb.txt") for name in names.split(",")}
    return dict(sorted(tables.items(), key=lambda item: (item[0].split(":")[:2], len(item[1]))))


def dvb_sizes() -> dict[str, tuple[int, int]]:
    """k and n, by name."""
    return {name: (_DVB_GROUP * len(groups), int(n)) for name, (n, *groups) in _dvb_tables().items()}


def codes() -> list[str]:
    """The DVB codes that `ldpc` knows by name. It also takes "5g-nr:K/N" for K message bits in N."""
    return list(_dvb_tables())


def named_checks(name: str) -> Checks:
    if name in _dvb_tables():
        return _dvb_checks(name)
    if found := re.fullmatch(r"5g-nr:([0-9]{1,9})/([0-9]{1,9})", name):
        k, n = map(int, found.groups())
        return nr_checks(*_nr_shape(k, n), k, n)
    numbers = re.findall(r"[0-9]+", name.removeprefix("5g"))
    nr_guess = f"5g-nr:{'/'.join(numbers) if len(numbers) == 2 else '512/1024'}"
    close = [nr_guess] if re.match("5g|nr", name) else difflib.get_close_matches(name, codes(), 4, 0.5)
    hint = f"did you mean {', '.join(close)}?" if close else "`rotacon list` and codes() show the names"
    raise ValueError(f"source must be a known code or an .alist file, got {name!r}; {hint}")


def _dvb_checks(name: str) -> Checks:
    (k, n), groups = dvb_sizes()[name], [list(map(int, group.split(","))) for group in _dvb_tables()[name][1:]]
    steps, parity = np.arange(_DVB_GROUP), np.arange(n - k)
    rows = (np.concatenate(groups)[:, None] + steps * ((n - k) // _DVB_GROUP)) % (n - k)
    columns = _DVB_GROUP * np.repeat(np.arange(len(groups)), list(map(len, groups)))[:, None] + steps
    return Checks.of_ones(
        np.concatenate([rows.ravel(), parity, parity[1:]]),
        np.concatenate([columns.ravel(), k + parity, k + parity[:-1]]),
        n,
    )


def _nr_shape(k: int, n: int) -> tuple[int, int]:
    """The base graph and the lifting size."""
    if not 0 < k < n <= MAX_BITS:
        raise ValueError(f"{NR_PATTERN} needs 0 < K < N <= {MAX_BITS}, got {k}/{n}")
    graph = 2 if k <= 292 or (k <= 3824 and 100 * k <= 67 * n) or 4 * k <= n else 1
    columns = 22 if graph == 1 else 10 if k > 640 else 9 if k > 560 else 8 if k > 192 else 6
    if k > (most := columns * max(NR_SIZES)):
        rates = " at a rate of 1/4 or less" * (graph == 2)
        raise ValueError(f"one 5G NR code block holds at most {most} message bits{rates}, got {k}")
    return graph, min(size for size in NR_SIZES if columns * size >= k)


@cache
def _nr_entries(graph: int) -> np.ndarray:
    """Rows of an entry's row, its column and its shifts."""
    rows = [entries for own, *entries in packaged_records(__package__, "nr.txt") if int(own) == graph]
    return np.array([[row, *map(int, entry.split(","))] for row, entries in enumerate(rows) for entry in entries])


def nr_checks(graph: int, size: int, k: int, n: int) -> Checks:
    """Redundancy version 0. Filler bits are known, and a check whose own parity bit is not sent says nothing, so
    both are left out."""
    entries, steps, full_k = _nr_entries(graph), np.arange(size), _NR_COLUMNS[graph] * size
    rows = (entries[:, :1] * size + steps).ravel()
    columns = (entries[:, 1:2] * size + (steps + entries[:, 2 + NR_SIZES[size], None]) % size).ravel()
    sent = np.resize(np.arange(min(2 * size, k), k + rows.max() + 1), n)
    parity = max(int(sent.max()) + 1 - k, _NR_CORE_ROWS * size)
    kept = (rows < parity) & ((columns < k) | (columns >= full_k))
    return Checks.of_ones(rows[kept], np.where(columns < k, columns, columns - full_k + k)[kept], k + parity, sent)
