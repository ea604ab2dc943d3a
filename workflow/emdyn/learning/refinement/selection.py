"""Which terms the data support, judged on the quadratic approximation of the likelihood."""

from collections.abc import Callable

import numpy as np

from emdyn.learning.refinement.scoring import Hypothesis, covariance
from emdyn.learning.subsets import stepwise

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

    def chi_square(terms: np.ndarray) -> float:
        step = restricted(around, basis_of(terms)) - around.surrogate.weights
        return step @ normal @ step - 2 * score @ step

    tiers = np.zeros(len(kept)) if degrees is None else degrees
    return stepwise(chi_square, kept, THRESHOLD**2, tiers)
