"""Gaussian process regression of one output: Matérn 5/2, a length scale per variable, and noise.

The parameters are the logarithms of the length scales and, last, of the noise's share of the variance.
The output is warped by asinh(y / width), with whichever width makes the data likeliest.
"""

import numpy as np
from scipy.linalg import lapack

from pfmoa_asktell.search.interface import Floats, Ints

WIDTHS = np.array([30.0, 1.5, 0.2])  # in units of a typical |y|: from nearly linear to nearly logarithmic
PRIOR = 1 / 3
CENTRE = -0.5


def initial_parameters(dimension: int) -> Floats:
    return np.append(np.full(dimension, 0.5 * np.log(dimension) + CENTRE), -6.0)


class GaussianProcess:
    def __init__(self, features: Floats, variable: Ints, y: Floats, parameters: Floats) -> None:
        """`variable` says which variable each column of `features` belongs to."""
        self._variable = variable
        self._stretch = 5**0.5 * np.exp(-parameters[variable])
        self._noise = np.exp(parameters[-1])
        self._points = features * self._stretch
        self._half_squares = (self._points**2).sum(axis=1) / 2
        covariance, self._slopes = self._kernel(self._points)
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

    def predict(self, features: Floats, optimism: float = 0.0) -> Floats:
        """The median, less `optimism` standard deviations."""
        covariance, _ = self._kernel(features * self._stretch)
        warped = covariance @ self._weights + self._mean
        if optimism:
            explained = lapack.dtrtrs(self._factor, covariance.T, lower=1)[0]
            warped -= optimism * np.sqrt(self._variance * (1 - (explained**2).sum(axis=0)).clip(0))
        return np.asarray(self._width * np.sinh(warped.clip(-30, 30)))

    def predict_with_gradient(self, features: Floats) -> tuple[Floats, Floats]:
        points = features * self._stretch
        covariance, slopes = self._kernel(points)
        warped = (covariance @ self._weights + self._mean).clip(-30, 30)
        slopes *= self._weights
        gradient = (slopes @ self._points - slopes.sum(axis=1)[:, None] * points) * (self._stretch / 3)
        return self._width * np.sinh(warped), self._width * np.cosh(warped)[:, None] * gradient

    def loss_gradient(self) -> Floats:
        """The gradient, by the parameters, of the negative log marginal likelihood."""
        lower = lapack.dpotri(self._factor, lower=1)[0]
        residual = lower + lower.T - np.outer(self._weights, self._weights / self._variance)
        by_noise = self._noise * (residual.trace() - lower.trace()) / 2
        residual *= self._slopes  # its diagonal is wrong, and cancels below
        np.fill_diagonal(residual, 0)
        z = self._points
        by_feature = (z * (z * residual.sum(axis=1)[:, None] - residual @ z)).sum(axis=0) / 3
        return np.append(np.bincount(self._variable, by_feature), by_noise)

    def _kernel(self, points: Floats) -> tuple[Floats, Floats]:
        """(1 + r + r²/3) e⁻ʳ against the training points, and (1 + r) e⁻ʳ for its derivatives."""
        squared = points @ self._points.T
        squared -= self._half_squares
        squared -= (points**2).sum(axis=1)[:, None] / 2
        np.abs(squared, out=squared)  # r² / 2
        slopes = np.sqrt(2 * squared)
        decay = np.exp(-slopes)
        slopes += 1
        slopes *= decay
        squared *= decay
        squared *= 2 / 3
        squared += slopes
        return squared, slopes


def fitted(features: Floats, variable: Ints, y: Floats, parameters: Floats, steps: int) -> Floats:
    """Improves the parameters by resilient propagation, which needs few steps and no line search."""
    centre = initial_parameters(len(parameters) - 1)
    low, high = np.full(len(centre), -4.0), np.full(len(centre), 5.0)
    low[-1], high[-1] = -18.0, 1.0
    size, last = np.full(len(centre), 0.25), np.zeros(len(centre))
    size[-1] = 0.8
    for _ in range(steps):
        gradient = GaussianProcess(features, variable, y, parameters).loss_gradient()
        gradient[:-1] += PRIOR * (parameters - centre)[:-1]
        gradient[-1] += 0.02 * (parameters - centre)[-1]
        sign = np.sign(gradient)
        size *= np.where(sign * last > 0, 1.2, np.where(sign * last < 0, 0.5, 1))
        parameters, last = (parameters - sign * size).clip(low, high), sign
    return parameters
