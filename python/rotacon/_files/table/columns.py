"""Gives each column of a table its role: by its name, and else by what it holds."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._base.checks import Floats, Integers, interleaved
from .cells import UNNAMED, Role, is_datum, meaning_of
from .labels import adds_up_roughly, as_permutation, is_distribution, is_in_order, labels_in, labels_of_strings
from .table import Reading, Table, listed, plural

# One column or several, by name or counted from 1.
Selection: TypeAlias = str | int | Sequence[str | int] | None

# The ends of error messages, which name the keyword that settles a doubt.
_CHOOSE_COLUMNS = (
    "name the coordinates with columns=[...] (--columns), and any labels with label_column (--label-column)"
)
NOT_LABELS = (
    "must be each of 0 to {} once, as integers, bits or hexadecimal; "
    'label_column="none" (--label-column none) ignores them'
)
CHOOSE_PROBABILITIES = 'probability_column (--probability-column) says where they are, or "none"'


class _Polar(NamedTuple):
    """The columns of a radius and a phase, and the points that they give."""

    indices: list[int]
    points: Floats


def _title(table: Table, *indices: int) -> str:
    """What a message calls these columns."""
    names = [repr(table.columns[index].name) if table.columns[index].name else index + 1 for index in indices]
    return f"{plural('row' if table.is_turned else 'column', len(indices))} {listed(names)}"


def selected(table: Table, keyword: str, selection: Selection) -> list[int]:
    """Columns by name, or by position counted from 1."""
    names = [(column.name or "").lower() for column in table.columns]
    indices = []
    for key in [selection] if isinstance(selection, str | int) else selection or ():
        text = str(key).strip().lower()
        if isinstance(key, str) and text in names:
            indices.append(names.index(text))
        elif text.isdecimal() and 1 <= int(text) <= len(names):
            indices.append(int(text) - 1)
        else:
            known = "".join(f"{column.name!r}, " for column in table.columns if column.name)
            raise ValueError(f"{keyword} must be among {known}the numbers 1 to {len(names)}, got {key!r}")
    return indices


def required_labels(table: Table, indices: list[int]) -> Integers:
    labels = labels_in(table, indices)
    if labels is None:
        faults = [f" ({fault})" for index in indices if (fault := table.columns[index].fault)]
        raise ValueError(
            f"the labels in {_title(table, *indices)}{''.join(faults[:1])} {NOT_LABELS.format(table.size - 1)}"
        )
    return labels


class Roles:
    """Sorts the columns that are not already `taken`.

    Each ends as a coordinate, in one of `label_groups`, in `probability_columns`, or in `aside` with its reason.
    """

    def __init__(self, table: Table, taken: Sequence[int] = ()) -> None:
        self._table = table
        self.label_groups: list[list[int]] = []
        self.aside: dict[int, str] = {}
        self._meanings = [meaning_of(UNNAMED if column.name is None else column.name) for column in table.columns]
        axes = [
            (meaning.order, column.name or "")
            for meaning, column in zip(self._meanings, table.columns, strict=True)
            if meaning.role == "coordinate"
        ]
        self._has_i_and_q = any(order[1] == 1 and name[0] not in "yY" for order, name in axes)
        self._has_axes = len({order for order, _ in axes}) > 1
        self._by_role: dict[Role, list[int]] = {}
        for index in sorted(set(range(len(table.columns))) - set(taken)):
            self._by_role.setdefault(self._role(index), []).append(index)
        self.probability_columns = list(self._by_role.get("probability", ()))
        self.aside |= dict.fromkeys(self._by_role.get("index", ()), "an index")
        self.label_groups += [[index] for index in self._by_role.get("label", ())]
        if bits := self._by_role.get("bit"):
            ascending = sorted(bits, key=lambda index: self._meanings[index].order)
            self.label_groups.append(bits if bits == ascending[::-1] else ascending)  # b3 b2 b1 b0 reads as written.

    def _role(self, index: int) -> Role:
        """The role that the column's name gives it, unless its content says otherwise."""
        column = self._table.columns[index]
        role = self._meanings[index].role
        values = column.values
        is_complex = values is not None and values.dtype.kind == "c"
        if column.name is None or (is_complex and role != "coordinate"):
            return "unknown"
        word = re.sub(r"[\W\d_]", "", column.name.lower())
        is_binary = values is not None and values.real.min() >= 0 and bool(np.isin(values, (0, 1)).all())
        if role == "coordinate" and word in ("x", "y") and is_binary and self._has_i_and_q:
            return "bit"  # DVB calls the bits y0, y1, ...
        if word == "i" and is_in_order(as_permutation(values)) and self._has_axes and not self._has_i_and_q:
            return "index"
        if role == "bit" and not is_binary:
            return "label" if word == "bit" and self._table.size > 2 else "unknown"
        if role == "index" and labels_of_strings(column) is not None:
            return "label"
        if role == "index" and values is not None:
            return "index" if (values >= 0).all() and not (values % 1).any() else "unknown"
        if role == "probability" and word == "p" and not column.fault and (values is None or (values < 0).any()):
            return role if values is not None and adds_up_roughly(values) else "unknown"
        return "unknown" if role in ("index", "other") else role

    def coordinates(self) -> list[int]:
        """The columns of the coordinates, in the order of their axes. There are none if the points are polar."""
        table = self._table
        named = sorted(self._by_role.get("coordinate", ()), key=lambda index: self._meanings[index].order)
        is_polar = not named and "phase" in self._by_role
        # I and Q name all the axes. After x and y, or dim1 and dim2, a column of unknown name could be a further one.
        is_complete = is_polar or any((table.columns[index].name or "")[0] not in "xyzwXYZWdDcC" for index in named[1:])
        for index in self._by_role.get("unknown", ()):
            column = table.columns[index]
            if column.fault and (not is_complete or any(map(is_datum, column.cells or ()))):
                hint = f"; if it is no coordinate, {_CHOOSE_COLUMNS}" if len(table.columns) > 2 else ""
                raise ValueError(column.fault + hint)
        rest = self.unexplained(has_coordinates=bool(named) or is_polar)
        if named and rest and not is_complete:
            raise ValueError(f"cannot tell whether {_title(table, rest[0])} is a coordinate; {_CHOOSE_COLUMNS}")
        if len({self._meanings[index].order for index in named}) < len(named):
            named.sort()  # I, Q, I, Q: only their places tell them apart.
        chosen = named or ([] if is_polar else sorted(rest + self._by_role.get("radius", [])))
        self._require_one_table(sorted(chosen))
        if not named and not is_polar:
            self._require_distinct(chosen)
        return chosen

    def _require_one_table(self, chosen: list[int]) -> None:
        """Refuses coordinates that a gap or another column parts into two sets of two or more dimensions."""
        table = self._table
        widths = [2 if np.iscomplexobj(np.asarray(table.columns[index].values)) else 1 for index in chosen]
        for cut in range(1, len(chosen)):
            between = table.columns[chosen[cut - 1] + 1 : chosen[cut] + 1]
            is_parted = any(column.is_after_gap for column in between) or (len(between) > 1 and chosen[0] > 0)
            if is_parted and min(sum(widths[:cut]), sum(widths[cut:])) > 1:
                sides = (_title(table, *side) for side in (chosen[:cut], chosen[cut:]))
                numbers = [index + 1 for index in chosen[:cut]]
                raise ValueError(
                    f"{' and '.join(sides)} may be tables side by side; choose with columns={numbers} (--columns)"
                )

    def _require_distinct(self, chosen: list[int]) -> None:
        """Refuses to take a column for an index if points repeat without it, unless it can hardly count by chance."""
        table = self._table
        guessed = [
            index
            for index in self._by_role.get("unknown", ())
            if index not in chosen and table.columns[index].values is not None
        ]
        values = [numbers for index in chosen if (numbers := table.columns[index].values) is not None]
        if not guessed or not values or any(as_permutation(table.columns[index].values) is None for index in guessed):
            return
        if table.size > 8 and (len(values) > 1 or values[0].dtype.kind == "c"):
            return
        least_distinct = table.size if table.size <= 8 else table.size // 2 + 1
        if len(np.unique(np.transpose(values), axis=0)) < least_distinct:
            raise ValueError(
                f"{_title(table, *guessed)} may count the points, but without it some are the same; {_CHOOSE_COLUMNS}"
            )

    def polar(self) -> _Polar | None:
        phases = self._by_role.get("phase", [])
        indices = self._by_role.get("radius", []) + phases
        if len(indices) != 2 or len(phases) != 1:
            return None
        radius, phase = _values(self._table, indices)
        name = self._table.columns[indices[1]].name or ""
        if not (unit := re.search("deg|°|rad", name.lower())):
            raise ValueError(f"column {name!r} needs its unit: add (deg) or (rad) to its name")
        radians = phase if unit[0] == "rad" else np.radians(phase)
        return _Polar(indices, interleaved((radius * np.exp(1j * radians))[:, None]))

    def unexplained(self, *, has_coordinates: bool) -> list[int]:
        """The columns whose names say nothing, after the labels, indices and probabilities are taken out of them."""
        table = self._table
        rest = []
        unknown = self._by_role.get("unknown", [])
        if len(unknown) == 1 and not has_coordinates:
            return [index for index in unknown if table.columns[index].values is not None]
        for index in unknown:
            if labels_of_strings(table.columns[index]) is not None:
                self.label_groups.append([index])
            elif table.columns[index].values is not None:
                rest.append(index)
            elif _is_broken_labels(table, index):
                self.label_groups.append([index])
        rest = self._without_bits(self._without_counting(rest, has_coordinates), has_coordinates)
        for index in [index for index in rest if _may_be_probabilities(table.columns[index].values)]:
            if (has_coordinates or len(rest) > 1) and (table.size > 3 or index == rest[-1] > 1):
                self.probability_columns.append(index)
                rest.remove(index)
        return rest

    def _without_counting(self, indices: list[int], has_coordinates: bool) -> list[int]:
        """Takes out the columns that count the points: an index if in order, and else labels."""
        table = self._table
        counting = {
            index: order for index in indices if (order := as_permutation(table.columns[index].values)) is not None
        }
        rest = [index for index in indices if index not in counting]
        if not counting or (not has_coordinates and not rest and (table.size < 4 or len(indices) == 1)):
            return indices
        if not has_coordinates and (table.size < 4 or not rest):
            if table.size < 4 and not is_in_order(counting.get(indices[0])):
                return indices
            raise ValueError(
                f"{_title(table, min(counting))} may count the points or be a coordinate; {_CHOOSE_COLUMNS}"
            )
        self.label_groups += [[index] for index, order in counting.items() if not is_in_order(order)]
        self.aside |= {index: "an index" for index, order in counting.items() if is_in_order(order)}
        return rest

    def _without_bits(self, indices: list[int], has_coordinates: bool) -> list[int]:
        """Takes out log2 M neighbouring columns of bits that together are labels."""
        table = self._table
        bits = (table.size - 1).bit_length()
        binary = [
            index
            for index, values in zip(indices, _values(table, indices), strict=True)
            if values[0] in (0, 1) and np.isin(values, (0, 1)).all()
        ]
        if bits < 2 or (len(binary) == len(indices) and not has_coordinates):
            return indices
        for start in range(len(binary) - bits + 1):
            group = binary[start : start + bits]
            if group[-1] - group[0] == bits - 1 and labels_in(table, group) is not None:
                self.label_groups.append(group)
                return [index for index in indices if index not in group]
        return indices

    def require_no_broken_count(self, chosen: list[int]) -> None:
        """A column that all but counts the points is likelier a damaged index than a coordinate."""
        size = self._table.size
        for index, values in zip(chosen, _values(self._table, chosen), strict=True):
            if self._table.columns[index].name or len(chosen) < 2 or size < 7:
                continue
            if values.real.min() < 0 or (values.real % 1).any():
                continue
            distinct = np.unique(values.real)
            is_bits = distinct[-1] >= 100 and not re.search("[2-9]", "".join(f"{value:.0f}" for value in distinct[:99]))
            if len(distinct) >= size - 1 and (is_bits or np.count_nonzero(distinct <= size + 1) >= size - 1):
                raise ValueError(
                    f"{_title(self._table, index)} nearly counts the points: a row may be lost or repeated. "
                    f"If not, {_CHOOSE_COLUMNS}"
                )

    def labels(self) -> Integers | None:
        labellings = [required_labels(self._table, group) for group in self.label_groups]
        if any(not np.array_equal(labels, labellings[0]) for labels in labellings):
            titles = " and ".join(_title(self._table, group[0]) for group in self.label_groups)
            raise ValueError(f"{titles} give different labels; choose one with label_column (--label-column)")
        return labellings[0] if labellings else None


