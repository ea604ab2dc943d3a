"""The best θ and noise for one set of terms, with model error only if the data call for it."""

from dataclasses import dataclass, replace

import numpy as np

from emdyn.assimilation.iterated.kalman import run_filter
from emdyn.assimilation.iterated.trajectory import Trajectory, evidence_needed, innovations
from emdyn.learning.equations import quadratic
from emdyn.learning.equations.descent import climb, descend, of_likelihood
from emdyn.learning.equations.noise import LEAST_SIGMA_Q, Freedom
from emdyn.learning.equations.prior import Prior
from emdyn.learning.equations.quadratic import Quadratic

SLIGHT = 0.01  # of the noise: a σ_q that biases nothing, yet keeps Gauss-Newton steady


@dataclass(frozen=True)
class Estimate:
    trajectory: Trajectory
    is_converged: bool

    @property
    def is_perfect(self) -> bool:
        return bool(self.trajectory.error_levels.max() < 10 * LEAST_SIGMA_Q)

    @property
    def is_tight(self) -> bool:
        return bool(self.trajectory.error_levels.max() < 3 * SLIGHT * self.trajectory.noise_level)

    @property
    def cost(self) -> float:
        """With the price of any model error."""
        found = self.trajectory
        return found.cost + (
            0 if self.is_perfect else evidence_needed(found.course, len(found.scale))
        )


@dataclass(frozen=True)
class Fitter:
    model_error: str  # auto, none, scalar, diagonal or full
    is_estimated: np.ndarray  # whether each measure's σ_y is
    rounds: int

    def freedom(
        self, current: Trajectory, form: str | None = None, least: float = LEAST_SIGMA_Q
    ) -> Freedom:
        form = form or {"auto": "diagonal"}.get(self.model_error, self.model_error)
        return Freedom.of(form, len(current.scale), self.is_estimated, least)

    def roughly(self, start: Trajectory) -> Estimate:
        """From a first guess. σ_y is held until the model explains some, or it would vanish."""
        least, half = SLIGHT * start.noise_level, -(-self.rounds // 2)
        held = replace(self, is_estimated=np.zeros_like(self.is_estimated))
        current = descend(start, held.freedom(start, "scalar", least), min(half, 4), 1.0)[0]
        if _is_treacherous(current):
            found = Estimate(*climb(current, self.freedom(current, "diagonal", least), half, 0.3))
        else:
            found = Estimate(*descend(current, self.freedom(current, "scalar", least), half, 1.0))
        if self.model_error != "none" or found.is_tight:
            return found
        direct = descend(start.with_error_levels(LEAST_SIGMA_Q), self.freedom(start), self.rounds)
        tries = Estimate(*direct), self._without_model_error(found.trajectory)
        return min(map(_unaided, tries), key=lambda each: each.cost)

    def __call__(self, current: Trajectory) -> Estimate:
        least, half = SLIGHT * current.noise_level, -(-self.rounds // 2)
        if self.model_error == "none":
            return self._without_model_error(current)
        if current.error_levels.min() < least / 3:
            current = current.with_error_levels(np.maximum(current.error_levels, least))
        ascend = climb if _is_treacherous(current) else descend
        current = ascend(current, self.freedom(current, least=least / 3), half, 0.3)[0]
        if np.isinf(current.cost):
            return Estimate(current, False)
        perfect = None
        if self.model_error == "auto" and self._may_be_perfect(current):
            perfect = self._without_model_error(current)
            if perfect.cost < current.cost + 1:
                return perfect
        noisy = Estimate(*climb(current, self.freedom(current), self.rounds))
        return perfect if perfect and perfect.cost < noisy.cost else noisy

    def likelihood(self, current: Trajectory, prior: Prior) -> Quadratic:
        """Of θ, with any model error integrated out."""
        if current.error_levels.max() <= 3 * SLIGHT * current.noise_level:
            return prior.on(quadratic.of_innovations(current), current)
        factor, target = of_likelihood(current, freedom := self.freedom(current), prior)
        return Quadratic(factor[len(freedom) :, len(freedom) :], target[len(freedom) :])

    def _may_be_perfect(self, current: Trajectory) -> bool:
        """Judged on the present linearisation, and so generously."""
        course, found = current.course, innovations(current.line, current.noise)
        columns = np.isfinite(course.values).nonzero()[1]
        spreads = np.exp(found.log_spread) / course.errors[np.isfinite(course.values)]
        usual = np.array([np.median(spreads[columns == j]) for j in range(len(self.is_estimated))])
        noise = current.with_error_levels(LEAST_SIGMA_Q).noise
        noise = noise._replace(sigma_y=np.where(self.is_estimated, usual, noise.sigma_y))
        rows, spreads, *_ = run_filter(current.line, noise, len(current.dynamics.theta), False)
        squares = rows[:, -1] @ rows[:, -1] - np.square(Quadratic.of(rows).target).sum()
        if self.is_estimated.all():
            squares = course.count * (1 + np.log(squares / course.count))
        loss = squares / 2 + np.log(spreads).sum() - found.cost
        return not loss > 30 + 3 * evidence_needed(course, len(current.scale))

    def _without_model_error(self, current: Trajectory) -> Estimate:
        freedom, least = self.freedom(current, "none"), SLIGHT * current.noise_level
        while current.error_levels.max() > least:
            tighter = current.with_error_levels(current.error_levels / 3)
            current = descend(tighter, freedom, min(self.rounds, 4), 1.0)[0]
        return Estimate(*descend(current.with_error_levels(LEAST_SIGMA_Q), freedom, self.rounds))


def _unaided(found: Estimate) -> Estimate:
    """A fit that runs away can amplify even the least model error, so it is judged with none."""
    if found.is_converged or not found.trajectory.dynamics.system.hidden:
        return found
    return Estimate(found.trajectory.with_error_levels(LEAST_SIGMA_Q**2), False)


def _is_treacherous(current: Trajectory) -> bool:
    """The joint mode bends θ to amplify a hidden variable's model error, which then costs less."""
    return (
        bool(current.dynamics.system.hidden)
        and current.error_levels.max() > 3 * SLIGHT * current.noise_level
    )
