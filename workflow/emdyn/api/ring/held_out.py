"""A second fit that has not seen the last stretch of a ring's record, and its errors there."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from emdyn.api import skill
from emdyn.api.recipe import Recipe
from emdyn.api.ring.training import filtered, train
from emdyn.api.ring.training_data import from_series
from emdyn.core.observations import Observations
from emdyn.models.ring.model import Surrogate

MAX_FORECASTS = 200
TOLERANCE = 0.02  # the second fit may stop once it has settled


def held_out_fit(
    observations: Observations, recipe: Recipe, checkpoint: Path | None
) -> tuple[pd.DataFrame, Surrogate, np.ndarray]:
    """The errors of a second fit's forecasts, its model, and its filtered states."""
    cut = skill.first_held_out(len(observations.values))
    before = np.split(observations.values[:cut], [s for s in observations.starts[1:] if s < cut])
    sigma_y = None if recipe.estimate_sigma_y else observations.sigma_y
    seen, _ = from_series(before, sigma_y, observations.dt)

    shorter = replace(recipe, tolerance=recipe.tolerance or TOLERANCE)
    trained = train(seen, shorter, checkpoint, "Held-out fit")
    observations = replace(observations, sigma_y=trained.sigma_y)
    states = filtered(observations, trained.final, recipe.method, recipe.seed, recipe.threads)
    surrogate = trained.final.surrogate
    return forecast_errors(surrogate, observations, states, cut), surrogate, states


def forecast_errors(
    surrogate: Surrogate, observations: Observations, states: np.ndarray, cut: int
) -> pd.DataFrame:
    """RMS errors by lead, and the noise in them, of forecasts from `states` from row `cut` on."""
    values = observations.values
    leads = min(skill.MAX_LEAD, (len(values) - cut) // 2)
    starts = skill.starts(observations.series, cut, MAX_FORECASTS)
    runs = (surrogate.run(states[row], leads) for row, _ in starts)
    return skill.forecast_errors(values, observations.sigma_y, cut, starts, runs)
