"""Signs that what was decoded were not true LLRs: hard bits, probabilities, the wrong sign, or too large a scale."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._base.checks import Floats, Integers
from .decoder import Decoder, kernel_rows

if TYPE_CHECKING:
    from .code import Code

_CLIP = _core.CHANNEL_LLR  # The largest LLR that any decoder hears.
_CERTAIN = _core.CERTAIN_LLR  # An LLR this large is not clipped.
_FIRST_VALUES = 16  # So many nearly always hold one outside [0, 1] if they are LLRs, which spares a pass over all.
_EXAMINED_BITS = 2**17  # Of the failed frames. It bounds the time that the search for clipped LLRs takes.
_LEAST_CLIPPED_SHARE = 0.1  # Of a failed frame's LLRs. A clip of fewer leaves most of what they tell.
_LEAST_OVERRULED = 2  # Clipped LLRs whose sign the decoder changed. A true one is wrong less than once in 2^22.
_USUAL_LOAD = 0.7  # True LLRs of a frame that barely decodes leave about this much doubt for each parity bit.
_LEAST_EXCESS = 1.2  # LLRs that would leave that doubt if divided by this are taken to be true.
_TRIAL_FRAMES = 8  # Are decoded again, to test a suspicion. They fill one register of AVX2.
_CONVINCING_BITS = 20  # Chance makes a codeword fit so well about once in 2^20 frames.

_HARD_BITS = (
    "{name} holds only 0 and 1, as hard bits do, but decode takes LLRs, which are negative for a 1; "
    "pass the result of llr, or for hard bits that are wrong with probability p, (1 - 2.0 * bits) * log((1 - p) / p)"
)
_PROBABILITIES = (
    "{name} lies between 0 and 1, as probabilities do, but decode takes LLRs, which are negative for a 1; "
    "for the probabilities p that the bits are 1, pass log((1 - p) / p)"
)
_OPPOSITE_SIGN = (
    "{name} seems to have the opposite sign: frames that fail as given decode when negated; "
    "an LLR here is ln(P(0) / P(1)), so pass -{name}, and take a negative result for a 1"
)


class Decoding(NamedTuple):
    """What went into the decoder and what came out, a row for each frame."""

    decoder: Decoder
    channel_llrs: NDArray[Any]
    message_llrs: Floats
    is_codeword: NDArray[np.bool_]
    """Whether the frame ended with a zero syndrome, and no bit undecided."""


def require_no_booleans(name: str, llrs: ArrayLike) -> None:
    if isinstance(llrs, np.ndarray) and llrs.dtype == bool:
        raise TypeError(_HARD_BITS.format(name=name).replace("only 0 and 1", "booleans"))


def mistake_in_words(code: Code, decoding: Decoding) -> str | None:
    """What seems wrong with the decoder's input, and what to do about it. `{name}` stands for the argument."""
    if mistake := _mistake_of_range(decoding.channel_llrs):
        return mistake
    (failed,) = (~decoding.is_codeword).nonzero()
    if not len(failed):
        return None
    examined = math.ceil(_EXAMINED_BITS / code.n)
    glances = _glance(code, decoding, failed[: max(examined, _TRIAL_FRAMES)])
    if not _are_hopeless(code, glances) and _has_opposite_sign(code, decoding, failed):
        return _OPPOSITE_SIGN
    if max(glances.clipped_shares[:examined]) <= _LEAST_CLIPPED_SHARE:
        return None
    return _mistake_of_scale(code, decoding, failed[:examined])


def _mistake_of_range(values: NDArray[Any]) -> str | None:
    """Weak LLRs of the all-zero codeword may lie in [0, 1] too, but they do not crowd at both of its ends."""
    if not values.size or not all(0 <= value <= 1 for value in values[0, :_FIRST_VALUES].tolist()):
        return None
    if values.min() < 0 or values.max() > 1:
        return None
    low = np.count_nonzero(values < 0.25)
    high = np.count_nonzero(values > 0.75)
    # Evenly spread values have half of their number there, and this is four standard deviations more.
    is_crowded = low + high >= values.size / 2 + 2 * math.sqrt(values.size)
    if ((values == 0) | (values == 1)).all():
        # Bytes are what `encode` returns, so even a few of them tell.
        return _HARD_BITS if low and high and (is_crowded or values.itemsize == 1) else None
    return _PROBABILITIES if is_crowded and min(low, high) > values.size / 10 else None


