"""What a result does to a trial: every way out of `pending`, every addition and every correction."""

import math
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from pfmoa_asktell import limits
from pfmoa_asktell.errors import ConflictError, NotFoundError, shown, suggestion
from pfmoa_asktell.study.calls import POINTER_TO_CORRECT, Effect, Outcome, Receipt, Result
from pfmoa_asktell.study.codec import Refusal
from pfmoa_asktell.study.ledger import Ledger
from pfmoa_asktell.study.outcomes import history_of
from pfmoa_asktell.study.records import Change, Record
from pfmoa_asktell.trial import NOTHING, TrialState

_Evaluation = tuple[str, bytes, bytes | None]  # a state, a design and an outcome
_STATE_AFTER = {
    Outcome.COMPLETE: TrialState.COMPLETE,
    Outcome.FAILED: TrialState.FAILED,
    Outcome.RETRY: TrialState.FAILED,
    Outcome.RETRACTED: TrialState.RETRACTED,
}


class _Held(NamedTuple):
    """What a trial keeps from before, unless a result replaces it."""

    values: Mapping[str, Any] = NOTHING
    sd: Mapping[str, float] = NOTHING


_NONE_HELD = _Held()


def submit(
    ledger: Ledger, results: Sequence[Result], now: float, *, dry_run: bool
) -> tuple[Change, list[Receipt]]:
    batch = _Batch(ledger, now)
    receipts = []
    for result in results:
        try:
            receipts.append(batch.add(result) if result.id is None else batch.tell(result.id, result))
        except NotFoundError as error:
            if not dry_run:
                raise
            receipts.append(Receipt(result.id or 0, Effect.REFUSED, str(error), "id"))
        except Refusal as refusal:
            message = f"{result.subject}: {refusal}"
            if not dry_run:
                raise refusal.kind(message) from None
            receipts.append(Receipt(result.id or 0, Effect.REFUSED, message, refusal.field))
    if batch.rewrites_past:
        ledger.restart_search(batch.change)
    return Change() if dry_run else batch.change, receipts


