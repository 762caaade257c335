"""The adaptive particle filter: observe, allot, move, screen. docs/algorithms.md describes the method."""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from pfmoa_asktell.search import moves
from pfmoa_asktell.search.allotment import Allotment
from pfmoa_asktell.search.archive import Archive
from pfmoa_asktell.search.interface import Evidence, Floats, Ints, Proposals, State
from pfmoa_asktell.search.leader import Leader
from pfmoa_asktell.search.schedule import dues
from pfmoa_asktell.search.sources import Source, sources_of
from pfmoa_asktell.search.space import Space
from pfmoa_asktell.search.start import latin_hypercube, still_to_start
from pfmoa_asktell.search.threads import one_blas_thread

_FITTING_STEPS = 6
_REFIT = 1.25  # the growth of the evidence that is worth a new fit
_CREDITED = 1000  # of a flood of results, only the latest are credited to their sources
_MOST_SCREENED = 200
_CROWD = 16


class Adaptive:
    STATE_VERSION: ClassVar[int] = 5

    def __init__(self, space: Space, surrogate: bool = True) -> None:
        self._space, self._surrogate = space, surrogate
        # Only the surrogate can aim at the gaps in a dense front, which is slow to sort beyond 3 objectives.
        capacity = (2000 if space.n_objectives <= 3 else 500) if surrogate else 200
        self._archive = Archive(space, capacity)
        self._allotment, self._leader = Allotment(), Leader(space)
        self._parameters: Floats = np.empty((0, 2 * space.dimension + 4))
        self._queue = Proposals(np.empty((0, space.dimension)), np.empty(0, np.int64))
        self._taken = 0  # from the queue
        self._seen = self._fitted = 0  # rows, at the last plan and at the last fit

    def propose(self, n: int, evidence: Evidence, rng: np.random.Generator) -> Proposals:
        if self._taken + n > len(self._queue.x) or self._stale(evidence):
            with np.errstate(all="ignore"), one_blas_thread("numpy"):
                self._observe(evidence, rng)
                self._queue, self._taken = self._plan(n, evidence, rng), 0
        taken = slice(self._taken, self._taken + n)
        self._taken += n
        return Proposals(self._queue.x[taken], self._queue.origin[taken])

    def state(self) -> State:
        return {
            **{name: value for part in self._parts() for name, value in _arrays(part)},
            "parameters": self._parameters,
            "queue": self._queue.x,
            "queue_origin": self._queue.origin,
            "counts": np.array([self._taken, self._seen, self._fitted]),
        }

    def restore(self, state: State, evidence: Evidence) -> None:
        for part in self._parts():
            vars(part).update({name: state[name].copy() for name, _ in _arrays(part)})
        self._parameters = state["parameters"].copy()
        self._queue = Proposals(state["queue"].copy(), state["queue_origin"].copy())
        self._taken, self._seen, self._fitted = state["counts"].tolist()

    def _parts(self) -> tuple[object, ...]:
        """All that these remember is in their array attributes, no two of which share a name."""
        return self._archive, self._allotment, self._leader, *self._leader.parts()

    def _stale(self, evidence: Evidence) -> bool:
        """Whether enough results have come in for the queue to be dropped."""
        news = len(evidence.x) - self._seen
        if self._queue.origin[0] == Source.START:
            return news > 0 and not still_to_start(evidence)
        return news > len(self._queue.x)

    def _observe(self, evidence: Evidence, rng: np.random.Generator) -> None:
        total = len(evidence.x)
        if total > self._seen:
            rows = np.arange(max(self._seen, total - _CREDITED), total)
            gains = self._archive.gains(evidence, rows)
            self._archive.absorb(evidence, self._seen, rng)
            advances = self._leader.observe(evidence, self._archive, rows)
            self._allotment.credit(sources_of(evidence.origin[rows]), gains, advances, total)
            self._seen = total

    def _plan(self, n: int, evidence: Evidence, rng: np.random.Generator) -> Proposals:
        """At least `n` proposals. Planning several at once keeps `ask(1)` as cheap per trial as a batch."""
        space = self._space
        if (due := still_to_start(evidence)) or not len(self._archive.cloud):
            n = max(n, due)
            return Proposals(latin_hypercube(n, space.dimension, rng), np.full(n, Source.START))
        floors, leverage = dues(evidence, self._leader, self._surrogate, n)
        n *= max(self._ahead(evidence) // n, 1)
        sources = self._allotment.draw(n, floors, leverage, rng)
        x, origin = self._made(sources, evidence, rng)
        # Whatever a source could not supply, or has been tried already, is left to the plain moves.
        particles, lacking = self._archive.particles(evidence), np.arange(n)
        for _ in range(4):
            lacking = lacking[np.isnan(x[lacking]).any(axis=1) | ~evidence.is_new(np.nan_to_num(x[lacking]))]
            if not len(lacking):
                break
            origin[lacking] = np.where(rng.random(len(lacking)) < 0.5, Source.JUMP, Source.DIFFERENTIAL)
            x[lacking] = moves.move(particles, origin[lacking], space, rng)
        # The leader goes first, since its probes cannot be read without it.
        order = np.where(origin == Source.PROBE, -1, rng.random(n)).argsort()
        return Proposals(x[order], origin[order])

    def _ahead(self, evidence: Evidence) -> int:
        """How many proposals may be planned at once: few enough that their results would change little."""
        rows, pending = len(evidence.x), len(evidence.pending)
        if self._surrogate:
            # A few workers' evidence is stale enough. A crowd's is so stale that a long queue adds little.
            ahead = min(max((0.7 if pending else 1) * rows**0.5, pending - _CROWD), 64)
        else:
            ahead = min(8 + rows**0.5 + rows / 15, 200)
        return int(min(ahead, evidence.budget / 25))

    def _made(self, sources: Ints, evidence: Evidence, rng: np.random.Generator) -> Proposals:
        """A point from each source, or NaN where it has no more to give."""
        space, leader, particles = self._space, self._leader, self._archive.particles(evidence)
        x, origin = np.full((len(sources), space.dimension), np.nan), sources.copy()
        if (rows := np.flatnonzero(sources < Source.MODEL)).size:
            x[rows] = moves.move(particles, sources[rows], space, rng)
        if (rows := np.flatnonzero(sources == Source.PROBE)[: 10 * space.dimension]).size:
            x[rows], origin[rows] = leader.probes(len(rows), evidence, rng)
        if (rows := np.flatnonzero(sources == Source.CLIMB)).size:
            x[rows] = leader.climbs(len(rows), rng)
        if (rows := np.flatnonzero(sources == Source.GRAFT)).size:
            x[rows] = leader.unscreened_grafts(len(rows), particles, rng)
        if ((sources == Source.MODEL) | (sources == Source.SCREENED_GRAFT)).any():
            try:
                with one_blas_thread("scipy"):
                    self._screen(x, sources, evidence, rng)
            except np.linalg.LinAlgError:
                self._parameters, self._fitted = self._parameters[:0], 0
        return Proposals(x, origin)

    def _screen(self, x: Floats, sources: Ints, evidence: Evidence, rng: np.random.Generator) -> None:
        """Fills in the rows of `x` whose sources need the surrogate."""
        from pfmoa_asktell.search.screening import Screen  # SciPy is slow to load, and only needed here
        from pfmoa_asktell.search.surrogate import Surrogate

        space, archive, leader, total = self._space, self._archive, self._leader, len(evidence.x)
        due = total >= min(_REFIT * self._fitted, self._fitted + 1000)
        steps = _FITTING_STEPS * (due if self._fitted else 2)
        model = Surrogate(space, evidence, archive, self._parameters, steps, rng)
        self._parameters, self._fitted = model.parameters, total if due else self._fitted
        screen = Screen(model, space, evidence, archive, rng)
        if (rows := np.flatnonzero(sources == Source.SCREENED_GRAFT)[:_MOST_SCREENED]).size:
            grafts = leader.grafts(max(100, 6 * len(rows)), archive.particles(evidence), rng)
            found = screen.best_of(grafts, len(rows))
            x[rows[: len(found)]] = found
        if (rows := np.flatnonzero(sources == Source.MODEL)[:_MOST_SCREENED]).size:
            found = screen.evolved(len(rows))
            x[rows[: len(found)]] = found


def _arrays(part: object) -> Iterator[tuple[str, Any]]:
    return ((name, value) for name, value in vars(part).items() if isinstance(value, np.ndarray))
