"""The limit that a constraint sets, on one side or on both."""

import math
import re
from typing import NamedTuple

from pfmoa_asktell._util import checks
from pfmoa_asktell.errors import InvalidInputError, shown

_NUMBER = r"([-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
_ONE_SIDE = re.compile(rf"(<=|>=|≤|≥)\s*{_NUMBER}")
_BOTH_SIDES = re.compile(rf"{_NUMBER}\s*to\s*{_NUMBER}", re.IGNORECASE)


class Limit(NamedTuple):
    """Such as "<= 250" or "2000 to 6000". An open side is infinite."""

    low: float
    high: float

    @classmethod
    def parse(cls, written: object, what: str) -> "Limit":
        text = checks.text(written, what).strip().replace("−", "-")
        if (one := _ONE_SIDE.fullmatch(text)) and math.isfinite(bound := float(one[2])):
            return cls(-math.inf, bound) if one[1] in ("<=", "≤") else cls(bound, math.inf)
        both = _BOTH_SIDES.fullmatch(text)
        if not both or not all(math.isfinite(float(end)) for end in both.groups()):
            raise InvalidInputError(
                f"{what} must look like '<= 250', '>= 0.5' or '2 to 6', not {shown(written)}"
            )
        if float(both[1]) > float(both[2]):
            raise InvalidInputError(f"{what} must give its lower end first, not {shown(written)}")
        return cls(float(both[1]), float(both[2]))

    @property
    def sides(self) -> list[tuple[str, float]]:
        """The relation and the bound of each side that is not open."""
        return [side for side in (("<=", self.high), (">=", self.low)) if math.isfinite(side[1])]

    def holds(self, value: float) -> bool:
        return self.low <= value <= self.high

    def as_rule(self, expression: str) -> str:
        if len(self.sides) == 1:
            return f"{expression} {self}"
        low, high = _written(self.low), _written(self.high)
        return f"{expression} == {low}" if low == high else f"{low} <= {expression} <= {high}"

    def __str__(self) -> str:
        if len(self.sides) == 2:
            return f"{_written(self.low)} to {_written(self.high)}"
        ((relation, bound),) = self.sides
        return f"{relation} {_written(bound)}"


def _written(bound: float) -> str:
    return repr(bound).removesuffix(".0")
