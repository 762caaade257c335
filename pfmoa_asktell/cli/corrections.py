"""Commands on single trials: fail, release, add, correct, retract and history."""

from typing import Annotated

import typer

from pfmoa_asktell.cli.common import JsonOption, TargetArgument, print_json, say
from pfmoa_asktell.cli.showing import pairs, show_report, warn
from pfmoa_asktell.tables.outcomes import Report, brief, counted
from pfmoa_asktell.trial import Revision, Trial

IdArgument = Annotated[int, typer.Argument(metavar="ID", help="A trial's id.")]
PairsArgument = Annotated[
    list[str],
    typer.Argument(
        metavar="NAME=VALUE...", help="Settings, results and notes; 'yield (SD)=1.5' is a standard error."
    ),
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
    from pfmoa_asktell.study.handle import trial_by_id

    with open_study(target) as study:
        study.fail(id, reason, retry=retry)
        again = trial_by_id(study, id).state == "pending"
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
    from pfmoa_asktell.tables.pairs import split_pairs
    from pfmoa_asktell.tables.typed import add_typed

    with open_study(target) as study:
        trial, warnings = add_typed(study, split_pairs(words, study.problem))
        warn([*warnings, *study.status().warnings])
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
    from pfmoa_asktell.study.handle import trial_by_id
    from pfmoa_asktell.tables.export import timestamp, trials_to_plain

    with open_study(target, read_only=True) as study:
        trials = [t for t in study.trials() if t.history] if id is None else [trial_by_id(study, id)]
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
            print(f"    {_contents(old)}")
        print(f"  now: {trial.state}{trial.reason and f' ({brief(trial.reason)})'}")
        print(f"    {_contents(trial)}")


def submit_typed(
    target: str,
    id: int,
    words: list[str],
    *,
    reason: str = "",
    correct: bool = False,
    partial: bool = False,
    dry_run: bool = False,
) -> Report:
    """Tells or corrects one trial from name=value pairs."""
    from pfmoa_asktell.api import open_study
    from pfmoa_asktell.tables.pairs import split_pairs
    from pfmoa_asktell.tables.typed import tell_typed

    with open_study(target, read_only=dry_run) as study:
        pairs = split_pairs(words, study.problem)
        report = tell_typed(
            study, id, pairs, reason=reason, correct=correct, partial=partial, dry_run=dry_run
        )
        report.warnings += study.status().warnings
    return report


def _contents(version: Trial | Revision) -> str:
    return pairs({**version.params, **version.values, **{f"{n} (SD)": sd for n, sd in version.sd.items()}})
