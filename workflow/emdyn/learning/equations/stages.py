"""A fit of equations, as stages that can each be saved and resumed from."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from emdyn.assimilation.iterated.course import Course
from emdyn.assimilation.iterated.gaps import bridged, without_jumps, without_outages
from emdyn.assimilation.iterated.guess import NOISIEST
from emdyn.assimilation.iterated.trajectory import Trajectory
from emdyn.core.errors import DivergenceError, InputError
from emdyn.core.measurements import Measurements
from emdyn.learning.equations.refit import Estimate, Fitter
from emdyn.learning.equations.screening import MAX_SCREENINGS, screened, without_suspects
from emdyn.learning.equations.selection import select
from emdyn.learning.equations.starts import first_trajectories
from emdyn.learning.roughness import guess_sigma_y
from emdyn.models.equations.system import System

MODEL_ERRORS = ("auto", "none", "scalar", "diagonal", "full")
ALIKE = 2e-3  # in log-likelihood per value: starts that end this close found the same optimum
CHEAP = 20_000  # values times unknowns, up to which every start is tried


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

    @property
    def fitter(self) -> Fitter:
        return Fitter(self.model_error, np.isnan(self.sigma_y), self.rounds)

    @property
    def stages(self) -> dict[str, Callable[[Estimate], Estimate]]:
        """What follows `begin`."""
        return {
            "screening": lambda found: self._screened(found, self.fitter.roughly),
            "refining": self._refined,
            "finishing": self._finished,
        }

    def begin(self) -> Estimate:
        """With all terms. Starts are tried until one fits perfectly or, if costly, three agree."""
        course = without_suspects(self.course) if self.quality_control else self.course
        for name, column in zip(self.system.measures, course.values.T, strict=True):
            if np.isfinite(column).sum() < 2:
                raise InputError(f"{name} has no values that vary; leave that column out.")
        course = without_outages(without_jumps(course))
        sigma_y = np.where(np.isnan(self.sigma_y), _guessed_sigma_y(course), self.sigma_y)
        found: list[Estimate] = []
        for start in first_trajectories(self.system, course, sigma_y):
            found.append(self.fitter.roughly(start))
            found.sort(key=lambda each: each.trajectory.cost)
            best, costs = found[0].trajectory, [each.trajectory.cost for each in found]
            is_tight = found[0].is_tight and best.noise_level < NOISIEST / 2
            if found[0].is_converged and is_tight and (best.noise.sigma_y < 1.5 * sigma_y).all():
                break
            is_costly = course.count * len(self.system.unknowns) > CHEAP
            if is_costly and len(costs) > 2 and costs[2] < costs[0] + ALIKE * course.count:
                break
        if np.isinf(found[0].trajectory.cost):
            raise DivergenceError("the equations cannot be integrated from the parameters' starts")
        return found[0]

    def _refined(self, found: Estimate) -> Estimate:
        chosen = select(found, self.fitter) if self.sparse and self.system.candidates else found
        chosen = self.fitter(found.trajectory) if chosen is found else chosen
        if np.isinf(chosen.cost):
            raise DivergenceError("the likelihood of the model is not finite")
        return chosen

    def _finished(self, found: Estimate) -> Estimate:
        """Bridge the gaps, screen the values again, and let the terms answer to both."""
        before = found
        if (joined := bridged(found.trajectory)) is not found.trajectory:
            trial = self.fitter(joined)
            is_sound = (
                trial.is_converged >= found.is_converged and trial.is_perfect >= found.is_perfect
            )
            found = trial if is_sound and np.isfinite(trial.cost) else found
        found = self._screened(found, self.fitter)
        found = self._refined(found) if found is not before and self.sparse else found
        # It takes a second round to show that the first had arrived.
        return replace(found, is_converged=found.is_converged and self.rounds > 1)

    def _screened(self, found: Estimate, refit: Callable[[Trajectory], Estimate]) -> Estimate:
        for _ in range(MAX_SCREENINGS * self.quality_control):
            if (course := screened(found.trajectory)) is None:
                break
            if np.isinf((trial := refit(replace(found.trajectory, course=course))).cost):
                break
            found = trial
        return found


def _guessed_sigma_y(course: Course) -> np.ndarray:
    firsts, times = (
        tuple(np.flatnonzero(course.is_first).tolist()),
        course.intervals.times / course.step,
    )
    guesses = [guess_sigma_y(column[:, None], firsts, times) for column in course.values.T]
    return np.minimum(guesses, NOISIEST * course.spreads)
