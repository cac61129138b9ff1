"""What slow channels share: a draw of their fades lasts for a word, and a rule says which fade a coordinate meets."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Hashable, Sequence
from functools import lru_cache

import numpy as np

from ..._base.checks import Floats, Integers, read_only
from .base import Channel
from .word_laws import ListedFades, WordLaw, evenly_picked


class SlowChannel(Channel):
    """One draw is L fades, which last for a word of S points. A point has G = dim / block groups of coordinates.

    Group j of point s meets fade floor((j S + s) L / (G S)): all first groups are sent, then all second groups, and
    the fade changes at equal steps. What `Channel` asks about a point is answered for one picked at random from a
    random word, so a measure without an outage is the mean over the draws.

    A whole word is drawn for each point, unless it offers a fast channel `for_one_point` or a `point_law`.
    Its own symmetries hold for whole words, and so for outages. That fast channel may have more.
    """

    block: int

    @property
    @abstractmethod
    def word_law(self) -> WordLaw:
        """The joint law of the fades of a word."""

    @property
    def slow(self) -> SlowChannel:
        return self

    @property
    def listed_draws(self) -> int | None:
        """The rows of a channel that lists its draws."""
        law = self.word_law
        return len(law.amplitudes) if isinstance(law, ListedFades) else None

    def draw_fades(self, uniforms: Floats, dim: int) -> Floats:
        if (law := self.point_law(dim)) is not None:
            return np.sqrt(law.powers(uniforms.T)).repeat(self.block, axis=0).T
        if (fast := self.for_one_point(dim)) is not self:
            return fast.draw_fades(uniforms, dim)
        patterns = fade_patterns(self.word_law.count, dim, self.block)
        met = patterns[evenly_picked(uniforms[:, -1], len(patterns))]
        return np.take_along_axis(self.word_law.draw(uniforms[:, :-1]), met, axis=1)

    def uniforms_per_draw(self, dim: int) -> int:
        if (law := self.point_law(dim)) is not None:
            return law.uniforms_per_draw
        if (fast := self.for_one_point(dim)) is not self:
            return fast.uniforms_per_draw(dim)
        return self.word_law.uniforms_per_word + 1

    def require_dim(self, dim: int) -> None:
        if dim % self.block:
            raise ValueError(f"the channel's block must divide the dimension {dim}, got block={self.block}")

    def axis_kinds(self, dim: int) -> Sequence[Hashable]:
        # Each group's first fade and last. Groups that agree in both always share theirs.
        fades = self.word_law.count
        groups = dim // self.block
        return [
            (group * fades // groups, ((group + 1) * fades - 1) // groups) for group in np.arange(dim) // self.block
        ]

    def ignores_rotation(self, dim: int) -> bool:
        return self.block == dim or self.word_law.count == 1


@lru_cache(maxsize=64)
def fade_patterns(fades: int, dim: int, block: int) -> Integers:
    """The fade that each coordinate meets, in a row for each stretch of an endless word. All are equally long."""
    groups = dim // block
    starts = np.arange(0, fades, math.gcd(fades, groups))
    return read_only((np.arange(dim) // block * fades + starts[:, None]) // groups)
