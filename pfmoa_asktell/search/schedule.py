"""What each source is due at each stage of a study, whatever it has earned: converge first, then spread."""

from typing import NamedTuple

import numpy as np

from pfmoa_asktell.search.interface import Evidence, Floats
from pfmoa_asktell.search.leader import Leader
from pfmoa_asktell.search.sources import Source

_LEAST = 0.02
_CONVERGING = 0.8  # the share of the budget over which the leader's claim fades to nothing
_SWEEP = 6  # probes of each variable, made at once, that show its role and the lie of its line
_LEVERAGE = 200
_FEW_ROUNDS = (5, 15)  # of asking and telling, in the whole budget: from very few to enough


class Dues(NamedTuple):
    floors: Floats  # each source's least share; 0 for one that is not to be used
    leverage: float  # what an advance of the leader is worth, against a gain on the front


def dues(evidence: Evidence, leader: Leader, surrogate: bool, asked: int) -> Dues:
    (rows, dimension), budget = evidence.x.shape, max(evidence.budget, 1)
    early = max(1 - rows / (_CONVERGING * min(budget, 2000 * dimension)), 0)
    if seeking := bool(leader.yardstick.seeking):
        early = max(early, 0.5)  # with nothing feasible, there is nothing to spread
    ties = 1 - leader.roles.freedom()
    tied, rugged = ties.mean(), (ties * leader.lines.ruggedness()).mean()
    lean = surrogate and budget < max(12 * dimension, 150)  # too few evaluations for line searches to pay
    sweep = min(_SWEEP * dimension, 0.3 * budget)
    sweeping = not lean and early > 0.3 and leader.rota.probed < sweep
    # A line search needs many rounds of results. With few, the surrogate must work from the first.
    haste = surrogate * float(np.interp(budget / (asked + len(evidence.pending)), _FEW_ROUNDS, [1, 0]))
    movable = len(leader.movable())

    floors = np.full(Source.START, _LEAST)
    floors[Source.JUMP] += 0.03
    floors[Source.MODEL] += 0.6 if lean else 0.35 * 0.5 ** (rows / 800) + haste
    unprobed = 0.5 ** (leader.rota.probed / (40 * dimension))
    floors[Source.PROBE] += 2 if sweeping else early * (0.2 * tied * unprobed + (2 + 6 * haste) * rugged)
    floors[Source.CLIMB] += 0.55 * early
    floors[Source.GRAFT] += 0.4 if leader.roles.corners and not sweeping else 0.05 * (1 - early)

    # A sweep leaves the surrogate too few proposals to be worth building it for.
    resting = sweeping and leader.started and not haste
    floors[[Source.MODEL, Source.SCREENED_GRAFT]] *= surrogate and not resting
    floors[Source.PROBE :] *= leader.started
    floors[[Source.GRAFT, Source.SCREENED_GRAFT]] *= tied > 0 and not seeking
    # A climb gets nowhere without some tens of results for each variable.
    can_climb = movable > 1 and budget > max(50 * movable, 400)
    floors[Source.CLIMB] *= min(budget / (200 * movable), 1) if can_climb else 0
    return Dues(floors / max(floors.sum(), 1), _LEVERAGE * early * tied)
