"""Makes a matrix of draws by fades from a table's columns: by their names, and else by what they hold."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._model.channels.amplitudes import looks_like_decibels
from ..table.table import Column
from .names import Name, Role, name_of

_FEWEST_COUNTED = 3  # Fewer rows than this may count 1, 2 by chance.
_FEWEST_RISING = 10  # So many independent values are in order once in 3.6 million tables.
_JUMPS_BACK = 0.1  # The share of its steps on which a clock may start again, as where recordings were joined.
_PAIRS = "a header such as re1, im1, re2, im2"


class _Named(NamedTuple):
    title: str
    """What a message calls it."""
    name: Name
    column: Column

    @property
    def values(self) -> NDArray[Any]:
        if self.column.values is None:
            raise ValueError(self.column.fault or f"{self.title} holds text, and no numbers")
        return self.column.values


def matrix_of(columns: list[Column], doubts: list[str]) -> NDArray[Any]:
    by_role: dict[Role, list[_Named]] = {}
    for index, column in enumerate(columns):
        name = name_of(str(index) if column.name is None else column.name)
        if (
            column.name in ("i", "I")
            and _is_count(column.values)
            and not any(other.name in ("q", "Q") for other in columns)
        ):
            name = name_of("index")
        if not column.name and (index or len(columns) == 1):
            name = name_of(str(index))  # Only a first column that has no name is an index.
        if column.values is not None or column.fault or name.role in ("real", "imaginary", "draw"):
            title = f"column {column.name!r}" if column.name else f"column {index + 1}"
            by_role.setdefault(name.role, []).append(_Named(title, name, column))
    for place in (*by_role.get("draw", ()), *by_role.get("fade", ())):
        _require_no_gains(place)
    if "real" in by_role or "imaginary" in by_role:
        sources = by_role.get("real", [])
        gains = _joined_parts(sources, by_role.get("imaginary", []))
        _require_nothing_further(by_role.get("gain", []), len(gains))
    else:
        sources = _plain_gains(by_role, doubts)
        gains = [linear(source.values, source.name, source.title) for source in sources]
    matrix = np.array([gains[index] for index in _order_of(sources)]).T
    is_unnamed = not any(source.name.is_known or source.name.stem[0][:1].isalpha() for source in sources)
    if is_unnamed and matrix.dtype.kind != "c" and matrix.min() < 0 < matrix.max() and not looks_like_decibels(matrix):
        doubts.append(f"its numbers were read as real gains with a sign; real and imaginary parts need {_PAIRS}")
    for place in by_role.get("fade", ()):
        if len(np.unique(place.values)) > 1:
            return _by_frequency(matrix, place, by_role.get("draw", []))
    return matrix.T if all(source.name.is_of_a_draw for source in sources) else matrix


def _order_of(sources: list[_Named]) -> list[int]:
    """By their numbers, since a program may sort names as h1, h10, h2. With signs, as in h-2, the order stays."""
    matches = [re.fullmatch(r"(\D*[^\d-])(\d{1,9})(\D*)", source.column.name or "") for source in sources]
    numbered = [match for match in matches if match]
    if len(numbered) < len(sources) or len({(match[1], match[3]) for match in numbered}) > 1:
        return list(range(len(sources)))
    numbers = [int(match[2]) for match in numbered]
    return sorted(range(len(sources)), key=numbers.__getitem__ if len(set(numbers)) == len(numbers) else None)


def linear(values: NDArray[Any], name: Name, title: str) -> NDArray[Any]:
    """Amplitudes, from the dB or the powers that the name announces."""
    if values.dtype.kind == "c" or not (name.decibels or name.is_power):
        return values
    if name.decibels:
        return np.asarray(10 ** (values.astype(float) * name.decibels / 20))
    if (values < 0).any():
        raise ValueError(f"{title} is named as a power, and has negative values; if they are in dB, add dB to its name")
    return np.asarray(np.sqrt(values.astype(float)))


def _is_count(values: NDArray[Any] | None) -> bool:
    return values is not None and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _require_no_gains(place: _Named) -> None:
    """A title may pass for a header, so a column that is named as a time or a frequency must look like one."""
    if (values := place.column.values) is None:
        return
    if values.dtype.kind != "c":
        steps = np.diff(values)
        runs_one_way = min(np.sum(steps < 0), np.sum(steps > 0)) <= _JUMPS_BACK * len(steps)
        if runs_one_way or not (values % 1).any() or len(np.unique(values)) <= len(values) / 2:
            return
    raise ValueError(f"{place.title} is named as an index, but its values are in no order; rename or remove it")


def _joined_parts(reals: list[_Named], imaginaries: list[_Named]) -> list[NDArray[Any]]:
    """Each real part with the next imaginary one of its name."""
    waiting: dict[tuple[str, ...], list[_Named]] = {}
    for part in reversed(imaginaries):
        waiting.setdefault(part.name.stem, []).append(part)
    gains = []
    for real in reals:
        if not waiting.get(real.name.stem):
            raise ValueError(f"{real.title} has no imaginary part of the same name; the two need {_PAIRS}")
        imaginary = waiting[real.name.stem].pop()
        for part in (real, imaginary):
            if part.values.dtype.kind == "c":
                raise ValueError(f"{part.title} is named as one part of a number, and holds complex ones")
        gains.append(real.values + 1j * imaginary.values)
    for left_over in filter(None, waiting.values()):
        raise ValueError(f"{left_over[0].title} has no real part of the same name; the two need {_PAIRS}")
    return gains


def _require_nothing_further(others: list[_Named], pairs: int) -> None:
    """Beside the parts of its gains, a table may have their magnitudes, in one unit or in several."""
    if others and (len(others) % pairs or not all(other.name.is_known for other in others)):
        doubtful = next((other for other in others if not other.name.is_known), others[0])
        raise ValueError(f"cannot tell whether {doubtful.title} is a fade; remove it, or name it as a note or an index")


def _plain_gains(by_role: dict[Role, list[_Named]], doubts: list[str]) -> list[_Named]:
    gains = by_role.get("gain", [])
    if not gains:
        raise ValueError("found no column of gains, but only of indices, phases or notes")
    first, *rest = gains
    has_places = "draw" in by_role or "fade" in by_role
    if rest and not has_places and not first.name.is_known and first.column.values is not None:
        if len(first.values) >= _FEWEST_COUNTED and _is_count(first.values):
            gains = rest
        elif _is_rising(first.values) and not _is_rising(rest[0].values):
            doubts.append(f"{first.title} only rises, so it was left out as a time; a header can name it time or freq")
            gains = rest
    # Columns of gains have names of one pattern, or else none that says anything.
    patterns = [(gain.name.is_numbered, gain.name.is_known, gain.name.decibels, gain.name.is_power) for gain in gains]
    usual = max(set(patterns), key=lambda pattern: (patterns.count(pattern), pattern))
    for gain, pattern in zip(gains, patterns, strict=True):
        if pattern != usual:
            raise ValueError(f"cannot tell whether {gain.title} is a fade; remove it, or name it as a note or an index")
    return gains


def _is_rising(values: NDArray[Any]) -> bool:
    if len(values) < _FEWEST_RISING or values.imag.any():
        return False
    steps = np.diff(values.real)
    return bool((steps >= 0).all() and np.mean(steps > 0) > 0.5)


def _by_frequency(matrix: NDArray[Any], place: _Named, draws: list[_Named]) -> NDArray[Any]:
    """The draws of a table whose rows are each of one subcarrier. A column holds one draw, or several in turn."""
    _, firsts, inverse, counts = np.unique(place.values, return_index=True, return_inverse=True, return_counts=True)
    if counts.min() != counts.max():
        raise ValueError(
            f"{place.title} says which fade a row is of, but some come {counts.min()} times and others {counts.max()}"
        )
    # Rows by fade and then by turn, with the fades in the file's order.
    rows = np.argsort(firsts[inverse], kind="stable").reshape(len(firsts), -1)
    for draw in draws:
        if (stamps := draw.column.values) is not None and len(np.unique(stamps)) == rows.shape[1]:
            rows = np.take_along_axis(rows, np.argsort(stamps[rows], axis=1, kind="stable"), axis=1)
            if (stamps[rows] != stamps[rows[0]]).any():
                raise ValueError(f"{draw.title} and {place.title} do not give each draw every fade once")
            break
    return np.asarray(matrix[rows].transpose(2, 1, 0).reshape(-1, len(firsts)))
