"""Picks the measured fades from among a file's named arrays."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..table.table import Column, Table, Unreadable, listed
from ..table.variables import Variable, Variables, bare_name, is_vector, only_match, piece_of, slice_in
from .columns import linear, matrix_of
from .names import name_of

# Names that leave no doubt that a variable holds the fades.
_PLAINLY_FADES = re.compile(
    r"h(_?(est|hat|ls|f|freq|meas|data|mat|matrix|all|db))?|.*(csi|cfr|chan|fad(e|ing)).*|gains?"
)
_HOW_TO_CHOOSE = 'choose one with variable="NAME" (measured:FILE,variable=NAME)'


class _Candidate(NamedTuple):
    title: str
    name: str
    value: Variable

    @property
    def is_named(self) -> bool:
        return bool(_PLAINLY_FADES.fullmatch(bare_name(self.name).lower()))

    @property
    def is_more_than_a_list(self) -> bool:
        """Whether it is more than one real vector, as an axis or a setting would be."""
        return not isinstance(self.value, np.ndarray) or self.value.dtype.kind == "c" or not is_vector(self.value)

    @property
    def in_words(self) -> str:
        shape = " x ".join(map(str, self.value.shape)) if isinstance(self.value, np.ndarray) else ""
        return f"{self.title} ({shape})" if shape else self.title


def fades_among(variables: Variables, variable: str | None, doubts: list[str]) -> NDArray[Any]:
    if variable is None and (columns := _as_columns(variables)):
        return matrix_of(columns, doubts)
    chosen = _chosen(variables) if variable is None else _asked_for(variables, variable)
    value = chosen.value
    if isinstance(value, Unreadable):
        raise ValueError(f"variable {chosen.title}: {value.cause}")
    if isinstance(value, Table):
        return matrix_of(value.columns, doubts)
    if value.dtype.kind not in "iufc":
        raise ValueError(
            f"variable {chosen.title} holds {'booleans' if value.dtype.kind == 'b' else 'text'}, not gains"
        )
    if np.squeeze(value).ndim > 2:
        stem = chosen.name if len(variables) > 1 or chosen.name != "array" else ""
        further = value.ndim - 2
        parts = ", and a last axis of 2 real parts must be made complex first" if value.shape[-1] == 2 else ""
        raise ValueError(
            f"{chosen.in_words} has more than two axes; take a slice, as in "
            f'variable="{stem}(:,:{",1" * further})" or "{stem}[:,:{",0" * further}]"'
            f"{'' if value.dtype.kind == 'c' else parts}"
        )
    if value.ndim > 2:
        value = np.squeeze(value)
    return linear(value, name_of(bare_name(chosen.name)), f"variable {chosen.title}")


def _as_columns(variables: Variables) -> list[Column] | None:
    """Records, or a struct of lists, are a table if they number their gains or say which fade each entry is of."""
    lists = {name: value for name, value in variables.items() if isinstance(value, np.ndarray) and value.ndim == 1}
    if len(lists) < max(len(variables), 2) or len({value.size for value in lists.values()}) > 1:
        return None
    names = [name_of(bare_name(name)) for name in lists]
    gains = [name for name in names if name.role in ("gain", "real", "imaginary")]
    is_numbered = len(gains) > 1 and all(name.is_numbered for name in gains)
    has_places = any(name.role in ("draw", "fade") for name in names) and all(name.is_known for name in gains)
    if not (is_numbered or has_places) or not all(value.size for value in lists.values()):
        return None
    return [_column(bare_name(name), value) for name, value in lists.items()]


def _column(name: str, values: NDArray[Any]) -> Column:
    if values.dtype.kind not in "iufc":
        return Column(name, None)
    if not (is_finite := np.isfinite(values)).all():
        return Column(name, None, None, f"entry {is_finite.argmin() + 1} of {name} is not finite")
    return Column(name, values if values.dtype.kind == "c" else values.astype(float))


def _candidates(variables: Variables) -> list[_Candidate]:
    """What holds several numbers, with each real part joined to its imaginary one."""
    numeric = {
        name: value
        for name, value in variables.items()
        if (value.dtype.kind in "iufc" and value.size > 1 if isinstance(value, np.ndarray) else _is_meant(value))
    }
    names = {name: name_of(name) for name in numeric}
    imaginaries = {meaning.stem: name for name, meaning in names.items() if meaning.role == "imaginary"}
    candidates = []
    paired = set()
    for name, meaning in names.items():
        if meaning.role == "real" and (other := imaginaries.get(meaning.stem)):
            joined = _joined(numeric[name], numeric[other])
            candidates.append(_Candidate(f"{name} with {other}", "_".join(meaning.stem) or "h", joined))
            paired |= {name, other}
    for name, value in numeric.items():
        candidate = _Candidate(name, name, value)
        role = name_of(bare_name(name)).role
        is_beside = role == "phase" or (role in ("draw", "fade", "other") and not candidate.is_more_than_a_list)
        if name not in paired and (candidate.is_named or not is_beside):
            candidates.append(candidate)
    return candidates


def _is_meant(value: Table | Unreadable) -> bool:
    return isinstance(value, Table) or value.is_numeric


def _joined(real: Variable, imaginary: Variable) -> Variable:
    if not isinstance(real, np.ndarray) or not isinstance(imaginary, np.ndarray) or real.shape != imaginary.shape:
        return Unreadable("the real and the imaginary part must be arrays of one shape")
    return np.asarray(real + 1j * imaginary.astype(float))


def _chosen(variables: Variables) -> _Candidate:
    """By the name and by the shape. Where those two disagree, the user must choose."""
    candidates = _candidates(variables)
    if not candidates and len(variables) == 1:
        ((name, value),) = variables.items()
        return _Candidate(name, name, value)
    if not candidates:
        among = f" among {listed(list(variables))}; {_HOW_TO_CHOOSE}" if variables else ""
        raise ValueError(f"found no array of numbers to be the fades{among}")
    # What is not read, such as a sparse matrix or an object, may be the fades if its name says so.
    for name, value in variables.items():
        if (
            isinstance(value, Unreadable)
            and not value.is_numeric
            and (unread := _Candidate(name, name, value)).is_named
        ):
            candidates.append(unread)
    likely = (
        [candidate for candidate in candidates if candidate.is_named and candidate.is_more_than_a_list]
        or [candidate for candidate in candidates if candidate.is_named or candidate.is_more_than_a_list]
        or candidates
    )
    if len(likely) > 1:
        names = listed([candidate.in_words for candidate in likely], 12)
        raise ValueError(f"any of {names} may be the fades; {_HOW_TO_CHOOSE}")
    return likely[0]


def _asked_for(variables: Variables, variable: str) -> _Candidate:
    """A variable, the two parts of one, all that a struct holds, or a slice."""
    if sliced := slice_in(variables, variable):
        whole = _asked_for(variables, sliced[1].strip()) if sliced[1] else _chosen(variables)
        return _Candidate(variable, whole.name, piece_of(whole.value, sliced))
    if variable not in variables:
        if inside := {name: value for name, value in variables.items() if name.startswith(f"{variable}.")}:
            return _chosen(inside)
        for candidate in _candidates(variables):
            if candidate.title != candidate.name and variable.lower() in (candidate.name, candidate.title.lower()):
                return candidate
    name = only_match(variables, "variable", variable)
    return _Candidate(name, name, variables[name])
