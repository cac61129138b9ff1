"""Reads constellations and designs."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Integers, choice, integer
from .._design.result import Design
from .._model.constellation import Constellation
from .formats import document
from .formats.aff3ct import mod_points_and_labels
from .formats.containers import opened
from .formats.excel import Sheets
from .formats.nested import variables_of
from .formats.octave import is_octave, octave_values
from .formats.pasted import pasted_values
from .formats.text import checked_text, rows_of_text
from .save import MARKERS
from .storage import FilePath, read_bytes
from .table.columns import CHOOSE_PROBABILITIES, Selection, found_in, labels_only
from .table.layout import Layout, rows_within
from .table.table import Found, Row, Table, listed, table_of_array
from .table.variables import Variables, found_among, labels_among

Lines: TypeAlias = str | tuple[int, int] | None
_Content: TypeAlias = str | Sheets | Variables | Constellation | Design


class Hints(NamedTuple):
    """What the user says of a file, as `load` takes it."""

    variable: str | int | None = None
    points_in: str | None = None
    columns: Selection = None
    label_column: Selection = None
    decimal: str | None = None
    lines: Lines = None
    probability_column: Selection = None


def load(
    path: FilePath,
    *,
    labels: FilePath | ArrayLike | None = None,
    variable: str | int | None = None,
    points_in: str | None = None,
    columns: Selection = None,
    label_column: Selection = None,
    decimal: str | None = None,
    lines: Lines = None,
    probability_column: Selection = None,
) -> Constellation:
    """The constellation in a text, .mod, .npy, .npz, .mat, .xlsx or JSON file. A design gives its rotated one.

    Every number in the file ends as a coordinate, a label or a probability, or is set aside for a reason; if two
    readings remain, the error names the keyword that settles it.

    `labels` names a second file, or is the labels themselves, or is "rows" to number the points in order. `variable`
    is the variable, slice, sheet or table with the points; `points_in` is "rows" or "columns"; `columns` are the
    coordinates, by name or counted from 1; `label_column` is the column, columns or variable with the labels, or
    "none", and `probability_column` likewise; `decimal` is "." or ","; `lines` is the table's, as in "2:17".
    """
    hints = Hints(variable, points_in, columns, label_column, decimal, lines, probability_column)
    return load_with_account(path, labels, hints)[0]


def load_with_account(path: FilePath, labels: FilePath | ArrayLike | None, hints: Hints) -> tuple[Constellation, str]:
    """And one line on what was read and what was set aside."""
    choice("points_in", hints.points_in, (None, "rows", "columns"))
    choice("decimal", hints.decimal, (None, ".", ","))
    _line_range(hints.lines)
    with _naming(path):
        content, taken, aside = _content(path, hints), list[str](), list[str]()
        if isinstance(content, Constellation | Design):
            x = content.constellation if isinstance(content, Design) else content
        else:
            found = _found(content, _suffix(path), hints if labels is None else hints._replace(label_column="none"))
            x, taken, aside = _constellation(found), list(found.taken), list(found.aside)
    if hints.probability_column == "none" and x.factors.is_shaped:
        x, aside = x.with_probabilities(None), [*aside, "the probabilities"]
    if isinstance(labels, str | os.PathLike) and labels != "rows":
        with _naming(labels):
            x = Constellation(x.points, _labels(_content(labels, Hints()), x.size, hints.label_column), x.probabilities)
        taken.append(f"labels from {os.fspath(labels)}")
    elif labels is not None:
        x = Constellation(x.points, np.arange(x.size) if isinstance(labels, str) else labels, x.probabilities)
    return x, "; ".join(taken + [f"set aside {', '.join(aside)}"] * bool(aside))


def load_design(path: FilePath) -> Design:
    """The design that `save` wrote to a .json, .npz or .mat file."""
    design = stored_design(path)
    if design is None:
        raise ValueError(f"{os.fspath(path)}: this holds no design; `load` reads constellations")
    return design


def stored_design(path: FilePath) -> Design | None:
    with _naming(path):
        content = _content(path, Hints())
        if isinstance(content, dict) and not isinstance(content, Sheets) and _is_ours(content) and "design" in content:
            record = document.parsed(str(np.ravel(np.asarray(content["design"]))[:1].item()))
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


def _is_ours(variables: Variables) -> bool:
    return any(marker in variables for marker in MARKERS.values())


def _constellation(found: Found) -> Constellation:
    x, weights = Constellation(found.points, found.labels), found.probabilities
    # Equal weights of any size say only that the points are equally likely.
    if weights is None or (weights.size == x.size and weights.max() > 0 and np.ptp(weights) <= 1e-6 * weights.max()):
        return x
    try:
        return x.with_probabilities(weights)
    except ValueError as error:
        source = next((own for own in found.taken if own.startswith("probabilities")), "probabilities")
        raise ValueError(f"{str(error).replace('probabilities', source, 1)}; {CHOOSE_PROBABILITIES}") from None


def _line_range(lines: Lines) -> range | None:
    if lines is None:
        return None
    ends: Any = lines
    if isinstance(lines, str):
        found = re.fullmatch(r"\s*([0-9]{0,12})\s*[:-]\s*([0-9]{0,12})\s*", lines)
        ends = (int(found[1] or 1), int(found[2] or 2**40)) if found else ()
    if not isinstance(ends, tuple | list) or len(ends) != 2:
        raise ValueError(f'lines must be the first and the last, such as "2:17" or (2, 17), got {lines!r}')
    first = integer("the first of lines", ends[0], 1)
    return range(first, integer("the last of lines", ends[1], first) + 1)


def _content(path: FilePath, hints: Hints) -> _Content:
    """Text stays text only if it is a table."""
    content = opened(read_bytes(path), _suffix(path))
    if not isinstance(content, str):
        return content
    if _suffix(path) == ".json" or re.match(r'\s*(\[\s*)?\{\s*"', content):
        try:
            record = document.parsed(content)
        except ValueError:
            # Python's dicts, and JSON with comments or a last comma, are read as pasted code.
            if '"rotacon"' in content[:200] or not (pasted := pasted_values(checked_text(content), hints.points_in)):
                raise
            return variables_of(pasted)
        else:
            if isinstance(record, list) and record and document.is_ours(record[0]):
                raise ValueError(f"this is a list of {len(record)} designs; save one of them by itself")
            return document.value_of(record) if document.is_ours(record) else variables_of(record)
    text = checked_text(content)
    if is_octave(text):
        return variables_of(octave_values(text))
    pasted = None if _suffix(path) == ".mod" or hints.lines else pasted_values(text, hints.points_in)
    return text if pasted is None else variables_of(pasted)


def _found(content: str | Sheets | Variables, suffix: str, hints: Hints) -> Found:
    if isinstance(content, str) and suffix == ".mod":
        return _found_in_mod(content, hints)
    if isinstance(content, str | Sheets):
        return found_in(_table(content, hints), hints.columns, hints.label_column, hints.probability_column)
    if _is_ours(content) and "points" in content and hints.variable is None and hints.columns is None:
        has_labels = "labels" in content and hints.label_column != "none"
        points, labels, chances = (np.asarray(content.get(name, ())) for name in ("points", "labels", "probabilities"))
        return Found(points, labels.ravel() if has_labels else None, chances.ravel() if MARKERS[2] in content else None)
    variable = None if hints.variable is None else str(hints.variable)
    return found_among(content, variable, hints.points_in, hints.columns, hints.label_column, hints.probability_column)


def _found_in_mod(text: str, hints: Hints) -> Found:
    """As AFF3CT reads it: no comment names a column, and every other line is a point."""
    rows = rows_of_text(text, hints.decimal, may_hurry=not hints.lines)
    table = _table_of_rows(
        [row for row in rows if not row.is_comment], hints._replace(points_in="rows", lines=hints.lines or ":")
    )
    found = found_in(table, hints.columns or range(1, len(table.columns) + 1), "none")
    points, labels = mod_points_and_labels(text, found.points)
    aside = (*found.aside, *["the comments"] * any(row.is_comment for row in rows))
    if labels is None or hints.label_column == "none":
        return Found(points, None, None, found.taken, aside)
    return Found(points, labels, None, (*found.taken, "labels from the order of the lines"), aside)


def _table_of_rows(rows: list[Row], hints: Hints, place: str = "line") -> Table:
    if (lines := _line_range(hints.lines)) is None:
        return Layout(hints.points_in, place).table(rows, None if hints.variable is None else str(hints.variable))
    kept = rows_within(rows, lines)
    table = Layout(hints.points_in, place, is_whole=True).table(kept)
    return table._replace(aside=(*table.aside, *[f"the other {place}s"] * (len(kept) < len(rows))))


def _table(content: str | Sheets, hints: Hints) -> Table:
    if isinstance(content, str):
        return _table_of_rows(rows_of_text(content, hints.decimal, may_hurry=not hints.lines), hints)
    tables, errors = {}, []
    for name in content if hints.variable is None else [choice("variable", str(hints.variable), content)]:
        try:
            tables[name] = _table_of_rows(content[name], hints._replace(variable=None), "row")
        except ValueError as error:
            if "found no table" not in str(error):
                errors.append(f"sheet {name!r}, {error}")
    if len(tables) + len(errors) > 1:
        raise ValueError(f"several of the sheets {', '.join(content)} hold numbers; choose with variable (--variable)")
    if not tables:
        raise ValueError(errors[0] if errors else "found no table of numbers")
    ((name, table),) = tables.items()
    others = [each for each in content if each != name and content[each]]
    return table._replace(aside=(*table.aside, *[f"{listed(others)} (other sheets)"] * bool(others)))


def _labels(content: _Content, size: int, label_column: Selection) -> Integers:
    if isinstance(content, Constellation | Design):
        labels = (content.base if isinstance(content, Design) else content).labels
    elif isinstance(content, str | Sheets):
        table = _table(content, Hints(points_in="rows", decimal=".", lines=":"))
        labels = labels_only(table if table.size == size else table.transposed(), label_column)
    else:
        only = next(iter(content.values())) if len(content) == 1 and label_column is None else None
        if isinstance(only, Table):
            labels = labels_only(only, None)
        elif isinstance(only, np.ndarray) and only.dtype.kind in "biufc":
            labels = labels_only(table_of_array(only, None), None)
        else:
            labels = (labels_among(content, size, label_column) or (None, None))[1]
    if labels is None or len(labels) != size:
        raise ValueError(f"found {'no' if labels is None else len(labels)} labels for the {size} points")
    return labels
