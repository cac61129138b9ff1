"""Flattens the nested lists and dicts of JSON, pasted code, structs and cells into named variables."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..storage import require_numbers
from ..table.cells import MAX_CELL_LENGTH, UNNAMED, is_datum, meaning_of, number_in
from ..table.grid import is_text, table_of_body, usual_width
from ..table.labels import is_in_order, labels_of_column
from ..table.table import Column, Row, Table, Unreadable
from ..table.variables import Variable, Variables

# Deeper nesting is refused, well before Python's limit on recursion.
MAX_DEPTH = 32
_NUMBERS = (int, float, complex)


def variables_of(value: Any) -> Variables:
    return dict(_flattened("", value, 0))


def _flattened(name: str, value: Any, depth: int) -> Iterator[tuple[str, Variable]]:
    """Each variable within `value`, named "a.b" for a field and "a{1}" for a cell."""
    if depth > MAX_DEPTH:
        raise ValueError("it is nested too deeply")
    if isinstance(value, list) and value and any(isinstance(entry, dict) for entry in value):
        if len(value) == 1:
            yield from _flattened(name, value[0], depth + 1)
            return
        # A list of records becomes a record of lists.
        keys = dict.fromkeys(key for entry in value if isinstance(entry, dict) for key in entry)
        require_numbers(len(keys) * len(value))
        value = {key: [entry.get(key) if isinstance(entry, dict) else None for entry in value] for key in keys}
    if isinstance(value, dict):
        if (keyed := _keyed(name, value)) is not None:
            yield name or "points", keyed
            return
        for key, entry in value.items():
            yield from _flattened(f"{name}.{key}" if name else str(key), entry, depth + 1)
    elif isinstance(value, list) and any(map(_is_array, value)):
        for number, entry in enumerate(value, 1):  # A cell array.
            yield from _flattened(f"{name}{{{number}}}" if len(value) > 1 else name, entry, depth + 1)
    else:
        yield name or "points", _leaf(value)


def _is_array(entry: Any) -> bool:
    if isinstance(entry, Unreadable):
        return entry.read_sparse is not None
    return isinstance(entry, np.ndarray) and entry.size > 1


def _leaf(value: Any) -> Variable:
    """A value that holds no further variables: as an array if it is regular, and else as a table."""
    if isinstance(value, np.ndarray | Table | Unreadable):
        return value
    if not isinstance(value, list):
        return np.array(value if isinstance(value, _NUMBERS) and abs(value) < 1e300 else "")
    value = [entry.item() if isinstance(entry, np.ndarray) and entry.size == 1 else entry for entry in value]
    if value and all(isinstance(entry, str) for entry in value):
        is_numbers = any(map(is_datum, value)) and labels_of_column(Column(None, None, value)) is None
        if not is_numbers or all(set(entry) <= set("01") for entry in value):
            return np.array([entry[:MAX_CELL_LENGTH] for entry in value])
        value = [entry if (number := number_in(entry)) is None else number for entry in value]
    kinds = _kinds_of_leaves(value, 0)
    try:
        if kinds <= {bool, *_NUMBERS}:
            return np.array(value, complex if complex in kinds else float)
    except (ValueError, OverflowError):
        pass
    rows = [Row(number, list(map(_cell_text, _leaves([entry], 0)))) for number, entry in enumerate(value, 1)]
    if not any(is_datum(cell) for row in rows for cell in row.cells):
        return Unreadable("it holds no numbers", False)
    return _table(rows)


def _kinds_of_leaves(entries: list[Any], depth: int) -> set[type]:
    """A row of numbers takes no step of Python for each."""
    if depth > MAX_DEPTH:
        raise ValueError("it is nested too deeply")
    kinds = set(map(type, entries))
    if list in kinds:
        kinds = kinds.union(*(_kinds_of_leaves(entry, depth + 1) for entry in entries if isinstance(entry, list)))
    return kinds - {list}


def _leaves(entries: list[Any], depth: int) -> Iterator[Any]:
    if depth > MAX_DEPTH:
        raise ValueError("it is nested too deeply")
    for entry in entries:
        if isinstance(entry, list):
            yield from _leaves(entry, depth + 1)
        else:
            yield entry


def _cell_text(value: Any) -> str:
    if value is None:
        return "null"
    return str(value).strip() if isinstance(value, (str, *_NUMBERS)) else "?"


def _table(rows: list[Row], header: Row | None = None) -> Table | Unreadable:
    """For rows that are not all numbers, or not all as long. One fault makes the whole variable unreadable."""
    if header is None and len(rows) > 2 and len(rows[0].cells) > 1 and is_text(rows[0]):
        header = rows[0]
        rows = [row._replace(line=row.line - 1) for row in rows[1:]]
    width = usual_width(rows)
    for row in rows:
        if len(row.cells) != width or not width:
            return Unreadable(f"point {row.line} has {len(row.cells)} values, and the others have {width}")
    try:
        table = table_of_body(rows, header, "rows", "point")
    except ValueError as error:
        return Unreadable(str(error))
    return next((Unreadable(column.fault) for column in table.columns if column.fault), table)


def _keyed(name: str, record: dict[Any, Any]) -> Variable | None:
    """Points under their labels as keys; `None` if the keys are names."""
    keys = [" ".join(map(str, key)) if isinstance(key, tuple) else str(key) for key in record]
    if len(keys) < 2 or sum(map(is_datum, keys)) < min(len(keys) * 0.6, 10):
        return None
    numbers = np.array([int(key) for key in keys]) if all(key.isdecimal() and len(key) < 16 for key in keys) else None
    entries = list(record.values())
    labels = labels_of_column(Column(None, numbers, keys))
    if all(isinstance(entry, list) and entry and isinstance(entry[0], list | dict) for entry in entries):
        return None  # Whole constellations, under their sizes.
    has_column_name = meaning_of(name.rpartition(".")[2]).role != "unknown"
    if has_column_name and is_in_order(labels) and not any(isinstance(entry, list | dict) for entry in entries):
        return _leaf(entries)  # A column of pandas, under its index.
    return _table_of_keyed(keys, entries)


def _table_of_keyed(keys: list[str], entries: list[Any]) -> Table | Unreadable:
    """A row for each key. The keys are the labels, unless the entries are records that have a field for those."""
    fields = dict.fromkeys(field for entry in entries if isinstance(entry, dict) for field in entry)
    require_numbers(len(fields) * len(entries))
    if fields:
        entries = [[entry.get(field) for field in fields] if isinstance(entry, dict) else None for entry in entries]
    rows = [
        Row(number, [key, *map(_cell_text, _leaves([entry], 0))])
        for number, key, entry in zip(itertools.count(1), keys, entries)
    ]
    width = len(rows[0].cells) - 1
    names = list(map(str, fields)) if len(fields) == width else [UNNAMED] * width
    has_label_field = any(meaning_of(name).role == "label" for name in names)
    table = _table(rows, Row(0, ["index" if has_label_field else "label", *names]))
    if isinstance(table, Unreadable):
        return table
    columns = [column._replace(name=None) if column.name == UNNAMED else column for column in table.columns]
    return table._replace(columns=columns)
