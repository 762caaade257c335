"""Shares evaluations among the sources of proposals by what each has lately gained."""

import numpy as np

from pfmoa_asktell.search.interface import Floats, Ints

GREED = 1.5
MEMORY = 0.3


class Allotment:
    """Every attribute is stored state."""

    def __init__(self, prior: Floats) -> None:
        self.tries: Floats = np.full(len(prior), 3.0)
        self.credit: Floats = prior.copy()

    def record(self, sources: Ints, rewards: Floats, rows: int) -> None:
        """Credits each source with its results. The memory lengthens with the `rows` known."""
        kept = np.exp(-len(sources) / min(30 + MEMORY * rows, 600))
        self.credit = kept * self.credit + np.bincount(sources, rewards, len(self.credit))
        self.tries = kept * self.tries + np.bincount(sources, minlength=len(self.tries))

    def draw(self, n: int, floors: Floats, rng: np.random.Generator) -> Ints:
        """A source for each of `n` proposals. One whose floor is zero is never drawn."""
        rate = (floors > 0) * ((self.credit + 1e-12) / (self.tries + 0.5)) ** GREED
        shares = floors + (1 - floors.sum()) * rate / rate.sum()
        # Systematic sampling: every batch is shared out as nearly as its size allows.
        sources = shares.cumsum().searchsorted((np.arange(n) + rng.random()) / n, side="right")
        return np.minimum(sources, np.flatnonzero(floors)[-1])
