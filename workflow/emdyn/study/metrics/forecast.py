"""Forecast skill: the NRMSE against reference forecasts, and π½."""

from typing import NamedTuple

import numpy as np

from emdyn.models.protocol import Runnable

THRESHOLD = 0.5
WORST = 2.0  # the NRMSE of a forecast that blew up; two unrelated states give √2


class Skill(NamedTuple):
    nrmse: np.ndarray  # by lead step, the mean over the forecasts
    valid_steps: float  # the mean lead at which a forecast's NRMSE first reaches THRESHOLD
    blown_up: float  # the share of forecasts that reach WORST for good
    outlasting: float  # the share that never reach THRESHOLD, and count as the horizon


def nrmse(forecasts: np.ndarray, reference: np.ndarray, spread: float) -> np.ndarray:
    """The error of each of the (..., site) forecasts."""
    with np.errstate(over="ignore", invalid="ignore"):
        errors = forecasts - reference
        return np.fmin(np.sqrt(np.vecdot(errors, errors) / errors.shape[-1]) / spread, WORST)


def valid_steps(errors: np.ndarray) -> np.ndarray:
    """For (lead, forecast) errors, the interpolated lead at which each first reaches THRESHOLD."""
    reached = errors >= THRESHOLD
    lead, forecast = reached.argmax(axis=0), np.arange(errors.shape[1])
    before, after = errors[lead - 1, forecast], errors[lead, forecast]
    overshoot = np.divide(
        after - THRESHOLD, after - before, out=np.zeros(len(lead)), where=lead > 0
    )
    return np.where(reached.any(axis=0), lead - overshoot, len(errors) - 1)


def forecast_skill(
    model: Runnable, starts: np.ndarray, reference: np.ndarray, spread: float
) -> Skill:
    """Of forecasts from the (forecast, site) `starts`, given (forecast, lead, site) truths."""
    batch, steps = 32, reference.shape[1] - 1
    errors = np.hstack(
        [
            nrmse(
                model.run(starts[i : i + batch], steps),
                reference[i : i + batch].swapaxes(0, 1),
                spread,
            )
            for i in range(0, len(starts), batch)
        ]
    )
    return Skill(
        errors.mean(axis=1),
        float(valid_steps(errors).mean()),
        float((errors[-2:] == WORST).all(axis=0).mean()),
        float((errors < THRESHOLD).all(axis=0).mean()),
    )
