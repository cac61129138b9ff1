"""The signed permutations of the axes that change no term of the cutoff sum along the built-in family."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import lru_cache

import numpy as np

from .. import _core
from .._base.checks import Integers, read_only
from .rotations import builtin_family

_MAX_SYMMETRIC_DIM = 16  # Beyond this the groups are so large that walking their orbits costs more than it saves.


def has_symmetries(dim: int) -> bool:
    """Whether the built-in generator is one dense block, small enough to look for its symmetries."""
    return 2 <= dim <= _MAX_SYMMETRIC_DIM and bool(builtin_family(dim).generator[0, 1:].all())


@lru_cache(maxsize=32)
def _signed_permutations(dim: int, sign: int) -> Integers:
    """All that take the built-in A to `sign` times A."""
    generator = builtin_family(dim).generator
    return _core.signed_permutations(generator, sign * generator).reshape(-1, dim)


def family_symmetries(kinds: Sequence[Hashable], block: int, *, reversing: bool = False) -> Integers:
    """The signed permutations that take the built-in A to A, or to -A if `reversing`, and change no term.

    They move an axis only to one of the same kind, and keep each block of a shared fade together. Each is a row
    that lists every axis's source, counted from 1 and negated for a flip.
    """
    return _symmetries(tuple(kinds.index(kind) for kind in kinds), block, reversing)


@lru_cache(maxsize=32)
def _symmetries(kinds: tuple[int, ...], block: int, reversing: bool) -> Integers:
    permutations = _signed_permutations(len(kinds), -1 if reversing else 1)
    sources = np.abs(permutations) - 1
    kind_of_axis = np.array(kinds)
    keeps_kinds = (kind_of_axis[sources] == kind_of_axis).all(axis=1)
    source_fades = (sources // block).reshape(len(sources), len(kinds) // block, block)
    keeps_fades = (source_fades == source_fades[..., :1]).all(axis=(1, 2))
    symmetries: Integers = permutations[keeps_kinds & keeps_fades]
    return read_only(symmetries)


def negation(factors: int) -> Integers:
    """The one symmetry that every set of differences has, d to -d, as a row like those of `family_symmetries`."""
    return -np.arange(1, factors + 1, dtype=np.int64)[None, :]
