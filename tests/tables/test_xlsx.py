import contextlib
import datetime
import io
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pfmoa_asktell import InvalidInputError, PfmoaError
from tests.tables.sheets import results, started, tell, workbook

HEADER = ["id", "yield", "cost"]
SHEET = "xl/worksheets/sheet1.xml"


def edited(content, part, change):
    """The workbook with one part rewritten, as only another program would write it."""
    packed = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            data = old.read(name)
            new.writestr(name, change(data) if name == part else data)
    return packed.getvalue()


def calculated(content, formula, result, kind="n"):
    """As a spreadsheet saves a formula: with its result."""

    def store(xml):
        head, found, tail = xml.partition(f"><f>{formula}</f>".encode())
        assert found
        return head + f' t="{kind}"><f>{formula}</f><v>{result}</v>'.encode() + tail[tail.index(b"</c>") :]

    return edited(content, SHEET, store)


def told(content, **reading):
    with started() as study:
        tell(study, content, reading=reading)
        return results(study)


def test_a_title_gaps_and_numbers_as_text():
    rows = [["Week 3"], [], [None, "ID", "Yield (%)", "Cost"], [None, 1.0, "72,5", " 9 "], [], [None, 2]]
    assert told(workbook(plan=rows)) == {1: (72.5, 9)}


def test_a_formula_gives_its_stored_result():
    content = workbook(plan=[HEADER, [1, 72.5, "=2*3"], [2, '=IF(1,"")']])
    assert told(calculated(calculated(content, "2*3", 6), 'IF(1,"")', "", "str")) == {1: (72.5, 6)}


def test_a_zero_counts_only_if_a_spreadsheet_worked_it_out():
    content = calculated(workbook(plan=[HEADER, [1, 72.5, "=2-2"]]), "2-2", 0)
    with pytest.raises(InvalidInputError, match="no stored result"):
        told(content)
    saved = edited(content, "xl/workbook.xml", lambda xml: xml.replace(b'fullCalcOnLoad="1"', b""))
    assert told(saved) == {1: (72.5, 0)}


@pytest.mark.parametrize(
    ("cell", "number_format", "message"),
    [
        ("=2*3", "General", "formula '=2\\*3' has no stored result"),
        ("#N/A", "General", "the error '#N/A'"),
        (datetime.datetime(2026, 5, 1), "d-mmm", "the date '2026-05-01'"),
        (0.25, "0%", "'25%' could be a percentage or a fraction"),
        (True, "General", "no number"),
    ],
)
def test_a_cell_that_is_no_number_is_named(cell, number_format, message):
    with pytest.raises(InvalidInputError, match=f"row 2, column C .*{message}"):
        told(workbook({"C2": number_format}, plan=[HEADER, [1, 72.5, cell]]))


def test_a_percentage_reads_as_it_is_shown():
    formats = {"B2": "0.0%", "B3": "0%", "B4": '0.0"%"'}
    rows = [HEADER, [1, 0.07, 1], [2, 0.12345, 1], [3, 72.5, 1]]
    assert told(workbook(formats, plan=rows)) == {1: (7, 1), 2: (12.345, 1), 3: (72.5, 1)}


def test_dates_are_noted_as_text():
    with started() as study:
        tell(study, workbook(plan=[[*HEADER, "day"], [1, 1, 2, datetime.datetime(2026, 5, 1), "aside"]]))
        assert study.trials()[0].values == {"yield": 1, "cost": 2, "day": "2026-05-01", "column E": "aside"}


def test_the_one_worksheet_with_results_is_found():
    first, second = [HEADER, [1, 1, 2]], [HEADER, [2, 3, 4]]
    assert told(workbook(about=[["id", "cost"], [1, 9]], empty=[], data=first, hidden=second)) == {1: (1, 2)}
    both = workbook(May=first, June=second)
    with pytest.raises(InvalidInputError, match=r"\['May', 'June'\]; pick one with --sheet"):
        told(both)
    assert told(both, worksheet="june") == {2: (3, 4)}
    with pytest.raises(InvalidInputError, match="did you mean 'June'"):
        told(both, worksheet="Juni")


def test_rows_past_a_wrongly_stated_size_are_read():
    content = workbook(plan=[HEADER, [1, 1, 2], [2, 3, 4]])
    assert len(told(edited(content, SHEET, lambda xml: xml.replace(b"A1:C3", b"A1:C2")))) == 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda xml: xml + b" " * 20_000_000, "unpacks to"),
        (lambda xml: xml.replace(b'<row r="2"', b'<row r="2000000000"'), "limit of 1,048,576 rows"),
        (lambda xml: xml[:-40], "damaged"),
    ],
)
def test_a_workbook_that_is_damaged_or_past_a_limit_is_refused(change, message):
    with pytest.raises(InvalidInputError, match=message):
        told(edited(workbook(plan=[HEADER, [1, 1, 2]]), SHEET, change))


SAMPLE = workbook(plan=[[*HEADER, "time", "note"], [1, 1.5, 2, None, "text"], [2, "=1", True, 3]])


@settings(max_examples=60)
@given(st.integers(0, 1200), st.integers(0, 3), st.sampled_from([b"", b"9" * 400, b"e999", b"<", b'"', b"-"]))
def test_only_our_own_errors_come_out_of_a_mangled_workbook(at, cut, insert):
    with contextlib.suppress(PfmoaError):
        told(edited(SAMPLE, SHEET, lambda xml: xml[: -at - cut - 1] + insert + xml[-at - 1 :]))
