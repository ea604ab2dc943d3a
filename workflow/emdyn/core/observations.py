"""All that training gets to see."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

import numpy as np

# Empty times in a row. Over more, the ensemble of a half-learned model drifts off or blows up.
LONGEST_GAP = 10
LONGEST_BRIDGE = 30  # those that a learned model crosses, to reach a time that stands alone


@dataclass(frozen=True)
class Observations:
    """Noisy values on a periodic grid, at even times: one series, or several end to end."""

    values: np.ndarray  # (time, site); NaN where not observed
    sigma_y: np.ndarray  # (site,)
    dt: float
    starts: tuple[int, ...] = (0,)  # the first row of each series

    @property
    def sites(self) -> int:
        return self.values.shape[1]

    @property
    def series(self) -> list[slice]:
        return [slice(*ends) for ends in pairwise([*self.starts, len(self.values)])]

    @property
    def origins(self) -> np.ndarray:
        return origins_of(self.starts, len(self.values))

    @property
    def dense(self) -> "Observations":
        """What EM learns from: all but the long gaps, and the times that stand alone in them."""
        pieces = self.dense_pieces
        if sum(map(len, pieces)) == len(self.values):
            return self
        starts = tuple(accumulate(map(len, pieces[:-1]), initial=0))
        return replace(self, values=self.values[self.dense_rows], starts=starts)

    @property
    def dense_rows(self) -> np.ndarray:
        return np.concatenate([np.empty(0, int), *self.dense_pieces])

    @property
    def dense_pieces(self) -> list[np.ndarray]:
        return [
            rows.start + piece for rows in self.series for piece in stretches(self.values[rows])
        ]

    def rescaled(self, center: float, scale: float) -> "Observations":
        return replace(self, values=(self.values - center) / scale, sigma_y=self.sigma_y / scale)


def stretches(values: np.ndarray, bridge: int = LONGEST_GAP) -> list[np.ndarray]:
    """The rows of each stretch that runs from one observed time to another, with no long gap.

    Gaps of up to `bridge` times are crossed to and from a time that would otherwise stand alone.
    """
    seen = np.flatnonzero(np.isfinite(values).any(axis=1))
    gaps = np.diff(seen) - 1
    is_long = np.r_[True, gaps > LONGEST_GAP, True]
    is_alone = is_long[:-1] & is_long[1:]
    longest = np.where(is_alone[:-1] | is_alone[1:], bridge, LONGEST_GAP)
    groups = np.split(seen, np.flatnonzero(gaps > longest) + 1)
    return [np.arange(group[0], group[-1] + 1) for group in groups if len(group) > 1]


def origins_of(starts: Sequence[int], rows: int) -> np.ndarray:
    """The rows whose next row belongs to the same series."""
    return np.setdiff1d(np.arange(rows - 1), np.subtract(starts, 1))
