"""Which variables trade the objectives against each other, and which have one best value for them all."""

import numpy as np

from pfmoa_asktell.search import moves
from pfmoa_asktell.search.cloud import Particles
from pfmoa_asktell.search.interface import Floats
from pfmoa_asktell.search.space import Space

SHARP = 0.4
REDRAWN = 0.3


class Roles:
    """Sums over the probes of each variable."""

    def __init__(self, dimension: int) -> None:
        self.tallies: Floats = np.zeros((4, dimension))

    def note(self, variable: int, step: float, change: Floats, blocked: bool) -> None:
        """A `step` in one variable made this `change` in the scaled objectives, or met a constraint."""
        conflict, effect, flat, long = self.tallies
        loss, gain = max(change.max(), 0), max(-change.min(), 0)
        conflict[variable] += gain if blocked else min(loss, gain)
        effect[variable] += max(loss, gain)
        if abs(step) > 0.05:
            flat[variable] += max(loss, gain) < 1e-5 * effect.mean() + 1e-12
            long[variable] += 1

    def freedom(self) -> Floats:
        """From 0, for a variable that helps or harms all objectives at once, to 1.

        One that often has no effect is free as well: its effect may lie elsewhere.
        """
        conflict, effect, flat, long = self.tallies
        share = conflict / (effect + 1e-300)
        trading = share / max(SHARP * share.max(), 0.02)
        return np.where(effect > 0, np.maximum(trading, 3 * flat / (long + 1)).clip(0, 1), 1)

    def grafts(
        self, n: int, leader: Floats, particles: Particles, space: Space, rng: np.random.Generator
    ) -> Floats:
        """The leader's design, with the free variables moved about the cloud."""
        family = moves.families(particles, n, rng)
        a, b, c = family.owner, family.partners[:, 0], family.partners[:, 1]
        kind, redrawn, stray = rng.random((3, n, 1))
        along = rng.uniform(0.1, 0.7, (n, 1)) * (b - np.where(kind < 0.5, a, c))
        moved = a + np.where(kind < 0.7, along, moves.steps(a, rng))
        moved = np.where(redrawn < REDRAWN, rng.uniform(-0.05, 1.05, a.shape), moved)
        free = (rng.uniform(0.05, 1, (n, 1)) < self.freedom()) | (moves.one_variable(a, rng) & (stray < 0.1))
        return np.where(free, moves.settled(moved, family, space, rng), leader)