def _trial(code: Code, decoding: Decoding, llrs: Floats) -> Decoding:
    """Decodes a few frames again, in a fifth of the time that the failed frames took."""
    iterations = decoding.decoder.iterations
    failed_registers = max(int((~decoding.is_codeword).sum()) // _TRIAL_FRAMES, 1)
    decoder = replace(decoding.decoder, iterations=min(iterations, math.ceil(iterations * failed_registers / 5)))
    message_llrs = np.empty((len(llrs), code.k))
    endings = code.parts.kernel.decode(llrs, decoder, message_llrs)
    assert endings is not None
    return Decoding(decoder, llrs, message_llrs, endings.is_codeword)


def _by_bit(code: Code, llrs: NDArray[Any]) -> Floats:
    """An LLR for each bit of the parity checks, as the kernel takes it: its copies add up, and an unsent one has 0."""
    checks = code.parts.checks
    places = checks.sent + checks.bits * np.arange(len(llrs))[:, None]
    bounded = np.clip(np.asarray(llrs, np.float64), -_CERTAIN, _CERTAIN)
    totals = np.bincount(places.ravel(), bounded.ravel(), checks.bits * len(llrs))
    return cast("Floats", totals.reshape(-1, checks.bits))


def _glance(code: Code, decoding: Decoding, frames: Integers) -> _core.Glances:
    """At these frames, which are in rising order. A view spares a single frame its copy."""
    is_a_run = frames[-1] - frames[0] < len(frames)
    rows = decoding.channel_llrs[frames[0] : frames[-1] + 1] if is_a_run else decoding.channel_llrs[frames]
    return code.parts.kernel.glance(kernel_rows(rows))


def _are_hopeless(code: Code, glances: _core.Glances) -> bool:
    """Whether the first frames are too noisy to decode with either sign. Weak LLRs of much the same size are not."""
    first = zip(glances.spreads[:_TRIAL_FRAMES], glances.doubts, strict=False)
    return all(spread > 0.5 and doubt > 1 - code.rate for spread, doubt in first)


def _has_opposite_sign(code: Code, decoding: Decoding, failed: Integers) -> bool:
    """Whether most frames failed, and one of them decodes when negated, to a codeword that fits too well for chance."""
    if len(failed) < 0.75 * len(decoding.is_codeword) or code.n - code.k < _CONVINCING_BITS:
        return False
    negated = -np.ascontiguousarray(decoding.channel_llrs[failed[:_TRIAL_FRAMES]], np.float64)
    trial = _trial(code, decoding, negated)
    if not trial.is_codeword.any():
        return False
    signs = 1 - 2 * code.encode(trial.message_llrs[trial.is_codeword] < 0)
    # Copies of a bit agree under either sign, so they count as one.
    support = np.clip(_by_bit(code, negated[trial.is_codeword] * signs), -_CLIP, _CLIP)
    # The scale may be wrong as well as the sign.
    surprise = min(np.logaddexp(0, -scale * support).sum(axis=1).min() for scale in (0.25, 1, 4, 16)) / math.log(2)
    # This is log2 of how much likelier the LLRs are under that codeword, one of 2^k, than under random bits.
    return bool(support.shape[1] - code.k - surprise > _CONVINCING_BITS)


def _mistake_of_scale(code: Code, decoding: Decoding, examined: Integers) -> str | None:
    """True LLRs may be beyond the clip in a frame that fails, but then they are right, and the others are unsure."""
    given = decoding.channel_llrs[examined].astype(np.float64)
    llrs = _by_bit(code, given)
    sizes = np.abs(llrs)
    is_finite = (sizes > 0) & (sizes < _CERTAIN)
    is_clipped = is_finite & (sizes > _CLIP)
    shares = is_clipped.sum(axis=1) / np.maximum(is_finite.sum(axis=1), 1)
    # The doubt, in bits, that the parity checks could settle besides the erasures.
    room = (sizes > 0).sum(axis=1) - code.k
    suspects = np.flatnonzero((shares > _LEAST_CLIPPED_SHARE) & (room > 0))
    too_sure = _entropy(sizes[suspects] / _LEAST_EXCESS) < _USUAL_LOAD * room[suspects]
    if not too_sure.any():
        return None
    # Each bit's best decision, as a sign. Those of parity bits stay 0 unless a trial finds the codeword.
    signs = np.zeros_like(llrs)
    signs[:, code.parts.kernel.message()] = np.sign(decoding.message_llrs[examined])
    overruled = (is_clipped & (signs * llrs < 0)).sum(axis=1)
    suspects = suspects[too_sure]
    suspects = suspects[np.argsort(-overruled[suspects], kind="stable")[:_TRIAL_FRAMES]]
    shrunk = np.ascontiguousarray(given[suspects])
    excess = _divisors(sizes[suspects], _USUAL_LOAD * room[suspects])
    np.divide(shrunk, excess, out=shrunk, where=np.abs(shrunk) < _CERTAIN)
    trial = _trial(code, decoding, shrunk)
    first_messages = decoding.message_llrs[examined[suspects]] < 0
    trial_messages = trial.message_llrs < 0
    # A frame may fail in its parity bits alone, which costs nothing.
    is_lost = ~trial.is_codeword | (first_messages != trial_messages).any(axis=1)
    signs[suspects[trial.is_codeword]] = _by_bit(code, 1 - 2 * code.encode(trial_messages[trial.is_codeword]))
    overruled = (is_clipped & (signs * llrs < 0))[suspects[is_lost]].sum()
    # Among many failed frames, a decoder that oscillates overrules a true LLR now and then.
    if overruled < max(_LEAST_OVERRULED, is_lost.sum() / 2):
        return None
    frames = len(decoding.is_codeword)
    failures = frames - int(decoding.is_codeword.sum())
    limit = code.parts.kernel.largest_channel_llr(decoding.decoder)
    causes = "n0" if trial.is_codeword.any() or failures < frames else "n0, and their sign and order"
    return (
        f"{{name}} seems too large for LLRs: {failures} of {frames} frames failed, "
        f"with {shares[suspects].mean():.0%} of their LLRs clipped to {limit:.1f}, which hides how sure each bit is; "
        f"scale them to true LLRs (check {causes})"
    )


def _entropy(sizes: Floats) -> Floats:
    """The doubt, in bits, that each row of LLRs of these sizes claims to leave. Erasures do not count."""
    # Beyond the clip the doubt is next to none.
    sizes = np.minimum(sizes, _CLIP)
    odds = np.exp(-sizes)
    return cast("Floats", (np.log1p(odds) + sizes * odds / (1 + odds)).sum(axis=1, where=sizes > 0) / math.log(2))


def _divisors(sizes: Floats, entropy: Floats) -> Floats:
    """A column of what each row must be divided by to claim this entropy, by bisection to within a tenth."""
    step = math.log2(_CERTAIN) / 2
    exponents = np.full((len(sizes), 1), step)
    while step > 0.1:
        step /= 2
        exponents[:, 0] += np.where(_entropy(sizes / 2**exponents) < entropy, step, -step)
    return cast("Floats", np.exp2(exponents))
