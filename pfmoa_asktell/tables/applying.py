"""Applies what a sheet's rows ask for, whole or not at all, and says what came of each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pfmoa_asktell.errors import ConflictError, InvalidInputError, NotFoundError, PfmoaError
from pfmoa_asktell.study.calls import Effect, Result
from pfmoa_asktell.study.handle import StudyHandle, submit
from pfmoa_asktell.tables.sheet import Sheet

EMPTY = "empty"  # beside the values of `Effect`: the row has no result yet


@dataclass(slots=True)
class RowReport:
    row: int | None  # None where the source is no sheet
    id: int | None
    state: str
    effect: str = EMPTY
    changed: Mapping[str, Any] = field(default_factory=dict)  # each setting as asked and as used


@dataclass
class Report:
    rows: list[RowReport]
    dry_run: bool
    notes: list[str] = field(default_factory=list)  # the names of the columns that were kept as notes
    remarks: list[str] = field(default_factory=list)


def apply_rows(
    study: StudyHandle, sheet: Sheet, rows: Sequence[tuple[RowReport, Result]], *, dry_run: bool
) -> None:
    """One dry run gathers the study's refusals, so that they are named together with the sheet's faults."""
    faulty = sheet.faulty_rows()
    rows = [(report, result) for report, result in rows if report.row not in faulty]
    results = [result for _, result in rows]
    receipts = submit(study, results, dry_run=True) if results else []
    for (report, result), receipt in zip(rows, receipts, strict=True):
        if receipt.effect == Effect.REFUSED:
            assert report.row is not None
            message = receipt.message.removeprefix("the added design: ")
            kind: type[PfmoaError] = NotFoundError if receipt.field == "id" else InvalidInputError
            if result.id is not None and ": it " in message:
                kind, message = ConflictError, message.replace("you correct it", "you pass --correct")
            sheet.fault(report.row, receipt.field, message, kind)
    sheet.raise_faults()
    if results and not dry_run:
        receipts = submit(study, results)
    for (report, _), receipt in zip(rows, receipts, strict=True):
        report.id = receipt.id
        if report.effect == EMPTY:
            report.effect = receipt.effect
