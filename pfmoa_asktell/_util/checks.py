"""Turns what callers pass into plain Python values, or refuses it by name."""

import math
import numbers
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from pfmoa_asktell import limits
from pfmoa_asktell.errors import InvalidInputError, shown

_CONTROL = re.compile(r"[\x00-\x1f\x7f]")


def unwrapped(value: Any) -> Any:
    """The Python value inside a NumPy or torch scalar or array; anything else as it is."""
    return value.tolist() if hasattr(value, "tolist") and not isinstance(value, type) else value


def number(value: object, what: str) -> float:
    """A finite float. Booleans and numeric text are no numbers."""
    if type(value) is float and math.isfinite(value):
        return value
    plain = unwrapped(value)
    if isinstance(plain, float | Decimal | numbers.Real) and not isinstance(plain, bool):
        try:
            if math.isfinite(plain):
                return float(plain)
        except (OverflowError, ValueError):
            pass
    raise InvalidInputError(f"{what} must be a finite number, not {shown(plain)}")


def whole(value: object, what: str, low: int, high: int) -> int:
    """An int from `low` to `high`. 3.0 counts, since JSON and MATLAB write it for 3."""
    if type(value) is int and low <= value <= high:
        return value
    plain = unwrapped(value)
    if isinstance(plain, float) and plain.is_integer():
        plain = int(plain)
    if isinstance(plain, bool) or not isinstance(plain, int):
        raise InvalidInputError(f"{what} must be a whole number, not {shown(plain)}")
    if not low <= plain <= high:
        raise InvalidInputError(f"{what} must be from {low:,} to {high:,}, not {shown(plain)}")
    return int(plain)


def flag(value: object, what: str) -> bool:
    plain = unwrapped(value)
    if not isinstance(plain, bool):
        raise InvalidInputError(f"{what} must be true or false, not {shown(plain)}")
    return plain


def text(value: object, what: str, longest: int = limits.TEXT_LENGTH) -> str:
    if not isinstance(value, str):
        raise InvalidInputError(f"{what} must be text, not {shown(value)}")
    if len(value) > longest:
        raise InvalidInputError(f"{what} has {len(value):,} characters; the limit is {longest:,}")
    try:
        return value.encode().decode()
    except UnicodeEncodeError:
        raise InvalidInputError(f"{what} is not valid Unicode: {shown(value)}") from None


def name(value: object, what: str) -> str:
    """Text fit for a column heading: one line, not blank, with no space around it."""
    checked = text(value, what, limits.NAME_LENGTH)
    if not checked or checked != checked.strip() or _CONTROL.search(checked):
        raise InvalidInputError(
            f"{what} must be one line of text with no space at either end, not {shown(checked)}"
        )
    return checked


def mapping(value: object, what: str) -> Mapping[Any, Any]:
    if not isinstance(value, Mapping):
        raise InvalidInputError(f"{what} must be a mapping of names to values, not {shown(value)}")
    return value


def plain_mapping(value: object, what: str, depth: int = 0) -> dict[str, Any]:
    """A copy that holds only what JSON and the wire can carry, so that all targets see the same."""
    if type(value) is dict and _holds_plain_numbers(value):  # nearly every result
        return dict(value)
    return {
        text(key, f"{what}: a name", limits.NAME_LENGTH): (
            item if type(item) is float else _plain(item, f"{what}: {key!r}", depth)
        )
        for key, item in mapping(value, what).items()
    }


def _holds_plain_numbers(given: dict[Any, Any]) -> bool:
    for key, item in given.items():
        if type(item) is not float or type(key) is not str or len(key) > limits.NAME_LENGTH:
            return False
    return "".join(given).isascii()


def _plain(value: object, what: str, depth: int) -> Any:
    plain = unwrapped(value)
    if plain is None or isinstance(plain, bool):
        return plain
    if isinstance(plain, str):
        return text(plain, what)
    if isinstance(plain, int) and abs(plain) < 2**63:
        return int(plain)
    if isinstance(plain, float):
        return float(plain)
    if isinstance(plain, Decimal | numbers.Real):
        return number(plain, what)
    if not isinstance(plain, Mapping | list | tuple):
        raise InvalidInputError(f"{what} must be a number, text, list or mapping, not {shown(plain)}")
    if depth >= limits.NESTING:
        raise InvalidInputError(f"{what} is nested past the limit of {limits.NESTING} levels")
    if isinstance(plain, Mapping):
        return plain_mapping(plain, what, depth + 1)
    if len(plain) > limits.OBSERVATION_BYTES:
        raise InvalidInputError(f"{what} is past the limit of {limits.OBSERVATION_BYTES:,} bytes")
    return [_plain(item, what, depth + 1) for item in plain]
