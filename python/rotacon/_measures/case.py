"""What one rate is asked of."""

from __future__ import annotations

from typing import NamedTuple

from .._model.channels import Channel
from .._model.constellation import Constellation


class Case(NamedTuple):
    """A constellation on a channel, at one noise level."""

    x: Constellation
    channel: Channel
    n0: float
