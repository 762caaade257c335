"""One design that is improved a variable at a time, under the sum of the scaled objectives.

A probe changes one variable of the leader. The best value found for each goes into the next leader, so
a batch of probes adds up where the variables act separately. Where they do not, or another move does
better, the leader jumps to the best row.
"""

import numpy as np

from pfmoa_asktell.search import moves
from pfmoa_asktell.search.archive import Archive
from pfmoa_asktell.search.interface import Evidence, Floats, Ints, Mask
from pfmoa_asktell.search.lines import SAME, Lines
from pfmoa_asktell.search.penalties import HUGE
from pfmoa_asktell.search.resampling import systematic
from pfmoa_asktell.search.roles import Roles
from pfmoa_asktell.search.sources import Source, origin_of_probes, probed_variables
from pfmoa_asktell.search.space import Space

BLIND = 0.08  # the share of probes that ignore the line, which is stale where variables interact
EVEN = 0.5
_PATIENCE = 300  # rows for which a probe waits for the result of its leader


class Leader:
    def __init__(self, dimension: int) -> None:
        self.lines, self.roles = Lines(dimension), Roles(dimension)
        self.weights: Floats = np.empty(0)  # fixed at the first feasible result, so that costs compare
        self.expected: Floats = np.array(np.inf)  # the leader's cost, measured or added up
        self.yields: Floats = np.full(dimension, 0.1)  # each variable's recent improvement per probe
        self.bases: Ints = np.empty(0, np.int64)  # the rows of recent leaders
        self.waiting: Ints = np.empty(0, np.int64)

    @property
    def started(self) -> bool:
        return bool(len(self.weights))

    def observe(self, evidence: Evidence, archive: Archive, rows: Ints) -> Floats:
        """Returns by how much each of the new `rows` advanced the leader, as a share of the front's extent."""
        advance = np.zeros(len(rows))
        if not archive.feasible(evidence):
            return advance
        if self.started:
            costs, probes = self._costs(evidence, archive, rows), probed_variables(evidence.origin[rows]) >= 0
            advance = (self.expected - costs).clip(0)
            if (here := self._is_leader(evidence.x[rows])).any():
                self.expected = np.array(costs[here.argmax()])
            advance[probes] = self._read(evidence, archive, rows[probes])
        else:
            known = np.union1d(archive.front, rows)
            spread = np.ptp(
                evidence.objectives[known[archive.valued(evidence, known)]].clip(-HUGE, HUGE), axis=0
            )
            self.weights = 1 / np.where(spread > 1 / HUGE, spread, 1)

        costs = self._costs(evidence, archive, archive.front)
        best, least = archive.front[costs.argmin()], costs.min()
        if least < self.expected - 1e-12 * abs(least):
            self.expected = np.array(least)
            self.lines.move_to(evidence.x[best])
        leading = rows[self._is_leader(evidence.x[rows])]
        self.bases = np.append(self.bases[self.bases != best], [best, *leading[:1]])[-8:]
        return advance / (self.weights @ archive.scale)

    def probes(
        self, n: int, space: Space, evidence: Evidence, rng: np.random.Generator
    ) -> tuple[Floats, Ints]:
        """Points and their origins. The first is the leader itself, if that has not been evaluated."""
        point = self.lines.best()
        settled_as_free = self.roles.freedom() * (self.roles.tallies[-1] > 1)
        weights = (self.yields + EVEN * self.yields.mean() + 1e-300) * (1 - 0.7 * settled_as_free)
        order = rng.permutation(len(point))
        variables = order[systematic(weights[order], n, rng)]
        x = np.tile(point, (n, 1))
        blind = point[variables] + moves.steps(x[:, :1], rng)[:, 0]
        position = np.where(
            rng.random(n) < BLIND, blind, self.lines.next_positions(variables, space.levels[variables], rng)
        )
        x[np.arange(n), variables] = np.where(space.unordered[variables], rng.random(n), position)
        origin = origin_of_probes(variables)
        if evidence.is_new(point[None])[0]:
            x[0], origin[0] = point, Source.PROBE
        return space.snap(x), origin

    def _read(self, evidence: Evidence, archive: Archive, new: Ints) -> Floats:
        """Compares each probe with the leader it came from, and returns the improvements that all can share."""
        probes, total = np.concatenate([self.waiting, new]), len(evidence.x)
        if not len(probes):
            return np.zeros(0)
        recent = np.arange(max(probes.min() - _PATIENCE, 0), total)
        bases = np.concatenate([recent[evidence.origin[recent] == Source.PROBE][-24:], self.bases])[::-1]
        variables = probed_variables(evidence.origin[probes])
        differs = np.abs(evidence.x[probes][:, None] - evidence.x[bases]) > SAME
        differs[np.arange(len(probes)), :, variables] = False
        on_line = ~differs.any(axis=2) & (bases != probes[:, None])
        found, bases = on_line.any(axis=1), bases[on_line.argmax(axis=1)]
        self.waiting = probes[~found & (probes > total - _PATIENCE)]

        costs = self._costs(evidence, archive, probes)
        rises = np.minimum(costs - self._costs(evidence, archive, bases), 1e3)
        changes = (evidence.objectives[probes] - evidence.objectives[bases]).clip(-HUGE, HUGE) * self.weights
        valued, gains = archive.valued(evidence, probes), np.zeros(len(probes))
        for k in np.flatnonzero(found & np.isfinite(rises)).tolist():
            j = int(variables[k])
            position, start = evidence.x[probes[k], j], evidence.x[bases[k], j]
            cost = self.lines.cost_at(j, start) + rises[k]
            if np.isnan(cost):
                continue
            self.lines.note(j, position, cost)
            gains[k] = max(-cost, 0)
            self.yields[j] += (gains[k] - self.yields[j]) / 4
            if valued[k]:
                self.roles.note(j, position - start, changes[k], blocked=costs[k] == np.inf)
        self.expected = np.array(self.expected - gains.sum())
        return np.asarray(gains * (1 - self.roles.freedom()[variables]))[len(probes) - len(new) :]

    def _is_leader(self, x: Floats) -> Mask:
        return np.asarray((np.abs(x - self.lines.best()) < SAME).all(axis=1))

    def _costs(self, evidence: Evidence, archive: Archive, rows: Ints) -> Floats:
        costs = (evidence.objectives[rows].clip(-HUGE, HUGE) * self.weights).sum(axis=1)
        return np.where(archive.violation(evidence, rows) == 0, costs, np.inf)
