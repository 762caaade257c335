"""Chooses a batch of designs one at a time, each the best by the acquisition given those before it.

The acquisition is the target of a particle filter, as in Benassi, Bect and Vazquez (2012): the particles
are reweighted, resampled and moved, and what served one design is the start for the next.
"""

import contextlib
import copy

import numpy as np

from pfmoa_asktell.errors import InvalidInputError
from pfmoa_asktell.search import ranking
from pfmoa_asktell.search.adaptive import moves
from pfmoa_asktell.search.adaptive.population import Particles
from pfmoa_asktell.search.filter.resampling import multinomial
from pfmoa_asktell.search.interface import Evidence, Floats, Mask
from pfmoa_asktell.search.model.acquisition import Acquisition, reference_point
from pfmoa_asktell.search.model.descent import descended
from pfmoa_asktell.search.model.surrogate import Surrogate
from pfmoa_asktell.search.space import Space

_MOST_LISTED = 10_000  # designs; up to these, all are scored
# More of each find better designs on the surrogate, and take longer.
_SAMPLES = 200
_FRONT_ROUNDS, _FRONT_SIZE = 4, 30  # for the front that the surrogate predicts
_ROUNDS, _ALL_ROUNDS = 4, 40  # for one design, and for a whole batch
_MOVED, _DESCENDED = 80, 12  # particles a round
_KEPT, _KEPT_OF_LISTED = 400, 2000  # particles from one design to the next
_COMMON_VALUES, _REHEARSED = 6, 8  # values tried for shared variables, each with this many designs
# A particle's weight is (rank + offset) to minus a power. A higher power or lower offset converges sooner.
_SELECTION, _RANK_OFFSET = 1.5, 3
_STEPS = (-2.3, -0.5)  # of a random walk, as powers of ten
# How often a particle walks, takes a differential step, crosses with another, or leaps in one variable.
_WAYS = (0.5, 0.25, 0.1, 0.15)
_LEAPS = (-0.2, 1.2)  # past the cube, so that many land on a bound, where many optima lie
_SPACING = 0.03  # of a range: designs that are out together differ by this much in some variable
_CROWDED = 1e4  # taken from the log worth of a design that does not
_LATEST = 100  # of the pending trials, only these are allowed for
# Standard deviations by which a design may be better in one objective, and worse in the others. More keep
# the front's ends within reach, and spend more designs on them.
_HOPE, _FEAR = 2.0, 1.0


