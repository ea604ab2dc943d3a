"""Forecasts of a second fit, on a last stretch that it has not seen; and a free run."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from emdyn.api import skill
from emdyn.api.computing import computing
from emdyn.api.fields.forecasting import input_degrees, over_time
from emdyn.api.fields.training import REMEDY, train
from emdyn.api.verdict import ESCAPE
from emdyn.assimilation.fields.guess import filled
from emdyn.assimilation.fields.history import History
from emdyn.learning.fields.learned import Learned
from emdyn.learning.fields.stages import Problem
from emdyn.models.fields.stepping import Flow

WINDOW = 30  # the times that a forecast starts from
FORECASTS = 3, 30  # at least and at most; between them, as many as VALUES allow
VALUES = 1e6
FREE_STEPS = 200


class HeldOut(NamedTuple):
    errors: pd.DataFrame  # in each measure's standard deviations
    rows: slice  # of the first forecast
    forecast: np.ndarray  # (time, measure, *grid)


def _driven(learned: Learned, whole: History, rows: slice) -> Flow:
    """By the record's own inputs and smoothed edges over these rows, and their last ever after."""
    data, system = whole.mosaic.data, learned.dynamics.system
    flow, times = learned.flow(data.axes), data.times[rows]
    if system.inputs:
        values = [filled(each) for each in data.columns(list(system.inputs))[rows].swapaxes(0, 1)]
        flow = replace(flow, inputs=over_time(times, np.stack(values, 1), input_degrees(system)))
    if not all(system.space.values()):
        fields = whole.fields()[rows].reshape(len(times), -1, *flow.shape)
        flow = replace(flow, edges=over_time(times, fields, [3] * len(system.rates)))
    return flow


def held_out_fit(
    problem: Problem, whole: History, checkpoint: Path | None, progress: bool
) -> HeldOut:
    data, mosaic = problem.data, whole.mosaic
    cut = skill.first_held_out(len(data.times))
    seen = data.take([slice(e.start, min(e.stop, cut)) for e in data.series if e.start < cut])
    estimate = train(replace(problem, data=seen), checkpoint, "Held-out fit", progress)[0]
    count = int(np.clip(VALUES / (WINDOW * data.values[0].size), *FORECASTS))
    starts, runs = skill.starts(data.series, cut, count), []
    with computing("the held-out forecasts", REMEDY):
        learned = Learned.of(estimate)
        for row, rows in starts:
            window = data.take([slice(max(rows.start, row + 1 - WINDOW), row + 1)])
            tracked = learned.track(window, problem.quality_control, problem.threads).history
            flow = _driven(learned, whole, rows)
            times = data.times[row : min(row + skill.MAX_LEAD + 1, rows.stop)]
            run = flow.run(tracked.fields()[-1].reshape(-1, *flow.shape), times)
            runs.append(np.array(list(map(flow.measures, times, run))))
    center = np.nanmean(mosaic.values, axis=(0, 2))[:, None]
    spreads = np.nanstd(mosaic.values, axis=(0, 2))[:, None]

    def standard(values: np.ndarray) -> np.ndarray:
        return ((values.reshape(len(values), len(center), -1) - center) / spreads).reshape(
            len(values), -1
        )

    noise = np.repeat(learned.sigma_y / spreads[:, 0], mosaic.values.shape[2])
    errors = skill.forecast_errors(standard(mosaic.values), noise, cut, starts, map(standard, runs))
    return HeldOut(errors, slice(starts[0][0], starts[0][0] + len(runs[0])), runs[0])


def free_run_fails_after(learned: Learned, whole: History) -> int | None:
    """From the record's end, with its inputs and edges held as they are there."""
    data, fields = whole.mosaic.data, whole.fields()
    flow = _driven(learned, whole, data.series[-1])
    with computing("the free run", REMEDY):
        times = data.times[-1] + data.step * np.arange(FREE_STEPS + 1)
        run = flow.run(fields[-1].reshape(-1, *flow.shape), times).reshape(
            len(times), *fields.shape[1:]
        )
    is_inside = np.abs(run - learned.center[:, None]) <= ESCAPE * np.ptp(fields, axis=(0, 2))[
        :, None
    ] + 1e-9 * np.abs(run)
    return None if is_inside.all() else int(is_inside.all(axis=(1, 2)).argmin())
