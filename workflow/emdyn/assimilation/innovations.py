"""The likelihood of a filter's innovations, whatever the model."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Innovations:
    """Each value against its prediction from those before it."""

    whitened: np.ndarray  # e = (value - prediction m) / its spread s
    log_spread: np.ndarray  # ln s. Both are zero where nothing is observed

    @property
    def cost(self) -> float:
        """Minus the log-likelihood, without its constant; infinite if the filter broke down."""
        cost = np.vdot(self.whitened, self.whitened) / 2 + self.log_spread.sum()
        return float(cost) if np.isfinite(cost) else np.inf

    def fisher(
        self, nudged: Iterable["Innovations"], nudge: float, growth: float = 1.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """The score and the information of some unknowns, given the innovations with each nudged:

        score = Σ e ∂m / s + (growth e² - 1) ∂ln s,  information = Σ (∂m / s)² + 2 (∂ln s)².
        """
        e, log_spread = self.whitened.ravel(), self.log_spread.ravel()
        of_mean, of_spread = [], []
        for other in nudged:
            other = other if np.isfinite(other.cost) else self
            change = other.log_spread.ravel() - log_spread
            of_mean.append((e - other.whitened.ravel() * np.exp(change)) / nudge)
            of_spread.append(change / nudge)
        m, s = np.array(of_mean), np.array(of_spread)
        return growth * m @ e + s @ (growth * e**2 - 1), m @ m.T + 2 * s @ s.T
