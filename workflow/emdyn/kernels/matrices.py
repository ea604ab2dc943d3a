"""Dense algebra on matrices of a few dozen rows, where a BLAS call is mostly overhead.

Every matrix comes from `padded`: zeros fill it up to whole tiles of 4 rows by LANES columns.
Results go into `out`, which must not be one of the operands.
"""

import numpy as np

from emdyn.kernels.jit import kernel
from emdyn.kernels.vectors import LANES, entry, load, splat, store

TILE_ROWS = 4


@kernel
def round_up(size: int, multiple: int) -> int:
    return -(-size // multiple) * multiple


@kernel
def padded(rows: int, columns: int) -> np.ndarray:
    return np.zeros((round_up(rows, TILE_ROWS), round_up(columns, LANES)))


@kernel
def padded_stack(count: int, rows: int, columns: int) -> np.ndarray:
    return np.zeros((count, round_up(rows, TILE_ROWS), round_up(columns, LANES)))


def pad(matrix: np.ndarray) -> np.ndarray:
    return np.pad(matrix, [(0, -matrix.shape[0] % TILE_ROWS), (0, -matrix.shape[1] % LANES)])


@kernel
def copy(a: np.ndarray, out: np.ndarray) -> None:
    for i in range(out.shape[0]):
        for j in range(0, out.shape[1], LANES):
            store(out, i, j, load(a, i, j))


@kernel
def add(factor: float, a: np.ndarray, out: np.ndarray) -> None:
    """out += factor a"""
    for i in range(out.shape[0]):
        for j in range(0, out.shape[1], LANES):
            store(out, i, j, load(out, i, j) + factor * load(a, i, j))


@kernel
def inner(a: np.ndarray, b: np.ndarray) -> float:
    """The sum of a * b over all entries."""
    total = 0.0
    left, right = a.ravel(), b.ravel()
    for i in range(left.size):
        total += left[i] * right[i]
    return total


@kernel
def transpose(a: np.ndarray, out: np.ndarray) -> None:
    for i in range(min(out.shape[0], a.shape[1])):
        for j in range(min(out.shape[1], a.shape[0])):
            out[i, j] = entry(a, j, i)


@kernel
def product(a: np.ndarray, b: np.ndarray, out: np.ndarray, symmetric: bool) -> None:
    """out = a b, where `a` may be a transposed view. A symmetric result costs about half."""
    depth = min(a.shape[1], b.shape[0])
    for i in range(0, out.shape[0], TILE_ROWS):
        first = i - i % LANES if symmetric else 0
        for j in range(first, out.shape[1], LANES):
            sum0 = sum1 = sum2 = sum3 = splat(0.0)
            for k in range(depth):
                row = load(b, k, j)
                sum0 += entry(a, i, k) * row
                sum1 += entry(a, i + 1, k) * row
                sum2 += entry(a, i + 2, k) * row
                sum3 += entry(a, i + 3, k) * row
            store(out, i, j, sum0)
            store(out, i + 1, j, sum1)
            store(out, i + 2, j, sum2)
            store(out, i + 3, j, sum3)
        for j in range(first):
            for r in range(TILE_ROWS):
                out[np.uintp(i + r), j] = entry(out, j, i + r)


@kernel
def _eliminate(factor: np.ndarray, b: np.ndarray, i: int, j: int, first: int, last: int) -> None:
    """b[i] -= Σ_k factor[k, i] b[k] for first ≤ k < last, on a tile at row i and column j."""
    sum0, sum1, sum2, sum3 = load(b, i, j), load(b, i + 1, j), load(b, i + 2, j), load(b, i + 3, j)
    for k in range(first, last):
        row = load(b, k, j)
        sum0 -= entry(factor, k, i) * row
        sum1 -= entry(factor, k, i + 1) * row
        sum2 -= entry(factor, k, i + 2) * row
        sum3 -= entry(factor, k, i + 3) * row
    store(b, i, j, sum0)
    store(b, i + 1, j, sum1)
    store(b, i + 2, j, sum2)
    store(b, i + 3, j, sum3)


@kernel
def invert_cholesky(a: np.ndarray, size: int, out: np.ndarray) -> float:
    """out = L⁻¹, where a = L Lᵀ. The upper triangle of `a` becomes Lᵀ.

    Returns the smallest pivot over the largest, or 0 if `a` is not positive definite.
    """
    out.fill(0.0)
    smallest, largest = np.inf, 0.0
    for tile in range(0, size, TILE_ROWS):
        diagonal = tile - tile % LANES
        for j in range(diagonal, a.shape[1], LANES):
            _eliminate(a, a, tile, j, 0, tile)
        for j in range(0, tile, LANES):
            _eliminate(a, out, tile, j, j, tile)
        for i in range(tile, min(tile + TILE_ROWS, size)):
            pivot = entry(a, i, i)
            if not pivot > 0:
                return 0.0
            smallest, largest = min(smallest, pivot), max(largest, pivot)
            out[i, i], scale = 1.0, 1 / np.sqrt(pivot)
            _finish_row(a, a, i, scale, diagonal, a.shape[1])
            _finish_row(a, out, i, scale, 0, diagonal + LANES)
    return smallest / largest


@kernel
def _finish_row(
    factor: np.ndarray, b: np.ndarray, i: int, scale: float, first: int, last: int
) -> None:
    """Scale row i of `b`, then take it out of the rows below it in its tile."""
    for j in range(first, last, LANES):
        row = scale * load(b, i, j)
        store(b, i, j, row)
        for below in range(i + 1, i - i % TILE_ROWS + TILE_ROWS):
            store(b, below, j, load(b, below, j) - entry(factor, i, below) * row)
