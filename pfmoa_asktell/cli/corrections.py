"""Commands on single trials: fail, release, add, correct, retract and history."""

from typing import TYPE_CHECKING, Annotated

import typer

from pfmoa_asktell.cli.common import JsonOption, TargetArgument, print_json, say
from pfmoa_asktell.cli.showing import brief, counted, pairs, show_report
from pfmoa_asktell.errors import InvalidInputError, shown, suggestion

if TYPE_CHECKING:
    from pfmoa_asktell.study.handle import StudyHandle
    from pfmoa_asktell.tables.applying import Report
    from pfmoa_asktell.trial import Trial

IdArgument = Annotated[int, typer.Argument(metavar="ID", help="A trial's id.")]
PairsArgument = Annotated[
    list[str], typer.Argument(metavar="NAME=VALUE...", help="Settings, results, notes.")
]
ReasonOption = Annotated[str, typer.Option(metavar="TEXT", help="Why; kept with the trial.")]


def fail(
    target: TargetArgument,
    id: IdArgument,
    reason: ReasonOption = "",
    retry: Annotated[
        bool, typer.Option("--retry", help="The run went wrong, not the design: hand it out again.")
    ] = False,
) -> None:
    """Report that a trial gave no result."""
    from pfmoa_asktell.api import open_study

    with open_study(target) as study:
        study.fail(id, reason, retry=retry)
        again = _trial(study, id).state == "pending"
    say(f"trial {id} {'will be handed out again' if again else 'is recorded as failed'}")


def release(
    target: TargetArgument, ids: Annotated[list[int], typer.Argument(metavar="ID...", help="Trials' ids.")]
) -> None:
    """Give trials back, for the next ask."""
    from pfmoa_asktell.api import open_study

    with open_study(target) as study:
        study.release(ids)
        released = {trial.id for trial in study.trials("pending")}.intersection(ids)
    finished = len(set(ids) - released)
    say(f"gave back {counted(len(released), 'trial')}" + (f"; {finished:,} had finished" if finished else ""))


def add(target: TargetArgument, words: PairsArgument, as_json: JsonOption = False) -> None:
    """Add a design to try next or, with its results, one that was evaluated elsewhere."""
    from pfmoa_asktell.api import open_study
    from pfmoa_asktell.tables.export import trials_to_plain
    from pfmoa_asktell.tables.pairs import read_pairs

    with open_study(target) as study:
        problem = study.problem
        settings, values = read_pairs(words, problem)
        if values and values.keys().isdisjoint(problem.outputs):
            name = next(iter(values))
            hint = suggestion(name, [*problem.variables, *problem.outputs])
            raise InvalidInputError(f"{shown(name)} is no variable or result{hint}")
        trial = study.add(settings, values or None)
    if as_json:
        print_json(trials_to_plain([trial])[0])
    else:
        waits = trial.state == "pending" and trial.asked_at is None
        say(f"this is trial {trial.id}, which {'the next ask hands out' if waits else f'is {trial.state}'}")


def correct(
    target: TargetArgument,
    id: IdArgument,
    words: PairsArgument,
    reason: ReasonOption = "",
    as_json: JsonOption = False,
) -> None:
    """Replace results, settings or notes of a finished trial. The old ones stay in its history."""
    show_report(submit_typed(target, id, words, reason=reason, correct=True), as_json=as_json)


def retract(target: TargetArgument, id: IdArgument, reason: ReasonOption = "") -> None:
    """Make the front and the search forget a finished trial. Its result stays in its history."""
    from pfmoa_asktell.api import open_study

    with open_study(target) as study:
        study.retract(id, reason)
    say(f"trial {id} is retracted")


def history(
    target: TargetArgument,
    id: Annotated[
        int | None, typer.Argument(metavar="[ID]", help="By default, all that were changed.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Show a trial, and what it held before each correction."""
    from pfmoa_asktell.api import open_study
    from pfmoa_asktell.tables.export import timestamp, trials_to_plain

    with open_study(target, read_only=True) as study:
        trials = [t for t in study.trials() if t.history] if id is None else [_trial(study, id)]
    if as_json:
        print_json(trials_to_plain(trials))
        return
    if not trials:
        say("no trial has been corrected or retracted")
    for trial in trials:
        print(f"trial {trial.id}")
        if trial.asked_params:
            print(f"  asked: {pairs(trial.asked_params)}")
        for old in trial.history:
            print(
                f"  until {timestamp(old.replaced_at)}: {old.state}{old.reason and f' ({brief(old.reason)})'}"
            )
            print(f"    {pairs({**old.params, **old.values})}")
        print(f"  now: {trial.state}{trial.reason and f' ({brief(trial.reason)})'}")
        print(f"    {pairs({**trial.params, **trial.values})}")


def submit_typed(
    target: str, id: int, words: list[str], *, reason: str = "", correct: bool = False, dry_run: bool = False
) -> "Report":
    """Tells or corrects one trial from name=value pairs."""
    from pfmoa_asktell.api import open_study
    from pfmoa_asktell.study.calls import Effect, Outcome, Result
    from pfmoa_asktell.study.handle import submit
    from pfmoa_asktell.tables.applying import Report, RowReport
    from pfmoa_asktell.tables.pairs import read_pairs

    with open_study(target, read_only=dry_run) as study:
        problem, trial = study.problem, _trial(study, id)
        settings, values = read_pairs(words, problem)
        notes = [name for name in values if name not in problem.outputs]
        for name in notes if correct else ():  # or a mistyped name would leave the mistake standing
            if name not in trial.values and (
                hint := suggestion(name, [*problem.variables, *problem.outputs])
            ):
                raise InvalidInputError(f"trial {id} has no {shown(name)} to correct{hint}")
        stays_failed = correct and trial.state == "failed" and len(notes) == len(values)
        outcome = Outcome.FAILED if stays_failed else Outcome.COMPLETE
        result = Result(
            id, values, settings, outcome, reason or (trial.reason if stays_failed else ""), correct
        )
        (receipt,) = submit(study, [result], dry_run=dry_run)
    if receipt.effect == Effect.REFUSED:
        raise InvalidInputError(receipt.message)
    changed = {
        name: {"was": trial.params[name], "used": used}
        for name, used in settings.items()
        if used != trial.params[name] and receipt.effect != Effect.SUPERSEDED
    }
    return Report([RowReport(None, id, outcome, receipt.effect, changed)], dry_run, notes)


def _trial(study: "StudyHandle", id: int) -> "Trial":
    from pfmoa_asktell.study.calls import Selection, checked_id
    from pfmoa_asktell.study.handle import backend_of

    return backend_of(study).trials(Selection(ids=[checked_id(id)]))[0]