def _may_be_probabilities(values: NDArray[Any] | None) -> bool:
    """Eight or more small numbers need only nearly add up to 1: they may be rounded coarsely, or short of a row."""
    if values is None or len(values) < 8:
        return is_distribution(values)
    return adds_up_roughly(values) and values.real.min() >= 0 and values.real.max() < 1


def _is_broken_labels(table: Table, index: int) -> bool:
    """Whether every cell is written as a label. Taking the column for labels gets its fault reported."""
    cells = table.columns[index].cells or ()
    return all(re.fullmatch(r"['=\"\[(]*(0x[0-9a-f]+|0b[01]+|[01][01 ,]+)[\"\])]*", cell.lower()) for cell in cells)


def _values(table: Table, indices: Sequence[int]) -> list[NDArray[Any]]:
    columns = []
    for index in indices:
        if (values := table.columns[index].values) is None:
            raise ValueError(
                table.columns[index].fault or f"{_title(table, index)} holds no numbers; {_CHOOSE_COLUMNS}"
            )
        columns.append(values)
    return columns


def _probabilities_in(table: Table, indices: list[int]) -> Floats | None:
    if not indices:
        return None
    first, *others = _values(table, indices)
    if first.imag.any() or any(not np.array_equal(other, first) for other in others):
        raise ValueError(f"{_title(table, *indices)} must be one set of real probabilities; {CHOOSE_PROBABILITIES}")
    is_percent = re.search("%|percent", (table.columns[indices[0]].name or "").lower())
    return np.asarray(first.real / 100 if is_percent else first.real)


