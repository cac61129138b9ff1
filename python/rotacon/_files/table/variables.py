"""Picks the points, the labels and the probabilities from among a file's named arrays."""

from __future__ import annotations

import re
from contextlib import suppress
from enum import IntEnum
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._base.checks import Floats, Integers
from .cells import meaning_of
from .columns import CHOOSE_PROBABILITIES, NOT_LABELS, Selection, read_table
from .labels import adds_up_roughly, is_distribution, is_in_order, labels_of_bits, labels_of_column
from .table import Column, PointsIn, Reading, Table, Unreadable, listed, table_of_array

Variable: TypeAlias = NDArray[Any] | Table | Unreadable
Variables: TypeAlias = dict[str, Variable]

# Names that leave no doubt that a variable holds the points.
_PLAINLY_POINTS = re.compile(r"points?|.*const.*|symbols?|alphabet|codebook")
# Names of settings and results that are often saved beside the points.
_PARAMETER = re.compile(
    r"(snr|ebn0|ebno|esn0|esno|ber|ser|fer|gmi|mi|rate|sigma|n0|loss|fval|time)s?(_.*|db|vec|range)?"
)


class _Naming(IntEnum):
    """How strongly a variable's name suggests the points."""

    NOT_AT_ALL = 0
    BY_A_LETTER = 1  # Such as x or C.
    PLAINLY = 2


class _Candidate(NamedTuple):
    """What may be the points: one variable, or one for each axis."""

    names: list[str]
    value: Variable
    naming: _Naming
    is_multidimensional: bool
    """Whether it is more than one real vector."""


class LabelVariable(NamedTuple):
    name: str
    labels: Integers


class _ProbabilityVariable(NamedTuple):
    name: str
    probabilities: Floats


def bare_name(name: str) -> str:
    """Without the struct before it, and without a line number or a cell's index after it."""
    return re.sub(r"[@{].*", "", name.rpartition(".")[2])


def _struct_of(name: str) -> str:
    """The name of the struct that holds this field, which is empty for a plain variable."""
    return name.rpartition(".")[0]


def is_vector(array: NDArray[Any]) -> bool:
    return array.size == max(array.shape, default=1)


def _is_numbers(value: Variable) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "biufc" and value.size > 1


def _matches(variables: Variables, wanted: object) -> list[str]:
    """The variable of this name, or else the fields of this name in any struct."""
    exact = [name for name in variables if name == wanted]
    return exact or [name for name in variables if name.rpartition(".")[2] == wanted]


def only_match(variables: Variables, keyword: str, wanted: object) -> str:
    if len(matches := _matches(variables, wanted)) != 1:
        raise ValueError(f"{keyword} must be one of {listed(list(map(repr, variables)), 20)}, got {wanted!r}")
    return matches[0]


def labels_of(value: Variable) -> Integers | None:
    if not isinstance(value, np.ndarray) or value.size < 2 or value.dtype.kind not in "biufU":
        return None
    if value.dtype.kind == "U":
        return labels_of_column(Column(None, None, [cell.strip() for cell in value.ravel().tolist()]))
    if is_vector(value):
        return labels_of_column(Column(None, value.ravel().astype(float)))
    matrix = np.squeeze(value)
    return labels_of_bits(matrix if len(matrix) > matrix.shape[1] else matrix.T) if matrix.ndim == 2 else None


def _axes(variables: Variables) -> list[_Candidate]:
    """Coordinates that are variables of their own, such as I and Q."""
    axes_by_struct: dict[str, list[str]] = {}
    for name, value in variables.items():
        is_real = isinstance(value, np.ndarray) and _is_numbers(value) and value.dtype.kind != "c"
        # A matrix with a name of one letter, such as X, is likelier to be the points than one of their axes.
        is_axis = is_real and (is_vector(np.asarray(value)) or len(bare_name(name)) > 1)
        if meaning_of(bare_name(name)).role == "coordinate" and (is_axis or isinstance(value, Unreadable)):
            axes_by_struct.setdefault(_struct_of(name), []).append(name)
    candidates = []
    for names in axes_by_struct.values():
        if len(names) > 1:
            is_xyz = all(bare_name(name)[0] in "xyzwXYZW" for name in names)
            naming = _Naming.BY_A_LETTER if is_xyz else _Naming.PLAINLY
            candidates.append(_Candidate(names, _side_by_side(variables, names), naming, True))
    return candidates


