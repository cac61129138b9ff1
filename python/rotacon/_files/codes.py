"""A code from its name, its file or its matrix."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from numpy.typing import ArrayLike

from .._codes.code import Code, rate_matched
from .._codes.parity_checks import checks_of_matrix
from .._codes.rate_matching import Positions
from .formats.alist import read_alist
from .formats.containers import unzipped
from .storage import FilePath, read_bytes

if TYPE_CHECKING:
    from scipy.sparse import sparray, spmatrix

CodeSource: TypeAlias = "Code | FilePath | ArrayLike | sparray | spmatrix"


def ldpc(source: CodeSource, *, punctured: Positions | None = None, shortened: Positions | None = None) -> Code:
    """An LDPC code, or any other binary linear code: by name, from a file, or from its parity-check matrix.

    Parameters
    ----------
    source : str, path, array_like, sparse matrix or Code
        A name of `codes()`; or "5g-nr:K/N" for the 5G NR code with K message bits in N; or an .alist file in MacKay's
        format; or the parity-check matrix H, of 0 and 1. H has a row for each parity check, may be dense or sparse,
        and need not have full rank. A `Code` is returned as it is.

    Returns
    -------
    Code
        The code, with its encoder and decoder.

    Raises
    ------
    ValueError
        If the name is unknown, the file or the matrix is malformed, or the parity checks leave no bit for a message.
        Also if the code is too large: over 2^20 bits or 2^22 ones, or with an encoder of over 256 MiB.
    TypeError
        If `source` is none of the above.
    OSError
        If the file cannot be read.

    References
    ----------
    R. G. Gallager, "Low-density parity-check codes", 1962.

    ETSI EN 302 307-1 (DVB-S2), ETSI EN 302 755 (DVB-T2) and 3GPP TS 38.212 (5G NR).

    Examples
    --------
    >>> import rotacon as rc
    >>> rc.ldpc("dvb-t2:short:4/5")
    <Code: dvb-t2:short:4/5, k = 12600, n = 16200>
    >>> rc.ldpc([[1, 1, 0], [0, 1, 1]]).encode([1]).tolist()
    [1, 1, 1]
    """
    return rate_matched(_code_of(source), punctured, shortened)


def _code_of(source: CodeSource) -> Code:
    if isinstance(source, Code):
        return source
    if not isinstance(source, str | os.PathLike):
        return Code(checks_of_matrix(source))
    is_file = os.path.exists(os.path.expanduser(source)) or Path(source).suffix.lower() in (".alist", ".gz", ".txt")
    if isinstance(source, str) and not is_file:
        return Code(source.strip().lower())
    try:
        return Code(read_alist(unzipped(read_bytes(source))))
    except ValueError as error:
        raise type(error)(f"{os.fspath(source)}: {error}") from None
