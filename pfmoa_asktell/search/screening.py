"""Runs the filter on the surrogate, and keeps the candidates that promise most."""

import numpy as np

from pfmoa_asktell.search import cloud, moves
from pfmoa_asktell.search.archive import Archive
from pfmoa_asktell.search.interface import Evidence, Floats
from pfmoa_asktell.search.space import Space
from pfmoa_asktell.search.surrogate import Prediction, Surrogate
from pfmoa_asktell.search.tchebycheff import gain

ROUNDS = 4


def screened(
    n: int, model: Surrogate, space: Space, evidence: Evidence, archive: Archive, rng: np.random.Generator
) -> Floats:
    front = archive.normalised(evidence.objectives[archive.front])
    if archive.violation(evidence, archive.front[:1])[0] > 0:
        front = front[:0]
    if len(evidence.pending):
        expected = model.predict(evidence.pending[-200:].clip(0, 1))
        front = np.vstack([front, expected.z[(expected.limits <= 0).all(axis=1)]])
    x, z = evidence.x[archive.cloud], archive.normalised(evidence.objectives[archive.cloud])
    pool = x[:0]
    for _ in range(ROUNDS):
        candidates = moves.move(x, z, rng.integers(len(moves.MOVES), size=max(150, 3 * n)), space, rng)
        pool = np.vstack([pool, candidates])
        predicted = model.predict(pool)
        best = cloud.cover(predicted.z, _promise(predicted, front), max(2 * n, 20))
        pool = pool[best]
        x, z = (
            np.vstack([pool, evidence.x[archive.cloud]]),
            np.vstack([predicted.z[best], archive.normalised(evidence.objectives[archive.cloud])]),
        )
    pool = pool[evidence.is_new(pool)]
    if not len(pool):
        return pool
    predicted = model.predict(pool, rng.random())
    return pool[cloud.cover(predicted.z, _promise(predicted, front), n)]


def _promise(predicted: Prediction, front: Floats) -> Floats:
    excess = predicted.limits.clip(0).sum(axis=1)
    return np.where(excess > 0, -1e3 - excess, gain(predicted.z, front).clip(-1e3, 1e3))