class Maximiser:
    def __init__(
        self, model: Surrogate, space: Space, evidence: Evidence, front: Particles, rng: np.random.Generator
    ) -> None:
        """`front` has the best designs so far."""
        self._model, self._space, self._evidence, self._rng = model, space, evidence, rng
        self._out = evidence.pending[-_LATEST:]
        listed = space.enumerated(_MOST_LISTED) if evidence.among is None else evidence.among
        self._movable = listed is None
        self._x = self._new(self._predicted_front(front) if listed is None else listed)
        rivals = model.evaluated
        if evidence.fixed is not None:  # the user wants the best at these values, even if others are better
            rivals = rivals[np.isclose(space.snap(rivals), rivals).all(axis=1)]
        believed = model.believed_front(rivals)
        spent = len(evidence.x) / max(evidence.budget, 1)
        self._acquisition = Acquisition(model, believed, self._reference(believed), spent)
        if len(self._out):
            self._acquisition = self._acquisition.expecting(self._out)

    def batch(self, n: int) -> Floats:
        """Up to `n` new designs."""
        chooser = self
        if self._evidence.shared is not None and len(self._x):
            options = self._with_common_values(self._evidence.shared)
            chooser = max(options, key=lambda one: copy.copy(one)._picks(min(n, _REHEARSED), 0)[1])
        return chooser._picks(n, min(_ROUNDS, -(-_ALL_ROUNDS // n)))[0]

    def _picks(self, n: int, rounds: int) -> tuple[Floats, float]:
        """The designs, and the logarithm of their summed worth."""
        first, total = len(self._out), -np.inf
        while len(self._out) < first + n and len(x := self._x):
            worth = self._worth(x)
            for _ in range(rounds * self._movable):
                if len(moved := self._new(self._moved(x[np.argsort(-worth, kind="stable")]))):
                    x, worth = np.vstack([x, moved]), np.append(worth, self._worth(moved))
            order = np.argsort(-worth, kind="stable")
            best, total = x[order[:1]], np.logaddexp(total, worth[order[0]])
            self._x = self._survivors(x[order][(x[order] != best).any(axis=1)])
            self._out = np.vstack([self._out, best])
            if len(self._out) < first + n:
                self._acquisition = self._acquisition.expecting(best)
        return self._out[first:], float(total)

    def _worth(self, x: Floats) -> Floats:
        nearest = np.full(len(x), _SPACING)
        for other in self._out:
            np.minimum(nearest, np.abs(x - other).max(axis=1), out=nearest)
        return self._acquisition(x) - _CROWDED * np.where(nearest < _SPACING, 2 - nearest / _SPACING, 0)

    def _survivors(self, ranked: Floats) -> Floats:
        """The best crowd about the design just chosen, so the rest are drawn at random."""
        if not self._movable:
            return ranked[:_KEPT_OF_LISTED]
        return ranked[np.sort(self._rng.permutation(len(ranked))[:_KEPT])]

    def _moved(self, ranked: Floats) -> Floats:
        """Resamples the particles, and moves each by a random walk, a crossover or a gradient step."""
        space, rng, shape = self._space, self._rng, (_MOVED, ranked.shape[1])
        weights = -_SELECTION * np.log(np.arange(len(ranked)) + _RANK_OFFSET)
        x, a, b = ranked[multinomial(weights, 3 * _MOVED, rng).reshape(3, -1)]
        some = (rng.random(shape) < rng.random((_MOVED, 1)) ** 2) | moves.one_variable(x, rng)
        walked = x + some * rng.standard_normal(shape) * 10 ** rng.uniform(*_STEPS, (_MOVED, 1))
        leap = np.where(moves.one_variable(x, rng), rng.uniform(*_LEAPS, shape), x)
        ways = [walked, x + rng.random((_MOVED, 1)) * (a - b), np.where(some, a, x), leap]
        moved = np.choose(rng.choice(len(ways), (_MOVED, 1), p=_WAYS), ways)
        # A step shorter than a level is taken whole, in proportion.
        moved += (moved != x) * (rng.random(shape) - 0.5) / np.where(space.levels > 0, space.levels, np.inf)
        tips = x[:_DESCENDED]
        steps = descended(tips, np.empty(0, np.int64), *self._model.linearised(tips), rng)
        return space.snap(np.vstack([moved, steps]))

    def _predicted_front(self, front: Particles) -> Floats:
        """Even samples, and all the steps of a short search for the front of the surrogate's medians."""
        space, rng, model = self._space, self._rng, self._model
        x = np.vstack([space.snap(front.x), space.sample(_SAMPLES, rng)])
        z, limits = model.predict(x)
        for _ in range(_FRONT_ROUNDS):
            best = ranking.select(z, limits.clip(0).sum(axis=1), _FRONT_SIZE)
            ends = np.repeat(np.arange(z.shape[1]), 2)
            path = [x[np.append(best[z[best].argmin(axis=0)[ends]], best)]]
            for _ in range(2):
                path.append(space.snap(descended(path[-1], ends, *model.linearised(path[-1]), rng)))
            kinds = rng.integers(len(moves.MOVES), size=_MOVED)
            new = np.vstack([*path[1:], moves.move(Particles(x[best], z[best]), kinds, space, rng)])
            x, z, limits = map(np.vstack, zip((x, z, limits), (new, *model.predict(new)), strict=True))
        return x

    def _reference(self, believed: Floats) -> Floats:
        """It takes in the front that is predicted, and the one that may be hoped for."""
        if not len(self._x):
            return np.ones(self._space.n_objectives)
        median, below, above, _ = self._model.spread(self._x, _HOPE)
        violation = median.limits.clip(0).sum(axis=1)
        feasible = violation <= (0 if len(believed) else violation.min())
        hoped = np.where(np.eye(below.z.shape[1], dtype=bool)[:, None], -below.z, above.z * _FEAR / _HOPE)
        fronts = median.z[None], median.z + hoped
        points = [reference_point(np.vstack([believed, *z[:, feasible]])) for z in fronts]
        return np.asarray(np.max(points, axis=0))

    def _with_common_values(self, shared: Mask) -> list["Maximiser"]:
        """One for each of the values that the first few designs would give the shared variables."""
        space, found = self._space, []
        picks = copy.copy(self)._picks(_COMMON_VALUES, 1)[0]
        for pick in picks[np.unique(picks[:, shared], axis=0, return_index=True)[1]]:
            one, x = copy.copy(self), np.where(shared, pick, self._x)
            with contextlib.suppress(InvalidInputError):  # an inactive variable may have no allowed value
                if self._movable:
                    one._space = space.fixing(np.where(shared, space.from_unit(pick[None])[0], np.nan))
                    one._x = self._new(one._space.snap(x))
                else:
                    one._x = self._x[(x == self._x).all(axis=1)]
                found.append(one)
        return found or [self]

    def _new(self, x: Floats) -> Floats:
        return x[self._evidence.is_new(x)]
