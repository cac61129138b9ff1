"""The names of the standards' LDPC codes."""

from __future__ import annotations

import difflib
import re

from .broadcast import broadcast_checks, broadcast_tables
from .nr import named_nr_checks
from .parity_checks import ParityChecks


def codes() -> list[str]:
    """The names of the DVB-S2, DVB-T2, DVB-S2X and ATSC 3.0 codes that `ldpc` knows.

    `ldpc` also takes "5g-nr:K/N", for the 5G NR code with K message bits in N. ":bg1" or ":bg2" after it names the
    base graph.

    Returns
    -------
    list of str
        Names of the form "standard:frame:rate". The rate of a short DVB-S2 or DVB-T2 code is nominal:
        "dvb-t2:short:4/5" has k / n = 7/9. That of a DVB-S2X code is not reduced: 26/45 and 104/180 are two codes.

    References
    ----------
    ETSI EN 302 307-1 (DVB-S2) and 302 307-2 (DVB-S2X), annexes B and C. ETSI EN 302 755 (DVB-T2), annexes A and B.
    ATSC A/322, annex A.

    Examples
    --------
    >>> import rotacon as rc
    >>> rc.codes()[:2]
    ['dvb-s2:normal:1/4', 'dvb-s2:normal:1/3']
    """
    return list(broadcast_tables())


def named_checks(name: str) -> ParityChecks:
    if (checks := named_nr_checks(name)) is not None:
        return checks
    if name in broadcast_tables():
        return broadcast_checks(broadcast_tables()[name])
    similar = _similar_names(name)
    hint = f"did you mean {', '.join(similar)}?" if similar else "`rotacon list` and codes() show the names"
    raise ValueError(f"source must be a known code or a file of parity checks, got {name!r}; {hint}")


def _similar_names(name: str) -> list[str]:
    if not re.match("5g|nr", name):
        return _of_equal_rate(name) or difflib.get_close_matches(name, codes(), 4, 0.5)
    sizes, _, graph = name.removeprefix("5g").partition("bg")
    numbers = re.findall(r"[0-9]+", sizes)
    usual = "5g-nr:" + ("/".join(numbers) if len(numbers) == 2 else "512/1024")
    return [f"{usual}:bg{choice}" for choice in "12" if graph == choice or graph not in "12"] or [usual]


def _of_equal_rate(name: str) -> list[str]:
    """DVB-S2X names a mode by its reduced rate, and takes some of its codes from DVB-S2."""
    if not (match := re.fullmatch(r"(\S+?)x?:(normal|short):([0-9]{1,9})/([0-9]{1,9})", name)):
        return []
    return [
        other
        for other, table in broadcast_tables().items()
        if re.match(f"{re.escape(match[1])}x?:{match[2]}", other) and table.k * int(match[4]) == table.n * int(match[3])
    ]
