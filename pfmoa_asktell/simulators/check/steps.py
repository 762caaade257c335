"""Runs or reads the evaluation, and describes each step."""

import dataclasses
import shlex
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from pfmoa_asktell._util.text import encoding_of
from pfmoa_asktell.errors import EvaluationError, InvalidInputError, NotFoundError, shown
from pfmoa_asktell.problem import Problem, constraint_limits
from pfmoa_asktell.simulators.check.design import middle_design
from pfmoa_asktell.simulators.evaluation import judge, judge_run
from pfmoa_asktell.simulators.folders import read_label
from pfmoa_asktell.simulators.inputs import prepare
from pfmoa_asktell.simulators.outputs.messages import printable
from pfmoa_asktell.simulators.outputs.readings import Reading
from pfmoa_asktell.simulators.processes import Ending, Job, Launcher, read_ending, read_job
from pfmoa_asktell.simulators.results import Results
from pfmoa_asktell.simulators.settings import Simulator
from pfmoa_asktell.simulators.verdict import Kind, Verdict
from pfmoa_asktell.trial import Trial, TrialState

_LINES_SHOWN = 40
_LINE_WIDTH = 160
_DIGITS_SHOWN = 12  # hides the rounding of means and formulas; --json has every digit

Show: TypeAlias = Callable[[str], None]


class Checked(NamedTuple):
    params: Mapping[str, Any]
    values: Mapping[str, Any]  # with the formulas
    readings: Mapping[str, Reading]


def run_once(
    simulator: Simulator, params: Mapping[str, Any], folder: Path, launcher: Launcher, show: Show
) -> Checked:
    """Evaluates a design in an empty folder. Raises `EvaluationError` with the cause if that fails."""
    show("\n".join(_design(simulator.problem, params, folder)))
    job = prepare(simulator, Trial(1, params, {}, TrialState.PENDING), folder)
    show("\n".join(_inputs(simulator, job)))
    results = Results(simulator, job, launcher.run(job))
    return _described(results, judge(simulator, job, results.ending, results), show)


def read_folder(simulator: Simulator, given: Mapping[str, Any], folder: Path, show: Show) -> Checked:
    """Reads the outputs of an earlier run, ours or one by hand, and changes nothing."""
    if not folder.is_dir():
        raise NotFoundError(f"there is no folder {folder}")
    job, label = read_job(folder), read_label(folder)
    if (ending := read_ending(folder) if job else Ending("exited")) is None:
        raise EvaluationError(f"the run in {folder} has not ended, or was killed")
    id, params = (job.id, job.params) if job else label[:2] if label and label.id else (1, {})
    if params and any(params.get(name) != value for name, value in given.items()):
        raise InvalidInputError(f"{folder} holds the design {shown(params)}; leave the settings out")
    if not params and folder.name.isdecimal():
        id = int(folder.name)
    params = params or middle_design(simulator.problem, given)
    show("\n".join(_design(simulator.problem, params, folder)))
    results = Results(simulator, dataclasses.replace(job or Job(id, params, folder), params=params), ending)
    return _described(results, judge_run(results), show)


def _described(results: Results, verdict: Verdict, show: Show) -> Checked:
    problem, params, readings = results.simulator.problem, results.job.params, results.readings
    values = {name: reading.value for name, reading in readings.items()} | dict(verdict.values)
    if verdict.kind == Kind.COMPLETE:
        values |= problem.computed(params, verdict.values)
    lines = ["\nValues"] if values or results.unread else []
    for name, value in values.items():
        if name in problem.derived and name not in problem.objectives:  # shown with the design
            continue
        lines.append(_listed(name, value, problem))
        if name in problem.formulas:
            lines.append(f"      computed as {problem.formulas[name]}")
        elif name in readings:
            _, places, how = readings[name]
            lines += [f"      {how}"] * bool(how)
            lines += [f"      {place}: {printable(place.text).strip()[:_LINE_WIDTH]}" for place in places]
    lines += [f"  {name} is not read: {cause}" for name, cause in results.unread.items()]
    lines += [f"\n{note}" for note in results.unwatched()]
    if count := results.ending.leftovers:
        lines.append(f"\n{count} process(es) were left running, and were ended.")
    if lines:
        show("\n".join(lines))
    if verdict.kind != Kind.COMPLETE:
        again = "\nIn a run, this trial would be tried again." * (verdict.kind == Kind.RETRY)
        raise EvaluationError((verdict.reason or "the evaluation was stopped") + again)
    if lacking := [name for name in problem.formulas if name not in values]:
        name = lacking[0]
        raise EvaluationError(
            f"the formula {name!r}, {problem.formulas[name]}, cannot be computed from these values"
        )
    return Checked(params, {name: values[name] for name in (*verdict.values, *problem.formulas)}, readings)


def _design(problem: Problem, params: Mapping[str, Any], folder: Path) -> Iterator[str]:
    yield "Design"
    for name, value in problem.completed(params).items():
        is_inactive = name in problem.variables and name not in params
        yield _listed(name, value, problem) + "  (inactive)" * is_inactive
    yield f"\nFolder\n  {folder}"


def _inputs(simulator: Simulator, job: Job) -> Iterator[str]:
    for name in dict.fromkeys([simulator.params_file, *simulator.templates]):
        content = (job.folder / name).read_bytes()
        lines = list(enumerate(content.decode(encoding_of(content), errors="replace").split("\n"), 1))
        if name in simulator.templates:
            source = simulator.templates[name][0].template.text.split("\n")
            lines = [line for line, old in zip(lines, source, strict=False) if "{{" in old]
        yield f"\n{name}" + (", the lines filled in" if name in simulator.templates else "")
        yield from (f"  {number:4} | {line.rstrip()}" for number, line in lines[:_LINES_SHOWN] if line)
        if len(lines) > _LINES_SHOWN:
            yield f"       | and {len(lines) - _LINES_SHOWN:,} more"
    where = "" if simulator.queue is None else ", on this machine and not in the queue"
    yield f"\nCommand{'s' * (len(job.steps) > 1)}{where}"
    yield from (f"  {name}={shlex.quote(value)}" for name, value in job.env.items() if name in simulator.env)
    for step in job.steps:
        files = [f"{sign} {shlex.quote(file)}" for sign, file in zip("<>", step[1:], strict=True) if file]
        yield "  " + " ".join([shlex.join(step.argv), *files]).replace("\n", "\n  ")


def _listed(name: str, value: Any, problem: Problem) -> str:
    notes = [problem.objectives[name]] if name in problem.objectives else []
    if limit := constraint_limits(problem).get(name):
        notes.append(f"{limit}: {'met' if limit.holds(value) else 'not met'}")
    if name not in problem.names:
        notes.append("observation")
    if isinstance(value, float) and name not in problem.variables:
        value = float(f"{value:.{_DIGITS_SHOWN}g}")
    line = f"  {name} = {shown(value)} {problem.units.get(name, '')}".rstrip()
    return f"{line}  ({', '.join(notes)})" if notes else line
