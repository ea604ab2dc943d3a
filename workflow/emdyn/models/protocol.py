"""What the rest of emdyn may ask of a model."""

from typing import Protocol

import numpy as np


class Runnable(Protocol):
    """Enough for forecasts and the stability check."""

    def run(self, start: np.ndarray, steps: int) -> np.ndarray:
        """The (steps + 1, ..., variable) states from (..., variable) ones, which come first."""
