"""All that a fit of equations gets to see."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np


@dataclass(frozen=True)
class Measurements:
    """Named columns at any times: one series, or several end to end."""

    times: np.ndarray  # (row,), rising within each series
    values: np.ndarray  # (row, column); NaN where not measured
    names: tuple[str, ...]  # as the equations spell them
    starts: tuple[int, ...] = (0,)  # the first row of each series
    errors: np.ndarray | None = None  # like `values`: σ_y of each; NaN in a column that has none

    @property
    def series(self) -> list[slice]:
        return [slice(*ends) for ends in pairwise([*self.starts, len(self.times)])]

    def columns(self, names: Iterable[str]) -> np.ndarray:
        """The (row, name) values; NaN for a name that is no column."""
        padded = np.column_stack([self.values, np.full(len(self.times), np.nan)])
        return padded[:, [self.names.index(name) if name in self.names else -1 for name in names]]

    def has_errors(self, name: str) -> bool:
        if self.errors is None or name not in self.names:
            return False
        return bool(np.isfinite(self.errors[:, self.names.index(name)]).any())

    def take(self, stretches: list[slice]) -> "Measurements":
        """These rows, each stretch as a series."""
        rows = np.concatenate([np.arange(each.start, each.stop) for each in stretches])
        lengths = [each.stop - each.start for each in stretches]
        return replace(
            self,
            times=self.times[rows],
            values=self.values[rows],
            starts=tuple(np.cumsum([0, *lengths[:-1]]).tolist()),
            errors=None if self.errors is None else self.errors[rows],
        )


def identifier(heading: object) -> str:
    """What a column is called in equations: `Prey (count)` is Prey, and `wind speed` wind_speed."""
    bare = re.sub(r"(?<=\S)\s*[(\[].*[)\]]$", "", str(heading).strip())
    name = re.sub(r"\W+", "_", bare).strip("_")
    return f"x{name}" if not name or name[0].isdecimal() else name
