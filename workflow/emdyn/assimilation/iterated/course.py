"""The nodes at which states are estimated: the measured times, and more within their gaps."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from emdyn.core.errors import InputError
from emdyn.core.measurements import Measurements
from emdyn.models.equations.inputs import intervals_from
from emdyn.models.equations.measures import transformed
from emdyn.models.equations.stepping import Intervals
from emdyn.models.equations.system import System

# In usual steps. No first guess can be interpolated over more: only the model can bridge it.
LONGEST_GAP = 10
WIDEST, MOST_PIECES = 2, 200  # an interval is cut into pieces of so many usual steps, up to so many


@dataclass(frozen=True)
class Course:
    intervals: Intervals  # from each node to the next
    given: np.ndarray  # (node, measure), transformed; NaN where not observed
    errors: np.ndarray  # like `given`: multiples of σ_y
    is_aside: np.ndarray  # like `given`: by quality control
    is_first: np.ndarray  # (node,): in its series
    nodes: np.ndarray  # that of each row of the measurements
    step: float  # the usual one
    gaps: np.ndarray  # (gap, 2): the nodes at the ends of each stretch that is not bridged

    @classmethod
    def of(cls, system: System, data: Measurements, step: float | None = None) -> "Course":
        values, errors = _compared(system, data)
        step = step or usual_step(data, values)
        samples = data.columns(system.inputs)
        parts, places, count = [], [], 0
        for rows in data.series:
            times, place = _filled(data.times[rows], step)
            parts.append(intervals_from(system, times, data.times[rows], samples[rows]))
            places.append(count + place)
            count += len(times)
        intervals, nodes = (
            Intervals(*map(np.concatenate, zip(*parts, strict=True))),
            np.concatenate(places),
        )
        spread = np.full((2, count, values.shape[1]), np.nan)
        spread[:, nodes] = values, errors
        is_first = np.isin(np.arange(count), nodes[list(data.starts)])
        gaps = long_gaps(intervals.times, np.isfinite(spread[0]).any(axis=1), is_first, step)
        is_aside = np.zeros(spread[0].shape, bool)
        return cls(intervals, spread[0], spread[1], is_aside, is_first, nodes, step, gaps)

    def cut(self, stretches: np.ndarray) -> "Course":
        """With these gaps too. Those that overlap become one."""
        gaps = np.vstack([self.gaps, stretches])
        left, right = gaps[np.argsort(gaps[:, 0])].T
        reach = np.maximum.accumulate(right)
        is_new = left >= np.append(0, reach)[:-1]
        return replace(self, gaps=np.column_stack([left[is_new], reach[np.roll(is_new, -1)]]))

    def covered(self, first: int, last: int) -> np.ndarray:
        """Whether a node is in a gap, from `first` after its left end to `last` after its right."""
        nodes, (left, right) = np.arange(len(self.given)), self.gaps.T
        return np.searchsorted(left + first, nodes, "right") > np.searchsorted(right + last, nodes)

    @cached_property
    def is_idle(self) -> np.ndarray:
        """Where a sound value lies within a gap."""
        return np.isfinite(self.given) & ~self.is_aside & self.covered(1, -1)[:, None]

    @cached_property
    def values(self) -> np.ndarray:
        """Those in use."""
        return np.where(self.is_aside | self.is_idle, np.nan, self.given)

    @cached_property
    def is_start(self) -> np.ndarray:
        """Whether a node is cut off from the one before."""
        return self.is_first | self.covered(1, 0)

    @cached_property
    def is_known(self) -> np.ndarray:
        """Whether anything observed is joined to a node."""
        piece = self.is_start.cumsum() - 1
        return np.bincount(piece, np.isfinite(self.values).any(axis=1))[piece] > 0

    @cached_property
    def links(self) -> Intervals:
        """The intervals, with no length where the next node is cut off."""
        return self.intervals._replace(spans=self.intervals.spans * ~np.roll(self.is_start, -1))

    @cached_property
    def spreads(self) -> np.ndarray:
        return spread_of(self.values)

    @cached_property
    def usual_errors(self) -> np.ndarray:
        return np.nanmedian(self.errors, axis=0)

    @cached_property
    def count(self) -> int:
        return int(np.isfinite(self.values).sum())

    def without(self, is_aside: np.ndarray) -> "Course":
        return replace(self, is_aside=is_aside)


def spread_of(values: np.ndarray) -> np.ndarray:
    """Of each column; for one that is constant, its size."""
    values = np.where(np.isfinite(values).any(axis=0), values, 1.0)
    spread, size = np.nanstd(values, axis=0), np.abs(np.nanmean(values, axis=0))
    return np.where(spread > 1e-12 * size, spread, np.where(size > 0, size, 1.0))


def usual_step(data: Measurements, values: np.ndarray) -> float:
    """The median time between the values of the column that is measured most often."""
    steps = []
    for column in (*values.T, np.zeros(len(values))):
        seen = np.flatnonzero(np.isfinite(column))
        in_one_series = np.diff(np.searchsorted(data.starts, seen, "right")) == 0
        if (lengths := np.diff(data.times[seen])[in_one_series]).size:
            steps.append(float(np.median(lengths)))
    if not steps:
        raise InputError("no series has two times; give series that show some change.")
    return min(steps[:-1] or steps)


def _compared(system: System, data: Measurements) -> tuple[np.ndarray, np.ndarray]:
    """The left side of each measure, and its error. A column that the data lack is all NaN."""
    given = data.columns(system.measures)
    values, errors = given.copy(), np.ones_like(given)
    for j, (name, measure) in enumerate(system.measures.items()):
        is_seen = np.isfinite(given[:, j])
        values[is_seen, j], slope = transformed(measure, given[is_seen, j])
        if (is_bad := is_seen & ~np.isfinite(values[:, j])).any():
            raise InputError(
                f"{measure.transform} has no value where {name} is {given[is_bad, j][0]:g}; mark "
                f"such values as missing, or add a constant, as in log({name} + 1)."
            )
        if data.errors is not None and data.has_errors(name):
            errors[:, j] = data.errors[:, data.names.index(name)]
            errors[is_seen, j] *= np.abs(slope)
    return values, errors


def _filled(times: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
    """The nodes of one series, and where its own times stand among them."""
    pieces = np.clip(np.ceil(np.diff(times) / (WIDEST * step) - 0.25), 1, MOST_PIECES)
    places = np.append(0, pieces.cumsum()).astype(int)
    return np.interp(np.arange(places[-1] + 1), places, times), places


def long_gaps(
    times: np.ndarray, is_seen: np.ndarray, is_first: np.ndarray, step: float
) -> np.ndarray:
    posts = np.flatnonzero(is_seen | is_first | np.roll(is_first, -1))
    is_long = (np.diff(times[posts]) > (LONGEST_GAP + 1.5) * step) & ~is_first[posts[1:]]
    return np.column_stack([posts[:-1], posts[1:]])[is_long]
