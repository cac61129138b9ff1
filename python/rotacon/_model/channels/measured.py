"""A channel that is known by measurements."""

from __future__ import annotations

import math
import os
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import FrozenInstanceError, dataclass, field, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._base.checks import Floats, flag, integer, reals
from .amplitudes import amplitudes_in, checked_table, digest_of, looks_like_decibels
from .base import Channel, ChannelSyntaxError, number_in
from .listing import DrawListing
from .pair_term import PairTerm
from .slow import SlowChannel, fade_patterns
from .word_laws import ListedFades, evenly_picked

_MAX_LISTED_POWERS = 2**24  # 128 MiB, for all rows in all patterns. With more, they are only drawn at random.
_OPTION = re.compile(r",\s*(\w+)\s*=")  # A comma alone parts nothing, since a slice has some.
_FLAGS = {"yes": True, "true": True, "on": True, "1": True, "no": False, "false": False, "off": False, "0": False}


class FileFades(NamedTuple):
    """What the reader of files gives."""

    h: NDArray[Any]
    doubts: list[str]
    """How the file was read, where it could have been meant otherwise."""


_read_file: Callable[[str, str | None], FileFades]


def read_files_with(reader: Callable[[str, str | None], FileFades]) -> None:
    """Values know nothing of files, so the package hands this module its reader, of a path and a variable."""
    global _read_file
    _read_file = reader


class Source(NamedTuple):
    """The file that a channel was read from, and how."""

    file: str
    variable: str | None = None
    transpose: bool = False


@dataclass(frozen=True, init=False, repr=False)
class Listing(SlowChannel):
    """All that a table's cell says of measured fades. It tells them from any others, but does not hold them."""

    draws: int
    fades: int
    block: int
    normalize: bool
    digest: str
    source: Source | None = field(compare=False)

    kind = "measured"

    def __init__(
        self, draws: int, fades: int, block: int, normalize: bool, digest: str, source: Source | None = None
    ) -> None:
        counts = {"draws": draws, "fades": fades, "block": block}
        vars(self).update({name: integer(name, count, 1) for name, count in counts.items()})
        vars(self).update(normalize=flag("normalize", normalize), digest=str(digest), source=source)

    @property
    def word_law(self) -> ListedFades:
        raise ValueError(
            f"the values of {self.in_words} were not stored with this design; make that channel again with Measured"
        )

    @property
    def in_words(self) -> str:
        """Its name for a title or a message, which says how many draws and fades it was taken to hold."""
        shape = f"{_counted(self.draws, 'measured draw')} of {_counted(self.fades, 'fade')}"
        return shape if self.block == 1 else f"{shape}, {self.block} coordinates to a fade"

    @property
    def record(self) -> dict[str, Any]:
        """Its kind and arguments, with a digest in place of the amplitudes."""
        return {"kind": self.kind} | {part.name: getattr(self, part.name) for part in fields(self) if part.compare}

    def read_again(self, folder: str) -> Listing:
        """The whole channel, if its file is here or in `folder` and holds the same values. Otherwise itself.

        Parameters
        ----------
        folder : str
            Where the table is.

        Returns
        -------
        Channel
        """
        if self.source is None:
            return self
        file, variable, transpose = self.source
        places = (file, os.path.join(folder, file), os.path.join(folder, os.path.basename(file)))
        for path in filter(os.path.isfile, map(os.path.expanduser, dict.fromkeys(places))):
            with suppress(ValueError, OSError):
                whole = Measured(
                    path, block=self.block, normalize=self.normalize, variable=variable, transpose=transpose
                )
                if whole.record == self.record:
                    return whole
        return self

    def __repr__(self) -> str:
        source = {} if self.source is None else {name: value for name, value in self.source._asdict().items() if value}
        arguments = (f"{name}={value!r}" for name, value in (source | self.record).items() if name != "kind")
        return f"Measured({', '.join(arguments)})"


