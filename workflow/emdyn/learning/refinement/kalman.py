"""A second-order Kalman filter that also carries the sensitivity X = ∂x/∂A of its mean."""

from typing import NamedTuple

import numpy as np

from emdyn.core.observations import Observations
from emdyn.kernels.jit import kernel
from emdyn.kernels.matrices import add, copy, invert_cholesky, pad, padded, product
from emdyn.kernels.vectors import LANES, entry, load, splat, store
from emdyn.models.ring.derivatives import tangent
from emdyn.models.ring.flow import Flow, Workspace, advance, workspace, wrap
from emdyn.models.ring.model import Surrogate
from emdyn.models.ring.polynomial import quadratic_form

PERSISTENCE = 2.0  # the error of linearising recurs from step to step, so it counts more than once
LOST = 4.0  # times the climate's variance: a forecast this vague gives way to the climate


class Innovations(NamedTuple):
    """Each value against its prediction from the earlier times and the sites before it."""

    whitened: np.ndarray  # (time, site): e = L⁻¹ (y - H x), where L Lᵀ = H P Hᵀ + R
    log_spread: np.ndarray  # (time, site): ln diag L. Both are zero where nothing is observed
    normal: np.ndarray  # (term, term): Σ Jᵀ J, where J = L⁻¹ H X
    score: np.ndarray  # (term,): Σ Jᵀ e

    @property
    def cost(self) -> float:
        """Minus the log-likelihood, without its constant; infinite if the filter broke down."""
        cost = np.vdot(self.whitened, self.whitened) / 2 + self.log_spread.sum()
        return float(cost) if np.isfinite(cost + self.normal.sum()) else np.inf


class _State(NamedTuple):
    mean: np.ndarray
    covariance: np.ndarray
    sensitivity: np.ndarray


def innovations(surrogate: Surrogate, observations: Observations, q: np.ndarray) -> Innovations:
    """Filter every series. All is in model units, in which the climate must be N(0, I)."""
    flow, (coefficients,) = surrogate.flow, surrogate.coefficients
    form = quadratic_form(coefficients, surrogate.architecture.width)[2]
    curvature = form * np.sqrt(PERSISTENCE) * surrogate.dt / surrogate.units.time
    values = np.array(observations.values, np.float64, order="C")
    is_start = np.isin(np.arange(len(values)), observations.starts)
    whitened, log_spread, moments = _filter(
        flow, values, is_start, observations.sigma_y**2, pad(q), curvature
    )
    terms = len(coefficients)
    return Innovations(whitened, log_spread, moments[:terms, :terms], moments[:terms, terms])


@kernel
def _restart(state: _State) -> None:
    """Forget everything but the climate."""
    state.mean.fill(0.0)
    state.covariance.fill(0.0)
    state.sensitivity.fill(0.0)
    for n in range(len(state.mean)):
        state.covariance[n, n] = 1.0


@kernel
def _is_lost(state: _State) -> bool:
    variance = 0.0
    for n in range(len(state.mean)):
        variance += state.covariance[n, n]
    return not variance < LOST * len(state.mean)


@kernel
def _propagate(
    flow: Flow, state: _State, points: np.ndarray, forward: Workspace, work: np.ndarray
) -> None:
    """With the columns c of a Cholesky factor of P, and F± = F(x ± c):

    x ← F(x) + Σ (F₊ + F₋ - 2 F(x)) / 2,  P ← Σ (F₊ - F₋) (F₊ - F₋)ᵀ / 4.
    """
    x, p, _ = state
    sites = flow.sites
    if invert_cholesky(p, sites, work) == 0:
        p.fill(np.nan)  # the forecast will count as lost
    for n in range(sites):
        for j in range(points.shape[1]):
            points[n, j] = x[n]
        for j in range(n + 1):
            points[n, j] += entry(p, j, n)
            points[n, np.uintp(sites + j)] -= entry(p, j, n)
    advance(flow, points, forward)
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
def _add_curvature(flow: Flow, b: np.ndarray, p: np.ndarray, halo: np.ndarray) -> None:
    """P_nm += 2 tr(B P_[n][m] B P_[m][n]): the covariance of δᵀ B δ on the stencils [n] and [m]."""
    sites, width = flow.sites, len(flow.stencil)
    for n in range(sites + width - 1):
        for m in range(sites + width - 1):
            halo[n, m] = entry(p, wrap(n - width // 2, sites), wrap(m - width // 2, sites))
    for n in range(sites):
        for m in range(n - n % LANES, sites, LANES):
            total = splat(0.0)
            for i in range(width):
                for j in range(width):
                    left = right = splat(0.0)
                    for k in range(width):
                        left += entry(b, i, k) * load(halo, n + k, m + j)
                        right += entry(b, j, k) * load(halo, n + i, m + k)
                    total += left * right
            store(p, n, m, load(p, n, m) + 2.0 * total)
        for m in range(n):
            p[n, m] = entry(p, m, n)
        for m in range(sites, p.shape[1]):
            p[n, m] = 0.0


@kernel
def _analyse(
    state: _State, y: np.ndarray, r: np.ndarray, last: int, squares: tuple, slabs: tuple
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


@kernel
def _filter(
    flow: Flow,
    values: np.ndarray,
    is_start: np.ndarray,
    r: np.ndarray,
    q: np.ndarray,
    curvature: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """e, ln diag L and Σ [J, e]ᵀ [J, e]."""
    sites, terms, width = flow.sites, flow.coefficients.size, len(flow.stencil)
    state = _State(np.zeros(sites), padded(sites, sites), padded(sites, terms + 1))
    points, forward = padded(sites, 2 * sites + 1), workspace(flow, 2 * sites + 1)
    linear, halo = workspace(flow, terms + 1), padded(sites + width, sites + width + LANES)
    squares = padded(sites, sites), padded(sites, sites), padded(sites, sites)
    slabs = padded(sites, terms + 1), padded(sites, terms + 1)
    moments, moment = padded(terms + 1, terms + 1), padded(terms + 1, terms + 1)
    whitened, log_spread = np.zeros(values.shape), np.zeros(values.shape)
    for k in range(len(values)):
        if not is_start[k]:
            _propagate(flow, state, points, forward, squares[0])
            tangent(flow, forward, 2 * sites, state.sensitivity, linear)
            _add_curvature(flow, curvature, state.covariance, halo)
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
    return whitened, log_spread, moments
