"""The stage that a study has reached, from which each source works out its minimum share.

A study first converges, by improving the incumbent, and then spreads what it found along the front.
"""

from typing import NamedTuple

import numpy as np

from pfmoa_asktell.search.adaptive.incumbent.incumbent import Incumbent
from pfmoa_asktell.search.interface import NO_ORIGIN, Evidence

LEAST_SHARE = 0.02  # of any operator in use: more notices sooner when one starts to pay, and wastes more

# Expected improvement makes all of a study's first designs, and none after twice as many. It is slow.
# On a large budget, more of it finds a trend under ripples sooner, and misleads on deceptive problems.
_CAREFUL_DESIGNS, _BY_BUDGET = (100, 1), (150, 300)
# Among many variables and several objectives it explores too much, so the other sources keep a share.
_MOST_CARE, _BY_VARIABLES = (1, 0.4), (7, 12)
_CONVERGING = 0.8  # the share of the budget over which the incumbent's claim fades to nothing
_LONGEST_CONVERGENCE = 2000  # results a variable, however large the budget
_EARLY_WHILE_INFEASIBLE = 0.5  # with nothing feasible, there is nothing to spread
_LEAN_BUDGET, _LEAN_PER_VARIABLE = 150, 12  # with fewer evaluations, line searches do not pay
_SWEEP = 6  # probes of each variable, made at once, that show its role and the lie of its line
_SWEEP_SHARE = 0.3  # the most of the budget that a sweep may take
_SWEEP_UNTIL = 0.3  # of `early`: a later sweep would leave no time to use what it shows
_FEW_ROUNDS = (5, 15)  # of asking and telling, in the whole budget: from very few to enough
_LEVERAGE = 200  # about how many designs of the final front will inherit an early advance
# Planning ahead saves time, and makes designs that lack the latest results.
_AHEAD_SHARE = 25  # at most one part in this many of the budget, or of the results of a careful study
_MOST_AHEAD, _MOST_AHEAD_WITHOUT_MODEL = 64, 200
_AHEAD_AMONG_WORKERS = 0.7  # a few workers' evidence is stale enough already
_CROWD = 16  # more workers' evidence is so stale that a long queue adds little


class Stage(NamedTuple):
    incumbent: Incumbent
    results: int
    budget: int
    early: float  # from 1 at the outset to 0 once the study only spreads
    distance_share: float  # the share of the variables that seem to be distance variables
    lean: bool  # the budget is too small for line searches
    sweeping: bool  # every variable is getting its first probes
    haste: float  # from 0 to 1, as the study has fewer rounds than a line search needs
    modelling: bool  # the surrogate is worth building
    care: float  # the share of the designs that expected improvement makes

    @property
    def leverage(self) -> float:
        """What an advance of the incumbent is worth, against a gain on the front."""
        return _LEVERAGE * self.early * self.distance_share


def stage_of(evidence: Evidence, incumbent: Incumbent, surrogate: bool, asked: int) -> Stage:
    (results, dimension), budget = evidence.x.shape, max(evidence.budget, 1)
    early = max(1 - results / (_CONVERGING * min(budget, _LONGEST_CONVERGENCE * dimension)), 0)
    if incumbent.scalarisation.of_violation:
        early = max(early, _EARLY_WHILE_INFEASIBLE)
    lean = surrogate and budget < max(_LEAN_PER_VARIABLE * dimension, _LEAN_BUDGET)
    sweep = min(_SWEEP * dimension, _SWEEP_SHARE * budget)
    sweeping = not lean and early > _SWEEP_UNTIL and incumbent.scheduler.probed < sweep
    haste = surrogate * float(np.interp(budget / (asked + len(evidence.pending)), _FEW_ROUNDS, [1, 0]))
    # A sweep leaves the surrogate too few proposals to be worth building it for.
    resting = sweeping and incumbent.started and not haste
    distance_share = float((1 - incumbent.roles.position_score()).mean())
    modelling, care = surrogate and not resting, surrogate * care_of(evidence)
    return Stage(incumbent, results, budget, early, distance_share, lean, sweeping, haste, modelling, care)


def care_of(evidence: Evidence) -> float:
    if evidence.has_conditions:  # no other source can choose well under them
        return 1.0
    own = _own_results(evidence)
    careful = np.interp(evidence.budget - len(evidence.x) + own, _BY_BUDGET, _CAREFUL_DESIGNS)
    most = (
        np.interp(evidence.x.shape[1], _BY_VARIABLES, _MOST_CARE) if evidence.objectives.shape[1] > 1 else 1
    )
    return float(most * np.clip(2 - own / careful, 0, 1))


def _own_results(evidence: Evidence) -> int:
    """Imported results cost the search no time, so they do not make it less careful."""
    return int(np.count_nonzero(evidence.origin != NO_ORIGIN))


def planned_ahead(evidence: Evidence, surrogate: bool) -> int:
    """How many proposals may be planned at once: few enough that their results would change little."""
    results, pending = len(evidence.x), len(evidence.pending)
    if surrogate:
        ahead = (_AHEAD_AMONG_WORKERS if pending else 1) * results**0.5
        ahead = min(max(ahead, pending - _CROWD), _MOST_AHEAD)
        ahead += care_of(evidence) * (_own_results(evidence) / _AHEAD_SHARE - ahead)
    else:
        ahead = min(8 + results**0.5 + results / 15, _MOST_AHEAD_WITHOUT_MODEL)
    return int(min(ahead, evidence.budget / _AHEAD_SHARE))
