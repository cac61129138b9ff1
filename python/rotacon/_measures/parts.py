"""Splits a constellation into parts that the channel does not couple. Rates add over them."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

from .._base.checks import Floats
from .._model.channels import Channel, fade_width, ignores_rotation, restricted
from .._model.constellation import Constellation, independent_parts, with_matrix


class Part(NamedTuple):
    x: Constellation
    channel: Channel
    copies: int
    generator: Floats | None = None


def distinct_parts(x: Constellation, channel: Channel, generator: Floats | None = None) -> list[Part]:
    """Each different part once, with its block of `generator`."""
    if x.rotation is not None and ignores_rotation(channel, x.dim):
        x = with_matrix(x, None)
    if len(x.factors) == 1:
        return [Part(x, channel, 1, generator)]
    found, copies = {}, Counter[object]()
    for part, axes in independent_parts(x, fade_width(channel), generator):
        block, seen = None if generator is None else generator[axes, axes].copy(), restricted(channel, axes)
        key = (part, seen, None if block is None else block.tobytes())
        found[key] = Part(part, seen, 1, block)
        copies[key] += 1
    return [part._replace(copies=copies[key]) for key, part in found.items()]
