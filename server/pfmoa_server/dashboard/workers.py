"""Who is evaluating, and when each trial that is out falls due."""

import statistics
from collections import Counter
from collections.abc import Sequence
from typing import Any

from pfmoa_asktell.trial import Trial, TrialState

_MOST_LISTED = 200
_RECENT = 200
_FEWEST_TIMED = 3
_PATIENCE = 3  # times the usual duration
_LEAST_PATIENCE_SECONDS = 60


def workers(trials: Sequence[Trial]) -> dict[str, Any]:
    """Takes trials as they finished. It holds times, not ages, so it keeps while nothing changes."""
    counts: Counter[tuple[str | None, TrialState]] = Counter()
    last_seen: dict[str | None, float] = {}
    durations, out = [], []
    for trial in trials:
        if trial.asked_at is None or trial.imported:
            continue
        counts[trial.worker, trial.state] += 1
        last_seen[trial.worker] = max(last_seen.get(trial.worker, 0), trial.finished_at or trial.asked_at)
        if trial.state == TrialState.PENDING:
            out.append(trial)
        elif trial.state == TrialState.COMPLETE and trial.finished_at is not None:
            durations.append(trial.finished_at - trial.asked_at)

    usual = statistics.median(durations[-_RECENT:]) if len(durations) >= _FEWEST_TIMED else None
    held = sorted((_held(trial, usual) for trial in out), key=lambda trial: trial["due_at"] or float("inf"))
    names = sorted(last_seen, key=lambda name: (not counts[name, TrialState.PENDING], -last_seen[name]))
    states = (TrialState.PENDING, TrialState.COMPLETE, TrialState.FAILED)
    return {
        "usual_seconds": usual,
        "worker_count": len(names),
        "workers": [
            {"name": name, "last_seen": last_seen[name]} | {state: counts[name, state] for state in states}
            for name in names[:_MOST_LISTED]
        ],
        "held_count": len(held),
        "held": held[:_MOST_LISTED],
    }


def _held(trial: Trial, usual: float | None) -> dict[str, Any]:
    """A trial is overdue when its lease has run out, or it has taken far longer than is usual."""
    assert trial.asked_at is not None
    slow_at = None if usual is None else trial.asked_at + max(_PATIENCE * usual, _LEAST_PATIENCE_SECONDS)
    return {
        "id": trial.id,
        "worker": trial.worker,
        "asked_at": trial.asked_at,
        "lease_ends": trial.lease_ends,
        "due_at": min(filter(None, (trial.lease_ends, slow_at)), default=None),
    }
