"""The rows of pasted code or JSON that is just one matrix of plain numbers.

The general reader of pasted code makes an object of every number and comma, which an H of millions cannot afford.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

from ..formats.text import NumberedLine

_COMMENT = re.compile(r"(?:[#%]|//)[^\n]*")
_CALL = r"(?:(?:np\.|numpy\.)?(?:array|matrix)\(|sparse\(|logical\()?"
# Before the matrix there may be titles, imports and settings, but no other brackets.
_OPENING = re.compile(
    rf"""(?:[^][{{}}\n]*\n)*?[ \t]*
    (?:(?:[\w:]+[ ]+)*(?P<name>\w+)(?P<sizes>(?:[ ]?\[\w*\])*)[ ]*=\s*|\{{\s*"(?P<key>\w+)"\s*:\s*)?
    {_CALL}\s*(?=[\[{{]\s*[-\d\[{{])""",
    re.VERBOSE,
)
_BODY = re.compile(r"[-+\d.eE\s,;\[\]{}]*")
_CLOSING = re.compile(r"(?:dtype ?= ?[\w.]+)?\)?;?\s*")
_INNER_ROW = re.compile(r"[\[{]([^][{}]*)[\]}]")
_MATLAB_ROW = re.compile(r"([^][;\n]+)")
_SAMPLE = 2000  # The characters in which the matrix must begin.


def literal_lines(text: str, variable: str | None) -> list[NumberedLine] | None:
    """Each row with the line that it starts on. `None` if the text is anything more, or may be."""
    if "[" not in text and "{" not in text:
        return None
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "#" in text or "%" in text or "//" in text:
        text = _COMMENT.sub("", text)
    opening = _OPENING.match(text[:_SAMPLE])
    if not opening or re.search(r"(?m)^[-\d \t,;.]*\d[-\d \t,;.]*$", opening[0]) or "..." in text:
        return None
    name = opening["name"] or opening["key"]
    start = opening.end()
    end = match.end() if (match := _BODY.match(text, start)) else start
    if variable not in (None, name) or (variable is None and name == "G") or not _CLOSING.fullmatch(text, end):
        return None
    body = text[start:end].rstrip(" \t\n,;")
    rows = _rows(body.removesuffix("}") if opening["key"] else body)
    if rows is None:
        return None
    first_line = 1 + text.count("\n", 0, start)
    sizes = re.findall(r"\[(\d+)\]", opening["sizes"] or "")
    declared = [(first_line, " ".join(sizes))] if len(sizes) == 2 else []
    return [*declared, *_numbered(body, rows, first_line)]


def _rows(body: str) -> Iterator[re.Match[str]] | None:
    """In inner brackets, or parted as in MATLAB. `None` for one long list, a further axis or a stray bracket."""
    inner = body[1:-1]
    if not body.endswith(("]", "}")):
        return None
    if not any(bracket in inner for bracket in "[]{}"):
        has_rows = ";" in inner or (body.lstrip("[ \n").count("\n") > 1 and "," not in inner and "." not in inner)
        return _MATLAB_ROW.finditer(body) if body[0] + body[-1] == "[]" and has_rows else None
    has_outer_brackets = not _INNER_ROW.match(body)
    between_rows = _INNER_ROW.sub("", inner if has_outer_brackets else body)
    # MATLAB's [[1 0; 0 1] [1; 1]] and [[1 0] [1]; [0 1] [1]] are blocks side by side.
    has_blocks = body.count(";") > (0 if has_outer_brackets else between_rows.count(";"))
    return None if has_blocks or between_rows.strip(" \t\n,;") else _INNER_ROW.finditer(body)


def _numbered(body: str, rows: Iterator[re.Match[str]], line: int) -> Iterator[NumberedLine]:
    position = 0
    for row in rows:
        line += body.count("\n", position, row.start())
        position = row.start()
        yield line, row[1].replace("\n", " ").replace("\t", " ")
