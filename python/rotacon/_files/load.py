"""Reads constellations and designs: hands a file to the reader of its format, and gives an account of the result."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Integers, choice, integer
from .._design.result import Design
from .._model.constellation import Constellation
from .edited_table import as_written
from .formats import document
from .formats.aff3ct import mod_points_and_labels
from .formats.containers import opened
from .formats.excel import Sheets
from .formats.nested import variables_of
from .formats.octave import is_octave, octave_values
from .formats.pasted import pasted_values
from .formats.text import DecimalMark, checked_text, rows_of_text
from .journal import header_of
from .row_choice import Place, RowChoice, chosen_row, how_to_choose, in_words, place_of
from .row_design import design_in
from .save import MARKERS
from .storage import FilePath, read_bytes
from .sweep_table import JOURNAL, completed
from .table.columns import CHOOSE_PROBABILITIES, Selection, labels_only, read_table
from .table.layout import Layout, rows_within
from .table.table import PointsIn, Reading, Row, RowNoun, Table, listed, table_of_array
from .table.variables import Variables, labels_among, read_variables

Lines: TypeAlias = str | tuple[int, int] | None
_Content: TypeAlias = str | Sheets | Variables | Constellation | Design

# Stands for the last line where a range leaves it out. No file within the size limit has this many.
_LAST_LINE = 2**40


class Hints(NamedTuple):
    """What the user says of a file, as `load` takes it."""

    variable: str | int | None = None
    points_in: PointsIn | None = None
    columns: Selection = None
    label_column: Selection = None
    decimal: DecimalMark | None = None
    lines: Lines = None
    probability_column: Selection = None


class Loaded(NamedTuple):
    constellation: Constellation
    account: str
    """One line on what was read and what was set aside."""
    files: tuple[FilePath, ...] = ()
    """All that were read."""
    row_design: Design | None = None
    """If the constellation is that of a table's row, unchanged."""


def load(
    path: FilePath,
    *,
    labels: FilePath | ArrayLike | None = None,
    variable: str | int | None = None,
    points_in: PointsIn | None = None,
    columns: Selection = None,
    label_column: Selection = None,
    decimal: DecimalMark | None = None,
    lines: Lines = None,
    probability_column: Selection = None,
    row: RowChoice | None = None,
) -> Constellation:
    """The constellation in a text, .mod, .npy, .npz, .mat, .xlsx or JSON file, or in an array pasted from code.

    The format is told from the content, and nothing is ever unpickled or run. Every number in the file ends as a
    coordinate, a label or a probability, or is set aside for a reason. Most files need no keyword: if two readings
    remain, the error names the one that settles it.

    Parameters
    ----------
    path : str or path-like
        The file, which may be gzipped. The limits are 256 MiB, also after unpacking, and 2^23 numbers in a table.
    labels : str, path-like or array_like, optional
        A second file with the labels, or the labels themselves, or "rows" to number the points in order. By default
        the labels are the file's own, if it has any.
    variable : str or int, optional
        The variable, struct, sheet or numbered table that holds the points. Or a slice: "CB(:,:,1)" as in MATLAB,
        "CB[:,:,0]" as in NumPy. By default it is told from the names and shapes.
    points_in : {"rows", "columns"}, optional
        Whether each row is a point, or each column. By default the points lie along the longer side of a table
        without a header, and in the rows of a square one.
    columns : str, int or a sequence of them, optional
        The coordinates, by name or counted from 1. By default they are told from the header, or else the content.
    label_column : str, int or a sequence of them, optional
        The column, bit columns or variable with the labels, or "none" to ignore them. By default it is told as
        `columns` is.
    decimal : {".", ","}, optional
        The decimal mark of a text file. By default it is told from the numbers.
    lines : str or (int, int), optional
        The table's first and last line, counted from 1, as in "2:17" or (2, 17). A string may leave out either.
        By default titles, notes and summaries are told from the points by their content.
    probability_column : str or int, optional
        The column or variable with the probabilities, or "none" to make the points equally likely. By default it is
        told as `columns` is.
    row : int, str or dict, optional
        The row of a sweep's table: its number from 1, or its cells, as in "name=qam16,dim=4,ebn0_db=8" or a dict of
        those. It may also follow the path, as in "sweep.csv#3", unless a file has that very name.
        A row of a rotation names the file of its points, and takes the keywords that this was read with.

    Returns
    -------
    Constellation
        The points as the file has them, not rescaled. A saved design or a row gives its rotated constellation.

    Raises
    ------
    ValueError
        If the file is damaged or too large, or may be read in two ways. The message names the file and the place.
        Also for a sweep's table, in the cases that `load_design` lists.
    ImportError
        If an .xlsx or MATLAB v7.3 file needs the extra `files`. This error is also a `ValueError`.
    OSError
        If the file cannot be opened.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import rotacon as rc
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "qpsk.csv")
    ...     _ = path.write_text("bits,I,Q\\n00,1,1\\n01,-1,1\\n11,-1,-1\\n10,1,-1\\n")
    ...     x = rc.load(path)
    >>> x.points.tolist(), x.labels.tolist()
    ([[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]], [0, 1, 3, 2])
    """
    hints = Hints(variable, points_in, columns, label_column, decimal, lines, probability_column)
    return load_with_account(place_of(path, row), labels, hints).constellation


