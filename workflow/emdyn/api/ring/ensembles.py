"""Forecasts of a ring model whose members differ by all that is uncertain."""

from dataclasses import replace

import numpy as np

from emdyn.api.ring.estimation import Start
from emdyn.core.seeds import Seed
from emdyn.models.ring.model import Surrogate


def run_members(
    surrogate: Surrogate, root: np.ndarray | None, start: Start, noise: np.ndarray, seed: Seed
) -> np.ndarray:
    """(member, step + 1, site) runs, given the (step, member, site) model errors.

    With the `root` of the coefficients' covariance, each member has its own, and starts where the
    filter would have ended with them.
    """
    steps, size, _ = noise.shape
    white = seed.generator("starts").standard_normal((size, start.root.shape[1]))
    states = start.mean + white @ start.root.T
    if root is None or start.sensitivity is None:
        return surrogate.run(states, steps, noise).swapaxes(0, 1)
    changes = seed.generator("coefficients").standard_normal((size, len(root))) @ root.T
    states += changes @ start.sensitivity.T
    form = replace(surrogate.architecture, representation="monomial")
    models = (
        replace(surrogate, architecture=form, weights=weights)
        for weights in surrogate.coefficients + changes
    )
    return np.array([model.run(states[i], steps, noise[:, i]) for i, model in enumerate(models)])
