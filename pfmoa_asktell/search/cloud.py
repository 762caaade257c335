"""The particles: which points they are, and how they are reweighted and resampled.

Each particle anchors a Tchebycheff subproblem, so the subproblems follow the front's real shape.
"""

from typing import NamedTuple

import numpy as np

from pfmoa_asktell.search.interface import Floats, Ints, Mask
from pfmoa_asktell.search.resampling import without_replacement
from pfmoa_asktell.search.tchebycheff import gain, shortfall

_KEPT = 0.2  # the share of the cloud that keeps real weight under a target
_PARTNERS = 8


class Particles(NamedTuple):
    x: Floats
    z: Floats  # normalised objectives


def size(rows: int, n_objectives: int) -> int:
    return int(min(max(0.5 * (rows * (n_objectives - 1)) ** 0.5, 20), 120))


def non_dominated(objectives: Floats) -> Mask:
    """Of equal rows, only the first."""
    import moocore  # slow to load, and not needed until there are results

    if objectives.shape[1] == 1:
        return np.asarray(np.arange(len(objectives)) == objectives.argmin())
    return np.asarray(moocore.is_nondominated(objectives))


def select(z: Floats, violation: Floats, n: int) -> Ints:
    """The `n` rows that enter the cloud: feasible first, then by rank, then by how badly they are covered."""
    feasible = np.flatnonzero(violation == 0)
    if len(feasible) <= n:
        return np.argsort(violation, kind="stable")[:n]
    if z.shape[1] == 1:
        return feasible[np.argsort(z[feasible, 0], kind="stable")[:n]]
    chosen, rest = feasible[:0], feasible
    while len(chosen) < n:
        first = non_dominated(z[rest])
        layer, rest = rest[first], rest[~first]
        if len(chosen) + len(layer) > n:
            need = gain(z[layer], z[chosen]).clip(max=1e15)
            if not len(chosen):
                need[z[layer].argmin(axis=0)] = np.inf  # the front's ends
            layer = layer[cover(z[layer], need, n - len(chosen))]
        chosen = np.concatenate([chosen, layer])
    return chosen


def cover(z: Floats, need: Floats, n: int) -> Ints:
    """Greedily takes the point of greatest need; no other then needs more than its gain over that one."""
    columns, need = np.ascontiguousarray(z.T), need.copy()
    first = np.flatnonzero(need == np.inf).tolist()
    chosen = np.empty(min(n, len(z)), np.int64)
    for k in range(len(chosen)):
        i = chosen[k] = first[k] if k < len(first) else need.argmax()
        np.minimum(need, (columns[:, i : i + 1] - columns).max(axis=0), out=need)
        need[i] = -np.inf
    return chosen


def resample(z: Floats, local: Mask, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """For each proposal, the particle whose subproblem it serves, and partners, reweighted if `local`."""
    n = len(local)
    owners = rng.integers(len(z), size=n)
    log_weights = log_targets(z)[owners] * local[:, None]
    log_weights[np.arange(n), owners] = -np.inf
    return owners, without_replacement(log_weights, min(_PARTNERS, len(z) - 1), rng)


def log_targets(z: Floats) -> Floats:
    """Entry (k, p) is log π_k(p) = −g_k(p) / T_k (eq. 17), tempered so that a few keep weight."""
    cost = shortfall(z, z)
    cost -= cost.min(axis=1, keepdims=True)
    kept = min(max(4, int(_KEPT * len(z))), len(z) - 1)
    temperature = np.partition(cost, kept, axis=1)[:, kept : kept + 1] / 2 + 1e-12
    return np.asarray(-cost / temperature)


def log_rarity(z: Floats) -> Floats:
    """Log weights under which a lone particle counts as much as a crowd in one part of the front."""
    bearing = z / (z.sum(axis=1, keepdims=True).clip(0) + 0.1)
    return np.asarray(-np.log(np.exp(-200 * shortfall(bearing, bearing) ** 2).sum(axis=1)))
