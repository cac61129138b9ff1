"""The LDPC codes of 5G NR (3GPP TS 38.212). The figures were read from Sionna, and not from the standard's text."""

from __future__ import annotations

import re
from functools import cache

import numpy as np

from .._base.tables import packaged_records
from .parity_checks import MAX_BITS, ParityChecks

NR_PATTERN = "5g-nr:K/N"
_NR_COLUMNS = {1: 22, 2: 10}  # The message columns of each base graph of 3GPP TS 38.212.
_NR_CORE_ROWS = 4  # The first rows of a base graph, whose parity bits depend on one another and so are always kept.
# Each lifting size of TS 38.212 table 5.3.2-1, with the index of its set of shifts.
NR_SIZES = {
    base << power: index
    for index, base in enumerate((2, 3, 5, 7, 9, 11, 13, 15))
    for power in range(8)
    if base << power <= 384
}


def named_nr_checks(name: str) -> ParityChecks | None:
    """`None` if the name has another form."""
    if not (match := re.fullmatch(r"5g-nr:([0-9]{1,9})/([0-9]{1,9})(?::bg([12]))?", name)):
        return None
    k = int(match[1])
    n = int(match[2])
    if not 0 < k < n <= MAX_BITS:
        raise ValueError(f"{NR_PATTERN} needs 0 < K < N <= {MAX_BITS}, got {k}/{n}")
    graph = int(match[3] or _usual_graph(k, n))
    columns = _nr_used_columns(graph, k)
    if k > (most := columns * max(NR_SIZES)):
        on_second = " on base graph 2" if match[3] else " at a rate of 1/4 or less"
        raise ValueError(f"one 5G NR code block holds at most {most} message bits{on_second * (graph == 2)}, got {k}")
    return nr_checks(graph, min(size for size in NR_SIZES if columns * size >= k), k, n)


def _usual_graph(k: int, n: int) -> int:
    """The standard's rule. It is meant for the payload without its CRC, which is not known here."""
    is_short_or_low_rate = k <= 292 or (k <= 3824 and 100 * k <= 67 * n) or 4 * k <= n
    return 2 if is_short_or_low_rate else 1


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
