"""What Rayleigh, Rician and Nakagami fading share: independent fades of one law, each with a mean square of 1."""

from __future__ import annotations

import copy
from abc import abstractmethod
from collections.abc import Hashable, Sequence
from functools import partial
from typing import ClassVar, Literal, NamedTuple, TypeAlias

import numpy as np

from ... import _core
from ..._base.checks import Floats, integer, number
from .base import Channel
from .pair_term import PairTerm, TermForm

KernelLaw: TypeAlias = Literal["rayleigh", "rician", "nakagami"]


class Pole(NamedTuple):
    """Where g(-u) becomes infinite, and by what power."""

    place: float
    order: float


class Fading(Channel):
    """A law for the power |h|^2 of a fade that the kernels have in closed form.

    A draw that is "tilted by u" has its density multiplied by exp(-u |h|^2), which favours deep fades.
    """

    block: int
    erasure: float
    uniforms_per_fade: ClassVar[int] = 1
    term_form: ClassVar[TermForm] = "transcendental"

    def __post_init__(self) -> None:
        object.__setattr__(self, "block", integer("block", self.block, 1))
        object.__setattr__(self, "erasure", number("erasure", self.erasure, 0, 1))
        if self.erasure == 1:
            raise ValueError("erasure must be a probability below 1, got 1")

    @abstractmethod
    def law(self) -> tuple[KernelLaw, float]:
        """The law as the kernels know it.

        Returns
        -------
        name : str
        parameter : float
        """

    @property
    @abstractmethod
    def pole(self) -> Pole:
        """The singularity of `mean_tilt` on the negative axis."""

    @abstractmethod
    def mean_tilt(self, u: Floats) -> Floats:
        """g(u), the mean of exp(-u |h|^2) over the fades that are not erased.

        Parameters
        ----------
        u : ndarray
            The squared distance of two points within one fade, over 4 N0.

        Returns
        -------
        ndarray
        """

    @abstractmethod
    def quantile(self, probability: Floats) -> Floats:
        """The power |h|^2 that a fade stays below with this probability, unless it is erased.

        Parameters
        ----------
        probability : ndarray
            From 0 to 1.

        Returns
        -------
        ndarray
        """

    @abstractmethod
    def log_density(self, log_power: Floats) -> Floats:
        """The logarithm of the density of ln |h|^2, over the fades that are not erased.

        Parameters
        ----------
        log_power : ndarray
            ln |h|^2.

        Returns
        -------
        ndarray
        """

    @abstractmethod
    def tilted_power(self, uniforms: Floats, u: Floats) -> Floats:
        """Draws the powers |h|^2 of fades that are not erased, with their density multiplied by exp(-u |h|^2).

        Parameters
        ----------
        uniforms : ndarray of shape (uniforms_per_fade, ...)
            Independent numbers between 0 and 1.
        u : ndarray
            The tilt of each draw; 0 gives the law itself.

        Returns
        -------
        ndarray of shape (...)
        """

    def draw_fades(self, uniforms: Floats, dim: int) -> Floats:
        return amplitudes_of(self, tilted_powers(self, uniforms.T, np.zeros(1)))

    def uniforms_per_draw(self, dim: int) -> int:
        return dim // self.block * self.uniforms_per_fade

    def require_dim(self, dim: int) -> None:
        if dim % self.block:
            raise ValueError(f"the channel's block must divide the dimension {dim}, got block={self.block}")

    def rms_gains(self, dim: int) -> Floats:
        return np.ones(dim)

    def pair_term(self, dim: int) -> PairTerm:
        return PairTerm(
            kernel=_core.PairTerm.closed_form(*self.law(), self.block, self.erasure, [1.0] * dim),
            form=self.term_form,
            fades=dim // self.block,
            factor=partial(erased_tilt, self),
            pole=self.pole.place,
            pole_order=self.pole.order,
            erasure=self.erasure,
        )

    @property
    def fade_law(self) -> Fading:
        return self

    def independent_width(self, dim: int) -> int:
        return self.block

    def axis_kinds(self, dim: int) -> Sequence[Hashable]:
        return [1.0] * dim

    def ignores_rotation(self, dim: int) -> bool:
        return self.block == dim

    def _with_options_in_words(self, law: str) -> str:
        words = [law]
        if self.block > 1:
            words.append(f"{self.block} coordinates to a fade")
        if self.erasure:
            words.append(f"{100 * self.erasure:g}% erased")
        return ", ".join(words)


def with_erasure(law: Fading, erasure: float) -> Fading:
    """The same law, with another probability that a fade is erased."""
    changed = copy.copy(law)
    object.__setattr__(changed, "erasure", float(erasure))
    return changed


def erased_tilt(law: Fading, u: Floats) -> Floats:
    """g(u), erasures included."""
    return law.erasure + (1 - law.erasure) * law.mean_tilt(u)


def tilted_powers(law: Fading, uniforms: Floats, u: Floats) -> Floats:
    """The power of each fade (first axis) in each draw, tilted by `u`, erasures included."""
    uniforms = uniforms.reshape(law.uniforms_per_fade, -1, uniforms.shape[-1])
    if not law.erasure:
        return law.tilted_power(uniforms, u)
    # The lowest quantiles are the erasures, so a power still grows with its uniform number.
    erased = law.erasure / erased_tilt(law, u)
    survives = uniforms[0] > erased
    stretched = np.where(survives, (uniforms[0] - erased) / np.maximum(1 - erased, 1e-300), 0.5)
    return np.where(survives, law.tilted_power(np.concatenate([stretched[None], uniforms[1:]]), u), 0.0)


def amplitudes_of(law: Fading, powers: Floats) -> Floats:
    """From powers, fades by draws, to amplitudes, draws by coordinates."""
    return np.ascontiguousarray(np.repeat(np.sqrt(powers), law.block, axis=0).T)
