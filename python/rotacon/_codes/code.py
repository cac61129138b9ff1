"""`Code`: a binary linear code that encodes messages and decodes LLRs."""

from __future__ import annotations

import hashlib
import warnings
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._base.checks import Floats, Integers, binary, integer, llr_array, read_only, real_array, require_last_axis
from .._base.docstrings import with_shared_parameters
from .._base.progress import Progress, stages
from .decoded_word import DecodedWord
from .decoder import Arithmetic, Decoder, Schedule, kernel_rows
from .interleavers import mode_of
from .mistakes import Decoding, mistake_in_words, require_no_booleans
from .parity_checks import ParityChecks
from .rate_matching import Positions, checked_columns, without_columns, without_sending
from .standards import named_checks

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_BITS_AT_ONCE = 2**22  # In one call of the kernel: 32 MiB of LLRs. Progress is reported between calls.
_LEAST_FRAMES_PER_THREAD = 64  # In one call, so that a long code too keeps every SIMD lane supplied.


class CodeParts(NamedTuple):
    checks: ParityChecks
    """Without the columns that are shortened."""
    kernel: _core.Code


def _built(whole: ParityChecks, shortened: Integers | None = None) -> CodeParts:
    if shortened is None or not len(shortened):
        return CodeParts(whole, _core.Code(*whole))
    checks = without_columns(whole, shortened)
    # The kernel finds a quasi-cyclic structure by the columns that the bits had.
    return CodeParts(checks, _core.Code(*checks, np.delete(np.arange(whole.bits, dtype=np.uint32), shortened)))


@lru_cache(maxsize=8)
def _built_by_name(name: str) -> CodeParts:
    return _built(named_checks(name))


