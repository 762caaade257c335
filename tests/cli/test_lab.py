"""The lab's commands, as real processes."""

import csv
import io
import json
import os

import openpyxl
import pytest

from pfmoa_asktell import open_study
from tests.support import pfmoa
from tests.tables.sheets import import_, results, started

OLD = """temperature,time,solvent,yield,cost
50,5,water,10,1
60,5,water,60,4
70,5,ethanol,70,9
130,5,water,90,8
"""


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def path():
    started("lab.pfmoa", n=0).close()
    return "lab.pfmoa"


def data(*arguments, **options):
    return json.loads(pfmoa(*arguments, "--json", **options).stdout)


def refusal(*arguments):
    done = pfmoa(*arguments, check=False)
    assert (done.returncode, done.stdout) == (1, "")
    return done.stderr


def test_a_fortnight_with_a_workbook(stored_target):
    started(stored_target, n=0).close()
    pfmoa("ask", stored_target, "-n", 3, "-o", "lost.csv")
    pfmoa("ask", stored_target, "--pending", "-o", "plan.xlsx")
    book = openpyxl.load_workbook("plan.xlsx")
    sheet = book.active
    assert [cell.value for cell in sheet[1]] == [
        "id",
        "temperature (°C)",
        "time",
        "solvent",
        "yield (%)",
        "cost",
    ]
    used = round(sheet["B2"].value)
    sheet["B2"], sheet["E2"], sheet["F2"], sheet["E3"] = used, 815, 12, "failed"
    book.save("plan.xlsx")
    assert "nothing was stored: 1 recorded" in pfmoa("tell", stored_target, "plan.xlsx", "--dry-run").stderr
    assert f"temperature = {used} instead of" in pfmoa("tell", stored_target, "plan.xlsx").stderr
    pfmoa("correct", stored_target, 1, "yield=81.5", "--reason", "a slip")
    assert data("tell", stored_target, "plan.xlsx")["counts"]["superseded"] == 1
    history = pfmoa("history", stored_target).stdout
    assert history.index("yield = 815.0") < history.index("now: complete (a slip)") < history.index("81.5")
    rows = list(csv.DictReader(io.StringIO(pfmoa("export", stored_target).stdout)))
    assert [(row["yield"], row["state"]) for row in rows] == [
        ("81.5", "complete"),
        ("", "failed"),
        ("", "pending"),
    ]


def test_single_trials(stored_target):
    started(stored_target, n=0).close()
    assert data("add", stored_target, "temperature=30", "time=2", "solvent=Water")["id"] == 1
    first, *_ = csv.DictReader(io.StringIO(pfmoa("ask", stored_target, "-n", 4).stdout))
    assert first == {
        "id": "1",
        "temperature": "30.0",
        "time": "2.0",
        "solvent": "water",
        "yield": "",
        "cost": "",
    }
    pfmoa("tell", stored_target, 1, "yield=5", "cost=-2,5", "time=3", "remark=fine")
    pfmoa("fail", stored_target, 2, "--reason", "cracked")
    pfmoa("fail", stored_target, 3, "--retry")
    pfmoa("release", stored_target, 4)
    assert [trial["id"] for trial in data("ask", stored_target, "-n", 2)] == [3, 4]
    assert "did you mean 'yield'" in refusal("correct", stored_target, 1, "yeild=6")
    pfmoa("retract", stored_target, 1)
    (trial,) = data("history", stored_target, 1)
    assert (trial["state"], trial["params"]["time"]) == ("retracted", 3)
    assert trial["history"][0]["values"] == {"yield": 5, "cost": -2.5, "remark": "fine"}


def test_a_plan_that_cannot_be_written_costs_no_trials(path, tmp_path):
    (tmp_path / "plan.csv").write_text("results")
    for name, cause in (
        ("plan.csv", "already exists"),
        ("no/plan.csv", "cannot write"),
        ("plan.xls", "must end"),
    ):
        assert cause in refusal("ask", path, "-o", name)
    assert "--overwrite" in refusal("export", path, "-o", "plan.csv")
    assert (tmp_path / "plan.csv").read_text() == "results"
    assert data("export", path) == []


def test_an_empty_answer_says_why(path, tmp_path):
    with open_study(path) as study:
        study.pause()
    assert "resumed" in pfmoa("ask", path, "-o", "plan.csv").stderr
    assert not (tmp_path / "plan.csv").exists()
    assert "no trial is complete" in pfmoa("front", path).stderr


def test_importing_a_sheet_and_a_study(path, stored_target):
    started(stored_target, n=0).close()
    assert data("import", stored_target, "-", input=OLD)["counts"]["recorded"] == 4
    assert "4 recorded" in pfmoa("import", path, stored_target).stderr
    assert data("front", stored_target, "--where", "cost<5")[0]["values"] == {"yield": 60, "cost": 4}


def test_choosing(path):
    with open_study(path) as study:
        import_(study, OLD)

    def front(*options):
        return [trial["id"] for trial in data("front", path, *options)]

    shown = pfmoa("front", path)
    assert [line.split()[0] for line in shown.stdout.splitlines()] == ["id", "4", "2", "1"]
    assert "1 of 3 designs" in shown.stderr and "--within-bounds" in shown.stderr
    assert front("--within-bounds") == [3, 2, 1]
    assert front("--where", "cost<=8", "--where", "yield>10") == [4, 2]
    assert front("-n", 2) == [4, 1]
    assert front("--balanced") == [2]
    assert front("--weight", "yield=9") == [4]


def test_reading_works_while_another_process_writes(path, tmp_path):
    with open_study(path) as study:
        study.ask(2)
        study.tell(1, {"yield": 1, "cost": 2, "色": "青"})
        (tmp_path / "r.csv").write_text("id,yield,cost\n2,3,4\n")
        assert data("tell", path, "r.csv", "--dry-run")["counts"]["recorded"] == 1
        assert [trial["id"] for trial in data("ask", path, "--pending")] == [2]
        pfmoa("front", path, "-o", "front.xlsx")
        latin = os.environ | {"PYTHONIOENCODING": "latin-1"}
        assert "青" in pfmoa("export", path, env=latin, encoding="utf-8").stdout
        assert results(study) == {1: (1, 2)}
    assert openpyxl.load_workbook("front.xlsx").active.max_row == 2
