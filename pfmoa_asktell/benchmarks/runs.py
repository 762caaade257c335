"""Runs one case and scores it."""

import importlib
import time
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from pfmoa_asktell.benchmarks.contenders import PYMOO
from pfmoa_asktell.benchmarks.evaluations import Evaluations
from pfmoa_asktell.benchmarks.indicators import found_front, hypervolume, igd
from pfmoa_asktell.benchmarks.results import Case, Result
from pfmoa_asktell.benchmarks.suites import get_benchmark
from pfmoa_asktell.search.algorithms import make_search

_CHECKPOINTS = 10
_ESTIMATE_POINTS = 400
_PLOTTED_POINTS = 400


def run_case(case: Case, place: str | None = None) -> Result:
    """`place` is where our algorithms keep their study: a folder, a server, or None for memory."""
    benchmark, contender = get_benchmark(case.problem), case.contender
    evaluate, options = Evaluations(benchmark, case.budget, case.seed), dict(contender.options)
    # Whatever has to be imported is imported before the clock starts.
    if contender.is_peer:
        library = "pymoo" if contender.name in PYMOO else "optuna"
        contender.check_installed()
        peers = importlib.import_module(f"{__package__}.{library}_peers")
        run = partial(peers.run, contender.name, evaluate, case.batch, case.seed, **options)
    else:
        from pfmoa_asktell.benchmarks.through_study import run_study

        make_search(contender.name, benchmark.space, options)
        run = partial(run_study, case, evaluate, place)
    with threadpool_limits(1):
        started = time.process_time()
        run()
        cpu_seconds = time.process_time() - started - evaluate.cpu_seconds
    if evaluate.left:
        raise RuntimeError(f"{case.algorithm} left {evaluate.left} evaluations of {case.problem} unused")

    outputs = evaluate.outputs
    stride = len(benchmark.front) // _ESTIMATE_POINTS | 1
    counts = np.unique(np.ceil(np.linspace(0, case.budget, _CHECKPOINTS + 1)[1:]).astype(int)).tolist()
    progress = [[count, igd(benchmark, outputs[:count], stride=stride)] for count in counts]
    front = np.random.default_rng(0).permutation(found_front(benchmark, outputs))[:_PLOTTED_POINTS]
    plotted = [[float(f"{value:.6g}") for value in point] for point in front]
    return Result(
        case, igd(benchmark, outputs), hypervolume(benchmark, outputs), cpu_seconds, progress, plotted
    )
