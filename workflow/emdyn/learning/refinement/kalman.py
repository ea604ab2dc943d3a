"""A second-order Kalman filter that also carries the sensitivity X = ∂x/∂A of its mean."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from emdyn.assimilation.innovations import Innovations
from emdyn.core.observations import Observations
from emdyn.kernels.generic import compiled, generic
from emdyn.kernels.jit import kernel
from emdyn.kernels.matrices import add, copy, invert_cholesky, pad, padded, product
from emdyn.kernels.vectors import entry
from emdyn.models.protocol import Differentiable, Tunable

PERSISTENCE = 2.0  # the error of linearising recurs from step to step, so it counts more than once
LOST = 4.0  # times the climate's variance: a forecast this vague gives way to the climate


class State(NamedTuple):
    mean: np.ndarray
    covariance: np.ndarray
    sensitivity: np.ndarray


@dataclass(frozen=True)
class Filtered(Innovations):
    """By (time, site): e = L⁻¹ (y - H x) and ln diag L, where L Lᵀ = H P Hᵀ + R."""

    normal: np.ndarray  # (term, term): Σ Jᵀ J, where J = L⁻¹ H X
    score: np.ndarray  # (term,): Σ Jᵀ e
    last: State  # after the last time's analysis

    @property
    def cost(self) -> float:
        return super().cost if np.isfinite(self.normal.sum()) else np.inf


def innovations(model: Tunable, observations: Observations, q: np.ndarray) -> Filtered:
    """Filter every series. All is in model units, in which the climate must be N(0, I)."""
    form, terms, sites = model.differentiable(PERSISTENCE), len(model.weights), observations.sites
    values = np.array(observations.values, np.float64, order="C")
    is_start = np.isin(np.arange(len(values)), observations.starts)
    whitened, log_spread, moments, (x, p, sensitivity) = compiled(_filter, type(form))(
        form, terms, values, is_start, observations.sigma_y**2, pad(q)
    )
    last = State(x, p[:sites, :sites], sensitivity[:sites, :terms])
    return Filtered(whitened, log_spread, moments[:terms, :terms], moments[:terms, terms], last)


@kernel
def _restart(state: State) -> None:
    """Forget everything but the climate."""
    state.mean.fill(0.0)
    state.covariance.fill(0.0)
    state.sensitivity.fill(0.0)
    for n in range(len(state.mean)):
        state.covariance[n, n] = 1.0


@kernel
def _is_lost(state: State) -> bool:
    variance = 0.0
    for n in range(len(state.mean)):
        variance += state.covariance[n, n]
    return not variance < LOST * len(state.mean)


@generic
def _propagate(
    model: Differentiable, state: State, points: np.ndarray, forward: Any, work: np.ndarray
) -> None:
    """With the columns c of a Cholesky factor of P, and F± = F(x ± c):

    x ← F(x) + Σ (F₊ + F₋ - 2 F(x)) / 2,  P ← Σ (F₊ - F₋) (F₊ - F₋)ᵀ / 4.
    """
    x, p, _ = state
    sites = len(x)
    if invert_cholesky(p, sites, work) == 0:
        p.fill(np.nan)  # the forecast will count as lost
    for n in range(sites):
        for j in range(points.shape[1]):
            points[n, j] = x[n]
        for j in range(n + 1):
            points[n, j] += entry(p, j, n)
            points[n, np.uintp(sites + j)] -= entry(p, j, n)
    model.advance(points, forward)
    work.fill(0.0)
    for n in range(sites):
        center, bend = points[n, 2 * sites], 0.0
        for j in range(sites):
            plus, minus = entry(points, n, j), entry(points, n, sites + j)
            bend += (plus + minus) / 2 - center
            work[j, n] = (plus - minus) / 2
        x[n] = center + bend
    product(work.T, work, p, True)


@kernel
def _analyse(
    state: State, y: np.ndarray, r: np.ndarray, last: int, squares: tuple, slabs: tuple
) -> bool:
    """With G = L⁻¹ H P:  x += Gᵀ e,  X -= Gᵀ J,  P -= Gᵀ G. False if there is no L.

    The innovation rides in the column `last` of X. Leaves L⁻¹ in squares[0], [J, e] in slabs[0].
    """
    x, p, sensitivity = state
    whitener, gain, square = squares
    whitened, slab = slabs
    copy(p, square)
    copy(sensitivity, slab)
    for n in range(len(y)):
        square[n, n] += r[n]
        slab[n, last] = y[n] - x[n]
        if np.isnan(y[n]):  # cut loose from the other sites, then given no weight
            for m in range(len(y)):
                square[n, m] = square[m, n] = 0.0
            square[n, n], slab[n, last] = 1.0, 0.0
    if invert_cholesky(square, len(y), whitener) == 0:
        return False
    for n in range(len(y)):
        if np.isnan(y[n]):
            whitener[n, n] = 0.0
    product(whitener, slab, whitened, False)
    product(whitener, p, gain, False)
    product(gain.T, whitened, slab, False)
    product(gain.T, gain, square, True)
    for n in range(len(y)):
        x[n] += slab[n, last]
        slab[n, last] = 0.0
    add(-1.0, slab, sensitivity)
    add(-1.0, square, p)
    return True


def _filter(
    model: Differentiable,
    terms: int,
    values: np.ndarray,
    is_start: np.ndarray,
    r: np.ndarray,
    q: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, State]:
    """e, ln diag L, Σ [J, e]ᵀ [J, e] and the last state."""
    sites = values.shape[1]
    state = State(np.zeros(sites), padded(sites, sites), padded(sites, terms + 1))
    points, forward = padded(sites, 2 * sites + 1), model.workspace(2 * sites + 1)
    linear = model.workspace(terms + 1)
    squares = padded(sites, sites), padded(sites, sites), padded(sites, sites)
    slabs = padded(sites, terms + 1), padded(sites, terms + 1)
    moments, moment = padded(terms + 1, terms + 1), padded(terms + 1, terms + 1)
    whitened, log_spread = np.zeros(values.shape), np.zeros(values.shape)
    for k in range(len(values)):
        if not is_start[k]:
            _propagate(model, state, points, forward, squares[0])
            model.tangent(forward, 2 * sites, state.sensitivity, linear)
            model.add_curvature(state.covariance)
            add(1.0, q, state.covariance)
        if is_start[k] or _is_lost(state):
            _restart(state)
        if not _analyse(state, values[k], r, terms, squares, slabs):
            log_spread[k, 0] = np.inf
            break
        product(slabs[0].T, slabs[0], moment, True)
        add(1.0, moment, moments)
        for n in range(sites):
            if not np.isnan(values[k, n]):
                whitened[k, n], log_spread[k, n] = slabs[0][n, terms], -np.log(squares[0][n, n])
    return whitened, log_spread, moments, state
