"""Picks the points and the labels from among a file's named arrays."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._base.checks import Floats, Integers
from .cells import meaning_of
from .columns import CHOOSE_PROBABILITIES, NOT_LABELS, Selection, found_in
from .labels import adds_up_roughly, is_distribution, is_in_order, labels_of_bits, labels_of_column
from .table import Column, Found, Table, Unreadable, listed, table_of_array

Variable: TypeAlias = NDArray[Any] | Table | Unreadable
Variables: TypeAlias = dict[str, Variable]
_PLAINLY_POINTS = re.compile(r"points?|.*const.*|symbols?|alphabet|codebook")
_PARAMETER = re.compile(
    r"(snr|ebn0|ebno|esn0|esno|ber|ser|fer|gmi|mi|rate|sigma|n0|loss|fval|time)s?(_.*|db|vec|range)?"
)


class _Candidate(NamedTuple):
    names: list[str]
    value: Variable
    naming: int
    """2 for a name that means points, 1 for a letter that often does, and 0 for any other."""
    is_shaped: bool
    """Whether it is more than one real vector."""


def _short(name: str) -> str:
    return re.sub(r"[@{].*", "", name.rpartition(".")[2])


def _is_vector(array: NDArray[Any]) -> bool:
    return array.size == max(array.shape, default=1)


def _is_numbers(value: Variable) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "biufc" and value.size > 1


def _matches(variables: Variables, name: object) -> list[str]:
    return [each for each in variables if each == name] or [
        each for each in variables if each.rpartition(".")[2] == name
    ]


def _named(variables: Variables, keyword: str, name: object) -> str:
    if len(matches := _matches(variables, name)) != 1:
        raise ValueError(f"{keyword} must be one of {listed(list(map(repr, variables)), 20)}, got {name!r}")
    return matches[0]


def labels_of(value: Variable) -> Integers | None:
    if not isinstance(value, np.ndarray) or value.size < 2 or value.dtype.kind not in "biufU":
        return None
    if value.dtype.kind == "U":
        return labels_of_column(Column(None, None, [cell.strip() for cell in value.ravel().tolist()]))
    if _is_vector(value):
        return labels_of_column(Column(None, value.ravel().astype(float)))
    matrix = np.squeeze(value)
    return labels_of_bits(matrix if len(matrix) > matrix.shape[1] else matrix.T) if matrix.ndim == 2 else None


def _axes(variables: Variables) -> list[_Candidate]:
    """Coordinates that are variables of their own, such as I and Q."""
    families: dict[str, list[str]] = {}
    for name, value in variables.items():
        is_axis = isinstance(value, np.ndarray) and _is_numbers(value) and value.dtype.kind != "c"
        is_axis = is_axis and (_is_vector(np.asarray(value)) or len(_short(name)) > 1)
        if meaning_of(_short(name)).role == "coordinate" and (is_axis or isinstance(value, Unreadable)):
            families.setdefault(name.rpartition(".")[0], []).append(name)
    return [
        _Candidate(
            names, _side_by_side(variables, names), 1 + any(_short(name)[0] not in "xyzwXYZW" for name in names), True
        )
        for names in families.values()
        if len(names) > 1
    ]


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
        return Table([Column(_short(name), array) for name, array in zip(names, arrays, strict=True)], len(arrays[0]))
    by_rank = {meaning_of(_short(name)).order: array for name, array in zip(names, arrays, strict=True)}
    if len(names) == 2 and by_rank.keys() == {(0, 0), (0, 1)}:
        return np.asarray(by_rank[0, 0] + 1j * by_rank[0, 1])
    return Unreadable(f"any of {listed(names)} may be the points; choose one with variable (--variable)")


def _candidates(variables: Variables) -> list[_Candidate]:
    found = _axes(variables)
    grouped, explained = {name for each in found for name in each.names}, list[_Candidate]()
    for name, value in variables.items():
        if name in grouped or (isinstance(value, np.ndarray) and not _is_numbers(value)):
            continue
        word = _short(name).lower()
        naming = 2 if _PLAINLY_POINTS.fullmatch(word) else int(word in ("x", "x1", "c", "s"))
        if isinstance(value, np.ndarray):
            is_shaped = value.dtype.kind == "c" or not _is_vector(value)
        else:
            is_shaped = isinstance(value, Table) or value.is_numeric
        is_other = meaning_of(word).role == "label" or (not is_shaped and _PARAMETER.fullmatch(word))
        if (
            meaning_of(word).role == "probability"
            and not is_shaped
            and (len(word) > 1 or is_distribution(_flat(value)))
        ):
            continue
        if is_other and (not is_shaped or labels_of(value) is not None or isinstance(value, Unreadable)):
            continue
        is_spare = labels_of(value) is not None or bool(is_other)
        (explained if is_spare else found).append(_Candidate([name], value, naming, is_shaped))
    # An array that could be labels is the points only by its name, or if nothing else can be.
    is_unnamed = not any(each.naming for each in found)
    named = [each for each in explained if is_unnamed and (each.naming == 2 or _short(each.names[0]) in ("x", "X"))]
    return found + named or explained


def _flat(value: Variable) -> Floats | None:
    return value.ravel().astype(float) if isinstance(value, np.ndarray) and value.dtype.kind in "biuf" else None


def _chosen(variables: Variables, points_in: str | None) -> _Candidate:
    """By the name and by the shape. Where those point different ways, the user must choose."""
    every = _candidates(variables)
    if not every:
        raise ValueError(
            "found no array of numbers to be the points"
            + f" among {listed(list(variables))}; variable (--variable) can name one" * bool(variables)
        )
    likely = (
        [each for each in every if each.naming and each.is_shaped]
        or [each for each in every if each.naming == 2]
        or [each for each in every if each.naming or each.is_shaped]
        or every
    )
    if len(likely) < len(every) or len(likely) > 1:
        sets = [_points_of(each, points_in) for each in likely]
        if sets[0] is not None and len(np.unique(sets[0], axis=0)) < len(sets[0]) / 4:
            likely = every  # Mostly repeats: more like a signal than its constellation.
        elif sets[0] is not None and all(own is not None and np.array_equal(own, sets[0]) for own in sets):
            likely = likely[:1]
    if len(likely) > 1:
        names = listed([" with ".join(each.names) for each in likely], 12)
        raise ValueError(f"any of {names} may be the points; choose one with variable (--variable)")
    return likely[0]


def _points_of(candidate: _Candidate, points_in: str | None) -> Floats | None:
    with suppress(ValueError):
        return found_in(_table(candidate.value, candidate.names[0], points_in), None, "none").points
    return None


def _table(value: Variable, name: str, points_in: str | None) -> Table:
    if isinstance(value, Unreadable):
        raise ValueError(value.cause if name in value.cause else f"variable {name!r}: {value.cause}")
    if isinstance(value, Table):
        return value
    if value.dtype.kind not in "biufc":
        raise ValueError(f"variable {name!r} holds text, not numbers")
    return table_of_array(value, points_in, name)


def _asked_for(variables: Variables, variable: str, points_in: str | None) -> _Candidate:
    """A variable, all that a struct holds, or a slice: X(:,:,1) as in MATLAB, or X[:,:,0] as in NumPy."""
    inside = {name: value for name, value in variables.items() if name.startswith(f"{variable}.")}
    if inside and variable not in variables:
        return _chosen(inside, points_in)
    sliced = None if variable in variables else re.fullmatch(r"([^(\[]*)([(\[])([-\d:, ]+)[)\]]", str(variable))
    if not sliced:
        name = _named(variables, "variable", variable)
        return _Candidate([name], variables[name], 2, True)
    name = _named(variables, "variable", sliced[1].strip()) if sliced[1] else _chosen(variables, points_in).names[0]
    array, first, parts = variables[name], int(sliced[2] == "("), [part.strip() for part in sliced[3].split(",")]
    shape = array.shape if isinstance(array, np.ndarray) else ()
    parts += [":"] * (len(shape) - len(parts)) * (not first)
    fits = (
        part == ":" or (part.isdecimal() and first <= int(part) < first + size)
        for part, size in zip(parts, shape, strict=False)
    )
    if not isinstance(array, np.ndarray) or len(parts) != len(shape) or not all(fits):
        raise ValueError(
            f"variable must give ':' or an index from {first} for each axis of shape {shape}, got {variable!r}"
        )
    piece = np.asarray(array[tuple(slice(None) if part == ":" else int(part) - first for part in parts)])
    if piece.ndim == 2 and piece.shape[0] == piece.shape[1] and points_in is None:
        raise ValueError(
            f'{variable} is square; say where its points are with points_in="rows" or "columns" (--points-in)'
        )
    return _Candidate([name], piece, 2, True)


def found_among(
    variables: Variables,
    variable: str | None,
    points_in: str | None,
    columns: Selection,
    label_column: Selection,
    probability_column: Selection,
) -> Found:
    chosen = _chosen(variables, points_in) if variable is None else _asked_for(variables, variable, points_in)
    table, others = (
        _table(chosen.value, chosen.names[0], points_in),
        {name: value for name, value in variables.items() if name not in chosen.names},
    )
    # Of several structs, only the one with the points has their labels.
    family = chosen.names[0].rpartition(".")[0]
    rivals = {each.names[0].rpartition(".")[0] for each in _candidates(others) if each.is_shaped} - {family, ""}
    near = {name: value for name, value in others.items() if name.rpartition(".")[0] not in rivals}
    is_variable, has_weight_variable = (
        _is_variable(each, others, chosen.value) for each in (label_column, probability_column)
    )
    found = found_in(
        table, columns, "none" if is_variable else label_column, "none" if has_weight_variable else probability_column
    )
    source, used = variable if variable and variable[-1] in ")]" else listed(chosen.names), []
    is_whole = len(found.taken) == 1 and not found.aside
    taken = [f"points from {source}"] if is_whole else [f"{own} of {source}" for own in found.taken]
    is_wanted = is_variable or (found.labels is None and label_column is None)
    if is_wanted and (labelled := labels_among(others if is_variable else near, table.size, label_column)):
        found = found._replace(labels=labelled[1])
        taken.append(f"labels from {labelled[0]}")
        used.append(labelled[0])
    weighted = _probabilities_named(others, probability_column) if has_weight_variable else None
    if found.probabilities is None and probability_column is None:
        weighted = _probabilities_among(near, table.size)
    if weighted:
        found = found._replace(probabilities=weighted[1])
        taken.append(f"probabilities from {weighted[0]}")
        used.append(weighted[0])
    unused = [name for name in others if name not in used]
    aside = [f"{listed(unused)} ({'other variables' if len(unused) > 1 else 'another variable'})"] if unused else []
    return found._replace(taken=tuple(taken), aside=(*found.aside, *aside))


def _is_variable(selection: Selection, others: Variables, points: Variable) -> bool:
    """Rather than a column of the points' table."""
    is_name = isinstance(selection, str) and selection != "none" and not selection.isdecimal()
    return is_name and (bool(_matches(others, selection)) or not isinstance(points, Table))


