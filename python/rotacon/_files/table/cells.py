"""What a cell or a column name means, however it is spelled."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

Role: TypeAlias = Literal["coordinate", "bit", "label", "index", "probability", "radius", "phase", "other", "unknown"]

# No number or name is longer than this. Looking no further keeps the patterns quick on a line of junk.
MAX_CELL_LENGTH = 200
# Stands in for the name of a column that has none, because an empty name means an index.
UNNAMED = "?unnamed?"

# The minus signs, dashes and full-width point that come with text copied from a paper.
_MINUS_SIGNS = str.maketrans("\u2212\u2013\u2010\u2011\uff0d\uff0e", "-----.")
_REAL = r"(?:\d+(?:[.,]\d+|\.)?|\.\d+)(?:e[+-]?\d+)?"
_UNIT = r"(?:im|i|j)"
_IMAGINARY = rf"(?:{_REAL}\*?{_UNIT}|(?:1?{_UNIT})\*?[+-]?{_REAL}|{_REAL}\*1{_UNIT}|{_UNIT})"
_NUMBER = re.compile(rf"(?P<real>[+-]?{_REAL})?(?:(?P<signs>(?(real)[+-]{{1,2}}|[+-]?))(?P<imaginary>{_IMAGINARY}))?")
# As NumPy and MATLAB write them. It is a short cut for long tables, and `_NUMBER` reads these too.
_USUAL_COMPLEX = re.compile(r"(\()?(-?\d+(?:\.\d+)?(?:e[+-]\d+)?)([+-]\d+(?:\.\d+)?(?:e[+-]\d+)?)[ij](?(1)\))")
# The imaginary unit with its `*`, before or after the number that it multiplies.
_UNIT_AS_FACTOR = re.compile(rf"^1?{_UNIT}\*?(?=.)(?!m$)|\*1{_UNIT}$|\*?{_UNIT}$")
_MAY_BE_NUMBER = re.compile(r"[\dijIJ]")
# As in 0110, 0 1 1 0 or 0b0110.
_BITS = re.compile(r"(?:0b|b(?='))?[01](?:[ ,_]*[01])*")
_MISSING = re.compile(r"<?(n/?a|null|none|nil|missing|err(or)?|undefined|\?+|#.*[!?]|#n/?[av]|#{2,})>?")
# Arithmetic, or text that starts as a number does.
_FORMULA = re.compile(r"=?(?:[-+*/^().,\s\dij]|sqrt|√|exp|cos|sin|pi|π|np\.|math\.)+|[-+]?\d*[.,]\d.*|[-+][\w.].*")


def plain_minus(text: str) -> str:
    return text if text.isascii() else text.translate(_MINUS_SIGNS)


def number_in(cell: str) -> float | complex | None:
    """Reads decimal commas, Fortran's exponents, and complex numbers as MATLAB, Python, Julia and people write them."""
    try:
        return float(cell) if "_" not in cell else None
    except ValueError:
        pass
    if len(cell) <= MAX_CELL_LENGTH and (usual := _USUAL_COMPLEX.fullmatch(cell)):
        return complex(float(usual[2]), float(usual[3]))
    if len(cell) > MAX_CELL_LENGTH or not _MAY_BE_NUMBER.search(cell):
        return None
    # Closes the spaces around signs and before or after i, and then turns 1d3 and 1*^3 into 1e3.
    text = re.sub(r"\s*([-+*]|(?<=[\d.])\s(?=[ij])|(?<=[ij])\s)\s*", lambda match: match[1].strip(), cell.lower())
    text = re.sub(r"(?<=[\d.])(?:d|\*\^)(?=[+-]?\d)", "e", text.strip("' "))
    if re.fullmatch(r"\(.*[ij]m?\)", text):  # Only complex ones: to a spreadsheet, (1) is minus one.
        text = text[1:-1]
    parts = _NUMBER.fullmatch(text)
    if not text or not parts:
        return None
    real = float((parts["real"] or "0").replace(",", "."))
    if parts["imaginary"] is None:
        return real
    magnitude = float(_UNIT_AS_FACTOR.sub("", parts["imaginary"]).replace(",", ".") or 1)
    return complex(real, -magnitude if parts["signs"].count("-") == 1 else magnitude)


