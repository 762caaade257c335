"""The worker's side of running commands under a supervisor."""

import contextlib
import json
import os
import secrets
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple

import psutil

from pfmoa_asktell.simulators import supervisor

STDOUT, STDERR = "stdout.log", "stderr.log"
_SECRETS = ("PFMOA_TOKEN", "PFMOA_TOKEN_FILE")
_LOCALE_CATEGORIES = ("LC_COLLATE", "LC_CTYPE", "LC_MESSAGES", "LC_MONETARY", "LC_TIME")


class Step(NamedTuple):
    argv: Sequence[str]
    stdin: str | None = None
    stdout: str | None = None


class Ending(NamedTuple):
    how: Literal["exited", "timeout", "stopped", "unstartable", "lost"]
    step: int = 0
    status: int = 0  # below 0 for a signal
    cause: str = ""
    file: str | None = None
    leftovers: int = 0  # processes that were still running, and were ended


class Launcher:
    """Runs jobs from any number of threads, and stops them all at once."""

    def __init__(self) -> None:
        self.stopped = threading.Event()
        self._running: set[subprocess.Popen[bytes]] = set()
        self._lock = threading.Lock()

    def run(
        self,
        steps: Sequence[Step],
        folder: Path,
        env: Mapping[str, str],
        timeout: float | None,
        record: Path | None = None,
        note: object = None,
    ) -> Ending:
        """With a `record`, the job outlives a killed worker, and `read_record` finds its `note` and end."""
        if self.stopped.is_set():
            return Ending("stopped")
        mark = secrets.token_hex(16)
        job = {
            "steps": [step._asdict() for step in steps],
            "env": {**child_environment(), "PWD": str(folder), **env, "PFMOA_RUN": mark},
            "timeout": timeout,
            "stdout": STDOUT,
            "stderr": STDERR,
            "mark": mark,
            "record": record and str(record),
            "outlives_worker": record is not None,
            "python_path": [str(Path(psutil.__file__).parent.parent)],
        }
        with subprocess.Popen(
            [sys.executable, "-I", "-S", supervisor.__file__],
            cwd=folder,
            env=child_environment(),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        ) as process:
            if record:
                start = {"host": socket.gethostname(), "pid": process.pid, "mark": mark, "note": note}
                record.write_text(json.dumps(start) + "\n")
            _send(process, json.dumps(job).encode() + b"\n")
            with self._lock:
                self._running.add(process)
            if self.stopped.is_set():
                _send(process, b"stop")
            assert process.stdout is not None
            reply = process.stdout.readline()
            with self._lock:
                self._running.discard(process)
        if reply:
            return Ending(**json.loads(reply))
        supervisor.end_processes(None, mark)
        return Ending("stopped" if self.stopped.is_set() else "lost")

    def stop(self) -> None:
        self.stopped.set()
        with self._lock:
            for process in self._running:
                _send(process, b"stop")


def read_record(record: Path) -> tuple[Any, Ending] | None:
    """The note and the end of a dead worker's job. One that still runs on this host is stopped first."""
    lines = _lines(record)
    if len(lines) == 1 and lines[0]["host"] == socket.gethostname():
        _stop_orphan(lines[0]["pid"], lines[0]["mark"])
        lines = _lines(record)
    return (lines[0]["note"], Ending(**lines[1])) if len(lines) == 2 else None


def child_environment() -> dict[str, str]:
    """Ours, without the server's token, and with a decimal point whatever the language."""
    env = {name: value for name, value in os.environ.items() if name not in _SECRETS}
    if everything := env.pop("LC_ALL", ""):  # it would override LC_NUMERIC
        env |= dict.fromkeys(_LOCALE_CATEGORIES, everything)
    return env | {"LC_NUMERIC": "C"}


def _stop_orphan(pid: int, mark: str) -> None:
    with contextlib.suppress(psutil.Error):
        process = psutil.Process(pid)
        # The number may be another process's by now.
        if any(child.environ().get("PFMOA_RUN") == mark for child in process.children()):
            process.terminate()
            deadline = time.monotonic() + 6 * supervisor.GRACE_SECONDS
            while process.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
                time.sleep(0.02)
    supervisor.end_processes(None, mark)


def _lines(record: Path) -> list[Any]:
    try:
        return [json.loads(line) for line in record.read_bytes().splitlines()]
    except (OSError, ValueError):  # cut short by a power loss
        return []


def _send(process: "subprocess.Popen[bytes]", message: bytes) -> None:
    assert process.stdin is not None
    with contextlib.suppress(OSError):
        while message:
            message = message[os.write(process.stdin.fileno(), message) :]
