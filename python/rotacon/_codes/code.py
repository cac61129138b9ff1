"""The code type."""

from __future__ import annotations

import hashlib
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._base.checks import Floats, Integers, binary, choice, integer, ratio_array, read_only, require_last_axis
from .._base.progress import Progress, stages
from .parity_checks import Checks
from .standards import named_checks

SCHEDULES = ("layered", "flooding")
MAX_ITERATIONS = 10_000
_BITS_AT_ONCE = 2**22


def checked_schedule(iterations: int, schedule: str) -> tuple[int, bool]:
    """As the kernel takes it."""
    return integer("iterations", iterations, 1, MAX_ITERATIONS), choice("schedule", schedule, SCHEDULES) == "flooding"


def _built(checks: Checks) -> tuple[Checks, _core.Code]:
    return checks, _core.Code(*checks)


@lru_cache(maxsize=8)
def _built_by_name(name: str) -> tuple[Checks, _core.Code]:
    return _built(named_checks(name))


class Code:
    """A binary linear code with a systematic encoder and a sum-product decoder, as `ldpc` gives it."""

    __slots__ = ("_checks", "_kernel", "_message", "_name")

    def __init__(self, source: str | Checks) -> None:
        self.__setstate__(source)

    def __getstate__(self) -> str | tuple[Any, ...]:
        return self._name or tuple(self._checks)

    def __setstate__(self, state: str | tuple[Any, ...]) -> None:
        self._name = state if isinstance(state, str) else None
        self._checks, self._kernel = _built_by_name(state) if isinstance(state, str) else _built(Checks(*state))
        self._message = read_only(self._kernel.message().astype(np.int64))

    @property
    def name(self) -> str | None:
        """The standard's name for it, if it has one."""
        return self._name

    @property
    def n(self) -> int:
        """The bits sent."""
        return len(self._checks.sent)

    @property
    def k(self) -> int:
        """The bits of a message."""
        return len(self._message)

    @property
    def rate(self) -> float:
        """k / n."""
        return self.k / self.n

    @property
    def message_positions(self) -> Integers:
        """Where each message bit is among the n: in front if the checks allow it, and -1 if it is not sent."""
        positions, (bits, firsts) = np.full(self._checks.bits, -1), np.unique(self._checks.sent, return_index=True)
        positions[bits] = firsts
        return read_only(positions[self._message])

    @property
    def parts(self) -> tuple[Checks, _core.Code]:
        """For rotacon's own use: the checks, and the kernel made of them."""
        return self._checks, self._kernel

    def encode(self, bits: ArrayLike, *, progress: Progress = None) -> NDArray[np.int8]:
        """The words, of shape (..., n), of messages of shape (..., k)."""
        messages = binary("bits", bits)
        require_last_axis("bits", messages, self.k, "k")
        rows = messages.reshape(-1, self.k)
        words = np.empty((len(rows), self.n), np.int8)
        for batch, _ in stages(progress, self._batches(len(rows))):
            words[batch] = self._kernel.encode(rows[batch]).reshape(-1, self.n)
        return words.reshape(*messages.shape[:-1], self.n)

    def decode(
        self, ratios: ArrayLike, *, iterations: int = 50, schedule: str = "layered", progress: Progress = None
    ) -> Floats:
        """The message's posterior ratios, (..., k), from the word's, (..., n). A bit is 1 where its ratio is negative.

        Ratios are ln P(bit = 0) / P(bit = 1). They may be infinite, and the results are finite. A frame stops once its
        checks hold. `schedule` is "layered", or "flooding", which needs about twice the iterations.
        """
        request, given = checked_schedule(iterations, schedule), ratio_array("ratios", ratios)
        require_last_axis("ratios", given, self.n, "n")
        rows = given.reshape(-1, self.n)
        found = np.empty((len(rows), self.k))
        for batch, _ in stages(progress, self._batches(len(rows))):
            self._kernel.decode(np.require(rows[batch], np.float64, ("C", "A")), request, found[batch])
        return found.reshape(*given.shape[:-1], self.k)

    def _batches(self, frames: int) -> list[slice]:
        step = max(_BITS_AT_ONCE // self.n, 64 * _core.get_threads())
        return [slice(start, start + step) for start in range(0, max(frames, 1), step)]

    def __eq__(self, other: object) -> bool:
        """Whether the checks, their order and the bits sent are the same."""
        return isinstance(other, Code) and fingerprint(self) == fingerprint(other)

    def __hash__(self) -> int:
        return hash(fingerprint(self))

    def __repr__(self) -> str:
        return f"<Code: {self._name + ', ' if self._name else ''}k = {self.k}, n = {self.n}>"


def fingerprint(code: Code) -> str:
    digest = hashlib.sha256()
    for part in code.parts[0]:
        digest.update(np.size(part).to_bytes(8, "little") + np.asarray(part, "<u4").tobytes())
    return digest.hexdigest()
