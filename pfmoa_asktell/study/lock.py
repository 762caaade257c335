"""One writer a study: an OS lock on a file beside it, which dies with its process."""

import contextlib
import os
import socket
import sys
from pathlib import Path

import filelock

from pfmoa_asktell.errors import StorageError, StudyLockedError

WAIT_SECONDS = 3.0


class WriterLock:
    def __init__(self, study: Path) -> None:
        self._path = study.with_name(f"{study.name}.lock")
        self._lock = filelock.FileLock(self._path, thread_local=False)
        try:
            self._lock.acquire(timeout=WAIT_SECONDS)
        except filelock.Timeout:
            holder, advice = self._holder(), "open it read-only, or serve it with pfmoa-server to share it"
            if holder == _this_process():
                advice = "that is this process, so close() the Study that has it open"
            raise StudyLockedError(f"{study} is being written by {holder}; {advice}") from None
        except OSError as error:
            raise StorageError(f"cannot lock {study} for writing: {error.strerror or error}") from error
        with contextlib.suppress(OSError):  # the note is a courtesy; a full disk must not stop us
            self._path.write_text(_this_process(), encoding="utf-8", errors="replace")

    def release(self) -> None:
        if self._lock.is_locked:
            # Removed while held: a waiter that has the old file open sees that, and starts over.
            with contextlib.suppress(OSError):
                self._path.unlink()
            self._lock.release()

    def _holder(self) -> str:
        with contextlib.suppress(OSError):
            if note := self._path.read_text(encoding="utf-8", errors="replace")[:300]:
                return note
        return "another process"


def _this_process() -> str:
    program = Path(sys.argv[0]).name if sys.argv and sys.argv[0] not in ("", "-c") else "python"
    return f"process {os.getpid()} ({program}) on {socket.gethostname()}"
