"""The order in which the bits of a codeword fill the labels of points."""

from __future__ import annotations

from typing import Literal, NamedTuple, TypeAlias, cast, get_args

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Integers, choice, derived_seed, reals

InterleaverName: TypeAlias = Literal["random", "none", "5g-nr"]

INTERLEAVERS: tuple[InterleaverName, ...] = get_args(InterleaverName)


class Interleaver(NamedTuple):
    name: InterleaverName | None
    """`None` if the caller gave the permutation."""
    permutation: Integers
    """What is sent is `codeword[permutation]`, unless the interleaver is redrawn."""
    is_redrawn: bool = False
    """Whether every frame draws a permutation of its own, all being equally likely."""

    @staticmethod
    def checked(interleaver: InterleaverName | ArrayLike, n: int, label_bits: int, seed: int) -> Interleaver:
        """From the argument of a public call, for codewords of `n` bits."""
        if not isinstance(interleaver, str | None):
            return Interleaver(None, _checked_permutation(interleaver, n))
        name = cast("InterleaverName", choice("interleaver", interleaver, INTERLEAVERS))
        return Interleaver(name, _named_permutation(name, n, label_bits, seed), is_redrawn=name == "random")

    def fixed_by_seed(self) -> Interleaver:
        """With one permutation for all frames, which is what "random" means in a table that records just that word."""
        return self._replace(is_redrawn=False)

    @property
    def setting(self) -> InterleaverName | Literal["random per frame"] | list[int]:
        """What was asked for, as a table records it. It does not depend on the seed."""
        if self.is_redrawn:
            return "random per frame"
        return self.name or self.permutation.tolist()


def _named_permutation(name: InterleaverName, n: int, label_bits: int, seed: int) -> Integers:
    if name == "random":
        return np.random.default_rng(derived_seed(seed, "interleaver")).permutation(n)
    if name == "none":
        return np.arange(n)
    if n % label_bits:
        raise ValueError(
            f"the interleaver '5g-nr' needs n to be a multiple of the {label_bits} bits in a point, got {n}"
        )
    # Written into a row for each bit of a label, and read by columns.
    return np.arange(n).reshape(label_bits, -1).T.ravel()


def _checked_permutation(given: ArrayLike, n: int) -> Integers:
    order = reals("interleaver", given)
    rule = f"interleaver must be a permutation of 0 to {n - 1}"
    if order.shape != (n,):
        raise ValueError(f"{rule}, got shape {order.shape}")
    if (wrong := order[(order < 0) | (order >= n) | (order % 1 != 0)]).size:
        raise ValueError(f"{rule}, got {wrong[0]:g} in it")
    if (counts := np.bincount(order.astype(np.int64))).max() > 1:
        raise ValueError(f"{rule}, got {counts.argmax()} in it {counts.max()} times")
    return order.astype(np.int64)
