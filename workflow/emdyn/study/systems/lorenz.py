"""The Lorenz-96 and two-scale Lorenz-05III models, integrated by RK4."""

from dataclasses import dataclass

import numpy as np

from emdyn.kernels.jit import kernel

DT = 0.05  # between observations
TIME_RATIO, SPACE_RATIO, COUPLING = 10.0, 10.0, 1.0  # c, b and h
SPIN_UP = 400  # steps: at least 25 Lyapunov times


@dataclass(frozen=True)
class Lorenz:
    """dx_n/dt = ψ⁺_n(x) + F - (h c / b) Σ_m u_m, with the fast variables u, if any, of site n:

    du_m/dt = (c / b) ψ⁻_m(b u) + (h c / b) x_n,  ψ±_n(x) = x_{n∓1} (x_{n±1} - x_{n∓2}) - x_n.

    A state is the slow variables followed by the fast ones. The paper misprints ψ.
    """

    sites: int
    forcing: float
    fast_per_site: int
    substeps: int
    lyapunov_time: float  # the paper's unit of lead time

    @property
    def size(self) -> int:
        return self.sites * (1 + self.fast_per_site)

    def run(self, starts: np.ndarray, steps: int) -> tuple[np.ndarray, np.ndarray]:
        """The slow variables (steps + 1, ..., site) from states (..., size); the last states."""
        states = np.array(starts, np.float64, order="C").reshape(-1, self.size)
        slow = _run(states, steps, self.sites, self.forcing, self.substeps)
        leading = np.shape(starts)[:-1]
        return slow.reshape(steps + 1, *leading, self.sites), states.reshape(*leading, self.size)

    def spun_up(self, rng: np.random.Generator) -> np.ndarray:
        """A random state on the attractor."""
        state = rng.standard_normal(self.size)
        state[self.sites :] /= SPACE_RATIO
        return self.run(state, SPIN_UP)[1]

    def run_slow_alone(self, state: np.ndarray, slow: np.ndarray) -> np.ndarray:
        """One step of the (member, site) `slow`, all forced by the fast variables of `state`."""
        slow = np.array(slow, np.float64, order="C")
        _run_forced(np.array(state), slow, self.forcing, self.substeps)
        return slow


SYSTEMS = {
    "L96": Lorenz(sites=40, forcing=8.0, fast_per_site=0, substeps=1, lyapunov_time=0.60),
    "L05III": Lorenz(sites=36, forcing=10.0, fast_per_site=10, substeps=10, lyapunov_time=0.72),
}


@kernel
def _forcing(state: np.ndarray, forcing: float, out: np.ndarray) -> None:
    """F and the pull of the fast variables, for each site."""
    sites = len(out)
    fast, per_site = state[sites:], len(state) // sites - 1
    for n in range(sites):
        own = fast[n * per_site : (n + 1) * per_site]
        total = 0.0
        for m in range(per_site):
            total += own[m]
        out[n] = forcing - COUPLING * TIME_RATIO / SPACE_RATIO * total


@kernel
def _rate(state: np.ndarray, forcing: np.ndarray, out: np.ndarray) -> None:
    sites = len(forcing)
    x, u, du = state[:sites], state[sites:], out[sites:]
    for n in range(sites):  # negative indices wrap around
        out[n] = x[n - 1] * (x[n + 1 - sites] - x[n - 2]) - x[n] + forcing[n]
    count = len(u)
    if count == 0:
        return
    for m in range(count - 3):  # the bulk, without wrapping, vectorises
        du[m + 1] = TIME_RATIO * (SPACE_RATIO * u[m + 2] * (u[m] - u[m + 3]) - u[m + 1])
    for m in range(-2, 1):
        du[m] = TIME_RATIO * (SPACE_RATIO * u[m + 1] * (u[m - 1] - u[m + 2]) - u[m])
    per_site = count // sites
    for n in range(sites):
        own = du[n * per_site : (n + 1) * per_site]
        for m in range(per_site):
            own[m] += COUPLING * TIME_RATIO / SPACE_RATIO * x[n]


@kernel
def _rk4(
    state: np.ndarray, dt: float, forcing: float, pull: np.ndarray, is_held: bool, work: np.ndarray
) -> None:
    """One step in place. If `is_held`, `pull` is kept as the forcing of the slow variables."""
    start, stage, rate = work[0], work[1], work[2]
    for i in range(len(state)):
        start[i] = stage[i] = state[i]
    for weight, reach in ((1 / 6, 0.5), (1 / 3, 0.5), (1 / 3, 1.0), (1 / 6, 0.0)):
        if not is_held:
            _forcing(stage, forcing, pull)
        _rate(stage, pull, rate)
        for i in range(len(state)):
            state[i] += weight * dt * rate[i]
            stage[i] = start[i] + reach * dt * rate[i]


@kernel
def _run(states: np.ndarray, steps: int, sites: int, forcing: float, substeps: int) -> np.ndarray:
    slow = np.empty((steps + 1, len(states), sites))
    pull, work = np.empty(sites), np.empty((3, states.shape[1]))
    for i in range(len(states)):
        for k in range(steps + 1):
            for _ in range(substeps if k else 0):
                _rk4(states[i], DT / substeps, forcing, pull, False, work)
            for n in range(sites):
                slow[k, i, n] = states[i, n]
    return slow


@kernel
def _run_forced(state: np.ndarray, slow: np.ndarray, forcing: float, substeps: int) -> None:
    sites = slow.shape[1]
    pull, work, slow_work = np.empty(sites), np.empty((3, len(state))), np.empty((3, sites))
    for _ in range(substeps):
        _forcing(state, forcing, pull)
        for i in range(len(slow)):
            _rk4(slow[i], DT / substeps, forcing, pull, True, slow_work)
        _rk4(state, DT / substeps, forcing, pull, False, work)
