"""Forecasts of a second fit, on a last stretch that it has not seen; and free runs."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from emdyn.api import skill
from emdyn.api.computing import computing
from emdyn.api.equations.training import REMEDY, train
from emdyn.api.verdict import FREE_STEPS, unstable_after
from emdyn.assimilation.iterated.course import Course
from emdyn.assimilation.iterated.trajectory import Trajectory
from emdyn.core.errors import InputError
from emdyn.learning.equations.learned import Learned
from emdyn.learning.equations.stages import Problem
from emdyn.models.equations.dynamics import Paced

WINDOW, FORECASTS = 150, 60  # the rows that a forecast starts from, and how many there are
NOTICEABLE = 0.1  # of the spread: the shortest lead is one over which the states change so much


class HeldOut(NamedTuple):
    errors: pd.DataFrame  # in each column's standard deviations
    learned: Learned
    cut: int  # the first row that it has not seen


def held_out_fit(
    problem: Problem, whole: Trajectory, checkpoint: Path | None, progress: bool
) -> HeldOut:
    data, course = problem.data, whole.course
    measured = np.flatnonzero(np.isfinite(course.given[course.nodes]).any(axis=1))
    first = skill.first_held_out(len(measured))
    cut, length = int(measured[first]), int(measured[-1] + 1 - measured[first])
    seen = data.take(
        [slice(rows.start, min(rows.stop, cut)) for rows in data.series if rows.start < cut]
    )
    shorter = replace(problem, data=seen)
    estimate = train(shorter, checkpoint, "Held-out fit", progress)[0]
    among = [slice(*np.searchsorted(measured, [rows.start, rows.stop])) for rows in data.series]
    starts = [
        (int(measured[number]), data.series[among.index(series)])
        for number, series in skill.starts(among, first, FORECASTS)
    ]
    if not starts:
        raise InputError("the last series have one time each; put longer ones last.")
    with computing("the held-out forecasts", REMEDY):
        learned = Learned.of(estimate, problem.fitter)
        windows = data.take(
            [slice(max(rows.start, row + 1 - WINDOW), row + 1) for row, rows in starts]
        )
        tracked = learned.track(windows, problem.quality_control)
        states = tracked.states[np.roll(tracked.course.is_first, -1)]
        pace = (np.abs(np.diff(whole.states, axis=0)).mean(axis=0) / whole.scale).max()
        stride = int(np.clip(NOTICEABLE / (pace + 1e-12), 1, max(length // 20, 1)))
        leads = min(skill.MAX_LEAD * stride, length // 2)
        forecasts = _measures_ahead(
            learned, course, states, np.array([row for row, _ in starts]), leads
        )
    center = np.nanmean(course.values, axis=0)
    values = (
        np.where(course.is_aside, np.nan, course.given)[course.nodes] - center
    ) / course.spreads
    runs = (forecasts - center) / course.spreads
    errors = skill.forecast_errors(
        values, learned.noise.sigma_y / course.spreads, cut, starts, runs
    )
    return HeldOut(errors[errors.index >= min(stride, errors.index.max())], learned, cut)


def _measures_ahead(
    learned: Learned, course: Course, states: np.ndarray, rows: np.ndarray, leads: int
) -> np.ndarray:
    """(start, lead, measure), from the states at those rows. Past a series' end it is void."""
    firsts, last = course.nodes[rows], len(course.given) - 1
    offsets = (
        course.nodes[np.minimum(rows[:, None] + np.arange(leads + 1), len(course.nodes) - 1)]
        - firsts[:, None]
    )
    found = []
    for offset in range(offsets.max() + 1):
        at = course.intervals(np.minimum(firsts + offset, last))
        found.append(learned.dynamics.observed(states, at).values)
        states = learned.dynamics.step(states, at)
    return np.array(found)[offsets, np.arange(len(rows))[:, None]]


def free_run_fails_after(found: Trajectory) -> int | None:
    """Driven by the record's own times and inputs, over and over."""
    course = found.course
    nodes = np.flatnonzero(course.links.spans > 0).take(np.arange(FREE_STEPS), mode="wrap")
    with np.errstate(all="ignore"):
        paced = Paced(found.dynamics, course.intervals(nodes))
        return unstable_after(paced, found.states[course.is_known], 0, FREE_STEPS)
