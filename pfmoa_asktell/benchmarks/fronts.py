"""Turns a dense sample of best designs into a reference front."""

import moocore
import numpy as np

from pfmoa_asktell.search.interface import Floats

_CELLS = {2: 2000, 3: 70, 5: 14}  # along each axis, for a few thousand points


def reference_front(outputs: Floats, objectives: int) -> Floats:
    """The feasible non-dominated rows, one to a cell of a grid, so that no part outweighs another."""
    points = outputs[np.isfinite(outputs).all(axis=1) & (outputs[:, objectives:] <= 1e-9).all(axis=1)]
    points = points[:, :objectives]
    points = points[moocore.is_nondominated(points)]
    cells = np.rint((points - points.min(axis=0)) / np.ptp(points, axis=0) * _CELLS[objectives])
    kept = np.union1d(np.unique(cells, axis=0, return_index=True)[1], points.argmin(axis=0))
    return np.asarray(points[kept])
