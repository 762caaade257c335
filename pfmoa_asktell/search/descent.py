"""A gradient step on the surrogate: the shortest one that lowers the objectives and keeps the limits."""

import numpy as np

from pfmoa_asktell.search.interface import Floats
from pfmoa_asktell.search.surrogate import Surrogate

SIDEWAYS = 0.3  # the share of steps that may trade one objective for another
REACH = -0.3


def descended(x: Floats, model: Surrogate, rng: np.random.Generator) -> Floats:
    """Aims, margins and lengths are drawn at mixed scales, and screening keeps the ones that worked."""
    (z, limits), gradients = model.linearised(x)
    n, outputs, _ = gradients.shape
    aims = np.where(rng.random((n, 1)) < SIDEWAYS, rng.standard_normal(z.shape), 1)
    falls = np.hstack(
        [aims * 10 ** rng.uniform(-2.5, -0.5, (n, 1)), limits + 10 ** rng.uniform(-3, -1, (n, 1))]
    )
    # An objective's aim may be missed, and a limit's hardly.
    give = np.where(np.arange(outputs) < z.shape[1], 1e-2, 1e-5) * ((gradients**2).sum(axis=2) + 1e-12)
    binding, free = falls > 0, np.ones(x.shape, bool)
    for _ in range(3):  # an active-set method: each pass corrects the guess of which outputs and bounds bind
        used = gradients * binding[:, :, None]
        system = (used * free[:, None]) @ used.transpose(0, 2, 1) + give[:, :, None] * np.eye(outputs)
        multipliers = np.linalg.solve(system, (falls * binding)[:, :, None])
        step = -(multipliers * used).sum(axis=1)
        free = ~(((x <= 0) & (step < 0)) | ((x >= 1) & (step > 0)))
        step *= free
        missed = falls + (gradients @ step[:, :, None])[:, :, 0] > 0
        binding = np.where(binding, multipliers[:, :, 0] > 0, missed)
    longest = 10 ** rng.uniform(-1.5, REACH, (n, 1))
    step *= longest / np.maximum(np.linalg.norm(step, axis=1, keepdims=True), longest)
    return np.where(np.isfinite(step), x + step, x)
