"""Covariance functions as small objects that add, scale and transform their inputs.

See Rasmussen and Williams (2006), "Gaussian processes for machine learning", chapter 4. A kernel holds no
values of its hyperparameters: they are passed in as one vector, `theta`, in the order of its `priors`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple, TypeAlias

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


class Heights(NamedTuple):
    """A function's value at each row of its input, and its gradient there, which is worked out on demand."""

    values: Floats
    gradient: Callable[[], Floats]


Expansion: TypeAlias = Callable[[Floats], Heights]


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

    def expansion(self, theta: Floats, b: Floats, weights: Floats) -> Expansion:
        """The function a ↦ k(a, b) @ weights, as a posterior mean is (eq. 2.27).

        A search evaluates it very often, so a kernel does here what depends on `b` alone.
        """

        def at(a: Floats) -> Heights:
            matrix, backward = self(theta, a, b)
            return Heights(matrix @ weights, lambda: backward(np.broadcast_to(weights, matrix.shape))[1])

        return at

    def __add__(self, other: "Kernel") -> "Kernel":
        return Sum(self, other)


class Gaussian(Kernel):
    """exp(−|a − b|² / 2) (eq. 4.9): a function that is smooth throughout."""

    def __call__(self, theta: Floats, a: Floats, b: Floats) -> Covariance:
        matrix = _squared_distances(a, b, -0.5)
        np.exp(matrix, out=matrix)
        return Covariance(matrix, lambda weights: _radial_gradient(weights * matrix, a, b, 1))


class Matern32(Kernel):
    """(1 + r) e⁻ʳ with r = √3 |a − b| / length (eq. 4.17): a function with one derivative."""

    def __init__(self, length: float) -> None:
        self._rate = 3**0.5 / length

    def __call__(self, theta: Floats, a: Floats, b: Floats) -> Covariance:
        r = _squared_distances(a, b, self._rate**2)
        np.sqrt(np.abs(r, out=r), out=r)  # round-off may have left a square below 0
        decay = np.exp(-r)
        return Covariance(
            (r + 1) * decay, lambda weights: _radial_gradient(weights * decay, a, b, self._rate**2)
        )


class _InnerProduct(Kernel):
    """φ(a) · φ(b), for a few features φ: Bayesian linear regression on them (section 2.1.2)."""

    @abstractmethod
    def _features(self, x: Floats) -> Floats:
        """(rows, features)."""

    @abstractmethod
    def _chain(self, x: Floats, features: Floats, by_features: Floats) -> Floats:
        """The gradient by `x` from that by its features, which may be one row for all."""

    def __call__(self, theta: Floats, a: Floats, b: Floats) -> Covariance:
        mine = self._features(a)
        theirs = mine if b is a else self._features(b)
        return Covariance(
            mine @ theirs.T, lambda weights: (_NO_PARAMETERS, self._chain(a, mine, weights @ theirs))
        )

    def diagonal(self, theta: Floats, x: Floats) -> Floats:
        features = self._features(x)
        return np.asarray(np.einsum("ij,ij->i", features, features))

    def expansion(self, theta: Floats, b: Floats, weights: Floats) -> Expansion:
        coefficients = weights @ self._features(b)

        def at(a: Floats) -> Heights:
            features = self._features(a)
            return Heights(features @ coefficients, lambda: self._chain(a, features, coefficients[None]))

        return at


class Linear(_InnerProduct):
    """a · b over some columns. On one-hot columns this is the overlap kernel: an effect for each choice."""

    def __init__(self, columns: Ints, spread: float) -> None:
        """`spread` is a typical a · a, by which the kernel is divided."""
        self._columns, self._factor = columns, float(spread**-0.5)

    def _features(self, x: Floats) -> Floats:
        return self._factor * x[:, self._columns]

    def _chain(self, x: Floats, features: Floats, by_features: Floats) -> Floats:
        by_x = np.zeros(x.shape)
        by_x[:, self._columns] = self._factor * by_features
        return by_x


class Bowl(_InnerProduct):
    """|a|² |b|² over the first columns: one curvature for all of them, which a few results can show."""

    def __init__(self, columns: int) -> None:
        self._columns = columns

    def _features(self, x: Floats) -> Floats:
        """Over an even sample, its mean is 0 and its variance about 1."""
        own = x[:, : self._columns]
        return np.asarray(
            (12 * np.einsum("ij,ij->i", own, own)[:, None] - self._columns) / self._columns**0.5
        )

    def _chain(self, x: Floats, features: Floats, by_features: Floats) -> Floats:
        by_x = np.zeros(x.shape)
        by_x[:, : self._columns] = 24 / self._columns**0.5 * by_features * x[:, : self._columns]
        return by_x


