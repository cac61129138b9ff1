"""The one step that turns a table into points and labels: by the columns' names, and else by what they hold."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._base.checks import Floats, Integers, interleaved
from .cells import bits_in, meaning_of
from .layout import Column, Table

Selection: TypeAlias = str | int | Sequence[str | int] | None
_SETTLE = "name the coordinates with columns=[...] (--columns), and any labels with label_column (--label-column)"


def as_permutation(values: NDArray[Any] | None) -> Integers | None:
    """Each of 0 to M - 1, or of 1 to M as MATLAB counts, once."""
    if values is None or values.ndim != 1 or values.imag.any() or values.real.min() not in (0, 1):
        return None
    counted = values.real - values.real.min()
    return counted.astype(np.int64) if np.array_equal(np.sort(counted), np.arange(len(values))) else None


def is_in_order(labels: Integers | None) -> bool:
    return labels is not None and bool((np.diff(labels) == 1).all())


def labels_of_bits(bits: NDArray[Any]) -> Integers | None:
    if not np.isin(bits, (0, 1)).all() or bits.shape[1] != (len(bits) - 1).bit_length():
        return None
    return as_permutation(bits.real @ 2.0 ** np.arange(bits.shape[1])[::-1])


def labels_of_strings(column: Column) -> Integers | None:
    """Bit strings, even if a spreadsheet dropped their leading zeros, or hexadecimal."""
    if column.cells is not None and column.cells[0].lower().startswith("0x"):
        return as_permutation(np.array([int(cell, 16) if cell[:2].lower() == "0x" else -1 for cell in column.cells]))
    if column.values is not None and (column.values.real.min() != 0 or column.values.real.max() < 10):
        return None
    cells = (
        column.cells
        if column.values is None
        else [f"{value:.0f}" if value % 1 == 0 else "" for value in column.values.real]
    )
    strings = [bits_in(cell) for cell in cells or ()]
    return as_permutation(np.array([int(bits[:60], 2) if bits else -1 for bits in strings]))


def is_distribution(values: NDArray[Any] | None) -> bool:
    if values is None or values.imag.any() or values.real.min() < 0 or values.real.max() >= 1:
        return False
    return bool(abs(values.real.sum() - 1) < min(1e-3 + 5e-5 * len(values), 0.02))


def require_equal_probabilities(values: NDArray[Any] | None, name: str, otherwise: str = "") -> None:
    if values is None or np.ptp(values.real) > 1e-6 * np.abs(values).max():
        raise ValueError(
            f"{name} holds unequal probabilities, which are not supported: all points are equally likely{otherwise}"
        )


def _title(table: Table, index: int) -> str:
    return f"column {table.columns[index].name!r}" if table.columns[index].name else f"column {index + 1}"


def selected(table: Table, keyword: str, selection: Selection) -> list[int]:
    """Columns by name, or by position counted from 1."""
    names, found = [(column.name or "").lower() for column in table.columns], []
    for key in [selection] if isinstance(selection, str | int) else selection or ():
        text = str(key).strip().lower()
        if isinstance(key, str) and text in names:
            found.append(names.index(text))
        elif text.isdecimal() and 1 <= int(text) <= len(names):
            found.append(int(text) - 1)
        else:
            known = "".join(f"{column.name!r}, " for column in table.columns if column.name)
            raise ValueError(f"{keyword} must be among {known}the numbers 1 to {len(names)}, got {key!r}")
    return found


def labels_in(table: Table, indices: list[int]) -> Integers | None:
    columns = [table.columns[index] for index in indices]
    if len(columns) == 1:
        whole = as_permutation(columns[0].values)
        return labels_of_strings(columns[0]) if whole is None else whole
    if not columns or any(column.values is None for column in columns):
        return None
    return labels_of_bits(np.array([column.values for column in columns]).T)


def required_labels(table: Table, indices: list[int]) -> Integers:
    labels = labels_in(table, indices)
    if labels is None:
        raise ValueError(
            f"the labels in {', '.join(_title(table, index) for index in indices)} must be each of 0 to "
            f'{table.size - 1} once, as integers or bits; label_column="none" (--label-column none) ignores them'
        )
    return labels


class Roles:
    """Sorts a table's columns into coordinates, labels, and those to leave out."""

    def __init__(self, table: Table, taken: Sequence[int] = ()) -> None:
        self._table, self.label_groups = table, list[list[int]]()
        self._meanings = [meaning_of("?unnamed?" if each.name is None else each.name) for each in table.columns]
        self._named: dict[str, list[int]] = {}
        for index in sorted(set(range(len(table.columns))) - set(taken)):
            self._named.setdefault(self._role(index), []).append(index)
        for index in self._named.get("probability", ()):
            require_equal_probabilities(table.columns[index].values, _title(table, index))
        self.label_groups += [[index] for index in self._named.get("label", ())]
        if bits := self._named.get("bit"):
            ascending = sorted(bits, key=lambda index: self._meanings[index].order)
            self.label_groups.append(bits if bits == ascending[::-1] else ascending)  # b3 b2 b1 b0 reads as written.

    def _role(self, index: int) -> str:
        (name, values, _), role = self._table.columns[index], self._meanings[index].role
        if name is None or (values is not None and values.dtype.kind == "c" and role != "coordinate"):
            return "unknown"
        word = re.sub(r"[\W\d_]", "", name.lower())
        is_binary = values is not None and bool(np.isin(values, (0, 1)).all())
        siblings = {meaning.order for meaning in self._meanings if meaning.role == "coordinate"}
        has_i_and_q = any(
            meaning_of(other.name or "").order[1] == 1 and (other.name or "y")[0] not in "yY"
            for other in self._table.columns
        )
        if role == "coordinate" and word in ("x", "y") and is_binary and has_i_and_q:
            return "bit"  # DVB calls the bits y0, y1, ...
        if word == "i" and is_in_order(as_permutation(values)) and len(siblings) > 1 and not has_i_and_q:
            return "index"
        if role == "bit" and not is_binary:
            return "label" if word == "bit" and self._table.size > 2 else "unknown"
        if role == "index" and values is not None:
            if labels_of_strings(self._table.columns[index]) is not None:
                return "label"
            return "index" if (values >= 0).all() and not (values % 1).any() else "unknown"
        if role == "probability" and word == "p" and (values is None or (values < 0).any()):
            return "unknown"
        return "unknown" if role == "index" else role

    def coordinates(self) -> list[int]:
        named = sorted(self._named.get("coordinate", ()), key=lambda index: self._meanings[index].order)
        rest = self.unexplained(has_coordinates=bool(named) or "phase" in self._named)
        if len({self._meanings[index].order for index in named}) < len(named):
            return sorted(named)  # I, Q, I, Q: only their places tell them apart.
        is_complete = any((self._table.columns[index].name or "")[0] not in "xyzwXYZWdDcC" for index in named[1:])
        if named and rest and not is_complete:
            raise ValueError(f"cannot tell whether {_title(self._table, rest[0])} is a coordinate; {_SETTLE}")
        return named or ([] if "phase" in self._named else sorted(rest + self._named.get("radius", [])))

    def polar(self) -> Floats | None:
        radius, phase = ([self._table.columns[i] for i in self._named.get(role, ())] for role in ("radius", "phase"))
        if len(radius) != 1 or len(phase) != 1 or radius[0].values is None or phase[0].values is None:
            return None
        unit = re.search("deg|°|rad", (phase[0].name or "").lower())
        if not unit:
            raise ValueError(f"column {phase[0].name!r} needs its unit: add (deg) or (rad) to its name")
        angles = phase[0].values if unit[0] == "rad" else np.radians(phase[0].values)
        return interleaved((radius[0].values * np.exp(1j * angles))[:, None])

    def unexplained(self, *, has_coordinates: bool) -> list[int]:
        """Takes the labels, indices and probabilities out of the columns whose names say nothing."""
        table, rest = self._table, []
        unknown = self._named.get("unknown", [])
        if len(unknown) == 1 and not has_coordinates:
            return [index for index in unknown if table.columns[index].values is not None]
        for index in unknown:
            if labels_of_strings(table.columns[index]) is not None:
                self.label_groups.append([index])
            elif table.columns[index].values is not None:
                rest.append(index)
        rest = self._without_counting(rest, has_coordinates)
        rest = self._without_bits(rest, has_coordinates)
        for index in [each for each in rest if is_distribution(table.columns[each].values)]:
            if (has_coordinates or len(rest) > 1) and (table.size > 3 or index == rest[-1] > 1):
                otherwise = f". If it is a coordinate, {_SETTLE}"
                require_equal_probabilities(table.columns[index].values, _title(table, index), otherwise)
                rest.remove(index)
        return rest

    def _without_counting(self, indices: list[int], has_coordinates: bool) -> list[int]:
        table = self._table
        counting = {i: order for i in indices if (order := as_permutation(table.columns[i].values)) is not None}
        rest = [index for index in indices if index not in counting]
        if not counting or (not has_coordinates and not rest and (table.size < 4 or len(indices) == 1)):
            return indices
        if not has_coordinates and (table.size < 4 or not rest):
            if table.size < 4 and not is_in_order(counting.get(indices[0])):
                return indices
            raise ValueError(f"{_title(table, min(counting))} may count the points or be a coordinate; {_SETTLE}")
        self.label_groups += [[index] for index, order in counting.items() if not is_in_order(order)]
        return rest

    def _without_bits(self, indices: list[int], has_coordinates: bool) -> list[int]:
        table, bits = self._table, (self._table.size - 1).bit_length()
        binary = [index for index in indices if np.isin(table.columns[index].values, (0, 1)).all()]  # type: ignore[arg-type]
        if bits < 2 or (len(binary) == len(indices) and not has_coordinates):
            return indices
        for start in range(len(binary) - bits + 1):
            group = binary[start : start + bits]
            if group[-1] - group[0] == bits - 1 and labels_in(table, group) is not None:
                self.label_groups.append(group)
                return [index for index in indices if index not in group]
        return indices

    def labels(self) -> Integers | None:
        found = [required_labels(self._table, group) for group in self.label_groups]
        if any(not np.array_equal(labels, found[0]) for labels in found):
            titles = " and ".join(_title(self._table, group[0]) for group in self.label_groups)
            raise ValueError(f"{titles} give different labels; choose one with label_column (--label-column)")
        return found[0] if found else None


def points_and_labels(table: Table, columns: Selection, label_column: Selection) -> tuple[Floats, Integers | None]:
    chosen = selected(table, "columns", columns)
    labelled = [] if label_column == "none" else selected(table, "label_column", label_column)
    roles, points = Roles(table, chosen + labelled), None
    if not chosen:
        chosen = roles.coordinates()
        points = None if chosen else roles.polar()
    if points is None:
        values = [table.columns[index].values for index in chosen]
        if not values or any(each is None for each in values):
            raise ValueError(f"found no columns of numbers to be the coordinates; {_SETTLE}")
        stacked = np.array(values).T
        points = interleaved(stacked) if stacked.dtype.kind == "c" else stacked
    if label_column is None:
        return points, roles.labels()
    return points, required_labels(table, labelled) if labelled else None


def labels_only(table: Table, label_column: Selection) -> Integers:
    """The labels of a file that holds no points, or whose points are not wanted."""
    if label_column is not None:
        return required_labels(table, selected(table, "label_column", label_column))
    roles = Roles(table)
    roles.unexplained(has_coordinates=True)
    labels = roles.labels()
    return required_labels(table, list(range(len(table.columns)))) if labels is None else labels
