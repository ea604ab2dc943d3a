"""An ensemble as its mean and a factor X of its covariance X Xᵀ.

The N_e anomalies sum to zero, so they are stored in a fixed orthonormal basis of the N_e - 1
directions that remain (a Householder reflection). Symmetric transforms give the same members
in either basis, and here the paper's N_e = N_x + 1 makes X square and invertible.
"""

import numpy as np

from emdyn.kernels.jit import kernel
from emdyn.kernels.vectors import LANES, entry, load, splat, store


@kernel
def to_members(mean: np.ndarray, factor: np.ndarray, members: int, out: np.ndarray) -> None:
    """Write the members into the first columns of `out`."""
    rank = members - 1
    spread, last = np.sqrt(rank), 1 / np.sqrt(members)
    for n in range(len(mean)):
        total = factor.dtype.type(0)
        for j in range(factor.shape[1]):
            total += entry(factor, n, j)
        base = mean[n] - spread * total * (1 - last) / rank
        for j in range(0, factor.shape[1], LANES):
            store(out, n, j, base + spread * load(factor, n, j))
        for j in range(factor.shape[1], out.shape[1], LANES):
            store(out, n, j, splat(base))
        out[n, rank] = mean[n] - spread * total * last


@kernel
def from_members(
    x: np.ndarray, members: int, inflation: float, mean: np.ndarray, factor: np.ndarray
) -> None:
    """The inverse of `to_members`, with the anomalies times `inflation`."""
    rank = members - 1
    scale, last = inflation / np.sqrt(rank), 1 / np.sqrt(members)
    for n in range(len(mean)):
        total, origin = x.dtype.type(0), x[n, rank]  # small differences sum with little rounding
        for j in range(rank):
            total += entry(x, n, j) - origin
        mean[n] = origin + total / members
        base = mean[n] - ((1 - last) / rank - last) * (origin - mean[n])
        for j in range(0, factor.shape[1], LANES):
            store(factor, n, j, scale * (load(x, n, j) - base))
        for j in range(rank, factor.shape[1]):
            factor[n, j] = 0.0


def first_ensemble(
    values: np.ndarray, sigma_y: np.ndarray, members: int, rng: np.random.Generator
) -> np.ndarray:
    """(member, site) around the first row of `values`; where it is missing, their climate."""
    seen = np.isfinite(values[0])
    draws = rng.standard_normal((members, len(seen)))
    draws -= draws.mean(axis=0)
    if members > len(seen):  # then the covariance can be exact
        draws = np.linalg.qr(draws).Q * np.sqrt(members - 1)
    climate = np.nanmean(values), max(np.nanstd(values), sigma_y.max())
    return np.where(seen, values[0], climate[0]) + np.where(seen, sigma_y, climate[1]) * draws
