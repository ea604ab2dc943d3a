"""From a user's record to what training sees, for `emdyn.fit` and the workflow alike."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from emdyn.core.errors import InputError
from emdyn.core.observations import LONGEST_BRIDGE, LONGEST_GAP, Observations, stretches
from emdyn.core.settings import Method
from emdyn.learning.quality.pilot import gross_errors
from emdyn.learning.quality.set_aside import GROSS, ISOLATED, STUCK, SetAside
from emdyn.learning.quality.stuck import stuck
from emdyn.learning.roughness import guess_sigma_y
from emdyn.reading.limits import MIN_TIMES
from emdyn.reading.record import Record, read_sigma_y


class TrainingData(NamedTuple):
    observations: Observations
    rows: np.ndarray  # of each of their times, in the record's series laid end to end
    set_aside: SetAside

    def notes(self, is_refined: bool | None = None) -> list[str]:
        """All that the model does not learn from, in words."""
        is_seen = np.isfinite(self.observations.values).any(axis=1)
        alone = is_seen.sum() - is_seen[self.observations.dense_rows].sum()
        total = np.isfinite(self.set_aside.values).any(axis=1).sum()
        note = (
            f"{alone:,} of {total:,} observed times stand alone between gaps of over {LONGEST_GAP} "
            "steps, so EM cannot learn from them; refinement (--refine) does."
        )
        return self.set_aside.sentences() + [note] * bool(alone and not is_refined)


def training_data(record: Record, sigma_y: Any, pilot: Method | None = None) -> TrainingData:
    """With a `pilot` method, after quality control. Without `sigma_y`, with a guess of it."""
    sigma = None if sigma_y is None else read_sigma_y(sigma_y, record)
    given = np.concatenate([series.values for series in record.series])
    lengths = [len(series) for series in record.series]

    def without(mask: np.ndarray) -> tuple[Observations, np.ndarray]:
        series = np.split(np.where(mask, np.nan, given), np.cumsum(lengths)[:-1])
        return from_series(series, sigma, record.step, bridge=True)

    is_stuck, is_gross = np.zeros((2, *given.shape), bool)
    observations, rows = without(is_stuck)
    if pilot:
        try:
            if (is_stuck := stuck(given)).any():
                observations, rows = without(is_stuck)
            is_gross[rows] = gross_errors(observations, pilot, is_guess=sigma is None)
            if is_gross.any():
                observations, rows = without(is_stuck | is_gross)
        except InputError as error:
            raise InputError(
                f"too little is left once {(is_stuck | is_gross).sum():,} stuck or grossly wrong "
                "values are set aside; check the record, or keep them with --no-quality-control."
            ) from error
    is_isolated = np.isfinite(given) & ~is_stuck & ~is_gross
    is_isolated[rows] = False
    set_aside = SetAside(
        given,
        {GROSS: is_gross, STUCK: is_stuck, ISOLATED: is_isolated},
        xr.Variable.concat([each["time"].variable for each in record.series], "time").to_index(),
        record.series[0]["site"].values.tolist(),
        np.repeat(np.arange(len(lengths)), lengths) if len(lengths) > 1 else None,
    )
    return TrainingData(observations, rows, set_aside)


def from_series(
    series: Sequence[np.ndarray], sigma_y: np.ndarray | None, dt: float, *, bridge: bool = False
) -> tuple[Observations, np.ndarray]:
    """Split at long gaps. With `bridge`, not where that would leave an observed time alone."""
    offsets = accumulate(map(len, series), initial=0)
    pieces = [
        offset + rows
        for values, offset in zip(series, offsets, strict=False)
        for rows in stretches(values, LONGEST_BRIDGE if bridge else LONGEST_GAP)
    ]
    rows = np.concatenate([np.empty(0, int), *pieces])
    values = np.concatenate(series)[rows]
    starts = tuple(accumulate(map(len, pieces[:-1]), initial=0))
    observations = Observations(values, np.ones(values.shape[1]), float(dt), starts)
    if len(observations.dense_rows) < MIN_TIMES:
        raise InputError(
            f"fewer than {MIN_TIMES} times are left between the gaps of over {LONGEST_GAP} steps; "
            "give a longer or denser record, or leave out the empty times for a longer step."
        )
    if sigma_y is None:
        dense = observations.dense
        sigma_y = np.full(values.shape[1], guess_sigma_y(dense.values, dense.starts))
    return replace(observations, sigma_y=sigma_y), rows
