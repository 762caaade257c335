"""Which attempt of each trial a `Study` was handed, so that it never acts on a later holder's lease.

The attempt is a fencing token: it grows with each holder, and the study ignores an older one.
"""

import dataclasses
import logging
import threading
from collections.abc import Iterable

from pfmoa_asktell.study import calls
from pfmoa_asktell.study.calls import Claims, Outcome, Result
from pfmoa_asktell.trial import Trial

_log = logging.getLogger("pfmoa_asktell")


@dataclasses.dataclass(slots=True)
class _Holding:
    latest: int
    unanswered: list[int]  # the attempts that were not given back, oldest first


class Holdings:
    def __init__(self) -> None:
        # By thread too, since threads that share a study may hold the same trial one after the other.
        self._held: dict[int, dict[threading.Thread, _Holding]] = {}
        self._mutex = threading.Lock()

    def note(self, trials: list[Trial]) -> list[Trial]:
        thread = threading.current_thread()
        with self._mutex:
            for trial in trials:
                by_thread, unanswered = self._held.setdefault(trial.id, {}), [trial.attempt]
                # With no lease to run out, a doubt about who gives it back would hold the trial for ever.
                if trial.lease_ends is not None and thread in by_thread:
                    unanswered = sorted({*by_thread[thread].unanswered, trial.attempt})
                by_thread[thread] = _Holding(trial.attempt, unanswered)
        return trials

    def forget(self, ids: Iterable[int]) -> None:
        with self._mutex:
            for id in ids:
                self._held.pop(id, None)

    def claims(self, trials: object, *, giving_back: bool) -> Claims:
        """From trials, which name their attempt, or from ids."""
        named = [
            (trial.id, trial.attempt) if isinstance(trial, Trial) else (calls.checked_id(trial), 0)
            for trial in calls.listed_trials(trials)
        ]
        return {id: self._attempt(id, attempt, giving_back) for id, attempt in dict.fromkeys(named)}

    def claimed(self, result: Result, *, giving_back: bool) -> Result:
        if result.outcome != Outcome.RETRY or result.id is None:
            return result
        return dataclasses.replace(result, attempt=self._attempt(result.id, result.attempt, giving_back))

    def _attempt(self, id: int, named: int, giving_back: bool) -> int:
        """This thread's, or the latest if only others asked; 0 if none did."""
        with self._mutex:
            if not (by_thread := self._held.get(id)):
                return named
            holding = by_thread.get(threading.current_thread()) or max(
                by_thread.values(), key=lambda h: h.latest
            )
            if not (giving_back and holding.unanswered):
                return named or holding.latest
            attempt = named or holding.unanswered[0]
            holding.unanswered = [other for other in holding.unanswered if other != attempt]
        if not named and attempt != holding.latest:
            _log.warning(
                "trial %d has had two holders, and stays with the later; pass the Trial to say which", id
            )
        return attempt