def _side_by_side(variables: Variables, names: list[str]) -> Variable:
    arrays = []
    for name in names:
        if isinstance(value := variables[name], Unreadable):
            return Unreadable(f"variable {name!r}: {value.cause}")
        arrays.append(np.squeeze(np.asarray(value)).astype(float))
    if len({array.shape for array in arrays}) > 1:
        return Unreadable(f"the coordinates {listed(names)} have {listed([array.size for array in arrays])} values")
    if not np.isfinite(arrays).all():
        return Unreadable(f"point {np.argwhere(~np.isfinite(arrays))[0, 1] + 1} of {listed(names)} is not finite")
    if arrays[0].ndim == 1:
        return Table(
            [Column(bare_name(name), array) for name, array in zip(names, arrays, strict=True)], len(arrays[0])
        )
    by_rank = {meaning_of(bare_name(name)).order: array for name, array in zip(names, arrays, strict=True)}
    if len(names) == 2 and by_rank.keys() == {(0, 0), (0, 1)}:
        return np.asarray(by_rank[0, 0] + 1j * by_rank[0, 1])
    return Unreadable(f"any of {listed(names)} may be the points; choose one with variable (--variable)")


def _naming_of(word: str) -> _Naming:
    if _PLAINLY_POINTS.fullmatch(word):
        return _Naming.PLAINLY
    return _Naming.BY_A_LETTER if word in ("x", "x1", "c", "s") else _Naming.NOT_AT_ALL


def _candidates(variables: Variables) -> list[_Candidate]:
    candidates = _axes(variables)
    axis_names = {name for candidate in candidates for name in candidate.names}
    like_labels: list[_Candidate] = []
    for name, value in variables.items():
        if name in axis_names or (isinstance(value, np.ndarray) and not _is_numbers(value)):
            continue
        word = bare_name(name).lower()
        role = meaning_of(word).role
        if isinstance(value, np.ndarray):
            is_multidimensional = value.dtype.kind == "c" or not is_vector(value)
        else:
            is_multidimensional = isinstance(value, Table) or value.is_numeric
        if not is_multidimensional:
            if role == "probability" and (len(word) > 1 or is_distribution(_flat_reals(value))):
                continue
            if role == "label" or _PARAMETER.fullmatch(word):
                continue
        holds_labels = labels_of(value) is not None
        if role == "label" and (holds_labels or isinstance(value, Unreadable)):
            continue
        candidate = _Candidate([name], value, _naming_of(word), is_multidimensional)
        if holds_labels or role == "label":
            like_labels.append(candidate)
        else:
            candidates.append(candidate)
    # An array that could be labels is the points only by its name, or if nothing else can be.
    if not any(candidate.naming for candidate in candidates):
        candidates += [
            candidate
            for candidate in like_labels
            if candidate.naming == _Naming.PLAINLY or bare_name(candidate.names[0]) in ("x", "X")
        ]
    return candidates or like_labels


def _flat_reals(value: Variable) -> Floats | None:
    return value.ravel().astype(float) if isinstance(value, np.ndarray) and value.dtype.kind in "biuf" else None


def _chosen(variables: Variables, points_in: PointsIn | None) -> _Candidate:
    """The points, by the name and by the shape. Where those two disagree, the user must choose."""
    candidates = _candidates(variables)
    if not candidates:
        hint = f" among {listed(list(variables))}; variable (--variable) can name one" if variables else ""
        raise ValueError(f"found no array of numbers to be the points{hint}")
    likely = (
        [candidate for candidate in candidates if candidate.naming and candidate.is_multidimensional]
        or [candidate for candidate in candidates if candidate.naming == _Naming.PLAINLY]
        or [candidate for candidate in candidates if candidate.naming or candidate.is_multidimensional]
        or candidates
    )
    if len(likely) < len(candidates) or len(likely) > 1:
        first, *others = (_points_of(candidate, points_in) for candidate in likely)
        if first is not None and len(np.unique(first, axis=0)) < len(first) / 4:
            likely = candidates  # Mostly repeats: more like a signal than its constellation.
        elif first is not None and all(points is not None and np.array_equal(points, first) for points in others):
            likely = likely[:1]
    if len(likely) > 1:
        names = listed([" with ".join(candidate.names) for candidate in likely], 12)
        raise ValueError(f"any of {names} may be the points; choose one with variable (--variable)")
    return likely[0]


def _points_of(candidate: _Candidate, points_in: PointsIn | None) -> Floats | None:
    with suppress(ValueError):
        return read_table(_table(candidate.value, candidate.names[0], points_in), None, "none").points
    return None


