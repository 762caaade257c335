"""The lab's commands. Most run in this process, which saves a second of start-up each."""

import csv
import io
import json
import os
import random
import re

import openpyxl
import pytest
import typer
from typer.testing import CliRunner

from pfmoa_asktell import PfmoaError, open_study
from pfmoa_asktell.cli import lab
from tests import support
from tests.tables.sheets import import_, results, started

OLD = """temperature,time,solvent,yield,cost
50,5,water,10,1
60,5,water,60,4
70,5,ethanol,70,9
130,5,water,90,8
"""


APP = typer.Typer()
for name, command in lab.COMMANDS.items():
    APP.command(name)(command)


def pfmoa(*arguments, input=None):
    done = CliRunner().invoke(APP, list(map(str, arguments)), input=input, catch_exceptions=False)
    assert done.exit_code == 0, done.stderr
    return done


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
    with pytest.raises(PfmoaError) as refused:
        pfmoa(*arguments)
    return str(refused.value)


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


def test_conditions_on_a_plan(stored_target, tmp_path):
    started(stored_target, n=0).close()
    plate = [
        t["params"] for t in data("ask", stored_target, "-n", 3, "--fix", "Time=5", "--shared", "solvent")
    ]
    assert [len({params[name] for params in plate}) for name in ("temperature", "time", "solvent")] == [
        3,
        1,
        1,
    ]
    (tmp_path / "stock.csv").write_text("Solvent;Temperature;price\nwater;30,5;9\nethanol;40;7\n")
    done = pfmoa("ask", stored_target, "-n", 3, "--among", "stock.csv", "--fix", "time=7", "--json")
    assert sorted(tuple(t["params"].values()) for t in json.loads(done.stdout)) == [
        (30.5, 7, "water"),
        (40, 7, "ethanol"),
    ]
    assert "only 2 to hand out: no further design meets the conditions" in done.stderr
    assert "did you mean 'time'" in refusal("ask", stored_target, "--shared", "tim")
    assert "no variable" in refusal("ask", stored_target, "--fix", "yield=3")
    assert "no column 'time'" in refusal("ask", stored_target, "--among", "stock.csv")


def test_a_trial_is_told_in_parts_and_repeated(path):
    (first,) = data("ask", path)
    assert "stored in part" in pfmoa("tell", path, 1, "yield=70 ± 2", "--partial").stderr
    pfmoa("tell", path, 1, "cost=5", "cost (SD)=0.5")
    assert "yield (SD) = 2.0, cost (SD) = 0.5" in pfmoa("history", path, 1).stdout
    assert [(t["id"], t["params"]) for t in data("repeat", path, 1, "-n", 2)] == [
        (2, first["params"]),
        (3, first["params"]),
    ]
    assert "only 47 to hand out" in pfmoa("repeat", path, 1, "-n", 60, "-o", "again.csv").stderr
    assert (
        "far outside"
        in pfmoa("add", path, "temperature=600", "time=2", "solvent=water", "yield=1", "cost=1").stderr
    )


def test_estimates_see_through_a_lucky_result(path, tmp_path):
    yields = {40: (58, 90, 61, 57, 62, 59), 70: (79, 81, 80, 82, 78, 80), 55: (69, 72), 90: (66, 64)}
    rows = "".join(f"{heat},5,water,{value},7\n" for heat, values in yields.items() for value in values)
    assert "needs" in refusal("predict", path, "temperature=70", "time=5", "solvent=water")
    pfmoa("import", path, "-", input=f"temperature,time,solvent,yield,cost\n{rows}")
    plain = pfmoa("front", path)
    assert "noise in 'yield'" in plain.stderr and "--estimated" in plain.stderr
    assert plain.stdout.splitlines()[1].split()[:2] == ["2", "40"]
    (best,) = data("front", path, "--estimated", "--balanced")
    estimate = best["estimates"]["yield"]
    assert best["params"]["temperature"] == 70 and estimate["low"] < 80 < estimate["high"]
    assert [t["id"] for t in data("front", path, "--estimated", "--where", "temperature<50")] == [1]
    assert re.search(r"water +[\d.]+ \[[\d.]+, [\d.]+\] +7$", pfmoa("front", path, "--estimated").stdout)
    assert data("predict", path, 1, "temperature=70")[0]["estimates"]["yield"] == pytest.approx(estimate)
    pfmoa("front", path, "--estimated", "-o", "front.csv")
    assert data("tell", path, "front.csv")["counts"]["unchanged"] == 1
    pfmoa("predict", path, "front.csv", "-o", "expected.csv")
    (row,) = csv.DictReader(io.StringIO((tmp_path / "expected.csv").read_text()))
    assert float(row["yield (estimate)"]) == pytest.approx(estimate["value"])
    assert "does not hold its measured values" in refusal("import", path, "expected.csv")


def test_estimates_of_exact_results_promise_no_intervals(path):
    rows = "".join(f"{heat},5,water,{heat / 2},{heat / 10}\n" for heat in range(20, 100, 10))
    pfmoa("import", path, "-", input=f"temperature,time,solvent,yield,cost\n{rows}")
    exact = pfmoa("front", path, "--estimated")
    assert "[" not in exact.stdout and "no noise was found" in exact.stderr and "brackets" not in exact.stderr
    assert "brackets" in pfmoa("predict", path, 1, "time=50").stderr


def test_a_bad_model_and_a_stand_in_for_a_failure_are_announced(path):
    rng = random.Random(3)
    rows = "".join(f"{20 + 4 * i},{rng.randint(1, 60)},water,{rng.uniform(20, 80)},{i}\n" for i in range(20))
    added = pfmoa(
        "import", path, "-", input=f"temperature,time,solvent,yield,cost\n{rows}50,5,ethanol,50,1e30"
    )
    assert re.search(r"warning: .*'cost'", added.stderr)
    assert "predicts 'yield' badly" in pfmoa("predict", path, 1).stderr


def test_reading_works_while_another_process_writes(path, tmp_path):
    with open_study(path) as study:
        study.ask(2)
        study.tell(1, {"yield": 1, "cost": 2, "色": "青"})
        (tmp_path / "r.csv").write_text("id,yield,cost\n2,3,4\n")
        assert "1 recorded" in support.pfmoa("tell", path, "r.csv", "--dry-run").stderr
        assert [trial["id"] for trial in data("ask", path, "--pending")] == [2]
        pfmoa("front", path, "-o", "front.xlsx")
        latin = os.environ | {"PYTHONIOENCODING": "latin-1"}
        assert "青" in support.pfmoa("export", path, env=latin, encoding="utf-8").stdout
        assert results(study) == {1: (1, 2)}
    assert openpyxl.load_workbook("front.xlsx").active.max_row == 2
