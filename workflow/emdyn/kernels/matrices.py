"""Dense algebra on matrices of a few dozen rows, where a BLAS call is mostly overhead.

Every matrix comes from `padded`: zeros fill it up to whole tiles of 4 rows by LANES columns.
Results go into `out`, which must not be one of the operands.
"""

from typing import Any

import numpy as np

from emdyn.kernels.generic import generic
from emdyn.kernels.jit import kernel
from emdyn.kernels.tiles import TILE_ROWS, multiply_1, multiply_2, multiply_3, transpose_tile
from emdyn.kernels.vectors import LANES, entry, load, store


@generic
def round_up(size: int, multiple: int) -> int:
    return -(-size // multiple) * multiple


@kernel  # Numba aligns its arrays for vectors, and NumPy does not
def _zeros(shape: tuple[int, int, int], dtype: Any) -> np.ndarray:
    return np.zeros(shape, dtype)


@generic
def padded_stack(count: int, rows: int, columns: int, dtype: Any = np.float64) -> np.ndarray:
    return _zeros((count, round_up(rows, TILE_ROWS), round_up(columns, LANES)), dtype)


@generic
def padded(rows: int, columns: int, dtype: Any = np.float64) -> np.ndarray:
    return padded_stack(1, rows, columns, dtype)[0]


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
    total = a.dtype.type(0)
    for i in range(a.size):
        total += a.flat[i] * b.flat[i]
    return total


@kernel
def transpose(a: np.ndarray, out: np.ndarray) -> None:
    rows, columns = min(out.shape[0], a.shape[1]), min(out.shape[1], a.shape[0])
    for i in range(0, rows, TILE_ROWS):
        whole = columns - columns % LANES if i + TILE_ROWS <= rows else 0
        for j in range(0, whole, LANES):
            transpose_tile(a, out, i, j)
        for row in range(i, min(i + TILE_ROWS, rows)):
            for j in range(whole, columns):
                out[np.uintp(row), np.uintp(j)] = entry(a, j, row)


@kernel
def product(a: np.ndarray, b: np.ndarray, out: np.ndarray, symmetric: bool) -> None:
    """out = a b, where `a` may be a transposed view. A symmetric result costs about half."""
    depth = min(a.shape[1], b.shape[0])
    for i in range(0, out.shape[0], TILE_ROWS):
        j = i - i % LANES if symmetric else 0
        for mirrored in range(0, j, LANES):
            transpose_tile(out, out, i, mirrored)
        while j < out.shape[1]:
            left = (out.shape[1] - j) // LANES
            # Tiles of 8 to 12 AVX registers keep the processor's multipliers busy.
            if left == 1 or out.itemsize == 8:
                multiply_1(a, b, out, i, j, depth)
                j += LANES
            elif left % 2 == 0:
                multiply_2(a, b, out, i, j, depth)
                j += 2 * LANES
            else:
                multiply_3(a, b, out, i, j, depth)
                j += 3 * LANES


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
