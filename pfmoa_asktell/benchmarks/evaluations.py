"""The one door through which every algorithm evaluates, so that all get the same budget."""

import time

import numpy as np

from pfmoa_asktell.benchmarks.benchmark import Benchmark
from pfmoa_asktell.search.interface import Floats


class Evaluations:
    def __init__(self, benchmark: Benchmark, budget: int, seed: int) -> None:
        self.benchmark = benchmark
        self.left = budget
        self.cpu_seconds = 0.0  # spent in the problem itself, and charged to no algorithm
        self._noise = np.random.default_rng([seed, 1])
        self._outputs = [np.empty((0, benchmark.n_objectives + benchmark.n_constraints))]

    def __call__(self, designs: Floats) -> Floats:
        """Records the true outputs, and gives those that an algorithm may see."""
        if len(designs) > self.left:
            raise RuntimeError(f"{len(designs)} evaluations were asked for, with {self.left} left")
        started = time.process_time()
        self.left -= len(designs)
        self._outputs.append(self.benchmark.function(designs))
        observed = self.benchmark.observed(self._outputs[-1], self._noise)
        self.cpu_seconds += time.process_time() - started
        return observed

    @property
    def outputs(self) -> Floats:
        return np.vstack(self._outputs)


class Penalties:
    """Outputs as the peers take them, since they know of no failed design.

    A failure counts as infeasible, with the worst objectives seen. Constraints are divided by their
    spread in the first batch, so that none outweighs the others by its unit.
    """

    _FAILED = 1e3

    def __init__(self, benchmark: Benchmark) -> None:
        self._benchmark = benchmark
        self._worst = np.full(benchmark.n_objectives, np.nan)
        self._scale: Floats | None = None
        self.n_constraints = benchmark.n_constraints + benchmark.may_fail

    def __call__(self, outputs: Floats) -> tuple[Floats, Floats]:
        objectives, constraints = np.hsplit(outputs, [self._benchmark.n_objectives])
        failed = np.isnan(objectives[:, :1])
        constraints = np.nan_to_num(constraints)
        if self._scale is None:
            spread = constraints.std(axis=0)
            self._scale = np.where(spread > 0, spread, 1)
        constraints = constraints / self._scale
        if self._benchmark.may_fail:
            constraints = np.hstack([constraints, np.where(failed, self._FAILED, -self._FAILED)])
        self._worst = np.fmax(self._worst, np.fmax.reduce(objectives))
        return np.where(failed, np.nan_to_num(self._worst, nan=self._FAILED), objectives), constraints
