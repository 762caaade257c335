"""Gaussian process regression of one output.

The kernel is a Matérn 5/2 with a length scale per variable, plus a sum of slow waves in each variable
alone, plus noise. The waves catch the many weak effects that a Matérn kernel writes off as noise.
Each variable is first bent, which stretches one end of its range as a power law needs, and the output is
warped by asinh(y / width), with whichever width makes the data likeliest.

The parameters, in order: the log length scales, the bends, and the log variances of the waves and the noise.
"""

import numpy as np
from scipy.linalg import lapack

from pfmoa_asktell.search.interface import Floats, Ints

_WIDTHS = np.array([30.0, 1.5, 0.2])  # in units of a typical |y|: from nearly linear to nearly logarithmic
_FREQUENCIES = np.array([[2.0], [5.0]])
_AMPLITUDES = np.array([[1.0], [0.25]])


class GaussianProcess:
    def __init__(self, x: Floats, variable: Ints, y: Floats, parameters: Floats) -> None:
        """`variable` says which variable each column of `x` belongs to."""
        log_lengths, bends = parameters[:-2].reshape(2, -1)[:, variable]
        self._x, self._variable = x, variable
        self._stretch = 5**0.5 * np.exp(-log_lengths)
        self._bends = np.where(np.abs(bends) < 1e-4, 1e-4, bends)
        self._additive, self._noise = np.exp(parameters[-2:])
        self._points, self._waves = self._features(x)
        self._squares = (self._points**2).sum(axis=1)
        covariance, self._slopes = self._matern(self._points)
        covariance += (self._additive * self._waves) @ self._waves.T
        covariance.flat[:: len(y) + 1] += self._noise
        self._factor, failed = lapack.dpotrf(covariance.T, lower=1, overwrite_a=1)

        warped = np.arcsinh(y[:, None] / _WIDTHS)
        means = warped.mean(axis=0)
        weights = lapack.dpotrs(self._factor, warped - means, lower=1)[0]
        if failed or not np.isfinite(weights).all():
            raise np.linalg.LinAlgError("the covariance is not positive definite")
        variances = ((warped - means) * weights).mean(axis=0) + 1e-30
        best = (np.log(variances) + np.log(y[:, None] ** 2 + _WIDTHS**2).mean(axis=0)).argmin()
        self._width, self._mean, self._variance = _WIDTHS[best], means[best], variances[best]
        self._weights = np.ascontiguousarray(weights[:, best])
        self._amplitudes = self._additive * (self._weights @ self._waves)

    def predict(self, x: Floats, deviations: float = 0.0) -> Floats:
        """The quantile that lies this many standard deviations above the median."""
        points, waves = self._features(x)
        covariance, _ = self._matern(points)
        warped = covariance @ self._weights + waves @ self._amplitudes + self._mean
        if deviations:
            covariance += (self._additive * waves) @ self._waves.T
            explained = lapack.dtrtrs(self._factor, covariance.T, lower=1, overwrite_b=1)[0]
            left = 1 + self._additive * (waves**2).sum(axis=1) - (explained**2).sum(axis=0)
            warped += deviations * np.sqrt(self._variance * np.maximum(left, 0))
        return np.asarray(self._width * np.sinh(warped.clip(-30, 30)))

    def linearised(self, x: Floats) -> tuple[Floats, Floats]:
        """The median and its gradient, at points inside the cube."""
        points, waves = self._features(x)
        covariance, slopes = self._matern(points)
        warped = (covariance @ self._weights + waves @ self._amplitudes + self._mean).clip(-30, 30)
        slopes *= self._weights
        gradient = self._pull(slopes, points) * self._stretch + _wave_slopes(waves, self._amplitudes[None])
        growth = np.expm1(self._bends)
        gradient *= growth / (self._bends * (1 + growth * x))
        return self._width * np.sinh(warped), self._width * np.cosh(warped)[:, None] * gradient

    def loss_gradient(self) -> Floats:
        """The gradient, by the parameters, of the negative log marginal likelihood."""
        lower = lapack.dpotri(self._factor, lower=1)[0]
        residual = lower + lower.T - np.outer(self._weights, self._weights / self._variance)
        residual.flat[:: len(lower) + 1] -= lower.diagonal()
        by_noise = self._noise * residual.trace() / 2
        by_wave = self._additive * (residual @ self._waves)
        residual *= self._slopes
        by_point = self._pull(residual, self._points)
        by_length = -(self._points * by_point).sum(axis=0)
        by_bent = by_point * self._stretch + _wave_slopes(self._waves, by_wave)
        bends, x = self._bends, self._x.clip(0, 1)
        growth = np.expm1(bends) * x
        by_bend = (by_bent * ((growth + x) / (1 + growth) - np.log1p(growth) / bends) / bends).sum(axis=0)
        per_variable = (np.bincount(self._variable, by_column) for by_column in (by_length, by_bend))
        return np.concatenate([*per_variable, [(by_wave * self._waves).sum() / 2, by_noise]])

    def _features(self, x: Floats) -> tuple[Floats, Floats]:
        """The points in length scales, and their waves: (cosine or sine, frequency, column), flattened."""
        inside = x.clip(0, 1)
        bent = np.log1p(np.expm1(self._bends) * inside) / self._bends + (x - inside) - 0.5
        angles = (_FREQUENCIES * bent[:, None]).astype(np.float32)  # sines of doubles are far slower
        waves = np.stack([np.cos(angles), np.sin(angles)], axis=1) * (_AMPLITUDES / x.shape[1] ** 0.5)
        return bent * self._stretch, waves.reshape(len(x), -1)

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

    def _pull(self, weighted_slopes: Floats, points: Floats) -> Floats:
        """The gradient of a weighted sum of Matérn kernels at each point."""
        pull: Floats = (weighted_slopes @ self._points - weighted_slopes.sum(axis=1)[:, None] * points) / 3
        return pull


def _wave_slopes(waves: Floats, weights: Floats) -> Floats:
    """The gradient of a weighted sum of waves, by the bent variables."""
    waves, weights = (a.reshape(len(a), 2, len(_FREQUENCIES), -1) for a in (waves, weights))
    return np.asarray(
        ((waves[:, 0] * weights[:, 1] - waves[:, 1] * weights[:, 0]) * _FREQUENCIES).sum(axis=1)
    )
