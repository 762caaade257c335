"""PF-MOA as published: Wang and Jin (2023), Algorithms 3 and 4. docs/paper.md lists the open choices.

N is `particles`, λᵏ is `_weights`, z* is `_ideal`, and −log πₖ is `_cost`. A particle is a row of the
evidence, and a child's origin is the slot of the particle that it may replace.
"""

import math
from typing import ClassVar

import numpy as np

from pfmoa_asktell.search.filter import genetic, resampling, tchebycheff
from pfmoa_asktell.search.interface import Evidence, Floats, Ints, Proposals, State
from pfmoa_asktell.search.lattice import divisions_within, lattice_point, lattice_size
from pfmoa_asktell.search.space import Space

_SMALLEST_WEIGHT = 1e-6  # so that ties in the other objectives are still broken
_LARGEST_VALUE = 1e300  # larger ones are cut to this, so that differences stay finite
_REDRAWS = 8


class Paper:
    STATE_VERSION: ClassVar[int] = 1

    def __init__(self, space: Space, particles: int = 100) -> None:
        self._space = space
        self._size = particles
        self._seen = 0  # rows of the evidence that have been observed
        self._slot = 0  # the particle that gets the next child; N once all have had one
        self._best = -1
        self._begun = 0  # how many designs came before the first subproblem
        self._particles: Ints = np.empty(0, dtype=np.int64)  # none until the random start is told
        self._weights = np.zeros(space.n_objectives)  # π₀ is flat, which makes eq. 18 one case
        self._ideal = np.full(space.n_objectives, _LARGEST_VALUE)
        self._mean = np.zeros(space.dimension)

    def propose(self, n: int, evidence: Evidence, rng: np.random.Generator) -> Proposals:
        self._observe(evidence, rng)
        issued = len(evidence.x) + len(evidence.pending)
        if not len(self._particles):
            rows = _usable(evidence, 0)
            if issued < self._size or not len(rows):
                # The random start, for the whole batch. The origin N is no particle's slot.
                return Proposals(self._space.sample(n, rng), np.full(n, self._size))
            self._particles, self._slot, self._begun = rows, self._size, issued
        children, slots = [], []
        while n:
            if self._slot == self._size:
                self._next_subproblem(issued, evidence, rng)
            count = min(n, self._size - self._slot)
            children.append(self._children(count, evidence, rng))
            slots.append(self._slot + np.arange(count))
            self._slot, issued, n = self._slot + count, issued + count, n - count
        return Proposals(np.vstack(children), np.concatenate(slots))

    def state(self) -> State:
        return {
            "counters": np.array([self._seen, self._slot, self._best, self._begun]),
            "particles": self._particles.copy(),
            "weights": self._weights.copy(),
            "ideal": self._ideal.copy(),
            "mean": self._mean.copy(),
        }

    def restore(self, state: State, evidence: Evidence) -> None:
        self._seen, self._slot, self._best, self._begun = state["counters"].tolist()
        self._particles, self._weights = state["particles"].copy(), state["weights"].copy()
        self._ideal, self._mean = state["ideal"].copy(), state["mean"].copy()

    def _observe(self, evidence: Evidence, rng: np.random.Generator) -> None:
        rows, self._seen = _usable(evidence, self._seen), len(evidence.x)
        if not len(rows):
            return
        feasible = rows[_violation(evidence, rows) == 0]
        self._ideal = np.vstack([self._ideal, _objectives(evidence, feasible)]).min(axis=0)
        if len(self._particles):
            origin = evidence.origin[rows]
            self._accept(rows[(origin >= 0) & (origin < self._size)], evidence, rng)
            self._best = self._best_of(np.append(self._best, rows), evidence)

    def _accept(self, children: Ints, evidence: Evidence, rng: np.random.Generator) -> None:
        """The Metropolis step (eq. 19). A late child meets the particle and the target of today."""
        while len(children):
            slots, first = np.unique(evidence.origin[children], return_index=True)
            pairs = np.array([children[first], self._particles[slots]])
            new_violation, old_violation = _violation(evidence, pairs)
            new, old = self._cost(evidence, pairs)
            lucky = new - old <= rng.standard_exponential(len(slots))  # with probability exp(old − new)
            accepted = np.where(new_violation == old_violation, lucky, new_violation < old_violation)
            self._particles[slots] = np.where(accepted, *pairs)
            children = np.delete(children, first)

    def _next_subproblem(self, issued: int, evidence: Evidence, rng: np.random.Generator) -> None:
        before = self._cost(evidence, self._particles)
        self._weights = self._weights_at(issued, evidence.budget)
        log_weights = before - self._cost(evidence, self._particles)  # eq. 18
        violation = _violation(evidence, self._particles)
        log_weights[violation > violation.min()] = -np.inf
        self._particles = self._particles[resampling.multinomial(log_weights, self._size, rng)]
        self._mean = evidence.x[self._particles].mean(axis=0)
        self._best = self._best_of(_usable(evidence, 0), evidence)
        self._slot = 0

    def _weights_at(self, issued: int, budget: int) -> Floats:
        """The walk keeps pace with the budget, so it ends with the study even if the budget changes."""
        objectives = self._space.n_objectives
        subproblems = max(math.ceil((budget - self._begun) / self._size), 1)
        if subproblems == 1:
            return np.full(objectives, 1 / objectives)
        divisions = divisions_within(objectives, subproblems)
        k = min(max(issued - self._begun, 0) // self._size, subproblems - 1)
        position = k * lattice_size(objectives, divisions) // subproblems
        return lattice_point(objectives, divisions, position).clip(_SMALLEST_WEIGHT)

    def _children(self, n: int, evidence: Evidence, rng: np.random.Generator) -> Floats:
        """Children of the best point and the mean. One that repeats a design is drawn again."""
        dimension = self._space.dimension
        children, repeats = np.empty((n, dimension)), np.arange(n)
        for _ in range(_REDRAWS):
            best, mean = (np.tile(x, (len(repeats), 1)) for x in (evidence.x[self._best], self._mean))
            children[repeats] = genetic.mutate(genetic.crossover(best, mean, rng), 1 / dimension, rng)
            repeats = repeats[~evidence.is_new(children[repeats])]
            if not len(repeats):
                return children
        children[repeats] = self._space.sample(len(repeats), rng)  # the neighbourhood is used up
        return children

    def _best_of(self, rows: Ints, evidence: Evidence) -> int:
        violation = _violation(evidence, rows)
        rows = rows[violation == violation.min()]
        return int(rows[self._cost(evidence, rows).argmin()])

    def _cost(self, evidence: Evidence, rows: Ints) -> Floats:
        return tchebycheff.cost(_objectives(evidence, rows), self._weights, self._ideal)


def _usable(evidence: Evidence, start: int) -> Ints:
    return start + np.flatnonzero(evidence.inside[start:] & ~evidence.failed[start:])


def _objectives(evidence: Evidence, rows: Ints) -> Floats:
    # Stored objective by objective, which makes the maximum over them several times quicker.
    return np.asfortranarray(evidence.objectives.take(rows, axis=0)).clip(-_LARGEST_VALUE, _LARGEST_VALUE)


def _violation(evidence: Evidence, rows: Ints) -> Floats:
    return np.asarray(evidence.constraints.take(rows, axis=0).clip(0, _LARGEST_VALUE).sum(axis=-1))
