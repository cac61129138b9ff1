"""Why a link keeps losing frames however high the SNR is."""

from __future__ import annotations

import warnings
from dataclasses import replace

import numpy as np

from .._codes.code import Code
from .._codes.decoder import MAX_ITERATIONS, Decoder
from .._measures.curves import OutOfReachError
from .._model.channels import pair_term_of
from .link import Link

_UNDECIDED_LLR = 1e-4  # A bit that no parity check has reached stays at 0, but for rounding.


def _undecided_bits(code: Code, decoder: Decoder) -> int:
    """The message bits that stay unknown when every bit sent arrives for certain."""
    if (code.message_positions >= 0).all():
        return 0
    message_llrs = np.empty((1, code.k))
    code.parts.kernel.decode(np.full((1, code.n), np.inf), decoder, message_llrs)
    return int((np.abs(message_llrs) < _UNDECIDED_LLR).sum())


def _unsent_bits_in_words(link: Link, undecided: int) -> str:
    decoder = link.receiver.decoder
    lost = f"the decoder cannot recover {undecided} of the message bits that this code does not send"
    if _undecided_bits(link.code, replace(decoder, iterations=MAX_ITERATIONS)):
        return f"{lost}, even without noise; choose a code of a lower rate"
    return f"{lost} within iterations={decoder.iterations}, even without noise; allow more iterations"


def warn_of_unsent_bits(link: Link) -> None:
    if undecided := _undecided_bits(link.code, link.receiver.decoder):
        message = f"frames will fail at any SNR: {_unsent_bits_in_words(link, undecided)}"
        warnings.warn(message, RuntimeWarning, stacklevel=3)


def require_no_floor_of_unsent_bits(link: Link, fer: float) -> None:
    """Each bit that stays unknown is guessed, and so is right half of the time."""
    undecided = _undecided_bits(link.code, link.receiver.decoder)
    if fer <= 1 - 0.5**undecided:
        cause = _unsent_bits_in_words(link, undecided)
        raise OutOfReachError(f"a frame error rate of {fer:g} is out of reach: {cause}")


def floor_in_words(link: Link) -> str:
    """For a floor that was found by counting: only those causes that this link has."""
    x = link.x
    term = pair_term_of(link.channel, x.dim)
    causes = []
    if term.erasure:
        causes.append("the channel's erasures")
    elif not term.weakest_gain:
        causes.append("the channel's gains of zero")
    if any(len(np.unique(factor.points, axis=0)) < len(factor.points) for factor in x.factors):
        causes.append("repeated points")
    if _undecided_bits(link.code, link.receiver.decoder):
        causes.append("message bits that the code does not send")
    return f"; that floor comes from {' and '.join(causes)}" if causes else ""
