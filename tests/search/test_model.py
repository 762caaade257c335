"""The Gaussian process and its parts, against finite differences, scikit-learn and moocore."""

import moocore
import numpy as np
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process import kernels as theirs

from pfmoa_asktell import Choice, Float, Problem
from pfmoa_asktell.search.model import fitting, kernels, noise
from pfmoa_asktell.search.model.encoding import Encoding
from pfmoa_asktell.search.model.gaussian_process import Data, GaussianProcess
from pfmoa_asktell.search.model.hypervolume import Improvement
from pfmoa_asktell.search.model.priors import AlikePrior, Prior, SparsePrior
from pfmoa_asktell.search.model.warping import Warp, candidate_warps
from pfmoa_asktell.search.space import Space
from pfmoa_asktell.search.threads import one_blas_thread
from tests.search.parts import cube_space

LINEAR = [Warp(0, 1e6)]
MIXED = Space(Problem({"a": Float(1, 9), "c": Choice(["p", "q", "r"]), "b": Float(0, 1)}, {"f": "min"}))


@pytest.fixture
def rng():
    with one_blas_thread("scipy"):
        yield np.random.default_rng(7)


def prior(size):
    return Prior(np.zeros(size), 1, (-9, 9), 1)


def differences(function, at, step=1e-3):
    nudges = step * np.eye(at.size).reshape(-1, *at.shape)
    return np.reshape([(function(at + h) - function(at - h)) / (2 * step) for h in nudges], at.shape)


KERNELS = {
    "Matérn 3/2": kernels.Matern32(0.7),
    "linear": kernels.Linear(np.array([0, 2]), 0.4),
    "Fourier": kernels.FourierFeatures(2, (2, 5), (1, 0.5)),
    "Gaussian": kernels.Gaussian(),
    "bowl": kernels.Bowl(3),
    "scaled": kernels.Scaled(kernels.Gaussian(), prior(1)),
    "sum": kernels.Gaussian() + kernels.Scaled(kernels.Matern32(1), prior(1)),
    "length scales": kernels.LengthScales(kernels.Gaussian(), prior(2), np.array([0, 1, 1, 1, 0])),
    "input warping": kernels.InputWarping(kernels.Gaussian(), prior(2), np.arange(2)),
    "whole": Encoding(MIXED).kernel,
}


@pytest.mark.parametrize("kernel", KERNELS.values(), ids=KERNELS)
def test_a_kernel_has_the_gradients_of_its_matrix(kernel, rng):
    a, b = rng.uniform(-0.45, 0.45, (2, 6, 5))
    theta, weights = rng.normal(0, 0.5, kernel.size), rng.normal(size=(6, 6))
    weights += weights.T
    by_a = differences(lambda a: np.vdot(weights, kernel(theta, a, b).matrix), a)
    assert kernel(theta, a, b).backward(weights)[1] == pytest.approx(by_a, rel=2e-3, abs=5e-3)
    own = kernel(theta, a, a)
    if kernel.size:
        by_theta = differences(lambda theta: np.vdot(weights, kernel(theta, a, a).matrix), theta)
        assert 2 * own.backward(weights)[0] == pytest.approx(by_theta, rel=2e-3, abs=5e-3)
    assert kernel.diagonal(theta, a) == pytest.approx(own.matrix.diagonal(), rel=1e-5)
    assert np.linalg.eigvalsh(own.matrix).min() > -1e-6


@pytest.mark.parametrize("kernel", KERNELS.values(), ids=KERNELS)
def test_an_expansion_is_the_weighted_sum_of_the_matrix(kernel, rng):
    a, b = rng.uniform(-0.45, 0.45, (4, 5)), rng.uniform(-0.45, 0.45, (6, 5))
    theta, weights = rng.normal(0, 0.5, kernel.size), rng.normal(size=6)
    matrix, backward = kernel(theta, a, b)
    values, gradient = kernel.expansion(theta, b, weights)(a)
    assert values == pytest.approx(matrix @ weights, abs=1e-12)
    assert gradient() == pytest.approx(backward(np.tile(weights, (4, 1)))[1], abs=1e-12)


@pytest.mark.parametrize(
    "density",
    [prior(3), AlikePrior(np.ones(3), 1, (-9, 9), 1), SparsePrior(np.zeros(3), 1, (-9, 9), 1, np.ones(3))],
)
def test_a_prior_has_the_gradient_of_its_penalty(density, rng):
    theta = rng.normal(size=3)
    assert density.penalty(theta)[1] == pytest.approx(
        differences(lambda t: density.penalty(t)[0], theta), abs=1e-5
    )


@pytest.mark.parametrize("stated", [0, 12, 25])
def test_the_posterior_has_the_gradient_of_its_loss(stated, rng):
    encoding, x = Encoding(MIXED), MIXED.sample(25, rng)
    y, sd = np.sin(4 * x[:, 0]) + x[:, 1] + 2, np.where(np.arange(25) < stated, 0.1, np.nan)
    data, kernel = Data(encoding(x), y, [Warp(1, 2)], sd), encoding.kernel
    parameters = rng.normal(-1, 0.5, kernel.size + 2)
    expected = differences(lambda p: fitting.posterior_loss(p, kernel, data)[0], parameters, 1e-2)
    assert fitting.posterior_loss(parameters, kernel, data)[1] == pytest.approx(expected, abs=5e-3)


