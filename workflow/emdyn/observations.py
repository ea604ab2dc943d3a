"""All that training gets to see."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np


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

    def rescaled(self, center: float, scale: float) -> "Observations":
        return replace(self, values=(self.values - center) / scale, sigma_y=self.sigma_y / scale)


def origins_of(starts: Sequence[int], rows: int) -> np.ndarray:
    """The rows whose next row belongs to the same series."""
    return np.setdiff1d(np.arange(rows - 1), np.subtract(starts, 1))
