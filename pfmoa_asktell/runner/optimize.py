"""`Study.optimize`: the evaluation loop over a Python function."""

import contextlib
import itertools
import os
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeAlias

from pfmoa_asktell import limits
from pfmoa_asktell._util import checks
from pfmoa_asktell.errors import InvalidInputError, StorageError, shown
from pfmoa_asktell.runner.interruptions import GuardedPool, grace_for_signals, was_killed
from pfmoa_asktell.runner.loop import Loop, Plan
from pfmoa_asktell.runner.pools import Evaluate, ExecutorPool, InlinePool, Pool, described
from pfmoa_asktell.runner.spool import Spool, abandoned_spools, first_free_spool, spools_of
from pfmoa_asktell.runner.telling import release_held, tell_spooled
from pfmoa_asktell.simulators.verdict import Kind, Verdict, judged
from pfmoa_asktell.study.engine import Engine
from pfmoa_asktell.study.handle import StudyHandle, backend_of
from pfmoa_asktell.study.patience import current_patience
from pfmoa_asktell.trial import Trial

Function: TypeAlias = Callable[[dict[str, Any]], Mapping[str, Any]]

_ADVICE = "If these designs really cannot be evaluated, call optimize again to go on."
_local_names: set[tuple[int, int]] = set()
_local_names_lock = threading.Lock()


def optimize(study: StudyHandle, fn: Function, *, parallel: int | None = None, executor: Any = None) -> None:
    if not callable(fn):
        raise InvalidInputError(f"fn must be a function of a design's params, not {shown(fn)}")
    if executor is not None and not hasattr(executor, "submit"):
        raise InvalidInputError(f"executor must be an Executor or a Dask client, not {shown(executor)}")
    slots = None if parallel is None else checks.whole(parallel, "parallel", 1, limits.ASK_BATCH)
    evaluate = partial(_evaluate, fn, study.problem.outputs)
    is_in_process = isinstance(backend_of(study), Engine)
    plan = Plan(_ADVICE, outage_seconds=0 if is_in_process else current_patience().seconds)
    spools = spools_of(study, _state_folder())
    with (
        _pool(evaluate, slots, executor) as bare,
        (pool := GuardedPool(bare)).watching(is_inline=isinstance(bare, InlinePool)),
    ):
        if is_in_process:
            _run_in_process(study, pool, plan, spools)
        else:
            with _cleared_spool(study, spools) as spool:
                Loop(study, pool, plan, spool.name, spool).run()


def _run_in_process(study: StudyHandle, pool: Pool, plan: Plan, spools: Path) -> None:
    """Telling is as safe as spooling here, so only what a full disk refuses goes to the spool."""
    if os.path.isdir(spools):
        with _cleared_spool(study, spools):
            pass
    with _local_name(study) as name:
        release_held(study, [name])
        loop = Loop(study, pool, plan, name, None)
        try:
            loop.run()
        except StorageError:
            with contextlib.suppress(StorageError), first_free_spool(spools) as spool:
                for entry in loop.untold:
                    spool.keep(entry)
            raise


def _evaluate(fn: Function, outputs: Sequence[str], trial: Trial, slot: int) -> Verdict:
    with grace_for_signals():
        try:
            returned = fn(dict(trial.params))
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            kind = Kind.RETRY if was_killed(error) else Kind.FAILED
            return Verdict(kind, f"{described(error)} ({Path(place.filename).name}, line {place.lineno})")
    return judged(returned, outputs)


@contextlib.contextmanager
def _pool(evaluate: Evaluate, slots: int | None, executor: Any) -> Iterator[Pool]:
    distributed = sys.modules.get("distributed")
    if distributed and isinstance(executor, distributed.Client):
        from pfmoa_asktell.runner.dask import DaskPool

        yield DaskPool(evaluate, executor, slots)
    elif executor is not None:
        yield ExecutorPool(evaluate, executor, slots or 1)
    elif slots is None or slots == 1:
        yield InlinePool(evaluate)
    else:
        threads = ThreadPoolExecutor(slots, "pfmoa-evaluate")
        try:
            yield ExecutorPool(evaluate, threads, slots)
        finally:
            threads.shutdown(wait=False)


@contextlib.contextmanager
def _cleared_spool(study: StudyHandle, spools: Path) -> Iterator[Spool]:
    """A spool, with whatever earlier processes left beside it put right."""
    with first_free_spool(spools) as spool:
        for abandoned in abandoned_spools(spool):
            tell_spooled(study, abandoned)
            release_held(study, [abandoned.name])
        yield spool
        spool.tidy()


def _state_folder() -> Path:
    """Where results wait. A container may have no home that can be written."""
    if given := os.environ.get("XDG_STATE_HOME"):
        return Path(given, "pfmoa")
    if os.access(home := os.path.expanduser("~"), os.W_OK):
        return Path(home, ".local", "state", "pfmoa")
    return _temporary_folder()


@cache
def _temporary_folder() -> Path:
    return Path(tempfile.mkdtemp(prefix="pfmoa-"))


@contextlib.contextmanager
def _local_name(study: StudyHandle) -> Iterator[str]:
    with _local_names_lock:
        key = next(key for n in itertools.count(1) if (key := (id(study), n)) not in _local_names)
        _local_names.add(key)
    try:
        yield f"optimize-{key[1]}"
    finally:
        _local_names.discard(key)
