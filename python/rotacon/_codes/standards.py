"""The LDPC codes of DVB-S2, DVB-T2 and 5G NR. The figures were read from xdsopl/LDPC and Sionna, not from the texts."""

from __future__ import annotations

import difflib
import re
from functools import cache
from typing import NamedTuple

import numpy as np

from .._base.tables import packaged_records
from .parity_checks import MAX_BITS, ParityChecks

NR_PATTERN = "5g-nr:K/N"
_DVB_GROUP = 360  # The message bits that share one line of a table in ETSI EN 302 307-1 and EN 302 755.
_NR_COLUMNS = {1: 22, 2: 10}  # The message columns of each base graph of 3GPP TS 38.212.
_NR_CORE_ROWS = 4  # The first rows of a base graph, whose parity bits depend on one another and so are always kept.
# Each lifting size of TS 38.212 table 5.3.2-1, with the index of its set of shifts.
NR_SIZES = {
    base << power: index
    for index, base in enumerate((2, 3, 5, 7, 9, 11, 13, 15))
    for power in range(8)
    if base << power <= 384
}


class CodeSize(NamedTuple):
    k: int
    n: int


class _Lifting(NamedTuple):
    base_graph: int
    size: int


@cache
def _dvb_tables() -> dict[str, list[str]]:
    """By name: n, then the parity checks of each group's first bit. In order of standard, frame size and rate."""
    tables = {name: table for names, *table in packaged_records(__package__, "dvb.txt") for name in names.split(",")}
    ordered = sorted(tables, key=lambda name: (name.split(":")[:2], len(tables[name])))
    return {name: tables[name] for name in ordered}


def dvb_sizes() -> dict[str, CodeSize]:
    return {name: CodeSize(_DVB_GROUP * len(groups), int(n)) for name, (n, *groups) in _dvb_tables().items()}


def codes() -> list[str]:
    """The names of the DVB-S2 and DVB-T2 codes that `ldpc` knows.

    `ldpc` also takes "5g-nr:K/N", for the 5G NR code with K message bits in N.

    Returns
    -------
    list of str
        Names of the form "standard:frame:rate". A short code's rate is nominal: "dvb-t2:short:4/5" has k / n = 7/9.

    References
    ----------
    ETSI EN 302 307-1 (DVB-S2), annexes B and C. ETSI EN 302 755 (DVB-T2), annexes A and B.

    Examples
    --------
    >>> import rotacon as rc
    >>> rc.codes()[:2]
    ['dvb-s2:normal:1/4', 'dvb-s2:normal:1/3']
    """
    return list(_dvb_tables())


def named_checks(name: str) -> ParityChecks:
    if name in _dvb_tables():
        return _dvb_checks(name)
    if match := re.fullmatch(r"5g-nr:([0-9]{1,9})/([0-9]{1,9})", name):
        k, n = map(int, match.groups())
        lifting = _nr_lifting(k, n)
        return nr_checks(lifting.base_graph, lifting.size, k, n)
    similar = _similar_names(name)
    hint = f"did you mean {', '.join(similar)}?" if similar else "`rotacon list` and codes() show the names"
    raise ValueError(f"source must be a known code or an .alist file, got {name!r}; {hint}")


def _similar_names(name: str) -> list[str]:
    if not re.match("5g|nr", name):
        return difflib.get_close_matches(name, codes(), 4, 0.5)
    numbers = re.findall(r"[0-9]+", name.removeprefix("5g"))
    sizes = "/".join(numbers) if len(numbers) == 2 else "512/1024"
    return [f"5g-nr:{sizes}"]


def _dvb_checks(name: str) -> ParityChecks:
    """Each bit of a group has the parity checks of the one before, shifted. The parity bits form a staircase."""
    k, n = dvb_sizes()[name]
    groups = [list(map(int, group.split(","))) for group in _dvb_tables()[name][1:]]
    steps = np.arange(_DVB_GROUP)
    parity = np.arange(n - k)
    rows = (np.concatenate(groups)[:, None] + steps * ((n - k) // _DVB_GROUP)) % (n - k)
    columns = _DVB_GROUP * np.repeat(np.arange(len(groups)), list(map(len, groups)))[:, None] + steps
    return ParityChecks.of_ones(
        np.concatenate([rows.ravel(), parity, parity[1:]]),
        np.concatenate([columns.ravel(), k + parity, k + parity[:-1]]),
        n,
    )


def _nr_lifting(k: int, n: int) -> _Lifting:
    """The base graph and the lifting size that TS 38.212 prescribes."""
    if not 0 < k < n <= MAX_BITS:
        raise ValueError(f"{NR_PATTERN} needs 0 < K < N <= {MAX_BITS}, got {k}/{n}")
    is_short_or_low_rate = k <= 292 or (k <= 3824 and 100 * k <= 67 * n) or 4 * k <= n
    graph = 2 if is_short_or_low_rate else 1
    columns = _nr_used_columns(graph, k)
    if k > (most := columns * max(NR_SIZES)):
        rates = " at a rate of 1/4 or less" if graph == 2 else ""
        raise ValueError(f"one 5G NR code block holds at most {most} message bits{rates}, got {k}")
    return _Lifting(graph, min(size for size in NR_SIZES if columns * size >= k))


def _nr_used_columns(graph: int, k: int) -> int:
    """K_b of the standard: a short message fills only some of the second graph's message columns."""
    if graph == 1 or k > 640:
        return _NR_COLUMNS[graph]
    if k > 560:
        return 9
    return 8 if k > 192 else 6


@cache
def _nr_entries(graph: int) -> np.ndarray:
    """For each entry of the base graph: its row, its column, and its shift in each of the eight sets."""
    rows = [entries for row_graph, *entries in packaged_records(__package__, "nr.txt") if int(row_graph) == graph]
    return np.array([[row, *map(int, entry.split(","))] for row, entries in enumerate(rows) for entry in entries])


def nr_checks(graph: int, size: int, k: int, n: int) -> ParityChecks:
    """The lifted base graph, for redundancy version 0.

    Filler bits are known, and a parity check whose parity bit is not sent says nothing, so both are left out.
    """
    entries = _nr_entries(graph)
    steps = np.arange(size)
    k_with_fillers = _NR_COLUMNS[graph] * size
    rows = (entries[:, :1] * size + steps).ravel()
    columns = (entries[:, 1:2] * size + (steps + entries[:, 2 + NR_SIZES[size], None]) % size).ravel()
    # The first two columns are punctured, and the rest is sent in a circle.
    sent = np.resize(np.arange(min(2 * size, k), k + rows.max() + 1), n)
    parity_bits = max(int(sent.max()) + 1 - k, _NR_CORE_ROWS * size)
    is_kept = (rows < parity_bits) & ((columns < k) | (columns >= k_with_fillers))
    columns_without_fillers = np.where(columns < k, columns, columns - k_with_fillers + k)
    return ParityChecks.of_ones(rows[is_kept], columns_without_fillers[is_kept], k + parity_bits, sent)
