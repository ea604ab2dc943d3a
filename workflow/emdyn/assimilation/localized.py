"""The local ensemble-transform smoother: one small analysis per site (Hunt et al., 2007).

Q is diagonal, and time and memory are linear in the number of sites.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from emdyn.assimilation.ensemble import from_members, to_members
from emdyn.assimilation.smoother import Smoothed, allocate, standardise_innovations
from emdyn.assimilation.transforms import analyse, scratch, update
from emdyn.core.errors import DivergenceError
from emdyn.kernels.jit import kernel
from emdyn.kernels.matrices import copy, pad, padded, padded_stack
from emdyn.kernels.vectors import LANES, load, store
from emdyn.models.ring.flow import Flow, advance, workspace, wrap

CUT_OFF = 3  # radii; the taper is 0.01 there


def gaussian_taper(radius: float, sites: int) -> np.ndarray:
    """The weights of the observations around a site, which stands at index len // 2."""
    width = int(min(2 * np.floor(CUT_OFF * radius) + 1, sites))
    return np.exp(-0.5 * ((np.arange(width) - width // 2) / radius) ** 2)


@np.errstate(over="ignore", invalid="ignore")
def smooth_locally(
    flow: Flow,
    values: np.ndarray,
    sigma_y: np.ndarray,
    first: np.ndarray,
    q: np.ndarray,
    *,
    radius: float,
    lag: int,
    inflation: float = 1.0,
    threads: int = 1,
    keep_ensemble: bool = False,
    keep_innovations: bool = False,
) -> Smoothed:
    """As `smooth`, where `q` and the scatter are the diagonals of their matrices."""
    (members, sites), times = first.shape, len(values)
    values, lag = np.ascontiguousarray(values), min(lag, times - 1)
    out = allocate(values.shape, members, np.zeros(sites), keep_ensemble, keep_innovations)
    slots, means = lag + 1, out.mean
    factors, forecast = padded_stack(slots, sites, members - 1), padded(sites, members - 1)
    x, predicted = pad(np.ascontiguousarray(first.T)), padded(sites, members)
    stepper, taper = workspace(flow, members), np.sqrt(gaussian_taper(radius, sites))
    edges = np.linspace(0, sites, threads + 1).astype(int)

    from_members(x, members, 1.0, means[0], factors[0])
    with ThreadPoolExecutor(threads) as pool:
        for k in range(times + lag):
            if 0 < k < times:
                newest = factors[k % slots]
                to_members(means[k - 1], factors[(k - 1) % slots], members, x)
                advance(flow, x, stepper)
                from_members(x, members, inflation, means[k], newest)
                _add_variance(newest, q)
                copy(newest, forecast)
                if keep_innovations:
                    standardise_innovations(
                        values[k], sigma_y, means[k], newest, out.innovations[k]
                    )
                innovation = (values[k] - means[k]) / sigma_y
                window = means[max(k - lag, 0) : k + 1], factors, k, members - 1
                analysis = partial(_analyse_sites, forecast, innovation, sigma_y, taper, *window)
                list((pool.map if threads > 1 else map)(analysis, edges[:-1], edges[1:]))
                if not np.isfinite(means[k].sum()):
                    raise DivergenceError(f"the ensemble blew up at time step {k}")

            leaving = k - lag
            if leaving < 0:
                continue
            to_members(means[leaving], factors[leaving % slots], members, x)
            if keep_ensemble:
                out.ensemble[leaving] = x[:sites, :members].T
            if leaving > 0:
                advance(flow, predicted, stepper)
                residuals = (x - predicted)[:sites, :members]
                out.scatter[:] += np.vecdot(residuals, residuals) / members
            x, predicted = predicted, x
    return out


@kernel
def _add_variance(x: np.ndarray, q: np.ndarray) -> None:
    """Scale each site's anomalies so that their variance grows by q."""
    for n in range(len(q)):
        variance = 0.0
        for j in range(x.shape[1]):
            variance += x[n, j] ** 2
        scale = np.sqrt(1 + q[n] / variance)
        for j in range(x.shape[1]):
            x[n, j] *= scale


@kernel
def _analyse_sites(
    forecast: np.ndarray,
    innovation: np.ndarray,
    sigma_y: np.ndarray,
    taper: np.ndarray,
    means: np.ndarray,
    factors: np.ndarray,
    k: int,
    rank: int,
    start: int,
    stop: int,
) -> None:
    """Update the sites start to stop of the window, whose `means` end at time k."""
    sites, depth, slots = len(innovation), len(means), len(factors)
    y, d = padded(len(taper), rank), np.zeros(len(taper))
    mean, x, work = np.zeros(depth), padded(depth, rank), scratch(depth, rank)
    for n in range(start, stop):
        for i in range(len(taper)):
            site = wrap(n + i - len(taper) // 2, sites)
            is_seen = not np.isnan(innovation[site])
            weight = taper[i] / sigma_y[site] if is_seen else 0.0
            d[i] = taper[i] * innovation[site] if is_seen else 0.0
            for j in range(0, y.shape[1], LANES):
                store(y, i, j, weight * load(forecast, site, j))
        analyse(y, d, work)

        # One site's past is updated like one time's sites.
        for age in range(depth):
            mean[age] = means[depth - 1 - age, n]
            for j in range(0, x.shape[1], LANES):
                store(x, age, j, load(factors[(k - age) % slots], n, j))
        update(mean, x, work)
        for age in range(depth):
            means[depth - 1 - age, n] = mean[age]
            for j in range(0, x.shape[1], LANES):
                store(factors[(k - age) % slots], n, j, load(x, age, j))
