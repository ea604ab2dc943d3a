"""Twin experiments: a truth run, and noisy observations of it."""

from dataclasses import replace

import numpy as np

from emdyn.core.seeds import Seed
from emdyn.study.systems.lorenz import SYSTEMS, Lorenz


def reference_system(name: str, sites: int | None = None) -> Lorenz:
    return replace(SYSTEMS[name], sites=sites or SYSTEMS[name].sites)


def truth_run(system: Lorenz, window: int, seed: Seed, noise: float = 0.0) -> np.ndarray:
    """The slow variables at window + 1 times. `noise` is added to them at every step."""
    rng = seed.generator("truth")
    state = system.spun_up(rng)
    if not noise:
        return system.run(state, window)[0]
    truth = np.empty((window + 1, system.sites))
    for k in range(window + 1):
        truth[k] = state[: system.sites]
        state = system.run(state, 1)[1]
        state[: system.sites] += rng.normal(0, noise, system.sites)
    return truth


def observe(truth: np.ndarray, sigma_y: float, observed_sites: int, seed: Seed) -> np.ndarray:
    """Noisy values at `observed_sites` sites drawn anew at each time, and NaN elsewhere."""
    values = truth + seed.generator("observation noise").normal(0, sigma_y, truth.shape)
    order = seed.generator("observed sites").random(truth.shape).argsort(axis=1)
    return np.where(order < observed_sites, values, np.nan)