def bits_in(cell: str) -> str | None:
    """The bare digits of a bit string, or `None` if the cell is none."""
    text = cell.strip("='\"[](){} ")
    return re.sub(r"^0b|[^01]", "", text) if len(text) < MAX_CELL_LENGTH and _BITS.fullmatch(text) else None


def is_datum(cell: str) -> bool:
    """Whether it is a number, a bit string or hexadecimal. A bare i or j counts as a name."""
    is_number = cell.lower() not in ("i", "j", "im") and number_in(cell) is not None
    return is_number or bits_in(cell) is not None or is_hexadecimal(cell)


def is_hexadecimal(cell: str) -> bool:
    return bool(re.fullmatch("0[xX][0-9a-fA-F]+", cell))


def is_missing(cell: str) -> bool:
    """What programs write where they have no number."""
    return bool(_MISSING.fullmatch(cell.lower()))


def is_failed_number(cell: str) -> bool:
    """Meant as a number but not readable as one, such as sqrt(3), 1/2 or 0.5V."""
    text = cell[:MAX_CELL_LENGTH].lower()
    return bool(re.search(r"\d|pi|π|^-", text) and _FORMULA.fullmatch(text)) and not is_datum(cell)


class Meaning(NamedTuple):
    role: Role
    order: tuple[int, int] = (0, 0)
    """Sorts coordinates or bits: the number in the name, and then the place of its axis in `_AXES`."""


# The names of the first, second, third and fourth axis. Names are matched in lower case, and by their letters only.
_AXES = (
    r"i|re|real|realpart|inphase|inphasei|iinphase|realteil|x|dim|dimension|coord|coordinate|axis",
    r"q|im|imag|imaginary|imagpart|imaginarypart|quad|quadrature|quadratureq|qquadrature|quadraturephase"
    r"|imagin.?.?rteil|y",
    r"z",
    r"w",
)
_ROLES: dict[Role, str] = {
    "bit": r"b|bit|msb|lsb",
    "label": r"(bit|binary|gray|grey|symbol|int|integer|decimal|hex)?(labels?|labell?ing|bits|codes?|codewords?|mapping"
    r"|map)|bit(pattern|string|sequence|word)s?|bin|binary|gray|grey|dec|decimal|hex|hexadecimal|l|lbin|word",
    "index": r"(symbol|sym|point|row)?(index|idx|ind|id|no|nr|num|number)|symbol|sym|point|row|unnamed|n|k|m|",
    "probability": r"p|px|pr|prob|probs|probabilit(y|ies)|pmf|priors?|weights?",
    "radius": r"r|radius|amplitude|amp|magnitude|mag|abs|rho",
    "phase": r"(phase|angle|theta|phi|arg)(deg|degrees?|rad|radians?)?",
    "other": r"energy|power|norm|ring|quadrant|name|notes?|comments?|remarks?",
}


@lru_cache(maxsize=4096)
def meaning_of(name: str) -> Meaning:
    """What a column or variable of this name holds."""
    name = name[:MAX_CELL_LENGTH]
    without_unit = re.sub(r"\s*[(\[].*[)\]]\s*$", "", name.lower()) or name.lower()
    word = re.sub(r"[\W\d_]", "", without_unit)
    digits = re.findall(r"\d{1,6}", name)
    number = int(digits[-1]) if digits else 0
    for rank, pattern in enumerate(_AXES):
        if re.fullmatch(rf"(?:symbol|point|const)?(?:{pattern})(?:value|component|coord|coordinate|axis)?", word):
            return Meaning("coordinate", (number, rank))
    if digits and word in ("label", ""):
        return Meaning("bit" if word else "unknown", (number, 0))
    for role, pattern in _ROLES.items():
        if re.fullmatch(pattern, word):
            return Meaning(role, ({"msb": -1, "lsb": 10**6}.get(word, number), 0))
    return Meaning("unknown")
