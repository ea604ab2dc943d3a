"""A fit of fields, as stages that can each be saved and resumed from."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from emdyn.assimilation.fields.guess import roughness
from emdyn.assimilation.fields.history import History
from emdyn.assimilation.fields.mosaic import Mosaic, measured
from emdyn.assimilation.fields.sweep import sweep
from emdyn.core.errors import InputError
from emdyn.core.snapshots import Snapshots
from emdyn.learning.fields.descent import Climb, Estimate, Fitter
from emdyn.learning.fields.screening import gross_errors, suspects
from emdyn.learning.fields.selection import select
from emdyn.models.equations.system import System
from emdyn.models.fields.pointwise import Pointwise

MODEL_ERRORS = ("auto", "scalar", "none")
MAX_SCREENINGS, MAX_REGRESSIONS = 3, 8


@dataclass(frozen=True)
class Problem:
    system: System
    data: Snapshots
    sigma_y: np.ndarray  # by measure; NaN to estimate it
    sparse: bool = False
    model_error: str = "auto"
    quality_control: bool = True
    rounds: int = 30  # of each optimisation, at most
    threads: int = 1

    @cached_property
    def values(self) -> np.ndarray:
        return measured(self.system, self.data)

    @cached_property
    def suspects(self) -> tuple[np.ndarray, np.ndarray]:
        """Wild values, and stuck ones."""
        nothing = np.zeros(self.values.shape, bool)
        return suspects(self.values) if self.quality_control else (nothing, nothing)

    @cached_property
    def mosaic(self) -> Mosaic:
        values = np.where(np.logical_or(*self.suspects), np.nan, self.values)
        for name, field in zip(self.system.measures, values.swapaxes(0, 1), strict=True):
            if np.isfinite(field).sum() < 50 or not np.nanstd(field) > 0:
                raise InputError(f"{name} has under 50 values, or none that vary; give more.")
        guessed = [roughness(field) for field in values.swapaxes(0, 1)]
        sigma_y = np.where(np.isnan(self.sigma_y), guessed, self.sigma_y)
        return Mosaic.of(self.system, self.data, values, sigma_y, self.threads)

    @cached_property
    def guess(self) -> History:
        system, sites = self.system, self.mosaic.values.shape[2]
        theta = np.array(
            [e.first_value for e in system.parameters] + [0.0] * len(system.candidates)
        )
        per_site = np.outer([each.first_value for each in system.per_site], np.ones(sites))
        levels = np.array([system.initial.get(name, 0.0) for name in system.rates])
        model = Pointwise(system, theta, np.ones(len(theta), bool))
        return History.guessed(self.mosaic, model, per_site, levels)

    @property
    def fitter(self) -> Fitter:
        return Fitter(self.model_error, np.isnan(self.sigma_y), self.rounds)

    @property
    def stages(self) -> dict[str, Callable[[Estimate], Estimate]]:
        """What follows `begin`."""
        return {"screening": self._screened, "finishing": self._finished}

    def begin(self) -> Estimate:
        """Even a fit of all candidates starts from the few that matter, which are well-posed."""
        guess, system, fitter = self.guess, self.system, self.fitter
        guess = replace(guess, model=guess.model.keeping(system.degrees < 0))
        if len(self.mosaic.direct) < len(system.rates):
            found = fitter(replace(guess, sigma_q=10 * guess.sigma_q), held=3)
            found = select(found, fitter) if system.candidates else found
        elif system.candidates:
            found = select(_regressed(guess), fitter)
        else:
            found = fitter(_regressed(guess), held=1)
        if system.candidates and not self.sparse:
            model = found.history.model.keeping(self.guess.model.kept)
            return fitter(replace(found.history, model=model))
        return found

    def without(self, history: History, is_aside: np.ndarray) -> History:
        values = np.where(is_aside, np.nan, self.values).reshape(self.mosaic.values.shape)
        return replace(history, mosaic=replace(self.mosaic, values=values))

    def is_aside(self, history: History) -> np.ndarray:
        return np.isnan(history.mosaic.values).reshape(self.values.shape) & np.isfinite(self.values)

    def _screened(self, found: Estimate) -> Estimate:
        """Set aside what the model and the other values contradict, and take back the rest."""
        for _ in range(MAX_SCREENINGS * self.quality_control):
            is_aside = gross_errors(found.history, self.values) | self.suspects[1]
            if np.array_equal(is_aside, self.is_aside(found.history)):
                break
            found = self._selected(self.fitter(self.without(found.history, is_aside), enough=2.0))
        return found

    def _selected(self, found: Estimate) -> Estimate:
        return select(found, self.fitter) if self.sparse and self.system.candidates else found

    def _finished(self, found: Estimate) -> Estimate:
        found = self.fitter(found.history)
        if found.is_tight:
            return found
        chosen = self._selected(replace(found, is_noisy=True))
        noisy = self.fitter(chosen.history, is_noisy=True)
        return noisy if noisy.is_converged else replace(found, is_converged=False)


def _regressed(guess: History) -> History:
    """With the parameters that best match the first guess's own rates, which takes no stability."""
    for _ in range(MAX_REGRESSIONS * bool(guess.model.theta.size + guess.per_site.size)):
        climb = Climb(sweep(guess.for_regression(), is_frozen=True))
        moved = climb.sweep.moved(climb.change, reach=np.inf)[0]
        guess = replace(guess, model=moved.model, per_site=moved.per_site)
        if climb.quadratic.gain(climb.change) < 1 + 1e-4 * climb.explained:
            break
    return guess