def _table(value: Variable, name: str, points_in: PointsIn | None) -> Table:
    if isinstance(value, Unreadable):
        raise ValueError(value.cause if name in value.cause else f"variable {name!r}: {value.cause}")
    if isinstance(value, Table):
        return value
    if value.dtype.kind not in "biufc":
        raise ValueError(f"variable {name!r} holds text, not numbers")
    return table_of_array(value, points_in, name)


def _asked_for(variables: Variables, variable: str, points_in: PointsIn | None) -> _Candidate:
    """A variable, all that a struct holds, or a slice: X(:,:,1) as in MATLAB, or X[:,:,0] as in NumPy."""
    inside = {name: value for name, value in variables.items() if name.startswith(f"{variable}.")}
    if inside and variable not in variables:
        return _chosen(inside, points_in)
    if not (sliced := slice_in(variables, variable)):
        name = only_match(variables, "variable", variable)
        return _Candidate([name], variables[name], _Naming.PLAINLY, True)
    name = only_match(variables, "variable", sliced[1].strip()) if sliced[1] else _chosen(variables, points_in).names[0]
    piece = piece_of(variables[name], sliced)
    if piece.ndim == 2 and piece.shape[0] == piece.shape[1] and points_in is None:
        raise ValueError(
            f'{variable} is square; say where its points are with points_in="rows" or "columns" (--points-in)'
        )
    return _Candidate([name], piece, _Naming.PLAINLY, True)


def slice_in(variables: Variables, variable: str) -> re.Match[str] | None:
    """The name, the opening bracket and the subscripts, if this asks for a slice."""
    return None if variable in variables else re.fullmatch(r"([^(\[]*)([(\[])([-\d:, ]+)[)\]]", str(variable))


def piece_of(array: Variable, sliced: re.Match[str]) -> NDArray[Any]:
    _, bracket, subscripts = sliced.groups()
    shape = array.shape if isinstance(array, np.ndarray) else ()
    is_matlab = bracket == "("
    first = 1 if is_matlab else 0
    parts = [part.strip() for part in subscripts.split(",")]
    if not is_matlab:  # NumPy lets the last axes be left out.
        parts += [":"] * (len(shape) - len(parts))
    fits = (
        part == ":" or (part.isdecimal() and first <= int(part) < first + size)
        for part, size in zip(parts, shape, strict=False)
    )
    if not isinstance(array, np.ndarray) or len(parts) != len(shape) or not all(fits):
        raise ValueError(
            f"variable must give ':' or an index from {first} for each axis of shape {shape}, got {sliced[0]!r}"
        )
    return np.asarray(array[tuple(slice(None) if part == ":" else int(part) - first for part in parts)])


def _outside_rival_structs(others: Variables, chosen: _Candidate) -> Variables:
    """Leaves out the structs that hold other points, because their labels and probabilities belong to those."""
    rivals = {_struct_of(candidate.names[0]) for candidate in _candidates(others) if candidate.is_multidimensional}
    rivals -= {_struct_of(chosen.names[0]), ""}
    return {name: value for name, value in others.items() if _struct_of(name) not in rivals}


def read_variables(
    variables: Variables,
    variable: str | None,
    points_in: PointsIn | None,
    columns: Selection,
    label_column: Selection,
    probability_column: Selection,
) -> Reading:
    """The points of one variable, with the labels and probabilities of its own columns or else of other variables."""
    chosen = _chosen(variables, points_in) if variable is None else _asked_for(variables, variable, points_in)
    table = _table(chosen.value, chosen.names[0], points_in)
    others = {name: value for name, value in variables.items() if name not in chosen.names}
    related = _outside_rival_structs(others, chosen)
    names_label_variable = _is_variable(label_column, others, chosen.value)
    names_probability_variable = _is_variable(probability_column, others, chosen.value)
    reading = read_table(
        table,
        columns,
        "none" if names_label_variable else label_column,
        "none" if names_probability_variable else probability_column,
    )
    source = variable if variable and variable[-1] in ")]" else listed(chosen.names)
    is_all_points = len(reading.taken) == 1 and not reading.aside
    taken = [f"points from {source}"] if is_all_points else [f"{use} of {source}" for use in reading.taken]
    used = []

    label_variable = None
    if names_label_variable:
        label_variable = labels_among(others, table.size, label_column)
    elif reading.labels is None and label_column is None:
        label_variable = labels_among(related, table.size, None)
    if label_variable:
        reading = reading._replace(labels=label_variable.labels)
        taken.append(f"labels from {label_variable.name}")
        used.append(label_variable.name)

    probability_variable = None
    if names_probability_variable:
        probability_variable = _probabilities_named(others, probability_column)
    elif reading.probabilities is None and probability_column is None:
        probability_variable = _probabilities_among(related, table.size)
    if probability_variable:
        reading = reading._replace(probabilities=probability_variable.probabilities)
        taken.append(f"probabilities from {probability_variable.name}")
        used.append(probability_variable.name)

    unused = [name for name in others if name not in used]
    aside = [f"{listed(unused)} ({'other variables' if len(unused) > 1 else 'another variable'})"] if unused else []
    return reading._replace(taken=tuple(taken), aside=(*reading.aside, *aside))


