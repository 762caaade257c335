"""One design that is improved under a single cost, ahead of the rest of the cloud.

A probe changes one variable of the leader. The best value found for each goes into the next leader, so
a batch of probes adds up where the variables act separately. Where they do not, or another source does
better, the leader jumps to the best row.
"""

import numpy as np

from pfmoa_asktell.search import moves
from pfmoa_asktell.search.archive import Archive
from pfmoa_asktell.search.climber import Climber
from pfmoa_asktell.search.cloud import Particles
from pfmoa_asktell.search.interface import Evidence, Floats, Ints, Mask, Proposals
from pfmoa_asktell.search.lines import SAME, Lines
from pfmoa_asktell.search.roles import Roles
from pfmoa_asktell.search.rota import Rota
from pfmoa_asktell.search.sources import Source, origin_of_probes, probed_variables
from pfmoa_asktell.search.space import Space
from pfmoa_asktell.search.yardstick import Yardstick

_BLIND = 0.08  # the share of probes that ignore the line, which is stale where variables interact
_PATIENCE = 300  # rows for which a probe waits for the result of its leader
_FINE = 30  # a variable with more levels than this is as good as continuous
_FAILURE = 1e3  # the rise in cost that a failed probe counts as
_GRACE = 6  # rows for each variable, in which the other sources may find a feasible design


