"""The fixed-lag ensemble-transform Kalman smoother, with model error (Sections 5.2 and 5.3)."""

from typing import Any, NamedTuple

import numpy as np

from emdyn.assimilation.ensemble import from_members
from emdyn.assimilation.transforms import Scratch, add_model_error, analyse, scratch, update
from emdyn.assimilation.window import Smoothed, slide
from emdyn.kernels.jit import kernel
from emdyn.kernels.matrices import add, inner, pad, padded, product, transpose
from emdyn.kernels.vectors import LANES, load, store
from emdyn.models.protocol import Stepper


def smooth(
    model: Stepper,
    values: np.ndarray,
    sigma_y: np.ndarray,
    first: np.ndarray,
    q: np.ndarray,
    *,
    noise: np.random.Generator | None = None,
    **options: Any,
) -> Smoothed:
    """As `slide`, with its `options`. The scatter is averaged over the members.

    Model error of covariance `q` is added by SQRT-CORE, or drawn from the generator `noise`.
    """
    (members, sites), dtype = first.shape, first.dtype
    is_stochastic = noise is not None and bool(q.any())
    analysis = _Global(
        pad(np.ascontiguousarray(np.linalg.cholesky(q) if is_stochastic else q, dtype)),
        is_stochastic,
        not is_stochastic and bool(np.vdot(q, q) > 0),
        noise or np.random.default_rng(0),
        scratch(sites, members - 1, dtype),
        padded(members, sites, dtype),
        padded(sites, sites, dtype),
    )
    out = slide(model, analysis, values, sigma_y, first, padded(sites, sites), **options)
    return out._replace(scatter=out.scatter[:sites, :sites] / members)


class _Global(NamedTuple):
    """One transform for all sites."""

    q: np.ndarray  # its Cholesky factor, if the error is drawn
    is_stochastic: bool
    uses_core: bool
    rng: np.random.Generator
    work: Scratch
    transposed: np.ndarray
    square: np.ndarray

    def add_error(
        self, x: np.ndarray, inflation: float, mean: np.ndarray, factor: np.ndarray
    ) -> None:
        if self.is_stochastic:
            _perturb(x, self.q, len(mean), self.rng)
        from_members(x, self.work.rank + 1, inflation, mean, factor)
        if self.uses_core:
            add_model_error(factor, self.q, self.work)

    def assimilate(
        self, y: np.ndarray, sigma_y: np.ndarray, means: np.ndarray, factors: np.ndarray, k: int
    ) -> bool:
        mean, newest, work = means[-1], factors[k % len(factors)], self.work
        _observe(y, sigma_y, mean, newest, work)
        for age in range(len(means) - 1, -1, -1):
            update(means[-1 - age], factors[(k - age) % len(factors)], work)
        return inner(newest, newest) + inner(mean, mean) < np.inf

    def add_scatter(self, residuals: np.ndarray, scatter: np.ndarray) -> None:
        transpose(residuals, self.transposed[: self.work.rank + 1])
        product(self.transposed.T, self.transposed, self.square, True)
        add(1.0, self.square, scatter)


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
    observed, innovation = work.like_factor[1], np.zeros(len(y), x.dtype)
    for n in range(len(y)):
        weight = 0.0
        if not np.isnan(y[n]):
            weight = 1 / sigma_y[n]
            innovation[n] = weight * (y[n] - mean[n])
        for j in range(0, x.shape[1], LANES):
            store(observed, n, j, weight * load(x, n, j))
    analyse(observed, innovation, work)
