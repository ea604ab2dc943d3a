"""All that a fit of fields gets to see."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np


class Axis(NamedTuple):
    """Evenly spaced sites."""

    name: str
    size: int
    first: float = 0.0
    spacing: float = 1.0  # negative if the coordinate falls

    @property
    def coordinates(self) -> np.ndarray:
        return self.first + self.spacing * np.arange(self.size)


@dataclass(frozen=True)
class Snapshots:
    """Named fields on one grid, at any times: one series, or several end to end."""

    times: np.ndarray  # rising within each series
    values: np.ndarray  # (time, column, *grid); NaN where not measured
    names: tuple[str, ...]  # as the equations spell them
    axes: tuple[Axis, ...]
    starts: tuple[int, ...] = (0,)  # the first time of each series

    @property
    def series(self) -> list[slice]:
        return [slice(*ends) for ends in pairwise([*self.starts, len(self.times)])]

    @property
    def step(self) -> float:
        """The usual one."""
        spans = np.concatenate([np.diff(self.times[each]) for each in self.series])
        return float(np.median(spans)) if spans.size else 1.0

    def columns(self, names: Sequence[str]) -> np.ndarray:
        """A copy; all NaN for a name that is not there."""
        found = np.full((len(self.times), len(names), *self.values.shape[2:]), np.nan)
        for j, name in enumerate(names):
            if name in self.names:
                found[:, j] = self.values[:, self.names.index(name)]
        return found

    def take(self, stretches: list[slice]) -> "Snapshots":
        """These times, each stretch as a series."""
        rows = np.concatenate([np.arange(each.start, each.stop) for each in stretches])
        starts = np.cumsum([0, *(each.stop - each.start for each in stretches[:-1])])
        return replace(
            self, times=self.times[rows], values=self.values[rows], starts=tuple(starts.tolist())
        )
