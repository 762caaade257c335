import json
import math
import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pfmoa_asktell
from pfmoa_asktell import Choice, Float, Int, InvalidInputError, Levels, Problem, create_study
from pfmoa_asktell._util.frozen import FrozenDict
from pfmoa_asktell.problem import differences, problem_from_plain, problem_to_plain
from pfmoa_asktell.search.space import Space
from tests.support import CREAM

X, Y = {"x": Float(0, 1)}, {"y": "min"}
ABC = dict.fromkeys(["a", "b", "c", "wall depth"], Float(0, 1))
DOUBLING = {"f0": "x"} | {f"f{k + 1}": f"f{k} + f{k}" for k in range(60)}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Float(2, 1), "must be below high"),
        (lambda: Float(0, math.inf), "high must be a finite number"),
        (lambda: Float("0", 1), "low must be a finite number"),
        (lambda: Float(-1e308, 1e308), "too wide"),
        (lambda: Float(0, 1, log=True), "above 0 on a log scale"),
        (lambda: Float(1, 2, log=True, step=0.5), "cannot be combined; .* Levels"),
        (lambda: Levels([1, 2, 1.0]), "holds 1 twice"),
        (lambda: Levels([1, "2"]), "a level must be a finite number"),
        (lambda: Levels([0, 1], log=True), "above 0 on a log scale"),
        (lambda: Choice({"A": {"p": 1}, "B": {}}), "the choice 'B' lacks the property 'p', which 'A' has"),
        (lambda: Choice({"A": {"p": "dear"}}), "the property 'p' of 'A' must be a finite number"),
        (lambda: Choice({"A": 1}), "the properties of 'A' must be a mapping"),
        (lambda: Problem(X, Y, {"s": "6 to 2"}), "its lower end first"),
        (lambda: Problem(ABC, Y, {"a + b + c": "<= 100"}), "expression of variables.* under rules"),
        (lambda: Problem(ABC, Y, {"2*a-b": ">= 5"}), r'rules = \["2\*a-b >= 5"]'),
        (lambda: Problem(ABC, Y, {"a + b": "2 to 6"}), r'rules = \["2 <= a \+ b <= 6"]'),
        (lambda: Problem(ABC, Y, {"a + b": "1 to 1"}), r'rules = \["a \+ b == 1"]'),
        (lambda: Problem(ABC, Y, {"a + b + cc": "<= 100"}), "under rules"),
        (lambda: Problem(ABC, Y, {"sqrt(a) / wall depth": "<= 100"}), "under rules"),
        (lambda: Problem(ABC, {"a * b": "min"}), "under formulas"),
        (lambda: Problem(X, Y, rules="x <= 1"), "rules must be a list"),
        (lambda: Problem(X, Y, rules=["x + 1"]), "rule 1, .* a condition such as"),
        (lambda: Problem(X, Y, rules=["x <= y"]), "uses the result 'y', but .* use constraints"),
        (lambda: Problem(X, Y, rules=["f <= 1"], formulas={"f": "y"}), "'y' through the formula 'f'"),
        (lambda: Problem(ABC, Y, rules=["c < 1 or a * b == 0.5"]), "equality that is not linear"),
        (lambda: Problem(X, Y, formulas={"f": "g", "g": "h + x", "h": "f"}), "cycle: 'f' uses 'g', which"),
        (lambda: Problem(X, Y, formulas={"f": "ph"}), "unknown name.* under measurements"),
        (lambda: Problem(X, Y, formulas={"f": "'a'"}), "must give a number"),
        (lambda: Problem(X, Y, formulas={"x": "1"}), "both a variable and a formula"),
        (lambda: Problem(X, Y, formulas={"f": "1"}, measurements=["f"]), "both a measurement and a formula"),
        (lambda: Problem(X, Y, formulas=DOUBLING, rules=["f60 <= 1"]), "written out.* the limit"),
        (lambda: Problem(ABC, Y, active={"a": "b > 0", "b": "a > 0"}), "the conditions form a cycle"),
        (lambda: Problem(X, Y, active={"xx": "x > 0"}), "'xx' is no variable; did you mean 'x'"),
        (lambda: Problem(X, Y, active={"x": "y > 0"}), "the condition of 'x', .* uses the result 'y'"),
        (lambda: Float(0, 1, step=2), "at most high - low"),
        (lambda: Int(0, 2.5), "high must be a whole number"),
        (lambda: Choice("abc"), "must be a list"),
        (lambda: Choice([]), "1 to 1,000 items"),
        (lambda: Choice(["a", "a"]), "'a' twice"),
        (lambda: Choice([None]), "must be text"),
        (lambda: Problem({}, Y), "at least one variable"),
        (lambda: Problem(X, {}), "at least one objective"),
        (lambda: Problem({"x": (0, 1)}, Y), "'x' must be a Float, Int, Levels or Choice"),
        (lambda: Problem(X, {"y": "low"}), "'y' must be 'min' or 'max'"),
        (lambda: Problem(X, Y, {"s": "< 5"}), "constraint 's' must look like"),
        (lambda: Problem(X, Y, {"s": "<= 1,5"}), "constraint 's' must look like"),
        (lambda: Problem(X, Y, {"s": "<= 1e999"}), "constraint 's' must look like"),
        (lambda: Problem(X, {"x": "min"}), "both a variable and a result"),
        (lambda: Problem({"id": Float(0, 1)}, Y), "needs another name"),
        (lambda: Problem(X, Y, units={"z": "mm"}), "unknown name 'z'"),
        (lambda: Problem({f"x{i}": Float(0, 1) for i in range(1001)}, Y), "the limit is 1,000"),
        (lambda: Problem(X, {f"y{i}": "min" for i in range(21)}), "the limit is 20"),
        (lambda: create_study(Problem(X, Y), "http://127.0.0.1:1/a", budget=1), "grpc://host:port/name"),
        (lambda: create_study(Problem(X, Y), "grpc://127.0.0.1/a", budget=1), "grpc://host:port/name"),
        (lambda: create_study(Problem(X, Y), "grpc://127.0.0.1:1", budget=1), "names no study"),
    ],
)
def test_a_bad_problem_is_refused_by_its_cause(make, message):
    with pytest.raises(InvalidInputError, match=message):
        make()


