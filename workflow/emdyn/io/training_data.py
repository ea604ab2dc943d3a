"""From a user's record to what training sees, for `emdyn.fit` and the workflow alike."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from emdyn.errors import InputError
from emdyn.io.input_limits import MIN_TIMES
from emdyn.io.record import Record, read_sigma_y
from emdyn.observations import Observations
from emdyn.refinement.roughness import guess_sigma_y

# Empty times in a row. Over more, the ensemble of a half-learned model drifts off or blows up.
LONGEST_GAP = 10


def training_data(record: Record, sigma_y: Any) -> tuple[Observations, np.ndarray]:
    """The observations, and the row of each in the record's series laid end to end.

    Without `sigma_y`, they carry a guess of it.
    """
    sigma = None if sigma_y is None else read_sigma_y(sigma_y, record)
    return from_series([series.values for series in record.series], sigma, record.step)


def from_series(
    series: Sequence[np.ndarray], sigma_y: np.ndarray | None, dt: float
) -> tuple[Observations, np.ndarray]:
    offsets = accumulate(map(len, series), initial=0)
    pieces = [
        offset + rows
        for values, offset in zip(series, offsets, strict=False)
        for rows in _pieces(values)
    ]
    if sum(map(len, pieces)) < MIN_TIMES:
        raise InputError(
            f"fewer than {MIN_TIMES} times are left between the gaps of over {LONGEST_GAP} steps; "
            "give a longer or denser record, or leave out the empty times for a longer step."
        )
    rows = np.concatenate(pieces)
    values = np.concatenate(series)[rows]
    starts = tuple(accumulate(map(len, pieces[:-1]), initial=0))
    if sigma_y is None:
        sigma_y = np.full(values.shape[1], guess_sigma_y(values, starts))
    return Observations(values, sigma_y, float(dt), starts), rows


def _pieces(values: np.ndarray) -> list[np.ndarray]:
    """The rows of each stretch that runs from one observed time to another, with no long gap."""
    seen = np.flatnonzero(np.isfinite(values).any(axis=1))
    groups = np.split(seen, np.flatnonzero(np.diff(seen) > LONGEST_GAP + 1) + 1)
    return [np.arange(group[0], group[-1] + 1) for group in groups if len(group) > 1]
