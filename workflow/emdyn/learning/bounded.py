"""The scoring step of variances, each of which may move only so far."""

import numpy as np


def bounded_solution(
    a: np.ndarray, b: np.ndarray, low: np.ndarray, high: np.ndarray, tolerance: float = 1e-3
) -> np.ndarray:
    """The x within bounds that minimises ½ xᵀ a x - bᵀ x, by coordinate descent."""
    x = np.zeros(len(b))
    for _ in range(100):
        before = x.copy()
        for i in np.flatnonzero(np.diag(a)):
            x[i] = min(max(x[i] + (b[i] - a[i] @ x) / a[i, i], low[i]), high[i])
        if np.abs(x - before).max() <= tolerance:
            break
    return x