class Leader:
    def __init__(self, space: Space) -> None:
        self._space = space
        self._start_afresh()

    def _start_afresh(self) -> None:
        space = self._space
        self.yardstick, self.rota, self.climber = Yardstick(), Rota(space.dimension), Climber()
        self.lines, self.roles = Lines(space.dimension), Roles(space.dimension, space.n_objectives)
        self.expected: Floats = np.array(np.inf)  # the leader's cost, measured or added up
        self.lent: Ints = np.array(0)  # how many probes have started from the leader that was last sent out
        self.bases: Ints = np.empty(0, np.int64)  # the rows of recent leaders
        self.waiting: Ints = np.empty(0, np.int64)  # probes whose leader's result has not come yet

    def parts(self) -> tuple[object, ...]:
        return self.yardstick, self.lines, self.roles, self.rota, self.climber

    @property
    def started(self) -> bool:
        return bool(len(self.yardstick.weights))

    def movable(self) -> Ints:
        """The variables that a climb can move."""
        levels = self._space.levels
        smooth = ~self._space.unordered & ((levels == 0) | (levels > _FINE))
        return np.flatnonzero(smooth & (self.roles.freedom() < 0.5))

    def observe(self, evidence: Evidence, archive: Archive, rows: Ints) -> Floats:
        """By how much each of the new `rows` advanced the leader, in extents of the front or violation."""
        advances, seeking = np.zeros(len(rows)), not archive.feasible(evidence)
        if self.started and seeking != self.yardstick.seeking:
            self._start_afresh()
        if seeking and (not len(archive.front) or len(evidence.x) < _GRACE * self._space.dimension):
            return advances
        if self.started:
            costs = self.yardstick.costs(evidence, archive, rows)
            advances = (self.expected - costs).clip(0)
            if (led := self._is_leader(evidence.x[rows]) | (evidence.origin[rows] == Source.PROBE)).any():
                # A late leader has been improved on since, by as much as the lines say.
                improved = self.lines.costs_at(evidence.x[rows[led][-1]]).sum()
                self.expected = self.expected if np.isnan(improved) else np.array(costs[led][-1] - improved)
            probes = probed_variables(evidence.origin[rows]) >= 0
            advances[probes] = self._read(evidence, archive, rows[probes])
            climbs = rows[evidence.origin[rows] == Source.CLIMB]
            self.climber.observe(climbs, evidence.x, lambda some: self._best_first(evidence, archive, some))
        else:
            self.yardstick.fix(evidence, archive, rows)

        costs = self.yardstick.costs(evidence, archive, archive.front)
        best, least = archive.front[costs.argmin()], costs.min()
        if least < self.expected - 1e-12 * abs(least) and best not in self.waiting:
            # A new row may hold tied values that the lines have since bettered. An old one is a way back.
            above = self.lines.costs_at(evidence.x[best])
            kept = (above > 0) & (self.roles.freedom() < 0.5) & (best >= rows[0])
            self.expected = np.array(least - above[kept].sum())
            self.lines.move_to(np.where(kept, self.lines.best(), evidence.x[best]))
        leading = rows[self._is_leader(evidence.x[rows])]
        self.bases = np.append(self.bases[self.bases != best], [best, *leading[:1]])[-8:]
        return np.asarray(advances / (least if seeking else self.yardstick.weights @ archive.scale))

    def probes(self, n: int, evidence: Evidence, rng: np.random.Generator) -> Proposals:
        """The first is the leader itself, if that has not been evaluated."""
        space, point, free = self._space, self.lines.best(), self.roles.known_free()
        # While a leader is out, and not overdue, a second one would waste an evaluation.
        sent = evidence.pending[evidence.pending_origin == Source.PROBE]
        if len(sent) and self.lent < len(evidence.pending):
            point = sent[-1]
        awaited = probed_variables(evidence.pending_origin)
        out = np.flatnonzero(awaited >= 0)[-_PATIENCE:]
        variables, x = self.rota.take(n, free, awaited[out], rng), np.tile(point, (n, 1))
        lines = self.lines.expecting(awaited[out], evidence.pending[out, awaited[out]])
        positions = lines.next_positions(variables, space.levels[variables], free[variables], rng)
        blind = point[variables] + moves.steps(x[:, :1], rng)[:, 0]
        positions = np.where(rng.random(n) < _BLIND, blind, positions)
        x[np.arange(n), variables] = np.where(space.unordered[variables], rng.random(n), positions)
        origin = origin_of_probes(variables)
        if evidence.is_new(point[None])[0]:
            x[0], origin[0], self.lent = point, Source.PROBE, np.array(0)
        self.lent = np.array(self.lent + n)
        return Proposals(space.snap(x), origin)

    def unscreened_grafts(self, n: int, particles: Particles, rng: np.random.Generator) -> Floats:
        """Any corners that are due come first."""
        corners = self._space.snap(self.roles.next_corners(n, self.lines.best()))
        return np.vstack([corners, self.grafts(n, particles, rng)])[:n]

    def climbs(self, n: int, rng: np.random.Generator) -> Floats:
        return self._space.snap(self.climber.samples(n, self.lines.best(), self.movable(), rng))

    def grafts(self, n: int, particles: Particles, rng: np.random.Generator) -> Floats:
        return self.roles.grafts(n, self.lines.best(), particles, self._space, rng)

    def _read(self, evidence: Evidence, archive: Archive, new: Ints) -> Floats:
        """Compares each probe with the leader it came from. Returns the improvements that all can share."""
        probes = np.concatenate([self.waiting, new])
        if not len(probes):
            return np.zeros(0)
        variables = probed_variables(evidence.origin[probes])
        found, bases = self._bases_of(probes, variables, evidence)
        self.waiting = probes[~found & (probes > len(evidence.x) - _PATIENCE)]
        costs, valued = self.yardstick.costs(evidence, archive, probes), archive.valued(evidence, probes)
        rises = np.minimum(costs - self.yardstick.costs(evidence, archive, bases), _FAILURE)
        changes = self.yardstick.parts(evidence, probes) - self.yardstick.parts(evidence, bases)
        gains = np.zeros(len(probes))
        for k in np.flatnonzero(found & np.isfinite(rises)).tolist():
            j = int(variables[k])
            position, start = evidence.x[probes[k], j], evidence.x[bases[k], j]
            cost = self.lines.cost_at(j, start) + rises[k]
            if not np.isnan(cost):
                self.lines.note(j, position, cost)
                gains[k] = max(-cost, 0)
                self.rota.note(j, gains[k])
            if valued[k]:
                self.roles.note(j, position - start, changes[k], blocked=costs[k] == np.inf)
        self.expected = np.array(self.expected - gains.sum())
        self.roles.plan_corners()
        return np.asarray(gains * (1 - self.roles.freedom()[variables]))[len(probes) - len(new) :]

    def _bases_of(self, probes: Ints, variables: Ints, evidence: Evidence) -> tuple[Mask, Ints]:
        """Whether each probe has a leader's row that differs from it in its variable alone, and which."""
        recent = np.arange(max(probes.min() - _PATIENCE, 0), len(evidence.x))
        bases = np.concatenate([recent[evidence.origin[recent] == Source.PROBE][-24:], self.bases])[::-1]
        differs = np.abs(evidence.x[probes][:, None] - evidence.x[bases]) > SAME
        differs[np.arange(len(probes)), :, variables] = False
        on_line = ~differs.any(axis=2) & (bases != probes[:, None])
        return np.asarray(on_line.any(axis=1)), bases[on_line.argmax(axis=1)]

    def _is_leader(self, x: Floats) -> Mask:
        return np.asarray((np.abs(x - self.lines.best()) < SAME).all(axis=1))

    def _best_first(self, evidence: Evidence, archive: Archive, rows: Ints) -> Ints:
        costs = self.yardstick.costs(evidence, archive, rows)
        return rows[np.lexsort((costs, archive.violation(evidence, rows)))]