class Measured(Listing):
    """Slow fading by measurements: each word meets one row of `h`, and all rows are equally likely.

    With L columns, and G = n / block groups of coordinates in each of a word's S points, group j of point s meets
    column floor((j S + s) L / (G S)). Only magnitudes count, since the receiver undoes phases. A measure without an
    outage is the mean over the rows. Channels with the same amplitudes and options are equal.

    Parameters
    ----------
    h : array_like of shape (draws, fades) or (fades,), str or path-like
        Real or complex gains, linear and not in dB. A row is one draw, such as a snapshot, and a column is one fade,
        such as a subcarrier. So a 1-D array is one draw, and a column of shape (N, 1) is N draws of one fade. Rows and
        columns may be zero. The limits are 32768 fades and 2^26 values. Or a .mat, .npy, .npz, .xlsx, JSON or text
        file of them, of up to 256 MiB.
    block : int, default 1
        How many neighbouring coordinates share a fade: 2 if I and Q are sent together.
    normalize : bool, default True
        Whether all of `h` is scaled by one number to a mean square of 1. If not, an SNR is that before the channel.
    variable : str, optional
        The variable or sheet of a file, or a slice: "H(:,:,1)" as in MATLAB, "H[:,:,0]" as in NumPy. By default it is
        told from the names and shapes.
    transpose : bool, default False
        Whether each column is a draw instead, as in MATLAB's usual subcarriers by snapshots.

    Attributes
    ----------
    amplitudes : ndarray of shape (draws, fades)
        The magnitudes, after any scaling.
    draws, fades : int
        The numbers of rows and of columns.

    Raises
    ------
    ValueError
        If `h` is empty, all zero, not finite or too large, or has more than two axes. Also if a file is damaged or may
        be read in two ways; the message then names the place.
    TypeError
        If `h` holds booleans or text.
    OSError
        If the file cannot be opened.

    Warns
    -----
    RuntimeWarning
        If the values look like dB, or a file could have been meant otherwise than it was read.

    Examples
    --------
    >>> from rotacon import Measured, cutoff_rate, qam
    >>> channel = Measured([[1, 1j], [0.2, 1.4], [0.6 + 0.8j, 1]])
    >>> channel.in_words
    '3 measured draws of 2 fades'
    >>> round(cutoff_rate(qam(4), snr_db=10, channel=channel), 4)
    1.6417
    """

    amplitudes: Floats

    text_form = "measured:FILE[,variable=NAME,transpose=yes,block=B,normalize=no]"

    def __init__(
        self,
        h: ArrayLike | str | os.PathLike[str],
        *,
        block: int = 1,
        normalize: bool = True,
        variable: str | None = None,
        transpose: bool = False,
    ) -> None:
        block = integer("block", block, 1)
        normalize = flag("normalize", normalize)
        transpose = flag("transpose", transpose)
        if not isinstance(variable, str | None):
            raise TypeError(f"variable must be a name, got {variable!r}")
        source = Source(os.fspath(h), variable, transpose) if isinstance(h, str | os.PathLike) else None
        if source is None and variable is not None:
            raise ValueError(f"variable is for a file, and h is an array; got variable={variable!r}")
        prefix = "" if source is None else f"{source.file}: "
        given, doubts = (h, []) if source is None else _read_file(source.file, variable)
        try:
            table = checked_table(given, transpose=transpose)
            amplitudes = amplitudes_in(table, normalize=normalize)
        except ValueError as error:
            raise ValueError(f"{prefix}{error}") from None
        if looks_like_decibels(table):
            doubts.append(
                f"h looks like dB, from {table.min():.3g} to {table.max():.3g}, but is taken as amplitudes with a "
                "sign; give 10 ** (h / 20), or put dB in the name of a file's columns or variable"
            )
        for doubt in doubts:
            warnings.warn(prefix + doubt, RuntimeWarning, stacklevel=2)
        self._hold(amplitudes, block, normalize, source)

    def _hold(self, amplitudes: Floats, block: int, normalize: bool, source: Source | None) -> None:
        amplitudes.setflags(write=False)
        vars(self)["amplitudes"] = amplitudes
        draws, fades = amplitudes.shape
        super().__init__(draws, fades, block, normalize, digest_of(amplitudes), source)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, type(self))
            and self.record == other.record
            and np.array_equal(self.amplitudes, other.amplitudes)
        )

    def __hash__(self) -> int:
        return hash(self.digest)

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"cannot assign to field {name!r}")

    def __delattr__(self, name: str) -> None:
        raise FrozenInstanceError(f"cannot delete field {name!r}")

    def __getstate__(self) -> dict[str, Any]:
        state = {name: getattr(self, name) for name in ("amplitudes", "block", "normalize")}
        return state | {"source": None if self.source is None else tuple(self.source)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        source = None if state["source"] is None else Source(*state["source"])
        self._hold(np.require(state["amplitudes"], np.float64, ("C", "A")), state["block"], state["normalize"], source)

    @property
    def word_law(self) -> ListedFades:
        """The joint law of the fades of a word."""
        return ListedFades(self.amplitudes)

    def draw_fades(self, uniforms: Floats, dim: int) -> Floats:
        # As for any slow channel, but without copying a whole row for each point.
        patterns = fade_patterns(self.fades, dim, self.block)
        rows = evenly_picked(uniforms[:, 0], self.draws)
        return np.asarray(self.amplitudes[rows[:, None], patterns[evenly_picked(uniforms[:, 1], len(patterns))]])

    def rms_gains(self, dim: int) -> Floats:
        return np.asarray(np.sqrt(self._column_powers[fade_patterns(self.fades, dim, self.block)].mean(axis=0)))

    def pair_term(self, dim: int) -> PairTerm:
        patterns = fade_patterns(self.fades, dim, self.block)
        if self.draws * patterns.size > _MAX_LISTED_POWERS:
            return Channel.pair_term(self, dim)
        return DrawListing(self.amplitudes[:, patterns].reshape(-1, dim) ** 2).quick_term()

    def fixed_gains(self, dim: int) -> Floats | None:
        if self.draws > 1 or len(patterns := fade_patterns(self.fades, dim, self.block)) > 1:
            return None
        return np.asarray(self.amplitudes[0, patterns[0]])

    def at_unit_gain(self, dim: int) -> tuple[Channel, float]:
        if self.normalize:
            return self, 0.0
        return self._normalized, 10 * math.log10(self._column_powers.mean())

    @cached_property
    def _column_powers(self) -> Floats:
        return np.asarray(np.einsum("ij,ij->j", self.amplitudes, self.amplitudes) / self.draws)

    @cached_property
    def _normalized(self) -> Measured:
        return Measured(self.amplitudes, block=self.block)

    @classmethod
    def from_record(cls, arguments: Mapping[str, Any]) -> Channel:
        # A table's cell has the file and no amplitudes, and a saved design has it the other way round.
        rest = dict(arguments)
        stored = rest.pop("amplitudes", None)
        origin = {name: rest.pop(name) for name in Source._fields if name in rest}
        listing = Listing(**rest, source=Source(**origin) if origin else None)
        if stored is None:
            return listing
        amplitudes = np.array(reals("the channel's amplitudes", stored))
        if amplitudes.shape != (listing.draws, listing.fades) or digest_of(amplitudes) != listing.digest:
            raise ValueError("the channel's amplitudes have changed since they were saved: they do not give its digest")
        channel = cls.__new__(cls)  # They are scaled already, and scaling them again would change their last digits.
        state = {"amplitudes": amplitudes, "block": listing.block, "normalize": listing.normalize, "source": None}
        channel.__setstate__(state)
        return channel

    @classmethod
    def from_text(cls, values: Sequence[str], options: Mapping[str, str]) -> Channel:
        if len(values) != 1 or options:
            raise ChannelSyntaxError(f"expected {cls.text_form}")
        path, settings = _path_and_settings(values[0])
        arguments: dict[str, Any] = {}
        for name, text in settings:
            if name in arguments or name not in ("variable", "transpose", "block", "normalize"):
                raise ChannelSyntaxError(f"expected {cls.text_form} with no option twice, got {name}={text}")
            if name == "variable":
                arguments[name] = text
            elif name == "block":
                arguments[name] = number_in(text)
            elif text.lower() in _FLAGS:
                arguments[name] = _FLAGS[text.lower()]
            else:
                raise ChannelSyntaxError(f"{name} must be yes or no, got {text!r}")
        try:
            return cls(path, **arguments)
        except TypeError as error:
            raise ChannelSyntaxError(str(error)) from None


def _path_and_settings(text: str) -> tuple[str, list[tuple[str, str]]]:
    """The longest start of the text that is a file is the path. If none is, the path ends at the first option."""
    cuts = [*(mark.start() for mark in _OPTION.finditer(text)), len(text)]
    end = next((cut for cut in reversed(cuts) if os.path.exists(os.path.expanduser(text[:cut]))), cuts[0])
    _, *parts = _OPTION.split(text[end:])
    return text[:end], [(name.lower(), value.strip()) for name, value in zip(parts[::2], parts[1::2], strict=True)]


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' if count > 1 else ''}"
