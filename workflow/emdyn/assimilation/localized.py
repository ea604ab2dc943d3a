"""The local ensemble-transform smoother: one small analysis per site (Hunt et al., 2007).

Q is diagonal, and time and memory are linear in the number of sites.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from emdyn.assimilation.ensemble import from_members
from emdyn.assimilation.transforms import analyse, scratch, update
from emdyn.assimilation.window import Smoothed, slide
from emdyn.kernels.jit import kernel
from emdyn.kernels.matrices import copy, padded
from emdyn.kernels.vectors import LANES, load, store
from emdyn.models.protocol import Stepper
from emdyn.models.ring.flow import wrap

CUT_OFF = 3  # radii; the taper is 0.01 there


def gaussian_taper(radius: float, sites: int) -> np.ndarray:
    """The weights of the observations around a site, which stands at index len // 2."""
    width = int(min(2 * np.floor(CUT_OFF * radius) + 1, sites))
    return np.exp(-0.5 * ((np.arange(width) - width // 2) / radius) ** 2)


@np.errstate(over="ignore", invalid="ignore")
def smooth_locally(
    model: Stepper,
    values: np.ndarray,
    sigma_y: np.ndarray,
    first: np.ndarray,
    q: np.ndarray,
    *,
    radius: float,
    threads: int = 1,
    **options: Any,
) -> Smoothed:
    """As `smooth`, where `q` and the scatter are the diagonals of their matrices."""
    members, sites = first.shape
    taper = np.sqrt(gaussian_taper(radius, sites))
    forecast = padded(sites, members - 1, first.dtype)
    edges = np.linspace(0, sites, threads + 1).astype(int)
    with ThreadPoolExecutor(threads) as pool:
        analysis = _Local(q, members, taper, forecast, edges, pool.map if threads > 1 else map)
        scatter = np.zeros(sites)
        return slide(model, analysis, values, sigma_y, first, scatter, in_python=True, **options)


class _Local(NamedTuple):
    """One transform for each site."""

    q: np.ndarray
    members: int
    taper: np.ndarray
    forecast: np.ndarray  # the newest factor, as it was before any site's update
    edges: np.ndarray  # of each thread's sites
    map: Callable[..., Any]

    def add_error(
        self, x: np.ndarray, inflation: float, mean: np.ndarray, factor: np.ndarray
    ) -> None:
        from_members(x, self.members, inflation, mean, factor)
        _add_variance(factor, self.q)

    def assimilate(
        self, y: np.ndarray, sigma_y: np.ndarray, means: np.ndarray, factors: np.ndarray, k: int
    ) -> bool:
        copy(factors[k % len(factors)], self.forecast)
        observed = self.forecast, (y - means[-1]) / sigma_y, sigma_y, self.taper
        analysis = partial(_analyse_sites, *observed, means, factors, k, self.members - 1)
        list(self.map(analysis, self.edges[:-1], self.edges[1:]))
        return bool(np.isfinite(means[-1].sum()))

    def add_scatter(self, residuals: np.ndarray, scatter: np.ndarray) -> None:
        residuals = residuals[: len(scatter), : self.members]
        scatter += np.vecdot(residuals, residuals) / self.members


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
    y, d = padded(len(taper), rank, factors.dtype), np.zeros(len(taper), factors.dtype)
    mean, x = np.zeros(depth), padded(depth, rank, factors.dtype)
    work = scratch(depth, rank, factors.dtype)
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
