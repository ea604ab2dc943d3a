"""A first look for gross errors, before there is a model that they could spoil."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from emdyn.learning.quality.threshold import ENOUGH, robust_spread

FAR = 6.0  # robust standard deviations
WINDOW = 5  # successive values, whose median outvotes two bad ones


def wild(values: np.ndarray, *, alike: bool = False) -> np.ndarray:
    """Where a column of (time, column) `values` jumps far out of its range, until it returns.

    A real extreme is approached step by step, and is not marked. Columns that are `alike` share
    one range, which holds even where most of a column is wrong.
    """
    found, shared = np.zeros(values.shape, bool), _range(values[np.isfinite(values)])
    for column, track in enumerate(values.T):
        seen = np.flatnonzero(np.isfinite(track))
        if not seen.size:
            continue
        center, spread = shared if alike or len(seen) < ENOUGH else _range(track[seen])
        distance = np.abs(track[seen] - center) / spread
        is_far = distance > FAR
        if is_far.all() and len(seen) >= ENOUGH:
            continue  # it never jumps: that is where this column lies
        edges = np.flatnonzero(np.diff(is_far, prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2):
            ends = [(start, start - 1), (stop - 1, stop)]
            found[seen[start:stop], column] = all(
                distance[inside] > 1.5 * distance[outside]
                for inside, outside in ends
                if 0 <= outside < len(seen)
            )
    return found


def _range(values: np.ndarray) -> tuple[float, float]:
    """A robust center and spread."""
    center = float(np.median(values))
    return center, robust_spread(values - center) or float(values.std()) or np.inf


def spikes(values: np.ndarray) -> np.ndarray:
    """Where a value stands far from those before and after it. Suspects, for a model to judge."""
    found = np.zeros(values.shape, bool)
    for column, track in enumerate(values.T):
        seen = np.flatnonzero(np.isfinite(track))
        if len(seen) >= ENOUGH:
            windows = sliding_window_view(np.pad(track[seen], WINDOW // 2, "reflect"), WINDOW)
            usual_step = robust_spread(np.diff(track[seen])) / np.sqrt(2) or np.inf
            found[seen, column] = abs(track[seen] - np.median(windows, axis=1)) > FAR * usual_step
    return found