class Code:
    """A binary linear code with a systematic encoder and a message-passing decoder. Get one from `ldpc`.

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
    parity_check : scipy.sparse.csr_array
        H, over all its columns.
    sent_columns : ndarray of int, shape (n,)
        The column of H of each bit that is sent.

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

    __slots__ = ("_checks", "_kernel", "_message", "_name", "_shortened", "_whole")

    def __init__(self, source: str | tuple[Any, ...]) -> None:
        self.__setstate__(source)

    def __getstate__(self) -> str | tuple[Any, ...]:
        return self._name or (*self._whole, *([self._shortened] if len(self._shortened) else []))

    def __setstate__(self, state: str | tuple[Any, ...]) -> None:
        """A name; or the fields of the parity checks, and then any columns that are shortened."""
        self._name = None
        self._shortened: Integers = np.empty(0, np.int64)
        if isinstance(state, str):
            self._name = state
            self._checks, self._kernel = _built_by_name(state)
            self._whole = self._checks
        else:
            fields = len(ParityChecks._fields)
            self._whole = ParityChecks(*state[:fields])
            self._shortened = np.concatenate([self._shortened, *state[fields:]])
            self._checks, self._kernel = _built(self._whole, self._shortened)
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
    def parity_check(self) -> csr_array:
        """A new sparse H over all its columns, punctured and shortened ones too, without any rows of zeros."""
        from scipy.sparse import csr_array

        starts, members, columns, _ = self._whole
        ones = (np.ones(len(members), np.int32), members.astype(np.int32), starts.astype(np.int32))
        return csr_array(ones, shape=(len(starts) - 1, columns))

    @property
    def sent_columns(self) -> Integers:
        """The column of `parity_check` of each of the n bits that are sent."""
        return read_only(self._whole.sent.astype(np.int64))

    def interleaver(self, bits: int) -> Integers:
        """The bit interleaver that this code's standard has for so many bits in a point.

        Parameters
        ----------
        bits : int
            log2 M of the constellation.

        Returns
        -------
        ndarray of int, shape (n,)
            A permutation p. The standard sends `codeword[p]`, whose every run of `bits` is a label of its own points,
            with the most significant bit first.

        Raises
        ------
        ValueError
            If the code is no standard's, or the standard does not send it with so many bits. The message lists the
            combinations that the standard has.

        References
        ----------
        ATSC A/322, 6.2. ETSI EN 302 755, 6.1.3 and 6.2.1. ETSI EN 302 307-1 and 302 307-2, 5.3.3. 3GPP TS 38.212,
        5.4.2.2.

        Examples
        --------
        >>> import rotacon as rc
        >>> rc.ldpc("dvb-s2:short:3/5").interleaver(3)[:6].tolist()
        [10800, 5400, 0, 10801, 5401, 1]
        """
        return mode_of(self._name, self.n, integer("bits", bits, 1)).permutation()

    @property
    def parts(self) -> CodeParts:
        """For use inside rotacon: the parity checks, and the kernel made of them."""
        return CodeParts(self._checks, self._kernel)

    @property
    def as_given(self) -> tuple[ParityChecks, Integers]:
        """For use inside rotacon: the parity checks over all columns, and the columns that are shortened."""
        return self._whole, self._shortened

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
        self,
        ratios: ArrayLike,
        *,
        iterations: int = 50,
        schedule: Schedule = "layered",
        decoder: Arithmetic = "sum-product",
        progress: Progress = None,
    ) -> Floats:
        """The posterior LLRs of the message bits, by belief propagation.

        An LLR is ln(P(bit = 0) / P(bit = 1)), so a bit is decided as 1 where its LLR is negative. A parity check
        sends each of its bits a message made of the LLRs L that its other bits sent it. A frame stops once its
        syndrome is zero. Min-sum decodes a single frame of a quasi-cyclic code at full speed; else pass many at once.

        Parameters
        ----------
        ratios : array_like of shape (..., n)
            The LLRs of the bits sent, as `llr` gives them. Their scale matters: a finite one beyond 15.2 counts as
            15.2, or a little less with min-sum. An infinite one is certain.
        iterations : int, default 50
            The most iterations for a frame, from 1 to 10,000.
        schedule : {"layered", "flooding"}, default "layered"
            Whether a bit is updated after each of its parity checks, or once after all of them. Flooding needs about
            twice the iterations.
        decoder : {"sum-product", "min-sum"}, default "sum-product"
            The message is 2 atanh(prod tanh(L / 2)), or prod sign(L) max(min |L| - offset, 0) in 8-bit integers.
            Min-sum is several times as fast, and needs 0.05 to 0.5 dB more on AWGN.
        {progress}

        Returns
        -------
        ndarray of shape (..., k)
            The LLRs of the message bits, which are always finite.

        Raises
        ------
        ValueError
            If `ratios` holds NaN or its last axis is not n long, or if a setting is not allowed.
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

        J. Chen, A. Dholakia, E. Eleftheriou, M. Fossorier and X.-Y. Hu, "Reduced-complexity decoding of LDPC
        codes", 2005.

        Examples
        --------
        The weakest of three bits breaks their parity check, and is corrected to 0:

        >>> import rotacon as rc
        >>> single_parity = rc.ldpc([[1, 1, 1]])
        >>> (single_parity.decode([-0.5, 4.0, 3.0]) < 0).tolist()
        [False, False]
        """
        chosen = Decoder.checked(iterations, schedule, decoder)
        return self._decoded("ratios", ratios, chosen, progress, is_whole=False).message

    @with_shared_parameters
    def decode_word(
        self,
        llrs: ArrayLike,
        *,
        iterations: int = 50,
        schedule: Schedule = "layered",
        decoder: Arithmetic = "sum-product",
        progress: Progress = None,
    ) -> DecodedWord:
        """As `decode`, and also the posterior LLRs of all bits sent, and whether each frame ended at a codeword.

        Parameters
        ----------
        llrs : array_like of shape (..., n)
            The LLRs of the bits sent, as for `decode`.
        iterations : int, default 50
            The most iterations for a frame, from 1 to 10,000.
        schedule : {"layered", "flooding"}, default "layered"
            As in `decode`.
        decoder : {"sum-product", "min-sum"}, default "sum-product"
            As in `decode`.
        {progress}

        Returns
        -------
        DecodedWord
            `.message` and `.word` are posterior LLRs. `.valid` and `.iterations` have a value for each frame.

        Raises
        ------
        ValueError, TypeError
            As `decode` does. It also gives the same warnings.

        Examples
        --------
        >>> import rotacon as rc
        >>> repetition = rc.ldpc([[1, 1, 0], [0, 1, 1]])
        >>> repetition.decode_word([[2.0, -1.0, 3.0], [0.0, 0.0, 0.0]]).valid.tolist()
        [True, False]
        """
        return self._decoded("llrs", llrs, Decoder.checked(iterations, schedule, decoder), progress, is_whole=True)

    def _decoded(
        self, name: str, llrs: ArrayLike, decoder: Decoder, progress: Progress, *, is_whole: bool
    ) -> DecodedWord:
        """Unless `is_whole`, the word is left empty."""
        require_no_booleans(name, llrs)
        given = real_array(name, llrs)
        require_last_axis(name, given, self.n, "n")
        channel_llrs = given.reshape(-1, self.n)
        frames = len(channel_llrs)
        message = np.empty((frames, self.k))
        word = np.empty((frames, self.n * is_whole))
        is_codeword = np.empty(frames, bool)
        iterations = np.empty(frames, np.int64)
        for batch, _ in stages(progress, self._batches(frames)):
            aligned = kernel_rows(channel_llrs[batch])
            posterior = np.empty((len(aligned), self._checks.bits)) if is_whole else message[batch]
            endings = self._kernel.decode(aligned, decoder, posterior, is_whole)
            if endings is None:
                llr_array(name, given)  # The kernel met a NaN, and this says where.
            assert endings is not None
            is_codeword[batch] = endings.is_codeword
            iterations[batch] = endings.iterations
            if is_whole:
                posterior.take(self._message, axis=1, out=message[batch], mode="clip")
                posterior.take(self._checks.sent, axis=1, out=word[batch], mode="clip")
        if mistake := mistake_in_words(self, Decoding(decoder, channel_llrs, message, is_codeword)):
            warnings.warn(mistake.format(name=name), RuntimeWarning, stacklevel=3)
        leading = given.shape[:-1]
        return DecodedWord(
            message.reshape(*leading, self.k),
            word.reshape(*leading, word.shape[1]),
            is_codeword.reshape(leading),
            iterations.reshape(leading),
        )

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


def rate_matched(code: Code, punctured: Positions | None, shortened: Positions | None) -> Code:
    """With these columns too, besides any that the code already punctures or shortens."""
    whole, shortened_before = code.as_given
    unsent = checked_columns("punctured", punctured, whole.bits)
    zeros = checked_columns("shortened", shortened, whole.bits)
    if not len(unsent) + len(zeros):
        return code
    if (both := np.intersect1d(unsent, zeros)).size:
        raise ValueError(f"punctured and shortened must have no position in common, got {both[0]} in both")
    matched = Code((*without_sending(whole, np.union1d(unsent, zeros)), np.union1d(shortened_before, zeros)))
    if matched.n < matched.k:
        raise ValueError(f"punctured must leave at least the {matched.k} bits of a message, and it leaves {matched.n}")
    return matched


def fingerprint(code: Code) -> str:
    """A hash of the parity checks. It is part of the digests in stored tables, so it must not change."""
    digest = hashlib.sha256()
    for part in code.parts.checks:
        digest.update(np.size(part).to_bytes(8, "little") + np.asarray(part, "<u4").tobytes())
    return digest.hexdigest()
