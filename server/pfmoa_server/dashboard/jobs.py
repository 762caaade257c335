"""The process that builds views and downloads, at low priority, from studies that it opens read-only."""

import functools
import gzip
import json
import os
import queue
import signal
import sys
import threading
import time
from pathlib import Path

from pfmoa_asktell.errors import PfmoaError
from pfmoa_asktell.report.page import report_page
from pfmoa_asktell.report.snapshot import Snapshot
from pfmoa_asktell.report.view import inline_json, view_json
from pfmoa_asktell.study.engine import open_engine
from pfmoa_asktell.study.handle import StudyHandle
from pfmoa_asktell.tables.export import export_csv
from pfmoa_server.dashboard.workers import workers

# Not the lowest: beside simulations that fill every core, the dashboard must still move.
_NICENESS = 7


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server, which then closes our input
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=[lines], daemon=True).start()
    while True:
        try:
            parts = _run(*json.loads(lines.get()))
            head: dict[str, object] = {"sizes": [len(part) for part in parts]}
        except PfmoaError as error:
            parts, head = [], {"error": str(error)}
        try:
            sys.stdout.buffer.writelines([json.dumps(head).encode(), b"\n", *parts])
            sys.stdout.buffer.flush()
        except BrokenPipeError:
            os._exit(0)


def _listen(lines: queue.SimpleQueue[bytes]) -> None:
    """The input ends when the server does, however it dies: then so does any job under way."""
    with open(sys.stdin.fileno(), "rb", closefd=False) as requests:
        for line in requests:
            lines.put(line)
    os._exit(0)


def _run(job: str, path: str, title: str = "") -> list[bytes]:
    study = _followed(path)
    if job == "trials.csv":
        return [_packed(export_csv(study))]
    if job == "report.html":
        return [_packed(report_page(study, title).encode())]
    began = time.process_time()
    snapshot = Snapshot(study)
    view, activity = _packed(view_json(snapshot).encode()), inline_json(workers(snapshot.trials)).encode()
    return [view, activity, str(time.process_time() - began).encode()]


@functools.lru_cache(maxsize=4)
def _followed(path: str) -> StudyHandle:
    """It holds no file open, and each later call reads only what has changed."""
    return StudyHandle(open_engine(Path(path), read_only=True))


def _packed(content: bytes) -> bytes:
    return gzip.compress(content, 3, mtime=0)


if __name__ == "__main__":
    main()
