"""A journal's table that has been through a spreadsheet or a script, put back as it was written.

This is for reading only. A table is resumed only in its own form, since rewriting it would drop the user's additions.
"""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable
from typing import Any

from .journal import Journal, records_of

_SEPARATORS = ",;\t"
_HEAD_CHARACTERS = 8192  # The header is sought within these, so a long table of points is not read twice.


def as_written(text: str, journal: Journal) -> str | None:
    """`None` if the text is no table of this journal.

    It may have another separator, decimal commas, lines above the header, and columns added or moved.
    """
    head = text[:_HEAD_CHARACTERS]
    if "job" not in head.lower():
        return None
    for separator in _SEPARATORS:
        for index, record in enumerate(records_of(head, separator)):
            names = [cell.strip().lower() for cell in record]
            header = [name for name in journal.known_columns if name in names]
            if journal.is_header(header) and all(names.count(name) == 1 for name in header):
                # Only the header can tell padding from the space that begins a name.
                is_padded = record[names.index("job")].startswith(" ")
                records = records_of(text, separator, is_padded=is_padded)[index + 1 :]
                return _rewritten(records, {name: names.index(name) for name in header}, journal, separator)
    return None


def _rewritten(records: list[list[str]], places: dict[str, int], journal: Journal, separator: str) -> str:
    """A record that is too short for its columns stays so, for the journal to judge."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(places)
    readers = journal.known_columns
    for record in records:
        if any(cell.strip() for cell in record):
            cells = ((readers[name], record[place]) for name, place in places.items() if place < len(record))
            writer.writerow(_plain(cell, reader, separator) for reader, cell in cells)
    return text.getvalue()


def _plain(cell: str, reader: Callable[[str], Any], separator: str) -> str:
    if reader is str:
        return cell
    cell = cell.strip()
    if reader in (int, float) and separator != ",":
        cell = cell.replace(",", ".")
    # pandas writes a column of whole numbers that has gaps as 2.0.
    return re.sub(r"\.0+$", "", cell) if reader is int else cell
