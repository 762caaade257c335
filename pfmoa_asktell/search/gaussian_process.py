"""Gaussian process regression of one output.

The kernel is a Matérn 5/2 with a length scale per variable, plus a sum of slow waves in each variable
alone, plus noise. The waves catch the many weak effects that a Matérn kernel writes off as noise.
The parameters are logarithms: of the length scales, then of the waves' and the noise's variance.
The output is warped by asinh(y / width), with whichever width makes the data likeliest.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from pfmoa_asktell.search.interface import Floats, Ints, Mask

WIDTHS = np.array([30.0, 1.5, 0.2])  # in units of a typical |y|: from nearly linear to nearly logarithmic
FREQUENCIES = np.array([[2.0], [5.0]])
AMPLITUDES = np.array([[1.0], [0.25]])
PRIOR = 1 / 3  # the pull of each length scale towards the usual one
HUDDLE = 1.0  # and towards the other variables'
CENTRE = -0.5


class Inputs(NamedTuple):
    """Points as every output's kernel reads them."""

    features: Floats
    waves: Floats  # (points, cosine or sine, frequencies, features), flattened after the first axis

    @classmethod
    def of(cls, features: Floats) -> "Inputs":
        angles = (FREQUENCIES * features[:, None]).astype(np.float32)  # ten times faster than doubles
        waves = np.stack([np.cos(angles), np.sin(angles)], axis=1) * (AMPLITUDES / features.shape[1] ** 0.5)
        return cls(features, waves.reshape(len(features), -1))

    def some(self, rows: Ints | Mask) -> "Inputs":
        return Inputs(self.features[rows], self.waves[rows])


def initial_parameters(dimension: int) -> Floats:
    return np.append(np.full(dimension, 0.5 * np.log(dimension) + CENTRE), [-1.0, -6.0])


class GaussianProcess:
    def __init__(self, inputs: Inputs, variable: Ints, y: Floats, parameters: Floats) -> None:
        """`variable` says which variable each feature belongs to."""
        self._variable, self._waves = variable, inputs.waves
        self._stretch = 5**0.5 * np.exp(-parameters[variable])
        self._additive, self._noise = np.exp(parameters[-2:])
        self._points = inputs.features * self._stretch
        self._squares = (self._points**2).sum(axis=1)
        covariance, self._slopes = self._matern(self._points)
        covariance += (self._additive * inputs.waves) @ inputs.waves.T
        covariance.flat[:: len(y) + 1] += self._noise
        self._factor, failed = lapack.dpotrf(covariance.T, lower=1, overwrite_a=1)
        if failed:
            raise np.linalg.LinAlgError("the covariance is not positive definite")

        warped = np.arcsinh(y[:, None] / WIDTHS)
        means = warped.mean(axis=0)
        weights = lapack.dpotrs(self._factor, warped - means, lower=1)[0]
        variances = ((warped - means) * weights).mean(axis=0) + 1e-30
        best = (np.log(variances) + np.log(y[:, None] ** 2 + WIDTHS**2).mean(axis=0)).argmin()
        self._width, self._mean, self._variance = WIDTHS[best], means[best], variances[best]
        self._weights = np.ascontiguousarray(weights[:, best])
        self._amplitudes = self._additive * (self._weights @ inputs.waves)

    def predict(self, inputs: Inputs, deviations: float = 0.0) -> Floats:
        """The quantile that lies this many standard deviations above the median."""
        covariance, _ = self._matern(inputs.features * self._stretch)
        warped = covariance @ self._weights + inputs.waves @ self._amplitudes + self._mean
        if deviations:
            covariance += (self._additive * inputs.waves) @ self._waves.T
            explained = lapack.dtrtrs(self._factor, covariance.T, lower=1, overwrite_b=1)[0]
            prior = 1 + self._additive * (inputs.waves**2).sum(axis=1)
            left = prior - np.einsum("ij,ij->j", explained, explained)
            warped += deviations * np.sqrt(self._variance * np.maximum(left, 0))
        return np.asarray(self._width * np.sinh(warped.clip(-30, 30)))

    def linearised(self, inputs: Inputs) -> tuple[Floats, Floats]:
        """The median, and its gradient by the features."""
        points = inputs.features * self._stretch
        covariance, slopes = self._matern(points)
        warped = (covariance @ self._weights + inputs.waves @ self._amplitudes + self._mean).clip(-30, 30)
        slopes *= self._weights
        gradient = (slopes @ self._points - slopes.sum(axis=1)[:, None] * points) * (self._stretch / 3)
        waves = inputs.waves.reshape(len(points), 2, len(FREQUENCIES), -1)
        rates = self._amplitudes.reshape(waves.shape[1:]) * FREQUENCIES
        gradient += (waves[:, 0] * rates[1] - waves[:, 1] * rates[0]).sum(axis=1)
        return self._width * np.sinh(warped), self._width * np.cosh(warped)[:, None] * gradient

    def loss_gradient(self) -> Floats:
        """The gradient, by the parameters, of the negative log marginal likelihood."""
        lower = lapack.dpotri(self._factor, lower=1)[0]
        residual = lower + lower.T - np.outer(self._weights, self._weights / self._variance)
        residual.flat[:: len(lower) + 1] -= lower.diagonal()
        by_noise = self._noise * residual.trace() / 2
        by_additive = self._additive * ((residual @ self._waves) * self._waves).sum() / 2
        residual *= self._slopes
        z = self._points
        by_feature = (z * (z * residual.sum(axis=1)[:, None] - residual @ z)).sum(axis=0) / 3
        return np.append(np.bincount(self._variable, by_feature), [by_additive, by_noise])

    def _matern(self, points: Floats) -> tuple[Floats, Floats]:
        """(1 + r + r²/3) e⁻ʳ against the training points, and (1 + r) e⁻ʳ for its derivatives."""
        # In place, since fresh arrays of this size cost more than the arithmetic.
        kernel = (-2 * points) @ self._points.T
        kernel += self._squares
        kernel += (points**2).sum(axis=1)[:, None]
        slopes = np.sqrt(np.abs(kernel, out=kernel))
        decay = np.negative(slopes)
        np.exp(decay, out=decay)
        slopes += 1
        kernel *= 1 / 3
        kernel += slopes
        kernel *= decay
        slopes *= decay
        return kernel, slopes


def fitted(inputs: Inputs, variable: Ints, y: Floats, parameters: Floats, steps: int) -> Floats:
    """Improves the parameters by resilient propagation, which needs few steps and no line search."""
    dimension = len(parameters) - 2
    usual = initial_parameters(dimension)
    low, high, size, pull = (
        np.append(np.full(dimension, lengths), rest)
        for lengths, *rest in ((-4, -8, -18), (5, 6, 1), (0.25, 0.5, 0.8), (PRIOR, PRIOR, 0.02))
    )
    last = np.zeros(len(parameters))
    for _ in range(steps):
        gradient = GaussianProcess(inputs, variable, y, parameters).loss_gradient()
        gradient += pull * (parameters - usual)
        apart = np.tanh(2 * (parameters[:-2] - np.median(parameters[:-2])))
        gradient[:-2] += HUDDLE * (apart - apart.mean())
        sign = np.sign(gradient)
        size = size * np.where(sign * last > 0, 1.2, np.where(sign * last < 0, 0.5, 1))
        parameters, last = (parameters - sign * size).clip(low, high), sign
    return parameters
