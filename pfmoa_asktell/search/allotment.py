"""Shares evaluations among the sources of proposals by what each has lately earned.

A result earns in two ways: by its gain over the front, and by advancing the leader. An advance counts
many times over early on, since grafts will carry it to the whole front, and not at all near the end.
"""

import numpy as np

from pfmoa_asktell.search.interface import Floats, Ints
from pfmoa_asktell.search.resampling import systematic
from pfmoa_asktell.search.sources import Source


class Allotment:
    def __init__(self) -> None:
        self.record: Floats = np.zeros((3, Source.START))  # each source's recent tries, gains and advances
        self.record[:2] = [[3.0], [0.1]]
        self.record[1, Source.MODEL] = 0.3

    def credit(self, sources: Ints, gains: Floats, advances: Floats, rows: int) -> None:
        """A source forgets with time, and faster with use, since its returns dwindle as it is used."""
        advances = np.where(sources >= Source.GRAFT, 0, advances)  # a graft only slides along the front
        earned = np.nan_to_num([np.ones(len(sources)), gains, advances]).clip(0, 1)
        new = np.array([np.bincount(sources, values, len(Source))[: Source.START] for values in earned])
        age = new[0].sum() / min(50 + rows / 2, 2000) + new[0] / min(15 + rows / 50, 300)
        self.record = np.exp(-age) * self.record + new

    def draw(self, n: int, floors: Floats, leverage: float, rng: np.random.Generator) -> Ints:
        """A source for each of `n` proposals. An advance counts `leverage` times as much as a gain."""
        tries, gains, advances = self.record
        rates = (floors > 0) * ((gains + leverage * advances + 1e-12) / (tries + 0.5)) ** 2
        return systematic(floors + max(1 - floors.sum(), 0) * rates / rates.sum(), n, rng)
