"""Which variables trade the objectives against each other, and which have one best value for them all."""

import numpy as np

from pfmoa_asktell.search import moves
from pfmoa_asktell.search.cloud import Particles
from pfmoa_asktell.search.interface import Floats, Ints, Mask
from pfmoa_asktell.search.space import Space

_LONG_STEP = 0.05


class Roles:
    def __init__(self, dimension: int, n_objectives: int) -> None:
        self._n_objectives = n_objectives
        # Over each variable's probes: the sums of conflict and effect, and the counts of idle and long steps.
        self.tallies: Floats = np.zeros((4, dimension))
        self.cornered: Mask = np.zeros(dimension, bool)  # every variable that has been known to be free
        self.corners: Ints = np.array(0)  # how many corners of those are still to be tried

    def note(self, variable: int, step: float, change: Floats, blocked: bool) -> None:
        """A `step` in one variable made this `change` in the scaled objectives, and maybe broke a limit."""
        conflict, effect, idle, long = self.tallies
        loss, gain = max(change.max(), 0), max(-change.min(), 0)
        conflict[variable] += gain if blocked else min(loss, gain)
        effect[variable] += max(loss, gain)
        if abs(step) > _LONG_STEP:
            idle[variable] += max(loss, gain) < 1e-5 * effect.mean() + 1e-12
            long[variable] += 1

    def freedom(self, most_trading: Floats | float = 1) -> Floats:
        """From 0, for a tied variable that helps or harms all objectives at once, to 1 for a free one.

        One that often has no effect is free as well: its effect may lie elsewhere.
        """
        conflict, effect, idle, long = self.tallies
        share = conflict / (effect + 1e-300)
        trading = np.minimum(share / max(0.4 * share.max(), 0.02), most_trading)
        return np.where(effect > 0, np.maximum(trading, 3 * idle / (long + 1)).clip(0, 1), 1)

    def grafted(self) -> Floats:
        """The same, but low for a variable that trades far less than the few that can span the front."""
        conflict, _, _, long = self.tallies
        reach = conflict / (long + 1)
        ordered = np.sort(reach)[::-1]
        ample = 0.6 * max(ordered[: max(self._n_objectives - 1, 1)][-1], 0.2 * ordered[0], 1e-300)
        return self.freedom((reach / ample) ** 2)

    def known_free(self) -> Mask:
        return np.asarray((self.freedom() > 0.5) & (self.tallies[-1] > 1))

    def plan_corners(self) -> None:
        """Where a few variables span the front, their corners are its ends, and may be hard to find."""
        free = self.cornered | self.known_free()
        if self.cornered.sum() < free.sum() <= self._n_objectives:
            self.cornered, self.corners = free, np.array(2 ** min(int(free.sum()), 4))

    def next_corners(self, n: int, leader: Floats) -> Floats:
        """Up to `n` of those still to be tried."""
        numbers = np.arange(int(self.corners))[::-1][:n]
        self.corners = np.array(self.corners - len(numbers))
        x = np.tile(leader, (len(numbers), 1))
        x[:, self.cornered] = numbers[:, None] >> np.arange(self.cornered.sum()) % 4 & 1
        return x

    def grafts(
        self, n: int, leader: Floats, particles: Particles, space: Space, rng: np.random.Generator
    ) -> Floats:
        """The leader's design, with its free variables taken from somewhere in or around the cloud."""
        family = moves.families(particles, np.ones(n, bool), rng)
        a, b, c = family.owner, family.partners[:, 0], family.partners[:, 1]
        share = rng.uniform(0.1, 0.7, (n, 1))
        ways = [
            a + share * (b - a),
            moves.marginal(family, rng),
            a + share * (b - c),
            a + moves.steps(a, rng),
            np.where(rng.random(a.shape) < 0.5, a, b) + moves.steps(a, rng) / 10,
            rng.uniform(-0.05, 1.05, a.shape),
        ]
        moved = np.choose(rng.choice(len(ways), (n, 1), p=[0.2, 0.35, 0.1, 0.1, 0.05, 0.2]), ways)
        free = rng.uniform(0.05, 1, (n, 1)) < self.grafted()
        free |= moves.one_variable(a, rng) & (rng.random((n, 1)) < 0.1)  # in case a role is misjudged
        return np.where(free, moves.settled(moved, family, space, rng), leader)
