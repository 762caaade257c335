"""What a result does to a trial: every way out of `pending`, every addition and every correction."""

import json
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pfmoa_asktell import limits
from pfmoa_asktell.errors import ConflictError, NotFoundError, shown
from pfmoa_asktell.study.calls import Effect, Outcome, Receipt, Result
from pfmoa_asktell.study.codec import Refusal, history_of
from pfmoa_asktell.study.ledger import Ledger
from pfmoa_asktell.study.records import Change, Record
from pfmoa_asktell.trial import TrialState

_Essence = tuple[str, bytes, bytes | None]  # all of a trial that the front and the search see
_STATE_AFTER = {
    Outcome.COMPLETE: TrialState.COMPLETE,
    Outcome.FAILED: TrialState.FAILED,
    Outcome.RETRY: TrialState.FAILED,
    Outcome.RETRACTED: TrialState.RETRACTED,
}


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
        self._ledger, self._codec, self._now = ledger, ledger.codec, now
        self._next_id, self._next_position = len(ledger.records) + 1, len(ledger.finished)
        self._unmatched: dict[bytes, dict[_Essence, deque[int]]] = {}
        self._queued: dict[bytes, int] = {}

    def tell(self, id: int, result: Result) -> Receipt:
        record = self.change.records.get(id) or self._ledger.get(id)
        revises = result.correct or result.outcome == Outcome.RETRACTED
        if result.outcome == Outcome.QUEUED:
            raise Refusal("only a new design can be queued")
        if record.state != TrialState.PENDING:
            return self._revise(record, result) if revises else self._repeat(record, result)
        if revises:
            raise Refusal("it has no result yet; use tell, fail or release", kind=ConflictError)
        if result.outcome == Outcome.RETRY and record.retries < limits.RETRIES:
            again = record.given_back()._replace(retries=record.retries + 1, reason=result.reason)
            return self._put(again, Effect.REQUEUED)
        return self._finish(self._told(record, result, result.values, **self._ending()))

    def add(self, result: Result) -> Receipt:
        design = self._codec.design(result.params)
        if result.outcome == Outcome.QUEUED:
            return self._queue(design)
        if result.outcome not in (Outcome.COMPLETE, Outcome.FAILED):
            raise Refusal(f"its outcome cannot be '{result.outcome}'")
        record = self._told(
            Record(self._next_id, design, imported=True), result, result.values, **self._ending()
        )
        if twins := self._twins(design).get(_essence(record)):
            return Receipt(twins.popleft(), Effect.UNCHANGED)
        self._next_id += 1
        return self._finish(record)

    def _queue(self, design: bytes) -> Receipt:
        design = self._codec.askable(design)
        if known := self._queued.get(design) or self._ledger.designs.get(design, [0])[0]:
            return Receipt(known, Effect.UNCHANGED)
        self._queued[design] = self._next_id
        self._next_id += 1
        return self._put(Record(self._queued[design], design), Effect.RECORDED)

    def _twins(self, design: bytes) -> dict[_Essence, deque[int]]:
        """Each stored trial excuses one equal row: replicates are kept, and a second import adds nothing."""
        if design not in self._ledger.designs:
            return {}
        if design not in self._unmatched:
            self._unmatched[design] = defaultdict(deque)
            for record in map(self._ledger.get, dict.fromkeys(self._ledger.designs[design])):
                for essence in {_essence(record), *self._former_essences(record)}:
                    self._unmatched[design][essence].append(record.id)
        return self._unmatched[design]

    def _repeat(self, record: Record, result: Result) -> Receipt:
        """A second word on a finished trial: the first result stands."""
        told = self._told(record, result, result.values)
        if conflict := self._conflict(record, told):
            if self._superseded(record, told, result):
                return Receipt(record.id, Effect.SUPERSEDED)
            message, field = conflict
            raise Refusal(f"{message}; the first result stands unless you correct it", field, ConflictError)
        held = self._codec.values(record)
        observations = self._codec.observations({**result.values, **held})
        if observations == record.observations:
            return Receipt(record.id, Effect.UNCHANGED)
        return self._put(record._replace(observations=observations), Effect.ANNOTATED)

    def _revise(self, record: Record, result: Result) -> Receipt:
        values = self._codec.values(record)
        kept = {} if result.outcome == Outcome.RETRACTED else values
        if result.outcome != Outcome.COMPLETE:
            kept = {name: value for name, value in kept.items() if name not in self._codec.problem.outputs}
        revised = self._told(record, result, {**kept, **result.values})
        if (_essence(revised), revised.observations) == (_essence(record), record.observations):
            return Receipt(record.id, Effect.UNCHANGED)
        self.rewrites_past |= _essence(revised) != _essence(record)
        former = {
            "state": record.state,
            "params": self._codec.params(record.design),
            "values": values,
            "reason": record.reason,
            "replaced_at": self._now,
        }
        history = json.dumps([*json.loads(record.history or "[]"), former], ensure_ascii=False)
        return self._put(revised._replace(history=history), Effect.CORRECTED)

    def _told(self, record: Record, result: Result, values: Mapping[str, Any], **more: Any) -> Record:
        """The record as the result would leave it, with `more` fields changed in the same copy."""
        state = _STATE_AFTER[result.outcome]
        outcome = self._codec.outcome(values) if state == TrialState.COMPLETE else None
        if outcome is None and (given := [name for name in self._codec.problem.outputs if name in values]):
            raise Refusal(f"a {state} trial takes no value for {given[0]!r}", given[0])
        design = self._codec.design(result.params, record.design) if result.params else record.design
        asked = record.asked_design or record.design
        return record._replace(
            state=state,
            design=design,
            asked_design=None if asked == design else asked,
            outcome=outcome,
            observations=self._codec.observations(values),
            reason=result.reason,
            **more,
        )

    def _conflict(self, record: Record, told: Record) -> tuple[str, str] | None:
        if told.state != record.state:
            return f"it is already {record.state}", ""
        for held, offered in (
            (self._codec.values(record), self._codec.values(told)),
            (self._codec.params(record.design), self._codec.params(told.design)),
        ):
            for name, value in offered.items():
                # An observation may hold NaN, which differs from itself unless compared as text.
                if name in held and value != held[name] and repr(value) != repr(held[name]):
                    return f"it already has {name!r} = {shown(held[name])}, not {shown(value)}", name
        return None

    def _superseded(self, record: Record, told: Record, result: Result) -> bool:
        """Whether this was told before a correction, as in a sheet that is told again."""
        values = self._codec.values(told)
        return any(
            old.state == told.state
            and all(old.values.get(name) == value for name, value in values.items())
            and all(old.params[name] == value for name, value in result.params.items())
            for old in history_of(record)
        )

    def _former_essences(self, record: Record) -> Iterator[_Essence]:
        for old in history_of(record):
            outcome = self._codec.outcome(old.values) if old.state == TrialState.COMPLETE else None
            yield old.state, record.asked_design or record.design, outcome

    def _ending(self) -> dict[str, Any]:
        """The fields of the next record to finish."""
        return {"position": self._next_position, "finished_at": self._now, "lease": None, "lease_ends": None}

    def _finish(self, record: Record) -> Receipt:
        self._next_position += 1
        return self._put(record, Effect.RECORDED)

    def _put(self, record: Record, effect: Effect) -> Receipt:
        self.change.records[record.id] = record
        return Receipt(record.id, effect)


def _essence(record: Record) -> _Essence:
    return record.state, record.design, record.outcome
