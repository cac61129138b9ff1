"""The channels y = Hx + z, a module for each, and the list of those that have a text and a stored form."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from ..._base.checks import Floats, choice
from .awgn import AWGN
from .base import Channel, ChannelSyntaxError, pair_term_of
from .fading import Fading
from .measured import Listing, Measured, read_files_with
from .multipath import Multipath
from .nakagami import Nakagami
from .pair_term import PairTerm
from .profiles import standard_profiles
from .rayleigh import Rayleigh
from .rician import Rician
from .slow import SlowChannel
from .slow_fading import SlowFading

__all__ = [
    "AWGN",
    "CHANNELS",
    "Channel",
    "ChannelSyntaxError",
    "Fading",
    "Measured",
    "Multipath",
    "Nakagami",
    "PairTerm",
    "Rayleigh",
    "Rician",
    "SlowChannel",
    "SlowFading",
    "as_channel",
    "channel_from_record",
    "channel_from_text",
    "checked_channel",
    "listed_amplitudes",
    "pair_term_of",
    "read_files_with",
    "with_amplitudes_found",
]

CHANNELS: dict[str, type[Channel]] = {
    channel.kind: channel for channel in (Rayleigh, Rician, Nakagami, AWGN, SlowFading, Multipath, Measured)
}
_DEFAULT = Rayleigh()


def as_channel(channel: object) -> Channel:
    if channel is None:
        return _DEFAULT
    if not isinstance(channel, Channel):
        raise TypeError(
            "channel must be Rayleigh(), Rician(k), Nakagami(m), AWGN(), SlowFading(fades), Multipath(profile, ...) "
            f"or Measured(h), got {channel!r}"
        )
    return channel


def checked_channel(given: object, dim: int) -> Channel:
    """The channel, if it can carry points of this dimension."""
    channel = as_channel(given)
    channel.require_dim(dim)
    return channel


def channel_from_record(record: Mapping[str, Any]) -> Channel:
    """The inverse of `Channel.record`."""
    arguments = dict(record)
    kind = choice("channel", arguments.pop("kind"), CHANNELS)
    return CHANNELS[kind].from_record(arguments)


def listed_amplitudes(channel: Channel) -> Floats | None:
    """What a file must hold besides the channel's record, as that record's `amplitudes`. Most channels have none."""
    return channel.amplitudes if isinstance(channel, Measured) else None


def with_amplitudes_found(channel: Channel, folder: str) -> Channel:
    """The channel of a table in this folder, with any amplitudes that its cell lacks if their file is still there."""
    return channel.read_again(folder) if type(channel) is Listing else channel


def channel_from_text(text: str) -> Channel:
    """From the command line's form, such as `rician:3,slow=2` or `tu6:bandwidth=8MHz`, or `Rician(k=3, block=2)`."""
    head, _, path = text.partition(":")
    if head.strip().lower() == Measured.kind and path:
        return Measured.from_text([path], {})  # Whole, since a path may hold commas, colons and spaces.
    kind, *fields = re.findall(r"[^:,()]+", "".join(text.split())) or [""]
    kind = kind.lower()
    values = [field for field in fields if "=" not in field]
    options = {name.lower(): value for name, _, value in (field.partition("=") for field in fields if "=" in field)}
    try:
        if kind in standard_profiles():
            return Multipath.from_text([kind, *values], options)
        if "slow" in options:
            return SlowFading.from_text([options.pop("slow"), kind, *values], options)
        return CHANNELS[kind].from_text(values, options)
    except (KeyError, TypeError, ChannelSyntaxError):
        *forms, last = (channel.text_form for channel in CHANNELS.values())
        raise ChannelSyntaxError(f"expected {', '.join(forms)} or {last}, got {text!r}") from None
