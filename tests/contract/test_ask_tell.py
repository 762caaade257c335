"""The calls of a study, alike in memory, in a file and over gRPC."""

import dataclasses
import json
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from pfmoa_asktell import (
    Choice,
    ConflictError,
    Float,
    Int,
    InvalidInputError,
    NotFoundError,
    PfmoaError,
    Problem,
)
from tests.support import BRACKET, bracket, run_out

GOOD = {"mass": 1.5, "stiffness": 20.0, "stress": 100.0}


def test_a_study_runs_to_its_budget_with_valid_designs(make):
    study = make(budget=60)
    run_out(study, batch=7)
    status, trials = study.status(), study.trials()
    assert (status.state, status.complete, status.pending, status.spent) == ("finished", 60, 0, 60)
    assert [trial.id for trial in trials] == list(range(1, 61))
    for trial in trials:
        thickness, tolerance, angle, ribs, alloy = trial.params.values()
        assert 1 <= thickness <= 10 and 1e-6 <= tolerance <= 1e-2 and angle % 2.5 == 0
        assert type(angle) is float and type(ribs) is int and ribs in range(9)
        assert alloy in ("steel", "aluminium")
        assert list(trial.values.items()) == list(bracket(trial.params).items())
        assert trial.asked_at <= trial.finished_at
    assert sum(trial.params["tolerance"] < 1e-4 for trial in trials) > 5  # on a linear scale, 1 in 100


def test_the_front_is_feasible_and_respects_directions(study):
    rows = [(1, 10, 0), (2, 30, 250), (3, 20, 0), (0, 99, 250.001), (1, 10, 7), (1.5, 25, 0)]
    assert study.front() == []
    for trial, row in zip(study.ask(6), rows, strict=True):
        study.tell(trial.id, dict(zip(BRACKET.outputs, row, strict=True)))
    assert [trial.id for trial in study.front()] == [1, 2, 5, 6]
    assert [trial.id for trial in study.front(max_size=3)] == [1, 2, 6]
    assert [trial.feasible for trial in study.trials()] == [True, True, True, False, True, True]


def test_one_objective_that_is_also_constrained(make):
    study = make(Problem({"x": Float(0, 1)}, {"y": "max"}, {"y": "<= 5"}))
    study.tell_many({trial.id: {"y": y} for trial, y in zip(study.ask(3), (4, 9, 2), strict=True)})
    assert [trial.values for trial in study.front()] == [{"y": 4}]


def test_trials_are_immutable_and_plain(study):
    (trial,) = study.ask()
    with pytest.raises(dataclasses.FrozenInstanceError):
        trial.id = 5
    with pytest.raises(TypeError):
        trial.params["ribs"] = 99
    assert json.loads(json.dumps(dataclasses.asdict(trial)))["state"] == "pending"


def test_numbers_and_observations_come_back_exactly(study):
    notes = {"log": "=1+1 試験", "steps": 2**60, "ok": True, "none": None, "deep": {"a": [1, 2.0, [], {}]}}
    study.ask()
    values = {"mass": -0.0, "stiffness": np.float32(0.5), "stress": 5e-324, "curve": np.arange(2), **notes}
    study.tell(np.int64(1), {**values, "residual": math.nan})
    stored = dict(study.trials()[0].values)
    assert math.isnan(stored.pop("residual")) and math.copysign(1, stored["mass"]) == -1
    assert repr(sorted(stored.items())) == repr(sorted({**values, "stiffness": 0.5, "curve": [0, 1]}.items()))
    study.tell(1, {**values, "residual": math.nan})


def test_choices_keep_their_types(make):
    study = make(Problem({"c": Choice([0, 2.0, "2", True])}, {"y": "min"}))
    assert sorted(repr(trial.params["c"]) for trial in study.ask(9)) == ["'2'", "0", "2.0", "True"]


def test_bad_values_are_refused_with_a_pointer_to_fail(study):
    study.ask(2)
    before = study.trials(), study.status()
    bad = [math.nan, math.inf, "1.5", None, True, [1.0], 1j, 10**400]
    for values in [{**GOOD, "mass": value} for value in bad] + [{"Mass": 1, "stiffness": 1, "stress": 1}]:
        with pytest.raises(InvalidInputError, match=r"trial 2: .*'mass'.* with fail"):
            study.tell_many({1: GOOD, 2: values})
    with pytest.raises(NotFoundError, match="there is no trial 3: ids run from 1 to 2"):
        study.tell_many({1: GOOD, 3: GOOD})
    assert (study.trials(), study.status()) == before


