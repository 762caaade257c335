"""The best rows so far, and the scales on which they are compared."""

import numpy as np

from pfmoa_asktell.search import cloud
from pfmoa_asktell.search.interface import Evidence, Floats, Ints, Mask
from pfmoa_asktell.search.penalties import HUGE, ceilings
from pfmoa_asktell.search.space import Space
from pfmoa_asktell.search.tchebycheff import gain

_MIX = 0.005
_NARROWEST = 0.1  # of the rows' spread: the least scale of an objective
_SAMPLE = 200
_CHUNK = 2000


class Archive:
    """Rows are numbers into the evidence. Every attribute is stored state."""

    def __init__(self, space: Space, capacity: int) -> None:
        self._capacity = capacity  # a larger front is thinned at random
        self.front: Ints = np.empty(0, np.int64)  # non-dominated among the least infeasible
        self.cloud: Ints = np.empty(0, np.int64)  # the particles
        self.ideal: Floats = np.zeros(space.n_objectives)
        self.scale: Floats = np.ones(space.n_objectives)
        self.ceiling: Floats = np.full(space.n_objectives, HUGE)
        self.constraint_scale: Floats = np.ones(space.n_constraints)

    def normalised(self, objectives: Floats) -> Floats:
        """About 0 at the ideal point and 1 at the far end of the front."""
        z = ((objectives.clip(-HUGE, HUGE) - self.ideal) / self.scale).clip(-1e12, 1e12)
        return mixed(z)

    def particles(self, evidence: Evidence) -> cloud.Particles:
        return cloud.Particles(evidence.x[self.cloud], self.normalised(evidence.objectives[self.cloud]))

    def feasible(self, evidence: Evidence) -> bool:
        return bool((self.violation(evidence, self.front[:1]) == 0).any())

    def gains(self, evidence: Evidence, rows: Ints) -> Floats:
        """What each row adds to the front; until a row is feasible, the share of the violation it removes."""
        if not len(self.front):
            return np.zeros(len(rows))
        violation = self.violation(evidence, rows)
        if not self.feasible(evidence):
            return np.asarray(1 - violation / self.violation(evidence, self.front[:1]))
        z, front = (
            self.normalised(evidence.objectives[rows]),
            self.normalised(evidence.objectives[self.front]),
        )
        return np.where(violation > 0, 0, gain(z, front))

    def violation(self, evidence: Evidence, rows: Ints) -> Floats:
        """Zero for a feasible row, and infinite for one that is no answer at all."""
        excess = evidence.constraints[rows].clip(0, HUGE) / self.constraint_scale
        usable = self.valued(evidence, rows) & evidence.inside[rows]
        return np.where(usable, np.arcsinh(excess).sum(axis=1), np.inf)

    def valued(self, evidence: Evidence, rows: Ints) -> Mask:
        """Which rows neither failed nor carry a penalty."""
        return np.asarray((evidence.objectives[rows] < self.ceiling).all(axis=1))

    def absorb(self, evidence: Evidence, first: int, rng: np.random.Generator) -> None:
        """Takes in the rows from `first` on."""
        total = len(evidence.x)
        sample = np.concatenate([np.arange(0, total, total // _SAMPLE + 1), self.cloud])
        sample = np.unique(sample[~evidence.failed[sample]])
        self.ceiling = ceilings(evidence.objectives[sample])
        if len(sample) and len(self.constraint_scale):
            self.constraint_scale = typical(np.abs(evidence.constraints[sample]))
        for start in range(first, total, _CHUNK):
            self._update(evidence, np.arange(start, min(start + _CHUNK, total)), rng)

    def _update(self, evidence: Evidence, new: Ints, rng: np.random.Generator) -> None:
        rows = np.concatenate([np.union1d(self.front, self.cloud), new])[::-1]  # the newest wins a tie
        violation = self.violation(evidence, rows)
        rows, violation = rows[violation < np.inf], violation[violation < np.inf]
        if not len(rows):
            self.front = self.cloud = rows
            return
        objectives = evidence.objectives[rows].clip(-HUGE, HUGE)
        best = np.flatnonzero(violation == violation.min())
        best = best[cloud.non_dominated(objectives[best])]
        self._rescale(objectives[best], typical(objectives - objectives.min(axis=0)))
        size = cloud.size(int(new[-1]) + 1, len(self.ideal))
        self.cloud = rows[cloud.select(self.normalised(objectives), violation, size)]
        self.front = rows[best]
        if len(best) > self._capacity:
            self.front = np.union1d(
                rng.permutation(self.front)[: self._capacity], np.intersect1d(self.front, self.cloud)
            )

    def _rescale(self, front: Floats, spread: Floats) -> None:
        """Starts from scratch each time: a scale carried over would lock a collapsed objective in."""
        self.ideal = front.min(axis=0)
        core = front
        for _ in range(2):
            extent = np.ptp(core, axis=0)
            self.scale = np.where(extent > 1e-9 * spread, extent, spread)
            core = front[cloud.non_dominated(self.normalised(front))]
        self.scale = (
            np.maximum(core.max(axis=0) - self.ideal, _NARROWEST * spread) if len(core) > 1 else spread
        )


def mixed(z: Floats) -> Floats:
    """Adds a little of the objectives' sum (axis 1) to each, to discount a point that is good in only one."""
    return np.asarray(z + _MIX * z.sum(axis=1, keepdims=True))


def typical(sizes: Floats) -> Floats:
    """The median of each column's positive entries, or 1 if it has none."""
    ordered = np.sort(sizes, axis=0)
    middle = (len(sizes) + (sizes <= 0).sum(axis=0) - 1) // 2
    median = ordered[middle, np.arange(sizes.shape[1])]
    return np.where(median > 0, median.clip(1 / HUGE, HUGE), 1.0)
