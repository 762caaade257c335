"""Notices an expression of variables that was written where the name of a result belongs."""

import re
from collections.abc import Collection, Iterable, Mapping

from pfmoa_asktell.errors import InvalidInputError
from pfmoa_asktell.problem.limit import Limit

_WORD = r"[^\W\d]\w*"
_MATHS = r"(?:abs|min|max|sqrt|exp|log|log10|sin|cos|tan)\s*\(|\bpi\b|\b[0-9.]+(?:[eE][-+]?[0-9]+)?"


def refuse_expressions(
    objectives: Iterable[str], constraints: Mapping[str, Limit], variables: Collection[str]
) -> None:
    """The message gives the rule or the formula to write instead."""
    for name in (*objectives, *constraints):
        if not _is_expression(name, variables):
            continue
        kind, advice = "objective", "Give it a name under formulas, and make that name the objective"
        if name in constraints:
            kind, rule = "constraint", constraints[name].as_rule(name)
            advice = f'State it under rules, as in rules = ["{rule}"], and no design will break it'
        raise InvalidInputError(
            f"{kind} {name!r} is an expression of variables, not a result's name. {advice}"
        )


def _is_expression(name: str, variables: Collection[str]) -> bool:
    """Names such as "lift/drag", "S11 (dB)" and "T-1" pass, even beside a variable "T"."""
    if not re.search(r"[-+*/^<>=−×·(]", name):
        return False
    rest, found = name, 0
    for variable in sorted((v for v in variables if v in name), key=len, reverse=True):
        rest, count = re.subn(rf"(?<![^\W\d]){re.escape(variable)}(?!\w)(?:\.{_WORD})?", "0", rest)
        found += count
    has_operator = re.search(r"[+*/^<>=×·]|\s[-−]\s", rest) or (found > 1 and re.search("[-−,]", rest))
    strangers = len(re.findall(_WORD, re.sub(_MATHS, " ", rest)))
    # One unknown word in a longer sum is a misspelt variable.
    is_misspelt = strangers == 1 and found > 1 and "+" in rest
    return bool(has_operator and found and (not strangers or is_misspelt))