def test_spellings_are_made_plain():
    problem = Problem(X, {"y": " Maximise"}, {"a": "≥−1.50", "b": "<=2e3"})
    assert (problem.objectives, problem.constraints) == ({"y": "max"}, {"a": ">= -1.5", "b": "<= 2000"})


@pytest.mark.parametrize(
    ("variable", "values"),
    [
        (Float(0, 0.3, step=0.1), [0, 0.1, 0.2, 0.3]),
        (Float(-0.25, 0.5, step=0.3), [-0.25, 0.05, 0.35]),
        (Float(0, 1, step=1 / 3), pytest.approx([0, 1 / 3, 2 / 3, 1])),
        (Int(-3, 4, step=3), [-3, 0, 3]),
        (Levels([0.1, 300, 2], log=True), [0.1, 2, 300]),
        (Float(0.7, 0.7), [0.7]),
    ],
)
def test_levels_are_exact_and_equally_likely(variable, values):
    designs = Space(Problem({"x": variable}, Y)).from_unit((np.arange(1200)[:, None] + 0.5) / 1200)
    found, counts = np.unique(designs, return_counts=True)
    assert found.tolist() == values and len(set(counts)) == 1


@given(st.floats(1e-9, 1e9), st.floats(1.001, 1e6), st.floats(-0.1, 1.1))
def test_designs_stay_in_bounds_and_map_back(low, ratio, u):
    high = low * ratio
    variables = [Float(low, high, log=True), Float(-high, low), Float(low, high, step=(high - low) / 7)]
    space = Space(Problem({f"x{i}": v for i, v in enumerate([*variables, Int(1, 900, log=True)])}, Y))
    designs = space.from_unit(np.array([[u] * 4, [0.0] * 4, [1.0] * 4]))
    assert space.admits(designs).all() and space.on_grid(designs).all()
    assert designs[1:, 0].tolist() == pytest.approx([low, high], rel=1e-11)
    assert np.allclose(space.from_unit(space.to_unit(designs)), designs, rtol=1e-9, atol=1e-9 * high)


def test_names_that_only_look_like_expressions_are_results():
    names = ["lift/drag", "S11 (dB)", "a-1", "stress (a)", "max a", "a/c ratio", "c++ time", "b-value"]
    assert Problem(ABC, Y, dict.fromkeys(names, "<= 1")).outputs == ("y", *names)
    stored = problem_to_plain(Problem(ABC, Y)) | {"constraints": {"a + b": "<= 1"}}
    assert problem_from_plain(stored).outputs == ("y", "a + b")


def test_a_problem_survives_json_and_process_pools_and_names_its_changes():
    assert problem_from_plain(json.loads(json.dumps(problem_to_plain(CREAM)))) == CREAM
    assert pickle.loads(pickle.dumps(CREAM)) == CREAM
    dearer = Choice({"B": {"hlb": 15, "price": 20}, "A": {"hlb": 4.3, "price": 9}})
    changed = replace(CREAM, rules=CREAM.rules[:1], variables={**CREAM.variables, "emulsifier": dearer})
    assert differences(CREAM, changed) == [
        "variable 'emulsifier' has other properties",
        "rule 'wax <= oil / 2' is gone",
    ]


def test_mappings_hash_by_their_values():
    assert len({hash(FrozenDict(x=value)) for value in (1, 2, [1], {"a": [2]})}) == 4
    assert hash(FrozenDict(a=1, b=[{"c": 2}])) == hash(FrozenDict(b=[{"c": 2.0}], a=1.0))


def test_importing_the_library_is_light():
    script = "import sys; from pfmoa_asktell import *; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert "pfmoa_asktell.api" in loaded.stdout.split()
    assert not {"grpc", "numpy", "matplotlib", "plotly"} & set(loaded.stdout.split())
    assert not hasattr(pfmoa_asktell, "Engine")
