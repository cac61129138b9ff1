"""Finds the table among a sheet's titles, notes and other tables. A row is left out only for a stated reason."""

from __future__ import annotations

import itertools
import re

import numpy as np

from .cells import is_datum, is_failed_number, is_missing, meaning_of, number_in
from .grid import header_among, is_text, table_of_body, usual_width
from .labels import labels_in
from .table import PointsIn, Row, RowNoun, Table, listed, plural

# The first point must come within this many rows. It bounds the time spent on a file that holds no table.
_MAX_HEAD = 200
# A doubtful first row is compared with the rows that follow it, up to this far on.
_LOOK_AHEAD = 50
# How a row of statistics under a table begins, in English, German, French or Spanish.
SUMMARY = re.compile(
    r"(mean|average|avg|sum|totals?|std|stdev|var|variance|rms|min|max|minimum|maximum|median|count|energy|power"
    r"|papr|centroid|mittelwert|summe|moyenne|somme|media|suma|Σ|∑)\b.*",
    re.IGNORECASE,
)


class Layout:
    """`row_noun` is what messages call a row. With `is_whole` the user has said which rows are the table."""

    def __init__(self, points_in: PointsIn | None, row_noun: RowNoun = "line", *, is_whole: bool = False) -> None:
        self._points_in = points_in
        self._row_noun = row_noun
        self._is_whole = is_whole

    def table(self, rows: list[Row], pick: str | None = None) -> Table:
        """`pick` is the number of the table that is wanted, from 1, if there are several."""
        comments = [row for row in rows if row.is_comment]
        rows = [row for row in rows if row.cells and not row.is_comment]
        if self._points_in != "rows" and (named := _named_rows(rows)):
            return named
        start = self._first_point(rows)
        body = rows[start : self._end(rows, start)]
        above = sorted((row for row in (*comments, *rows[:start]) if row.line < body[0].line), key=lambda row: row.line)
        blocks = [body] if self._is_whole else _blocks(body)
        table = self._joined(blocks, above)
        if table is None:
            return self._picked(blocks, above, comments, pick)
        header = header_among(above, body)
        aside = [
            *self._noted([row for row in rows[:start] if not header or row.line != header.line], "a heading"),
            *self._noted(rows[start + len(body) :], "a note or summary"),
            *self._noted([row for row in comments if not header or row.line != header.line], "a comment"),
        ]
        return table._replace(aside=(*aside, *table.aside))

    def _noted(self, rows: list[Row], reason: str) -> list[str]:
        """The entry of the account that sets these rows aside, if there are any."""
        lines = listed([row.line for row in rows], 3)
        return [f"{plural(self._row_noun, len(rows))} {lines} ({reason})"] if rows else []

    def _doubt(self, row: Row, other: str, with_it: str, without: str) -> ValueError:
        return ValueError(
            f"{self._row_noun} {row.line} may be a point or {other}; "
            f'pass lines="{without}" to leave it out, or lines="{with_it}" to keep it (--lines)'
        )

    def _first_point(self, rows: list[Row]) -> int:
        """The index of its row. What may be a damaged point is never skipped: it is reported later, by its line."""
        first = next((index for index, row in enumerate(rows[:_MAX_HEAD]) if not is_text(row)), None)
        if first is None:
            raise ValueError("found no table of numbers")
        later = rows[(len(rows) + first) // 2 :] + rows[::-1]
        typical = next((row for row in later if any(map(is_datum, row.cells)) and not is_text(row)), rows[first])
        is_datum_column = list(map(is_datum, typical.cells))
        start = 0
        rows_below = sum(row.span for row in rows)
        for index, row in enumerate(rows[:_MAX_HEAD]):
            cells = row.cells
            rows_below -= row.span
            fits = len(cells) >= len(is_datum_column) and all(itertools.compress(map(is_datum, cells), is_datum_column))
            if is_text(row):
                is_imaginary_unit = cells in (["i"], ["j"]) and len(is_datum_column) == 1
                if is_imaginary_unit and isinstance(number_in(rows[-1].cells[0]), complex):
                    break
                if _is_lost_point(rows, index, rows_below):
                    break
                start = index + 1
            elif (
                _is_title(cells, typical.cells, fits)
                or _is_pandas_header(cells, rows[index + 1 : index + _LOOK_AHEAD], rows_below)
                or (0 < start == index and _is_units(cells, rows_below))
                or (not self._is_whole and self._is_sizes(rows, index, rows_below))
            ):
                start = index + 1
            elif fits:
                break
        if start == len(rows):
            raise ValueError("found no table of numbers")
        return start

    def _is_sizes(self, rows: list[Row], index: int, count: int) -> bool:
        """Whether the row is the number of points that follow, and perhaps their dimension."""
        cells = [cell for cell in rows[index].cells if cell]
        following = rows[index + 1 : index + _LOOK_AHEAD]
        if str(count) not in cells or not following or not all(map(str.isdecimal, cells)):
            return False
        if len(rows[index].cells) != len(following[-1].cells):
            is_under_header = index > 0 and len(rows[index - 1].cells) == len(following[-1].cells) > 1
            return len(cells) <= 3 and not (is_under_header and _is_usual_size(count + 1))
        is_complex = isinstance(number_in(following[0].cells[-1]), complex)
        is_count_and_dimension = len(cells) == 1 or sorted(cells) == sorted([str(count), "2"])
        if not is_count_and_dimension or (count + 1).bit_count() == 1:
            return False
        if is_complex or all(re.search("[.,]", cell) for row in following for cell in row.cells):
            return True
        if count < 4 or (len(cells) == 1 and count.bit_count() != 1):
            return False
        raise self._doubt(rows[index], "the table's sizes", f"{rows[index].line}:", f"{rows[index].line + 1}:")

    def _end(self, rows: list[Row], start: int) -> int:
        """The index after the last point, where any notes and summaries begin."""
        end = len(rows)
        count = sum(row.span for row in rows[start:])
        while (
            end > start + 1
            and not self._is_whole
            and self._is_note(rows[end - 1], rows[start], rows[end - 2], count - 1)
        ):
            end -= 1
            count -= 1
        return end

    def _is_note(self, row: Row, first: Row, previous: Row, count: int) -> bool:
        """Whether the last row, after `count` others, is a note or a summary and no point."""
        lead = next(filter(None, row.cells))
        words = re.findall(r"[^\W\d]{2,}", " ".join(row.cells))
        if any(map(SUMMARY.fullmatch, row.cells[:2])) and not is_datum(lead):
            return not any(map(SUMMARY.fullmatch, first.cells[:2]))
        if is_datum(lead) or is_missing(lead) or is_failed_number(lead) or not words:
            return False
        is_named = not is_datum(first.cells[0]) and not is_text(row)
        if is_named and _outline(lead) == _outline(previous.cells[0]):
            return False
        if len(row.cells) == len(first.cells) and len(words) <= 2 and any(row.cells[:-1]):
            if is_named and _is_usual_size(count):
                raise self._doubt(row, "a summary", f"{first.line}:{row.line}", f"{first.line}:{row.line - 1}")
            return False
        if sum("." in cell and is_datum(cell) for cell in row.cells) > len(words):
            return False
        # One word, just where a point is lacking from a usual size, is taken for that point, damaged.
        return not (len(words) == 1 and _is_usual_size(count + 1) and row.line == previous.line + 1)

    def _joined(self, blocks: list[list[Row]], above: list[Row]) -> Table | None:
        """The blocks as one table, unless they may be several."""
        body = [row for block in blocks for row in block]
        data_blocks = [list(itertools.dropwhile(is_text, block)) for block in blocks]
        sizes = [sum(row.span for row in block) for block in data_blocks]
        if len(blocks) == 1 or _has_stray_rows(sizes) or not min(sizes):
            return table_of_body(body, header_among(above, body), self._points_in, self._row_noun)
        headings = [
            row.cells
            for block, data in zip(blocks, data_blocks, strict=True)
            for row in block[: len(block) - len(data)]
        ]
        body = [row for block in data_blocks for row in block]
        if len({max(len(row.cells) for row in block) for block in data_blocks}) > 1:
            return None
        header = header_among(above, body)
        table = table_of_body(body, header, self._points_in, self._row_noun)
        if table.is_turned:
            return None
        has_running_index = any(labels_in(table, [index]) is not None for index in range(len(table.columns)))
        if has_running_index and len(table.columns) > 1:
            return table if all(header and cells == header.cells for cells in headings) else None
        is_usual_only_as_a_whole = _is_usual_size(table.size) and not all(map(_is_usual_size, sizes))
        is_one_table = is_usual_only_as_a_whole or _is_centred_only_as_a_whole(table, sizes)
        return table if is_one_table and not headings else None

    def _picked(self, blocks: list[list[Row]], above: list[Row], comments: list[Row], pick: str | None) -> Table:
        spans = [f"{block[0].line}:{block[-1].line + block[-1].span - 1}" for block in blocks]
        if pick is None or not str(pick).isdecimal() or not 1 <= int(pick) <= len(blocks):
            by_number = f"variable=1 to {len(blocks)} (--variable) or " if self._row_noun == "line" else ""
            raise ValueError(
                f"{self._row_noun}s {listed(spans)} may be separate tables; choose one with {by_number}"
                f'lines="{spans[0]}" (--lines), or join them with lines="{blocks[0][0].line}:"'
            )
        index = int(pick) - 1
        its_comments = [
            row for row in comments if index and blocks[index - 1][-1].line < row.line < blocks[index][0].line
        ]
        table = Layout(self._points_in, self._row_noun, is_whole=True).table(
            [*filter(is_text, above), *its_comments, *blocks[index]]
        )
        others = listed(spans[:index] + spans[index + 1 :])
        return table._replace(aside=(f"{self._row_noun}s {others} (another table)", *table.aside))


def rows_within(rows: list[Row], lines: range) -> list[Row]:
    """The rows on these lines, and any text and comments above them, which may hold the header."""
    return [row for row in rows if row.line in lines or (row.line < lines.start and (row.is_comment or is_text(row)))]


def _is_usual_size(size: int) -> bool:
    """Whether a constellation is likely to have this many points."""
    return size >= 4 and size.bit_count() == 1


def _has_stray_rows(sizes: list[int]) -> bool:
    """Whether a block is too small to be a table, unless the largest block is plainly a whole one without it."""
    largest = max(sizes)
    is_largest_whole = _is_usual_size(largest) and largest > sum(sizes) / 2 and not _is_usual_size(sum(sizes))
    return min(sizes) < 3 and not is_largest_whole


def _is_units(cells: list[str], count: int) -> bool:
    """Whether a row such as -,V,V above `count` others gives the columns' units, and is no damaged point."""
    return "-" in cells and not any(map(is_datum, cells)) and not _is_usual_size(count + 1)


def _outline(name: str) -> str:
    """A point's name without its number, which the names in one table share: sym12 gives sym0."""
    bare = re.sub(r"\d+", "0", name)
    return "" if len(bare) <= 2 or re.fullmatch("[0-9A-Fa-f]{3,6}h?", name) else bare


def _is_lost_point(rows: list[Row], index: int, count: int) -> bool:
    """For a row of words above `count` others: whether it is all that is left of the first point."""
    cells = rows[index].cells
    names = [row.cells[0] for row in rows[index : index + 3]]
    is_named_like_the_next = len(names) == 3 and all(names) and len({re.sub(r"\d+", "0", name) for name in names}) == 1
    if is_named_like_the_next and not any(map(is_text, rows[index + 1 : index + 3])):
        return True
    is_under_header = any(meaning_of(cell).role == "coordinate" for row in rows[:index] for cell in row.cells)
    is_one_word = len(cells) == 1 and cells[0].isalpha() and meaning_of(cells[0]).role == "unknown"
    return is_under_header and is_one_word and _is_usual_size(count + 1)


def _is_title(cells: list[str], typical: list[str], fits: bool) -> bool:
    """Whether a row that has numbers in it is a title. `fits` says that it has one wherever a typical row has."""
    words = [
        cell
        for cell in cells
        if re.search(r"[^\W\d]", cell) and not (is_datum(cell) or is_missing(cell) or is_failed_number(cell))
    ]
    if len(cells) == 1 and len(typical) > 1 and re.fullmatch(r"\d+/\d+", cells[0]):
        return True  # A code rate.
    decimals = sum(is_datum(cell) and bool(re.search(r"[-.,]", cell)) for cell in cells)
    if not words or (not is_datum(typical[0]) and _outline(cells[0]) == _outline(typical[0]) and words == cells[:1]):
        return False
    if len(words) > 2 and not fits and not decimals:
        return True
    if re.search("qam|psk|pam|point|constel", "".join(words).lower()) and not (fits and len(cells) == len(typical)):
        return True
    is_whole_point = fits and (decimals or len(typical) > 1)
    is_point_with_a_word = len(words) == 1 and decimals >= (1 if is_datum(cells[0]) else 2)
    return len(cells) != len(typical) and not (is_whole_point or is_point_with_a_word)


def _is_pandas_header(cells: list[str], following: list[Row], count: int) -> bool:
    """0, 1, ... as the names of the columns: above an index, or above 2^k rows that all have decimal points."""
    names = cells[1:] if cells[0] == "" else cells
    if names != [str(index) for index in range(len(names))] or count < 2:
        return False
    if cells[0] == "":
        return all(row.cells[0] for row in following)
    return count.bit_count() == 1 and all("." in cell for row in following for cell in row.cells if cell)


def _named_rows(rows: list[Row]) -> Table | None:
    """The table whose points are in columns, each row starting with its name."""
    named = [row for row in rows[:_MAX_HEAD] if len(row.cells) > 2 and any(map(is_datum, row.cells[1:]))]
    roles = [meaning_of(row.cells[0]).role for row in named if row.cells[0][:1].isalpha()]
    if len(rows) >= _MAX_HEAD or len(roles) < max(len(named), 2) or roles.count("coordinate") < 2 or is_text(named[0]):
        return None
    width = usual_width(named)
    if width <= len(named):
        return None
    for row in rows:
        if len(row.cells) != width and (row in named or not is_text(row)):
            raise ValueError(f"line {row.line} has {len(row.cells)} cells, and the others have {width}")
    header, *body = (Row(index, [row.cells[index] for row in named]) for index in range(width))
    return table_of_body(body, header, "rows", "point")._replace(is_turned=True)


def _blocks(body: list[Row]) -> list[list[Row]]:
    """The rows, cut where empty lines, comments or a heading come between rows."""
    gaps = [after.line - row.line - row.span for row, after in itertools.pairwise(body)]
    least_gap = min(gaps, default=0)  # Some files have an empty line after every row.
    blocks = [[body[0]]]
    is_heading = False
    for row, gap in zip(body[1:], gaps, strict=True):
        was_heading = is_heading
        is_heading = is_text(row)
        if (gap > least_gap or is_heading) and not was_heading:
            blocks.append([])
        blocks[-1].append(row)
    return blocks


def _is_centred_only_as_a_whole(table: Table, sizes: list[int]) -> bool:
    """Whether the points have zero mean and some block has not, as when they are listed quadrant by quadrant."""
    columns = [column.values for column in table.columns if column.values is not None and np.ptp(column.values.real)]
    if not columns:
        return False
    points = np.transpose(columns)
    whole_offset = np.linalg.norm(points.mean(axis=0))
    block_offsets = [np.linalg.norm(block.mean(axis=0)) for block in np.split(points, np.cumsum(sizes)[:-1])]
    largest = np.abs(points).max()
    return bool(whole_offset < 1e-3 * largest and max(block_offsets) > 0.02 * largest)
