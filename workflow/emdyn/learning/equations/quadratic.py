"""The likelihood of θ about a trajectory, its states integrated out: ‖factor (θ - best)‖² / 2."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from emdyn.assimilation.iterated.kalman import run_filter
from emdyn.assimilation.iterated.trajectory import Trajectory

WELL_CONDITIONED = 1e-5  # the least pivot, below which the normal equations lose too many digits


class Quadratic(NamedTuple):
    factor: np.ndarray  # upper triangular; factorᵀ factor is the information
    target: np.ndarray  # factor (best - θ)

    @classmethod
    def of(cls, rows: np.ndarray) -> "Quadratic":
        """Of ‖rows [change, 1]‖²."""
        gram = rows.T @ rows
        sizes = np.sqrt(np.diag(gram))[:-1]
        try:
            lower = np.linalg.cholesky(gram[:-1, :-1] / sizes / sizes[:, None])
            if np.diag(lower).min(initial=1) > WELL_CONDITIONED:
                return cls(
                    lower.T * sizes,
                    -solve_triangular(lower, gram[-1, :-1] / sizes, lower=True, check_finite=False),
                )
        except np.linalg.LinAlgError:
            pass
        triangle = np.zeros(gram.shape)
        triangle[: len(rows)] = np.linalg.qr(rows, "r")
        return cls(triangle[:-1, :-1], -triangle[:-1, -1])

    @property
    def root(self) -> np.ndarray:
        """Of the covariance of θ, which is root rootᵀ."""
        return solve_triangular(self.factor, np.eye(len(self.factor)), check_finite=False)

    def step(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """The best change within these limits."""
        change = solve_triangular(self.factor, self.target, check_finite=False)
        if ((low <= change) & (change <= high)).all():
            return change
        from scipy.optimize import lsq_linear

        sizes = np.linalg.norm(self.factor, axis=0)
        limits = low * sizes, np.maximum(high * sizes, np.nextafter(low * sizes, np.inf))
        return lsq_linear(self.factor / sizes, self.target, limits, "bvls").x / sizes

    def gain(self, change: np.ndarray) -> float:
        moved = self.factor @ change
        return float(moved @ (self.target - moved / 2))


def of_innovations(trajectory: Trajectory) -> Quadratic:
    """Gauss-Newton on the innovations, at frozen gain and without the prior."""
    unknowns = len(trajectory.dynamics.theta)
    return Quadratic.of(run_filter(trajectory.line, trajectory.noise, unknowns, False).rows)


def limits(trajectory: Trajectory) -> tuple[np.ndarray, np.ndarray]:
    """Of a change of θ: most of the way to a bound, since the model may be undefined on it."""
    dynamics = trajectory.dynamics
    low, high = 0.8 * (dynamics.system.bounds[:, dynamics.kept] - dynamics.theta)
    return low, high
