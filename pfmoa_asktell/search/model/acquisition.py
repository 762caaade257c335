"""What a design is worth: its expected hypervolume improvement, times its chance of being feasible.

The product is that of Schonlau, Welch and Jones (1998). With noise, the front is the model's belief about
the evaluated designs (Picheny, Wagner and Ginsbourger 2013), so that a lucky result blocks nothing.
"""

import copy

import numpy as np
from scipy.special import log_ndtr

from pfmoa_asktell.search.interface import Floats
from pfmoa_asktell.search.model.hypervolume import Improvement
from pfmoa_asktell.search.model.surrogate import Surrogate
from pfmoa_asktell.search.ranking import non_dominated

_MATCHED = 1.5  # standard deviations, at which a Gaussian is matched to the side of a skewed prediction
_MARGIN = 0.15  # of the front's extent, from its nadir to the reference point; more favours the front's ends
_STEEPEST = 0.01  # trade-offs steeper than this do not stretch the front's extent
# Each pair is for the start of the budget and for its end, when what is learnt can no longer be used.
_BOLDNESS = (1.0, 0.7)  # times the deviations
_CURIOSITY = (3.0, 0.0)  # the power of a result's share of news; more explores more under noise
_CHUNK = 2000  # rows scored at once, which bounds the memory


class Acquisition:
    def __init__(self, model: Surrogate, front: Floats, reference: Floats, spent: float) -> None:
        """The `front` and the `reference` point are normalised. `spent` is a share of the budget."""
        self._boldness, self._curiosity = (np.interp(spent, (0, 1), ends) for ends in (_BOLDNESS, _CURIOSITY))
        self._model, self._improvement = model, Improvement(front, reference, model.floors)

    def __call__(self, x: Floats) -> Floats:
        """The logarithm of each point's worth."""
        return np.concatenate([self._worth(x[start : start + _CHUNK]) for start in range(0, len(x), _CHUNK)])

    def expecting(self, x: Floats) -> "Acquisition":
        """Once `x` is pending: the kriging believer of Ginsbourger, Le Riche and Carraro (2010)."""
        (z, limits), later = self._model.predict(x), copy.copy(self)
        later._model = self._model.expecting(x)
        later._improvement = self._improvement.adding(z[(limits <= 0).all(axis=1)])
        return later

    def _worth(self, x: Floats) -> Floats:
        (z, limits), below, above, log_news = self._model.spread(x, _MATCHED)
        doubt = np.where(limits > 0, below.limits, above.limits) / _MATCHED
        feasibility = log_ndtr((-limits / (doubt + 1e-12)).clip(-1e6)).sum(axis=1)
        worth = self._improvement.log_expected(z, self._boldness * below.z / _MATCHED) + feasibility
        # At a power of 1, this is the augmented expected improvement of Huang, Allen, Notz and Zeng (2006).
        worth += self._curiosity * log_news
        return np.asarray(np.nan_to_num(worth, nan=-np.inf))


def reference_point(points: Floats) -> Floats:
    """A little beyond the nadir of the best of these normalised objectives.

    They are on the scale of the results so far, whose front has an extent of about 1.
    """
    front = points[non_dominated(points)]
    for _ in range(2):
        scaled = front / np.maximum(np.ptp(front, axis=0), 1e-9)
        front = front[non_dominated(scaled + _STEEPEST * scaled.sum(axis=1, keepdims=True))]
    extent = np.ptp(front, axis=0)
    return np.asarray(front.max(axis=0) + np.where(extent > 1e-3, _MARGIN * extent, 1))
