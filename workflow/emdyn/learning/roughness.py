"""The noise in a record, from how rough it is in time."""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

ORDERS = (1, 2, 3, 4)
ENOUGH = 20  # differences, for their mean square to be trusted
FLOOR = 1e-3  # of the spread: the smoother cannot work with no noise at all


def guess_sigma_y(
    values: np.ndarray, starts: tuple[int, ...], times: np.ndarray | None = None
) -> float:
    """A rough σ_y from (time, site) `values`, whose series begin at the rows `starts`.

    Differences of any order keep all of a white noise and some of the signal, so the smallest wins.
    """
    spread = float(np.nanstd(values)) or 1.0
    times = np.arange(len(values)) if times is None else times
    series = pairwise([*starts, len(values)])
    tracks = [(times[a:b], track) for a, b in series for track in values[a:b].T]
    levels = [spread]
    for order in ORDERS:
        spans, differences = np.hstack([_differences(*track, order) for track in tracks])
        if len(spans) >= ENOUGH:
            closest = spans <= np.sort(spans)[max(ENOUGH - 1, len(spans) // 10)] * (1 + 1e-9)
            levels.append(float(np.sqrt(np.mean(differences[closest] ** 2))))
    return max(min(levels), FLOOR * spread)


def _differences(at: np.ndarray, track: np.ndarray, order: int) -> np.ndarray:
    """Of successive values: the time spanned, and Σ w_i y_i / ‖w‖ for 1 / w_i = Π (t_i - t_j)."""
    seen = np.flatnonzero(np.isfinite(track))
    if len(seen) <= order:
        return np.empty((2, 0))
    rows = sliding_window_view(seen, order + 1)
    times = at[rows]
    weights = 1 / (times[:, :, None] - times[:, None, :] + np.eye(order + 1)).prod(axis=2)
    differences = np.vecdot(weights, track[rows]) / np.linalg.norm(weights, axis=1)
    return np.array([times[:, -1] - times[:, 0], differences])
