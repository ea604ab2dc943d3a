"""Climbing the likelihood of the innovations by Fisher scoring, in standard units."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from emdyn.core.observations import Observations
from emdyn.learning.bounded import bounded_solution
from emdyn.learning.refinement.kalman import Filtered, innovations
from emdyn.models.protocol import Tunable

MAX_ROUNDS = 20
NEGLIGIBLE = 0.5  # a gain in log-likelihood: that of moving by one standard error
SLACK = 2.0  # the loss allowed to a last, short step: a score at frozen gain is not the gradient
REACH = 10.0  # the most by which a scoring step multiplies or divides a variance
NUDGE = 1e-3  # relative, for finite differences
# The shares of the step in the coefficients and in the variances, in the order tried.
SHARES = ((1, 1), (1 / 2, 1 / 2), (1, 0), (0, 1 / 2), (1 / 8, 1 / 8))


@dataclass(frozen=True)
class Hypothesis:
    """A, Q and R. The filter runs when its innovations are first asked for."""

    surrogate: Tunable
    q: np.ndarray  # (site, site)
    observations: Observations

    @cached_property
    def innovations(self) -> Filtered:
        return innovations(self.surrogate, self.observations, self.q)

    @property
    def cost(self) -> float:
        return self.innovations.cost

    @property
    def has_lost_track(self) -> bool:
        """Whether the innovations are far larger than the filter expects."""
        whitened = self.innovations.whitened
        return np.vdot(whitened, whitened) > 4 * np.count_nonzero(whitened)

    def with_coefficients(self, coefficients: np.ndarray) -> "Hypothesis":
        return replace(self, surrogate=self.surrogate.with_weights(coefficients))

    def with_variances_times(self, of_q: float, of_r: float = 1.0) -> "Hypothesis":
        sigma_y = self.observations.sigma_y * np.sqrt(of_r)
        return Hypothesis(
            self.surrogate, self.q * of_q, replace(self.observations, sigma_y=sigma_y)
        )


class _Step(NamedTuple):
    change: np.ndarray
    promise: float  # the gain in log-likelihood, if that were quadratic


def climb(current: Hypothesis, basis: np.ndarray, estimate_sigma_y: bool) -> Hypothesis:
    """Fit A along the columns of `basis`, the level of Q, and that of R if asked."""
    for _ in range(MAX_ROUNDS):
        if np.isinf(current.cost):
            break
        of_a = _coefficient_step(current, basis)
        of_variances = _variance_step(current, 2 if estimate_sigma_y else 1)
        is_near = of_a.promise + of_variances.promise < SLACK
        for trial in _trials(current, of_a.change, 1 + of_variances.change):
            gain = current.cost - trial.cost
            if gain > NEGLIGIBLE:
                current = trial
                break
            if is_near and gain > -SLACK and not trial.has_lost_track:
                return trial
        else:
            break
    return current


def covariance(normal: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Z (Zᵀ N Z)⁻¹ Zᵀ: that of A, if it is free along the orthonormal columns Z alone."""
    return basis @ np.linalg.solve(_information(normal, basis), basis.T)


def covariance_root(normal: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """A square S with S Sᵀ = `covariance`. Unlike that, it survives a change of units."""
    values, vectors = np.linalg.eigh(_information(normal, basis))
    return basis @ (vectors / np.sqrt(np.abs(values))) @ vectors.T @ basis.T


def _information(normal: np.ndarray, basis: np.ndarray) -> np.ndarray:
    # The ridge gives what the data leave open a vast error, where a pseudo-inverse would give none.
    return basis.T @ normal @ basis + 1e-13 * (np.trace(normal) + 1) * np.eye(basis.shape[1])


def _trials(current: Hypothesis, step: np.ndarray, factors: np.ndarray) -> Iterator[Hypothesis]:
    # A filter that has lost track is chaotic: its derivatives say nothing, but more noise helps.
    noisier = [current.with_variances_times(REACH**power) for power in (1, 2, 4)]
    if current.has_lost_track:
        yield from reversed(noisier)
    for of_step, of_factors in SHARES:
        moved = current.with_coefficients(current.surrogate.weights + of_step * step)
        yield moved.with_variances_times(*factors**of_factors)
    yield from noisier


def _coefficient_step(current: Hypothesis, basis: np.ndarray) -> _Step:
    """The Gauss-Newton step on the innovations."""
    normal, score = current.innovations.normal, current.innovations.score
    change = covariance(normal, basis) @ score
    return _Step(change, score @ change / 2)


def _variance_step(current: Hypothesis, count: int) -> _Step:
    """The relative change of Q, then of R."""
    nudges = 1 + NUDGE * np.eye(count)
    nudged = (current.with_variances_times(*factors).innovations for factors in nudges)
    score, information = current.innovations.fisher(nudged, NUDGE)
    limits = np.full(count, 1 / REACH - 1), np.full(count, REACH - 1)
    change = bounded_solution(information, score, *limits, tolerance=0)
    return _Step(change, change @ (score - information @ change / 2))
