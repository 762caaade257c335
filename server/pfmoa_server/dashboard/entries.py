"""What a person enters at the dashboard: read as the commands read it, shown, and only then stored.

An entry is read twice, once to show it and once to store it. It is stored only if both readings would
make the same change to the same trials, so nobody saves over work that they have not seen.
"""

import base64
import dataclasses
import hashlib
import io
import json
import zipfile
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from pfmoa_asktell import limits
from pfmoa_asktell._util import checks
from pfmoa_asktell.errors import ConflictError, InvalidInputError, shown
from pfmoa_asktell.study.calls import Effect, Outcome, Result
from pfmoa_asktell.study.engine import Engine
from pfmoa_asktell.study.handle import StudyHandle, submit, trial_by_id
from pfmoa_asktell.tables.importing import import_sheet
from pfmoa_asktell.tables.outcomes import Report
from pfmoa_asktell.tables.source import Source
from pfmoa_asktell.tables.telling import tell_sheet
from pfmoa_asktell.tables.typed import tell_typed
from pfmoa_asktell.trial import Trial
from pfmoa_server.dashboard.forms import Fields, stamp
from pfmoa_server.dashboard.preview import preview

# The form's actions that bring no result: the outcome, and whether it may replace a result.
_ENDINGS = {
    "fail": (Outcome.FAILED, False),
    "retry": (Outcome.RETRY, False),
    "correct to failed": (Outcome.FAILED, True),
    "retract": (Outcome.RETRACTED, False),
}


class Entry(NamedTuple):
    """An entry as it reads now. It holds plain data, since a sheet is read in another process."""

    results: list[dict[str, Any]]  # the fields of each `Result`
    stamps: list[str]  # of the trials that it would change
    preview: dict[str, Any]

    @property
    def digest(self) -> str:
        """Equal for two readings that would make the same change."""
        change = [self.results, self.stamps, self.preview["trials"]]
        return hashlib.sha256(json.dumps(change, sort_keys=True).encode()).hexdigest()

    def store(self, engine: Engine) -> None:
        stamps = set(self.stamps)

        def unchanged(trials: list[Trial]) -> None:
            if moved := [trial.id for trial in trials if stamp(trial) not in stamps]:
                raise ConflictError(f"trial {moved[0]} has just changed, so nothing was stored; review again")

        batch = [Result(**fields) for fields in self.results]
        for result in batch:
            result.outcome = Outcome(result.outcome)  # JSON has made it text
        engine.submit(batch, provided=unchanged)


def typed_entry(study: StudyHandle, form: Fields) -> Entry:
    """One trial's form: as `pfmoa tell`, `correct`, `fail`, `fail --retry` or `retract`."""
    trial, action, reason = trial_by_id(study, form.id()), form.text("action"), form.text("reason")
    if action in _ENDINGS:
        outcome, replaces = _ENDINGS[action]
        result = Result(trial.id, outcome=outcome, reason=reason, correct=replaces)
        return _entry(study, [trial], [result])
    if action not in ("tell", "correct"):
        raise InvalidInputError(f"{shown(action)} is no action of the form")
    options = {"correct": action == "correct", "partial": form.flag("partial")}
    report = tell_typed(study, trial.id, form.pairs("pairs"), reason=reason, dry_run=True, **options)
    return _entry(study, [trial], report.results, report)


def sheet_entry(study: StudyHandle, form: Fields) -> Entry:
    """An uploaded sheet: as `pfmoa tell` or `pfmoa import`."""
    name = checks.text(form.text("name") or "the sheet", "the file's name", 255)
    # Every further field of a source is an option of the commands that says how to read it.
    reading = {option: form.text(option) or None for option in Source._fields[2:]}
    source, trials = Source(_uploaded(form, name), name, **reading), study.trials()
    if form.flag("import"):
        report = import_sheet(study, source, dry_run=True, partial=form.flag("partial"))
    else:
        options = {option: form.flag(option) for option in ("partial", "correct", "trust")}
        report = tell_sheet(study, source, dry_run=True, **options)
    if len(report.results) > limits.UPLOAD_RESULTS:
        raise _too_large(name, f"{limits.UPLOAD_RESULTS:,} results")
    if sum(len(r.values) + len(r.params) for r in report.results) > limits.UPLOAD_VALUES:
        raise _too_large(name, f"{limits.UPLOAD_VALUES:,} values")
    return _entry(study, trials, report.results, report)


def _entry(
    study: StudyHandle, before: Sequence[Trial], results: Sequence[Result], report: Report | None = None
) -> Entry:
    """`before` must be read before the results are worked out, so that a change in between is noticed."""
    receipts = submit(study, results, dry_run=True) if results else []
    if refused := next((receipt for receipt in receipts if receipt.effect == Effect.REFUSED), None):
        raise ConflictError(refused.message)
    trials = {trial.id: trial for trial in before}
    stamps = [stamp(trials[receipt.id]) for receipt in receipts if receipt.id in trials]
    shown_first = preview(study.problem, trials, list(zip(results, receipts, strict=True)), report)
    return Entry([_fields(result) for result in results], stamps, shown_first)


def _uploaded(form: Fields, name: str) -> bytes:
    try:
        content = base64.b64decode(form.text("content", 2 * limits.UPLOAD_BYTES), validate=True)
    except ValueError:
        raise InvalidInputError("the file did not arrive whole; upload it again") from None
    if len(content) > limits.UPLOAD_BYTES:
        raise _too_large(name, f"{limits.UPLOAD_BYTES:,} bytes")
    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError):  # the reader of sheets says what it is
        return content
    if unpacked > limits.UPLOAD_UNPACKED_BYTES:
        raise _too_large(name, f"{limits.UPLOAD_UNPACKED_BYTES:,} bytes when unpacked")
    return content


def _too_large(name: str, limit: str) -> InvalidInputError:
    return InvalidInputError(f"{name} is past an upload's limit of {limit}; pfmoa tell takes larger files")


def _fields(result: Result) -> dict[str, Any]:
    fields = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    return {name: dict(value) if isinstance(value, Mapping) else value for name, value in fields.items()}
