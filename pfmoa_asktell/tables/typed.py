"""One trial as it is typed, on a command line or in a form."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pfmoa_asktell.errors import InvalidInputError, shown, suggestion
from pfmoa_asktell.problem import Problem
from pfmoa_asktell.study.calls import Effect, Outcome, Result
from pfmoa_asktell.study.handle import StudyHandle, submit, trial_by_id
from pfmoa_asktell.tables.outcomes import Report, RowReport, changes
from pfmoa_asktell.tables.pairs import Pair, typed_values
from pfmoa_asktell.tables.reading.measured import note_for
from pfmoa_asktell.tables.reading.plausibility import Plausibility
from pfmoa_asktell.trial import Trial


def tell_typed(
    study: StudyHandle,
    id: int,
    pairs: Sequence[Pair],
    *,
    reason: str = "",
    correct: bool = False,
    partial: bool = False,
    dry_run: bool = False,
) -> Report:
    """Tells or corrects one trial from names and their values as text."""
    problem, trial = study.problem, trial_by_id(study, id)
    settings, values, sd = typed_values(pairs, problem, {**trial.values, **trial.params})
    notes = [name for name in values if name not in problem.names]
    results = {name: values[name] for name in problem.outputs if name in values}
    for name in notes if correct else ():  # or a mistyped name would leave the mistake standing
        is_ours = name in trial.values or name in map(note_for, results)
        if not is_ours and (hint := suggestion(name, problem.names)):
            raise InvalidInputError(f"trial {id} has no {shown(name)} to correct{hint}")
    for name, value in results.items() if correct else ():  # a note such as "<0.4" must not outlive its value
        if note_for(name) in trial.values and value != trial.values.get(name):
            values.setdefault(note_for(name), value)
    stays_failed = correct and trial.state == "failed" and not results
    outcome = Outcome.FAILED if stays_failed else Outcome.COMPLETE
    reason = reason or (trial.reason if stays_failed else "")
    result = Result(id, values, settings, outcome, reason, correct, sd, partial)
    (receipt,) = submit(study, [result], dry_run=dry_run)
    if receipt.effect == Effect.REFUSED:
        raise InvalidInputError(receipt.message)
    changed = {} if receipt.effect == Effect.SUPERSEDED else changes(trial.params, settings)
    warnings = _slips(study, problem, {**trial.params, **settings} if changed else {}, results)
    row = RowReport(None, id, outcome, receipt.effect, changed)
    return Report([row], dry_run, notes, results=[result], warnings=warnings)


def add_typed(study: StudyHandle, pairs: Sequence[Pair]) -> tuple[Trial, list[str]]:
    """Adds a design, or with its results an evaluation from elsewhere. Also returns the warnings."""
    problem = study.problem
    settings, values, sd = typed_values(pairs, problem)
    if values and values.keys().isdisjoint(problem.outputs):
        name = next(iter(values))
        raise InvalidInputError(f"{shown(name)} is no variable or result{suggestion(name, problem.names)}")
    known = {name: error for name, error in sd.items() if error is not None}
    trial = study.add(settings, values or None, sd=known)
    return trial, _slips(study, problem, trial.params, {n: values[n] for n in problem.outputs if n in values})


def _slips(
    study: StudyHandle, problem: Problem, settings: Mapping[str, Any], results: Mapping[str, Any]
) -> list[str]:
    def earlier() -> Iterator[Mapping[str, Any]]:  # fetched only if the problem has percentages
        yield from (trial.values for trial in study.trials("complete"))

    slips = Plausibility(problem, earlier()).slips(settings, results)
    return [f"{name}: {message}" if name else message for name, message in slips]
