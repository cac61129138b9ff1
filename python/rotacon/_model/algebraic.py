"""Full-diversity rotations of Z^n from totally real number fields.

Each has minimum product distance 1 / sqrt(discriminant), so the best has the least discriminant.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._base.checks import MAX_DIM, Floats, choice, integer
from .rotations import is_prime, proper

KINDS = {
    "kruskemper": "n = 4",
    "cyclotomic": "2n + 1 to be prime",
    "mixed": "n to be a product of cyclotomic dimensions that differ and at most one power of two",
}
# Its characteristic polynomial generates the quartic field of discriminant 725.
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


def _composites(n: int, least: int = 2) -> Iterator[tuple[_Field, ...]]:
    """Fields of coprime discriminants whose degrees multiply to n."""
    if n.bit_count() == 1:
        yield (_Field(n, 4 * n),) if n > 1 else ()
    for degree in range(least, n + 1):
        if n % degree == 0 and is_prime(2 * degree + 1):
            for rest in _composites(n // degree, degree + 1):
                yield (_Field(degree, 2 * degree + 1), *rest)


def _constructions(n: int) -> dict[str, tuple[_Field, ...]]:
    """The best fields of each kind that exists, the best kind first."""
    found: dict[str, tuple[_Field, ...]] = {"kruskemper": ()} if n == 4 else {}
    for fields in sorted(_composites(n), key=lambda fields: sum(field.log_root_discriminant for field in fields)):
        if len(fields) > 1 or (fields and fields[0].conductor % 2):
            found.setdefault("mixed" if len(fields) > 1 else "cyclotomic", fields)
    return found


def algebraic_kinds(n: int) -> list[str]:
    return list(_constructions(n))


def algebraic_rotation(n: int, kind: str | None = None) -> Floats:
    """A rotation that gives every nonzero integer vector n nonzero coordinates.

    `kind` is "kruskemper" (n = 4), "cyclotomic" (2n + 1 prime) or "mixed" (a Kronecker product). The default is the
    one with the largest minimum product distance.

    >>> from rotacon import qam
    >>> qam(4, dim=4).rotate(algebraic_rotation(4)).diversity
    4
    """
    n = integer("n", n, 2, MAX_DIM)
    constructions = _constructions(n)
    kind = choice("kind", kind, [*KINDS, None]) or next(iter(constructions), None)
    if kind is None or kind not in constructions:
        needs = "; ".join(f"{name!r} needs {rule}" for name, rule in KINDS.items() if kind in (name, None))
        raise ValueError(f"there is no such algebraic rotation for n = {n}: {needs}")
    if kind == "kruskemper":
        matrix = np.linalg.eigh(np.array(_KRUSKEMPER, float))[1].T
        matrix = matrix * np.sign(matrix[:, :1])
    else:
        matrix = np.ones((1, 1))
        for field in constructions[kind]:
            matrix = np.kron(matrix, field.rotation())
    return proper(np.asarray(matrix, np.float64))
