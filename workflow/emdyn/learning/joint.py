"""L-BFGS on A and Q together (Section 5.2.3), for

L(A, Q) = ½ tr(Q⁻¹ K S(A)) + (K / 2) ln |Q| - ln p(Q) + l2 ‖A‖².
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from emdyn.core.settings import Method
from emdyn.learning import model_error
from emdyn.models.ring.misfit import Pairs, scatter
from emdyn.models.ring.model import Surrogate

LossAndGradient = Callable[[Surrogate, Pairs, np.ndarray], tuple[float, np.ndarray]]


class _Precision:
    """Q⁻¹ = (B T)(B T)ᵀ around a first guess B Bᵀ. T is triangular, with diagonal exp(u)."""

    def __init__(self, q: np.ndarray, form: str) -> None:
        self.is_full, self.sites = form == "full", len(q)
        self.base = np.linalg.cholesky(np.linalg.inv(q)) if self.is_full else q**-0.5
        self.variances = 1 if form == "scalar" else self.sites
        self.below = np.tril_indices(self.sites if self.is_full else 0, -1)
        self.size = self.variances + len(self.below[0])

    def log_diagonal(self, control: np.ndarray) -> np.ndarray:
        return np.broadcast_to(control[: self.variances], self.sites)

    def _factor(self, control: np.ndarray) -> np.ndarray:
        diagonal = np.exp(self.log_diagonal(control))
        if not self.is_full:
            return self.base * diagonal
        triangle = np.diag(diagonal)
        triangle[self.below] = control[self.variances :]
        return self.base @ triangle

    def __call__(self, control: np.ndarray) -> np.ndarray:
        factor = self._factor(control)
        return factor @ factor.T if self.is_full else factor**2

    def gradient(self, control: np.ndarray, total: np.ndarray, count: float) -> np.ndarray:
        """Of ½ tr(Q⁻¹ total) + (count / 2) ln |Q|."""
        factor = self._factor(control)
        of_t = self.base.T @ total @ factor if self.is_full else self.base * total * factor
        of_u = model_error.diagonal(of_t) * np.exp(self.log_diagonal(control)) - count
        of_u = of_u.reshape(self.variances, -1).sum(axis=1)
        return np.append(of_u, of_t[self.below]) if self.is_full else of_u


def minimise(
    surrogate: Surrogate,
    q: np.ndarray,
    pairs: Pairs,
    method: Method,
    loss_and_gradient: LossAndGradient,
    basis: np.ndarray | None,
) -> tuple[Surrogate, np.ndarray, float]:
    """The joint minimum and its least-squares loss. The weights move along `basis`'s blocks."""
    precision, size = _Precision(q, method.model_error), len(surrogate.weights)
    # The multiple of ½ ln |Q|, hyperprior included, is what the closed form divides by.
    ones = np.eye(len(q)) if precision.is_full else np.ones(len(q))
    count = 1 / model_error.estimate(ones, pairs.steps, method.model_error, method.hyperprior).max()
    unit = count**-0.5

    def unpack(control: np.ndarray) -> tuple[Surrogate, np.ndarray]:
        step = (
            control[:size] if basis is None else basis @ control[:size].reshape(len(basis), -1, 1)
        )
        return surrogate.with_weights(surrogate.weights + step.ravel()), unit * control[size:]

    def cost(control: np.ndarray) -> tuple[float, np.ndarray]:
        model, of_q = unpack(control)
        loss, gradient = loss_and_gradient(model, pairs, precision(of_q))
        loss += method.l2 * model.weights @ model.weights
        gradient = gradient + 2 * method.l2 * model.weights
        total = scatter(model.flow, pairs, diagonal=not precision.is_full)
        return loss - count * precision.log_diagonal(of_q).sum(), np.append(
            gradient if basis is None else gradient.reshape(len(basis), 1, -1) @ basis,
            unit * precision.gradient(of_q, total, count),
        )

    zero, options = np.zeros(size + precision.size), {"maxiter": method.max_steps}
    best = minimize(cost, zero, jac=True, method="L-BFGS-B", options=options)
    model, of_q = unpack(best.x)
    loss = best.fun + count * precision.log_diagonal(of_q).sum()
    return model, model_error.inverse(precision(of_q)), loss
