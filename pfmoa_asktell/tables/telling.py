"""A filled-in plan as results of the study's own trials."""

from collections.abc import Mapping, Sequence
from typing import Any

from pfmoa_asktell.errors import ConflictError, InvalidInputError, NotFoundError
from pfmoa_asktell.problem.variables import Setting
from pfmoa_asktell.study.calls import Effect, Outcome, Result
from pfmoa_asktell.study.handle import StudyHandle, backend_of
from pfmoa_asktell.tables.applying import apply_rows, for_a_sheet
from pfmoa_asktell.tables.export import known_choices
from pfmoa_asktell.tables.outcomes import Report, RowReport, changes
from pfmoa_asktell.tables.reading.entries import Entries, Entry, trial_id
from pfmoa_asktell.tables.reading.plausibility import Plausibility
from pfmoa_asktell.tables.reading.rounding import is_resaved
from pfmoa_asktell.tables.reading.settings import is_within, used_settings
from pfmoa_asktell.tables.reading.sheet import Sheet
from pfmoa_asktell.tables.source import Source
from pfmoa_asktell.trial import Revision, Trial, TrialState

_MISSING = (
    "the result is missing; fill it in, write 'failed', or pass --partial to store the row's other results"
)


def tell_sheet(
    study: StudyHandle,
    source: Source,
    *,
    dry_run: bool = False,
    partial: bool = False,
    correct: bool = False,
    trust: bool = False,
) -> Report:
    """Records the results in a sheet: all of them, or none.

    With `partial`, a row may lack some results, and its trial stays pending. With `correct`, a row that
    contradicts a trial replaces its result. With `trust`, the sheet may look like another study's.
    """
    definition, trials = backend_of(study).definition(), study.trials()
    problem = definition.problem
    sheet = Sheet(source, problem, ["id"], problem.outputs)
    if sheet.study not in ("", definition.uid) and not trust:
        raise ConflictError(
            f"{sheet.name} was written for another study; import takes its results, "
            "and tell --trust takes it if its rows are this study's trials after all"
        )
    _check_columns(sheet)
    entries = Entries(sheet, known_choices(problem, trials), planned=True, partial=partial)
    teller = _Teller(sheet, entries, trials, correct=correct, trust=trust)
    teller.take_all()
    results = apply_rows(study, sheet, teller.results, dry_run=dry_run)
    return Report(teller.reports, dry_run, sorted(teller.notes), sheet.all_remarks(), results, sheet.warnings)


def _check_columns(sheet: Sheet) -> None:
    """Any column but the id's may be left out, so a misspelt one must not go unnoticed."""
    problem = sheet.problem
    if sheet.columns.keys().isdisjoint(problem.outputs):
        sheet.require(problem.outputs)
    for name in (*problem.variables, *problem.outputs):
        if name not in sheet.columns and (hint := sheet.hint(name)):
            so = ", so it is taken to be as asked" if name in problem.variables else ""
            sheet.remarks.append(f"there is no column {name!r}{so}{hint}")


