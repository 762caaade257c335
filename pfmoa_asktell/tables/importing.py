"""Earlier results, from a sheet or another study, as a warm start."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from pfmoa_asktell.errors import InvalidInputError
from pfmoa_asktell.problem import Problem
from pfmoa_asktell.study.calls import Effect, Outcome, Result
from pfmoa_asktell.study.handle import StudyHandle, submit
from pfmoa_asktell.tables.applying import apply_rows, for_a_sheet
from pfmoa_asktell.tables.export import known_choices
from pfmoa_asktell.tables.formats.cells import note_of
from pfmoa_asktell.tables.outcomes import Report, RowReport
from pfmoa_asktell.tables.reading.entries import Entries, Entry
from pfmoa_asktell.tables.reading.headings import Headings
from pfmoa_asktell.tables.reading.plausibility import Plausibility
from pfmoa_asktell.tables.reading.rounding import is_resaved
from pfmoa_asktell.tables.reading.settings import always_active, whole_design
from pfmoa_asktell.tables.reading.sheet import FAULTS_SHOWN, Sheet
from pfmoa_asktell.tables.source import Source
from pfmoa_asktell.trial import Trial, TrialState

_Numbers: TypeAlias = dict[str, Any]
_WITH_RESULT = (TrialState.COMPLETE, TrialState.FAILED)
_MISSING = "the result is missing; fill it in, write 'failed', or pass --partial to leave such rows for later"
_REPLICATES_COMPARED = 20  # keeps a sheet of one design's many replicates from taking quadratic time


def import_sheet(
    study: StudyHandle, source: Source, *, dry_run: bool = False, partial: bool = False
) -> Report:
    """Adds a trial for each row that the study does not hold: all of them, or none.

    With `partial`, a row that lacks some results is left for later.
    """
    problem, trials = study.problem, study.trials()
    sheet = Sheet(source, problem, always_active(problem), problem.outputs)
    sheet.require(problem.outputs)
    entries = Entries(sheet, known_choices(problem, trials), planned=False, partial=partial)
    rows, held = list(entries), _Held(problem, trials)
    plausibility = Plausibility(problem, (t.values for t in trials), [entry.results for entry in rows])
    for name in () if sheet.is_export else sorted(problem.formulas.keys() & sheet.columns.keys()):
        sheet.remarks.append(f"{name!r} is a formula, so it is computed and its column is not read")
    reports, results, notes = [], [], set[str]()
    for entry in rows:
        is_finished = _is_finished(sheet, entry)
        reports.append(report := RowReport(entry.row, None, entry.state))
        if not is_finished or not (design := whole_design(sheet, entries.values, entry.row, entry.settings)):
            continue
        if entry.label != "" and not sheet.is_export:  # the user's own number, as in a lab book
            entry.notes["id"] = note_of(entry.label)
        notes.update(entry.notes)
        entries.settle_censored(entry, design)
        for name, message in plausibility.slips(design, entry.results):
            sheet.warn(entry.row, name, message)
        if trial := held.awaiting(design):
            message = f"these are the settings of the pending trial {trial.id}; use tell for a plan's results"
            sheet.remarks.append(f"row {entry.row}: {message}")
        try:
            results.append((report, _result(entry, *held.exact(design, entry.results, entry.sd))))
        except InvalidInputError as error:  # a note or a reason past a limit
            sheet.fault(entry.row, -1, for_a_sheet(error))
    submitted = apply_rows(study, sheet, results, dry_run=dry_run)
    return Report(reports, dry_run, sorted(notes), sheet.all_remarks(), submitted, sheet.warnings)


def _is_finished(sheet: Sheet, entry: Entry) -> bool:
    """Whether the row is a complete or a failed trial. The sheet is told of one that is neither."""
    if entry.state == TrialState.PENDING and not (entry.lacking or entry.waits):
        entry.state = TrialState.COMPLETE  # every result of the problem is a formula
    if entry.state == TrialState.COMPLETE and entry.lacking and entry.is_partial:
        entry.state = TrialState.PENDING
        sheet.pass_over(entry.row, "it lacks some results, and is left for later")
    elif entry.state == TrialState.COMPLETE:
        for name in entry.lacking:
            sheet.fault(entry.row, name, _MISSING)
    elif entry.state not in _WITH_RESULT and not sheet.is_export:
        sheet.pass_over(
            entry.row, "it has no result yet" if entry.state == TrialState.PENDING else "it is retracted"
        )
    return entry.state in _WITH_RESULT


def _result(entry: Entry, design: _Numbers, results: _Numbers, sd: _Numbers) -> Result:
    failed = entry.state == TrialState.FAILED
    return Result(
        None, results | entry.notes, design, Outcome(entry.state), entry.reason, sd=sd, partial=failed
    )


def import_trials(
    study: StudyHandle, origin: Problem, trials: Sequence[Trial], *, dry_run: bool = False
) -> Report:
    """The finished trials of another study. What that study varied or measured besides becomes notes."""
    problem = study.problem
    for name, unit in origin.units.items():
        if Headings(problem).contradicts(name, unit):
            raise InvalidInputError(
                f"the source has {name!r} in {unit!r}, and this study in {problem.units[name]!r}"
            )
    finished = [trial for trial in trials if trial.state in _WITH_RESULT]
    results = [_carried_over(trial, origin, problem) for trial in finished]
    receipts = submit(study, results, dry_run=True) if results else []
    refused = [
        (trial.id, for_a_sheet(receipt.message))
        for trial, receipt in zip(finished, receipts, strict=True)
        if receipt.effect == Effect.REFUSED
    ]
    if refused:
        counts, first = Counter(cause for _, cause in refused), {cause: id for id, cause in reversed(refused)}
        lines = [
            f"  its trial {first[cause]}{f' and {count - 1:,} more' if count > 1 else ''}: {cause}"
            for cause, count in counts.most_common(FAULTS_SHOWN)
        ]
        raise InvalidInputError("\n".join(["the source is refused, and nothing in it was recorded:", *lines]))
    if results and not dry_run:
        receipts = submit(study, results)
    rows = [RowReport(None, r.id, trial.state, r.effect) for trial, r in zip(finished, receipts, strict=True)]
    notes = {name for result in results for name in result.values}.difference(problem.outputs)
    return Report(rows, dry_run, sorted(notes), results=results)


def _carried_over(trial: Trial, origin: Problem, problem: Problem) -> Result:
    # An observation there may be a variable here: a setting that was fixed and noted, and is now varied.
    known = {**trial.values, **trial.params}
    settings = {name: known.pop(name) for name in problem.variables if name in known}
    values = {name: value for name, value in known.items() if name not in problem.formulas}
    sd = {name: error for name, error in trial.sd.items() if name in problem.outputs}
    failed = trial.state == TrialState.FAILED
    if failed:  # what the source only noted of a failure is no result
        values = {n: value for n, value in values.items() if n not in problem.outputs or n in origin.outputs}
    return Result(None, values, settings, Outcome(trial.state), trial.reason, sd=sd, partial=failed)


class _Held:
    """The study's trials by their leading digits, to know one again after a trip through a spreadsheet."""

    def __init__(self, problem: Problem, trials: Sequence[Trial]) -> None:
        self._variables = tuple(problem.variables)
        self._trials: dict[tuple[object, ...], dict[tuple[object, ...], Trial]] = defaultdict(dict)
        for trial in trials:
            exact = (*trial.params.values(), *map(trial.values.get, problem.outputs))
            self._trials[self._key(trial.params)].setdefault(exact, trial)

    def exact(
        self, settings: _Numbers, results: _Numbers, sd: _Numbers
    ) -> tuple[_Numbers, _Numbers, _Numbers]:
        """The row's numbers with all their digits, if a trial has them."""
        near = self._near(settings)
        same = near.get((*settings.values(), *results.values()))
        for trial in [same] if same else itertools.islice(near.values(), _REPLICATES_COMPARED):
            if _all_resaved(settings, trial.params) and _all_resaved(results, trial.values):
                errors = {
                    n: trial.sd[n] if _all_resaved({n: error}, trial.sd) else error for n, error in sd.items()
                }
                return dict(trial.params), {name: trial.values[name] for name in results}, errors
        return settings, results, sd

    def awaiting(self, settings: Mapping[str, Any]) -> Trial | None:
        first = next(iter(self._near(settings).values()), None)
        return first if first and first.state == TrialState.PENDING else None

    def _near(self, settings: Mapping[str, Any]) -> Mapping[tuple[object, ...], Trial]:
        return self._trials.get(self._key(settings), {}) if self._trials else {}

    def _key(self, settings: Mapping[str, Any]) -> tuple[object, ...]:
        values = map(settings.get, self._variables)
        return tuple(f"{value:.4e}" if isinstance(value, int | float) else value for value in values)


def _all_resaved(written: Mapping[str, Any], held: Mapping[str, Any]) -> bool:
    return all(
        name in held and (is_resaved(value, held[name]) if isinstance(value, float) else value == held[name])
        for name, value in written.items()
    )
