"""Trials and predictions with the few digits that a person reads."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pfmoa_asktell.problem import Problem
from pfmoa_asktell.tables.outcomes import DIGITS, brief
from pfmoa_asktell.trial import Estimate, Trial


def about_intervals(estimates: Iterable[Mapping[str, Estimate]]) -> str:
    """What to say under a table of these estimates."""
    if any(each.low < each.high for row in estimates for each in row.values()):
        return "in brackets are the 95% intervals for the true values"
    return "no noise was found, so these are the results as measured; pfmoa repeat would show any noise"


def trial_lines(problem: Problem, trials: Sequence[Trial]) -> list[list[str]]:
    """The header and a row for each trial: its id, settings, and estimates or else results."""
    rows = [[str(t.id), *_line(problem, t.params, {**t.values, **t.estimates})] for t in trials]
    return [["id", *_header(problem)], *rows]


def prediction_lines(
    problem: Problem, predictions: Sequence[tuple[Mapping[str, Any], Mapping[str, Estimate]]]
) -> list[list[str]]:
    return [_header(problem), *(_line(problem, params, estimates) for params, estimates in predictions)]


def short_settings(problem: Problem, params: Mapping[str, Any]) -> dict[str, str]:
    """Rounded so that the rules still hold: thirds of 100 are 33.3334, 33.3333 and 33.3333."""
    real = {n: x for n, x in params.items() if isinstance(x, float) and problem.variables[n].ordered}
    rounded = {name: float(brief(value)) for name, value in real.items()}
    if (broken := problem.broken_rules({**params, **rounded})) and not problem.broken_rules(params):
        parts = {name: value for name, value in real.items() if any(name in rule for rule in broken)}
        tries = (rounded | shares for shares in _apportioned(parts))
        rounded = next((tried for tried in tries if not problem.broken_rules({**params, **tried})), real)
    return {name: f"{rounded[name]:.15g}" if name in real else brief(value) for name, value in params.items()}


def _apportioned(parts: Mapping[str, float]) -> list[dict[str, float]]:
    """The largest remainder method: all are rounded down, and then none, one or more of them up."""
    largest = max(map(abs, parts.values()), default=0) or 1
    decimals = min(DIGITS - 1 - math.floor(math.log10(largest)), 300)
    scaled = {name: round(value * 10.0**decimals, 6) for name, value in parts.items()}
    order = sorted((name for name in scaled if scaled[name] % 1), key=lambda name: -(scaled[name] % 1))
    return [
        {n: round((math.floor(x) + (n in order[:up])) / 10.0**decimals, decimals) for n, x in scaled.items()}
        for up in range(len(order) + 1)
    ]


def _header(problem: Problem) -> list[str]:
    return [f"{name} ({problem.units[name]})" if name in problem.units else name for name in problem.names]


def _line(problem: Problem, params: Mapping[str, Any], results: Mapping[str, Any]) -> list[str]:
    texts = {name: _result(results[name]) for name in problem.names if name in results}
    texts |= short_settings(problem, params)
    return [texts.get(name, "-") for name in problem.names]


def _result(result: Estimate | float) -> str:
    if not isinstance(result, Estimate):
        return brief(result)
    value, low, high = result.value, result.low, result.high
    if brief(low) == brief(high) or not math.isfinite(high - low):
        return brief(value)
    decimals = 1 - math.floor(math.log10(high - low))  # two digits of the interval's width
    value, low, high = (round(number, decimals) + 0.0 for number in (value, low, high))
    form = f".{max(decimals, 0)}f" if -DIGITS < decimals < DIGITS else f".{DIGITS}g"
    return f"{value:{form}} [{low:{form}}, {high:{form}}]"
