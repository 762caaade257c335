"""Gaussian process regression of one result.

Equation numbers are those of Rasmussen and Williams (2006). The constant mean and the overall variance are
not hyperparameters: they are worked out in closed form, as in kriging (Jones, Schonlau and Welch 1998).
"""

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from pfmoa_asktell.search.interface import Floats
from pfmoa_asktell.search.model.kernels import Expansion, Kernel
from pfmoa_asktell.search.model.warping import Warp

_JITTER = 1e-9  # of the overall variance: the least noise, which keeps the covariance positive definite
_UNSEEN_VARIANCE = 1e-3  # on the warped scale, where the nearly linear warp makes this about one unit


class Data:
    """Results, and what they are on each of the scales that they may be modelled on."""

    def __init__(self, x: Floats, y: Floats, warps: Sequence[Warp], sd: Floats | None = None) -> None:
        """`sd` has the standard errors, and NaN where there is none. With them, give a single warp."""
        self.x, self.y, self.warps = x, y, warps
        self.sd = np.full(len(y), np.nan) if sd is None else sd
        warped, slopes = np.array([(warp(y), warp.slope(y)) for warp in warps]).transpose(1, 2, 0)
        # Standardised, so that a variance means the same on each scale.
        self.offsets, self.spreads = warped.mean(axis=0), warped.std(axis=0)
        self.constant = bool(y.min() == y.max())
        self.spreads[self.constant | (self.spreads == 0)] = 1
        self.columns = np.column_stack([(warped - self.offsets) / self.spreads, np.ones(len(y))])
        self.log_jacobians = np.log(slopes / self.spreads).sum(axis=0)
        self.stated = ~np.isnan(self.sd)
        self.stated_variances = np.nan_to_num(self.sd * slopes[:, 0] / self.spreads[0]) ** 2

    def thinned(self, most: int) -> "Data":
        if len(self.y) <= most:
            return self
        rows = np.linspace(0, len(self.y) - 1, most).round().astype(int)
        return Data(self.x[rows], self.y[rows], self.warps, self.sd[rows])

    def without_errors(self) -> "Data":
        return Data(self.x, self.y, self.warps) if self.stated.any() else self


class Normal(NamedTuple):
    """On the warped scale."""

    mean: Floats
    sd: Floats


