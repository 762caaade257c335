"""Where evaluations run: the protocol, and the pools for the caller's thread and for an executor."""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Executor
from functools import partial
from typing import Any, Protocol, TypeAlias

from pfmoa_asktell.simulators.verdict import Kind, Verdict
from pfmoa_asktell.trial import Trial

Evaluate: TypeAlias = Callable[[Trial, int], Verdict]  # of a trial, in a slot
Done: TypeAlias = Callable[[Verdict], None]

# The processes of a job are signalled one by one. A longer wait for ours is safer, and idles a slot.
MOST_GRACE = 1.0


class Pool(Protocol):
    """Where evaluations run: threads, processes, a Dask cluster or a batch queue."""

    def slots(self) -> int:
        """How many can run at once, as of now."""

    def start(self, trial: Trial, slot: int, done: Done) -> None:
        """Calls `done` once, now or later, from any thread. Until then no other evaluation has `slot`."""

    def stop(self) -> None:
        """Ends whatever cannot go on without this process, as far as it can be ended."""


class InlinePool:
    def __init__(self, evaluate: Evaluate) -> None:
        self._evaluate = evaluate

    def slots(self) -> int:
        return 1

    def start(self, trial: Trial, slot: int, done: Done) -> None:
        done(self._evaluate(trial, slot))

    def stop(self) -> None:
        pass


class ExecutorPool:
    # What `evaluate` raises is in its verdict, so an exception here comes from the executor itself.
    lost: tuple[type[BaseException], ...] = (BrokenExecutor,)

    def __init__(self, evaluate: Callable[[Trial, int], Any], executor: Executor, slots: int) -> None:
        self._evaluate, self._executor, self._slots = evaluate, executor, slots
        self._futures: set[Any] = set()
        self._stopped, self._grace_ends = threading.Event(), -math.inf

    def slots(self) -> int:
        return self._slots

    def start(self, trial: Trial, slot: int, done: Done) -> None:
        try:
            future = self._submit(trial, slot)
        except Exception as error:
            refusal = Verdict(Kind.BROKEN, f"the executor takes no work: {described(error)}")
            done(Verdict(Kind.STOPPED) if self._is_away() else refusal)
            return
        self._futures.add(future)
        future.add_done_callback(partial(self._finished, done))

    def stop(self) -> None:
        self._stopped.set()
        for future in list(self._futures):
            future.cancel()

    def _is_away(self) -> bool:
        """Whether the executor is stopped or out of reach, so that its faults say nothing of a design."""
        return self._stopped.is_set()

    def _await_stop(self) -> None:
        """A signal that ended a worker may be on its way here. Evaluations lost together share one wait."""
        if (now := time.monotonic()) > self._grace_ends + MOST_GRACE:
            self._grace_ends = now + MOST_GRACE
        self._stopped.wait(max(self._grace_ends - now, 0))

    def _submit(self, trial: Trial, slot: int) -> Any:
        return self._executor.submit(self._evaluate, trial, slot)

    def _verdict(self, future: Any) -> Verdict:
        verdict: Verdict = future.result()
        return verdict

    def _finished(self, done: Done, future: Any) -> None:
        try:
            verdict = self._verdict(future)
        except BaseException as error:
            if isinstance(error, self.lost):
                self._await_stop()
            if self._is_away() or isinstance(error, KeyboardInterrupt | CancelledError):
                verdict = Verdict(Kind.STOPPED)
            elif isinstance(error, self.lost):
                verdict = Verdict(Kind.RETRY, f"the executor lost the evaluation: {described(error)}")
            else:
                verdict = Verdict(Kind.BROKEN, f"the executor cannot run the evaluation: {described(error)}")
        done(verdict)
        self._futures.discard(future)


def described(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}".removesuffix(": ")
