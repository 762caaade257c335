"""Who holds which pending trial, and what the budget still allows.

A pending trial is held, or idle: queued, given back, or past its lease. Only held trials take up
budget, and idle ones go out before any new design is made.
"""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

from pfmoa_asktell.errors import ConflictError
from pfmoa_asktell.search.interface import NO_ORIGIN
from pfmoa_asktell.study.calls import Ask, Claims
from pfmoa_asktell.study.conditions import Conditions
from pfmoa_asktell.study.ledger import Ledger
from pfmoa_asktell.study.records import Change, NewDesign, Record
from pfmoa_asktell.trial import Status, StudyState, TrialState

_PACE_WINDOW = 100


class Moment(NamedTuple):
    now: float
    awake_since: float = float("-inf")  # when the server came back: an outage runs no lease down


class Plan(NamedTuple):
    """What an ask hands out."""

    reused: list[Record]
    wanted: int  # how many new designs follow them
    conditions: Conditions | None = None  # on the new designs
    barred: Sequence[Record] = ()  # the worker's own, which break a rule that came later


def plan(
    ledger: Ledger,
    request: Ask,
    conditions: Conditions | None,
    moment: Moment,
    earlier: Plan | None = None,
) -> Plan:
    """With an `earlier` plan, what is left of it now that other calls have changed the study."""
    if ledger.settings.paused:
        return Plan([], 0)
    held, idle = _pending(ledger, moment)
    own: list[Record] = []
    barred: list[Record] = []
    if request.worker is not None:
        own = [record for record in held if record.worker == request.worker]
        idle.sort(key=lambda record: record.worker != request.worker)
    if own and ledger.codec.space.constrained:
        allowed = {record.id for record in _admitted(ledger, own)}
        own, barred = [r for r in own if r.id in allowed], [r for r in own if r.id not in allowed]
    room = _room(ledger, len(held) - len(barred))
    offered = own + idle if room else own
    if earlier is not None:
        planned = {record.id for record in earlier.reused}
        offered = [record for record in offered if record.id in planned]
    if conditions is not None:
        met, conditions = conditions.first_batch(ledger.designs_of(offered), request.n)
        offered = list(itertools.compress(offered, met))
    kept = len({record.id for record in own}.intersection(record.id for record in offered))
    reused = offered[: min(request.n, kept + room)]
    wanted = min(request.n - len(reused), room - max(len(reused) - kept, 0), ledger.unseen_designs())
    return Plan(reused, int(wanted), conditions, barred)


def hand_out(ledger: Ledger, request: Ask, plan: Plan, new: Sequence[NewDesign], now: float) -> Change:
    lease_ends = None if request.lease is None else now + request.lease
    held: dict[str, Any] = {
        "worker": request.worker,
        "asked_at": now,
        "lease": request.lease,
        "lease_ends": lease_ends,
    }
    change = Change({record.id: record.given_back() for record in plan.barred})
    for record in plan.reused:
        same_holder = request.worker is not None and record.worker == request.worker
        change.records[record.id] = record._replace(
            attempt=max(record.attempt + (not same_holder), 1),
            lapsed=record.lapsed + (record.asked_at is not None and not same_holder),
            **held,
        )
    for id, (design, origin) in enumerate(new[: plan.wanted], len(ledger.records) + 1):
        change.records[id] = Record(id, design, origin=origin, attempt=1, **held)
    return change


def repeat(ledger: Ledger, id: int, request: Ask, moment: Moment) -> Change:
    record = ledger.get(id)
    # The settings really used may miss a rule by a weighing error; the design that was asked for does not.
    versions = [record, record._replace(design=record.asked_design or record.design)]
    if not (allowed := _admitted(ledger, versions)):
        raise ConflictError(f"trial {id} cannot be repeated: it is outside today's bounds or breaks a rule")
    room = 0 if ledger.settings.paused else _room(ledger, len(_pending(ledger, moment)[0]))
    copies = [NewDesign(allowed[0].design, NO_ORIGIN)] * min(request.n, room)
    return hand_out(ledger, request, Plan([], len(copies)), copies, moment.now)


def renew(ledger: Ledger, claims: Claims, now: float) -> Change:
    records = _claimed(ledger, claims)
    return Change({r.id: r._replace(lease_ends=now + r.lease) for r in records if r.lease is not None})


def release(ledger: Ledger, claims: Claims) -> Change:
    return Change({r.id: r.given_back() for r in _claimed(ledger, claims) if r.asked_at is not None})


def status(ledger: Ledger, moment: Moment) -> Status:
    settings, (held, idle) = ledger.settings, _pending(ledger, moment)
    to_do = len(held) + int(min(_room(ledger, len(held)), len(idle) + ledger.unseen_designs()))
    if not to_do:
        state, detail = StudyState.FINISHED, "the budget is spent"
        if ledger.spent < settings.budget:
            detail = f"the space is used up: all {ledger.codec.space.size:,} designs have been tried"
    elif settings.paused:
        state, detail = StudyState.PAUSED, "no trials go out until it is resumed; results are still taken"
    elif to_do == len(held):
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
        warnings=ledger.evidence.warnings(),
    )


def _pending(ledger: Ledger, moment: Moment) -> tuple[list[Record], list[Record]]:
    """The trials that are held, and the idle ones that may go out."""
    held: list[Record] = []
    idle: list[Record] = []
    for record in ledger.pending.values():
        (idle if record.asked_at is None or _expired(record, moment) else held).append(record)
    return held, _admitted(ledger, idle)


def _admitted(ledger: Ledger, records: list[Record]) -> list[Record]:
    """Bounds and rules may have changed since these were made."""
    if not records:
        return []
    return list(itertools.compress(records, ledger.codec.space.admits(ledger.designs_of(records))))


def _room(ledger: Ledger, held: int) -> int:
    return max(ledger.settings.budget - ledger.spent - held, 0)


def _claimed(ledger: Ledger, claims: Claims) -> list[Record]:
    """The pending trials among these, but for any that has gone to another holder."""
    records = map(ledger.get, claims)
    return [r for r in records if r.state == TrialState.PENDING and not r.is_past(claims[r.id])]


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
