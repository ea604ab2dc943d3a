"""The hyperprior on the weights (Section 5.4.2)."""

from typing import NamedTuple

import numpy as np

_SWEEPS = 1000


class Penalty(NamedTuple):
    """l1 ‖A‖₁ + l2 ‖A‖²"""

    l1: float = 0.0
    l2: float = 0.0

    def __call__(self, weights: np.ndarray) -> float:
        return float(self.l1 * np.abs(weights).sum() + self.l2 * weights @ weights)

    def gradient(self, weights: np.ndarray) -> np.ndarray:
        return self.l1 * np.sign(weights) + 2 * self.l2 * weights

    def step(self, weights: np.ndarray, gradient: np.ndarray, hessian: np.ndarray) -> np.ndarray:
        """The step s that minimises gradient·s + ½ sᵀ hessian s + penalty(weights + s).

        `hessian` is a stack of diagonal blocks. With l1, it must be a single one.
        """
        gradient = gradient + 2 * self.l2 * weights
        hessian = hessian + 2 * self.l2 * np.eye(hessian.shape[-1])
        step = -np.linalg.solve(hessian, gradient.reshape(len(hessian), -1, 1)).ravel()
        for _ in range(_SWEEPS if self.l1 else 0):  # the lasso's coordinate descent
            previous = step.copy()
            for i, curvature in enumerate(np.diag(hessian[0])):
                free = weights[i] + step[i] - (gradient[i] + hessian[0, i] @ step) / curvature
                step[i] = np.sign(free) * max(abs(free) - self.l1 / curvature, 0) - weights[i]
            if np.allclose(step, previous, rtol=1e-6, atol=0):
                break
        return step
