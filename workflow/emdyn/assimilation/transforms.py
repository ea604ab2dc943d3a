"""The two updates of the covariance factor X: model error and analysis."""

from typing import Any, NamedTuple

import numpy as np

from emdyn.assimilation.roots import WORK_MATRICES, root
from emdyn.kernels.generic import by_precision, generic
from emdyn.kernels.jit import kernel
from emdyn.kernels.matrices import (
    copy,
    inner,
    invert_cholesky,
    padded,
    padded_stack,
    product,
    transpose,
)
from emdyn.kernels.vectors import LANES, entry, load, store, zero

# The normal equations square the condition number: below this pivot ratio, single precision gives
# up, and double precision uses the SVD.
WELL_CONDITIONED = 1e-4, 1e-5


class Scratch(NamedTuple):
    sites: int
    rank: int
    like_factor: np.ndarray
    transposed: np.ndarray
    gram: np.ndarray
    small: np.ndarray
    transform: np.ndarray
    vectors: np.ndarray
    roots: np.ndarray


@generic
def scratch(sites: int, rank: int, dtype: Any) -> Scratch:
    return Scratch(
        sites,
        rank,
        padded_stack(2, sites, rank, dtype),
        padded(rank, sites, dtype),
        padded_stack(3, min(sites, rank), min(sites, rank), dtype),
        padded(rank, rank, dtype),
        padded(rank, rank, dtype),
        padded(2, rank, dtype),
        padded_stack(WORK_MATRICES, rank, rank, dtype),
    )


@kernel
def _dual_by_svd(x: np.ndarray, sites: int, rank: int, out: np.ndarray) -> None:
    u, values, vt = np.linalg.svd(x[:sites, :rank].copy(), False)
    out.fill(0.0)
    for k in range(len(values)):
        if values[k] > 1e-12 * values[0]:
            for n in range(sites):
                for j in range(rank):
                    out[n, j] += u[n, k] / values[k] * vt[k, j]


@kernel
def _give_up(x: np.ndarray, sites: int, rank: int, out: np.ndarray) -> None:
    out.fill(np.nan)


_ill_conditioned_dual = by_precision(_give_up, _dual_by_svd)


@kernel
def _dual(x: np.ndarray, out: np.ndarray, work: Scratch) -> None:
    """out = (X⁺)ᵀ, which is X (XᵀX)⁻¹ for a tall X and (X Xᵀ)⁻¹ X for a wide one."""
    gram, factor, inverse = work.gram[0], work.gram[1], work.gram[2]
    is_tall = work.rank <= work.sites
    if is_tall:
        product(x.T, x, gram, True)
    else:
        transpose(x, work.transposed)
        product(x, work.transposed, gram, True)
    pivot_ratio = invert_cholesky(gram, min(work.sites, work.rank), factor)
    if pivot_ratio < WELL_CONDITIONED[x.itemsize // 8]:
        _ill_conditioned_dual(x, work.sites, work.rank, out)
        return
    product(factor.T, factor, inverse, True)
    if is_tall:
        product(x, inverse, out, False)
    else:
        product(inverse, x, out, False)


@kernel
def add_model_error(x: np.ndarray, q: np.ndarray, work: Scratch) -> None:
    """SQRT-CORE (Raanes et al., 2015): X ← X (I + X⁺ Q X⁺ᵀ)^(1/2)."""
    dual, result = work.like_factor[0], work.like_factor[1]
    if not inner(x, x) < np.inf:
        return
    _dual(x, dual, work)
    product(q, dual, result, False)
    product(dual.T, result, work.small, True)
    root(work.small, work.rank, 0.5, work.transform, work.roots)
    product(x, work.transform, result, False)
    copy(result, x)


@kernel
def _combine_rows(
    weights: np.ndarray, rows: np.ndarray, count: int, out: np.ndarray, row: int
) -> None:
    for j in range(0, rows.shape[1], LANES):
        total = zero(rows)
        for i in range(count):
            total += weights[i] * load(rows, i, j)
        store(out, row, j, total)


@kernel
def analyse(y: np.ndarray, innovation: np.ndarray, work: Scratch) -> None:
    """The ensemble transform (Hunt et al., 2007), from Y = R^(-1/2) H X and d = R^(-1/2) (y - H x̄).

    Leaves in `work` the transform T = (I + YᵀY)^(-1/2) and the weights w = T² Yᵀ d.
    """
    transform, vectors = work.transform, work.vectors
    product(y.T, y, work.small, True)
    root(work.small, work.rank, -0.5, transform, work.roots)
    _combine_rows(innovation, y, len(innovation), vectors, 0)
    _combine_rows(vectors[0], transform, work.rank, vectors, 1)
    _combine_rows(vectors[1], transform, work.rank, vectors, 0)


@kernel
def update(mean: np.ndarray, x: np.ndarray, work: Scratch) -> None:
    """x̄ ← x̄ + X w and X ← X T, with the last analysis."""
    for n in range(len(mean)):
        shift = x.dtype.type(0)
        for j in range(x.shape[1]):
            shift += entry(x, n, j) * entry(work.vectors, 0, j)
        mean[n] += shift
    product(x, work.transform, work.like_factor[0], False)
    copy(work.like_factor[0], x)
