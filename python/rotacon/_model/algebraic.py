"""Full-diversity rotations of Z^n from totally real number fields.

Each has minimum product distance 1 / sqrt(discriminant), so the best has the least discriminant.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from .._base.checks import MAX_DIM, Floats, choice, integer
from .rotations import is_prime, proper

AlgebraicKind: TypeAlias = Literal["kruskemper", "cyclotomic", "mixed"]

# What each kind needs of the dimension, in the words of the error message.
_REQUIREMENTS: dict[AlgebraicKind, str] = {
    "kruskemper": "n = 4",
    "cyclotomic": "2n + 1 to be prime",
    "mixed": "n to be a product of cyclotomic dimensions that differ and at most one power of two",
}
# Krüskemper's rotation is the eigenvectors of this matrix, whose characteristic polynomial generates the quartic field
# of discriminant 725.
_KRUSKEMPER = ((0, 0, 1, 0), (0, 0, -1, 1), (1, -1, 1, 0), (0, 1, 0, 1))


class _Field(NamedTuple):
    """The real part of a cyclotomic field: of conductor 2n + 1, a prime, or of 4n, a power of two."""

    degree: int
    conductor: int

    @property
    def log_root_discriminant(self) -> float:
        if self.conductor % 2:
            return math.log(self.conductor) * (self.degree - 1) / self.degree
        return math.log(2 * self.degree) - math.log(2) / self.degree

    def rotation(self) -> Floats:
        period = self.conductor if self.conductor % 2 else self.conductor // 2
        odd = np.arange(1, 2 * self.degree, 2)
        angles = np.outer(odd, odd) % (4 * period) * (math.pi / (2 * period))
        return np.asarray(2 / math.sqrt(period) * np.cos(angles))


def _composites(n: int, least_degree: int = 2) -> Iterator[tuple[_Field, ...]]:
    """Fields of coprime discriminants whose degrees multiply to n."""
    if n.bit_count() == 1:
        yield (_Field(n, 4 * n),) if n > 1 else ()
    for degree in range(least_degree, n + 1):
        if n % degree == 0 and is_prime(2 * degree + 1):
            for rest in _composites(n // degree, degree + 1):
                yield (_Field(degree, 2 * degree + 1), *rest)


def _constructions(n: int) -> dict[AlgebraicKind, tuple[_Field, ...]]:
    """The best fields of each kind that exists, the best kind first."""
    best: dict[AlgebraicKind, tuple[_Field, ...]] = {"kruskemper": ()} if n == 4 else {}
    for fields in sorted(_composites(n), key=lambda fields: sum(field.log_root_discriminant for field in fields)):
        if len(fields) > 1:
            best.setdefault("mixed", fields)
        elif fields and fields[0].conductor % 2:
            best.setdefault("cyclotomic", fields)
    return best


def algebraic_kinds(n: int) -> list[AlgebraicKind]:
    """The kinds that exist in n dimensions, the one with the largest minimum product distance first."""
    return list(_constructions(n))


def algebraic_rotation(n: int, kind: AlgebraicKind | None = None) -> Floats:
    """A rotation of full diversity: it gives every nonzero integer vector n nonzero coordinates.

    It comes from a totally real number field of degree n, and gives the lattice Z^n the minimum product distance
    1 / sqrt(discriminant).

    Parameters
    ----------
    n : int
        The number of real dimensions, from 2 to 4096.
    kind : {"kruskemper", "cyclotomic", "mixed"}, optional
        "kruskemper" needs n = 4, and has the discriminant 725. "cyclotomic" needs p = 2n + 1 to be prime, and has
        the entries 2 / sqrt(p) cos((2k - 1)(2j - 1) pi / (2p)). "mixed" is a Kronecker product of different
        cyclotomic ones and at most one DCT-IV whose size is a power of two. By default it is the kind with the
        largest minimum product distance.

    Returns
    -------
    ndarray of shape (n, n)
        An orthogonal matrix with determinant +1, for `Constellation.rotate`.

    Raises
    ------
    ValueError
        If `kind` is unknown, or there is no such rotation in n dimensions.
    TypeError
        If `n` is not an integer.

    References
    ----------
    E. Bayer-Fluckiger, F. Oggier and E. Viterbo, "New algebraic constructions of rotated Z^n-lattice constellations
    for the Rayleigh fading channel", 2004.

    Examples
    --------
    >>> import rotacon as rc
    >>> rc.qam(4, dim=4).rotate(rc.algebraic_rotation(4)).diversity
    4
    """
    n = integer("n", n, 2, MAX_DIM)
    constructions = _constructions(n)
    kind = choice("kind", kind, [*_REQUIREMENTS, None]) or next(iter(constructions), None)
    if kind is None or kind not in constructions:
        needs = "; ".join(f"{name!r} needs {rule}" for name, rule in _REQUIREMENTS.items() if kind in (name, None))
        raise ValueError(f"there is no such algebraic rotation for n = {n}: {needs}")
    if kind == "kruskemper":
        matrix = np.linalg.eigh(np.array(_KRUSKEMPER, float))[1].T
        matrix = matrix * np.sign(matrix[:, :1])
    else:
        matrix = np.ones((1, 1))
        for field in constructions[kind]:
            matrix = np.kron(matrix, field.rotation())
    return proper(np.asarray(matrix, np.float64))
