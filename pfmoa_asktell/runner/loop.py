"""The evaluation loop behind `optimize` and `pfmoa run`: ask, start, renew, spool, tell."""

import contextlib
import itertools
import logging
import math
import queue
import statistics
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from pfmoa_asktell.errors import ConflictError, EvaluationError, PfmoaError, StorageError
from pfmoa_asktell.runner.asking import Asker
from pfmoa_asktell.runner.circuit_breaker import CircuitBreaker
from pfmoa_asktell.runner.outages import CALL_PATIENCE, PASSING, Outage
from pfmoa_asktell.runner.pools import Done, Pool
from pfmoa_asktell.runner.spool import Entry, Spool
from pfmoa_asktell.runner.telling import as_recorded, matching_trial, release_held, tell
from pfmoa_asktell.simulators.verdict import Kind, Verdict
from pfmoa_asktell.study.calls import Effect
from pfmoa_asktell.study.handle import StudyHandle
from pfmoa_asktell.study.patience import patience
from pfmoa_asktell.trial import Status, StudyState, Trial, TrialState

LEASE_SECONDS = 30.0  # a shorter one frees a dead worker's trials sooner, and needs more renewals
_POLL_SECONDS = 0.5

_log = logging.getLogger("pfmoa_asktell")


@dataclass
class Plan:
    advice: str  # what to do when the first evaluations all fail
    outage_seconds: float = math.inf
    waits_through_pause: bool = False
    early_failures: int | None = None
    lease: float = LEASE_SECONDS
    detached: bool = False  # evaluations go on without this process, so their trials have no lease
    deadline: float = math.inf  # on the monotonic clock
    stop: threading.Event = field(default_factory=threading.Event)
    again: Iterable[Trial] = ()  # failed trials to evaluate once more
    on_settled: Callable[[Entry], None] = lambda entry: None
    on_status: Callable[[Status, int], None] | None = None  # with the number of busy slots


class _Running(NamedTuple):
    slot: int
    began: float


