"""Keeps what a signal did to a Python function out of the study.

At a time limit or on pre-emption a scheduler signals every process of a job, and Ctrl-C reaches every
process of a terminal. A solver that the function runs may then fail, or stop early and exit with 0.
"""

import contextlib
import os
import signal
import subprocess
import threading
import time
from collections.abc import Iterator
from functools import partial
from types import FrameType
from typing import Any

from pfmoa_asktell._util import platform
from pfmoa_asktell.runner.pools import MOST_GRACE, Done, Pool
from pfmoa_asktell.simulators.verdict import Kind, Verdict
from pfmoa_asktell.trial import Trial

_GRACE_SHARE, _LEAST_GRACE = 0.1, 0.05  # of an evaluation's time, and in seconds
_KILLS = (1, 2, 9, 15)  # SIGHUP, SIGINT, SIGKILL and SIGTERM; a shell reports them plus 128


@contextlib.contextmanager
def grace_for_signals() -> Iterator[None]:
    """After a block that ran another program, waits for a signal that may have reached that one first."""
    began, children = time.monotonic(), platform.ended_children()
    yield
    if platform.ended_children() != children:
        time.sleep(min(max(_GRACE_SHARE * (time.monotonic() - began), _LEAST_GRACE), MOST_GRACE))


def was_killed(error: BaseException | None) -> bool:
    """Whether an exception, or one that led to it, reports a program that was ended from outside."""
    seen: set[int] = set()
    while error and id(error) not in seen:
        if isinstance(error, subprocess.CalledProcessError):
            return -error.returncode in _KILLS or error.returncode - 128 in _KILLS
        seen.add(id(error))
        error = error.__cause__ or error.__context__
    return False


class GuardedPool:
    """A pool that gives back any evaluation that a signal may have cut short."""

    def __init__(self, pool: Pool) -> None:
        self._pool, self._pid = pool, os.getpid()
        self._received: list[int] = []
        self._raised: BaseException | None = None

    def slots(self) -> int:
        return self._pool.slots()

    def start(self, trial: Trial, slot: int, done: Done) -> None:
        self._pool.start(
            trial, slot, partial(self._sift, len(self._received), platform.ended_children(), done)
        )
        if self._raised:  # the function caught it
            raise self._raised

    def stop(self) -> None:
        self._pool.stop()

    @contextlib.contextmanager
    def watching(self, *, is_inline: bool) -> Iterator[None]:
        """Notes the signals that ask for a stop. Each still has the effect that the program gave it.

        SIGTERM ends the process only once its trials are given back. Where the function runs in this
        thread, it ends it at once: a handler would have to wait for compiled code to return.
        """
        previous: dict[int, tuple[Any, Any]] = {}
        if threading.current_thread() is threading.main_thread():
            for number in platform.stop_signals():
                theirs = signal.getsignal(number)
                if callable(theirs) or (
                    theirs == signal.SIG_DFL and number == signal.SIGTERM and not is_inline
                ):
                    previous[number] = theirs, partial(self._handle, theirs)
                    signal.signal(number, previous[number][1])
        try:
            yield
        finally:
            for known, (theirs, ours) in previous.items():
                if signal.getsignal(known) is ours:
                    signal.signal(known, theirs)
                if theirs == signal.SIG_DFL and known in self._received:
                    signal.raise_signal(known)

    def _handle(self, theirs: Any, number: int, frame: FrameType | None) -> None:
        self._received.append(number)
        try:
            if callable(theirs):
                theirs(number, frame)
                return
            signal.signal(number, signal.SIG_DFL)
            if os.getpid() != self._pid:  # a forked worker inherits this handler
                signal.raise_signal(number)
            raise SystemExit(128 + number)
        except BaseException as error:
            self._raised = error
            raise

    def _sift(self, signals_before: int, children_before: int, done: Done, verdict: Verdict) -> None:
        if signals := set(self._received[signals_before:]):
            # Ctrl-C does nothing to another thread that ran no program, so its result is sound.
            is_sound = (
                signals == {signal.SIGINT}
                and verdict.kind == Kind.COMPLETE
                and platform.ended_children() == children_before
                and not (self._raised and threading.current_thread() is threading.main_thread())
            )
            verdict = verdict if is_sound else Verdict(Kind.STOPPED)
        done(verdict)
