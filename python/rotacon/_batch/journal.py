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
    "job": str,
}
_HEADER = csv_bytes([COLUMNS])


def _line(row: Mapping[str, Any]) -> bytes:
    matrix = row["matrix"] and f"[{'; '.join(' '.join(map(repr, line)) for line in row['matrix'])}]"
    return csv_bytes([[matrix if name == "matrix" else row[name] for name in COLUMNS]])


def finished_rows(path: FilePath, names: Mapping[str, str]) -> dict[str, dict[str, Any]]:
    """The rows that succeeded, by job. `names` has the name of each job of this sweep; any other job is refused."""
    file = Path(path).expanduser()
    content = file.read_bytes() if file.exists() else b""
    if _HEADER.startswith(content):
        return {}
    refusal = f"{os.fspath(path)} was left as it is: "
    try:
        header, *records = [each for each in csv.reader(io.StringIO(decoded(content), newline="")) if any(each)] or [[]]
    except csv.Error:
        header, records = [], []
    if header != list(COLUMNS):
        raise ValueError(refusal + "it is not the CSV of a sweep; choose another file")
    rows = {}
    for number, record in enumerate(records, 2):
        is_whole = len(record) == len(COLUMNS) and len(record[-1]) >= len(next(iter(names), ""))
        if not is_whole and record is records[-1]:
            break
        if is_whole and record[-1] not in names:
            raise ValueError(refusal + f"row {number} is from a sweep with different settings; choose another file")
        try:
            row = {
                name: read(text) if text else None for (name, read), text in zip(COLUMNS.items(), record, strict=True)
            }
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
