"""Which terms the data support, judged on the quadratic approximation of the likelihood."""

from collections.abc import Callable

import numpy as np

from emdyn.learning.refinement.scoring import Hypothesis, covariance

THRESHOLD = 4.0  # standard errors


def restricted(around: Hypothesis, basis: np.ndarray) -> np.ndarray:
    """The most likely A among the combinations of the columns of `basis`."""
    normal, score = around.innovations.normal, around.innovations.score
    return covariance(normal, basis) @ (normal @ around.surrogate.weights + score)


def select(
    around: Hypothesis,
    kept: np.ndarray,
    basis_of: Callable[[np.ndarray], np.ndarray],
    degrees: np.ndarray | None = None,
) -> np.ndarray:
    """Drop or restore one term at a time, while that lowers χ² + THRESHOLD² (terms kept).

    Given the terms' `degrees`, the products are settled first and the constant last. Far from
    zero, a minute product can stand in for a lower term, and would stay if that went first.
    """
    normal, score = around.innovations.normal, around.innovations.score

    def criterion(terms: np.ndarray) -> float:
        step = restricted(around, basis_of(terms)) - around.surrogate.weights
        return step @ normal @ step - 2 * score @ step + THRESHOLD**2 * terms.sum()

    def descend(terms: np.ndarray, flips: np.ndarray) -> np.ndarray:
        while (best := min([terms, *(terms ^ flips)], key=criterion)) is not terms:
            terms = best
        return terms

    flips = np.eye(len(kept), dtype=bool)
    if degrees is None:
        return descend(kept, flips)
    kept = kept | (degrees < 2)
    for degree in (2, 1, 0):
        kept = descend(kept, flips[degrees == degree])
    return kept
