"""`pfmoa run`: the evaluation loop over a study file's simulator."""

import contextlib
import dataclasses
import logging
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from pfmoa_asktell.errors import UnavailableError
from pfmoa_asktell.runner.local import LocalPool, salvage
from pfmoa_asktell.runner.loop import Loop, Plan
from pfmoa_asktell.runner.outages import patiently
from pfmoa_asktell.runner.pools import Pool
from pfmoa_asktell.runner.queue.pool import QueuePool
from pfmoa_asktell.runner.queue.scheduler import Scheduler
from pfmoa_asktell.runner.queue.submission import Submission
from pfmoa_asktell.runner.spool import Entry, Spool, abandoned_spools, first_free_spool, spools_of
from pfmoa_asktell.runner.telling import matching_trial, release_held, tell_spooled
from pfmoa_asktell.simulators.folders import Folders
from pfmoa_asktell.simulators.settings import Simulator
from pfmoa_asktell.study.handle import StudyHandle
from pfmoa_asktell.study.patience import patience
from pfmoa_asktell.trial import Trial, TrialState

_log = logging.getLogger("pfmoa_asktell")


class Place(NamedTuple):
    """Where the simulator runs: on a Dask cluster, in a batch queue, or else on this machine."""

    runs: Path  # holds the trials' folders
    slots: int | None = None
    dask: str | None = None
    scheduler: Scheduler | None = None


def work(
    study: StudyHandle, simulator: Simulator, plan: Plan, place: Place, recovered: Callable[[], None]
) -> None:
    """Puts right what earlier workers left, calls `recovered`, and evaluates until the plan says to stop."""
    folders = Folders(place.runs, simulator.keep)
    has_queue = place.scheduler is not None
    waiting = partial(patiently, stop=plan.stop, deadline=plan.deadline)

    def settled(entry: Entry) -> None:
        plan.on_settled(entry)
        folders.prune(study)

    with contextlib.ExitStack() as stack:
        spools = waiting(partial(spools_of, study, place.runs / ".workers"))
        spool = stack.enter_context(first_free_spool(spools, with_jobs=has_queue))
        jobs: list[tuple[Trial, Submission]] = []
        for abandoned in abandoned_spools(spool, with_jobs=has_queue):
            jobs += waiting(partial(_recover, study, simulator, folders, abandoned))
        waiting(recovered)
        if has_queue:
            spool.note_host()
        pool = stack.enter_context(_pool(simulator, folders, spool, place))
        own_plan = dataclasses.replace(plan, on_settled=settled, detached=has_queue)
        loop = waiting(partial(Loop, study, pool, own_plan, spool.name, spool))
        if isinstance(pool, QueuePool):
            for trial, submission in jobs:
                pool.adopt(trial, submission, loop.adopt(trial, submission.job.slot))
            if jobs:
                _log.info("adopted %d job(s) of an earlier run", len(jobs))
            pool.open()
        loop.run()
    with contextlib.suppress(UnavailableError), patience(0):
        folders.prune(study, now=True)


def _recover(
    study: StudyHandle, simulator: Simulator, folders: Folders, spool: Spool
) -> list[tuple[Trial, Submission]]:
    """Tells a dead worker's results, and gives back its trials, but for those of the batch jobs returned."""
    salvage(simulator, folders, spool)
    tell_spooled(study, spool)
    jobs: dict[int, tuple[Trial, Submission]] = {}
    for submission in Submission.left_in(spool, folders.root):
        trial = matching_trial(study, submission.job.id, submission.job.params)
        if trial and trial.state == (TrialState.FAILED if submission.job.corrects else TrialState.PENDING):
            jobs[trial.id] = trial, submission
        else:
            submission.forget()
    release_held(study, spool.names, but=jobs)
    return list(jobs.values())


@contextlib.contextmanager
def _pool(simulator: Simulator, folders: Folders, spool: Spool, place: Place) -> Iterator[Pool]:
    if place.scheduler:
        yield QueuePool(place.scheduler, simulator, folders, spool, place.slots or 1)
    elif place.dask is None:
        yield LocalPool(simulator, folders, spool, place.slots or 1)
    else:
        from pfmoa_asktell.runner.dask_simulator import simulator_pool

        with simulator_pool(place.dask, simulator, folders, spool.name, place.slots) as pool:
            yield pool
