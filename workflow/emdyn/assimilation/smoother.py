"""The fixed-lag ensemble-transform Kalman smoother, with model error (Sections 5.2 and 5.3)."""

from typing import NamedTuple

import numpy as np

from emdyn.assimilation.ensemble import from_members, to_members
from emdyn.assimilation.transforms import Scratch, add_model_error, analyse, scratch, update
from emdyn.core.errors import DivergenceError
from emdyn.kernels.jit import kernel
from emdyn.kernels.matrices import add, copy, inner, pad, padded, padded_stack, product, transpose
from emdyn.kernels.vectors import LANES, load, store
from emdyn.models.ring.flow import Flow, advance, workspace


class Smoothed(NamedTuple):
    """One pass over one series."""

    mean: np.ndarray  # (time, site)
    ensemble: np.ndarray  # (time, member, site), or empty if not asked for
    innovations: np.ndarray  # (time, site), over their predicted standard deviation, or empty
    scatter: np.ndarray  # Σ_k r rᵀ of r = x_k - F(x_{k-1}), averaged over the members


def allocate(
    shape: tuple[int, ...], members: int, scatter: np.ndarray, ensemble: bool, innovations: bool
) -> Smoothed:
    times, sites = shape
    return Smoothed(
        np.empty(shape),
        np.empty((times * ensemble, members, sites)),
        np.full((times * innovations, sites), np.nan),
        scatter,
    )


def smooth(
    flow: Flow,
    values: np.ndarray,
    sigma_y: np.ndarray,
    first: np.ndarray,
    q: np.ndarray,
    *,
    lag: int,
    inflation: float = 1.0,
    noise: np.random.Generator | None = None,
    keep_ensemble: bool = False,
    keep_innovations: bool = False,
) -> Smoothed:
    """Smooth the (time, site) `values`, from the (member, site) ensemble `first` at time 0.

    Model error of covariance `q` is added by SQRT-CORE, or drawn from the generator `noise`.
    """
    members, sites = first.shape
    out = allocate(values.shape, members, padded(sites, sites), keep_ensemble, keep_innovations)
    is_stochastic = noise is not None and bool(q.any())
    reached = _run(
        flow,
        np.ascontiguousarray(values, np.float64),
        np.ascontiguousarray(sigma_y, np.float64),
        pad(np.ascontiguousarray(first.T)),
        pad(np.ascontiguousarray(np.linalg.cholesky(q) if is_stochastic else q)),
        min(lag, len(values) - 1),
        float(inflation),
        is_stochastic,
        noise or np.random.default_rng(0),
        out,
    )
    if reached < len(values):
        raise DivergenceError(f"the ensemble blew up at time step {reached}")
    return out._replace(scatter=out.scatter[:sites, :sites] / members)


@kernel
def _perturb(x: np.ndarray, q_root: np.ndarray, sites: int, rng: np.random.Generator) -> None:
    draws, noise = np.zeros_like(x), np.zeros_like(x)
    for n in range(sites):
        for i in range(x.shape[1]):
            draws[n, i] = rng.standard_normal()
    product(q_root, draws, noise, False)
    add(1.0, noise, x)


@kernel
def _observe(
    y: np.ndarray, sigma_y: np.ndarray, mean: np.ndarray, x: np.ndarray, work: Scratch
) -> None:
    observed, innovation = work.like_factor[1], np.zeros(len(y))
    for n in range(len(y)):
        weight = 0.0
        if not np.isnan(y[n]):
            weight = 1 / sigma_y[n]
            innovation[n] = weight * (y[n] - mean[n])
        for j in range(0, x.shape[1], LANES):
            store(observed, n, j, weight * load(x, n, j))
    analyse(observed, innovation, work)


@kernel
def standardise_innovations(
    y: np.ndarray, sigma_y: np.ndarray, mean: np.ndarray, x: np.ndarray, out: np.ndarray
) -> None:
    for n in range(len(y)):
        variance = sigma_y[n] ** 2
        for j in range(x.shape[1]):
            variance += x[n, j] ** 2
        out[n] = (y[n] - mean[n]) / np.sqrt(variance)


@kernel
def _run(
    flow: Flow,
    values: np.ndarray,
    sigma_y: np.ndarray,
    first: np.ndarray,
    q: np.ndarray,
    lag: int,
    inflation: float,
    is_stochastic: bool,
    rng: np.random.Generator,
    out: Smoothed,
) -> int:
    """Fill `out`. Returns the time step at which the ensemble blew up, or the number of times."""
    times, sites = values.shape
    members, slots = out.ensemble.shape[1], lag + 1
    means, factors = out.mean, padded_stack(slots, sites, members - 1)  # time k: slot k % slots
    x, predicted = padded(sites, members), padded(sites, members)
    residuals, scatter = padded(members, sites), padded(sites, sites)
    stepper, work = workspace(flow, members), scratch(sites, members - 1)
    uses_core = not is_stochastic and inner(q, q) > 0

    from_members(first, members, 1.0, means[0], factors[0])
    for k in range(times + lag):
        if 0 < k < times:
            newest = factors[k % slots]
            to_members(means[k - 1], factors[(k - 1) % slots], members, x)
            advance(flow, x, stepper)
            if is_stochastic:
                _perturb(x, q, sites, rng)
            from_members(x, members, inflation, means[k], newest)
            if uses_core:
                add_model_error(newest, q, work)
            if len(out.innovations):
                standardise_innovations(values[k], sigma_y, means[k], newest, out.innovations[k])
            _observe(values[k], sigma_y, means[k], newest, work)
            for past in range(max(k - lag, 0), k + 1):
                update(means[past], factors[past % slots], work)
            if not inner(newest, newest) + inner(means[k], means[k]) < np.inf:
                return k

        # Each ensemble gives its residual as it leaves the lag window. Had both of its ends seen
        # the same observations, Q would shrink at every iteration until the filter diverged.
        leaving = k - lag
        if leaving < 0:
            continue
        to_members(means[leaving], factors[leaving % slots], members, x)
        if len(out.ensemble):
            transpose(x, out.ensemble[leaving])
        if leaving > 0:
            advance(flow, predicted, stepper)
            add(-1.0, x, predicted)
            transpose(predicted, residuals[:members])
            product(residuals.T, residuals, scatter, True)
            add(1.0, scatter, out.scatter)
        copy(x, predicted)
    return times
