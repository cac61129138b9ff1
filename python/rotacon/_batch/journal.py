"""The CSV of long work: it grows row by row, and survives being cut off anywhere."""

from __future__ import annotations

import csv
import hashlib
import io
import json
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from .._base.checks import Seed, seed_of
from .._files.formats.text import decoded
from .._files.storage import FilePath, csv_bytes, write_atomically


def matrix_in(text: str) -> list[list[float]]:
    """From MATLAB's notation. A spreadsheet cuts a long cell short, which the last bracket shows."""
    if not text.endswith("]"):
        raise ValueError("the matrix is cut short")
    return [[float(entry) for entry in row.split()] for row in text.strip("[]").split(";")]


def _cell(value: Any) -> Any:
    """A vector or a matrix is written in MATLAB's notation."""
    if not isinstance(value, list):
        return value
    matrix = value if isinstance(value[0], list) else [value]
    rows = (" ".join(map(repr, row)) for row in matrix)
    return f"[{'; '.join(rows)}]"


def _records(content: bytes) -> list[list[str]]:
    """The cells of each line that has any. Content that is no CSV has no records."""
    usual_limit = csv.field_size_limit()
    csv.field_size_limit(max(usual_limit, min(len(content), 2**31 - 1)))  # Points make long cells.
    try:
        return [record for record in csv.reader(io.StringIO(decoded(content), newline="")) if any(record)]
    except csv.Error:
        return []
    finally:
        csv.field_size_limit(usual_limit)


class Journal(NamedTuple):
    """The format of one kind of table, and how a file of it is read, started and added to."""

    work: str
    """What its files are of, such as "sweep"."""
    columns: Mapping[str, Callable[[str], Any]]
    """How each column is read. `job` is last, so a row with a whole digest there was not cut short."""
    added: Sequence[str] = ()
    """The columns that older files lack, oldest first. Their cells stay empty."""

    def rows(self, path: FilePath, names: Mapping[str, str]) -> list[dict[str, Any]]:
        """The file's rows, with the columns that it has.

        `names` maps the digest of each job of this work to its name. A file with any other job is refused.
        """
        file = Path(path).expanduser()
        content = file.read_bytes() if file.exists() else b""
        if self._is_header_cut_short(content):
            return []
        refusal = f"{os.fspath(path)} was left as it is: "
        header, *records = _records(content) or [[]]
        if not self._is_header(header):
            raise ValueError(refusal + f"it is not the CSV of a {self.work}; choose another file")
        rows = []
        digest_length = len(next(iter(names), ""))
        for number, record in enumerate(records, 2):
            is_whole = len(record) == len(header) and len(record[-1]) >= digest_length
            if not is_whole and record is records[-1]:
                break
            if is_whole and record[-1] not in names:
                raise ValueError(
                    refusal + f"row {number} is from a {self.work} with different settings; choose another file"
                )
            try:
                row = {
                    name: self.columns[name](text) if text else None for name, text in zip(header, record, strict=True)
                }
                rows.append(row | {"name": names[record[-1]]})
            except (ValueError, KeyError):
                raise ValueError(refusal + f"row {number} is damaged; delete that row to have it redone") from None
        return rows

    def seed(self, path: FilePath, rows: Iterable[Mapping[str, Any]], rng: Seed) -> int:
        """The seed of the rows so far, or else that of `rng`. An `rng` that contradicts the rows is refused."""
        seed = seed_of(rng)
        earlier: int = next((row["seed"] for row in rows if row["seed"] is not None), seed)
        if rng is not None and earlier != seed:
            raise ValueError(
                f"{path} was left as it is: it is from a {self.work} with different settings (seed {earlier})"
            )
        return earlier

    def restart(self, path: FilePath, rows: Iterable[Mapping[str, Any]]) -> None:
        write_atomically(path, csv_bytes([self.columns]) + b"".join(map(self._line, rows)))

    def append(self, path: FilePath, row: Mapping[str, Any]) -> None:
        with Path(path).expanduser().open("ab") as file:
            file.write(self._line(row))

    def _line(self, row: Mapping[str, Any]) -> bytes:
        return csv_bytes([[_cell(row[name]) for name in self.columns]])

    def _is_header_cut_short(self, content: bytes) -> bool:
        for count in range(len(self.added) + 1):
            lacking = self.added[count:]
            header = csv_bytes([[name for name in self.columns if name not in lacking]])
            if header.startswith(content):
                return True
        return False

    def _is_header(self, names: list[str]) -> bool:
        required = self.columns.keys() - set(self.added)
        are_known = required <= set(names) <= self.columns.keys()
        return are_known and len(set(names)) == len(names) and names[-1] == "job"


def digest(*settings: object) -> str:
    """A hash of a job's settings. The first letter keeps a spreadsheet from reading it as a number."""
    return "j" + hashlib.sha256(json.dumps(settings).encode()).hexdigest()[:20]
