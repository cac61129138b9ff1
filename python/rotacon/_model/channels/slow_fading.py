"""Block fading."""

from __future__ import annotations

from dataclasses import dataclass, field

from .fading import Fading
from .rayleigh import Rayleigh
from .slow import SlowChannel
from .word_laws import IndependentFades


@dataclass(frozen=True)
class SlowFading(SlowChannel):
    """Block fading: a word meets only a few independent fades."""

    fades: int
    law: Fading = field(default_factory=Rayleigh)

    kind = "slow"

    @property
    def block(self) -> int:  # type: ignore[override]
        return self.law.block

    @property
    def word_law(self) -> IndependentFades:
        return IndependentFades(self.law, self.fades)
