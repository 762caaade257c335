"""Numbers as people write them: with a decimal point or comma, and with or without thousands marks."""

import re
from typing import TypeAlias

# By the decimal mark that is assumed, the number as Python writes it, with the digits that were shown.
Readings: TypeAlias = dict[str, str]

_LONGEST = 400
_MACHINE_WRITTEN = re.compile(r"-?[0-9]{1,20}\.[0-9]{4,20}")  # most cells of a large file; a short cut
# Not NFKC, which would make 102 of 10².
_PLAIN_FORMS = str.maketrans("−–－＋．，\u00a0\u202f\u2009’٫dD", "---+.,   '.ee")
_PATTERNS = {
    mark: re.compile(
        rf"""(?P<sign>[+-]?)(?:
            (?=[{mark}]?\d)\d*(?:[{mark}]\d*)?(?:[eE][+-]?\d{{1,4}})?
          | [1-9]\d{{0,2}}(?P<group>[{other}\ '])(?:(?:\d{{3}}(?P=group))*|(?:\d\d,)+)\d{{3}}(?:[{mark}]\d*)?
        )""",
        re.VERBOSE,
    )
    for mark, other in (".,", ",.")
}


def readings(text: str) -> Readings:
    """None for what is no number; "1,250" has two that differ, "1,25" has one, and "12" two that agree."""
    if _MACHINE_WRITTEN.fullmatch(text):
        return {".": text}
    plain = text.translate(_PLAIN_FORMS) if len(text) <= _LONGEST else ""
    found = {}
    for mark, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(plain):
            found[mark] = (plain.replace(match["group"], "") if match["group"] else plain).replace(mark, ".")
    return found


def is_ambiguous(found: Readings) -> bool:
    return len(found) == 2 and found["."] != found[","]
