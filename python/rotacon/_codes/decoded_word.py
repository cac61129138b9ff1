"""`DecodedWord`: all that the decoder can tell of a frame."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Floats


class DecodedWord(NamedTuple):
    """What `Code.decode_word` gives for frames of shape (..., n). It is a named tuple.

    Parameters
    ----------
    message, word, valid, iterations : see Attributes
        The attributes of the same names.

    Attributes
    ----------
    message : ndarray of shape (..., k)
        The posterior LLRs of the message bits, as `Code.decode` gives them.
    word : ndarray of shape (..., n)
        The posterior LLRs of the bits sent. Less the LLRs that were given, they are extrinsic.
    valid : ndarray of bool, shape (...)
        Whether the decisions are a codeword: all parity checks hold and no bit is undecided, punctured ones included.
        It may still be another codeword than the one sent.
    iterations : ndarray of int, shape (...)
        The iterations that the frame took, which are at least one.

    Examples
    --------
    >>> import rotacon as rc
    >>> decoded = rc.ldpc([[1, 1, 1]]).decode_word([-0.5, 4.0, 3.0])
    >>> (decoded.word < 0).tolist(), bool(decoded.valid), int(decoded.iterations)
    ([False, False, False], True, 1)
    """

    message: Floats
    word: Floats
    valid: NDArray[np.bool_]
    iterations: NDArray[np.int64]