def _probabilities_named(variables: Variables, selection: Selection) -> tuple[str, Floats]:
    name = _named(variables, "probability_column", selection)
    if (values := _flat(variables[name])) is None:
        raise ValueError(f"variable {name!r} must be a list of real probabilities")
    return name, values


def _probabilities_among(variables: Variables, size: int) -> tuple[str, Floats] | None:
    """Those that their name says to be such, or else those that look it."""
    named, unnamed = dict[str, Floats](), dict[str, Floats]()
    for name, value in variables.items():
        is_named, values = meaning_of(_short(name)).role == "probability", _flat(value)
        is_meant = is_named and len(_short(name)) > 1
        if is_meant and isinstance(value, Unreadable):
            raise ValueError(f"variable {name!r}: {value.cause}")
        if values is None:
            continue
        is_miscounted = values.size != size and is_distribution(values) and np.ptp(values)  # And so to be refused.
        if is_named and (is_miscounted or (values.size == size and (is_meant or adds_up_roughly(values)))):
            named[name] = values
        elif values.size == size and is_distribution(values):
            unnamed[name] = values
    found = {name: own for name, own in named.items() if own.size == size} or unnamed or named
    if len({own.tobytes() for own in found.values()}) > 1:
        raise ValueError(f"{' and '.join(found)} give different probabilities; {CHOOSE_PROBABILITIES}")
    return next(iter(found.items()), None)


