"""Hands verdicts to the study, those that an earlier process left behind included."""

import logging
from collections.abc import Collection, Mapping
from typing import Any

from pfmoa_asktell.errors import ConflictError, InvalidInputError, NotFoundError
from pfmoa_asktell.runner.spool import Entry, Spool
from pfmoa_asktell.simulators.verdict import Kind, Verdict
from pfmoa_asktell.study.calls import Effect, Outcome, Result
from pfmoa_asktell.study.handle import StudyHandle, shortened, submit, trial_by_id
from pfmoa_asktell.trial import Trial, TrialState

_log = logging.getLogger("pfmoa_asktell")


def tell(study: StudyHandle, entry: Entry, attempt: int = 0) -> Effect:
    """With the `attempt` that the worker was handed, a retry does nothing to a later holder's lease."""
    kind, reason, values = entry.verdict
    if entry.corrects and kind != Kind.COMPLETE:
        return Effect.UNCHANGED
    result = Result(
        entry.id,
        values,
        outcome=Outcome(kind),
        reason=shortened(reason),
        correct=entry.corrects,
        attempt=attempt,
    )
    try:
        return submit(study, [result])[0].effect
    except (ConflictError, InvalidInputError) as error:
        trial = matching_trial(study, entry.id, entry.params)
        # What was told of it before stands, and a formula is the study's to compute.
        known = {*study.problem.formulas, *(trial.values if trial and not entry.corrects else ())}
        rest = {name: value for name, value in values.items() if name not in known}
        if trial and (entry.corrects or trial.state == TrialState.PENDING) and len(rest) < len(values):
            return tell(study, entry._replace(verdict=Verdict(kind, reason, rest)))
        if isinstance(error, ConflictError) or (trial and trial.finished_at and not entry.corrects):
            return Effect.UNCHANGED  # another worker finished it first
        raise


def matching_trial(study: StudyHandle, id: int, params: Mapping[str, Any]) -> Trial | None:
    """The trial with this id; None if the id means another design, as after a restored backup."""
    try:
        trial = trial_by_id(study, id)
    except NotFoundError:
        return None
    for design in filter(None, (trial.params, trial.asked_params)):
        common = design.keys() & params.keys()  # a variable may have been added, or become inactive
        if common and all(design[name] == params[name] for name in common):
            return trial
    return None


def as_recorded(study: StudyHandle, entry: Entry) -> Entry:
    """The entry of a result that was told, as a failure if a formula could not be computed from it."""
    trial = matching_trial(study, entry.id, entry.params) if entry.verdict.kind == Kind.COMPLETE else None
    if trial and trial.state == TrialState.FAILED:
        return entry._replace(verdict=Verdict(Kind.FAILED, trial.reason or "the trial had failed"))
    return entry


def tell_spooled(study: StudyHandle, spool: Spool) -> None:
    told = foreign = 0
    for entry in spool.entries():
        trial = matching_trial(study, entry.id, entry.params)
        try:
            if trial and (trial.state == TrialState.FAILED or not entry.corrects):
                told += tell(study, entry) != Effect.UNCHANGED
        except InvalidInputError:  # the same design, but other objectives
            trial = None
        if trial:
            spool.forget(entry)
        foreign += not trial
    if told:
        _log.info("told %d result(s) left by an earlier run", told)
    if foreign:
        _log.warning("%d result(s) in %s match no trial of the study, and stay there", foreign, spool.folder)


def release_held(study: StudyHandle, names: Collection[str], but: Collection[int] = ()) -> None:
    """Gives back what these workers hold, so that nobody waits for their leases to run out."""
    pending = [trial for trial in study.trials("pending") if trial.id not in but]
    if held := [trial for trial in pending if (trial.worker or "").rpartition("/")[0] in names]:
        study.release(held)