class Loop:
    def __init__(self, study: StudyHandle, pool: Pool, plan: Plan, name: str, spool: Spool | None) -> None:
        self._study, self._pool, self._plan, self._name, self._spool = study, pool, plan, name, spool
        self._breaker = CircuitBreaker(study.status(), plan.early_failures)
        self._has_formulas = bool(study.problem.formulas)
        self._asker = Asker(study, name, None if plan.detached else plan.lease)
        self._again = deque(plan.again)
        self._held: dict[int, Trial] = {}  # from the ask until the study has the verdict
        self._running: dict[int, _Running] = {}
        self._finished_since_ask: set[int] = set()
        self._durations: deque[float] = deque(maxlen=25)
        self._arrivals: queue.SimpleQueue[Entry | None] = queue.SimpleQueue()  # None only wakes the loop
        self._untold: deque[Entry] = deque()
        self._withheld: list[Entry] = []
        self._error: PfmoaError | None = None
        self._closed = threading.Event()
        self._looked_at, self._state = -math.inf, StudyState.RUNNING

    def adopt(self, trial: Trial, slot: int) -> Done:
        """Counts an evaluation as running, and gives the function that takes its verdict."""
        self._held[trial.id] = trial
        self._running[trial.id] = _Running(slot, time.monotonic())
        return partial(self._deliver, trial)

    def run(self) -> None:
        """Returns when the study is finished or paused, or on the plan's stop or deadline."""
        plan = self._plan
        self._again = deque(trial for trial in self._again if trial.id not in self._held)
        if not plan.detached:
            threading.Thread(target=self._renew, name="pfmoa-renew", daemon=True).start()
        outage = Outage(plan.outage_seconds, plan.stop)
        try:
            with patience(min(CALL_PATIENCE, plan.outage_seconds), plan.stop):
                while not plan.stop.is_set() and time.monotonic() < plan.deadline:
                    with outage.tolerated():
                        self._settle()
                        self._fill()
                        if self._is_over():
                            break
                    self._collect(_POLL_SECONDS)
        finally:
            self._wind_up()
        if self._error:
            raise self._error

    @property
    def untold(self) -> list[Entry]:
        """The results that the study has not taken."""
        return [entry for entry in self._untold if entry.verdict.is_final]

    def _fill(self) -> None:
        answer = self._asker.take()
        self._start(answer or [])
        if self._asker.is_busy or answer == []:  # after an empty answer, the next ask waits for a poll
            return
        free = self._pool.slots() - len(self._running)
        if free <= 0 or self._error or self._breaker.is_open or self._is_short_of_time():
            return
        self._finished_since_ask.clear()
        if self._again:
            self._start([self._again.popleft() for _ in range(min(free, len(self._again)))])
            return
        # With nothing running, nothing can need telling meanwhile.
        wake = partial(self._arrivals.put, None) if self._running else None
        self._asker.begin(free, {trial.worker for trial in self._held.values()}, wake)
        if not wake:
            self._start(self._asker.take() or [])

    def _start(self, trials: list[Trial]) -> None:
        taken = {running.slot for running in self._running.values()}
        free_slots = (slot for slot in itertools.count() if slot not in taken)
        for trial in trials:
            # An ask gives us one of our own trials if its lease ran out, say while the machine slept.
            if trial.id in self._held:
                self._held[trial.id] = trial
            elif trial.id not in self._finished_since_ask and not self._plan.stop.is_set():
                slot = next(free_slots)
                self._pool.start(trial, slot, self.adopt(trial, slot))

    def _deliver(self, trial: Trial, verdict: Verdict) -> None:
        """Runs in the evaluation's thread, so the result is on disk even while the loop is held up."""
        if self._plan.stop.is_set() and not self._plan.detached and verdict.kind in (Kind.FAILED, Kind.RETRY):
            verdict = Verdict(Kind.STOPPED)  # the signal that stops us may have reached the solver too
        entry = Entry(trial.id, trial.params, verdict, corrects=trial.state == TrialState.FAILED)
        if self._spool and verdict.is_final:
            try:
                self._spool.keep(entry)
            except StorageError as error:
                _log.warning("trial %d has no safety copy until it is told: %s", trial.id, error)
        self._arrivals.put(entry)
        if self._closed.is_set() and verdict.kind == Kind.COMPLETE:  # a thread that could not be stopped
            with contextlib.suppress(PfmoaError), patience(CALL_PATIENCE):
                self._tell(entry)

    def _collect(self, wait: float) -> None:
        with contextlib.suppress(queue.Empty):
            while True:
                entry, wait = self._arrivals.get(timeout=wait), 0
                if entry:
                    began = self._running.pop(entry.id).began
                    if entry.verdict.kind == Kind.COMPLETE:
                        self._durations.append(time.monotonic() - began)
                    self._untold.append(entry)

    def _settle(self) -> None:
        while self._untold:
            entry = self._untold[0]
            kind = entry.verdict.kind
            if kind == Kind.BROKEN:
                self._error = self._error or EvaluationError(entry.verdict.reason)
            if kind in (Kind.BROKEN, Kind.STOPPED):
                self._study.release([self._held[entry.id]])
            elif self._breaker.is_open and kind != Kind.COMPLETE:  # it counts only if a slower one succeeds
                self._withheld.append(self._untold.popleft())
                continue
            else:
                effect = self._tell(entry, self._held[entry.id].attempt)
                entry = as_recorded(self._study, entry) if self._has_formulas else entry
                self._count(entry, effect)
            self._untold.popleft()
            self._held.pop(entry.id, None)
            self._plan.on_settled(entry)

    def _count(self, entry: Entry, effect: Effect) -> None:
        if entry.verdict.is_final:
            self._finished_since_ask.add(entry.id)
        if entry.verdict.kind == Kind.COMPLETE:
            self._breaker.passed = True
            self._untold.extend(self._withheld)
            self._withheld.clear()
        elif not (self._breaker.passed or entry.corrects or effect in (Effect.REQUEUED, Effect.STALE)):
            self._breaker.reasons.append(f"Trial {entry.id}: {entry.verdict.reason}")

    def _tell(self, entry: Entry, attempt: int = 0) -> Effect:
        if self._spool is None:
            return tell(self._study, entry, attempt)
        if matching_trial(self._study, entry.id, entry.params) is None:
            raise ConflictError(
                f"the study was replaced by another while trial {entry.id} ran; "
                f"results for the old one stay in {self._spool.folder}"
            )
        effect = tell(self._study, entry, attempt)
        self._spool.forget(entry)
        return effect

    def _is_over(self) -> bool:
        is_busy = bool(self._running) or self._asker.is_busy
        if is_busy and (not self._plan.on_status or time.monotonic() < self._looked_at + _POLL_SECONDS):
            return False
        status, self._looked_at = self._study.status(), time.monotonic()
        if self._plan.on_status:
            self._plan.on_status(status, len(self._running))
        if is_busy:
            return False
        finished = status.state == StudyState.FINISHED and not self._again
        if self._breaker.is_open or (finished and self._breaker.reasons and not status.complete):
            self._error = self._error or self._breaker.error(self._plan.advice)
        if status.state != self._state:
            self._explain_wait(status.state)
        self._state = status.state
        paused = status.state == StudyState.PAUSED and not self._plan.waits_through_pause
        return finished or paused or self._error is not None or self._is_short_of_time()

    def _is_short_of_time(self) -> bool:
        """Whether a typical evaluation would be cut off by the deadline."""
        if self._plan.deadline == math.inf or self._plan.detached or not self._durations:
            return False
        return time.monotonic() + statistics.median(self._durations) > self._plan.deadline

    def _explain_wait(self, state: StudyState) -> None:
        if state == StudyState.PAUSED and self._plan.waits_through_pause:
            _log.info("the study is paused; waiting for `pfmoa resume`")
        pending = self._study.trials("pending") if state == StudyState.WAITING else []
        if ids := [trial.id for trial in pending if trial.asked_at and trial.lease_ends is None]:
            _log.warning("waiting for trials %s, which are out with no lease: tell or release them", ids[:20])

    def _renew(self) -> None:
        while not self._closed.wait(self._plan.lease / 3):
            # Any lasting fault shows in the loop's own calls.
            with contextlib.suppress(PfmoaError), patience(self._plan.lease / 3, self._closed):
                if held := list(self._held.values()):
                    self._study.renew(held)

    def _wind_up(self) -> None:
        """Tells what has finished, and gives back the rest, but for what goes on without us."""
        try:
            self._pool.stop()
        finally:
            self._closed.set()
        self._collect(0)
        try:
            with patience(CALL_PATIENCE):
                self._settle()
                for entry in self._withheld:
                    if self._spool:
                        self._spool.forget(entry)
                    self._study.release([self._held[entry.id]])
                    self._plan.on_settled(entry._replace(verdict=Verdict(Kind.STOPPED)))
                self._asker.wait()
                release_held(self._study, [self._name], but=self._running if self._plan.detached else ())
        except PfmoaError as error:
            if self._spool and (kept := len(self.untold)):
                _log.warning("%d result(s) wait in %s; the next run tells them", kept, self._spool.folder)
            if not (self._spool and isinstance(error, PASSING)):
                self._error = self._error or error
