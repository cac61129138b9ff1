"""The CSV of a sweep: it grows row by row, and survives being cut off anywhere."""

from __future__ import annotations

import csv
import io
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from .._files.formats.text import decoded
from .._files.storage import FilePath, csv_bytes, write_atomically


def _matrix(text: str) -> list[list[float]]:
    return [[float(entry) for entry in row.split()] for row in text.strip("[]").split(";")]


# `job` is last, so a row that has all of it is whole.
COLUMNS: dict[str, Callable[[str], Any]] = {
    "name": str,
    "dim": int,
    "bits": float,
    "ebn0_db": float,
    "snr_db": float,
    "n0": float,
    "metric": str,
    "channel": str,
    "rotate": str,
    "t": float,
    "rate": float,
    "stderr": float,
    "baseline": float,
    "gain": float,
    "converged": lambda text: text.lower() == "true",
    "matrix": _matrix,
    "seed": int,
    "error": str,
    "gain_stderr": float,
    "job": str,
}
# The columns that older files lack, oldest first, and how a row of such a file gets its value.
_ADDED: dict[str, Callable[[Mapping[str, Any]], Any]] = {
    "gain_stderr": lambda row: 0.0 if row["stderr"] == 0 else None,
}
_HEADER = csv_bytes([COLUMNS])


def _is_header_cut_short(content: bytes) -> bool:
    lacking = ([*_ADDED][count:] for count in range(len(_ADDED) + 1))
    return any(csv_bytes([[name for name in COLUMNS if name not in each]]).startswith(content) for each in lacking)


def _is_header(names: list[str]) -> bool:
    known = COLUMNS.keys() - _ADDED.keys() <= set(names) <= COLUMNS.keys()
    return known and len(set(names)) == len(names) and names[-1] == "job"


def _row(header: list[str], record: list[str]) -> dict[str, Any]:
    row = dict.fromkeys(COLUMNS)
    row |= {name: COLUMNS[name](text) for name, text in zip(header, record, strict=True) if text}
    for name, value_for in _ADDED.items():
        if name not in header:
            row[name] = value_for(row)
    return row


def _line(row: Mapping[str, Any]) -> bytes:
    matrix = row["matrix"] and f"[{'; '.join(' '.join(map(repr, line)) for line in row['matrix'])}]"
    return csv_bytes([[matrix if name == "matrix" else row[name] for name in COLUMNS]])


def finished_rows(path: FilePath, names: Mapping[str, str]) -> dict[str, dict[str, Any]]:
    """The rows that succeeded, by job. `names` has the name of each job of this sweep; any other job is refused."""
    file = Path(path).expanduser()
    content = file.read_bytes() if file.exists() else b""
    if _is_header_cut_short(content):
        return {}
    refusal = f"{os.fspath(path)} was left as it is: "
    try:
        header, *records = [each for each in csv.reader(io.StringIO(decoded(content), newline="")) if any(each)] or [[]]
    except csv.Error:
        header, records = [], []
    if not _is_header(header):
        raise ValueError(refusal + "it is not the CSV of a sweep; choose another file")
    rows = {}
    for number, record in enumerate(records, 2):
        is_whole = len(record) == len(header) and len(record[-1]) >= len(next(iter(names), ""))
        if not is_whole and record is records[-1]:
            break
        if is_whole and record[-1] not in names:
            raise ValueError(refusal + f"row {number} is from a sweep with different settings; choose another file")
        try:
            row = _row(header, record)
            row["name"] = names[record[-1]]
        except (ValueError, KeyError):
            raise ValueError(refusal + f"row {number} is damaged; delete that row to have it redone") from None
        if not row["error"]:
            rows[record[-1]] = row
    return rows


def restart(path: FilePath, rows: Iterable[Mapping[str, Any]]) -> None:
    write_atomically(path, _HEADER + b"".join(map(_line, rows)))


def append(path: FilePath, row: Mapping[str, Any]) -> None:
    with Path(path).expanduser().open("ab") as file:
        file.write(_line(row))
