"""The adaptive particle filter: observe, allot, move, screen. docs/algorithms.md describes the method."""

from typing import ClassVar

import numpy as np

from pfmoa_asktell.search import moves
from pfmoa_asktell.search.allotment import Allotment
from pfmoa_asktell.search.archive import Archive
from pfmoa_asktell.search.interface import Evidence, Floats, Proposals, State
from pfmoa_asktell.search.space import Space
from pfmoa_asktell.search.start import latin_hypercube, still_to_start
from pfmoa_asktell.search.tchebycheff import gain
from pfmoa_asktell.search.threads import one_blas_thread

MODEL = len(moves.MOVES)
START = MODEL + 1


class Adaptive:
    STATE_VERSION: ClassVar[int] = 1

    def __init__(self, space: Space, surrogate: bool = True) -> None:
        self._space, self._surrogate = space, surrogate
        self._archive = Archive(space)
        self._allotment = Allotment(np.append(np.full(MODEL, 0.1), 0.3))
        self._parameters: Floats = np.empty((0, space.dimension + 1))
        self._queue = Proposals(np.empty((0, space.dimension)), np.empty(0, np.int64))
        self._taken = self._seen = self._fitted = 0

    def propose(self, n: int, evidence: Evidence, rng: np.random.Generator) -> Proposals:
        left = len(self._queue.x) - self._taken
        if left < n or len(evidence.x) - self._seen > len(self._queue.x):
            with np.errstate(all="ignore"):
                self._observe(evidence, rng)
                self._queue, self._taken = self._plan(n, evidence, rng), 0
        taken = slice(self._taken, self._taken + n)
        self._taken += n
        return Proposals(self._queue.x[taken], self._queue.origin[taken])

    def _observe(self, evidence: Evidence, rng: np.random.Generator) -> None:
        archive, total = self._archive, len(evidence.x)
        if total == self._seen:
            return
        rows = np.arange(max(self._seen, total - 1000), total)
        rows = rows[(evidence.origin[rows] >= 0) & (evidence.origin[rows] < START)]
        if len(rows) and len(archive.front):
            violation, least = (
                archive.violation(evidence, rows),
                archive.violation(evidence, archive.front[:1])[0],
            )
            if least > 0:
                rewards = 1 - violation / least
            else:
                z, front = (archive.normalised(evidence.objectives[r]) for r in (rows, archive.front))
                rewards = np.where(violation > 0, 0, gain(z, front))
            self._allotment.record(evidence.origin[rows], rewards.clip(0, 1), total)
        archive.absorb(evidence, self._seen, rng)
        self._seen = total

    def _plan(self, n: int, evidence: Evidence, rng: np.random.Generator) -> Proposals:
        space, archive, total = self._space, self._archive, len(evidence.x)
        if (due := still_to_start(evidence)) or not len(archive.cloud):
            size = max(n, due)
            return Proposals(latin_hypercube(size, space.dimension, rng), np.full(size, START))
        ahead = min(
            int(0.6 * total**0.5) if self._surrogate else 8 + int(total**0.5), evidence.budget // 30, 64
        )
        n *= max(ahead // n, 1)
        floors = np.full(START, 0.03)
        floors[moves.JUMP] += 0.08
        floors[MODEL] = self._surrogate * (0.03 + 0.25 * 0.5 ** (total / 300))
        sources = self._allotment.draw(n, floors, rng)
        x = np.empty((n, space.dimension))
        wanted = np.flatnonzero(sources == MODEL)
        if len(wanted):
            found = self._screened(min(len(wanted), 200), evidence, rng)
            x[wanted[: len(found)]] = found
            sources[wanted[len(found) :]] = rng.integers(MODEL, size=len(wanted) - len(found))
        particles, z = evidence.x[archive.cloud], archive.normalised(evidence.objectives[archive.cloud])
        todo = np.flatnonzero(sources != MODEL)
        for _ in range(4):
            if not len(todo):
                break
            x[todo] = moves.move(particles, z, sources[todo], space, rng)
            todo = todo[~evidence.is_new(x[todo])]
            sources[todo] = moves.JUMP
        x[todo] = rng.random((len(todo), space.dimension))
        order = rng.permutation(n)
        return Proposals(x[order], sources[order])

    def _screened(self, n: int, evidence: Evidence, rng: np.random.Generator) -> Floats:
        from pfmoa_asktell.search.screening import screened
        from pfmoa_asktell.search.surrogate import Surrogate

        total = len(evidence.x)
        steps = 12 if not self._fitted else 6 * (total >= min(1.25 * self._fitted, self._fitted + 1000))
        try:
            with one_blas_thread():
                model = Surrogate(self._space, evidence, self._archive, self._parameters, steps, rng)
                found = screened(n, model, self._space, evidence, self._archive, rng)
        except np.linalg.LinAlgError:
            self._parameters, self._fitted = self._parameters[:0], 0
            return np.empty((0, self._space.dimension))
        self._parameters, self._fitted = model.parameters, total if steps else self._fitted
        return found

    def state(self) -> State:
        return {
            **vars(self._archive),
            **vars(self._allotment),
            "parameters": self._parameters,
            "queue": self._queue.x,
            "queue_origin": self._queue.origin,
            "counts": np.array([self._taken, self._seen, self._fitted]),
        }

    def restore(self, state: State, evidence: Evidence) -> None:
        for part in (self._archive, self._allotment):
            vars(part).update({name: state[name].copy() for name in vars(part)})
        self._parameters = state["parameters"].copy()
        self._queue = Proposals(state["queue"].copy(), state["queue_origin"].copy())
        self._taken, self._seen, self._fitted = state["counts"].tolist()