def labels_among(variables: Variables, size: int, label_column: object) -> tuple[str, Integers] | None:
    if label_column is not None:
        name = _named(variables, "label_column", label_column)
        variables = {name: variables[name]}
    found = {}
    for name, value in variables.items():
        labels, is_named = labels_of(value), meaning_of(_short(name)).role == "label"
        if isinstance(value, np.ndarray):
            is_plain = _short(name).lower().startswith("label") and value.size > 2
            is_meant = label_column is not None or (is_named and (size in value.shape or is_plain))
            is_index = _is_vector(value) and value.dtype.kind != "U" and is_in_order(labels) and value.max() <= size
        else:
            is_meant, is_index = (
                label_column is not None or (is_named and isinstance(value, Unreadable) and value.is_numeric),
                False,
            )
        if labels is not None and len(labels) == size:
            if is_meant or not is_index:
                found[name] = labels
        elif is_meant:
            cause = f" ({value.cause})" if isinstance(value, Unreadable) else ""
            raise ValueError(f"the labels in variable {name!r}{cause} {NOT_LABELS.format(size - 1)}")
    # Integers beside bits are the same labels counted in some other way, and bits leave no doubt.
    found = {name: labels for name, labels in found.items() if not _is_vector(np.asarray(variables[name]))} or found
    if len({labels.tobytes() for labels in found.values()}) > 1:
        raise ValueError(f"{' and '.join(found)} give different labels; choose one with label_column (--label-column)")
    return next(iter(found.items()), None)
