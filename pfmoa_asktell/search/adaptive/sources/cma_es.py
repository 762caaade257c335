"""CMA-ES from the incumbent, for ridges and turned valleys, where one variable at a time makes no progress.

Equation numbers are those of Hansen, "The CMA evolution strategy: a tutorial" (arXiv 1604.00772).
A generation is of whatever size the results come in.
"""

from collections.abc import Callable

import numpy as np

from pfmoa_asktell.search.adaptive.operator_selection import Operator
from pfmoa_asktell.search.adaptive.schedule import LEAST_SHARE, Stage
from pfmoa_asktell.search.adaptive.sources.source import Context, Source
from pfmoa_asktell.search.interface import Floats, Ints, Proposals, State

_OPERATOR = Operator("CMA-ES", code=8)
_SHARE = 0.55  # at the outset; it fades as the study turns from converging to spreading
_LEAST_BUDGET, _LEAST_PER_VARIABLE = 400, 50  # with fewer evaluations it gets nowhere
_AMPLE_PER_VARIABLE = 200  # with fewer, its share is cut in proportion
_FIRST_STEP = 0.15  # σ; a larger one leaves the incumbent's valley more often
_STEP_RANGE = (1e-5, 10)  # outside it, a run has converged or diverged, and another begins
_LEARNING = 1.5  # times the tutorial's rates for the covariance: quicker, and noisier
_MOST_VARIABLES = 40  # beyond these, a covariance takes too many results to learn, and too much room to store


class CmaEsSource(Source):
    operators = (_OPERATOR,)

    def __init__(self) -> None:
        self._strategy = CmaEs()

    def state(self) -> State:
        return self._strategy.state()

    def restore(self, state: State) -> None:
        self._strategy.restore(state)

    def minimum_shares(self, stage: Stage) -> list[float]:
        movable = len(stage.incumbent.smooth_distance_variables())
        if not stage.incumbent.started or movable < 2:
            return [0]
        if stage.budget <= max(_LEAST_PER_VARIABLE * movable, _LEAST_BUDGET):
            return [0]
        return [(LEAST_SHARE + _SHARE * stage.early) * min(stage.budget / (_AMPLE_PER_VARIABLE * movable), 1)]

    def observe(self, rows: Ints, context: Context) -> None:
        scores, scalarisation = context.scores, context.incumbent.scalarisation
        self._strategy.observe(
            rows[context.evidence.origin[rows] == _OPERATOR.code],
            context.evidence.x,
            lambda some: some[np.lexsort((scalarisation.costs(scores, some), scores.violation(some)))],
        )

    def propose(self, codes: Ints, context: Context, rng: np.random.Generator) -> Proposals:
        incumbent = context.incumbent
        x = self._strategy.samples(len(codes), incumbent.point, incumbent.smooth_distance_variables(), rng)
        return Proposals(context.space.snap(x), codes)


class CmaEs:
    def __init__(self) -> None:
        self.axes: Ints = np.empty(0, np.int64)  # the variables that it moves; none between runs
        self.mean: Floats = np.empty(0)
        self.covariance: Floats = np.empty((0, 0))  # C, without the step
        self.paths: Floats = np.empty((2, 0))  # the evolution paths p_σ and p_c
        self.step = _FIRST_STEP  # σ
        self.generation: Ints = np.empty(0, np.int64)  # rows that no update has used yet

    def state(self) -> State:
        return {
            "axes": self.axes,
            "centre": self.mean,
            "shape": self.covariance,
            "paths": self.paths,
            "step": np.array(self.step),
            "generation": self.generation,
        }

    def restore(self, state: State) -> None:
        self.axes, self.mean, self.covariance = state["axes"], state["centre"], state["shape"]
        self.paths, self.step, self.generation = state["paths"], float(state["step"]), state["generation"]

    def samples(self, n: int, start: Floats, movable: Ints, rng: np.random.Generator) -> Floats:
        if not len(self.axes):
            self._begin(start, rng.permutation(movable)[:_MOST_VARIABLES], rng)
        lengths, turn = self._principal_axes()
        x = np.tile(self.mean, (n, 1))
        normal = rng.standard_normal((n, len(lengths)))
        x[:, self.axes] += self.step * (normal * lengths) @ turn.T  # eq. 38 to 40
        return x

    def observe(self, rows: Ints, x: Floats, best_first: Callable[[Ints], Ints]) -> None:
        """`rows` of `x` are its own samples, now evaluated."""
        if len(self.axes):
            self.generation = np.append(self.generation, rows)
            if len(self.generation) >= 4 + 3 * np.log(len(self.axes)):  # eq. 48
                self._update(x[best_first(self.generation)[: len(self.generation) // 2]])
                self.generation = self.generation[:0]

    def _begin(self, start: Floats, axes: Ints, rng: np.random.Generator) -> None:
        """The first run begins at `start`. Later ones look for other valleys."""
        again, self.mean = len(self.mean), start.copy()
        if again:
            self.mean[axes] = rng.random(len(axes))
        self.axes, self.covariance, self.paths = axes, np.eye(len(axes)), np.zeros((2, len(axes)))
        self.step = _FIRST_STEP

    def _update(self, parents: Floats) -> None:
        d = len(self.axes)
        weights = np.log(len(parents) + 0.5) - np.log(np.arange(1, len(parents) + 1))  # eq. 49
        weights /= weights.sum()
        mass = 1 / (weights @ weights)  # μ_eff, eq. 8
        lengths, turn = self._principal_axes()
        y = (parents - self.mean)[:, self.axes] / self.step
        # A late or rounded result may lie far outside today's Gaussian.
        y /= np.maximum(np.linalg.norm(y @ turn / lengths, axis=1, keepdims=True) / (d**0.5 + 2), 1)
        drift = weights @ y
        self.mean[self.axes] += self.step * drift  # eq. 42

        # c_σ and c_c, eq. 55 and 56, and then the paths, eq. 43 and 45
        rates = np.array([[(mass + 2) / (d + mass + 5)], [(4 + mass / d) / (d + 4 + 2 * mass / d)]])
        whitened = turn @ (drift @ turn / lengths)
        self.paths = (1 - rates) * self.paths + np.sqrt(rates * (2 - rates) * mass) * [whitened, drift]
        from_path = _LEARNING * 2 / ((d + 1.3) ** 2 + mass)  # c_1, eq. 57
        # c_μ, eq. 58, and then the covariance, eq. 47
        from_parents = min(_LEARNING * 2 * (mass - 1.75 + 1 / mass) / ((d + 2) ** 2 + mass), 0.9 - from_path)
        self.covariance = (1 - from_path - from_parents) * self.covariance + from_parents * (
            y.T * weights
        ) @ y
        self.covariance += from_path * np.outer(self.paths[1], self.paths[1])
        excess = np.linalg.norm(self.paths[0]) / (d - 0.5) ** 0.5 - 1
        self.step *= float(np.exp(min(rates[0, 0] / (1 + rates[0, 0]) * excess, 1)))  # eq. 44
        if not _STEP_RANGE[0] < self.step * lengths.max() < _STEP_RANGE[1]:
            self.axes = self.axes[:0]

    def _principal_axes(self) -> tuple[Floats, Floats]:
        variances, turn = np.linalg.eigh(self.covariance)
        return np.sqrt(np.maximum(variances, 1e-14 * variances.max())), turn
