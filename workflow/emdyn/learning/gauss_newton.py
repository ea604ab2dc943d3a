"""The fast engine: damped Gauss-Newton on the monomials of a polynomial flow rate."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from emdyn.core.errors import DivergenceError
from emdyn.learning.penalty import Penalty
from emdyn.models.ring.flow import Flow
from emdyn.models.ring.misfit import Pairs, loss_and_gradient, normal_matrix
from emdyn.models.ring.model import Surrogate

TOLERANCE = 5e-7  # a step that promises less, relative to the loss, is the last
LEAST_DAMPING, FIRST_DAMPING = 1e-12, 1e-4
MEMORY = 20  # steps

Secant = tuple[np.ndarray, np.ndarray]  # a step, and the change of the gradient over it


def minimise(
    surrogate: Surrogate, pairs: Pairs, precision: np.ndarray, penalty: Penalty, max_steps: int
) -> tuple[Surrogate, float]:
    """The model that minimises the penalised loss over `pairs`, and that loss.

    The gradient is exact, so the minimum is too. The normal matrix is rough, and only shapes the
    steps; the latest steps correct it, as in L-BFGS.
    """

    def flow(a: np.ndarray) -> Flow:
        return surrogate.flow._replace(coefficients=a.reshape(surrogate.flow.coefficients.shape))

    def evaluate(a: np.ndarray) -> tuple[float, np.ndarray]:
        loss, gradient = loss_and_gradient(flow(a), pairs, precision)
        return loss + penalty(a), gradient

    a = surrogate.coefficients.flatten()
    loss, gradient = evaluate(a)
    if not np.isfinite(loss):
        raise DivergenceError("the loss is not finite")
    normal, damping = None, LEAST_DAMPING
    secants: deque[Secant] = deque(maxlen=0 if penalty.l1 else MEMORY)  # they need a smooth loss
    for _ in range(max_steps):
        if normal is None:
            normal = normal_matrix(flow(a), pairs, precision)
            secants.clear()
        damped = normal * (1 + damping * np.eye(normal.shape[-1]))
        step = _step(a, gradient, damped, penalty, secants)
        promised = (penalty(a) - penalty(a + step) - gradient @ step) / 2
        if not promised > TOLERANCE * loss:
            if promised > 0:  # too short a step to be worth a pass that checks it
                a, loss = a + step, loss - promised
            break
        new_loss, new_gradient = evaluate(a + step)
        change = new_gradient - gradient + 2 * penalty.l2 * step
        if new_loss < 2 * loss and change @ step > 0:
            secants.append((step, change))
        else:
            secants.clear()
        if new_loss < loss:
            if new_loss < 0.5 * loss:  # else the model has moved little, and so has its Jacobian
                normal = None
            a, loss, gradient = a + step, new_loss, new_gradient
            damping = max(damping / 10, LEAST_DAMPING)
        else:
            damping = max(damping * 10, FIRST_DAMPING)
    return surrogate.with_coefficients(a), loss


def _step(
    a: np.ndarray,
    gradient: np.ndarray,
    normal: np.ndarray,
    penalty: Penalty,
    secants: Sequence[Secant],
) -> np.ndarray:
    """The Gauss-Newton step, within the two loops of L-BFGS."""
    shares = []
    for move, change in reversed(secants):
        shares.append(move @ (gradient + penalty.gradient(a)) / (move @ change))
        gradient = gradient - shares[-1] * change
    step = penalty.step(a, gradient, normal)
    for (move, change), share in zip(secants, reversed(shares), strict=True):
        step -= (share + change @ step / (move @ change)) * move
    return step