def load_with_account(
    place: Place, labels: FilePath | ArrayLike | None, hints: Hints, rows_under_way: tuple[str, ...] = ()
) -> Loaded:
    """`rows_under_way` has the digests of the rows whose points are being sought, since those may be other rows."""
    choice("points_in", hints.points_in, (None, *get_args(PointsIn)))
    choice("decimal", hints.decimal, (None, *get_args(DecimalMark)))
    _line_range(hints.lines)  # A bad range is refused before the file is read.
    if place.row is not None:
        return _loaded_row(place, labels, hints, rows_under_way)
    taken: list[str] = []
    aside: list[str] = []
    with _errors_naming(place.path):
        content = _content(place.path, hints)
        if isinstance(content, Constellation | Design):
            x = content.constellation if isinstance(content, Design) else content
        else:
            table_hints = hints if labels is None else hints._replace(label_column="none")
            reading = _read(content, _suffix(place.path), table_hints)
            x = _constellation(reading)
            taken += reading.taken
            aside += reading.aside
    return _amended(x, labels, hints, taken, aside, (place.path,))


def _loaded_row(
    place: Place, labels: FilePath | ArrayLike | None, hints: Hints, rows_under_way: tuple[str, ...]
) -> Loaded:
    """The keywords are for the file that the row names if that needs them, and else for the row's constellation."""
    files = [place.path]
    last_reading_took_keywords = False

    def readings_of(file: str) -> Iterator[Constellation]:
        nonlocal last_reading_took_keywords
        ways = [(labels, hints)] if labels is not None or hints != Hints() else []
        for way in [(None, Hints()), *ways]:
            with suppress(ValueError, OSError):
                loaded = load_with_account(place_of(file), *way, (*rows_under_way, row.cells["job"]))
                files.extend(loaded.files)
                last_reading_took_keywords = way[0] is not None or way[1] != Hints()
                yield loaded.constellation
        last_reading_took_keywords = False

    with _errors_naming(place.path):
        text = opened(read_bytes(place.path), _suffix(place.path))
        if not isinstance(text, str) or (table := as_written(text, JOURNAL)) is None:
            raise ValueError(
                "only the table of a sweep has rows to name, and this is none, or it lacks some of its columns"
            )
        assert place.row is not None
        row = chosen_row(place.path, list(map(completed, JOURNAL.rows_in(table))), place.row)
    with _errors_naming(f"{os.fspath(place.path)}{in_words(row)}"):
        if row.cells["job"] in rows_under_way:
            raise ValueError("its points are named by itself")
        design = design_in(row.cells, place.path, readings_of)
    x = design.constellation
    taken = [f"row {in_words(row)}"]
    if last_reading_took_keywords:
        return Loaded(x, taken[0], tuple(files), design)
    loaded = _amended(x, labels, hints, taken, [], tuple(files))
    return loaded._replace(row_design=design) if loaded.constellation is x else loaded


def _amended(
    x: Constellation,
    labels: FilePath | ArrayLike | None,
    hints: Hints,
    taken: list[str],
    aside: list[str],
    files: tuple[FilePath, ...],
) -> Loaded:
    """With the labels that were given apart, and without probabilities that are not wanted."""
    if hints.probability_column == "none" and x.factors.is_shaped:
        x = x.with_probabilities(None)
        aside.append("the probabilities")
    if isinstance(labels, str | os.PathLike) and labels != "rows":
        with _errors_naming(labels):
            x = Constellation(x.points, _labels(_content(labels, Hints()), x.size, hints.label_column), x.probabilities)
        taken.append(f"labels from {os.fspath(labels)}")
        files += (labels,)
    elif labels is not None:
        x = Constellation(x.points, np.arange(x.size) if isinstance(labels, str) else labels, x.probabilities)
    clauses = [*taken, f"set aside {', '.join(aside)}"] if aside else taken
    return Loaded(x, "; ".join(clauses), files)


