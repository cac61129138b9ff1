"""What the name of a column or a variable says about measured fades, however it is spelled."""

from __future__ import annotations

import re
from typing import Literal, NamedTuple, TypeAlias

from ..table.cells import MAX_CELL_LENGTH

Role: TypeAlias = Literal["gain", "real", "imaginary", "phase", "draw", "fade", "other"]
"""A "draw" or a "fade" says which of those a row belongs to, as a time or a frequency does."""

# Words in small letters. The first role that a word of a name has is the name's.
_WORDS: dict[Role, str] = {
    "real": r"re|real|realpart|realteil|inphase|hre|hreal",
    "imaginary": r"im|imag|imaginary|imagpart|imagin.?.?rteil|quad|quadrature|q|him|himag",
    "phase": r"phases?|angles?|ang|arg|phi|theta",
    "gain": r"h|csi|cfr|gains?|fades?|mag|magnitudes?|amp|amplitudes?|abs|powers?|pow|pwr|loss|attenuation",
    "fade": r"f|freq|freqs|frequenc[yz]|frequencies|sub|sc|subcarriers?|carriers?|tones?|bins?|[kmg]?hz",
    "draw": r"t|ts|times?|timestamps?|datetime|date|zeit|snapshots?|draws?|reali[sz]ations?|samples?|frames?|packets?"
    r"|pkt|seq|symbol|slot|trial|run|position|pos|distance|index|idx|id|no|nr|num|number|row|n|k|unnamed",
    "other": r"rssi|rsrp|snr|sinr|noise|agc|temp|temperature|lat|latitude|lon|longitude|mac|mcs|fs|fc|bw|bandwidth"
    r"|name|notes?|comments?|remarks?|label",
}
# Columns that are numbered under one of these words are draws, though columns are otherwise fades.
_DRAW_WORDS = re.compile(r"snapshot|draw|reali[sz]ation")
# Breaks H_re, Re(h1), hReal and re12 into their words and numbers, but not dB or MHz.
_PARTS = re.compile(
    r"(?<![A-Za-z])(?:dB[a-zA-Z]{0,2}|[kMG]Hz)|dB|[A-Z]+(?![a-z])|[^\W\d_][^\W\dA-Z_]*?(?=dB|[\W\dA-Z_]|$)|\d+"
)


class Name(NamedTuple):
    role: Role
    stem: tuple[str, ...]
    """Its words and numbers but that of the role. A real and an imaginary part have the same."""
    is_known: bool
    """Whether a word gave the role. Any other name is taken for a gain's."""
    is_numbered: bool
    is_of_a_draw: bool
    decibels: int
    """1 for a gain in dB, -1 for a loss in dB, and 0 if it is linear."""
    is_power: bool


def name_of(text: str) -> Name:
    text = text[:MAX_CELL_LENGTH]
    parts = [part.lower() for part in _PARTS.findall(re.sub(r"(?i)in.phase|\^2|²|\*\*2", _one_word, text))]
    is_numbered = any(map(str.isdecimal, parts)) and parts[0] != "unnamed"
    role, word = _role_among(parts, is_numbered)
    is_in_decibels = any(re.fullmatch(r"db[a-z]{0,2}", part) for part in parts)
    return Name(
        role,
        tuple(part for part in parts if part != word),
        is_known=word is not None,
        is_numbered=is_numbered,
        is_of_a_draw=is_numbered and any(map(_DRAW_WORDS.fullmatch, parts)),
        decibels=is_in_decibels * (-1 if {"loss", "attenuation"} & set(parts) else 1),
        is_power=bool({"power", "powers", "pow", "pwr"} & set(parts)),
    )


def _one_word(match: re.Match[str]) -> str:
    return "inphase" if match[0][0] in "iI" else " power "


def _role_among(parts: list[str], is_numbered: bool) -> tuple[Role, str | None]:
    if not parts:
        return "draw", ""  # pandas and R leave their index without a name.
    if "i" in parts and not {"r", "re", "real", "im", "imag"} & set(parts):
        return "real", "i"
    for role, pattern in _WORDS.items():
        # With a number, as in "sc12" or "2412 MHz", such a word says whose gains the column holds.
        if not (is_numbered and role in ("draw", "fade")):
            for part in parts:
                if re.fullmatch(pattern, part):
                    return role, part
    return "gain", None
