"""A scheduler's signal to every process of a job must leave no mark on the study."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time

import psutil
import pytest

from pfmoa_asktell import create_study
from tests.simulators.helpers import ANSWER, numbers_in, trials_of, worker, write_study
from tests.support import BRACKET, bracket, wait_for

# By turns it stops early and exits with 0, fails, or reports the signal as a wrapper script does.
EARLY = 'trap "exit $(echo 0 1 143 | cut -d" " -f$((($id - 1) % 3 + 1)))" TERM INT USR2\n'
SOLVER = f'{EARLY}{ANSWER}echo $$ >> "$home/pids"; sleep 100 & wait\n'
SCRIPT = """
import concurrent.futures, signal, subprocess, sys
from pfmoa_asktell import Float, Problem, create_study

def solve(params):
    subprocess.run(["./solve", "1", "1", "."], check=True)
    return {"mass": -1}

study = create_study(Problem({"x": Float(0, 1)}, {"mass": "min"}), "plate.pfmoa", budget=9, algorithm="paper")
"""


def signal_job(process, how):
    """The worst order: the solvers first, and the process that could know last."""
    for member in reversed([job := psutil.Process(process.pid), *job.children(recursive=True)]):
        with contextlib.suppress(psutil.NoSuchProcess):
            member.send_signal(how)


def marks(folder):
    return {(t.state, t.worker, t.retries, t.reason) for t in trials_of(folder / "plate.pfmoa")}


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGUSR2])
def test_run_gives_the_trials_back_however_the_solvers_end(tmp_path, how):
    with worker(write_study(tmp_path, SOLVER), "-j", 3) as process:
        wait_for(lambda: len(numbers_in(tmp_path / "pids")) == 3)
        signal_job(process, how)
        assert process.wait(60) == 128 + how
    assert marks(tmp_path) == {("pending", None, 0, "")}


@pytest.mark.parametrize(
    ("call", "how"),
    [
        ("study.optimize(solve, parallel=2)", signal.SIGTERM),
        ("signal.signal(2, signal.default_int_handler); study.optimize(solve, parallel=2)", signal.SIGINT),
        (
            "study.optimize(solve, parallel=2, executor=concurrent.futures.ProcessPoolExecutor(2))",
            signal.SIGTERM,
        ),
    ],
)
def test_so_does_optimize_and_the_signal_still_ends_the_script(tmp_path, call, how):
    write_study(tmp_path, SOLVER)
    with subprocess.Popen([sys.executable, "-c", SCRIPT + call], cwd=tmp_path) as process:
        wait_for(lambda: len(numbers_in(tmp_path / "pids")) == 2)
        signal_job(process, how)
        assert process.wait(60) == -how
    assert marks(tmp_path) == {("pending", None, 0, "")}


def test_a_pools_process_that_is_signalled_well_before_the_script_costs_no_retry(tmp_path):
    write_study(tmp_path, 'echo $PPID >> "$home/pids"; while kill -0 $PPID; do sleep 0.05; done 2>&-\n')
    call = "study.optimize(solve, parallel=2, executor=concurrent.futures.ProcessPoolExecutor(2))"
    with subprocess.Popen([sys.executable, "-c", SCRIPT + call], cwd=tmp_path) as process:
        wait_for(lambda: len(numbers_in(tmp_path / "pids")) == 2)
        os.kill(numbers_in(tmp_path / "pids")[0], signal.SIGTERM)
        time.sleep(0.2)
        process.terminate()
        assert process.wait(60) == -signal.SIGTERM
    assert marks(tmp_path) == {("pending", None, 0, "")}


@pytest.fixture
def study():
    return create_study(BRACKET, budget=2, seed=1, algorithm="paper")


def test_a_function_that_stops_early_on_the_programs_own_handler_records_nothing(study):
    def fn(params):
        signal.raise_signal(signal.SIGTERM)
        return bracket(params)

    previous = signal.signal(
        signal.SIGTERM, handler := lambda *_: threading.Thread(target=study.pause).start()
    )
    try:
        study.optimize(fn)
        assert signal.getsignal(signal.SIGTERM) is handler
    finally:
        signal.signal(signal.SIGTERM, previous)
    assert [trial.state for trial in study.trials()] == ["pending"]


@pytest.fixture
def ctrl_c():
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: os.kill(os.getpid(), signal.SIGINT)
    signal.signal(signal.SIGINT, previous)


def test_a_function_that_catches_ctrl_c_records_nothing(study, ctrl_c):
    def fn(params):
        with contextlib.suppress(KeyboardInterrupt):
            ctrl_c()
            threading.Event().wait(60)
        return bracket(params)

    with pytest.raises(KeyboardInterrupt):
        study.optimize(fn)
    assert [(trial.state, trial.worker) for trial in study.trials()] == [("pending", None)]


def test_a_thread_that_ctrl_c_did_not_touch_keeps_its_result(study, ctrl_c):
    together, stopped = threading.Barrier(2, threading.Timer(0.2, ctrl_c).start), threading.Event()

    def fn(params):
        together.wait(60)
        stopped.wait(60)
        return bracket(params)

    with pytest.raises(KeyboardInterrupt):
        study.optimize(fn, parallel=2)
    stopped.set()
    wait_for(lambda: study.status().complete == 2)


@pytest.mark.parametrize(("script", "retries"), [("kill -9 $$", 1), ("exit 143", 1), ("exit 3", 0)])
def test_a_program_that_is_killed_under_the_function_is_tried_again(study, script, retries):
    scripts = iter([script])

    def fn(params):
        try:
            subprocess.run(["sh", "-c", next(scripts, "")], check=True)
        except subprocess.CalledProcessError as error:
            raise RuntimeError("the solver failed") from error
        return bracket(params)

    study.optimize(fn)
    first = study.trials()[0]
    assert (first.state, first.retries) == ("complete" if retries else "failed", retries)