def _is_variable(selection: Selection, others: Variables, points: Variable) -> bool:
    """Whether the selection names a variable, and not a column of the points' table."""
    is_name = isinstance(selection, str) and selection != "none" and not selection.isdecimal()
    return is_name and (bool(_matches(others, selection)) or not isinstance(points, Table))


def _probabilities_named(variables: Variables, selection: Selection) -> _ProbabilityVariable:
    name = only_match(variables, "probability_column", selection)
    if (values := _flat_reals(variables[name])) is None:
        raise ValueError(f"variable {name!r} must be a list of real probabilities")
    return _ProbabilityVariable(name, values)


def _probabilities_among(variables: Variables, size: int) -> _ProbabilityVariable | None:
    """The variable whose name says that it holds probabilities, or else one whose values look like them."""
    named: dict[str, Floats] = {}
    unnamed: dict[str, Floats] = {}
    for name, value in variables.items():
        is_named = meaning_of(bare_name(name)).role == "probability"
        is_plainly_named = is_named and len(bare_name(name)) > 1  # A bare p could be anything.
        values = _flat_reals(value)
        if is_plainly_named and isinstance(value, Unreadable):
            raise ValueError(f"variable {name!r}: {value.cause}")
        if values is None:
            continue
        # A distribution of the wrong length is taken too, so that it is refused later and not silently dropped.
        is_miscounted = values.size != size and is_distribution(values) and np.ptp(values)
        if is_named and (is_miscounted or (values.size == size and (is_plainly_named or adds_up_roughly(values)))):
            named[name] = values
        elif values.size == size and is_distribution(values):
            unnamed[name] = values
    best = {name: values for name, values in named.items() if values.size == size} or unnamed or named
    if len({values.tobytes() for values in best.values()}) > 1:
        raise ValueError(f"{' and '.join(best)} give different probabilities; {CHOOSE_PROBABILITIES}")
    return next((_ProbabilityVariable(name, values) for name, values in best.items()), None)


def labels_among(variables: Variables, size: int, label_column: object) -> LabelVariable | None:
    """The variable that holds labels for `size` points. One that is meant to, and does not, is an error."""
    if label_column is not None:
        name = only_match(variables, "label_column", label_column)
        variables = {name: variables[name]}
    labellings = {}
    for name, value in variables.items():
        labels = labels_of(value)
        is_named = meaning_of(bare_name(name)).role == "label"
        if isinstance(value, np.ndarray):
            is_plainly_named = bare_name(name).lower().startswith("label") and value.size > 2
            is_meant = label_column is not None or (is_named and (size in value.shape or is_plainly_named))
            is_index = is_vector(value) and value.dtype.kind != "U" and is_in_order(labels) and value.max() <= size
        else:
            is_meant = label_column is not None or (is_named and isinstance(value, Unreadable) and value.is_numeric)
            is_index = False
        if labels is not None and len(labels) == size:
            if is_meant or not is_index:
                labellings[name] = labels
        elif is_meant:
            cause = f" ({value.cause})" if isinstance(value, Unreadable) else ""
            raise ValueError(f"the labels in variable {name!r}{cause} {NOT_LABELS.format(size - 1)}")
    # Integers beside bits are the same labels counted in some other way, and bits leave no doubt.
    bit_matrices = {name: labels for name, labels in labellings.items() if not is_vector(np.asarray(variables[name]))}
    best = bit_matrices or labellings
    if len({labels.tobytes() for labels in best.values()}) > 1:
        raise ValueError(f"{' and '.join(best)} give different labels; choose one with label_column (--label-column)")
    return next((LabelVariable(name, labels) for name, labels in best.items()), None)
