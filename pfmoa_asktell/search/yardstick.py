"""The one number by which the leader is judged. Its scales are fixed at the outset, so that costs compare."""

import numpy as np

from pfmoa_asktell.search.archive import Archive
from pfmoa_asktell.search.interface import Evidence, Floats, Ints, Mask
from pfmoa_asktell.search.penalties import HUGE


class Yardstick:
    def __init__(self) -> None:
        self.seeking: Mask = np.array(False)  # nothing is feasible, so it measures the violation
        self.zero: Floats = np.empty(0)
        self.weights: Floats = np.empty(0)

    def fix(self, evidence: Evidence, archive: Archive, rows: Ints) -> None:
        self.seeking = np.array(not archive.feasible(evidence))
        if self.seeking:
            self.weights = 1 / archive.constraint_scale
        else:
            known = np.union1d(archive.front, rows[archive.valued(evidence, rows)])
            objectives = evidence.objectives[known].clip(-HUGE, HUGE)
            self.zero, spread = objectives.min(axis=0), np.ptp(objectives, axis=0)
            self.weights = 1 / np.where(spread > 1 / HUGE, spread, 1)

    def parts(self, evidence: Evidence, rows: Ints) -> Floats:
        """The scaled objectives, or the violation as if it were the only one."""
        if self.seeking:
            return np.asarray(evidence.constraints[rows].clip(0, HUGE) @ self.weights[:, None])
        return np.asarray((evidence.objectives[rows].clip(-HUGE, HUGE) - self.zero) * self.weights)

    def costs(self, evidence: Evidence, archive: Archive, rows: Ints) -> Floats:
        """The distance from the best values at the outset, less whatever lies below them.

        A plain sum would pull the leader into a corner of a concave front, and reward any variable that
        takes it there.
        """
        parts, violation = self.parts(evidence, rows), archive.violation(evidence, rows)
        costs = np.hypot.reduce(np.maximum(parts, 0), axis=1) + np.minimum(parts, 0).sum(axis=1)
        return np.where(violation < np.inf if self.seeking else violation == 0, costs, np.inf)
