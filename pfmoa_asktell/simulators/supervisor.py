"""Runs one evaluation's commands, as a small process of its own between the worker and the simulator.

It adopts every descendant, so none escapes a timeout or a stop, and it records how the commands ended
even if the worker has died meanwhile. To start quickly it imports nothing of this package.

Standard input has the job as one line of JSON. Any further byte, or SIGTERM, stops the job.
"""

import contextlib
import json
import os
import signal
import subprocess
import sys
import threading
import time
from queue import Empty, SimpleQueue

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import IO, Any

GRACE_SECONDS = 2.0  # between SIGTERM and SIGKILL, for a solver to give its licence back
_SET_CHILD_SUBREAPER = 36


def main() -> None:
    job = json.loads(sys.stdin.buffer.readline() or "null")
    if job is None:
        return
    events: SimpleQueue[int | None] = SimpleQueue()  # an exit status, or None for a stop
    for name in ("SIGTERM", "SIGINT", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_: events.put(None))
    threading.Thread(target=_listen, args=(events, job["outlives_worker"]), daemon=True).start()
    if sys.platform == "linux":
        with contextlib.suppress(ImportError):
            import ctypes

            ctypes.CDLL(None).prctl(_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    ending = _run_steps(job, events)
    if _may_have_descendants():
        sys.path.extend(job["python_path"])
        ending["leftovers"] = end_processes(os.getpid(), job["mark"])
        _may_have_descendants()  # reaps them, which a container's init may never do
    line = json.dumps(ending).encode() + b"\n"
    with contextlib.suppress(OSError):
        if job["record"]:
            with open(job["record"], "r+b") as record:
                record.seek(0, os.SEEK_END)
                record.write(line)
    with contextlib.suppress(OSError):
        os.write(1, line)


def _listen(events: "SimpleQueue[int | None]", outlives_worker: bool) -> None:
    if os.read(0, 1) or not outlives_worker:
        events.put(None)


def _run_steps(job: "dict[str, Any]", events: "SimpleQueue[int | None]") -> "dict[str, Any]":
    deadline = job["timeout"] and time.monotonic() + job["timeout"]
    for number, step in enumerate(job["steps"]):
        try:
            with contextlib.ExitStack() as files:
                log = files.enter_context(open(job["stdout"], "ab"))
                child = subprocess.Popen(
                    step["argv"],
                    env=job["env"],
                    stdin=_opened(files, step["stdin"] or os.devnull, "rb"),
                    stdout=_opened(files, step["stdout"], "wb") if step["stdout"] else log,
                    stderr=_opened(files, job["stderr"], "ab"),
                    start_new_session=True,
                )
        except (OSError, ValueError) as error:
            cause, file = getattr(error, "strerror", str(error)), getattr(error, "filename", None)
            return {"how": "unstartable", "step": number, "cause": cause, "file": file}
        threading.Thread(target=_reap, args=(child, events), daemon=True).start()
        try:
            status = events.get(timeout=max(deadline - time.monotonic(), 0) if deadline else None)
        except Empty:
            return {"how": "timeout", "step": number}
        if status is None:
            return {"how": "stopped", "step": number}
        if status != 0:
            break
    return {"how": "exited", "step": number, "status": status}


def _opened(files: contextlib.ExitStack, path: str, mode: str) -> "IO[Any]":
    return files.enter_context(open(path, mode))


def _reap(child: "subprocess.Popen[bytes]", events: "SimpleQueue[int | None]") -> None:
    if sys.platform != "linux":
        events.put(child.wait())
        return
    with contextlib.suppress(ChildProcessError):
        while (ended := os.wait())[0] != child.pid:  # adopted orphans end here too
            pass
        child.returncode = os.waitstatus_to_exitcode(ended[1])
        events.put(child.returncode)


def _may_have_descendants() -> bool:
    if sys.platform != "linux":
        return True
    try:
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass
    except ChildProcessError:
        return False
    return True


def end_processes(ancestor: int | None, mark: str) -> int:
    """Ends the descendants of a process, and says how many there were.

    Orphans go to init where there is no ancestor left, or on a system other than Linux. There they are
    known by PFMOA_RUN=`mark` in their environment.
    """
    import psutil

    def alive() -> "set[psutil.Process]":
        found = set(psutil.Process(ancestor).children(recursive=True)) if ancestor else set()
        if ancestor is None or sys.platform != "linux":
            everyone = psutil.process_iter(["environ"])
            found |= {p for p in everyone if (p.info["environ"] or {}).get("PFMOA_RUN") == mark}
        running = set()
        for process in found:
            with contextlib.suppress(psutil.Error):
                if process.status() != psutil.STATUS_ZOMBIE or process.num_threads() > 1:
                    running.add(process)
        return running

    began = time.monotonic()
    asked: set[psutil.Process] = set()
    # Looks again each time, since a process may fork as it dies. One stuck in the kernel is given up on.
    while (running := alive()) and (waited := time.monotonic() - began) < 5 * GRACE_SECONDS:
        for process in running:
            with contextlib.suppress(psutil.Error):
                if waited > GRACE_SECONDS:
                    process.kill()
                elif process not in asked:
                    process.terminate()
        asked |= running
        time.sleep(0.05)
    return len(asked)


if __name__ == "__main__":
    main()
