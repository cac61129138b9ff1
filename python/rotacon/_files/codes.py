"""A code from its name, its file or its matrix."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from numpy.typing import ArrayLike

from .._codes.code import Code
from .._codes.parity_checks import checks_of_matrix
from .formats.alist import read_alist
from .formats.containers import unzipped
from .storage import FilePath, read_bytes

if TYPE_CHECKING:
    from scipy.sparse import sparray, spmatrix

CodeSource: TypeAlias = "Code | FilePath | ArrayLike | sparray | spmatrix"


def ldpc(source: CodeSource) -> Code:
    """A code, by a name of `codes()`, as "5g-nr:K/N", from an .alist file, or from its matrix H.

    H has a row for each check, may be dense or sparse, and need not have full rank.

    >>> ldpc("dvb-t2:short:4/5")
    <Code: dvb-t2:short:4/5, k = 12600, n = 16200>
    >>> ldpc([[1, 1, 0], [0, 1, 1]]).encode([1]).tolist()
    [1, 1, 1]
    """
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