def load_design(path: FilePath, *, row: RowChoice | None = None) -> Design:
    """The design that `save` wrote to a .json, .npz or .mat file, or that of a row in the table of a `sweep`.

    A row of a rotation holds only the name of its points. They are taken from the built-in constellations, or from the
    file of that name here or beside the table, and only if they are the very points that the sweep had.

    Parameters
    ----------
    path : str or path-like
        The file.
    row : int, str or dict, optional
        The row of a sweep's table: its number from 1, or its cells, as in "name=qam16,dim=4,ebn0_db=8" or a dict of
        those. It may also follow the path, as in "sweep.csv#3", unless a file has that very name.

    Returns
    -------
    Design
        As it was saved, with its channel, noise level, rates and seed. A table lacks `starts`, which is then `None`,
        and `baseline_stderr`, which is then that of the rate and of the gain added in squares. `start` and the options
        of a search for points, labels or probabilities are `None` unless the row's digest confirms them.

    Raises
    ------
    ValueError
        If the file holds no design, is damaged, or has a newer format version than this rotacon reads. For a table:
        if no row is named, none or several match, the row's design failed, or its points are gone or have changed.
    OSError
        If the file cannot be opened.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import rotacon as rc
    >>> design = rc.best_angle(rc.qam(4), ebn0_db=8)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "design.json")
    ...     rc.save(path, design)
    ...     rc.load_design(path).t == design.t
    True
    """
    place = place_of(path, row)
    design = stored_design(path) if place.row is None else _loaded_row(place, None, Hints(), ()).row_design
    if design is None:
        raise ValueError(f"{os.fspath(path)}: this holds no design; `load` reads constellations")
    return design


def stored_design(path: FilePath) -> Design | None:
    """The design in a file, or `None` if it holds something else."""
    with _errors_naming(path):
        content = _content(path, Hints())
        if isinstance(content, dict) and not isinstance(content, Sheets) and _is_ours(content) and "design" in content:
            record = document.parsed(str(np.ravel(np.asarray(content["design"]))[:1].item()))
            content = document.value_of(record) if document.is_ours(record) else content
    return content if isinstance(content, Design) else None


@contextmanager
def _errors_naming(path: FilePath) -> Iterator[None]:
    """Turns a fault in the content into a `ValueError` that starts with the file's name."""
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
    """Whether `save` wrote these variables."""
    return any(marker in variables for marker in MARKERS.values())


def _constellation(reading: Reading) -> Constellation:
    x = Constellation(reading.points, reading.labels)
    weights = reading.probabilities
    # Equal weights of any size say only that the points are equally likely.
    if weights is None or (weights.size == x.size and weights.max() > 0 and np.ptp(weights) <= 1e-6 * weights.max()):
        return x
    try:
        return x.with_probabilities(weights)
    except ValueError as error:
        source = next((use for use in reading.taken if use.startswith("probabilities")), "probabilities")
        raise ValueError(f"{str(error).replace('probabilities', source, 1)}; {CHOOSE_PROBABILITIES}") from None


def _line_range(lines: Lines) -> range | None:
    if lines is None:
        return None
    ends: Any = lines
    if isinstance(lines, str):
        match = re.fullmatch(r"\s*([0-9]{0,12})\s*[:-]\s*([0-9]{0,12})\s*", lines)
        ends = (int(match[1] or 1), int(match[2] or _LAST_LINE)) if match else ()
    if not isinstance(ends, tuple | list) or len(ends) != 2:
        raise ValueError(f'lines must be the first and the last, such as "2:17" or (2, 17), got {lines!r}')
    first = integer("the first of lines", ends[0], 1)
    return range(first, integer("the last of lines", ends[1], first) + 1)


def _content(path: FilePath, hints: Hints) -> _Content:
    """What the file holds. Text is left as text only if it is a table, and no JSON, Octave file or pasted code."""
    content = opened(read_bytes(path), _suffix(path))
    if not isinstance(content, str):
        return content
    header = header_of(content)
    if header[:2] == ["name", "kind"] and header[-1] == "job":
        raise ValueError("this is the table of a simulation, which holds no points")
    if (table := as_written(content, JOURNAL)) is not None:
        raise ValueError(how_to_choose(path, list(map(completed, JOURNAL.rows_in(table)))))
    if _suffix(path) == ".json" or re.match(r'\s*(\[\s*)?\{\s*"', content):
        return _json_content(content, hints.points_in)
    text = checked_text(content)
    if is_octave(text):
        return variables_of(octave_values(text))
    pasted = None if _suffix(path) == ".mod" or hints.lines else pasted_values(text, hints.points_in)
    return text if pasted is None else variables_of(pasted)


