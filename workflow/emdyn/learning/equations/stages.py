"""A fit of equations, as stages that can each be saved and resumed from."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import maximum_filter1d

from emdyn.assimilation.iterated.course import Course
from emdyn.assimilation.iterated.gaps import bridged, without_jumps, without_outages
from emdyn.assimilation.iterated.guess import NOISIEST
from emdyn.assimilation.iterated.trajectory import Trajectory, posterior
from emdyn.core.errors import DivergenceError, InputError
from emdyn.core.measurements import Measurements
from emdyn.learning.equations.refit import Estimate, Fitter
from emdyn.learning.equations.selection import select
from emdyn.learning.equations.starts import first_trajectories
from emdyn.learning.quality.screening import spikes, wild
from emdyn.learning.quality.stuck import stuck
from emdyn.learning.quality.threshold import excess_spread, threshold
from emdyn.learning.roughness import guess_sigma_y
from emdyn.models.equations.system import System

MAX_SCREENINGS = 6
ALIKE = 2.0  # in log-likelihood: two starts that end this close have found the same optimum


@dataclass(frozen=True)
class Problem:
    system: System
    data: Measurements
    sigma_y: np.ndarray  # by measure; NaN to estimate it, and 1 if each value has its own error
    sparse: bool = False
    model_error: str = "auto"
    quality_control: bool = True
    rounds: int = 100  # of each optimisation, at most

    @cached_property
    def course(self) -> Course:
        """With every value."""
        return Course.of(self.system, self.data)

    @cached_property
    def is_stuck(self) -> np.ndarray:
        values = self.course.given
        return stuck(values) if self.quality_control else np.zeros(values.shape, bool)

    @property
    def fitter(self) -> Fitter:
        return Fitter(self.model_error, np.isnan(self.sigma_y), self.rounds)

    @property
    def stages(self) -> dict[str, Callable[[Estimate], Estimate]]:
        """What follows `begin`."""
        is_sparse = self.sparse and self.system.candidates
        return {
            "screening": lambda found: self._screened(found, self.fitter.roughly),
            "selecting" if is_sparse else "refining": self._selected
            if is_sparse
            else self._refined,
            "finishing": self._finished,
        }

    def begin(self) -> Estimate:
        """With all terms. Starts are tried until one fits perfectly, or two agree on the best."""
        course = self.course.without(self.is_stuck)
        if self.quality_control:
            course = course.without(self.is_stuck | wild(course.values) | spikes(course.values))
        if not (is_seen := np.isfinite(course.values).sum(axis=0) > 1).all():
            name = list(self.system.measures)[is_seen.argmin()]
            raise InputError(f"{name} has no values that vary; leave that column out.")
        course = without_outages(without_jumps(course))
        guessed = _guessed_sigma_y(course, self.data.starts)
        sigma_y = np.where(np.isnan(self.sigma_y), guessed, self.sigma_y)
        found: list[Estimate] = []
        for start in first_trajectories(self.system, course, sigma_y):
            found = sorted(
                [*found, self.fitter.roughly(start)], key=lambda each: each.trajectory.cost
            )
            best, costs = found[0].trajectory, [each.trajectory.cost for each in found]
            is_tight = best.error_levels.max() < 0.03 * best.noise_level
            is_explained = (
                best.noise.sigma_y < 1.5 * sigma_y
            ).all() and best.noise_level < NOISIEST / 2
            if found[0].is_converged and is_tight and is_explained:
                break
            if len(costs) > 2 and costs[2] < costs[0] + ALIKE:
                break
        if np.isinf(found[0].trajectory.cost):
            raise DivergenceError("the equations cannot be integrated from the parameters' starts")
        return found[0]

    def _refined(self, found: Estimate) -> Estimate:
        return self.fitter(found.trajectory)

    def _selected(self, found: Estimate) -> Estimate:
        chosen = select(found, self.fitter)
        return self._refined(found) if chosen is found else chosen

    def _finished(self, found: Estimate) -> Estimate:
        if (joined := bridged(found.trajectory)) is not found.trajectory:
            found = min(
                found, self.fitter(joined), key=lambda each: (not each.is_converged, each is found)
            )
        screened = self._screened(found, self.fitter)
        if screened is not found and self.sparse and self.system.candidates:
            return self._selected(screened)
        return screened

    def _screened(self, found: Estimate, refit: Callable[[Trajectory], Estimate]) -> Estimate:
        """Set aside what the model and the other values contradict, and take back the rest."""
        for _ in range(MAX_SCREENINGS * self.quality_control):
            current = found.trajectory
            is_aside = gross_errors(current) | self.is_stuck
            if np.array_equal(is_aside, current.course.is_aside):
                break
            trial = refit(replace(current, course=current.course.without(is_aside)))
            if np.isinf(trial.cost):
                break
            found = trial
        return found


def gross_errors(current: Trajectory) -> np.ndarray:
    """Each value is judged by its distance from what all those in use, but itself, predict."""
    course, (smoothed, variances) = current.course, posterior(current)
    predicted = current.dynamics.observed(current.states + smoothed.deviations, course.links).values
    surprises = (course.given - predicted) / np.sqrt(
        variances + (current.noise.sigma_y * course.errors) ** 2
    )
    surprises[is_used := np.isfinite(course.values)] = smoothed.surprises
    sizes = np.nan_to_num(np.abs(surprises)) / excess_spread(surprises)
    # A bad value in use makes its neighbours look bad too, so only the worst of them goes.
    worst_nearby = maximum_filter1d((sizes * is_used).max(axis=1), 5)[:, None]
    is_gross = (sizes > threshold(course.count)) & (~is_used | (sizes >= worst_nearby))
    return np.where(course.is_known[:, None], is_gross, course.is_aside)


def _guessed_sigma_y(course: Course, starts: tuple[int, ...]) -> np.ndarray:
    firsts, times = tuple(course.nodes[list(starts)]), course.intervals.times / course.step
    guesses = [guess_sigma_y(column[:, None], firsts, times) for column in course.values.T]
    return np.minimum(guesses, NOISIEST * course.spreads)
