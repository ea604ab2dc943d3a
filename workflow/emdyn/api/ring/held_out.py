"""Forecast errors on a last stretch that a second fit has not seen, beside two baselines."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from emdyn.api.recipe import Recipe
from emdyn.api.ring.training import filtered, train
from emdyn.api.ring.training_data import from_series
from emdyn.core.errors import InputError
from emdyn.core.observations import Observations
from emdyn.models.ring.model import Surrogate
from emdyn.reading.limits import MIN_TIMES

SHARE, LONGEST_STRETCH = 0.15, 2000  # of the times
SHORTEST_RECORD = 3 * MIN_TIMES
MAX_LEAD, MAX_FORECASTS = 100, 200
TOLERANCE = 0.02  # the second fit may stop once it has settled


def held_out_fit(
    observations: Observations, recipe: Recipe, checkpoint: Path | None
) -> tuple[pd.DataFrame, Surrogate, np.ndarray]:
    """The errors of a second fit's forecasts, its model, and its filtered states."""
    times = len(observations.values)
    if times < SHORTEST_RECORD:
        raise InputError(f"it takes {SHORTEST_RECORD} times to hold some out, not {times}.")
    cut = times - min(round(SHARE * times), LONGEST_STRETCH)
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
    leads = min(MAX_LEAD, (len(values) - cut) // 2)
    climate, worst = np.nanmean(values[:cut]), np.nanmax(values) - np.nanmin(values)
    site_climate = pd.DataFrame(values[:cut]).mean().fillna(climate).to_numpy()
    squares, counts = np.zeros((6, leads)), np.zeros(leads)
    for start, series in _starts(observations, cut):
        target = values[start + 1 : min(start + 1 + leads, series.stop)]
        recent = pd.DataFrame(values[max(series.start, start - MAX_LEAD) : start + 1])
        latest = recent.ffill().iloc[-1].fillna(climate).to_numpy()
        forecast = surrogate.run(states[start], len(target))[1:]
        guesses = forecast, states[start], latest, site_climate, climate
        # A forecast that blew up counts as wrong by the whole range of the data.
        misses = [np.fmin(np.abs(guess - target), worst) for guess in guesses]
        misses.append(np.broadcast_to(observations.sigma_y, target.shape))
        is_seen = np.isfinite(target)
        squares[:, : len(target)] += (np.square(misses) * is_seen).sum(axis=-1)
        counts[: len(target)] += is_seen.sum(axis=-1)
    (reached,) = counts.nonzero()
    rms = np.sqrt(squares[:, reached] / counts[reached])
    # Each baseline is the better of two, so that removing noise or a mean is not taken for skill.
    columns = {
        "model": rms[0],
        "persistence": rms[1:3].min(axis=0),
        "climatology": rms[3:5].min(axis=0),
        "noise": rms[5],
    }
    return pd.DataFrame(columns, pd.Index(reached + 1, name="lead"))


def _starts(observations: Observations, cut: int) -> list[tuple[int, slice]]:
    """Rows to forecast from, evenly spread, each with its series."""
    starts = [
        (row, series)
        for series in observations.series
        for row in range(max(series.start, cut - 1), series.stop - 1)
    ]
    return starts[:: -(-len(starts) // MAX_FORECASTS)]
