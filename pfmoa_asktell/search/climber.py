"""A Gaussian that learns the shape of the leader's valley, for variables that must move together.

This is Hansen's CMA-ES, with generations of whatever size the results come in. It follows ridges and
turned valleys, on which one variable at a time makes no progress.
"""

from collections.abc import Callable

import numpy as np

from pfmoa_asktell.search.interface import Floats, Ints

_FIRST_STEP = 0.15
_HASTE = 1.5  # times the usual rates of learning the shape
_MOST_VARIABLES = 40  # beyond these, a shape takes too many results to learn, and too much room to store


class Climber:
    def __init__(self) -> None:
        self.axes: Ints = np.empty(0, np.int64)  # the variables that it moves; none between climbs
        self.centre: Floats = np.empty(0)
        self.shape: Floats = np.empty((0, 0))  # the covariance, without the step
        self.paths: Floats = np.empty((2, 0))  # recent drift: whitened for the step, and plain for the shape
        self.step: Floats = np.array(_FIRST_STEP)
        self.generation: Ints = np.empty(0, np.int64)  # rows that no update has used yet

    def samples(self, n: int, leader: Floats, movable: Ints, rng: np.random.Generator) -> Floats:
        if not len(self.axes):
            self._begin(leader, rng.permutation(movable)[:_MOST_VARIABLES], rng)
        lengths, turn = self._principal_axes()
        x = np.tile(self.centre, (n, 1))
        x[:, self.axes] += self.step * (rng.standard_normal((n, len(lengths))) * lengths) @ turn.T
        return x

    def observe(self, rows: Ints, x: Floats, best_first: Callable[[Ints], Ints]) -> None:
        """`rows` of `x` are its own samples, now evaluated."""
        if len(self.axes):
            self.generation = np.append(self.generation, rows)
            if len(self.generation) >= 4 + 3 * np.log(len(self.axes)):
                self._update(x[best_first(self.generation)[: len(self.generation) // 2]])
                self.generation = self.generation[:0]

    def _begin(self, leader: Floats, axes: Ints, rng: np.random.Generator) -> None:
        """The first climb starts at the leader. Later ones look for other valleys."""
        again, self.centre = len(self.centre), leader.copy()
        if again:
            self.centre[axes] = rng.random(len(axes))
        self.axes, self.shape, self.paths = axes, np.eye(len(axes)), np.zeros((2, len(axes)))
        self.step = np.array(_FIRST_STEP)

    def _update(self, parents: Floats) -> None:
        d = len(self.axes)
        weights = np.log(len(parents) + 0.5) - np.log(np.arange(1, len(parents) + 1))
        weights /= weights.sum()
        mass = 1 / (weights @ weights)  # the effective sample size
        lengths, turn = self._principal_axes()
        y = (parents - self.centre)[:, self.axes] / self.step
        # A late or rounded result may lie far outside today's Gaussian.
        y /= np.maximum(np.linalg.norm(y @ turn / lengths, axis=1, keepdims=True) / (d**0.5 + 2), 1)
        drift = weights @ y
        self.centre[self.axes] += self.step * drift

        rates = np.array([[(mass + 2) / (d + mass + 5)], [(4 + mass / d) / (d + 4 + 2 * mass / d)]])
        whitened = turn @ (drift @ turn / lengths)
        self.paths = (1 - rates) * self.paths + np.sqrt(rates * (2 - rates) * mass) * [whitened, drift]
        from_path = _HASTE * 2 / ((d + 1.3) ** 2 + mass)
        from_parents = min(_HASTE * 2 * (mass - 1.75 + 1 / mass) / ((d + 2) ** 2 + mass), 0.9 - from_path)
        self.shape = (1 - from_path - from_parents) * self.shape + from_parents * (y.T * weights) @ y
        self.shape += from_path * np.outer(self.paths[1], self.paths[1])
        excess = np.linalg.norm(self.paths[0]) / (d - 0.5) ** 0.5 - 1
        self.step = np.array(self.step * np.exp(min(rates[0, 0] / (1 + rates[0, 0]) * excess, 1)))
        if not 1e-5 < self.step * lengths.max() < 10:
            self.axes = self.axes[:0]

    def _principal_axes(self) -> tuple[Floats, Floats]:
        variances, turn = np.linalg.eigh(self.shape)
        return np.sqrt(np.maximum(variances, 1e-14 * variances.max())), turn
