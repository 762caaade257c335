"""A model of the study: a Gaussian process for each objective, each constraint, and for failure."""

from typing import NamedTuple

import numpy as np

from pfmoa_asktell.search.archive import MIX, Archive, typical
from pfmoa_asktell.search.gaussian_process import GaussianProcess, fitted, initial_parameters
from pfmoa_asktell.search.interface import Evidence, Floats, Ints
from pfmoa_asktell.search.penalties import HUGE
from pfmoa_asktell.search.space import Space

TRAINING = 250
FITTING = 130
REFIT = 1.25
STEPS = 6
_CONSTRAINT_MODELS = 16
_CODE_LENGTH = 16


class Prediction(NamedTuple):
    z: Floats  # normalised objectives
    limits: Floats  # scaled constraints and the risk of failure, each met when <= 0


class Surrogate:
    """A pure function of the evidence and the parameters, so it is never stored."""

    def __init__(
        self,
        space: Space,
        evidence: Evidence,
        archive: Archive,
        parameters: Floats,
        steps: int,
        rng: np.random.Generator,
    ) -> None:
        """Refits the `parameters` (a row for each output; empty at first) by that many `steps`."""
        self._space, self._archive = space, archive
        self._ordered, self._choices = np.flatnonzero(~space.unordered), np.flatnonzero(space.unordered)
        self._codes = [_codes(int(levels)) for levels in space.levels[self._choices]]
        variable = np.concatenate(
            [self._ordered, np.repeat(self._choices, [c.shape[1] for c in self._codes])]
        ).astype(np.int64)

        rows = _training_rows(evidence, archive, rng)
        features, valued = self._features(evidence.x[rows]), archive.valued(evidence, rows)
        objectives = evidence.objectives[rows[valued]].clip(-HUGE, HUGE)
        self._best = objectives.min(axis=0)
        self._unit = typical(objectives - self._best)
        constraints = _folded(evidence.constraints[rows[valued]].clip(-HUGE, HUGE) / archive.constraint_scale)
        outputs = np.hstack([(objectives - self._best) / self._unit, constraints]).clip(-1e4, 1e4)
        data = [(features[valued], y) for y in outputs.T]
        if not valued.all():
            data.append((features, np.where(valued, -0.5, 1.0)))

        self.parameters = np.tile(initial_parameters(space.dimension), (outputs.shape[1] + 1, 1))
        self.parameters[: len(parameters)] = parameters
        self._models = []
        for i, (points, y) in enumerate(data):
            if steps:
                some = rng.permutation(len(y))[:FITTING]
                self.parameters[i] = fitted(points[some], variable, y[some], self.parameters[i], steps)
            self._models.append(GaussianProcess(points, variable, y, self.parameters[i]))

    def predict(self, x: Floats, optimism: float = 0.0) -> Prediction:
        features, m = self._features(x), len(self._best)
        outputs = [model.predict(features, optimism * (i < m)) for i, model in enumerate(self._models)]
        return self._prediction(np.column_stack(outputs))

    def linearised(self, x: Floats) -> tuple[Floats, Floats]:
        """The objectives and limits side by side, and their gradients: (points, outputs, variables)."""
        features, m = self._features(x), len(self._best)
        outputs = np.empty((len(x), len(self._models)))
        gradients = np.zeros((*outputs.shape, x.shape[1]))
        for i, model in enumerate(self._models):
            outputs[:, i], gradient = model.predict_with_gradient(features)
            gradients[:, i, self._ordered] = gradient[:, : len(self._ordered)]
        gradients[:, :m] *= (self._unit / self._archive.scale)[:, None]
        gradients[:, :m] += MIX * gradients[:, :m].sum(axis=1, keepdims=True)
        return np.hstack(self._prediction(outputs)), gradients

    def _prediction(self, outputs: Floats) -> Prediction:
        m = len(self._best)
        return Prediction(self._archive.normalised(self._best + outputs[:, :m] * self._unit), outputs[:, m:])

    def _features(self, x: Floats) -> Floats:
        if not self._codes:
            return x - 0.5
        levels = [
            (x[:, j] * len(c)).astype(int).clip(0, len(c) - 1)
            for j, c in zip(self._choices, self._codes, strict=True)
        ]
        return np.hstack(
            [x[:, self._ordered] - 0.5, *(c[k] for c, k in zip(self._codes, levels, strict=True))]
        )


def _training_rows(evidence: Evidence, archive: Archive, rng: np.random.Generator) -> Ints:
    """The particles and the latest results, but none so far outside the bounds that it says nothing."""
    total = len(evidence.x)
    latest = np.arange(total - 1, max(total - 2 * TRAINING, 0) - 1, -1)
    latest = latest[(np.abs(evidence.x[latest] - 0.5) < 3).all(axis=1)]
    return np.concatenate([archive.cloud, latest[~np.isin(latest, archive.cloud)]])[:TRAINING]


def _folded(constraints: Floats) -> Floats:
    """Bounds the number of models: where there are many constraints, one stands for the worst of several."""
    if constraints.shape[1] <= _CONSTRAINT_MODELS:
        return constraints
    return np.column_stack(
        [part.max(axis=1) for part in np.array_split(constraints, _CONSTRAINT_MODELS, axis=1)]
    )


def _codes(levels: int) -> Floats:
    """A row of features for each choice, all a unit apart, or about that where there are many."""
    if levels <= _CODE_LENGTH:
        return np.eye(levels) / 2**0.5
    phases = np.outer(np.arange(levels) ** 2, np.sqrt(np.arange(_CODE_LENGTH) + 2.5))
    return np.asarray(np.sin(phases) / _CODE_LENGTH**0.5)