def test_bad_arguments_name_their_fault(study):
    deep = []
    deep.append(deep)
    study.ask()
    for call, message in [
        (lambda: study.ask(0), "n must be from 1 to 10,000, not 0"),
        (lambda: study.ask(10**12), "n must be from 1 to 10,000"),
        (lambda: study.ask(1.5), "n must be a whole number"),
        (lambda: study.ask(lease=-1), "lease must be above 0"),
        (lambda: study.ask(worker=""), "worker must be one line"),
        (lambda: study.ask(worker="\ud800"), "worker is not valid Unicode"),
        (lambda: study.tell("1", GOOD), "a trial's id must be a whole number"),
        (lambda: study.tell(1, [1, 2, 3]), "values must be a mapping"),
        (lambda: study.tell(1, {**GOOD, "log": "x" * 10_001}), "the limit is 10,000"),
        (lambda: study.tell(1, {**GOOD, "log": ["x" * 9_000] * 30}), "limit of 262,144 bytes"),
        (lambda: study.tell(1, {**GOOD, "loop": deep}), "nested past the limit"),
        (lambda: study.set_budget(0), "budget must be from 1"),
        (lambda: study.trials("done"), "state must be one of pending, complete"),
        (lambda: study.front(0), "max_size must be from 1"),
    ]:
        with pytest.raises(InvalidInputError, match=message):
            call()
    assert study.status().pending == 1


def test_bad_settings_create_nothing(make):
    with pytest.raises(InvalidInputError, match="did you mean 'paper'"):
        make(algorithm="papr")
    with pytest.raises(InvalidInputError, match="colour"):
        make(options={"colour": 1})
    assert make(seed=None).seed >= 0


def test_retrying_is_safe(study):
    first = study.ask(3, request_id="monday")
    assert study.ask(3, request_id="monday") == first
    study.tell(1, GOOD)
    study.tell(1, GOOD)
    study.fail(2, "diverged")
    study.fail(2, "diverged")
    with pytest.raises(ConflictError, match=r"trial 1: it already has 'mass' = 1.5, not 2.0"):
        study.tell(1, {**GOOD, "mass": 2})
    with pytest.raises(ConflictError, match="trial 1: it is already complete"):
        study.fail(1, retry=True)
    with pytest.raises(ConflictError, match="trial 2: it is already failed"):
        study.tell(2, GOOD)
    study.tell(1, {**GOOD, "remark": "late"})
    assert [(t.state, t.values, t.reason) for t in study.trials()] == [
        ("complete", {**GOOD, "remark": "late"}, ""),
        ("failed", {}, "diverged"),
        ("pending", {}, ""),
    ]


def test_results_may_come_late_out_of_order_or_never(make):
    study = make(budget=150)
    lost, late = study.ask(2)
    while trials := study.ask(13):
        study.tell_many({trial.id: bracket(trial.params) for trial in reversed(trials)})
    assert (study.status().state, study.status().complete) == ("waiting", 148)
    study.tell(late.id, bracket(late.params))
    assert study.trials("pending") == [lost]


def test_failures_count_and_retries_are_bounded(make):
    study = make(budget=1)
    designs = []
    while trials := study.ask():
        designs.append((trials[0].id, trials[0].params))
        study.fail(1, RuntimeError("no licence" + "!" * 20_000), retry=True)
    assert designs == [designs[0]] * 4
    assert (study.status().state, study.status().failed) == ("finished", 1)
    assert study.trials("failed")[0].reason.startswith("no licence!")


def test_pause_and_budget(make):
    study = make(budget=2)
    study.ask(worker="a")
    study.pause()
    assert (study.ask(worker="a"), study.status().state) == ([], "paused")
    study.tell(1, GOOD)
    study.resume()
    run_out(study)
    assert study.status().state == "finished"
    study.set_budget(9)
    assert len(study.ask(3)) == 3
    study.set_budget(3)
    assert study.ask() == []
    study.tell_many(dict.fromkeys((3, 4, 5), GOOD))  # they were out, and their results are not wasted
    assert (study.status().state, study.status().complete) == ("finished", 5)


def test_a_small_space_is_used_up_without_a_repeat(make):
    variables = {
        "n": Int(1, 5, log=True),
        "s": Float(0, 0.35, step=0.1),
        "c": Choice(["a", "b"]),
        "k": Int(7, 7),
    }
    study = make(Problem(variables, {"y": "min"}), budget=500)
    study.add({"n": 1, "s": 0.1, "c": "a", "k": 7}, {"y": 1})
    study.add({"n": 1, "s": 0.15, "c": "a", "k": 7}, {"y": 1})  # off the grid: it uses up no design
    run_out(study, lambda params: {"y": params["n"] + params["s"]}, batch=3)
    designs = [tuple(trial.params.values()) for trial in study.trials()]
    assert len(designs) == len(set(designs)) == 41
    assert {design[1] for design in designs} == {0, 0.1, 0.15, 0.2, 0.3}
    assert study.status().state == "finished"
    assert study.status().detail == "the space is used up: all 40 designs have been tried"


def test_threads_share_a_study(make):
    study = make(budget=64)
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda _: run_out(study, batch=1), range(8)))
    assert len({tuple(trial.params.values()) for trial in study.trials("complete")}) == 64


def test_a_closed_study_says_so(study):
    study.close()
    study.close()
    with pytest.raises(PfmoaError, match="the study is closed"):
        study.ask()
