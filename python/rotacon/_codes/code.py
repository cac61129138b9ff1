"""`Code`: a binary linear code that encodes messages and decodes LLRs."""

from __future__ import annotations

import hashlib
import warnings
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._base.checks import Floats, Integers, binary, llr_array, read_only, require_last_axis
from .._base.docstrings import with_shared_parameters
from .._base.progress import Progress, stages
from .decoder import Decoder, Schedule
from .mistakes import Decoding, mistake_in_words, require_no_booleans
from .parity_checks import ParityChecks
from .standards import named_checks

_BITS_AT_ONCE = 2**22  # In one call of the kernel: 32 MiB of LLRs. Progress is reported between calls.
_LEAST_FRAMES_PER_THREAD = 64  # In one call, so that a long code too keeps every SIMD lane supplied.


class CodeParts(NamedTuple):
    checks: ParityChecks
    kernel: _core.Code


def _built(checks: ParityChecks) -> CodeParts:
    return CodeParts(checks, _core.Code(*checks))


@lru_cache(maxsize=8)
def _built_by_name(name: str) -> CodeParts:
    return _built(named_checks(name))


class Code:
    """A binary linear code with a systematic encoder and a sum-product decoder. Get one from `ldpc`.

    Its codewords are the bits c whose syndrome H c is zero, modulo 2, for a parity-check matrix H. A code cannot be
    changed. Two are equal if their parity checks, the order of those, and the bits sent are the same.

    Parameters
    ----------
    source : str
        A name of `codes()`, or "5g-nr:K/N", in lower case. `ldpc` also takes files and matrices, and passes their
        parity checks here.

    Attributes
    ----------
    name : str or None
        The standard's name for the code, if it has one.
    n : int
        The bits that are sent for a codeword.
    k : int
        The bits of a message.
    rate : float
        The code rate k / n.
    message_positions : ndarray of int, shape (k,)
        Where each message bit is among the n.

    Raises
    ------
    ValueError
        If the name is unknown.

    Examples
    --------
    >>> import rotacon as rc
    >>> code = rc.ldpc("5g-nr:512/1024")
    >>> code.k, code.n, code.rate
    (512, 1024, 0.5)
    """

    __slots__ = ("_checks", "_kernel", "_message", "_name")

    def __init__(self, source: str | ParityChecks) -> None:
        self.__setstate__(source)

    def __getstate__(self) -> str | tuple[Any, ...]:
        return self._name or tuple(self._checks)

    def __setstate__(self, state: str | tuple[Any, ...]) -> None:
        self._name = state if isinstance(state, str) else None
        self._checks, self._kernel = _built_by_name(state) if isinstance(state, str) else _built(ParityChecks(*state))
        self._message = read_only(self._kernel.message().astype(np.int64))

    @property
    def name(self) -> str | None:
        """The standard's name for the code, or `None` if it has none."""
        return self._name

    @property
    def n(self) -> int:
        """The number of bits that are sent for a codeword, after any puncturing or repetition."""
        return len(self._checks.sent)

    @property
    def k(self) -> int:
        """The number of bits in a message."""
        return len(self._message)

    @property
    def rate(self) -> float:
        """The code rate k / n, in message bits for each bit sent."""
        return self.k / self.n

    @property
    def message_positions(self) -> Integers:
        """Where each message bit is among the n: in front if the parity checks allow it, and -1 if it is not sent."""
        positions = np.full(self._checks.bits, -1)
        sent_bits, first_places = np.unique(self._checks.sent, return_index=True)
        positions[sent_bits] = first_places
        return read_only(positions[self._message])

    @property
    def parts(self) -> CodeParts:
        """For use inside rotacon: the parity checks, and the kernel made of them."""
        return CodeParts(self._checks, self._kernel)

    @with_shared_parameters
    def encode(self, bits: ArrayLike, *, progress: Progress = None) -> NDArray[np.int8]:
        """The codewords of messages. A message's bits stand unchanged at `message_positions`, if they are sent.

        Parameters
        ----------
        bits : array_like of shape (..., k)
            The messages, as 0 and 1.
        {progress}

        Returns
        -------
        ndarray of int8, shape (..., n)
            The bits to send.

        Raises
        ------
        ValueError
            If `bits` holds anything but 0 and 1, or its last axis is not k long.

        Examples
        --------
        >>> import rotacon as rc
        >>> single_parity = rc.ldpc([[1, 1, 1]])
        >>> single_parity.encode([[1, 0], [1, 1]]).tolist()
        [[1, 0, 1], [1, 1, 0]]
        """
        given = binary("bits", bits)
        require_last_axis("bits", given, self.k, "k")
        messages = given.reshape(-1, self.k)
        codewords = np.empty((len(messages), self.n), np.int8)
        for batch, _ in stages(progress, self._batches(len(messages))):
            codewords[batch] = self._kernel.encode(messages[batch]).reshape(-1, self.n)
        return codewords.reshape(*given.shape[:-1], self.n)

    @with_shared_parameters
    def decode(
        self, ratios: ArrayLike, *, iterations: int = 50, schedule: Schedule = "layered", progress: Progress = None
    ) -> Floats:
        """The posterior LLRs of the message bits, by sum-product decoding (belief propagation).

        An LLR is ln(P(bit = 0) / P(bit = 1)), so a bit is decided as 1 where its LLR is negative. A parity check
        sends each of its bits 2 atanh(prod tanh(L / 2)), over the LLRs L that its other bits sent it. A frame stops
        once its syndrome is zero. Frames are decoded side by side in SIMD lanes, so pass many at once.

        Parameters
        ----------
        ratios : array_like of shape (..., n)
            The LLRs of the bits sent, as `llr` gives them. Their scale matters: a finite one beyond 15.2 counts as
            15.2. An infinite one is certain.
        iterations : int, default 50
            The most iterations for a frame, from 1 to 10,000.
        schedule : {"layered", "flooding"}, default "layered"
            Whether a bit is updated after each of its parity checks, or once after all of them. Flooding needs about
            twice the iterations.
        {progress}

        Returns
        -------
        ndarray of shape (..., k)
            The LLRs of the message bits, which are always finite.

        Raises
        ------
        ValueError
            If `ratios` holds NaN or its last axis is not n long, or if `iterations` or `schedule` is not allowed.
        TypeError
            If `ratios` holds booleans or complex numbers.

        Warns
        -----
        RuntimeWarning
            If `ratios` looks like hard bits or probabilities, if frames that fail decode with the opposite sign, or
            if frames fail whose LLRs are too large to be true.

        References
        ----------
        R. G. Gallager, "Low-density parity-check codes", 1962.

        D. E. Hocevar, "A reduced complexity decoder architecture via layered decoding of LDPC codes", 2004.

        Examples
        --------
        The weakest of three bits breaks their parity check, and is corrected to 0:

        >>> import rotacon as rc
        >>> single_parity = rc.ldpc([[1, 1, 1]])
        >>> (single_parity.decode([-0.5, 4.0, 3.0]) < 0).tolist()
        [False, False]
        """
        decoder = Decoder.checked(iterations, schedule)
        require_no_booleans(ratios)
        given = llr_array("ratios", ratios)
        require_last_axis("ratios", given, self.n, "n")
        channel_llrs = given.reshape(-1, self.n)
        message_llrs = np.empty((len(channel_llrs), self.k))
        is_codeword = np.empty(len(channel_llrs), bool)
        for batch, _ in stages(progress, self._batches(len(channel_llrs))):
            llrs = np.require(channel_llrs[batch], np.float64, ("C", "A"))
            is_codeword[batch] = self._kernel.decode(llrs, decoder, message_llrs[batch])
        if mistake := mistake_in_words(self, Decoding(decoder, channel_llrs, message_llrs, is_codeword)):
            warnings.warn(mistake, RuntimeWarning, stacklevel=2)
        return message_llrs.reshape(*given.shape[:-1], self.k)

    def _batches(self, frames: int) -> list[slice]:
        step = max(_BITS_AT_ONCE // self.n, _LEAST_FRAMES_PER_THREAD * _core.get_threads())
        return [slice(start, start + step) for start in range(0, max(frames, 1), step)]

    def __eq__(self, other: object) -> bool:
        """Whether the parity checks, their order and the bits sent are the same."""
        return isinstance(other, Code) and fingerprint(self) == fingerprint(other)

    def __hash__(self) -> int:
        return hash(fingerprint(self))

    def __repr__(self) -> str:
        name = f"{self._name}, " if self._name else ""
        return f"<Code: {name}k = {self.k}, n = {self.n}>"


def fingerprint(code: Code) -> str:
    """A hash of the parity checks. It is part of the digests in stored tables, so it must not change."""
    digest = hashlib.sha256()
    for part in code.parts.checks:
        digest.update(np.size(part).to_bytes(8, "little") + np.asarray(part, "<u4").tobytes())
    return digest.hexdigest()
