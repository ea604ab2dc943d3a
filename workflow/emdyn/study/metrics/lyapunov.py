"""Lyapunov spectra, by finite differences and repeated QR factorisation (Benettin et al., 1980)."""

from collections.abc import Callable

import numpy as np

from emdyn.models.protocol import Runnable
from emdyn.study.systems.lorenz import DT, Lorenz

INTERVAL = 10  # steps between factorisations
TRANSIENT = 100  # steps for the directions to align, not counted
PERTURBATION = 1e-7  # relative to the state
MAX_EXPONENTS = 40  # of a larger system, only the leading ones

Bundle = np.ndarray  # (1 + exponent, site): a state, then its perturbed neighbours


@np.errstate(all="ignore")
def spectrum(
    advance: Callable[[Bundle], Bundle], state: np.ndarray, steps: int, dt: float
) -> np.ndarray:
    """The exponents per unit time, largest first, or NaN if the run blows up.

    `advance` takes a bundle INTERVAL steps forward.
    """
    count, size = min(len(state), MAX_EXPONENTS), PERTURBATION * np.abs(state).max()
    directions = np.linalg.qr(np.random.default_rng(0).standard_normal((len(state), count))).Q
    growth = []
    for _ in range(-(-(TRANSIENT + steps) // INTERVAL)):
        bundle = advance(np.vstack([state, state + size * directions.T]))
        if not np.isfinite(bundle).all():
            return np.full(count, np.nan)
        state = bundle[0]
        directions, stretch = np.linalg.qr((bundle[1:] - state).T / size)
        growth.append(np.log(np.abs(np.diag(stretch))))
    return np.sort(np.mean(growth[TRANSIENT // INTERVAL :], axis=0))[::-1] / (INTERVAL * dt)


def surrogate_spectrum(
    model: Runnable, state: np.ndarray, steps: int, dt: float = DT
) -> np.ndarray:
    return spectrum(lambda bundle: model.run(bundle, INTERVAL)[-1], state, steps, dt)


def reference_spectrum(system: Lorenz, state: np.ndarray, steps: int) -> np.ndarray:
    """With fast variables: of the slow equations alone, along a coupled trajectory."""

    def advance(bundle: Bundle) -> Bundle:
        nonlocal state
        for _ in range(INTERVAL):
            moved = system.run_slow_alone(state, bundle)
            state = system.run(state, 1)[1]
            bundle = moved - moved[0] + state[: system.sites]
        return bundle

    return spectrum(advance, state[: system.sites], steps, DT)
