"""Picks the points and the labels from among a file's named arrays."""

from __future__ import annotations

import re
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._base.checks import Integers
from .cells import meaning_of
from .columns import (
    as_permutation,
    is_distribution,
    is_in_order,
    labels_of_bits,
    labels_of_strings,
    require_equal_probabilities,
)
from .layout import Column, Table, table_of_array

Variables: TypeAlias = dict[str, NDArray[Any]]
_POINT_NAMES = re.compile(r"x|c|s|points?|.*const.*|symbols?|alphabet|codebook", re.IGNORECASE)


def _short(name: str) -> str:
    return name.rpartition(".")[2]


def _is_vector(array: NDArray[Any]) -> bool:
    return array.size == max(array.shape, default=1)


def named(variables: Variables, keyword: str, name: object) -> str:
    matches = [name] if name in variables else [each for each in variables if _short(each) == name]
    if len(matches) != 1:
        raise ValueError(f"{keyword} must be one of {', '.join(map(repr, variables))}, got {name!r}")
    return str(matches[0])


def labels_of(array: NDArray[Any]) -> Integers | None:
    if array.size < 2 or array.dtype.kind not in "biufU":
        return None
    if array.dtype.kind == "U":
        return labels_of_strings(Column(None, None, array.ravel().tolist()))
    if _is_vector(array):
        return as_permutation(array.ravel().astype(float))
    matrix = np.squeeze(array)
    return labels_of_bits(matrix if len(matrix) > matrix.shape[1] else matrix.T) if matrix.ndim == 2 else None


def points_table(variables: Variables, variable: str | None, points_in: str | None) -> tuple[Table, list[str]]:
    """The table, and the variables that it was made from."""
    arrays = {name: array for name, array in variables.items() if array.dtype.kind in "biufc" and array.size > 1}
    if variable is not None:
        name = named(arrays, "variable", variable)
        return table_of_array(arrays[name], points_in), [name]
    meanings = {name: meaning_of(_short(name)) for name in arrays}
    axes = sorted(
        (name for name in arrays if meanings[name].role == "coordinate"), key=lambda name: meanings[name].order
    )
    shapes = {(arrays[name].size, _is_vector(arrays[name]) and arrays[name].dtype.kind != "c") for name in axes}
    if len(axes) > 1 and shapes == {(arrays[axes[0]].size, True)}:
        columns = [Column(f"x{index}", arrays[name].ravel().astype(float)) for index, name in enumerate(axes)]
        return Table(columns, arrays[axes[0]].size), axes
    names = list(arrays)
    # Each test narrows the choice, unless it would leave nothing.
    for is_likely in (
        lambda name: labels_of(arrays[name]) is None and meanings[name].role not in ("probability", "label"),
        lambda name: bool(_POINT_NAMES.fullmatch(_short(name))),
        lambda name: arrays[name].dtype.kind == "c" or not _is_vector(arrays[name]),
    ):
        names = [name for name in names if is_likely(name)] or names  # type: ignore[no-untyped-call]
    if not names:
        raise ValueError("found no array of numbers")
    if len(names) > 1:
        raise ValueError(f"any of {', '.join(names)} may be the points; choose one with variable (--variable)")
    return table_of_array(arrays[names[0]], points_in), names


def refuse_unequal_probabilities(variables: Variables, size: int) -> None:
    for name, array in variables.items():
        if array.size == size and array.dtype.kind in "iuf":
            values = array.ravel().astype(float)
            if is_distribution(values) or (meaning_of(_short(name)).role == "probability" and len(name) > 1):
                require_equal_probabilities(values, f"variable {name!r}")


def labels_among(variables: Variables, size: int, label_column: object) -> Integers | None:
    if label_column is not None:
        name = named(variables, "label_column", label_column)
        variables = {name: variables[name]}
    found = {}
    for name, array in variables.items():
        labels = labels_of(array)
        is_meant = label_column is not None or (meaning_of(_short(name)).role == "label" and size in array.shape)
        if labels is not None and len(labels) == size:
            if is_meant or not (_is_vector(array) and array.dtype.kind != "U" and is_in_order(labels)):
                found[name] = labels
        elif is_meant:
            raise ValueError(
                f"the labels in variable {name!r} must be each of 0 to {size - 1} once, as integers or bits; "
                'label_column="none" (--label-column none) ignores them'
            )
    # Integers beside bits are the same labels counted in some other way, and bits leave no doubt.
    found = {name: labels for name, labels in found.items() if not _is_vector(variables[name])} or found
    if len({labels.tobytes() for labels in found.values()}) > 1:
        raise ValueError(f"{' and '.join(found)} give different labels; choose one with label_column (--label-column)")
    return next(iter(found.values()), None)
