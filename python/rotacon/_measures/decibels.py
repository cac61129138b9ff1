"""A number of dB with its standard error."""

from __future__ import annotations


class Decibels(float):
    """A number of dB that also has its standard error, `stderr`."""

    __module__ = "rotacon._measures.metrics"  # Stored pickles name it there.
    stderr: float = 0.0

    def __new__(cls, value: float, stderr: float = 0.0) -> Decibels:
        decibels = super().__new__(cls, value)
        decibels.stderr = stderr
        return decibels
