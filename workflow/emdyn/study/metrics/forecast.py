"""Forecast skill: the NRMSE against reference forecasts, and π½."""

from typing import NamedTuple

import numpy as np

from emdyn.kernels.jit import kernel
from emdyn.models.protocol import Runnable

THRESHOLD = 0.5
WORST = 2.0  # the NRMSE of a forecast that blew up; two unrelated states give √2


class Skill(NamedTuple):
    nrmse: np.ndarray  # by lead step, the mean over the forecasts
    valid_steps: float  # the mean lead at which a forecast's NRMSE first reaches THRESHOLD
    pooled_steps: float  # the same lead for the RMS of all forecasts' NRMSE, over √2
    blown_up: float  # the share of forecasts that reach WORST for good
    outlasting: float  # the share that never reach THRESHOLD, and count as the horizon


@kernel
def nrmse(forecasts: np.ndarray, reference: np.ndarray, spread: float) -> np.ndarray:
    """The (lead, forecast) errors of (lead, forecast, site) runs against (forecast, lead, site)."""
    leads, count, sites = forecasts.shape
    errors = np.empty((leads, count))
    for i in range(count):
        for lead in range(leads):
            ours, theirs, total = forecasts[lead, i], reference[i, lead], 0.0
            for n in range(sites):
                total += (ours[n] - theirs[n]) ** 2
            error = np.sqrt(total / sites) / spread
            errors[lead, i] = error if error < WORST else WORST
    return errors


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
    batches = (slice(i, i + batch) for i in range(0, len(starts), batch))
    errors = np.hstack(
        [nrmse(model.run(starts[each], steps), reference[each], float(spread)) for each in batches]
    )
    pooled = np.sqrt(np.mean(errors**2, axis=1, keepdims=True) / 2)
    return Skill(
        errors.mean(axis=1),
        float(valid_steps(errors).mean()),
        float(valid_steps(pooled)[0]),
        float((errors[-2:] == WORST).all(axis=0).mean()),
        float((errors < THRESHOLD).all(axis=0).mean()),
    )
