"""Covariance functions as small objects that add, scale and transform their inputs.

See Rasmussen and Williams (2006), "Gaussian processes for machine learning", chapter 4. A kernel holds no
values of its hyperparameters: they are passed in as one vector, `theta`, in the order of its `priors`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from pfmoa_asktell.search.interface import Floats, Ints
from pfmoa_asktell.search.model.priors import Prior

_NO_PARAMETERS = np.empty(0)


class Covariance(NamedTuple):
    """k(a, b), with reverse-mode differentiation of sum(weights * matrix) through the first argument.

    `backward(weights)` gives the gradients by `theta` and by `a`. A kernel is symmetric, so where `a` is `b`
    and the weights are symmetric, the whole gradient is twice that.
    """

    matrix: Floats
    backward: Callable[[Floats], tuple[Floats, Floats]]


class Kernel(ABC):
    priors: tuple[Prior, ...] = ()

    @property
    def size(self) -> int:
        return sum(len(prior.usual) for prior in self.priors)

    @abstractmethod
    def __call__(self, theta: Floats, a: Floats, b: Floats) -> Covariance:
        """Between each row of `a` and each row of `b`."""

    def diagonal(self, theta: Floats, x: Floats) -> Floats:
        """k(x, x) for each row, which is 1 unless a kernel says otherwise."""
        return np.ones(len(x))

    def __add__(self, other: "Kernel") -> "Kernel":
        return Sum(self, other)


class Gaussian(Kernel):
    """exp(−|a − b|² / 2) (eq. 4.9): a function that is smooth throughout."""

    def __call__(self, theta: Floats, a: Floats, b: Floats) -> Covariance:
        matrix = np.exp(-(_distances(a, b, 0.5**0.5) ** 2))
        return Covariance(matrix, lambda weights: _radial_gradient(weights * matrix, a, b, 1))


class Bowl(Kernel):
    """|a|² |b|² over the first columns: one curvature for all of them, which a few results can show."""

    def __init__(self, columns: int) -> None:
        self._columns = columns

    def __call__(self, theta: Floats, a: Floats, b: Floats) -> Covariance:
        theirs = self._height(b)

        def backward(weights: Floats) -> tuple[Floats, Floats]:
            by_a, own = np.zeros(a.shape), slice(self._columns)
            by_a[:, own] = 24 / self._columns**0.5 * (weights @ theirs)[:, None] * a[:, own]
            return _NO_PARAMETERS, by_a

        return Covariance(np.outer(self._height(a), theirs), backward)

    def diagonal(self, theta: Floats, x: Floats) -> Floats:
        return self._height(x) ** 2

    def _height(self, x: Floats) -> Floats:
        """Over an even sample, its mean is 0 and its variance about 1."""
        return np.asarray((12 * x[:, : self._columns] ** 2 - 1).sum(axis=1) / self._columns**0.5)


class Matern32(Kernel):
    """(1 + r) e⁻ʳ with r = √3 |a − b| / length (eq. 4.17): a function with one derivative."""

    def __init__(self, length: float) -> None:
        self._rate = 3**0.5 / length

    def __call__(self, theta: Floats, a: Floats, b: Floats) -> Covariance:
        r = _distances(a, b, self._rate)
        decay = np.exp(-r)
        return Covariance(
            (r + 1) * decay, lambda weights: _radial_gradient(weights * decay, a, b, self._rate**2)
        )


class Linear(Kernel):
    """a · b over some columns. On one-hot columns this is the overlap kernel: an effect for each choice."""

    def __init__(self, columns: Ints, spread: float) -> None:
        """`spread` is a typical a · a, by which the kernel is divided."""
        self._columns, self._share = columns, 1 / spread

    def __call__(self, theta: Floats, a: Floats, b: Floats) -> Covariance:
        theirs = self._share * b[:, self._columns]

        def backward(weights: Floats) -> tuple[Floats, Floats]:
            by_a = np.zeros(a.shape)
            by_a[:, self._columns] = weights @ theirs
            return _NO_PARAMETERS, by_a

        return Covariance(a[:, self._columns] @ theirs.T, backward)

    def diagonal(self, theta: Floats, x: Floats) -> Floats:
        return np.asarray(self._share * (x[:, self._columns] ** 2).sum(axis=1))


class FourierFeatures(Kernel):
    """A sum of functions of one variable each, made of these frequencies (Duvenaud and others 2011).

    Such a sum is learnt from far fewer results than a function of all the variables together.
    """

    def __init__(self, columns: int, frequencies: Sequence[float], amplitudes: Sequence[float]) -> None:
        """It acts on the first `columns`."""
        self._columns, self._frequencies = columns, np.array(frequencies, float)[:, None]
        self._amplitudes = np.array(amplitudes)[:, None] / max(columns, 1) ** 0.5

    def __call__(self, theta: Floats, a: Floats, b: Floats) -> Covariance:
        mine = self._features(a)
        theirs = (mine if b is a else self._features(b)).reshape(len(b), -1)

        def backward(weights: Floats) -> tuple[Floats, Floats]:
            by_feature, by_a = (weights @ theirs).reshape(mine.shape), np.zeros(a.shape)
            turning = mine[:, 0] * by_feature[:, 1] - mine[:, 1] * by_feature[:, 0]
            by_a[:, : self._columns] = (turning * self._frequencies).sum(axis=1)
            return _NO_PARAMETERS, by_a

        return Covariance(mine.reshape(len(a), -1) @ theirs.T, backward)

    def diagonal(self, theta: Floats, x: Floats) -> Floats:
        features = self._features(x).reshape(len(x), -1)  # rounded as in the matrix, so that errors cancel
        return np.asarray(np.einsum("ij,ij->i", features, features))

    def _features(self, x: Floats) -> Floats:
        """(rows, cosine or sine, frequency, column)."""
        # The sine of a double is far slower.
        angles = (self._frequencies * x[:, None, : self._columns]).astype(np.float32)
        features = np.empty((len(x), 2, *angles.shape[1:]))
        features[:, 0], features[:, 1] = np.cos(angles), np.sin(angles)
        features *= self._amplitudes
        return features


class Sum(Kernel):
    def __init__(self, *terms: Kernel) -> None:
        self.priors = tuple(prior for term in terms for prior in term.priors)
        edges = pairwise(accumulate((term.size for term in terms), initial=0))
        self._terms = [(term, slice(*edge)) for term, edge in zip(terms, edges, strict=True)]

    def __call__(self, theta: Floats, a: Floats, b: Floats) -> Covariance:
        parts = [term(theta[own], a, b) for term, own in self._terms]

        def backward(weights: Floats) -> tuple[Floats, Floats]:
            by_theta, by_a = zip(*(part.backward(weights) for part in parts), strict=True)
            return np.concatenate(by_theta), sum(by_a[1:], by_a[0])

        return Covariance(sum((part.matrix for part in parts[1:]), parts[0].matrix), backward)

    def diagonal(self, theta: Floats, x: Floats) -> Floats:
        return np.asarray(sum(term.diagonal(theta[own], x) for term, own in self._terms))


class Scaled(Kernel):
    """A kernel times a variance, whose logarithm is the first hyperparameter."""

    def __init__(self, kernel: Kernel, prior: Prior) -> None:
        self._kernel, self.priors = kernel, (prior, *kernel.priors)

    def __call__(self, theta: Floats, a: Floats, b: Floats) -> Covariance:
        variance, inner = np.exp(theta[0]), self._kernel(theta[1:], a, b)

        def backward(weights: Floats) -> tuple[Floats, Floats]:
            by_theta, by_a = inner.backward(weights)
            by_variance = np.vdot(weights, inner.matrix) / 2  # half of it acts through each argument
            return variance * np.concatenate([[by_variance], by_theta]), variance * by_a

        return Covariance(variance * inner.matrix, backward)

    def diagonal(self, theta: Floats, x: Floats) -> Floats:
        return np.asarray(np.exp(theta[0]) * self._kernel.diagonal(theta[1:], x))


class _Transformed(Kernel):
    """A kernel on inputs that are transformed entry by entry. The transform's hyperparameters come first."""

    def __init__(self, kernel: Kernel, prior: Prior, groups: Ints) -> None:
        """`groups` says which of the prior's hyperparameters each of the first columns takes."""
        self._kernel, self._groups, self._own = kernel, groups, len(prior.usual)
        self.priors = (prior, *kernel.priors)

    @abstractmethod
    def _transform(self, values: Floats, x: Floats) -> Floats:
        """With a hyperparameter's value for each column that has one."""

    @abstractmethod
    def _chain(self, values: Floats, x: Floats, by_output: Floats) -> tuple[Floats, Floats]:
        """The gradients by `values` and by `x`, from that by the transform's output."""

    def __call__(self, theta: Floats, a: Floats, b: Floats) -> Covariance:
        values = theta[self._groups]
        mine = self._transform(values, a)
        inner = self._kernel(theta[self._own :], mine, mine if b is a else self._transform(values, b))

        def backward(weights: Floats) -> tuple[Floats, Floats]:
            by_theta, by_output = inner.backward(weights)
            by_value, by_a = self._chain(values, a, by_output)
            return np.concatenate([np.bincount(self._groups, by_value, self._own), by_theta]), by_a

        return Covariance(inner.matrix, backward)

    def diagonal(self, theta: Floats, x: Floats) -> Floats:
        return self._kernel.diagonal(theta[self._own :], self._transform(theta[self._groups], x))


