"""Reads the standards' tables, which come with the package as text."""

from __future__ import annotations

from importlib import resources


def packaged_records(package: str | None, file: str) -> list[list[str]]:
    """The words of each line that is no comment."""
    lines = resources.files(package or "rotacon").joinpath(file).read_text("ascii").splitlines()
    return [line.split() for line in lines if not line.startswith("#")]
