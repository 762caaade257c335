"""A study in this process: the state machine joined to its store and a clock.

Every call works out a `Change` without touching the ledger, commits it, and only then applies it.
The lock is held for that alone: the search and the model work outside it, so they hold up no `tell`.
"""

import contextlib
import os
import secrets
import threading
import time
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from pfmoa_asktell.errors import AccessError, ConflictError, NotFoundError, PfmoaError
from pfmoa_asktell.problem import differences
from pfmoa_asktell.search.algorithms import checked_options
from pfmoa_asktell.search.space import Space
from pfmoa_asktell.study import amend, handout, results, store
from pfmoa_asktell.study.batch import Batch
from pfmoa_asktell.study.calls import Amendment, Ask, Claims, Definition, Effect, Receipt, Result, Selection
from pfmoa_asktell.study.conditions import Conditions
from pfmoa_asktell.study.front import front_records
from pfmoa_asktell.study.handout import Moment
from pfmoa_asktell.study.ledger import Ledger
from pfmoa_asktell.study.lock import WriterLock
from pfmoa_asktell.study.memory import MemoryStore
from pfmoa_asktell.study.proposer import Proposer
from pfmoa_asktell.study.records import Change, Contents, NewDesign, Settings
from pfmoa_asktell.trial import Estimate, Status, Trial

if TYPE_CHECKING:
    from pfmoa_asktell.study.estimates import Estimates

Clock: TypeAlias = Callable[[], Moment]
_Writer: TypeAlias = store.Store | MemoryStore


def wall_clock() -> Moment:
    return Moment(time.time())


_EFFECTS = {effect.value: effect for effect in Effect}  # several times quicker than calling the enum


