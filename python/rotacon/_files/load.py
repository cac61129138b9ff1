"""Reads constellations and designs."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Floats, Integers, choice
from .._design.result import Design
from .._model.constellation import Constellation
from .formats import document
from .formats.aff3ct import mod_points_and_labels
from .formats.containers import opened
from .formats.excel import Sheets
from .formats.text import rows_of_text
from .save import MARKER
from .storage import FilePath, read_bytes
from .table.columns import Selection, labels_only, points_and_labels
from .table.layout import Table, table_of_array, table_of_rows
from .table.variables import Variables, labels_among, points_table, refuse_unequal_probabilities


def load(
    path: FilePath,
    *,
    labels: FilePath | ArrayLike | None = None,
    variable: str | None = None,
    points_in: str | None = None,
    columns: Selection = None,
    label_column: Selection = None,
    decimal: str | None = None,
) -> Constellation:
    """The constellation in a text, .mod, .npy, .npz, .mat, .xlsx or JSON file. A design gives its rotated one.

    `labels` names a second file, or is the labels themselves, or is "rows" to number the points in order. The other
    keywords are needed only where an error asks for them: `variable` (or sheet) holds the points; `points_in` is
    "rows" or "columns"; `columns` are the coordinates, by name or counted from 1; `label_column` is the column,
    columns or variable with the labels, or "none"; `decimal` is "." or ",".
    """
    choice("points_in", points_in, (None, "rows", "columns"))
    choice("decimal", decimal, (None, ".", ","))
    with _naming(path):
        content = _content(path)
        if isinstance(content, Constellation | Design):
            x = content.constellation if isinstance(content, Design) else content
        else:
            own_labels = label_column if labels is None else "none"
            x = Constellation(*_interpret(content, _suffix(path), variable, points_in, columns, own_labels, decimal))
    if labels is None:
        return x
    if not isinstance(labels, str | os.PathLike):
        return Constellation(x.points, labels)
    if labels == "rows":
        return Constellation(x.points, np.arange(x.size))
    with _naming(labels):
        return Constellation(x.points, _labels(_content(labels), x.size, label_column))


def load_design(path: FilePath) -> Design:
    """The design that `save` wrote to a .json, .npz or .mat file."""
    design = stored_design(path)
    if design is None:
        raise ValueError(f"{os.fspath(path)}: this holds no design; `load` reads constellations")
    return design


def stored_design(path: FilePath) -> Design | None:
    with _naming(path):
        content = _content(path)
        if isinstance(content, dict) and not isinstance(content, Sheets) and {MARKER, "design"} <= set(content):
            record = document.parsed(str(content["design"].flat[0]))
            content = document.value_of(record) if document.is_ours(record) else content
    return content if isinstance(content, Design) else None


@contextmanager
def _naming(path: FilePath) -> Iterator[None]:
    name = os.fspath(path)
    try:
        with np.errstate(all="ignore"):  # Whatever overflows is refused as not finite.
            yield
    except ImportError:
        raise
    except (ValueError, TypeError) as error:
        raise ValueError(f"{name}: {error}") from error


def _suffix(path: FilePath) -> str:
    return Path(os.fspath(path).lower().removesuffix(".gz")).suffix


def _content(path: FilePath) -> str | Sheets | Variables | Constellation | Design:
    content = opened(read_bytes(path), _suffix(path))
    if not isinstance(content, str) or not (_suffix(path) == ".json" or re.match(r'\s*(\[\s*)?\{\s*"', content)):
        return content
    record = document.parsed(content)
    if document.is_ours(record):
        return document.value_of(record)
    if isinstance(record, list) and record and all(isinstance(item, dict) for item in record):
        if document.is_ours(record[0]):
            raise ValueError(f"this is a list of {len(record)} designs; save one of them by itself")
        record = {key: [item.get(key) for item in record] for key in record[0]}
    variables = {}
    for name, value in record.items() if isinstance(record, dict) else [("points", record)]:
        with suppress(ValueError):
            variables[name] = np.array(value)
    return variables


def _interpret(
    content: str | Sheets | Variables,
    suffix: str,
    variable: str | None,
    points_in: str | None,
    columns: Selection,
    label_column: Selection,
    decimal: str | None,
) -> tuple[Floats, Any]:
    if isinstance(content, str) and suffix == ".mod":
        table = table_of_rows(rows_of_text(content, decimal), "rows")
        every = columns or range(1, len(table.columns) + 1)
        points, labels = mod_points_and_labels(content, points_and_labels(table, every, "none")[0])
        return points, None if label_column == "none" else labels
    if isinstance(content, str | Sheets):
        return points_and_labels(_table(content, variable, points_in, decimal), columns, label_column)
    if MARKER in content and "points" in content and variable is None and columns is None:
        has_labels = "labels" in content and label_column != "none"
        return content["points"], content["labels"].ravel() if has_labels else None
    table, used = points_table(content, variable, points_in)
    others = {name: array for name, array in content.items() if name not in used}
    refuse_unequal_probabilities(others, table.size)
    is_variable = isinstance(label_column, str) and label_column != "none" and not label_column.isdecimal()
    points, labels = points_and_labels(table, columns, "none" if is_variable else label_column)
    if is_variable or (labels is None and label_column is None):
        labels = labels_among(others, table.size, label_column)
    return points, labels


def _table(content: str | Sheets, sheet: str | None, points_in: str | None, decimal: str | None) -> Table:
    if isinstance(content, str):
        return table_of_rows(rows_of_text(content, decimal), points_in)
    if sheet is not None:
        return table_of_rows(content[choice("variable", sheet, content)], points_in, "row")
    tables, errors = {}, []
    for name, rows in content.items():
        try:
            tables[name] = table_of_rows(rows, points_in, "row")
        except ValueError as error:
            if "found no table" not in str(error):
                errors.append(f"sheet {name!r}, {error}")
    if len(tables) + len(errors) > 1:
        raise ValueError(f"several of the sheets {', '.join(content)} hold numbers; choose with variable (--variable)")
    if not tables:
        raise ValueError(errors[0] if errors else "found no table of numbers")
    return next(iter(tables.values()))


def _labels(content: str | Sheets | Variables | Constellation | Design, size: int, label_column: Selection) -> Integers:
    if isinstance(content, Constellation | Design):
        labels = (content.base if isinstance(content, Design) else content).labels
    elif isinstance(content, str | Sheets):
        table = _table(content, None, "rows", ".")
        labels = labels_only(table if table.size == size else table.transposed(), label_column)
    elif len(content) == 1 and label_column is None and next(iter(content.values())).dtype.kind != "U":
        labels = labels_only(table_of_array(next(iter(content.values())), None), None)
    else:
        labels = labels_among(content, size, label_column)
    if labels is None or len(labels) != size:
        raise ValueError(f"found {'no' if labels is None else len(labels)} labels for the {size} points")
    return labels
