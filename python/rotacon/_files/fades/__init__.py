"""Reads the measured fades of a channel from a file."""

from __future__ import annotations

from ..._model.channels.measured import FileFades
from ..load import errors_naming


def read_fades(path: str, variable: str | None) -> FileFades:
    from .read import gains_in  # Not at the top, where it would slow every start.

    doubts: list[str] = []
    with errors_naming(path):
        return FileFades(gains_in(path, variable, doubts), doubts)
