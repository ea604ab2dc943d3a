"""Stretches that no first guess can be trusted in: cut out at first, and bridged by the model."""

from dataclasses import replace

import numpy as np

from emdyn.assimilation.iterated.course import LONGEST_GAP, Course, long_gaps
from emdyn.assimilation.iterated.trajectory import REACH, SLACK, Trajectory

JUMP = 10  # times the usual change between two values, and the speed just before and after
MARGIN = 3  # nodes to either side of a jump, where its timing is still in doubt
_AROUND = np.array([[0, -6, 3], [1, -2, 7]])[:, :, None]  # the ends of a jump, and of both sides
LOOSE = 0.1 / 3.0 ** np.arange(7)  # σ_q over a step, relative to each variable's scale


def _jumps(course: Course) -> np.ndarray:
    """The pairs of nodes between which a column leaps by its whole spread, as stiff systems do."""
    found: list[tuple[int, int]] = []
    series = course.is_first.cumsum()
    columns = np.where(course.is_aside, np.nan, course.given).T
    for column, spread in zip(columns, course.spreads, strict=True):
        seen = np.flatnonzero(np.isfinite(column))
        values, times = column[seen], course.intervals.times[seen]
        at = np.flatnonzero((np.abs(np.diff(values)) > spread) & (np.diff(series[seen]) == 0))
        if at.size:
            ends = (at + _AROUND).clip(0, len(seen) - 1)
            changes = np.abs(values[ends[1]] - values[ends[0]])
            speed, *beside = changes / np.maximum(times[ends[1]] - times[ends[0]], 1e-300)
            steps = np.maximum(np.diff(times)[at] / np.median(np.diff(times)), 1)
            is_rare = changes[0] > JUMP * steps * np.median(np.abs(np.diff(values)))
            at = at[is_rare & (speed > JUMP * np.maximum(*beside))]
            found += zip(seen[at], seen[at + 1], strict=True)
    return np.reshape(found, (-1, 2)).astype(int)


def without_jumps(course: Course) -> Course:
    jumps, bounds = _jumps(course), np.append(np.flatnonzero(course.is_first), len(course.given))
    series = np.searchsorted(bounds, jumps[:, :1], "right")
    stretches = (jumps + np.array([-MARGIN, MARGIN])).clip(bounds[series - 1], bounds[series] - 1)
    return _if_enough_is_left(course, list(stretches), 0.8)


def without_outages(course: Course) -> Course:
    """Cut where one column is missing for far longer than usual, and the others are not."""
    times, stretches = course.intervals.times, []
    for is_seen in np.isfinite(course.values).T:
        step = np.median(np.abs(np.diff(times[is_seen])))
        stretches += list(long_gaps(times, is_seen, course.is_first, step))
    totals = np.isfinite(course.values).any(axis=1).cumsum()
    stretches = [ends for ends in stretches if np.diff(totals[ends]) > LONGEST_GAP]
    return _if_enough_is_left(course, stretches, 0.5)


def _if_enough_is_left(course: Course, stretches: list[np.ndarray], share: float) -> Course:
    cut = course.cut(np.array(stretches, int).reshape(-1, 2))
    before, after = (np.isfinite(each.values).sum(axis=0) for each in (course, cut))
    return cut if (after >= share * before).all() else course


def bridged(current: Trajectory) -> Trajectory:
    """Join the two sides of those gaps where that makes the observations likelier."""
    for kind in ("near", "observed", "empty"):
        if not len(current.course.gaps):
            break
        course, (states, misses) = current.course, _runs_across(current)
        totals = course.is_idle.sum(axis=1).cumsum()
        has_values = totals[course.gaps[:, 1] - 1] > totals[course.gaps[:, 0]]
        jumps = np.sort(_jumps(course)[:, 0])
        has_jumps = np.diff(np.searchsorted(jumps, course.gaps))[:, 0] > 0
        is_joined = {
            "near": misses <= REACH,
            "observed": has_values & ~has_jumps,
            "empty": ~has_values & (misses < 10),
        }[kind]
        if not is_joined.any():
            continue
        trial = replace(current, course=replace(course, gaps=course.gaps[~is_joined]))
        if kind == "observed":
            for level in LOOSE[current.error_levels.max() < LOOSE]:
                trial = trial.with_error_levels(level).settled(10)
            trial = trial.with_noise(current.noise)
        else:
            is_new = trial.course.is_known & ~course.is_known
            trial = replace(trial, states=np.where(is_new[:, None], states, trial.states))
        trial = trial.settled(10)
        if trial.cost < current.cost + SLACK * np.sqrt(is_joined.sum() * len(trial.scale)):
            current = trial
    return current


def _runs_across(current: Trajectory) -> tuple[np.ndarray, np.ndarray]:
    """The states of free runs through the gaps, and by how many scales each misses at worst."""
    course, dynamics, states = current.course, current.dynamics, current.states.copy()
    left, right = course.gaps.T
    runs, misses = states[left], np.where(course.is_known[left], 0, np.inf)
    tolerance = course.spreads + 10 * current.noise.sigma_y * course.usual_errors
    for done in range((right - left).max()):
        going = np.flatnonzero((left + done < right) & np.isfinite(misses))
        if not going.size:
            break
        nodes = left[going] + done + 1
        runs[going] = states[nodes] = dynamics.step(runs[going], course.intervals(nodes - 1))
        predicted = dynamics.observed(runs[going], course.intervals(nodes)).values
        off = np.where(course.is_idle[nodes], np.abs(course.given[nodes] - predicted), 0)
        misses[going] = np.maximum(misses[going], (off / tolerance).max(axis=1))
    at_end = np.abs((runs - current.states[right]) / current.scale).max(axis=1)
    return states, np.maximum(misses, at_end * course.is_known[right])
