"""Block fading."""

from __future__ import annotations

import reprlib
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ... import _core
from ..._base.checks import Floats, choice, integer
from .base import Channel, ChannelSyntaxError, number_in
from .fading import Fading
from .nakagami import Nakagami
from .pair_term import PairTerm
from .point_laws import SharedFades
from .rayleigh import Rayleigh
from .rician import Rician
from .slow import SlowChannel, fade_patterns
from .word_laws import IndependentFades

MAX_FADES = 1024
_LAWS: dict[str, type[Fading]] = {law.kind: law for law in (Rayleigh, Rician, Nakagami)}
_DEFAULT_LAW = Rayleigh()


@dataclass(frozen=True)
class SlowFading(SlowChannel):
    """Block fading: a word meets only a few independent fades.

    A word has S points, and a point has G = dim / block groups of coordinates. Of the L fades, group j of point s
    meets fade floor((j S + s) L / (G S)): all first groups are sent, then all second groups, and the fade changes at
    equal steps. With L = G, group j always meets fade j. A measure without an outage is the mean over the words.

    Parameters
    ----------
    fades : int
        The independent fades in a word, from 1 to 1024.
    law : Rayleigh, Rician or Nakagami, default Rayleigh()
        The law of each fade. Its `block` is the size of a group, and its `erasure` the chance that a fade is zero.

    Raises
    ------
    ValueError, TypeError
        If `fades` is no integer from 1 to 1024, or `law` no law of fading.

    References
    ----------
    R. Knopp and P. A. Humblet, "On coding for block fading channels", IEEE Trans. Inf. Theory 46(1), 2000.

    Examples
    --------
    >>> from rotacon import SlowFading, cutoff_rate, qam
    >>> round(cutoff_rate(qam(4), snr_db=10, channel=SlowFading(1)), 4)  # I and Q share it: 2 - log2(1 + 2/6 + 1/11)
    1.4898
    """

    fades: int
    law: Fading = _DEFAULT_LAW

    kind = "slowfading"
    text_form = "a fading law with slow=FADES"

    def __post_init__(self) -> None:
        object.__setattr__(self, "fades", integer("fades", self.fades, 1, MAX_FADES))
        if type(self.law) not in _LAWS.values():  # No other law could be read back from a file.
            raise TypeError(f"law must be Rayleigh(), Rician(k) or Nakagami(m), got {reprlib.repr(self.law)}")

    @property
    def block(self) -> int:  # type: ignore[override]
        """How many neighbouring real coordinates make a group, which always shares a fade."""
        return self.law.block

    @property
    def word_law(self) -> IndependentFades:
        return IndependentFades(self.law, self.fades)

    def for_one_point(self, dim: int) -> Channel:
        groups = dim // self.block
        if groups <= self.fades:
            return self.law
        if groups % self.fades == 0:
            return self.law.from_record(vars(self.law) | {"block": dim // self.fades})
        return self

    @property
    def group_law(self) -> Fading:
        return self.law

    def point_law(self, dim: int) -> SharedFades | None:
        if self.for_one_point(dim) is not self:
            return None
        return SharedFades(self.law, fade_patterns(self.fades, dim // self.block, 1))

    def rms_gains(self, dim: int) -> Floats:
        return np.ones(dim)

    def pair_term(self, dim: int) -> PairTerm:
        if (fast := self.for_one_point(dim)) is not self:
            return fast.pair_term(dim)
        # A point meets every fade, and its place in the word decides where one gives way to the next.
        lengths = [np.bincount(pattern).tolist() for pattern in fade_patterns(self.fades, dim, self.block)]
        return replace(
            self.law.pair_term(self.fades * self.block),
            kernel=_core.PairTerm.over_partitions(*self.law.law(), self.law.erasure, lengths),
            form="mixture",
            cost=len(lengths),
        )

    def axis_kinds(self, dim: int) -> Sequence[Hashable]:
        # A word that is read backwards has the same law, which exchanges I and Q. If the groups divide the fades, no
        # two of them ever meet the same one.
        is_symmetric = dim == 2 or (self.block == 1 and self.fades % dim == 0)
        return [0] * dim if is_symmetric else super().axis_kinds(dim)

    @property
    def in_words(self) -> str:
        return f"slow {self.law.in_words}, {self.fades} fade{'s' * (self.fades > 1)} to a word"

    @property
    def record(self) -> dict[str, Any]:
        return {"kind": self.kind, "fades": self.fades, "law": self.law.record}

    @classmethod
    def from_record(cls, arguments: Mapping[str, Any]) -> Channel:
        law = arguments.get("law", _DEFAULT_LAW)
        if isinstance(law, Mapping):
            law_arguments = dict(law)
            law = _LAWS[choice("law", law_arguments.pop("kind", None), _LAWS)].from_record(law_arguments)
        return super().from_record({**arguments, "law": law})

    @classmethod
    def from_text(cls, values: Sequence[str], options: Mapping[str, str]) -> Channel:
        # The count and the law's name come first, as in `SlowFading(2, Rician(3))`. The rest is the law's.
        law_values = list(values)
        law_options = dict(options)
        if not law_values and "fades" not in law_options:
            raise ChannelSyntaxError("expected a number of fades")
        fades = law_options.pop("fades") if "fades" in law_options else law_values.pop(0)
        name = law_options.pop("law", None) or (law_values.pop(0) if law_values else _DEFAULT_LAW.kind)
        law = _LAWS[name.lower()].from_text(law_values, law_options)
        return cls.from_record({"fades": number_in(fades), "law": law})