class LengthScales(_Transformed):
    """Divides each column by a length scale, given as its logarithm: automatic relevance determination."""

    def _transform(self, values: Floats, x: Floats) -> Floats:
        return np.asarray(x * np.exp(-values))

    def _chain(self, values: Floats, x: Floats, by_output: Floats) -> tuple[Floats, Floats]:
        by_x = by_output * np.exp(-values)
        return -(by_x * x).sum(axis=0), by_x


class InputWarping(_Transformed):
    """Stretches one end of each of the first columns' range, −½ to ½ (after Snoek and others 2014).

    With u from 0 to 1, the warp is log(1 + (eᵇ − 1) u) / b. That is the identity at b = 0, and the logarithm
    of the variable itself where eᵇ is its high over its low, which makes a power law simple.
    """

    def _transform(self, values: Floats, x: Floats) -> Floats:
        b, u, warped = _nonzero(values), (x[:, : len(values)] + 0.5).clip(0, 1), x.copy()
        warped[:, : len(values)] += np.log1p(np.expm1(b) * u) / b - u
        return warped

    def _chain(self, values: Floats, x: Floats, by_output: Floats) -> tuple[Floats, Floats]:
        b, u, by_x = _nonzero(values), (x[:, : len(values)] + 0.5).clip(0, 1), by_output.copy()
        growth = np.expm1(b)
        grown = growth * u
        by_b = by_output[:, : len(values)] * ((grown + u) / (1 + grown) - np.log1p(grown) / b) / b
        by_x[:, : len(values)] *= growth / (b * (1 + grown))
        return by_b.sum(axis=0), by_x


def _nonzero(values: Floats) -> Floats:
    return np.where(np.abs(values) < 1e-4, 1e-4, values)


def _distances(a: Floats, b: Floats, rate: float) -> Floats:
    # In place, since fresh arrays of this size cost more than the arithmetic.
    squares: Floats = (-2 * rate**2 * a) @ b.T
    squares += rate**2 * np.einsum("ij,ij->i", b, b)
    squares += rate**2 * np.einsum("ij,ij->i", a, a)[:, None]
    return np.asarray(np.sqrt(np.abs(squares, out=squares), out=squares))


def _radial_gradient(slopes: Floats, a: Floats, b: Floats, factor: float) -> tuple[Floats, Floats]:
    """Of a kernel of the distance d, where `factor * slopes` is the weights times −k′(d) / d."""
    return _NO_PARAMETERS, factor * (slopes @ b - slopes.sum(axis=1)[:, None] * a)
