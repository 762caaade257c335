"""Whatever a study holds is exported so that it reads back unchanged, and never as a formula."""

import csv
import io
import math
import re

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pfmoa_asktell import Choice, Float, Int, InvalidInputError, Problem
from pfmoa_asktell.tables.export import export_csv
from tests.tables.sheets import effects, exported, import_, started, tell

AWKWARD = [
    *(
        "=1+1",
        "'=1+1",
        "+",
        "-5",
        "@x",
        "a;=1",
        "'",
        "''",
        "'tis",
        '"fine"',
        '"',
        "007",
        "1.10",
        "1.1",
        "1e5",
    ),
    *("1,250", "2026-05-01", "1-2", "TRUE", "true", "null", "NaN", "#N/A", "# a", "[1]", "failed", "_x000D_"),
    *(
        "a,b",
        "収率",
        "state",
        "State",
        "trial state",
        "reason",
        "feasible",
        "ID",
        "note: a",
        "x (mm)",
        "x",
        "X",
    ),
]
NAMES = st.sampled_from(AWKWARD)
NUMBERS = st.floats(allow_nan=False, allow_infinity=False)
TEXTS = NAMES | st.text(max_size=8) | st.sampled_from(["", " a ", "a\r\nb", "a\n1,2,3,4,5,6,7,8,9,0,1,2,3,4"])
NOTES = st.recursive(
    TEXTS | st.floats() | st.integers(-(2**62), 2**62) | st.booleans() | st.none(),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(TEXTS, inner, max_size=2),
    max_leaves=3,
)


def essence(study):
    return [repr((dict(t.params), dict(t.values), t.state, t.reason)) for t in study.trials()]


@st.composite
def contents(draw):
    real, choice, first, second = draw(st.lists(NAMES, min_size=4, max_size=4, unique=True))
    choices = draw(
        st.lists(NAMES | st.sampled_from([1, 1.1, -5, 7, False]), min_size=1, max_size=5, unique=True)
    )
    problem = Problem(
        {choice: Choice(choices), real: Float(0, 1)},
        {first: "min", second: "max"},
        units={name: draw(st.sampled_from(["mm", "%", "g/(m s)"])) for name in (real, first)},
    )
    rows = []
    for _ in range(draw(st.integers(1, 3))):
        notes = draw(st.dictionaries(TEXTS | st.just("id"), NOTES, max_size=3))
        params = {choice: draw(st.sampled_from(choices)), real: draw(NUMBERS)}
        rows.append((params, notes | {first: draw(NUMBERS), second: draw(NUMBERS)}))
    return problem, rows, draw(TEXTS)


@pytest.mark.parametrize("ending", [".csv", ".xlsx"])
@settings(max_examples=80)
@given(contents())
def test_an_export_reads_back_unchanged(ending, content):
    problem, rows, reason = content
    with started(problem=problem, n=1) as study, started(problem=problem, n=0) as fresh:
        study.fail(1, reason)
        for params, values in rows:
            study.add(params, values)
        before, file = study.trials(), exported(study, ending)
        assert set(effects(tell(study, file)) + effects(import_(study, file))) == {"unchanged"}
        assert repr(study.trials()) == repr(before)
        import_(fresh, file)
        assert essence(fresh) == essence(study)
    if ending == ".xlsx":
        assert all(
            c.data_type not in "fe" for row in openpyxl.load_workbook(io.BytesIO(file)).active for c in row
        )
    else:
        for cell in (cell for row in csv.reader(io.StringIO(file.decode("utf-8-sig"))) for cell in row):
            assert not re.search(r"(^|[;\t\n])[=+@-](?!\d[\d.e+-]*$|Infinity$)", cell)


def test_a_workbook_holds_numbers_as_numbers_with_every_digit():
    problem = Problem({"x": Float(0, 1), "n": Int(0, 9)}, {"f": "min"}, units={"x": "mm"})
    with started(problem=problem, n=0) as study:
        study.add({"x": 0.1 + 0.2, "n": 3}, {"f": math.pi * 1e-300, "note": "=A1"})
        header, row = openpyxl.load_workbook(io.BytesIO(exported(study, ".xlsx"))).active.values
    assert header[:4] == ("id", "x (mm)", "n", "f")
    assert row[:7] == (1, 0.30000000000000004, 3, math.pi * 1e-300, "complete", None, "=A1")


def test_a_note_too_long_for_a_workbook_is_not_cut():
    with started() as study:
        study.tell(1, {"yield": 1, "cost": 2, "spectrum": [0.123456] * 20_000})
        with pytest.raises(InvalidInputError, match="write CSV instead"):
            exported(study, ".xlsx")
        assert effects(tell(study, export_csv(study)))[0] == "unchanged"


def test_csv_has_a_byte_order_mark_only_where_excel_needs_one():
    with started() as study:
        assert export_csv(study).startswith(b"id,temperature,")
        study.fail(1, "trüb")
        assert export_csv(study).startswith(b"\xef\xbb\xbfid,")
