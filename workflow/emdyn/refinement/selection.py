"""Which terms the data support, judged on the quadratic approximation of the likelihood."""

from collections.abc import Callable

import numpy as np

from emdyn.refinement.scoring import Hypothesis, covariance

THRESHOLD = 4.0  # standard errors


def restricted(around: Hypothesis, basis: np.ndarray) -> np.ndarray:
    """The most likely A among the combinations of the columns of `basis`."""
    _, _, normal, score = around.innovations
    return covariance(normal, basis) @ (normal @ around.surrogate.weights + score)


def select(
    around: Hypothesis, kept: np.ndarray, basis_of: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """Drop or restore one term at a time, while that lowers χ² + THRESHOLD² (terms kept)."""
    _, _, normal, score = around.innovations

    def criterion(terms: np.ndarray) -> float:
        step = restricted(around, basis_of(terms)) - around.surrogate.weights
        return step @ normal @ step - 2 * score @ step + THRESHOLD**2 * terms.sum()

    while True:
        best = min([kept, *(kept ^ np.eye(len(kept), dtype=bool))], key=criterion)
        if best is kept:
            return kept
        kept = best
