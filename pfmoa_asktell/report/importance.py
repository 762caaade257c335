"""Which variables matter: forward selection of smooth one-variable effects, fitted to ranks.

Ranks make log scales and penalty values harmless. A variable is credited only with what those
chosen before it leave unexplained, so one that merely drifted along with the search gets nothing.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from pfmoa_asktell.report.snapshot import Snapshot
from pfmoa_asktell.search.interface import Floats

FEWEST_TRIALS = 12
METHOD = (
    "Each figure is the share of a result's variation, by rank, that a curve in one variable explains "
    "beyond the stronger variables. Peaks and valleys count; effects that need two variables together "
    "do not, and those that chance could give are left out. It describes these trials, not the whole space."
)
_MOST_TRIALS = 2_000
_MOST_RESULTS = 20
_MOST_CHOSEN = 20
_TERMS = 8  # of one variable's effect
_FALSE_ALARMS = 0.02  # the chance that a step picks one of the variables that have no effect


class Importance(NamedTuple):
    shares: Floats  # a row a variable, and a column a result
    trials: int

    def ranking(self) -> list[int]:
        """The variables, strongest first."""
        return [int(row) for row in np.argsort(-self.shares.max(axis=1), kind="stable")]


def importance(snapshot: Snapshot) -> Importance | None:
    """None while there are too few results."""
    rows = snapshot.shuffled(np.flatnonzero(snapshot.complete))[:_MOST_TRIALS]
    if len(rows) < FEWEST_TRIALS:
        return None
    terms = np.stack([_terms(snapshot.settings(c, rows)[0], c.choice) for c in snapshot.variables])
    terms -= terms.mean(axis=2, keepdims=True)
    results = snapshot.values[rows, :_MOST_RESULTS].T
    return Importance(np.column_stack([_shares(terms, _ranks(values)) for values in results]), len(rows))


def _ranks(values: Floats) -> Floats:
    """From -1 to 1 with mean 0; ties share theirs."""
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks: Floats = (2 * counts.cumsum() - counts)[which] / len(values) - 1
    return ranks


def _terms(values: Floats, choice: bool) -> Floats:
    """Polynomials of a number's rank, more with more trials; for a choice, its most common values."""
    terms = np.zeros((_TERMS, len(values)))
    if choice:
        common = np.argsort(-np.bincount(values.astype(int)), kind="stable")[:_TERMS]
        terms[: len(common)] = values == common[:, None]
    else:
        degree = int(np.clip(len(values) // 15, 2, _TERMS))
        terms[:degree] = np.polynomial.legendre.legvander(_ranks(values), degree).T[1:]
    return terms


def _shares(terms: Floats, result: Floats) -> Floats:
    variables, _, count = terms.shape
    shares = np.zeros(variables)
    total = result @ result
    residual, freedom = result, count - 1
    chosen = np.empty((0, count))  # an orthonormal basis of the effects so far
    grams = terms @ terms.transpose(0, 2, 1)  # of the terms, less what `chosen` spans
    for _ in range(_MOST_CHOSEN):
        left = residual @ residual
        if left <= 1e-3 * total:
            break
        sizes, axes = np.linalg.eigh(grams)
        usable = sizes > 1e-8 * count
        whitening = axes * (usable / np.sqrt(np.where(usable, sizes, 1)))[:, None, :]
        gains = (np.einsum("vt,vtk->vk", terms @ residual, whitening) ** 2).sum(axis=1)
        used = usable.sum(axis=1).clip(1)
        spare = (freedom - used).clip(1)
        noise = np.maximum(left - gains, 1e-12 * total) / spare
        significant = fdtrc(used, spare, gains / used / noise) < _FALSE_ALARMS / variables
        # Less what as many terms of pure noise would have fitted.
        credit = np.where(significant & (freedom - used >= 3), left / freedom - noise, 0)
        best = int(credit.argmax())
        if credit[best] <= 0:
            break
        shares[best] = credit[best] * (count - 1) / total
        basis = whitening[best].T[usable[best]] @ (terms[best] - terms[best] @ chosen.T @ chosen)
        overlap = (terms.reshape(-1, count) @ basis.T).reshape(variables, _TERMS, -1)
        grams = grams - overlap @ overlap.transpose(0, 2, 1)
        grams[best] = 0
        residual = residual - basis.T @ (basis @ residual)
        chosen, freedom = np.vstack([chosen, basis]), freedom - len(basis)
    return shares