class FourierFeatures(_InnerProduct):
    """A sum of functions of one variable each, made of these frequencies (Duvenaud and others 2011).

    Such a sum is learnt from far fewer results than a function of all the variables together.
    """

    def __init__(self, columns: int, frequencies: Sequence[float], amplitudes: Sequence[float]) -> None:
        """It acts on the first `columns`."""
        self._columns = columns
        # The features are the cosines and then the sines, each by frequency and then by column.
        self._angles = np.kron(frequencies, np.eye(columns))
        self._amplitudes = np.tile(np.repeat(amplitudes, columns), 2) / max(columns, 1) ** 0.5

    def _features(self, x: Floats) -> Floats:
        angles = (x[:, : self._columns] @ self._angles).astype(np.float32)  # doubles are far slower
        return np.asarray(np.concatenate([np.cos(angles), np.sin(angles)], axis=1) * self._amplitudes)

    def _chain(self, x: Floats, features: Floats, by_features: Floats) -> Floats:
        half, by_x = self._angles.shape[1], np.zeros(x.shape)
        by_angles = features[:, :half] * by_features[:, half:] - features[:, half:] * by_features[:, :half]
        by_x[:, : self._columns] = by_angles @ self._angles.T
        return by_x


class Sum(Kernel):
    def __init__(self, *terms: Kernel) -> None:
        self.priors = tuple(prior for term in terms for prior in term.priors)
        edges = pairwise(accumulate((term.size for term in terms), initial=0))
        self._terms = [(term, slice(*edge)) for term, edge in zip(terms, edges, strict=True)]

    def __call__(self, theta: Floats, a: Floats, b: Floats) -> Covariance:
        parts = [term(theta[own], a, b) for term, own in self._terms]

        def backward(weights: Floats) -> tuple[Floats, Floats]:
            by_theta, by_a = zip(*(part.backward(weights) for part in parts), strict=True)
            return np.concatenate(by_theta), _total(by_a)

        return Covariance(_total([part.matrix for part in parts]), backward)

    def diagonal(self, theta: Floats, x: Floats) -> Floats:
        return np.asarray(sum(term.diagonal(theta[own], x) for term, own in self._terms))

    def expansion(self, theta: Floats, b: Floats, weights: Floats) -> Expansion:
        terms = [term.expansion(theta[own], b, weights) for term, own in self._terms]

        def at(a: Floats) -> Heights:
            parts = [term(a) for term in terms]
            return Heights(_total([p.values for p in parts]), lambda: _total([p.gradient() for p in parts]))

        return at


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

    def expansion(self, theta: Floats, b: Floats, weights: Floats) -> Expansion:
        return self._kernel.expansion(theta[1:], b, np.exp(theta[0]) * weights)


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

    def expansion(self, theta: Floats, b: Floats, weights: Floats) -> Expansion:
        values = theta[self._groups]
        inner = self._kernel.expansion(theta[self._own :], self._transform(values, b), weights)

        def at(a: Floats) -> Heights:
            heights, gradient = inner(self._transform(values, a))
            return Heights(heights, lambda: self._chain(values, a, gradient())[1])

        return at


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


def _total(terms: Sequence[Floats]) -> Floats:
    total = terms[0].copy()
    for term in terms[1:]:
        total += term
    return total


def _squared_distances(a: Floats, b: Floats, factor: float) -> Floats:
    """Times `factor`. It works in place, since fresh arrays of this size cost more than the arithmetic."""
    squares: Floats = (-2 * factor * a) @ b.T
    squares += factor * np.einsum("ij,ij->i", b, b)
    squares += factor * np.einsum("ij,ij->i", a, a)[:, None]
    return squares


def _radial_gradient(slopes: Floats, a: Floats, b: Floats, factor: float) -> tuple[Floats, Floats]:
    """Of a kernel of the distance d, where `factor * slopes` is the weights times −k′(d) / d."""
    return _NO_PARAMETERS, factor * (slopes @ b - slopes.sum(axis=1)[:, None] * a)