class _Teller:
    def __init__(
        self, sheet: Sheet, entries: Entries, trials: Sequence[Trial], *, correct: bool, trust: bool
    ) -> None:
        self.reports: list[RowReport] = []
        self.results: list[tuple[RowReport, Result]] = []
        self.notes: set[str] = set()
        self._sheet, self._entries, self._rows = sheet, entries, list(entries)
        self._trials = {trial.id: trial for trial in trials}
        self._correct, self._trust = correct, trust
        self._told: dict[int, Entry] = {}
        held, new = (trial.values for trial in trials), [entry.results for entry in self._rows]
        self._plausibility = Plausibility(sheet.problem, held, new)

    def take_all(self) -> None:
        for entry in self._rows:
            if entry.state == TrialState.PENDING and entry.label == "":
                self._sheet.pass_over(entry.row, "it has no id and no result")
            elif trial := self._trial(entry):
                self._take(entry, trial)
        self._warn_of_struck_results()

    def _take(self, entry: Entry, trial: Trial) -> None:
        sheet, values = self._sheet, self._entries.values
        settings = used_settings(sheet, values, entry.row, entry.settings, trial, trust=self._trust)
        self.reports.append(report := RowReport(entry.row, trial.id, entry.state))
        if entry.state == TrialState.PENDING:
            if trial.state == TrialState.PENDING and entry.notes and not sheet.is_export:
                sheet.remarks.append(f"row {entry.row} has notes but no results; it stays pending")
            elif entry.waits and not sheet.is_export:
                sheet.pass_over(entry.row, "it has no result yet")
        elif self._is_first(entry, trial.id):
            self.notes.update(entry.notes)
            self._entries.settle_censored(entry, {**trial.params, **settings})
            self._check_whole(entry, trial)
            try:
                self.results.append((report, self._result(entry, trial, settings, report)))
            except InvalidInputError as error:  # a note or a reason past a limit
                sheet.fault(entry.row, -1, for_a_sheet(error))
        else:
            report.effect = Effect.UNCHANGED

    def _trial(self, entry: Entry) -> Trial | None:
        try:
            id = trial_id(entry.label)
        except InvalidInputError as error:
            self._sheet.fault(entry.row, "id", str(error))
            return None
        if id not in self._trials:
            message = f"the study has no trial {id}; for results from elsewhere, use import"
            self._sheet.fault(entry.row, "id", message, NotFoundError)
        return self._trials.get(id)

    def _is_first(self, entry: Entry, id: int) -> bool:
        first = self._told.setdefault(id, entry)
        parts = ("state", "settings", "results", "sd", "notes")
        if first is not entry and any(getattr(first, part) != getattr(entry, part) for part in parts):
            message = f"trial {id} is in row {first.row} too, differently; add a replicate with import"
            self._sheet.fault(entry.row, "id", message)
        return first is entry

    def _check_whole(self, entry: Entry, trial: Trial) -> None:
        """A row may lack the results that its trial holds. A row that brings no other may lack any."""
        given = set(self._sheet.headings.told).difference(entry.lacking)
        if entry.state != TrialState.COMPLETE or entry.is_partial:
            return
        if given and any(given <= version.values.keys() for version in _versions(trial)):
            return
        missing = [name for name in entry.lacking if name not in trial.values]
        self._sheet.require(missing, "; pass --partial to store the other results")
        for name in self._sheet.columns.keys() & missing:
            self._sheet.fault(entry.row, name, _MISSING)

    def _result(self, entry: Entry, trial: Trial, settings: dict[str, Setting], report: RowReport) -> Result:
        # A row that still shows what was asked says nothing against real settings that were told otherwise.
        as_asked = trial.asked_params or {}
        stated = {name: value for name, value in settings.items() if value != as_asked.get(name)}
        finished = trial.state != TrialState.PENDING
        if finished and _agrees(entry, stated, trial):
            return self._annotated(entry, trial, report, entry.sd)
        if finished and any(_agrees(entry, stated, old) for old in trial.history):
            report.effect = Effect.SUPERSEDED
            return self._annotated(entry, trial, report, {})
        changed = {name: value for name, value in stated.items() if value != trial.params.get(name)}
        report.changed = changes(trial.params, changed)
        results, sd = _as_held(entry.results, trial.values), _as_held(entry.sd, trial.sd)
        new_settings = {**trial.params, **changed} if changed else {}
        for name, message in self._plausibility.slips(new_settings, results):
            self._sheet.warn(entry.row, name, message)
        outcome, partial = Outcome(entry.state), bool(entry.lacking) or entry.state == TrialState.FAILED
        if finished and not self._correct:  # for the study to refuse, by the result or setting at fault
            if outcome == Outcome.RETRACTED:
                raise InvalidInputError(f"trial {trial.id} is {trial.state}; pass --correct to retract it")
            return Result(trial.id, results, changed, outcome, sd=sd, partial=partial and bool(results))
        replaces = finished or (self._correct and self._contradicts(entry, trial))
        values = results | entry.notes
        return Result(
            trial.id, values, changed, outcome, entry.reason, replaces, sd, partial and bool(results)
        )

    def _contradicts(self, entry: Entry, trial: Trial) -> bool:
        """Whether the row changes a pending trial's results, other than back to what they were."""
        return not any(
            _are_resaved(entry.results, version.values) and _are_resaved(entry.sd, version.sd)
            for version in _versions(trial)
        )

    def _annotated(self, entry: Entry, trial: Trial, report: RowReport, sd: Mapping[str, float]) -> Result:
        """The trial's result as it stands, with the notes and standard errors that the row adds or edits."""
        versions = _versions(trial)
        fresh = {
            name: note
            for name, note in entry.notes.items()
            if trial.state != TrialState.RETRACTED
            and not any(name in old.values and _same_note(note, old.values[name]) for old in versions)
        }
        sd = {name: error for name, error in sd.items() if not any(name in old.sd for old in versions)}
        if fresh:
            report.effect = Effect.ANNOTATED
        held = {
            name: value for name, value in trial.values.items() if name not in self._sheet.problem.formulas
        }
        edits, failed = any(name in trial.values for name in fresh), trial.state == TrialState.FAILED
        return Result(trial.id, held | fresh, {}, Outcome(trial.state), trial.reason, edits, sd, failed)

    def _warn_of_struck_results(self) -> None:
        sheet = self._sheet
        for number, row in sheet.rows if sheet.layout.struck else ():
            if number in sheet.passed_over and number in sheet.layout.struck:
                try:
                    trial = self._trials.get(trial_id(sheet.cell(row, "id")))
                except InvalidInputError:
                    continue
                if trial and trial.state == TrialState.COMPLETE and trial.id not in self._told:
                    sheet.warn(number, -1, f"trial {trial.id} keeps its result until you retract it")


def _versions(trial: Trial) -> list[Trial | Revision]:
    return [trial, *trial.history]


def _agrees(entry: Entry, settings: Mapping[str, Setting], version: Trial | Revision) -> bool:
    """A row with some of the results agrees with a trial that got the rest, or failed, afterwards."""
    is_early = entry.state == TrialState.COMPLETE and bool(entry.lacking and entry.results)
    return (
        (entry.state == version.state or is_early)
        and is_within(settings, version.params)
        and entry.results.keys() <= version.values.keys()
        and _are_resaved(entry.results, version.values)
        and _are_resaved(entry.sd, version.sd)
    )


def _are_resaved(written: Mapping[str, float], held: Mapping[str, Any]) -> bool:
    return all(is_resaved(value, held[name]) for name, value in written.items() if name in held)


def _as_held(written: Mapping[str, float], held: Mapping[str, Any]) -> dict[str, float]:
    return {n: held[n] if n in held and is_resaved(value, held[n]) else value for n, value in written.items()}


def _same_note(written: Any, held: Any) -> bool:
    if type(written) in (int, float) and type(held) in (int, float) and is_resaved(written, held):
        return True
    return repr(written) == repr(held)  # NaN equals itself only as text