def test_the_median_has_the_gradient_that_it_gives(rng):
    kernel, x = Encoding(cube_space(3)).kernel, rng.uniform(-0.5, 0.5, (30, 3))
    model = GaussianProcess(
        kernel, fitting.usual_parameters(kernel), Data(x, np.exp(x.sum(1)), [Warp(0, 0.5)])
    )
    point = np.array([[0.2, -0.3, 0.1]])
    expected = differences(lambda p: model.warp.inverse(model.mean(p))[0], point, 1e-2)
    assert model.linearised(point)[1] == pytest.approx(expected, abs=5e-3)


def plain_model(x, y, sd):
    kernel = kernels.LengthScales(kernels.Gaussian(), prior(2), np.arange(2))
    overall = 1.7 / y.var()  # the model's variances are relative to that of the results
    return GaussianProcess(kernel, np.log([0.4, 0.9, 1, overall]), Data(x, y, LINEAR, sd))


def test_the_posterior_is_that_of_scikit_learn(rng):
    x, new, sd = rng.random((20, 2)), rng.random((9, 2)), rng.uniform(0.05, 0.3, 20)
    y = np.sin(5 * x[:, 0]) + x[:, 1] + 3

    def reference(x, y, sd, at):  # a constant kernel of huge variance is an unknown mean
        kernel = 1.7 * theirs.RBF([0.4, 0.9]) + theirs.ConstantKernel(1e6)
        return (
            GaussianProcessRegressor(kernel, alpha=sd**2, optimizer=None)
            .fit(x, y)
            .predict(at, return_std=True)
        )

    model = plain_model(x, y, sd)
    assert 1e6 * np.array(model.predict(new)) == pytest.approx(np.array(reference(x, y, sd, new)), rel=1e-4)

    (mean,), (doubt,) = reference(x[1:], y[1:], sd[1:], x[:1])
    assert 1e6 * np.array(model.left_out())[:, 0] == pytest.approx([mean, np.hypot(doubt, sd[0])], rel=1e-4)

    usual = np.sqrt(np.median(sd**2))
    believed = np.append(y, 1e6 * model.mean(new[:2]))
    expected = reference(np.vstack([x, new[:2]]), believed, np.append(sd, [usual, usual]), new)
    assert 1e6 * np.array(model.expecting(new[:2]).predict(new)) == pytest.approx(
        np.array(expected), rel=1e-4
    )


def fitted_to(x, y):
    encoding = Encoding(cube_space(x.shape[1]))
    data = Data(encoding(x), y, candidate_warps(y, y.min(), y.std()))
    ((model, noisy),) = noise.decided(encoding.kernel, fitting.thorough_models(encoding.kernel, [data]))
    return noisy, lambda new: model.warp.inverse(model.mean(encoding(new)))


def test_fitting_learns_a_power_law(rng):
    def law(x):
        return (x[:, 0] + 0.02) ** -0.5 * (1 + x[:, 1])

    x, new = rng.random((30, 3)), rng.random((200, 3))
    noisy, predict = fitted_to(x, law(x))
    assert np.abs(predict(new) / law(new) - 1).mean() < 0.01
    assert not noisy


def test_fitting_tells_ripples_from_noise(rng):
    def rippled(x):
        return x.sum(axis=1) + 0.05 * np.cos(16 * (x[:, 0] - x[:, 1]))

    # Either disturbance is 0.03 on average: the first is to be learnt, and the second seen through.
    x, new = rng.random((130, 2)), rng.random((200, 2))
    noisy, predict = fitted_to(x, rippled(x))
    assert np.abs(predict(new) - rippled(new)).mean() < 0.01
    assert not noisy
    noisy, predict = fitted_to(x, x.sum(axis=1) + rng.normal(0, 0.04, len(x)))
    assert np.abs(predict(new) - new.sum(axis=1)).mean() < 0.015
    assert noisy


@pytest.mark.parametrize("objectives", [1, 2, 3, 4])
def test_the_expected_improvement_is_the_mean_gain_in_hypervolume(objectives, rng):
    front, reference = rng.dirichlet(np.ones(objectives), 7).round(1), np.full(objectives, 1.2)
    mean, sd = np.full((1, objectives), 0.9 / objectives), np.full((1, objectives), 0.2)

    def gain(point):
        if objectives == 1:
            return max(front.min() - point[0], 0)
        return moocore.hypervolume([*front, point], ref=reference) - moocore.hypervolume(front, ref=reference)

    draws, improvement = rng.normal(mean, sd, (400, objectives)), Improvement(front, reference)
    gains = [gain(point) for point in draws]
    assert improvement.expected(draws, 0 * draws) == pytest.approx(gains, abs=1e-7)
    assert improvement.expected(mean, sd)[0] == pytest.approx(np.mean(gains), abs=3 * np.std(gains) / 20)


def test_volume_below_a_floor_counts_for_little():
    improvement = Improvement(np.array([[1.0, 1]]), np.array([2.0, 2]), np.array([0, -np.inf]))
    assert improvement.expected(np.array([[-3.0, 1]]), np.zeros((1, 2))) == pytest.approx(1 + 3 * 0.02)


def test_hopeless_designs_are_still_ranked():
    improvement = Improvement(np.array([[0.0, 1], [1, 0]]), np.array([2.0, 2]))
    near, far = improvement.log_expected(np.array([[1.5, 1.5], [9, 9]]), np.full((2, 2), 1e-6))
    assert near > far > -np.inf
