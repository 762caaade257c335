"""Applies what a sheet's rows ask for, whole or not at all."""

from collections.abc import Sequence

from pfmoa_asktell.errors import ConflictError, InvalidInputError, NotFoundError, PfmoaError
from pfmoa_asktell.study.calls import (
    ADDED_DESIGN,
    POINTER_TO_CORRECT,
    POINTER_TO_FAIL,
    Effect,
    Receipt,
    Result,
)
from pfmoa_asktell.study.handle import StudyHandle, submit
from pfmoa_asktell.tables.outcomes import EMPTY, RowReport
from pfmoa_asktell.tables.reading.sheet import Sheet

_HARMLESS = (Effect.UNCHANGED, Effect.SUPERSEDED)


def apply_rows(
    study: StudyHandle, sheet: Sheet, rows: Sequence[tuple[RowReport, Result]], *, dry_run: bool
) -> list[Result]:
    """One dry run gathers the study's refusals, so that they are named together with the sheet's faults."""
    faulty = sheet.faulty_rows()
    rows = [(report, result) for report, result in rows if report.row not in faulty]
    results = [result for _, result in rows]
    receipts = submit(study, results, dry_run=True) if results else []
    weighty = []  # a doubt about any other row needs no answer, as when finished rows are hidden
    for (report, result), receipt in zip(rows, receipts, strict=True):
        assert report.row is not None
        if receipt.effect not in _HARMLESS:
            weighty.append(report.row)
        if receipt.effect == Effect.REFUSED:
            sheet.fault(report.row, receipt.field, for_a_sheet(receipt.message), _kind(result, receipt))
    sheet.raise_faults(weighty)
    if results and not dry_run:
        receipts = submit(study, results)
    for (report, _), receipt in zip(rows, receipts, strict=True):
        report.id = receipt.id
        if report.effect == EMPTY:
            report.effect = receipt.effect
    return results


def for_a_sheet(refusal: object) -> str:
    """The study's message without its advice on Python's calls. The row already says which design it is."""
    text = str(refusal).removeprefix(f"{ADDED_DESIGN}: ").removesuffix(f"; {POINTER_TO_FAIL}")
    return text.replace(POINTER_TO_CORRECT, "the first result stands unless you pass --correct")


def _kind(result: Result, receipt: Receipt) -> type[PfmoaError]:
    """A receipt has no field for it. Each conflict says what the trial, "it", already is or has."""
    if result.id is not None and receipt.message.startswith(f"{result.subject}: it "):
        return ConflictError
    return NotFoundError if receipt.field == "id" else InvalidInputError
