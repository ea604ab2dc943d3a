"""The likelihood of θ about a trajectory, its states integrated out: ‖factor (θ - best)‖² / 2."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from emdyn.assimilation.iterated.kalman import run_filter
from emdyn.assimilation.iterated.trajectory import Trajectory

WELL_CONDITIONED = 1e-5  # the least pivot, below which the normal equations lose too many digits
WIDTH = 3.0  # of the prior: a term may move its variable by so many scales in one step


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

    def with_prior(self, offsets: np.ndarray, widths: np.ndarray) -> "Quadratic":
        """Each change is drawn to -offset, with that standard deviation."""
        prior = np.column_stack([np.diag(1 / widths), offsets / widths])
        return Quadratic.of(np.vstack([np.column_stack([self.factor, -self.target]), prior]))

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


def pulls(trajectory: Trajectory) -> np.ndarray:
    """By how many scales a unit of each unknown moves a variable in one step, or a measure."""
    course, dynamics, scale = trajectory.course, trajectory.dynamics, trajectory.scale
    nodes = np.flatnonzero(course.is_known)
    nodes = nodes[:: -(-len(nodes) // 500)]
    states, at = trajectory.states[nodes], course.intervals(nodes)
    largest = np.zeros(len(scale) + len(dynamics.theta))
    for (_, slopes, places), units in [
        (dynamics.rates(states, at), scale / course.step),
        (dynamics.observed(states, at, by_theta=True), course.spreads),
    ]:
        sizes = np.sqrt(np.square(np.nan_to_num(slopes)).mean(axis=0))
        np.fmax.at(largest, places[:, 1], sizes / units[places[:, 0]])
    return largest[len(scale) :]


def prior_widths(trajectory: Trajectory) -> np.ndarray:
    """Wide enough to matter only where the data say nothing."""
    dynamics, strength = trajectory.dynamics, pulls(trajectory)
    degrees = dynamics.system.degrees
    # Far from the origin, the terms of a polynomial are large and nearly cancel.
    remoteness = np.abs(trajectory.states.mean(axis=0) / trajectory.scale).max()
    cancelling = max(remoteness / 3, 1) ** degrees.max(initial=0)
    widths = WIDTH * cancelling / np.where(strength > 0, strength, 1)
    own = np.where(
        strength > 0, np.maximum(widths, 10 * np.abs(dynamics.theta)), 1 + np.abs(dynamics.theta)
    )
    return np.where(degrees[dynamics.kept] < 0, own, widths)


def with_prior(quadratic: Quadratic, trajectory: Trajectory, widths: np.ndarray) -> Quadratic:
    """A coefficient is drawn to zero. A parameter is only held back, which leaves its optimum."""
    dynamics = trajectory.dynamics
    return quadratic.with_prior(
        dynamics.theta * (dynamics.system.degrees[dynamics.kept] >= 0), widths
    )


def of_innovations(trajectory: Trajectory) -> Quadratic:
    """Gauss-Newton on the innovations, at frozen gain and without the prior."""
    unknowns = len(trajectory.dynamics.theta)
    return Quadratic.of(run_filter(trajectory.line, trajectory.noise, unknowns, False).rows)


def limits(trajectory: Trajectory) -> tuple[np.ndarray, np.ndarray]:
    """Of a change of θ: most of the way to a bound, since the model may be undefined on it."""
    dynamics = trajectory.dynamics
    low, high = 0.8 * (dynamics.system.bounds[:, dynamics.kept] - dynamics.theta)
    return low, high
