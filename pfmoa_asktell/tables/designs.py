"""Designs with no results: a list to choose among or to predict, and the words for a short plan."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from pfmoa_asktell.errors import InvalidInputError
from pfmoa_asktell.problem import Problem
from pfmoa_asktell.study.handle import StudyHandle, trial_by_id
from pfmoa_asktell.tables.export import known_choices
from pfmoa_asktell.tables.pairs import split_pairs, typed_settings
from pfmoa_asktell.tables.reading.entries import Entries
from pfmoa_asktell.tables.reading.plausibility import Plausibility
from pfmoa_asktell.tables.reading.settings import always_active, whole_design, without_inactive
from pfmoa_asktell.tables.reading.sheet import Sheet
from pfmoa_asktell.tables.source import Source
from pfmoa_asktell.trial import NOTHING, Status, StudyState, Trial


class Designs(NamedTuple):
    params: list[dict[str, Any]]
    remarks: list[str]
    warnings: list[str]


def read_designs(source: Source, problem: Problem, fixed: Mapping[str, Any] = NOTHING) -> Designs:
    """A design for each row; other columns are ignored. `fixed` values fill in what the sheet leaves out."""
    keys = [name for name in always_active(problem) if name not in fixed]
    sheet, choices = Sheet(source, problem, keys, ()), known_choices(problem, ())
    entries, plausibility = Entries(sheet, choices, planned=False), Plausibility(problem)
    designs = []
    for number, row in entries.rows():
        design = whole_design(sheet, entries.values, number, entries.settings(row), fixed) or {}
        for name, setting in design.items():
            try:
                problem.variables[name].coordinate(setting, repr(name))
            except InvalidInputError as error:
                sheet.fault(number, name, str(error))
        for name, message in plausibility.slips(design, {}):
            sheet.warn(number, name, message)
        designs.append(design)
    sheet.raise_faults(sheet.doubts)
    if not designs:
        raise InvalidInputError(f"{sheet.name} lists no designs")
    return Designs(designs, sheet.all_remarks(), sheet.warnings)


def typed_design(study: StudyHandle, words: Sequence[str], id: int | None) -> Designs:
    """One design from name=value pairs. The trial with this `id` gives the other settings."""
    problem = study.problem
    given = typed_settings(split_pairs(words, problem), problem)
    params = {**(NOTHING if id is None else trial_by_id(study, id).params), **given}
    slips = Plausibility(problem).slips(params, {})
    return Designs(
        [without_inactive(problem, params)], [], [f"{n}: {text}" if n else text for n, text in slips]
    )


def shortage(
    wanted: int,
    trials: Sequence[Trial],
    status: Status,
    otherwise: str = "no further design meets the conditions",
) -> str:
    """Why an ask gave fewer trials than were wanted, from the status after it; empty if it did not."""
    if len(trials) >= wanted:
        return ""
    cause = otherwise if status.state == StudyState.RUNNING else status.detail
    return f"{f'only {len(trials):,}' if trials else 'no trials'} to hand out: {cause}"
