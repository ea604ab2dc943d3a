"""A system with values for its unknowns, whatever it is stepped by."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from emdyn.models.equations.system import System


@dataclass(frozen=True)
class Valued:
    system: System
    theta: np.ndarray  # of the unknowns that are kept; or (member, unknown), for an ensemble
    kept: np.ndarray  # for each of the system's unknowns; the others are zero

    @property
    def all_theta(self) -> np.ndarray:
        values = np.zeros(len(self.kept))
        values[self.kept] = self.theta
        return values

    def keeping(self, kept: np.ndarray, values: np.ndarray | None = None) -> Self:
        return replace(self, theta=(self.all_theta if values is None else values)[kept], kept=kept)
