"""The portfolio of moves that turn a particle and its partners into a new design."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pfmoa_asktell.search import cloud
from pfmoa_asktell.search.genetic import crossover
from pfmoa_asktell.search.interface import Floats, Ints, Mask
from pfmoa_asktell.search.resampling import multinomial
from pfmoa_asktell.search.space import Space

_LANDING = 0.4  # how often a step past a bound stops on it: many optima lie there
_NEARBY = np.array([-3, -2, -1, 1, 2, 3])


class Family(NamedTuple):
    owner: Floats  # (n, variables)
    partners: Floats  # (n, partners, variables)
    particles: cloud.Particles


def _cross(family: Family, rng: np.random.Generator) -> Floats:
    a, b = family.owner, family.partners[:, 0]
    return _sometimes_mutated(np.where(one_variable(a, rng), b, crossover(a, b, rng)), rng)


def _differential(family: Family, rng: np.random.Generator) -> Floats:
    a, n = family.owner, len(family.owner)
    step = rng.uniform(0.3, 0.9, (n, 1)) * (family.partners[:, 0] - family.partners[:, 1])
    rate = np.where(rng.random((n, 1)) < 0.5, 0.2, 1.0)
    return _sometimes_mutated(a + step * ((rng.random(a.shape) < rate) | one_variable(a, rng)), rng)


def _jump(family: Family, rng: np.random.Generator) -> Floats:
    a, n = family.owner, len(family.owner)
    redrawn = rng.uniform(-0.1, 1.1, (n, 1)).clip(0, 1)
    return np.where(one_variable(a, rng), np.where(rng.random((n, 1)) < 0.25, redrawn, a + steps(a, rng)), a)


def _gaussian(family: Family, rng: np.random.Generator) -> Floats:
    n, k, _ = family.partners.shape
    deviations = family.partners - family.partners.mean(axis=1, keepdims=True)
    draw = (rng.standard_normal((n, k, 1)) * deviations).sum(axis=1) / k**0.5
    return np.asarray(family.owner + draw * 10 ** rng.uniform(-1, 0, (n, 1)))


def _kernel(family: Family, rng: np.random.Generator) -> Floats:
    a, n = family.owner, len(family.owner)
    shrunk = a + rng.uniform(0.3, 1, (n, 1)) * (family.partners.mean(axis=1) - a)
    width = family.partners.std(axis=1) * rng.uniform(0.1, 0.7, (n, 1))
    return np.asarray(shrunk + width * rng.standard_normal(a.shape))


def marginal(family: Family, rng: np.random.Generator) -> Floats:
    """Each variable from a particle of its own, moved towards one of the nearest values in the cloud.

    Rare particles are favoured, which finds a thin slice of a variable's range that holds most of a front.
    """
    (x, z), shape = family.particles, family.owner.shape
    columns, order = np.arange(shape[1]), x.argsort(axis=0, kind="stable")
    ordered = np.vstack([np.zeros(shape[1]), x[order, columns], np.ones(shape[1])])
    donors = multinomial(cloud.log_rarity(z), family.owner.size, rng).reshape(shape)
    start, rank = x[donors, columns], order.argsort(axis=0)[donors, columns] + 1
    nearby = rank + _NEARBY[rng.integers(len(_NEARBY), size=shape)]
    end, (anywhere, share) = ordered[nearby.clip(0, len(x) + 1), columns], rng.random((2, *shape))
    return np.asarray(start + share**2 * np.where(end == start, (anywhere - start) / 10, end - start))


MOVES: tuple[Callable[[Family, np.random.Generator], Floats], ...] = (
    _cross,
    _differential,
    _jump,
    _gaussian,
    _kernel,
    marginal,
)
_LOCAL = np.array([0, 0, 0, 1, 0.5, 0])


def move(particles: cloud.Particles, kinds: Ints, space: Space, rng: np.random.Generator) -> Floats:
    """One new point for each entry of `kinds`, an index into MOVES."""
    # Exchanges keep the cloud diverse, so they take any partner; estimates of its shape need neighbours.
    local = rng.random(len(kinds)) < _LOCAL[kinds]
    family = families(particles, local, rng)
    moved = np.empty_like(family.owner)
    for kind, make in enumerate(MOVES):
        if (rows := np.flatnonzero(kinds == kind)).size:
            moved[rows] = make(Family(family.owner[rows], family.partners[rows], particles), rng)
    return settled(moved, family, space, rng)


def families(particles: cloud.Particles, local: Mask, rng: np.random.Generator) -> Family:
    """An owner and partners for each entry of `local`, which says whether the cloud is reweighted for it."""
    (x, z), n = particles, len(local)
    if len(x) < 3:  # too few to have partners: random points stand in
        owner = x[rng.integers(len(x), size=n)]
        return Family(owner, (owner[:, None] + rng.random((n, 3, x.shape[1]))) / 2, particles)
    owners, partners = cloud.resample(z, local, rng)
    return Family(x[owners], x[partners], particles)


def settled(moved: Floats, family: Family, space: Space, rng: np.random.Generator) -> Floats:
    """Brings moved points back into the cube and onto their levels."""
    owner, inside = family.owner, moved.clip(0, 1)
    short = (moved != inside) & (rng.random((len(moved), 1)) >= _LANDING)
    x = np.where(short, owner + rng.random(owner.shape) * (inside - owner), inside)
    if space.levels.any():
        # A step shorter than a level is taken whole, in proportion, or a settled integer would never move.
        chance, redrawn = rng.random((2, *x.shape))
        levels = np.maximum(space.levels, 1)
        x = np.where((space.levels > 0) & (x != owner), x + (chance - 0.5) / levels, x)
        # Choices have no order: one that changes is inherited from a partner, or drawn afresh.
        changed = space.unordered & (np.abs(x - owner) * levels > 0.5)
        partner = family.partners[:, 0]
        x = np.where(changed, np.where(np.abs(partner - owner) * levels > 0.5, partner, redrawn), x)
    return space.snap(x)


def steps(like: Floats, rng: np.random.Generator) -> Floats:
    """Normal steps at mixed scales, one scale a row."""
    coarse, size = rng.random((2, len(like), 1))
    return np.asarray(
        rng.standard_normal(like.shape) * 10 ** np.where(coarse < 0.6, -1.2 + 0.9 * size, -4 + 2.8 * size)
    )


def one_variable(like: Floats, rng: np.random.Generator) -> Mask:
    n, dimension = like.shape
    return np.asarray(np.arange(dimension) == rng.integers(dimension, size=(n, 1)))


def _sometimes_mutated(x: Floats, rng: np.random.Generator) -> Floats:
    return np.asarray(x + (rng.random(x.shape) < 0.3 / x.shape[1]) * steps(x, rng))
