"""Runs the filter on the surrogate, and keeps the candidates that promise most."""

import numpy as np

from pfmoa_asktell.search import cloud, moves
from pfmoa_asktell.search.archive import Archive
from pfmoa_asktell.search.descent import descended
from pfmoa_asktell.search.interface import Evidence, Floats, Ints
from pfmoa_asktell.search.space import Space
from pfmoa_asktell.search.surrogate import Surrogate
from pfmoa_asktell.search.tchebycheff import gain

ROUNDS = 4
CANDIDATES = 100
DESCENTS = 2
SURVIVORS = 20
OPTIMISM = 1.0
BOLD = 0.0
BOLDNESS = 2.5
CAUTION = 0.0
BETA = -1
SMOOTH = 0
STARTS = 0


class Screen:
    """Judges candidates against the front as it is expected to be once the pending results are in."""

    def __init__(
        self, model: Surrogate, space: Space, evidence: Evidence, archive: Archive, rng: np.random.Generator
    ) -> None:
        self._model, self._space, self._rng, self._is_new = model, space, rng, evidence.is_new
        self._particles = archive.particles(evidence)
        front = archive.front if archive.feasible(evidence) else archive.front[:0]
        self._front = archive.normalised(evidence.objectives[front])
        if SMOOTH and 0 < len(front) < 300:
            self._front = model.predict(evidence.x[front]).z
        # A record in one objective is the commonest false promise, since many objectives have a floor.
        self._credence = 10 ** rng.uniform(BETA, 0)
        self._bold = rng.random() < BOLD
        self.expect(evidence.pending[-200:])

    def expect(self, x: Floats) -> None:
        if len(x):
            z, limits = self._model.predict(x, self._bold * BOLDNESS)
            self._front = np.vstack([self._front, z[(limits <= 0).all(axis=1)]])

    def evolved(self, n: int) -> Floats:
        """Up to `n` new designs, after a few rounds of moves and gradient steps."""
        rng, (x, z) = self._rng, self._particles
        pool = rng.permutation(x)[: max(n, SURVIVORS)]
        if STARTS:
            pool = np.vstack(
                [pool[::2], moves.move(self._particles, np.full(SURVIVORS, moves.JUMP), self._space, rng)]
            )
        particles = self._particles
        optimism = BOLDNESS if self._bold else OPTIMISM * rng.random()
        for _ in range(ROUNDS):
            steps = [pool]
            for _ in range(DESCENTS):
                steps.append(self._space.snap(descended(steps[-1], self._model, rng)))
            kinds = rng.integers(len(moves.MOVES), size=max(CANDIDATES, 3 * n))
            pool = np.vstack([*steps, moves.move(particles, kinds, self._space, rng)])
            if self._space.size and not len(pool := pool[self._is_new(pool)]):
                return pool
            best, predicted = self._ranked(pool, max(2 * n, SURVIVORS), optimism * self._bold)
            pool = pool[best]
            particles = cloud.Particles(np.vstack([pool, x]), np.vstack([predicted, z]))
        return self.best_of(pool, n, optimism)

    def best_of(self, candidates: Floats, n: int, optimism: float = 0.0) -> Floats:
        candidates = candidates[self._is_new(candidates)]
        if not len(candidates):
            return candidates
        chosen = candidates[self._ranked(candidates, n, optimism, CAUTION)[0]]
        self.expect(chosen)
        return chosen

    def _ranked(self, x: Floats, n: int, optimism: float, caution: float = 0.0) -> tuple[Ints, Floats]:
        """The `n` rows that together promise most, and their predicted objectives."""
        z, limits = self._model.predict(x, optimism, caution)
        if len(self._front) and z.shape[1] > 1:
            low = self._front.min(axis=0)
            z = np.maximum(z, low + self._credence * (z - low))
        excess = limits.clip(0).sum(axis=1)
        promise = np.where(excess > 0, -1e3 - excess, gain(z, self._front).clip(-1e3, 1e3))
        best = cloud.cover(z, promise, n)
        return best, z[best]
