"""The errors counted at one SNR, and the rates that they give."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from .._base.checks import integer
from .._measures.estimate import Estimate
from .link import Outcome

_Real = TypeVar("_Real", covariant=True)
_Count = TypeVar("_Count", covariant=True)
_Z = 1.96
_MOST = 2**53
# Failed frames differ widely in their wrong bits, which a few do not show. This is the squared coefficient of variation
# that they are taken to have, with the weight of so many frames.
_BURST_SPREAD, _BURST_WEIGHT = 2.0, 4


class Stop(NamedTuple):
    errors: int
    max_frames: int

    @staticmethod
    def checked(errors: int, max_frames: int) -> Stop:
        def whole(count: float) -> float:
            return int(count) if isinstance(count, float) and count.is_integer() else count  # Such as 1e6.

        return Stop(integer("errors", whole(errors), 1, _MOST), integer("max_frames", whole(max_frames), 1, _MOST))


class Tally(NamedTuple):
    """Of a stream's first `frames` frames, with none left out."""

    frames: int = 0
    frame_errors: int = 0
    bit_errors: int = 0
    bit_error_squares: int = 0
    """The sum over the frames of their wrong bits squared."""

    def has_reached(self, stop: Stop) -> bool:
        return self.frame_errors >= stop.errors or self.frames >= stop.max_frames

    def share_of(self, stop: Stop) -> float:
        return min(max(self.frame_errors / stop.errors, self.frames / stop.max_frames), 1.0)

    def extended(self, outcome: Outcome, stop: Stop) -> Tally:
        """With the frames that come next, up to the last error wanted."""
        wrong = outcome.wrong_bits[: stop.errors - self.frame_errors].tolist()
        errors = self.frame_errors + len(wrong)
        frames = int(outcome.failed[len(wrong) - 1]) + 1 if errors == stop.errors else self.frames + outcome.frames
        squares = self.bit_error_squares + sum(count**2 for count in wrong)
        return Tally(frames, errors, self.bit_errors + sum(wrong), squares)

    def fer(self, stop: Stop) -> Estimate[float]:
        """A run that stops at an error would overstate the rate, so that frame is not counted. The standard error is
        such that 1.96 of them reach both ends of Wilson's interval, which is not empty even without any error."""
        last = int(self.frame_errors >= stop.errors > 1)
        value, seen, added = (self.frame_errors - last) / (self.frames - last), self.frame_errors, _Z**2
        centre = (seen + added / 2) / (self.frames + added)
        reach = _Z * math.sqrt(seen * (1 - seen / self.frames) + added / 4) / (self.frames + added)
        return Estimate(value, (abs(centre - value) + reach) / _Z)

    def ber(self, stop: Stop, k: int) -> Estimate[float]:
        """The frame error rate times the mean share of wrong bits in a failed frame, which is independent of it."""
        fer, count = self.fer(stop), self.frame_errors
        if not count:
            return Estimate(0.0, fer.stderr / 2)
        share, scatter = self.bit_errors / count / k, count * (count * self.bit_error_squares / self.bit_errors**2 - 1)
        spread = min((scatter + _BURST_SPREAD * _BURST_WEIGHT) / (count - 1 + _BURST_WEIGHT), 1 / share) / count
        # A mean of skewed counts is likelier to be too low, and then its spread is too.
        doubt = math.sqrt(spread + (_Z * spread / 2) ** 2) + _Z * spread / 2
        return Estimate(fer.value * share, share * math.hypot(fer.stderr, (fer.value + _Z * fer.stderr) * doubt))


@dataclass(frozen=True, eq=False)
class Simulation(Generic[_Real, _Count]):
    """What `simulate` counted: numbers, or arrays in the shape of the noise."""

    fer: Estimate[_Real]
    """The chance that a frame's message has a wrong bit."""
    ber: Estimate[_Real]
    """The chance that a message bit is wrong."""
    frames: _Count
    frame_errors: _Count
    bit_errors: _Count
    snr_db: _Real
    ebn0_db: _Real
    """With the energy of an information bit."""
    seed: int
    """As `rng`, this repeats the simulation."""
    rate: float
    """The information in a point, in bits: k/n log2 M, or with probabilities H(X) - (1 - k/n) log2 M."""
    matcher: str | None = None
    """What gives the points their probabilities: "ideal", or `None` if they are equally likely."""

    def __post_init__(self) -> None:
        for value in self._values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)

    def _values(self) -> list[Any]:
        return [
            *self.fer,
            *self.ber,
            self.frames,
            self.frame_errors,
            self.bit_errors,
            self.snr_db,
            self.ebn0_db,
            self.seed,
            self.rate,
        ]

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.__post_init__()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Simulation) and all(map(np.array_equal, self._values(), other._values()))

    def __hash__(self) -> int:
        return hash(self.seed)
