"""The shapes of front that DTLZ and WFG share. M - 1 positions in [0, 1] give M objectives."""

import numpy as np

from pfmoa_asktell.benchmarks.benchmark import FRONT_POINTS
from pfmoa_asktell.search.interface import Floats
from pfmoa_asktell.search.lattice import spread


def nested(kept: Floats, turned: Floats) -> Floats:
    """Objective m is the product of the first M - m of `kept`, and the next one of `turned`."""
    ones = np.ones((len(kept), 1))
    products: Floats = np.hstack([ones, kept.cumprod(axis=1)]) * np.hstack([turned, ones])
    return products[:, ::-1]


def linear(position: Floats) -> Floats:
    return nested(position, 1 - position)


def spherical(position: Floats) -> Floats:
    return nested(np.cos(position * np.pi / 2), np.sin(position * np.pi / 2))


def simplex_front(objectives: int) -> Floats:
    return spread(objectives, FRONT_POINTS)


def sphere_front(objectives: int) -> Floats:
    points = simplex_front(objectives)
    on_sphere: Floats = points / np.linalg.norm(points, axis=1, keepdims=True)
    return on_sphere
