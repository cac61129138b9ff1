"""OFDM over a tapped delay line."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._base.checks import Floats, integer, positive
from .base import Channel, ChannelSyntaxError, number_in
from .correlated import MAX_GROUPS, correlated_term
from .fading import Fading
from .pair_term import PairTerm
from .point_laws import CorrelatedFades
from .profiles import Profile, TapLists, checked_profile, standard_profiles
from .slow import SlowChannel
from .units import HERTZ, SECONDS, quantity_in, quantity_in_words
from .word_laws import GaussianFades

MAX_SUBCARRIERS = 32768
# These tell a number in MHz, ns or µs from one in Hz or s. No radio link has a narrower band or a longer spread.
_NARROWEST_RADIO_BAND = 1e3
_LONGEST_RADIO_SPREAD = 1e-2
# A user's taps may be acoustic, or counted in samples, so only their length in samples can give a wrong unit away.
_FEWEST_SAMPLES_IN_A_NARROW_BAND = 1e-2
_MOST_SAMPLES = 1e6


@dataclass(frozen=True, init=False)
class Multipath(SlowChannel):
    """OFDM over a tapped delay line: a word meets one frequency response.

    The taps are independent complex Gaussians, with powers that add up to 1. In "tdl-d" and "tdl-e" the first is a
    line of sight, of fixed magnitude. The fades of a word are the magnitudes of the response at `subcarriers`
    frequencies, `bandwidth / subcarriers` apart. They are dealt to the coordinates as in `SlowFading`, so the G groups
    of a point lie `bandwidth / G` apart. A measure without an outage is the mean over the words. Its cutoff rate
    is exact for up to 12 groups.

    Parameters
    ----------
    profile : str or (array_like, array_like)
        "tdl-a" to "tdl-e" or "tu6", in any letter case; or the delays in s and the powers in dB of up to 256 taps.
    bandwidth : float, no default
        The band that a word is spread over, in Hz.
    delay_spread : float, optional
        The RMS delay spread in s. "tdl-a" to "tdl-e" need it. Other profiles have fixed delays, and take none.
    subcarriers : int, default 256
        From 1 to 32768.
    block : int, default 1
        How many neighbouring real coordinates share a subcarrier. 2 sends I and Q together.

    Raises
    ------
    ValueError, TypeError
        If the profile is unknown or faulty, the bandwidth or a needed delay spread is missing, a count is out of
        range, or a number is evidently in MHz, ns or µs.

    References
    ----------
    3GPP TR 38.901, tables 7.7.2-1 to 7.7.2-5. COST 207, *Digital Land Mobile Radio Communications*, 1989.

    Examples
    --------
    >>> from rotacon import Multipath, cutoff_rate, qam
    >>> channel = Multipath("tdl-c", bandwidth=20e6, delay_spread=300e-9, block=2)
    >>> round(cutoff_rate(qam(4), snr_db=10, channel=channel), 4)  # A point meets one fade: 2 - log2(1 + 2/6 + 1/11)
    1.4898
    """

    profile: str | TapLists
    bandwidth: float
    delay_spread: float | None
    subcarriers: int
    block: int

    kind = "multipath"
    text_form = "tdl-a to tdl-e:spread=S,bandwidth=W[,subcarriers=N,block=B], tu6:bandwidth=W"

    def __init__(
        self,
        profile: str | Sequence[ArrayLike] | ArrayLike,
        *,
        bandwidth: float | None = None,
        delay_spread: float | None = None,
        subcarriers: int = 256,
        block: int = 1,
    ) -> None:
        object.__setattr__(self, "profile", checked_profile(profile))
        if bandwidth is None:
            raise ValueError(
                "bandwidth must be given for every profile, in Hz, such as 20e6; got none; "
                "a command takes it as in bandwidth=20MHz"
            )
        object.__setattr__(self, "bandwidth", positive("bandwidth", bandwidth))
        object.__setattr__(self, "delay_spread", self._checked_spread(delay_spread))
        object.__setattr__(self, "subcarriers", integer("subcarriers", subcarriers, 1, MAX_SUBCARRIERS))
        object.__setattr__(self, "block", integer("block", block, 1))
        self._require_si_units()

    @property
    def _taps(self) -> Profile:
        return standard_profiles()[self.profile] if isinstance(self.profile, str) else Profile(*self.profile)

    def _checked_spread(self, spread: float | None) -> float | None:
        if self._taps.needs_spread and spread is None:
            raise ValueError(
                f"delay_spread must be given for 'tdl-a' to 'tdl-e', in s, got none for {self.profile!r}; "
                "a command takes it as in spread=100ns"
            )
        if not self._taps.needs_spread and spread is not None:
            name = repr(self.profile) if isinstance(self.profile, str) else "a list of taps"
            raise ValueError(f"delay_spread is only for 'tdl-a' to 'tdl-e': {name} has fixed delays, got {spread}")
        return None if spread is None else positive("delay_spread", spread)

    def _require_si_units(self) -> None:
        length = (max(self._taps.delays) - min(self._taps.delays)) * (self.delay_spread or 1)
        samples = length * self.bandwidth
        is_radio = isinstance(self.profile, str) or 0 < samples < _FEWEST_SAMPLES_IN_A_NARROW_BAND
        if is_radio and self.bandwidth < _NARROWEST_RADIO_BAND:
            raise ValueError(
                f"bandwidth must be in Hz, and at least {_NARROWEST_RADIO_BAND:g} for this profile, "
                f"got {self.bandwidth:g}; 20 MHz is 20e6"
            )
        if self.delay_spread and self.delay_spread >= _LONGEST_RADIO_SPREAD:
            raise ValueError(
                f"delay_spread must be in s, and below {_LONGEST_RADIO_SPREAD:g}, got {self.delay_spread:g}; "
                "300 ns is 300e-9"
            )
        if samples > _MOST_SAMPLES:
            raise ValueError(
                f"the profile's delays must be in s, and span at most {_MOST_SAMPLES:g} / bandwidth, "
                f"got {length:g} s at a bandwidth of {self.bandwidth:g} Hz; 300 ns is 300e-9"
            )

    @property
    def word_law(self) -> GaussianFades:
        return _word_law(self._comb)

    def for_one_point(self, dim: int) -> Channel:
        is_flat = self.subcarriers == 1 or len(set(self._taps.delays)) == 1
        return self._taps.marginal_law(dim) if is_flat or self.block == dim else self

    @property
    def group_law(self) -> Fading:
        return self._taps.marginal_law(self.block)

    def point_law(self, dim: int) -> CorrelatedFades | None:
        return _point_law(self._comb, dim // self.block, self.block) if self.for_one_point(dim) is self else None

    def rms_gains(self, dim: int) -> Floats:
        return np.ones(dim)

    def pair_term(self, dim: int) -> PairTerm:
        if (fast := self.for_one_point(dim)) is not self:
            return fast.pair_term(dim)
        if dim // self.block > MAX_GROUPS:
            return super().pair_term(dim)
        return correlated_term(_point_law(self._comb, dim // self.block, self.block))

    def axis_kinds(self, dim: int) -> Sequence[Hashable]:
        # A response that is read backwards has the same law, so I and Q may be exchanged in an outage too.
        return [0] * dim if dim == 2 or self.ignores_rotation(dim) else [axis // self.block for axis in range(dim)]

    def ignores_rotation(self, dim: int) -> bool:
        return self.for_one_point(dim) is not self

    @property
    def _comb(self) -> _Comb:
        return _Comb(self._taps, self.bandwidth / self.subcarriers * (self.delay_spread or 1), self.subcarriers)

    @property
    def in_words(self) -> str:
        taps = len(self._taps.delays)
        name = self.profile.upper() if isinstance(self.profile, str) else f"a profile of {taps} tap{'s' * (taps > 1)}"
        words = [f"{name} over {quantity_in_words(self.bandwidth, HERTZ)}"]
        if self.delay_spread:
            words.append(f"{quantity_in_words(self.delay_spread, SECONDS)} delay spread")
        words.append(f"{self.subcarriers} subcarrier{'s' * (self.subcarriers > 1)}")
        if self.block > 1:
            words.append(f"{self.block} coordinates to a fade")
        return ", ".join(words)

    @property
    def record(self) -> dict[str, Any]:
        profile = self.profile if isinstance(self.profile, str) else list(map(list, self.profile))
        return super().record | {"profile": profile}

    @classmethod
    def from_text(cls, values: Sequence[str], options: Mapping[str, str]) -> Channel:
        fields = dict(options)
        names = [*values, fields.pop("profile")] if "profile" in fields else values
        if len(names) != 1 or {"spread", "delay_spread"} <= set(fields):
            raise ChannelSyntaxError("expected one profile, and at most one delay spread")
        bandwidth = fields.pop("bandwidth", None)
        spread = fields.pop("spread", fields.pop("delay_spread", "None"))
        arguments = {
            "profile": names[0].strip("'\""),
            "bandwidth": None if bandwidth is None else quantity_in("bandwidth", bandwidth, HERTZ),
            "delay_spread": None if spread == "None" else quantity_in("spread", spread, SECONDS),
        }
        return cls.from_record(arguments | {name: number_in(text) for name, text in fields.items()})


class _Comb(NamedTuple):
    """The subcarriers at which some taps are seen."""

    taps: Profile
    spacing: float
    """In cycles for each unit of the taps' delays."""
    subcarriers: int


@lru_cache(maxsize=4)  # Few, since the largest takes 128 MiB.
def _word_law(comb: _Comb) -> GaussianFades:
    return comb.taps.responses_at(comb.spacing * np.arange(comb.subcarriers, dtype=float))


@lru_cache(maxsize=16)
def _point_law(comb: _Comb, groups: int, block: int) -> CorrelatedFades:
    """The law of a response depends only on the gaps between subcarriers, so the first group may be on the first."""
    count = comb.subcarriers
    # Stretches of the word whose starts differ by `groups` lie one subcarrier apart in every group.
    starts, repeats = np.unique(np.arange(0, count, math.gcd(count, groups)) % groups, return_counts=True)
    met = (np.arange(groups) * count + starts[:, None]) // groups
    subcarriers, patterns = np.unique(met, return_inverse=True)
    fades = comb.taps.responses_at(comb.spacing * subcarriers)
    marginal = comb.taps.marginal_law(block)
    return CorrelatedFades.among(fades, patterns.reshape(met.shape), repeats / repeats.sum(), marginal)
