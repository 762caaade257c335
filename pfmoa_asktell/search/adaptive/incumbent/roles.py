"""Tells position variables, which trade the objectives against each other, from distance variables.

A distance variable helps or harms all objectives at once (Huband and others 2006). They are told apart by
changing one at a time, as in the control variable analysis of Ma and others (2016).
"""

import numpy as np

from pfmoa_asktell.search.interface import Floats, Mask, State

_LONG_STEP = 0.05  # a shorter one may have no effect just because it is short
_NO_EFFECT = 1e-5  # of the mean effect
# Lower values call more variables position variables, so that fewer are copied from the incumbent.
_SURE_CONFLICT, _LEAST_SURE_CONFLICT = 0.4, 0.02  # of the largest share of conflict, and as a share itself
_IDLE_WEIGHT = 3  # one long step in this many with no effect makes a position variable
# Shares of the conflict per step: of the variables that span the front, and of the largest.
_AMPLE_REACH, _LEAST_REACH = 0.6, 0.2
_CORNER_BITS = 4  # at most 2 to this power of corners are tried


class Roles:
    def __init__(self, dimension: int, n_objectives: int) -> None:
        self._n_objectives = n_objectives
        # Over each variable's probes: the sums of conflict and effect, and the counts of idle and long steps.
        self._tallies: Floats = np.zeros((4, dimension))
        self._cornered: Mask = np.zeros(dimension, bool)  # all that were ever known as position variables
        self.corners = 0  # how many corners of those are still to be tried

    def state(self) -> State:
        return {"tallies": self._tallies, "cornered": self._cornered, "corners": np.array(self.corners)}

    def restore(self, state: State) -> None:
        self._tallies, self._cornered = state["tallies"], state["cornered"]
        self.corners = int(state["corners"])

    def note(self, variable: int, step: float, change: Floats, blocked: bool) -> None:
        """A `step` in one variable made this `change` in the scaled objectives, and maybe broke a limit."""
        conflict, effect, idle, long = self._tallies
        loss, gain = max(change.max(), 0), max(-change.min(), 0)
        conflict[variable] += gain if blocked else min(loss, gain)
        effect[variable] += max(loss, gain)
        if abs(step) > _LONG_STEP:
            idle[variable] += max(loss, gain) < _NO_EFFECT * effect.mean() + 1e-12
            long[variable] += 1

    def position_score(self, most_trading: Floats | float = 1) -> Floats:
        """From 0 for a distance variable to 1 for a position variable.

        One that often has no effect scores high as well: its effect may lie elsewhere.
        """
        conflict, effect, idle, long = self._tallies
        share = conflict / (effect + 1e-300)
        trading = np.minimum(share / max(_SURE_CONFLICT * share.max(), _LEAST_SURE_CONFLICT), most_trading)
        return np.where(effect > 0, np.maximum(trading, _IDLE_WEIGHT * idle / (long + 1)).clip(0, 1), 1)

    def spanning_score(self) -> Floats:
        """The same, but low for a variable that trades far less than the few that can span the front."""
        conflict, _, _, long = self._tallies
        reach = conflict / (long + 1)
        ordered = np.sort(reach)[::-1]
        spanning = ordered[: max(self._n_objectives - 1, 1)][-1]
        ample = _AMPLE_REACH * max(spanning, _LEAST_REACH * ordered[0], 1e-300)
        return self.position_score((reach / ample) ** 2)

    def distance_variables(self) -> Mask:
        return np.asarray(self.position_score() < 0.5)

    def known_position_variables(self) -> Mask:
        return np.asarray((self.position_score() > 0.5) & (self._tallies[-1] > 1))

    def plan_corners(self) -> None:
        """Where a few variables span the front, their corners are its ends, and may be hard to find."""
        spanning = self._cornered | self.known_position_variables()
        if self._cornered.sum() < spanning.sum() <= self._n_objectives:
            self._cornered, self.corners = spanning, 2 ** min(int(spanning.sum()), _CORNER_BITS)

    def next_corners(self, n: int, incumbent: Floats) -> Floats:
        """Up to `n` of those still to be tried."""
        numbers = np.arange(self.corners)[::-1][:n]
        self.corners -= len(numbers)
        x = np.tile(incumbent, (len(numbers), 1))
        x[:, self._cornered] = numbers[:, None] >> np.arange(self._cornered.sum()) % _CORNER_BITS & 1
        return x
