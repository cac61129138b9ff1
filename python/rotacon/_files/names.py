"""The names that stand for constellations in commands and in tables."""

from __future__ import annotations

import re
from collections.abc import Callable

from .._model.builders import nuqam, pam, psk, qam
from .._model.constellation import Constellation
from .._model.standards import standard

_BUILDERS: dict[str, Callable[[int], Constellation]] = {"qam": qam, "pam": pam, "psk": psk}


def named(text: str, dim: int | None = None) -> Constellation | None:
    """`None` if the text has the form of no name. Only nuqam takes `dim`."""
    name = {"bpsk": "pam2", "qpsk": "qam4"}.get(text.lower(), text.lower())
    size_last = re.sub(r"^(\d+)-?([a-z]+)$", r"\2\1", name)  # 16-qam becomes qam16.
    if match := re.fullmatch(r"(qam|pam|psk)-?(\d+)", size_last):
        return _BUILDERS[match[1]](int(match[2]))
    if name.startswith("nuqam:"):
        try:
            alpha = [float(level) for level in name.removeprefix("nuqam:").split(",")]
        except ValueError:
            raise ValueError(f"nuqam takes its levels as in nuqam:3.05,5.26,7.9, got {text!r}") from None
        return nuqam(alpha, dim or 2)
    return standard(name) if re.match(r"(dvb-\w+|atsc\d*|5g(-nr)?):", name) else None


def built_in(text: str) -> Constellation | None:
    """As `named`, for a name in a table, which a caller may have chosen freely."""
    try:
        return named(text)
    except ValueError:
        return None


def free_size(text: str) -> int | None:
    """The M of freeM."""
    match = re.fullmatch(r"free-?([0-9]{1,30})", text.lower())
    return int(match[1]) if match else None
