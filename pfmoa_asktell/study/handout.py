"""Who holds which pending trial, and what the budget still allows.

A pending trial is held, or idle: queued, given back, or past its lease. Only held trials take up
budget, and idle ones go out before any new design is made.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from pfmoa_asktell.study.calls import Ask
from pfmoa_asktell.study.ledger import Ledger
from pfmoa_asktell.study.records import Change, Record
from pfmoa_asktell.trial import Status, StudyState, TrialState

_PACE_WINDOW = 100


class Moment(NamedTuple):
    now: float
    awake_since: float = float("-inf")  # when the server came back: an outage runs no lease down


class _Supply(NamedTuple):
    held: list[Record]
    idle: list[Record]  # those that the budget allows to go out
    fresh: int  # how many new designs may follow them


def ask(
    ledger: Ledger, request: Ask, moment: Moment, propose: Callable[[int, Change], list[Record]]
) -> tuple[Change, list[int]]:
    change = Change()
    if ledger.settings.paused:
        return change, []
    supply = _supply(ledger, moment)
    offered = [*supply.held, *supply.idle]
    own = [] if request.worker is None else [record for record in offered if record.worker == request.worker]
    taken = {record.id for record in own}
    chosen = (own + [record for record in supply.idle if record.id not in taken])[: request.n]
    if wanted := min(request.n - len(chosen), supply.fresh):
        chosen += propose(wanted, change)
    lease_ends = None if request.lease is None else moment.now + request.lease
    for record in chosen:
        change.records[record.id] = record._replace(
            worker=request.worker, asked_at=moment.now, lease=request.lease, lease_ends=lease_ends
        )
    return change, list(change.records)


def renew(ledger: Ledger, ids: Sequence[int], now: float) -> Change:
    records = map(ledger.get, ids)
    return Change({r.id: r._replace(lease_ends=now + r.lease) for r in records if r.lease is not None})


def release(ledger: Ledger, ids: Sequence[int]) -> Change:
    pending = [record for record in map(ledger.get, ids) if record.state == TrialState.PENDING]
    return Change({record.id: record.given_back() for record in pending if record.asked_at is not None})


def status(ledger: Ledger, moment: Moment) -> Status:
    settings, supply = ledger.settings, _supply(ledger, moment)
    to_do = len(supply.held) + len(supply.idle) + supply.fresh
    if not to_do:
        state, detail = StudyState.FINISHED, "the budget is spent"
        if ledger.spent < settings.budget:
            detail = f"the space is used up: all {ledger.codec.space.size:,} designs have been tried"
    elif settings.paused:
        state, detail = StudyState.PAUSED, "no trials go out until it is resumed; results are still taken"
    elif to_do == len(supply.held):
        state, detail = StudyState.WAITING, "all remaining trials are out, and their results are awaited"
    else:
        state, detail = StudyState.RUNNING, "there are trials to ask for"
    return Status(
        state=state,
        budget=settings.budget,
        complete=ledger.counts[TrialState.COMPLETE],
        pending=len(ledger.pending),
        failed=ledger.counts[TrialState.FAILED],
        retracted=ledger.counts[TrialState.RETRACTED],
        imported=ledger.imported,
        spent=ledger.spent,
        detail=detail,
        seconds_left=_seconds_left(ledger, to_do),
        revision=ledger.revision,
    )


def _supply(ledger: Ledger, moment: Moment) -> _Supply:
    held: list[Record] = []
    idle: list[Record] = []
    for record in ledger.pending.values():
        (idle if record.asked_at is None or _expired(record, moment) else held).append(record)
    if idle:  # bounds may have narrowed since they were made
        inside = ledger.codec.space.within_bounds(ledger.codec.design_rows([r.design for r in idle]))
        idle = [record for record, allowed in zip(idle, inside, strict=True) if allowed]
    room = max(ledger.settings.budget - ledger.spent - len(held), 0)
    return _Supply(held, idle[:room], int(min(max(room - len(idle), 0), ledger.unseen_designs())))


def _expired(record: Record, moment: Moment) -> bool:
    if record.lease is None or record.lease_ends is None:
        return False
    return moment.now >= max(record.lease_ends, moment.awake_since + record.lease)


def _seconds_left(ledger: Ledger, to_do: int) -> float | None:
    recent = [ledger.get(id) for id in ledger.finished[-_PACE_WINDOW:]]
    spans = [(r.asked_at, r.finished_at) for r in recent if r.asked_at and r.finished_at]
    if not spans or not to_do:
        return None
    return to_do * max(spans[-1][1] - min(start for start, _ in spans), 0.0) / len(spans)
