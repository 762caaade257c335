"""Where a proposal came from: a number that the study keeps, and gives back with the result."""

from enum import IntEnum

import numpy as np

from pfmoa_asktell.search.interface import Ints

_SPAN = 16


class Source(IntEnum):
    CROSS = 0  # the plain moves come first, in the order of moves.MOVES
    DIFFERENTIAL = 1
    JUMP = 2
    GAUSSIAN = 3
    KERNEL = 4
    MARGINAL = 5
    MODEL = 6
    PROBE = 7
    CLIMB = 8
    GRAFT = 9
    SCREENED_GRAFT = 10
    START = 11  # the one source that is not allotted


def sources_of(origins: Ints) -> Ints:
    """A design that the search did not propose counts as part of the start."""
    return np.where(origins < 0, Source.START, origins % _SPAN)


def origin_of_probes(variables: Ints) -> Ints:
    return Source.PROBE + _SPAN * (variables + 1)


def probed_variables(origins: Ints) -> Ints:
    """Negative for anything but a probe of one variable."""
    return origins // _SPAN - 1
