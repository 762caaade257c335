"""Failed trials, grouped by what their reasons have in common."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from pfmoa_asktell.trial import Trial, TrialState

# Times, sizes and trial numbers differ between runs of one fault; an exit status tells faults apart.
_NUMBER = re.compile(
    r"(\b(?:status|code|signal|errno|exit) -?\d+)|0x[0-9a-f]+|-?\d[\d.-]*(?:e[-+]?\d+)?", re.I
)


class Failure(NamedTuple):
    reason: str  # of the first trial
    ids: list[int]
    varies: bool  # the others' reasons differ in their numbers, or between the first line and the last


def failures(trials: Iterable[Trial]) -> list[Failure]:
    """The largest group first."""
    groups: dict[str, list[Trial]] = {}
    for trial in trials:
        if trial.state == TrialState.FAILED:
            groups.setdefault(_pattern(trial.reason), []).append(trial)
    found = [
        Failure(group[0].reason.strip(), [t.id for t in group], len({t.reason for t in group}) > 1)
        for group in groups.values()
    ]
    return sorted(found, key=lambda failure: -len(failure.ids))


def _pattern(reason: str) -> str:
    lines = reason.strip().splitlines()
    return _NUMBER.sub(lambda found: found[1] or "#", " ".join(lines[:1] + lines[1:][-1:]))
