"""Forecast errors on a last stretch that a second fit has not seen, beside two baselines."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from emdyn.core.errors import InputError
from emdyn.reading.limits import MIN_TIMES

SHARE, LONGEST_STRETCH = 0.15, 2000  # of the times
SHORTEST_RECORD = 3 * MIN_TIMES
MAX_LEAD = 100

Starts = list[tuple[int, slice]]  # rows, each with its series


def first_held_out(times: int) -> int:
    if times < SHORTEST_RECORD:
        raise InputError(f"it takes {SHORTEST_RECORD} times to hold some out, not {times}.")
    return times - min(round(SHARE * times), LONGEST_STRETCH)


def starts(series: list[slice], cut: int, most: int) -> Starts:
    """Rows to forecast from, evenly spread."""
    found = [
        (row, rows) for rows in series for row in range(max(rows.start, cut - 1), rows.stop - 1)
    ]
    return found[:: -(-len(found) // most) or 1]


def forecast_errors(
    values: np.ndarray, sigma_y: np.ndarray, cut: int, starts: Starts, runs: Iterable[np.ndarray]
) -> pd.DataFrame:
    """RMS errors by lead, and the noise in them, of the (lead + 1, column) run from each start."""
    climate, worst = np.nanmean(values[:cut]), np.nanmax(values) - np.nanmin(values)
    site_climate = pd.DataFrame(values[:cut]).mean().fillna(climate).to_numpy()
    squares, counts = np.zeros((6, len(values) - cut)), np.zeros(len(values) - cut)
    for (start, series), run in zip(starts, runs, strict=True):
        target = values[start + 1 : min(start + len(run), series.stop)]
        recent = pd.DataFrame(values[max(series.start, start - MAX_LEAD) : start + 1])
        latest = recent.ffill().iloc[-1].fillna(climate).to_numpy()
        guesses = run[1 : len(target) + 1], run[0], latest, site_climate, climate
        # A forecast that blew up counts as wrong by the whole range of the data.
        misses = [np.fmin(np.abs(guess - target), worst) for guess in guesses]
        misses.append(np.broadcast_to(sigma_y, target.shape))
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