class Engine:
    """Made by `create_engine` or `open_engine`. With no `writer` it follows a file that another writes."""

    def __init__(
        self,
        contents: Contents,
        path: Path | None,
        writer: _Writer | None,
        lock: WriterLock | None,
        clock: Clock,
        identity: object = None,
    ) -> None:
        self.path, self._identity = path, identity  # of the file that a reader has read
        self._writer, self._clock = writer, clock
        self._mutex = threading.Lock()
        self._asking = threading.Lock()  # one ask at a time, as each must see the designs of the one before
        self._modelling = threading.Lock()
        self._model: tuple[object, Estimates] | None = None  # with what it was made from
        self._ledger = Ledger(contents)
        self._proposer: Proposer | None = None
        self._in_doubt = False
        # Also when the study is dropped or Python exits, so that a forgotten `close` leaves one file.
        self._let_go = weakref.finalize(self, _let_go, self._mutex, writer, lock, os.getpid())

    @property
    def settings(self) -> Settings:
        with self._mutex:
            return self._current().settings

    def definition(self) -> Definition:
        s = self.settings
        return Definition(s.problem, s.budget, s.seed, s.algorithm, s.options, s.uid)

    def status(self) -> Status:
        with self._mutex:
            return handout.status(self._current(), self._clock())

    def trials(self, selection: Selection) -> list[Trial]:
        return list(self.listing(selection)[0])

    def listing(
        self, selection: Selection, after: int = 0, upto: int | None = None
    ) -> tuple[Iterator[Trial], int]:
        """Trials past an id, and how many had finished: pass that as `upto` to page through one front."""
        with self._mutex:
            ledger = self._current()
            upto = len(ledger.finished) if upto is None else upto
            named = [ledger.get(id) for id in sorted(set(selection.ids))]
            records = named or ledger.records[0 if selection.front else after :]
        # Records never change in place, so the slow part needs no lock and holds up no `tell`.
        if selection.front:
            records = [record for record in records if record.position is not None and record.position < upto]
        if selection.estimated:
            front = self._estimates().front(ledger.outcomes.trials(records))
            return (t for t in front if t.id > after and selection.state in (None, t.state)), upto
        if selection.front:
            records = front_records(records, ledger)
        wanted = (r for r in records if r.id > after and selection.state in (None, r.state))
        return ledger.outcomes.trials(wanted), upto

    def predict(self, designs: Sequence[Mapping[str, Any]]) -> list[dict[str, Estimate]]:
        return self._estimates().predict(designs)

    def ask(self, request: Ask) -> list[Trial]:
        arrival = self._clock()  # no lease runs out while this ask waits for its turn, or searches
        with self._asking:
            while (trials := self._try_to_ask(request, arrival)) is None:
                pass
            return trials

    def repeat(self, id: int, request: Ask) -> list[Trial]:
        def work(ledger: Ledger) -> tuple[Change, Any]:
            change = handout.repeat(ledger, id, request, self._clock())
            return change, _handed_out(change)

        with self._mutex:
            return self._trials_in(self._once("repeat", request.request_id, work))

    def submit(
        self,
        batch: Sequence[Result],
        /,
        *,
        dry_run: bool = False,
        request_id: str | None = None,
        provided: Callable[[list[Trial]], None] | None = None,
    ) -> list[Receipt]:
        """`provided` sees the trials that would change, as they are before it. If it raises, none does."""

        def work(ledger: Ledger) -> tuple[Change, list[Receipt]]:
            change, receipts = results.submit(ledger, batch, self._clock().now, dry_run=dry_run)
            if provided is not None:
                known = (ledger.get(id) for id in change.records if id <= len(ledger.records))
                provided(list(ledger.outcomes.trials(known)))
            return change, receipts

        with self._mutex:
            if dry_run:
                return work(self._current())[1]
            reply = self._once("submit", request_id, work)
        return [Receipt(id, _EFFECTS[effect]) for id, effect, *_ in reply]

    def renew(self, claims: Claims) -> None:
        with self._mutex:
            self._commit(handout.renew(self._writable(), claims, self._clock().now))

    def release(self, claims: Claims, request_id: str | None = None) -> None:
        with self._mutex:
            self._once("release", request_id, lambda ledger: (handout.release(ledger, claims), []))

    def amend(self, amendment: Amendment) -> None:
        with self._mutex:
            self._commit(amend.amend(self._writable(), amendment))

    def snapshot(self) -> bytes:
        with self._mutex:
            self._current()
            if isinstance(self._writer, MemoryStore):
                return self._writer.snapshot()
        assert self.path is not None
        return store.snapshot_file(self.path)

    def close(self) -> None:
        self._let_go()

    def _try_to_ask(self, request: Ask, arrival: Moment) -> list[Trial] | None:
        """Plans under the lock, searches without it, and hands out what the study then still allows.

        None if other calls have meanwhile undone the whole plan.
        """
        with self._mutex:
            if (reply := self._reply("ask", request.request_id)) is not None:
                return self._trials_in(reply)
            codec = self._writable().codec
        conditions = Conditions.of(request, codec)
        with self._mutex:
            if self._writable().settings.problem is not codec.problem:
                return None
            plan = handout.plan(self._ledger, request, conditions, arrival)
            if not plan.wanted:
                return self._hand_out(request, plan, [], None)
            proposer = self._ready_proposer()
            ledger, revision = self._ledger, self._ledger.revision
            batch = Batch(ledger, plan.wanted, plan.conditions)
            self._proposer = None  # it now runs ahead of the disk, until its change is stored
        proposer.propose(batch)
        with self._mutex:
            ledger = self._writable()
            if ledger.settings.problem is not codec.problem:
                return None
            if disturbed := ledger.revision != revision:
                plan = handout.plan(ledger, request, conditions, arrival, plan)
            trials = self._hand_out(request, plan, batch.designs(ledger)[: plan.wanted], proposer)
            return None if disturbed and not trials and not batch.is_empty else trials

    def _hand_out(
        self, request: Ask, plan: handout.Plan, new: Sequence[NewDesign], proposer: Proposer | None
    ) -> list[Trial]:
        change = handout.hand_out(self._ledger, request, plan, new, self._clock().now)
        if proposer and new:
            proposer.save(change, self._ledger)
        reply = _handed_out(change)
        self._commit_once(change, "ask", request.request_id, reply or None)
        if proposer and new:
            self._proposer = proposer
        return list(self._ledger.outcomes.trials(change.records[id] for id, _ in reply))

    def _trials_in(self, reply: Sequence[Any]) -> list[Trial]:
        """Each with the attempt that this request got, though it may since have gone to another."""
        # A reply that format 1 stored has ids alone.
        pairs = (entry if isinstance(entry, list) else (entry, 0) for entry in reply)
        records = (self._ledger.get(id)._replace(attempt=attempt) for id, attempt in pairs)
        return list(self._ledger.outcomes.trials(records))

    def _ready_proposer(self) -> Proposer:
        ledger = self._writable()
        if self._proposer is None or self._proposer.ledger is not ledger:
            self._proposer = Proposer(ledger)
        if self._proposer.outdated:
            ledger.restart_search(restart := Change())
            self._commit(restart)
            self._proposer = Proposer(self._ledger)
        return self._proposer

    def _estimates(self) -> "Estimates":
        """The model of the results so far. It is fitted outside the lock, and kept until they change."""
        from pfmoa_asktell.study.estimates import Estimates

        with self._mutex:
            ledger = self._current()
            records = list(ledger.records)
        informative = [record for record in records if record.outcome is not None]
        key = ledger.codec, [(record.id, record.essence) for record in informative]
        with self._modelling:
            if self._model is None or self._model[0] != key:
                self._model = key, Estimates(ledger.codec.problem, ledger.outcomes.trials(informative))
            if self._model[1].available:
                _ = self._model[1].estimator  # fitted once, however many readers wait for it
            return self._model[1]

    def _once(self, call: str, request_id: str | None, work: Callable[[Ledger], tuple[Change, Any]]) -> Any:
        """Does the work, unless this request did it before: then the stored reply is repeated."""
        if (reply := self._reply(call, request_id)) is None:
            change, reply = work(self._writable())
            self._commit_once(change, call, request_id, reply)
        return reply

    def _reply(self, call: str, request_id: str | None) -> Any:
        self._writable()
        return request_id and self._store().reply_to(f"{call}/{request_id}")

    def _commit_once(self, change: Change, call: str, request_id: str | None, reply: Any) -> None:
        change.request = (f"{call}/{request_id}", reply) if request_id and reply is not None else None
        self._commit(change)

    def _commit(self, change: Change) -> None:
        if change:
            self._in_doubt = True
            revision = self._ledger.revision + 1
            self._store().commit(change, revision)
            self._ledger = self._ledger.applied(change, revision)
        self._in_doubt = False

    def _current(self) -> Ledger:
        if not self._let_go.alive:
            raise PfmoaError("the study is closed")
        if self._writer is None:
            assert self.path is not None
            identity = store.identity(self.path)
            self._ledger = _followed(self._ledger, self.path, same_file=identity == self._identity)
            self._identity = identity
        elif self._in_doubt:  # a failed write or an interrupt came in between: the disk is right
            self._ledger, self._in_doubt = Ledger(self._writer.read()), False
        return self._ledger

    def _writable(self) -> Ledger:
        self._store()
        return self._current()

    def _store(self) -> _Writer:
        if self._writer is None:
            raise AccessError("the study is open for reading only")
        return self._writer


