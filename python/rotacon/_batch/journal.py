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
    """From MATLAB's notation. A spreadsheet cuts a long cell short, which the last bracket shows."""
    if not text.endswith("]"):
        raise ValueError("the matrix is cut short")
    return [[float(entry) for entry in row.split()] for row in text.strip("[]").split(";")]


def _cell(value: Any) -> Any:
    if not isinstance(value, list):
        return value
    return f"[{'; '.join(' '.join(map(repr, row)) for row in (value if isinstance(value[0], list) else [value]))}]"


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
    "optimize": str,
    "target_rate": float,
    "snr_stderr": float,
    "gain_db": float,
    "gain_db_stderr": float,
    "alpha": lambda text: _matrix(text)[0],
    "points": _matrix,
    "labels": lambda text: list(map(int, _matrix(text)[0])),
    "job": str,
}
# The columns that older files lack, oldest first. Their cells stay empty.
_ADDED = list(COLUMNS)[list(COLUMNS).index("gain_stderr") : -1]
_HEADER = csv_bytes([COLUMNS])


def _is_header_cut_short(content: bytes) -> bool:
    lacking = (_ADDED[count:] for count in range(len(_ADDED) + 1))
    return any(csv_bytes([[name for name in COLUMNS if name not in each]]).startswith(content) for each in lacking)


def _is_header(names: list[str]) -> bool:
    known = COLUMNS.keys() - set(_ADDED) <= set(names) <= COLUMNS.keys()
    return known and len(set(names)) == len(names) and names[-1] == "job"


def _row(header: list[str], record: list[str]) -> dict[str, Any]:
    row = dict.fromkeys(COLUMNS)
    row |= {name: COLUMNS[name](text) for name, text in zip(header, record, strict=True) if text}
    if "gain_stderr" not in header and row["stderr"] == 0:
        row["gain_stderr"] = 0.0
    return row


def _line(row: Mapping[str, Any]) -> bytes:
    return csv_bytes([[_cell(row[name]) for name in COLUMNS]])


def _records(content: bytes) -> list[list[str]]:
    """None at all if it is no CSV."""
    usual = csv.field_size_limit(max(csv.field_size_limit(), min(len(content), 2**31 - 1)))  # Points make long cells.
    try:
        return [each for each in csv.reader(io.StringIO(decoded(content), newline="")) if any(each)]
    except csv.Error:
        return []
    finally:
        csv.field_size_limit(usual)


def finished_rows(path: FilePath, names: Mapping[str, str]) -> dict[str, dict[str, Any]]:
    """The rows that succeeded, by job. `names` has the name of each job of this sweep; any other job is refused."""
    file = Path(path).expanduser()
    content = file.read_bytes() if file.exists() else b""
    if _is_header_cut_short(content):
        return {}
    refusal = f"{os.fspath(path)} was left as it is: "
    header, *records = _records(content) or [[]]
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
