"""What refinement finds."""

from dataclasses import dataclass

import numpy as np

from emdyn.learning.em import Iterate


@dataclass(frozen=True)
class Refined:
    """All but the last in the user's units. Arrays by term follow `polynomial.monomials`."""

    iterate: Iterate  # the model, and a Q that means model error
    sigma_y: np.ndarray  # (site,), as given or as estimated
    kept: np.ndarray  # (term,) of bool; the others are zero
    stderr: np.ndarray  # (term,); NaN where not kept
    log_likelihood: float  # of the innovations, per observed value
    # (term, term): times its transpose, the covariance of the model's own `coefficients`.
    covariance_root: np.ndarray | None = None
