"""Recognises the huge numbers that simulators report in place of a failure."""

import numpy as np

from pfmoa_asktell.search.interface import Floats

HUGE = 1e100  # a penalty whatever the other values are; its square is still finite
_LEAP = 1e4
_REPEATED_LEAP = 30


def ceilings(objectives: Floats) -> Floats:
    """For each column of a sample, the value from which on it holds penalties.

    A penalty is a big number far above all real values, and the same number again is suspect sooner.
    """
    found = np.full(objectives.shape[1], HUGE)
    for i in np.flatnonzero(objectives.max(axis=0, initial=0) > _REPEATED_LEAP):
        values, counts = np.unique(objectives[objectives[:, i] < HUGE, i], return_counts=True)
        if len(values) > 3:
            leap = values[3:] / np.maximum(np.abs(values[2:-1]), max(abs(values[0]), 1))
            suspect = leap > _LEAP
            suspect[-1] |= counts[-1] > 1 and leap[-1] > _REPEATED_LEAP
            if suspect.any():
                found[i] = values[3:][suspect.argmax()]
    return found