def read_table(
    table: Table, columns: Selection, label_column: Selection, probability_column: Selection = None
) -> Reading:
    """The points, labels and probabilities of a table: from the columns that the user chose, or by their roles."""
    chosen = selected(table, "columns", columns)
    label_indices = [] if label_column == "none" else selected(table, "label_column", label_column)
    probability_indices = (
        [] if probability_column == "none" else selected(table, "probability_column", probability_column)
    )
    roles = Roles(table, chosen + label_indices + probability_indices)
    polar = None
    if not chosen:
        chosen = roles.coordinates()
        polar = None if chosen else roles.polar()
        roles.require_no_broken_count(chosen)
    if polar:
        chosen, points = polar
    elif chosen:
        stacked = np.stack(_values(table, chosen), axis=1)
        points = interleaved(stacked) if stacked.dtype.kind == "c" else stacked
    else:
        raise ValueError(f"found no columns of numbers to be the coordinates; {_CHOOSE_COLUMNS}")
    labels = required_labels(table, label_indices) if label_indices else None
    if label_column is None:
        labels = roles.labels()
        label_indices = [index for group in roles.label_groups for index in group]
    if probability_column is None:
        probability_indices = roles.probability_columns
    uses = {"points": chosen, "labels": label_indices, "probabilities": probability_indices}
    reason_for_numbers = "no coordinate" if columns is None else "not chosen"
    unused: dict[str, list[int]] = {}
    for index in sorted(set(range(len(table.columns))).difference(*uses.values())):
        default_reason = "text" if table.columns[index].values is None else reason_for_numbers
        unused.setdefault(roles.aside.get(index, default_reason), []).append(index)
    return Reading(
        points,
        labels,
        _probabilities_in(table, probability_indices),
        taken=tuple(f"{use} from {_title(table, *indices)}" for use, indices in uses.items() if indices),
        aside=(*table.aside, *(f"{_title(table, *indices)} ({reason})" for reason, indices in unused.items())),
    )


def labels_only(table: Table, label_column: Selection) -> Integers:
    """The labels of a file that holds no points, or whose points are not wanted."""
    if label_column is not None:
        return required_labels(table, selected(table, "label_column", label_column))
    roles = Roles(table)
    roles.unexplained(has_coordinates=True)
    labels = roles.labels()
    return required_labels(table, list(range(len(table.columns)))) if labels is None else labels
