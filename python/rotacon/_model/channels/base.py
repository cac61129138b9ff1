"""What a channel is: all that measures, searches, links, files and commands may ask of one."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import numpy as np

from ..._base.checks import Floats, Integers, reals
from ..._base.sobol import BITS, scrambled_sobol
from .pair_term import TABULATED_DRAWS, PairTerm

if TYPE_CHECKING:
    from .fading import Fading
    from .point_laws import PointLaw
    from .slow import SlowChannel

Built = TypeVar("Built")


class ChannelSyntaxError(ValueError):
    """Text that has the form of no channel."""


class Channel(ABC):
    """The law of the diagonal H in y = Hx + z, which the receiver knows. Every point meets a new draw of it.

    A channel is a frozen dataclass. It need only have `draw_fades`: the defaults here assume nothing else of it, and
    lead every measure, search and link along a general route. Each method that it overrides is an offer of
    something quicker or more exact.
    """

    kind: ClassVar[str] = ""
    """Its name on the command line and in files."""
    text_form: ClassVar[str] = ""
    """How the command line writes it, for an error message."""

    # Its draws of fades.

    @abstractmethod
    def draw_fades(self, uniforms: Floats, dim: int) -> Floats:
        """Turns uniform random numbers into the diagonal of H.

        Parameters
        ----------
        uniforms : ndarray of shape (draws, uniforms_per_draw(dim))
            Independent numbers between 0 and 1. They may be quasi-random, so a smooth map converges faster.
        dim : int
            The real coordinates of a point.

        Returns
        -------
        ndarray of shape (draws, dim)
            The real amplitude that each coordinate meets. Coordinates may be correlated, and may differ in power.
        """

    def uniforms_per_draw(self, dim: int) -> int:
        """How many uniform numbers `draw_fades` takes for one draw: by default one for each coordinate.

        Parameters
        ----------
        dim : int
            The real coordinates of a point.

        Returns
        -------
        int
        """
        return dim

    def require_dim(self, dim: int) -> None:  # noqa: B027  (By default a channel carries any dimension.)
        """Raises `ValueError` unless the channel can carry points of this dimension.

        Parameters
        ----------
        dim : int
            The real coordinates of a point.
        """

    def rms_gains(self, dim: int) -> Floats:
        """Each coordinate's root mean square amplitude, not counting erasures. It steers estimates of the work.

        Parameters
        ----------
        dim : int
            The real coordinates of a point.

        Returns
        -------
        ndarray of shape (dim,)
        """
        return np.asarray(np.sqrt(_tabulated_powers(self, dim).mean(axis=0)))

    # What it offers the fast kernels.

    def pair_term(self, dim: int) -> PairTerm:
        """The term of two points in the cutoff sum. By default it is a mean over fixed draws, and so not exact.

        Parameters
        ----------
        dim : int
            The real coordinates of a point.

        Returns
        -------
        PairTerm
        """
        return PairTerm.over_draws(_tabulated_powers(self, dim), is_exact=False)

    def fixed_gains(self, dim: int) -> Floats | None:
        """The amplitudes of a channel that does not fade, which allow quadrature.

        Parameters
        ----------
        dim : int
            The real coordinates of a point.

        Returns
        -------
        ndarray of shape (dim,), or None if the channel fades
        """
        return None

    @property
    def fade_law(self) -> Fading | None:
        """The law that all its fades follow independently, if there is one. It allows importance sampling."""
        return None

    @property
    def group_law(self) -> Fading | None:
        """The law of each group of coordinates alone, if all have one but may depend on each other.

        Capacities and bit errors then add over the factors of an unrotated product, as they do on that fast channel.
        """
        return None

    def point_law(self, dim: int) -> PointLaw | None:
        """The joint law of fades that are not independent, if it can be tilted. It allows importance sampling.

        Parameters
        ----------
        dim : int
            The real coordinates of a point.

        Returns
        -------
        PointLaw or None
        """
        return None

    @property
    def slow(self) -> SlowChannel | None:
        """Itself, if one draw of its fades lasts for a whole word. It allows outages."""
        return None

    def for_one_point(self, dim: int) -> Channel:
        """The simplest channel that gives one point the same fades: by default itself.

        A slow channel may name a fast one, whose offers then serve every mean over the fades, but no outage or link.

        Parameters
        ----------
        dim : int
            The real coordinates of a point.

        Returns
        -------
        Channel
        """
        return self

    def at_unit_gain(self, dim: int) -> tuple[Channel, float]:
        """The channel scaled to a mean square gain of 1, as searches prefer it. By default it is taken to be so.

        Parameters
        ----------
        dim : int
            The real coordinates of a point.

        Returns
        -------
        channel : Channel
        gain_db : float
            The gain in dB that was taken out.
        """
        return self, 0.0

    # Its symmetries.

    def independent_width(self, dim: int) -> int:
        """The length of the runs of coordinates that fade independently of one another: by default all are one run.

        Parameters
        ----------
        dim : int
            The real coordinates of a point.

        Returns
        -------
        int
        """
        return dim

    def restricted(self, axes: slice | Integers) -> Channel:
        """The channel that some of the independent runs of coordinates see, in the order given.

        Parameters
        ----------
        axes : slice or ndarray of int
            Their coordinates.

        Returns
        -------
        Channel
        """
        return self

    def axis_kinds(self, dim: int) -> Sequence[Hashable]:
        """Which coordinates may be exchanged, as long as each independent run stays together: by default none.

        Parameters
        ----------
        dim : int
            The real coordinates of a point.

        Returns
        -------
        sequence of length dim
            Equal for coordinates that may be exchanged.
        """
        return range(dim)

    def ignores_rotation(self, dim: int) -> bool:
        """Whether H is always a multiple of the identity, so that no rotation changes a rate.

        Parameters
        ----------
        dim : int
            The real coordinates of a point.

        Returns
        -------
        bool
        """
        return dim == 1

    # Its name, and its text and stored forms.

    @property
    def in_words(self) -> str:
        """Its name for a title or a message."""
        return type(self).__name__

    @property
    def record(self) -> dict[str, Any]:
        """Its kind and arguments, as files hold them. The digests in stored tables depend on every key."""
        return {"kind": self.kind or type(self).__name__, **vars(self)}

    @classmethod
    def from_record(cls, arguments: Mapping[str, Any]) -> Channel:
        """The inverse of `record`. By default every entry is an argument.

        Parameters
        ----------
        arguments : mapping of str to object
            The record without its kind.

        Returns
        -------
        Channel
        """
        return cls(**arguments)

    @classmethod
    def from_text(cls, values: Sequence[str], options: Mapping[str, str]) -> Channel:
        """The channel that the command line names. By default every field is a number, and an argument.

        Parameters
        ----------
        values : sequence of str
            The fields without a name, such as the 3 of `rician:3,block=2`.
        options : mapping of str to str
            The fields with a name.

        Returns
        -------
        Channel
        """
        return cls(*map(number_in, values), **{name: number_in(text) for name, text in options.items()})


def number_in(text: str) -> float:
    """An `int` if it is written as one, since a count may not be a float."""
    try:
        value = float(text)
    except ValueError:
        raise ChannelSyntaxError(f"expected a number, got {text!r}") from None
    return int(text) if text.lstrip("+-").isdecimal() and abs(value) < 2**53 else value


def checked_draws(channel: Channel, uniforms: Floats, dim: int) -> Floats:
    """`draw_fades` without signs, which the receiver undoes, and with a clear error for a channel that is faulty."""
    name = f"the fades of {channel.in_words}"
    fades = reals(name, channel.draw_fades(uniforms, dim))
    if fades.shape != (len(uniforms), dim):
        raise ValueError(f"{name} must have shape {(len(uniforms), dim)}, got shape {fades.shape}")
    return np.abs(fades)


def kept_by_channel(build: Callable[[Channel, int], Built]) -> Callable[[Channel, int], Built]:
    """Keeps what is built for a channel and a dimension. Few are of slow channels, which may hold a lot of memory."""
    for_fast, for_slow = (lru_cache(maxsize=size)(build) for size in (64, 4))
    return lambda channel, dim: (for_fast if channel.slow is None else for_slow)(channel, dim)


@kept_by_channel
def _tabulated_powers(channel: Channel, dim: int) -> Floats:
    digits = scrambled_sobol(channel.uniforms_per_draw(dim), np.random.default_rng(0)).digits(0, TABULATED_DRAWS)
    uniforms = (digits + 0.5) * 2.0**-BITS  # The middle of each step, so never 0.
    return checked_draws(channel, uniforms, dim) ** 2


@kept_by_channel
def pair_term_of(channel: Channel, dim: int) -> PairTerm:
    """`channel.pair_term(dim)`, kept because it takes longer to build than a small sum takes."""
    return channel.pair_term(dim)