def create_engine(
    definition: Definition, path: Path | None, *, exist_ok: bool = False, clock: Clock = wall_clock
) -> Engine:
    settings = Settings(
        problem=definition.problem,
        budget=definition.budget,
        seed=secrets.randbits(31) if definition.seed is None else definition.seed,
        algorithm=definition.algorithm,
        options=checked_options(definition.algorithm, definition.options),
        uid=definition.uid,
    )
    Space(definition.problem).check()
    if path is None:
        return Engine(Contents(settings, [], {}, 0), None, MemoryStore(settings), None, clock)
    if not path.parent.is_dir():
        raise NotFoundError(f"there is no folder {path.parent} to hold the study")
    with _locked(path) as lock:
        if path.exists():
            check_resumable(store.read_settings(path), definition, exist_ok=exist_ok)
        else:
            store.create_file(path, settings)
        writer, contents = store.Store.open(path)
        return Engine(contents, path, writer, lock, clock)


def open_engine(path: Path, *, read_only: bool = False, clock: Clock = wall_clock) -> Engine:
    if read_only:
        identity = store.identity(path)
        return Engine(store.read_file(path), path, None, None, clock, identity)
    store.read_settings(path)  # no lock file is put beside what is not a study
    with _locked(path) as lock:
        writer, contents = store.Store.open(path)
        return Engine(contents, path, writer, lock, clock)


def check_resumable(stored: Settings, wanted: Definition, *, exist_ok: bool) -> None:
    if not exist_ok and stored.uid != wanted.uid:
        raise ConflictError("the study already exists; open it, or pass exist_ok to resume it")
    if changes := differences(stored.problem, wanted.problem):
        more = f"; and {len(changes) - 5} more" if len(changes) > 5 else ""
        raise ConflictError(f"the study exists with a different problem: {'; '.join(changes[:5])}{more}")


def _handed_out(change: Change) -> list[list[int]]:
    return [[record.id, record.attempt] for record in change.records.values() if record.asked_at is not None]


def _let_go(mutex: threading.Lock, writer: _Writer | None, lock: WriterLock | None, owner: int) -> None:
    if os.getpid() == owner:  # a forked child must leave its parent's file alone
        with mutex:
            if writer is not None:
                writer.close()
            if lock is not None:
                lock.release()


@contextlib.contextmanager
def _locked(path: Path) -> Iterator[WriterLock]:
    """The writer's lock, which stays held unless opening fails."""
    lock = WriterLock(path)
    try:
        yield lock
    except BaseException:
        lock.release()
        raise


def _followed(ledger: Ledger, path: Path, *, same_file: bool) -> Ledger:
    contents = store.read_file(path, ledger.settings if same_file else None, ledger.revision)
    if contents.settings is not ledger.settings:
        return Ledger(contents)
    return ledger.applied(Change({record.id: record for record in contents.records}), contents.revision)