def _json_content(text: str, points_in: PointsIn | None) -> Variables | Constellation | Design:
    try:
        record = document.parsed(text)
    except ValueError:
        # Python's dicts, and JSON with comments or a last comma, are read as pasted code.
        if '"rotacon"' in text[:200] or not (pasted := pasted_values(checked_text(text), points_in)):
            raise
        return variables_of(pasted)
    if isinstance(record, list) and record and document.is_ours(record[0]):
        raise ValueError(f"this is a list of {len(record)} designs; save one of them by itself")
    return document.value_of(record) if document.is_ours(record) else variables_of(record)


def _read(content: str | Sheets | Variables, suffix: str, hints: Hints) -> Reading:
    if isinstance(content, str) and suffix == ".mod":
        return _read_mod(content, hints)
    if isinstance(content, str | Sheets):
        return read_table(_table(content, hints), hints.columns, hints.label_column, hints.probability_column)
    if _is_ours(content) and "points" in content and hints.variable is None and hints.columns is None:
        return _read_ours(content, hints)
    variable = None if hints.variable is None else str(hints.variable)
    return read_variables(
        content, variable, hints.points_in, hints.columns, hints.label_column, hints.probability_column
    )


def _read_ours(variables: Variables, hints: Hints) -> Reading:
    """What `save` wrote needs no guessing."""
    points = np.asarray(variables["points"])
    labels = np.asarray(variables.get("labels", ())).ravel()
    probabilities = np.asarray(variables.get("probabilities", ())).ravel()
    has_labels = "labels" in variables and hints.label_column != "none"
    return Reading(points, labels if has_labels else None, probabilities if MARKERS[2] in variables else None)


def _read_mod(text: str, hints: Hints) -> Reading:
    """As AFF3CT reads it: no comment names a column, and each line that is no comment is a point."""
    rows = rows_of_text(text, hints.decimal, may_read_in_bulk=not hints.lines)
    point_rows = [row for row in rows if not row.is_comment]
    table = _table_of_rows(point_rows, hints._replace(points_in="rows", lines=hints.lines or ":"))
    reading = read_table(table, hints.columns or range(1, len(table.columns) + 1), "none")
    points, labels = mod_points_and_labels(text, reading.points)
    aside = (*reading.aside, "the comments") if len(point_rows) < len(rows) else reading.aside
    if labels is None or hints.label_column == "none":
        return Reading(points, None, None, reading.taken, aside)
    return Reading(points, labels, None, (*reading.taken, "labels from the order of the lines"), aside)


def _table_of_rows(rows: list[Row], hints: Hints, row_noun: RowNoun = "line") -> Table:
    if (lines := _line_range(hints.lines)) is None:
        return Layout(hints.points_in, row_noun).table(rows, None if hints.variable is None else str(hints.variable))
    kept = rows_within(rows, lines)
    table = Layout(hints.points_in, row_noun, is_whole=True).table(kept)
    return table._replace(aside=(*table.aside, f"the other {row_noun}s")) if len(kept) < len(rows) else table


def _table(content: str | Sheets, hints: Hints) -> Table:
    if isinstance(content, str):
        return _table_of_rows(rows_of_text(content, hints.decimal, may_read_in_bulk=not hints.lines), hints)
    return _table_of_sheets(content, hints)


def _table_of_sheets(sheets: Sheets, hints: Hints) -> Table:
    """The table of the sheet that the user chose, or of the only one that holds numbers."""
    tables = {}
    errors = []
    for name in sheets if hints.variable is None else [choice("variable", str(hints.variable), sheets)]:
        try:
            tables[name] = _table_of_rows(sheets[name], hints._replace(variable=None), "row")
        except ValueError as error:
            if "found no table" not in str(error):
                errors.append(f"sheet {name!r}, {error}")
    if len(tables) + len(errors) > 1:
        raise ValueError(f"several of the sheets {', '.join(sheets)} hold numbers; choose with variable (--variable)")
    if not tables:
        raise ValueError(errors[0] if errors else "found no table of numbers")
    ((chosen, table),) = tables.items()
    others = [name for name, rows in sheets.items() if name != chosen and rows]
    return table._replace(aside=(*table.aside, f"{listed(others)} (other sheets)")) if others else table


def _labels(content: _Content, size: int, label_column: Selection) -> Integers:
    """The labels in a second file, for `size` points."""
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
            label_variable = labels_among(content, size, label_column)
            labels = label_variable.labels if label_variable else None
    if labels is None or len(labels) != size:
        raise ValueError(f"found {'no' if labels is None else len(labels)} labels for the {size} points")
    return labels
