"""Lists and dicts within one another, as JSON, pasted code, structs and cells hold them, as named variables."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..storage import require_numbers
from ..table.cells import is_datum, meaning_of, number_in
from ..table.grid import is_text, table_of_body
from ..table.labels import is_in_order, labels_of_column
from ..table.table import Column, Row, Table, Unreadable
from ..table.variables import Variable, Variables

MAX_DEPTH = 32
_NUMBERS = (int, float, complex)


def variables_of(value: Any) -> Variables:
    return dict(_flattened("", value, 0))


def _flattened(name: str, value: Any, depth: int) -> Iterator[tuple[str, Variable]]:
    if depth > MAX_DEPTH:
        raise ValueError("it is nested too deeply")
    if isinstance(value, list) and value and any(isinstance(item, dict) for item in value):
        if len(value) == 1:
            yield from _flattened(name, value[0], depth + 1)
            return
        keys = dict.fromkeys(key for item in value if isinstance(item, dict) for key in item)
        require_numbers(len(keys) * len(value))
        value = {key: [item.get(key) if isinstance(item, dict) else None for item in value] for key in keys}
    if isinstance(value, dict):
        if (keyed := _keyed(name, value)) is not None:
            yield name or "points", keyed
            return
        for key, item in value.items():
            yield from _flattened(f"{name}.{key}" if name else str(key), item, depth + 1)
    elif isinstance(value, list) and any(isinstance(item, np.ndarray) and item.size > 1 for item in value):
        for number, item in enumerate(value, 1):  # A cell array.
            yield from _flattened(f"{name}{{{number}}}" if len(value) > 1 else name, item, depth + 1)
    else:
        yield name or "points", _leaf(value)


def _leaf(value: Any) -> Variable:
    if isinstance(value, np.ndarray | Table | Unreadable):
        return value
    if not isinstance(value, list):
        return np.array(value if isinstance(value, _NUMBERS) and abs(value) < 1e300 else "")
    value = [item.item() if isinstance(item, np.ndarray) and item.size == 1 else item for item in value]
    if value and all(isinstance(item, str) for item in value):
        is_numbers = any(map(is_datum, value)) and labels_of_column(Column(None, None, value)) is None
        if not is_numbers or all(set(item) <= set("01") for item in value):
            return np.array([item[:200] for item in value])
        value = [item if (number := number_in(item)) is None else number for item in value]
    kinds = set(map(type, _leaves(value, 0)))
    try:
        if kinds <= {bool, *_NUMBERS}:
            return np.array(value, complex if complex in kinds else float)
    except (ValueError, OverflowError):
        pass
    rows = [Row(number, list(map(_text, _leaves([item], 0)))) for number, item in enumerate(value, 1)]
    return (
        _table(rows)
        if any(is_datum(cell) for row in rows for cell in row.cells)
        else Unreadable("it holds no numbers", False)
    )


def _leaves(items: list[Any], depth: int) -> Iterator[Any]:
    if depth > MAX_DEPTH:
        raise ValueError("it is nested too deeply")
    for item in items:
        if isinstance(item, list):
            yield from _leaves(item, depth + 1)
        else:
            yield item


def _text(item: Any) -> str:
    return "null" if item is None else str(item).strip() if isinstance(item, (str, *_NUMBERS)) else "?"


def _table(rows: list[Row], header: Row | None = None) -> Table | Unreadable:
    """For rows that are not all numbers, or not all as long. A fault is the whole variable's."""
    if header is None and len(rows) > 2 and len(rows[0].cells) > 1 and is_text(rows[0]):
        header, rows = rows[0], [row._replace(line=row.line - 1) for row in rows[1:]]
    width = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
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
    items, labels = list(record.values()), labels_of_column(Column(None, numbers, keys))
    if all(isinstance(item, list) and item and isinstance(item[0], list | dict) for item in items):
        return None  # Whole constellations, under their sizes.
    if (
        meaning_of(name.rpartition(".")[2]).role != "unknown"
        and labels is not None
        and is_in_order(labels)
        and not any(isinstance(item, list | dict) for item in items)
    ):
        return _leaf(items)  # A column of pandas, under its index.
    fields = dict.fromkeys(field for item in items if isinstance(item, dict) for field in item)
    require_numbers(len(fields) * len(items))
    if fields:
        items = [[item.get(field) for field in fields] if isinstance(item, dict) else None for item in items]
    rows = [
        Row(number, [key, *map(_text, _leaves([item], 0))])
        for number, key, item in zip(itertools.count(1), keys, items)
    ]
    names = (
        list(map(str, fields)) if len(fields) == len(rows[0].cells) - 1 else ["?unnamed?"] * (len(rows[0].cells) - 1)
    )
    has_own = any(meaning_of(each).role == "label" for each in names)
    table = _table(rows, Row(0, ["index" if has_own else "label", *names]))
    if isinstance(table, Table):
        table = table._replace(
            columns=[column._replace(name=None) if column.name == "?unnamed?" else column for column in table.columns]
        )
    return table