class _Batch:
    """Results on their way into one change. Each sees what the earlier ones did."""

    def __init__(self, ledger: Ledger, now: float) -> None:
        self.change = Change()
        self.rewrites_past = False
        self._ledger, self._codec, self._outcomes, self._now = ledger, ledger.codec, ledger.outcomes, now
        self._next_id, self._next_position = len(ledger.records) + 1, len(ledger.finished)
        self._unmatched: dict[bytes, dict[_Evaluation, deque[int]]] = {}
        self._queued: dict[bytes, int] = {}

    def tell(self, id: int, result: Result) -> Receipt:
        record = self._get(id)
        if result.outcome == Outcome.QUEUED:
            raise Refusal("only a new design can be queued")
        if result.correct or result.outcome == Outcome.RETRACTED:
            return self._revise(record, result)
        if result.outcome == Outcome.RETRY and _from_former_holder(record, result.attempt):
            # A client that names no attempt may not know the effect "stale".
            effect = Effect.STALE if result.attempt else Effect.UNCHANGED
            return self._put(record.answered(), effect) if record.lapsed else Receipt(id, effect)
        if record.state != TrialState.PENDING:
            return self._tell_again(record, result)
        if result.outcome == Outcome.RETRY and record.retries < limits.RETRIES:
            again = record.given_back()._replace(retries=record.retries + 1, reason=result.reason)
            return self._put(again, Effect.REQUEUED)
        return self._advance(record, result)

    def add(self, result: Result) -> Receipt:
        design = self._codec.design(result.params)
        if result.outcome == Outcome.QUEUED:
            if result.sd:
                raise Refusal("it has an sd but no values")
            return self._queue(design)
        if result.outcome not in (Outcome.COMPLETE, Outcome.FAILED):
            raise Refusal(f"its outcome cannot be '{result.outcome}'")
        new = Record(self._next_id, design, imported=True)
        record = self._told(new, result, _NONE_HELD, may_wait=False)
        if twins := self._twins(design).get(_evaluation(record)):
            return self._add_again(self._get(twins.popleft()), record)
        self._next_id += 1
        return self._finish(record)

    def _queue(self, design: bytes) -> Receipt:
        design = self._codec.askable(design)
        standing = (
            i for i in self._ledger.designs.get(design, ()) if self._get(i).state != TrialState.RETRACTED
        )
        if known := self._queued.get(design) or next(standing, None):
            return Receipt(known, Effect.UNCHANGED)
        self._queued[design] = self._next_id
        self._next_id += 1
        return self._put(Record(self._queued[design], design), Effect.RECORDED)

    def _twins(self, design: bytes) -> dict[_Evaluation, deque[int]]:
        """Each stored trial excuses one equal row: replicates are kept, and a second import adds nothing."""
        if design not in self._ledger.designs:
            return {}
        if design not in self._unmatched:
            self._unmatched[design] = defaultdict(deque)
            for record in map(self._ledger.get, dict.fromkeys(self._ledger.designs[design])):
                for state, stored, outcome in {_evaluation(record), *self._former_evaluations(record)}:
                    (key,) = self._ledger.keys_of([stored])
                    self._unmatched[design][state, key, outcome].append(record.id)
        return self._unmatched[design]

    def _add_again(self, twin: Record, added: Record) -> Receipt:
        """A row that the study already holds can only bring standard errors that it lacks."""
        if added.sd is None or twin.outcome != added.outcome:
            return Receipt(twin.id, Effect.UNCHANGED)
        sd = self._outcomes.unpacked(added.sd)
        return self._tell_again(twin, Result(twin.id, sd=sd, partial=True))

    def _advance(self, record: Record, result: Result) -> Receipt:
        """A word on a pending trial, which may hold some of its results already."""
        held = self._held(record)
        if result.outcome == Outcome.COMPLETE and result.partial:
            self._check_names_a_result(result)
        told = self._told(record, result, held, may_wait=result.partial)
        if told == record:
            return Receipt(record.id, Effect.UNCHANGED)
        if self._superseded(record, result):
            return Receipt(record.id, Effect.SUPERSEDED)
        if record.outcome and (conflict := _difference(self._numbers(record), self._numbers(told))):
            if record.attempt <= 1:
                raise conflict
            # A second holder measures again what the first had told, and must not be turned away.
            told = told._replace(history=self._outcomes.extended_history(record, self._now))
        return self._put(told, Effect.PARTIAL) if told.state == TrialState.PENDING else self._finish(told)

    def _tell_again(self, record: Record, result: Result) -> Receipt:
        """A second word on a finished trial: the first result stands."""
        held = self._held(record)
        gives_a_result = result.partial or not result.values.keys().isdisjoint(self._outcomes.names)
        # Held results fill the gaps, since the part that completed a trial may be sent twice.
        base = held if gives_a_result or result.outcome != Outcome.COMPLETE else _NONE_HELD
        told = self._told(record, result, base, may_wait=result.partial)
        if told.state == TrialState.PENDING and record.state == TrialState.FAILED:
            told = told._replace(state=record.state)  # a part that was measured before it failed
        conflict = self._conflict(record, told)
        annotated = record._replace(outcome=told.outcome, sd=told.sd, observations=told.observations)
        if annotated == record and not conflict:
            return Receipt(record.id, Effect.UNCHANGED)
        if self._superseded(record, result):
            return Receipt(record.id, Effect.SUPERSEDED)
        if conflict:
            raise conflict
        return self._replace(record, annotated, Effect.ANNOTATED)

    def _revise(self, record: Record, result: Result) -> Receipt:
        held, pending = self._held(record), record.state == TrialState.PENDING
        if pending and record.outcome is None and not record.history:
            raise Refusal("it has no result yet; use tell, fail or release", kind=ConflictError)
        if result.outcome == Outcome.RETRACTED:
            held = _NONE_HELD
        elif result.outcome != Outcome.COMPLETE and record.state == TrialState.COMPLETE:
            held = _Held({n: value for n, value in held.values.items() if n not in self._outcomes.names})
        revised = self._told(record, result, held, may_wait=pending or record.outcome is not None)
        if revised.state == TrialState.PENDING or (pending and result.outcome == Outcome.RETRACTED):
            revised = revised._replace(state=record.state)  # only some of its results have changed
        if (revised.essence, revised.observations) == (record.essence, record.observations):
            return Receipt(record.id, Effect.UNCHANGED)
        revised = revised._replace(history=self._outcomes.extended_history(record, self._now))
        if pending and revised.state != TrialState.PENDING:
            return self._finish(revised, Effect.CORRECTED)
        return self._replace(record, revised, Effect.CORRECTED)

    def _told(self, record: Record, result: Result, held: _Held, *, may_wait: bool) -> Record:
        """The record as the result would leave it. If it `may_wait`, it is pending while results lack."""
        outcomes, state = self._outcomes, _STATE_AFTER[result.outcome]
        takes_values = state == TrialState.COMPLETE or (state == TrialState.FAILED and result.partial)
        if not takes_values and (given := [name for name in outcomes.names if name in result.values]):
            raise Refusal(f"a {state} trial takes no value for {given[0]!r}", given[0])
        values = {**held.values, **result.values} if held.values else result.values
        if may_wait and state == TrialState.COMPLETE and any(name not in values for name in outcomes.names):
            state = TrialState.PENDING
        design = self._codec.design(result.params, record.design) if result.params else record.design
        asked = record.asked_design or record.design
        told = record._replace(
            state=state,
            design=design,
            asked_design=None if asked == design else asked,
            outcome=outcomes.packed(values, whole=state == TrialState.COMPLETE),
            sd=outcomes.packed_sd({**held.sd, **result.sd}, values) if held.sd or result.sd else None,
            observations=outcomes.observations(values),
            reason=result.reason or (record.reason if state == TrialState.PENDING else ""),
        )
        return self._with_formulas_checked(told, result) if self._codec.problem.formulas else told

    def _with_formulas_checked(self, told: Record, result: Result) -> Record:
        (computed,) = self._outcomes.formulas([told])
        for name in sorted(result.values.keys() & self._codec.problem.formulas.keys()):
            # Its own value may come back, as when one trial's `values` are added to another study.
            value = result.values[name]
            if not (isinstance(value, int | float) and math.isclose(value, computed.get(name, math.nan))):
                raise Refusal(f"{name!r} is a formula, so it is computed and never told", name)
        if told.state == TrialState.COMPLETE and (fault := self._outcomes.fault(computed)):
            return told._replace(state=TrialState.FAILED, reason=fault)
        return told

    def _check_names_a_result(self, result: Result) -> None:
        """Otherwise a misspelt name would be kept as an observation, with no word."""
        names = self._outcomes.names
        if not result.sd and result.values.keys().isdisjoint(names):
            hints = filter(None, (suggestion(name, names) for name in list(result.values)[:20]))
            raise Refusal(f"a partial result needs a value for one of {shown(list(names))}{next(hints, '')}")

    def _conflict(self, record: Record, told: Record) -> Refusal | None:
        if told.state != record.state:
            return _first_result_stands(f"it is already {record.state}", "")
        return (
            _difference(self._numbers(record), self._numbers(told))
            or _difference(_named(self._outcomes.told(record)), _named(self._outcomes.told(told)))
            or _difference(_named(self._codec.params(record.design)), _named(self._codec.params(told.design)))
        )

    def _numbers(self, record: Record) -> dict[tuple[str, str], Any]:
        unpacked = self._outcomes.unpacked
        return _named(unpacked(record.outcome)) | _named(unpacked(record.sd), "the sd of ")

    def _superseded(self, record: Record, result: Result) -> bool:
        """Whether this was told before a correction, as in a sheet that is told again."""
        if record.history is None:
            return False
        fails = _STATE_AFTER[result.outcome] == TrialState.FAILED
        values = {n: value for n, value in result.values.items() if n not in self._codec.problem.formulas}
        return any(
            (not fails or old.state == TrialState.FAILED)
            and all(
                before.get(name) == value
                for before, offered in (
                    (old.values, values),
                    (old.params, result.params),
                    (old.sd, result.sd),
                )
                for name, value in offered.items()
            )
            for old in history_of(record)
        )

    def _former_evaluations(self, record: Record) -> Iterator[_Evaluation]:
        for old in history_of(record):
            yield (
                old.state,
                record.asked_design or record.design,
                self._outcomes.packed(old.values, whole=False),
            )

    def _held(self, record: Record) -> _Held:
        if record.outcome is None and record.observations is None:
            return _NONE_HELD
        return _Held(self._outcomes.told(record), self._outcomes.unpacked(record.sd))

    def _get(self, id: int) -> Record:
        return self.change.records.get(id) or self._ledger.get(id)

    def _finish(self, record: Record, effect: Effect = Effect.RECORDED) -> Receipt:
        ended = record._replace(
            position=self._next_position, finished_at=self._now, lease=None, lease_ends=None
        )
        self._next_position += 1
        return self._put(ended, effect)

    def _replace(self, old: Record, new: Record, effect: Effect) -> Receipt:
        self.rewrites_past |= old.position is not None and new.essence != old.essence
        return self._put(new, effect)

    def _put(self, record: Record, effect: Effect) -> Receipt:
        self.change.records[record.id] = record
        return Receipt(record.id, effect)


def _from_former_holder(record: Record, attempt: int) -> bool:
    """With no attempt to go by, the doubt spares the lease: that costs a wait, not a second evaluation."""
    return record.is_past(attempt) if attempt else record.lapsed > 0 and record.lease is not None


def _evaluation(record: Record) -> _Evaluation:
    return record.state, record.design, record.outcome


def _named(values: Mapping[str, Any], prefix: str = "") -> dict[tuple[str, str], Any]:
    return {(prefix, name): value for name, value in values.items()}


def _difference(
    held: Mapping[tuple[str, str], Any], offered: Mapping[tuple[str, str], Any]
) -> Refusal | None:
    for (prefix, name), value in offered.items():
        before = held.get((prefix, name), value)
        # An observation may hold NaN, which differs from itself unless compared as text.
        if value != before and repr(value) != repr(before):
            return _first_result_stands(
                f"it already has {prefix}{name!r} = {shown(before)}, not {shown(value)}", name
            )
    return None


def _first_result_stands(cause: str, field: str) -> Refusal:
    return Refusal(f"{cause}; {POINTER_TO_CORRECT}", field, ConflictError)
