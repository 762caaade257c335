"""DTLZ1 to DTLZ7: Deb, Thiele, Laumanns and Zitzler, "Scalable test problems" (2005)."""

from functools import partial

import numpy as np
from scipy.stats import qmc

from pfmoa_asktell.benchmarks import shapes
from pfmoa_asktell.benchmarks.benchmark import FRONT_POINTS, Benchmark, unit_variables
from pfmoa_asktell.search.interface import Floats

_DISTANCE_VARIABLES = {1: 5, 7: 20}
# The two stretches of [0, 1] on which x (1 + sin 3 pi x) is higher than anywhere before.
_FIRST_END, _SECOND_START, _SECOND_END = 0.251412, 0.631627, 0.859401


def dtlz(number: int, objectives: int) -> Benchmark:
    variables = unit_variables(objectives - 1 + _DISTANCE_VARIABLES.get(number, 10))
    function, front = partial(_evaluate, number, objectives), partial(_front, number, objectives)
    return Benchmark(f"dtlz{number}", variables, function, front, objectives)


def _evaluate(number: int, objectives: int, x: Floats) -> Floats:
    position = x[:, : objectives - 1]
    g = _distance(number, x[:, objectives - 1 :])[:, None]
    if number == 1:
        return 0.5 * (1 + g) * shapes.linear(position)
    if number == 7:
        return _disconnected(position, g)
    if number == 4:
        position = position**100
    if number in (5, 6):
        position = np.hstack([position[:, :1], (1 + 2 * g * position[:, 1:]) / (2 + 2 * g)])
    return (1 + g) * shapes.spherical(position)


def _distance(number: int, x: Floats) -> Floats:
    if number in (1, 3):
        terms = 100 * (1 + (x - 0.5) ** 2 - np.cos(20 * np.pi * (x - 0.5)))
    elif number == 6:
        terms = x**0.1
    elif number == 7:
        terms = (1 + 9 * x) / x.shape[1]
    else:
        terms = (x - 0.5) ** 2
    return np.asarray(terms.sum(axis=1))


def _disconnected(position: Floats, g: Floats | float) -> Floats:
    ripple = (position * (1 + np.sin(3 * np.pi * position))).sum(axis=1, keepdims=True)
    return np.hstack([position, (1 + g) * (position.shape[1] + 1) - ripple])


def _front(number: int, objectives: int) -> Floats:
    if number == 1:
        return shapes.simplex_front(objectives) / 2
    if number in (5, 6):  # the curve at g = 0, which is the usual reference for any M
        share = np.linspace(0, 1, FRONT_POINTS)
        position = np.full((FRONT_POINTS, objectives - 1), 0.5)
        position[:, 0] = np.arctan2(share, 1 - share) * 2 / np.pi
        return shapes.spherical(position)
    if number == 7:
        length = _filled_cube(objectives - 1) * (_FIRST_END + _SECOND_END - _SECOND_START)
        return _disconnected(np.where(length <= _FIRST_END, length, length + _SECOND_START - _FIRST_END), 1)
    return shapes.sphere_front(objectives)


def _filled_cube(dimension: int) -> Floats:
    if dimension > 4:  # too few points for a grid
        return np.asarray(qmc.Halton(dimension, seed=0).random(FRONT_POINTS))
    side = np.linspace(0, 1, round(FRONT_POINTS ** (1 / dimension)))
    return np.stack(np.meshgrid(*[side] * dimension), axis=-1).reshape(-1, dimension)
