"""Numbers as solvers write them."""

import math
import re

from pfmoa_asktell._util.numerals import clear_marks, digit_readings, is_ambiguous
from pfmoa_asktell.errors import InvalidInputError, shown
from pfmoa_asktell.simulators.outputs.units import check_unit

# Fortran drops the E from an exponent of three digits.
EXPONENT = r"(?:[eEdDqQ][-+]?[0-9]+|[-+][0-9]{3}(?![0-9.]))"
_NUMBER = re.compile(
    rf"(?P<digits>[-+]?(?:[0-9](?:[0-9.,]|'(?=[0-9]))*|[.,][0-9]+))(?P<exponent>{EXPONENT})?"
)
_UNIT = re.compile(r"(?:\s*[\[(]?(?:[^\W\d_]|[°%‰$€£Ω/·]|1/|-[\])])[\w°%/*·^.()\[\]⁻-]*+)*+")
_BROKEN_EXPONENT = re.compile(r"[eEdDqQ](?:[-+]|$)|\s+[eEdD][-+]?[0-9]|\s*[xX/]\s*[0-9]")
_NOT_FINITE = re.compile(r"[-+]?(?:[qs]?nan[qs]?\b|inf\b|infinity\b|1[.,]#[a-z]|∞)", re.IGNORECASE)
# It groups thousands, and never separates fields.
_THIN_SPACE = re.compile("(?<=[0-9])[\\u00a0\\u202f](?=[0-9]{3}(?![0-9]))")
_MULTIPLIERS = {"f", "p", "n", "u", "µ", "μ", "m", "k", "meg", "Meg", "MEG", "M"}
_LONGEST = 1000


def is_number(text: str) -> bool:
    """Whether a word is a number with nothing after it, or what a solver prints in place of one."""
    return bool(_NUMBER.fullmatch(text.replace("−", "-")) or _NOT_FINITE.match(text)) or text.startswith("**")


def looks_numeric(text: str) -> bool:
    """Whether a word stands where a number would, even a broken one."""
    return bool(_NUMBER.match(text.replace("−", "-")) or _NOT_FINITE.match(text)) or text.startswith("*")


def decimal_mark(texts: list[str]) -> str | None:
    """The mark that a file's clear numbers agree on, which settles a 1,250 among them."""
    numbers = filter(None, (_NUMBER.match(text.strip()[:_LONGEST]) for text in texts))
    marks = clear_marks(digit_readings(found["digits"].rstrip(",")) for found in numbers)
    return marks.pop() if len(marks) == 1 else None


def read_number(written: str, what: str, *, unit: str | None = None, mark: str | None = None) -> float:
    """A finite number, perhaps with a unit after it. `unit` is the one that the study expects."""
    text = _THIN_SPACE.sub("", written.strip().replace("−", "-").rstrip(",;"))

    def refused(cause: str) -> InvalidInputError:
        return InvalidInputError(f"{what} is {shown(written.strip())}, {cause}")

    if not text:
        raise InvalidInputError(f"{what} has no value")
    if "**" in text[:2] or text == "*":
        raise refused("a number that overflowed its field")
    if _NOT_FINITE.match(text):
        raise refused("which is NaN or infinite")
    found = _NUMBER.match(text) if len(text) <= _LONGEST else None
    rest = text[found.end() :] if found else ""
    if not found or not _UNIT.fullmatch(rest) or _BROKEN_EXPONENT.match(rest):
        raise refused("which is no number, or one that is cut short")
    if rest in _MULTIPLIERS and rest != unit:
        raise refused(f"where {rest!r} could be a unit or a multiplier; write an exponent or a space")
    check_unit(rest, unit, what)
    readings = digit_readings(found["digits"])
    if is_ambiguous(readings) and (mark or found["exponent"] or "." in found["digits"]):
        if mark == "," and "." in found["digits"]:
            raise refused("which is ambiguous among decimal commas")
        point = mark or ("." if "." in found["digits"] else ",")
        readings = {point: readings[point]}
    if not readings or is_ambiguous(readings):
        raise refused(
            "where the comma could mark decimals or thousands" if readings else "which is no number"
        )
    exponent = (found["exponent"] or "0").lstrip("eEdDqQ")
    if exponent[0] in "+-" and found["exponent"][0] in "+-" and "." not in found["digits"]:
        raise refused("which is no number")
    value = float(f"{next(iter(readings.values()))}e{exponent}")
    if not math.isfinite(value):
        raise refused("which is too large for a double")
    return value
