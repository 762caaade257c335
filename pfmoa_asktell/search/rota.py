"""Whose turn it is to be probed: fair queueing among the variables, weighted by their recent yields."""

import numpy as np

from pfmoa_asktell.search.interface import Floats, Ints, Mask


class Rota:
    def __init__(self, dimension: int) -> None:
        self.yields: Floats = np.full(dimension, 0.1)  # each variable's recent improvement per probe
        self.turns: Floats = np.zeros(dimension)  # when each is next due, in rounds of all the variables
        self.probed: Ints = np.array(0)

    def note(self, variable: int, improvement: float) -> None:
        self.yields[variable] += (improvement - self.yields[variable]) / 4

    def take(self, n: int, free: Mask, awaited: Ints, rng: np.random.Generator) -> Ints:
        """The next `n` variables. One whose probe is `awaited` is put back: a second would learn less."""
        weights = (self.yields + 3 * self.yields.mean() + 1e-300) * np.where(free, 0.3, 1)
        waits, ahead = weights.mean() / weights, np.arange(n)
        out = np.bincount(awaited, minlength=len(waits))
        times = (self.turns + 2 * out)[:, None] + (waits[:, None] + 2) * ahead
        variables = np.argsort(times + rng.random(times.shape) / 100, axis=None)[:n] // n
        self.turns = self.turns + waits * np.bincount(variables, minlength=len(waits))
        self.probed = np.array(self.probed + n)
        return variables
