"""Shares evaluations among the sources of proposals by what each has lately earned.

A result earns in two ways: by its gain over the front, and by advancing the leader. An advance counts
many times over early on, since grafts will carry it to the whole front, and not at all near the end.
"""

from typing import NamedTuple

import numpy as np

from pfmoa_asktell.search.interface import Floats, Ints
from pfmoa_asktell.search.resampling import systematic
from pfmoa_asktell.search.sources import Source

GREED = 2
MEMORY = 0.5
OWN = 15
LEVERAGE = 200
FLOOR = 0.02
JF = 0.03
MF = 0.2
PF = 0.2
GF = 0.05
SW = 2
OFF = []


class Situation(NamedTuple):
    rows: int
    early: float  # from 1 at the start to 0 when it is too late to spread an advance
    tied: float  # the share of variables whose best value seems the same all over the front
    sweeping: bool  # the leader's first probes are due
    surrogate: bool
    leader: bool


class Allotment:
    def __init__(self) -> None:
        self.record: Floats = np.zeros((3, Source.START))  # recent tries, gains and advances
        self.record[:2] = [[3.0], [0.1]]
        self.record[1, Source.MODEL] = 0.3

    def credit(self, sources: Ints, gains: Floats, advances: Floats, rows: int) -> None:
        """A source forgets with time, and faster with use: its own returns dwindle as it is used."""
        advances = np.where(sources >= Source.GRAFT, 0, advances)  # a graft only slides along the front
        earned = np.nan_to_num([np.ones(len(sources)), gains, advances]).clip(0, 1)
        new = np.array([np.bincount(sources, values, len(Source))[: Source.START] for values in earned])
        age = new[0].sum() / min(50 + MEMORY * rows, 2000) + new[0] / min(OWN + rows / 50, 300)
        self.record = np.exp(-age) * self.record + new

    def draw(self, n: int, now: Situation, rng: np.random.Generator) -> Ints:
        floors = _floors(now)
        floors /= max(floors.sum(), 1)
        tries, gains, advances = self.record
        earned = gains + LEVERAGE * now.early * now.tied * advances
        rates = (floors > 0) * ((earned + 1e-12) / (tries + 0.5)) ** GREED
        return systematic(floors + max(1 - floors.sum(), 0) * rates / rates.sum(), n, rng)


def _floors(now: Situation) -> Floats:
    """The share that each source gets whatever it has earned; 0 for one that is not to be used."""
    floors = np.full(Source.START, FLOOR)
    floors[Source.JUMP] += JF
    floors[Source.MODEL] += MF * 0.5 ** (now.rows / 300)
    floors[Source.PROBE] += SW if now.sweeping else PF * now.early * now.tied
    floors[Source.GRAFT] += GF * (1 - now.early)
    floors[[Source.MODEL, Source.SCREENED_GRAFT]] *= now.surrogate
    floors[Source.PROBE :] *= now.leader
    floors[Source.GRAFT :] *= now.tied > 0
    floors[OFF] = 0
    return floors
