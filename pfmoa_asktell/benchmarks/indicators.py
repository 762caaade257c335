"""How good a run was: IGD and hypervolume of the non-dominated feasible evaluations."""

import math

import moocore
import numpy as np
from scipy.spatial import KDTree

from pfmoa_asktell.benchmarks.benchmark import Benchmark
from pfmoa_asktell.search.interface import Floats

_EXACT_HV_OBJECTIVES = 5


def found_front(benchmark: Benchmark, outputs: Floats) -> Floats:
    """The non-dominated objectives among the feasible rows of true outputs."""
    objectives, constraints = np.hsplit(outputs, [benchmark.n_objectives])
    feasible = objectives[np.isfinite(objectives).all(axis=1) & (constraints <= 0).all(axis=1)]
    if not len(feasible):
        return feasible
    if benchmark.n_objectives == 1:
        return feasible[[feasible.argmin()]]
    return np.asarray(feasible[moocore.is_nondominated(feasible)])


def igd(benchmark: Benchmark, outputs: Floats, *, stride: int = 1) -> float:
    """The mean distance from the true front to the found one; with one objective, the regret.

    A `stride` above 1 uses only a part of the true front, for a quick estimate.
    """
    found = found_front(benchmark, outputs)
    if not len(found):
        return math.inf
    # Wide leaves: a tree prunes little when the found front is far from the true one.
    tree = KDTree(_scaled(benchmark, found), leafsize=32)
    return float(tree.query(_scaled(benchmark, benchmark.front[::stride]))[0].mean())


def hypervolume(benchmark: Benchmark, outputs: Floats) -> float:
    """The share of the box up to 1.1 times the true front's maximum that is dominated."""
    if benchmark.n_objectives == 1:
        return math.nan
    points = _scaled(benchmark, found_front(benchmark, outputs))
    points = points / (1.1 * _scaled(benchmark, benchmark.front).max(axis=0))
    points = points[(points < 1).all(axis=1)]
    if not len(points):
        return 0.0
    measure = moocore.hypervolume if benchmark.n_objectives <= _EXACT_HV_OBJECTIVES else moocore.hv_approx
    return float(measure(points, ref=np.ones(benchmark.n_objectives)))


def _scaled(benchmark: Benchmark, objectives: Floats) -> Floats:
    if not benchmark.normalised or benchmark.n_objectives == 1:
        return objectives
    return np.asarray((objectives - benchmark.front.min(axis=0)) / np.ptp(benchmark.front, axis=0))
