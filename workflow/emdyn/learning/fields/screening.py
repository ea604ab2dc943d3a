"""Quality control of fields. A real extreme is shared by its neighbours; a bad value is not."""

import numpy as np
from scipy.ndimage import median_filter

from emdyn.assimilation.fields.guess import filled
from emdyn.assimilation.fields.history import History
from emdyn.learning.quality.screening import wild
from emdyn.learning.quality.stuck import stuck
from emdyn.learning.quality.threshold import robust_spread, threshold

NOTICEABLE = 0.05  # of the spread: a smaller misfit may be the modes' own, at a sharp front


def _departures(field: np.ndarray) -> np.ndarray:
    """Of (time, *grid) values, from the median of their neighbours in space."""
    gaps = np.isnan(field)
    plain = filled(np.where(gaps, np.nan, field.clip(*np.nanquantile(field, [0.001, 0.999]))))
    return field - median_filter(plain, (1, 5) if field.ndim == 2 else (1, 3, 3), mode="mirror")


def suspects(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where (time, measure, *grid) values are wild, and where stuck, before there is a model."""
    is_wild, is_stuck = np.zeros((2, *values.shape), bool)
    for j, field in enumerate(values.swapaxes(0, 1)):
        table = field.reshape(len(field), -1)
        if not np.isfinite(table).any():
            continue
        far, still = (each.reshape(field.shape) for each in (wild(table, alike=True), stuck(table)))
        if far.any() or still.any():
            sizes, center = np.nan_to_num(np.abs(_departures(field))), np.nanmedian(field)
            is_wild[:, j] = far & (sizes > np.abs(field - center) / 2)
            apart = (sizes * still).sum(axis=0) / np.maximum(still.sum(axis=0), 1)
            is_stuck[:, j] = still & (apart > 3 * NOTICEABLE * np.nanstd(field[~far]))
    return is_wild & ~is_stuck, is_stuck


def gross_errors(history: History, values: np.ndarray) -> np.ndarray:
    """Where the `values`, in use or not, are far from the fitted fields."""
    misfits, found = values - history.measures().reshape(values.shape), np.zeros(values.shape, bool)
    for j, misfit in enumerate(misfits.swapaxes(0, 1)):
        spread = max(robust_spread(misfit), history.sigma_y[j])
        limit = max(
            threshold(history.mosaic.count) * spread, NOTICEABLE * history.mosaic.spreads[j]
        )
        if (is_far := np.abs(misfit) > limit).any():
            found[:, j] = is_far & (np.abs(_departures(misfit)) > np.abs(misfit) / 2)
    return found