class GaussianProcess:
    def __init__(self, kernel: Kernel, parameters: Floats, data: Data) -> None:
        """The `parameters` are the kernel's, then the logarithms of two variances.

        The first is the noise's, relative to the overall variance. The second is the overall variance, which
        is used only with stated errors, since they leave it no closed form. The likeliest warp is taken.

        Raises:
            LinAlgError: The covariance is not positive definite.
        """
        self.parameters, self.data = parameters, data
        self._kernel, self._theta, self._x = kernel, parameters[:-2], data.x
        self._noise, overall = np.exp(parameters[-2:])
        self._noises = np.where(data.stated, data.stated_variances / overall, self._noise) + _JITTER
        self._covariance = kernel(self._theta, data.x, data.x)
        self._factor = _cholesky(self._covariance.matrix, self._noises)

        n, solved = len(data.y), lapack.dpotrs(self._factor, data.columns, lower=1)[0]
        self._ones, self._precision = solved[:, -1], solved[:, -1].sum()  # of the mean's estimate
        means = solved[:, :-1].sum(axis=0) / self._precision
        weights = solved[:, :-1] - self._ones[:, None] * means  # α, algorithm 2.1
        misfits = np.abs((data.columns[:, :-1] * weights).sum(axis=0)) + 1e-30
        freedom = max(n - 1, 1)
        variances = np.full(len(means), overall) if data.stated.any() else misfits / freedom
        if data.constant:  # equal results so far do not show that all will be
            variances[:] = _UNSEEN_VARIANCE
        # Eq. 2.30 with the mean integrated out (eq. 2.45), and the warp's Jacobian.
        losses = (misfits / variances + freedom * np.log(variances)) / 2 - data.log_jacobians * freedom / n
        best = int(losses.argmin())
        self.loss = float(losses[best] + np.log(self._factor.diagonal()).sum() + np.log(self._precision) / 2)
        if not np.isfinite(self.loss):
            raise np.linalg.LinAlgError("the likelihood is not finite")
        self.warp, self._offset, self._spread = data.warps[best], data.offsets[best], data.spreads[best]
        self._mean, self._variance, self._misfit = means[best], variances[best], misfits[best]
        self._weights = np.ascontiguousarray(weights[:, best])

    def loss_gradient(self) -> Floats:
        """Of the negative log marginal likelihood, by the parameters (eq. 5.9)."""
        residual = self._projected_inverse() - np.outer(self._weights, self._weights / self._variance)
        by_noise, stated = residual.diagonal() / 2, self.data.stated
        by_overall = 0.0
        if stated.any():
            by_overall = (max(len(stated) - 1, 1) - self._misfit / self._variance) / 2
            by_overall -= by_noise[stated] @ (self._noises[stated] - _JITTER)
        by_theta = self._covariance.backward(residual)[0]
        return np.concatenate([by_theta, [self._noise * by_noise[~stated].sum(), by_overall]])

    @cached_property
    def noise(self) -> float:
        """The deviation of a typical result from the truth, on the warped scale."""
        return float(self._spread * np.sqrt(self._variance * np.median(self._noises)))

    def mean(self, x: Floats) -> Floats:
        """On the warped scale (eq. 2.25)."""
        return self._unstandardised(self._expansion(x).values)

    def predict(self, x: Floats) -> Normal:
        """Of the true value, without noise (eq. 2.26 and 2.42)."""
        cross = self._kernel(self._theta, x, self._x).matrix
        mean = self._unstandardised(cross[:, : len(self._weights)] @ self._weights)
        unexplained = 1 - cross @ self._ones
        explained = lapack.dtrtrs(self._factor, cross.T, lower=1, overwrite_b=1)[0]
        variance = self._kernel.diagonal(self._theta, x) - np.einsum("ij,ij->j", explained, explained)
        variance += unexplained**2 / self._precision
        return Normal(mean, self._spread * np.sqrt(self._variance * (variance.clip(0) + _JITTER)))

    def linearised(self, x: Floats) -> tuple[Floats, Floats]:
        """The median in the result's own units, and its gradient by `x`."""
        values, gradient = self._expansion(x)
        median = self.warp.inverse(self._unstandardised(values))
        return median, gradient() * (self._spread / self.warp.slope(median))[:, None]

    def left_out(self) -> Normal:
        """Each result as the others predict it, with its noise (eq. 5.12)."""
        precisions = self._projected_inverse().diagonal().clip(1e-300)
        mean = self.warp(self.data.y) - self._spread * self._weights / precisions
        return Normal(mean, self._spread * np.sqrt(self._variance / precisions))

    def expecting(self, x: Floats) -> "GaussianProcess":
        """As if results at `x` had come in as predicted: the same mean, and less doubt near them."""
        model = copy.copy(self)
        model._x = np.vstack([self._x, x])
        model._noises = np.append(self._noises, np.full(len(x), np.median(self._noises)))
        model._factor = _cholesky(self._kernel(self._theta, model._x, model._x).matrix, model._noises)
        model._ones = lapack.dpotrs(model._factor, np.ones(len(model._x)), lower=1)[0]
        model._precision = model._ones.sum()
        return model

    @cached_property
    def _expansion(self) -> Expansion:
        return self._kernel.expansion(self._theta, self.data.x, self._weights)

    def _unstandardised(self, deviations: Floats) -> Floats:
        return np.asarray(self._offset + self._spread * (deviations + self._mean))

    def _projected_inverse(self) -> Floats:
        """The covariance's inverse, less the part that the constant mean takes up."""
        lower = lapack.dpotri(self._factor, lower=1)[0]
        inverse: Floats = lower + lower.T - np.outer(self._ones, self._ones / self._precision)
        inverse.flat[:: len(lower) + 1] -= lower.diagonal()
        return inverse


def _cholesky(covariance: Floats, noises: Floats) -> Floats:
    noisy = covariance.copy()
    noisy.flat[:: len(noisy) + 1] += noises
    factor, failed = lapack.dpotrf(noisy.T, lower=1, overwrite_a=1)
    if failed:
        raise np.linalg.LinAlgError("the covariance is not positive definite")
    return np.asarray(factor)
