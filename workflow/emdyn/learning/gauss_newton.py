"""The fast engine: damped Gauss-Newton on the monomials of a homogeneous polynomial."""

import numpy as np

from emdyn.core.errors import DivergenceError
from emdyn.learning.penalty import Penalty
from emdyn.models.ring.misfit import Pairs, loss_and_gradient, normal_matrix
from emdyn.models.ring.model import Surrogate

TOLERANCE = 1e-10  # on the gain that a further step promises, relative to the loss
LEAST_DAMPING, FIRST_DAMPING = 1e-12, 1e-4


def minimise(
    surrogate: Surrogate,
    pairs: Pairs,
    mean_pairs: Pairs,
    precision: np.ndarray,
    penalty: Penalty,
    max_steps: int,
) -> tuple[Surrogate, float]:
    """The model that minimises the penalised loss over `pairs`, and that loss.

    The gradient is exact, so the minimum is too. The normal matrix only shapes the steps: that
    of the ensemble's mean is as good as the whole ensemble's, and N_e times cheaper.
    """

    def evaluate(coefficients: np.ndarray) -> tuple[float, np.ndarray]:
        flow = surrogate.flow._replace(coefficients=coefficients[None])
        loss, gradient = loss_and_gradient(flow, pairs, precision)
        return loss + penalty(coefficients), gradient

    a = surrogate.coefficients.flatten()
    loss, gradient = evaluate(a)
    if not np.isfinite(loss):
        raise DivergenceError("the loss is not finite")
    normal, damping = None, LEAST_DAMPING
    for _ in range(max_steps):
        if normal is None:
            flow = surrogate.flow._replace(coefficients=a[None])
            normal = normal_matrix(flow, mean_pairs, precision)
        step = penalty.step(a, gradient, normal + damping * np.diag(np.diag(normal)))
        promised = penalty(a) - penalty(a + step) - (gradient + normal @ step / 2) @ step
        if not promised > TOLERANCE * loss:
            break
        new_loss, new_gradient = evaluate(a + step)
        if new_loss < loss:
            if new_loss < 0.95 * loss:  # else the model has hardly moved, nor its Jacobian
                normal = None
            a, loss, gradient = a + step, new_loss, new_gradient
            damping = max(damping / 10, LEAST_DAMPING)
        else:
            damping = max(damping * 10, FIRST_DAMPING)
    return surrogate.with_coefficients(a), loss
