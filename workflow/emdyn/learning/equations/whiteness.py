"""Innovations that resemble those before them, as they do where the equations are not exact."""

import numpy as np

from emdyn.assimilation.iterated.trajectory import Trajectory, innovations

SLIGHT, BEYOND_CHANCE = 0.2, 4.0  # the least correlation that counts; in standard errors
FEWEST = 20  # independent values that a column is always worth


def noticeable(count: int) -> float:
    """The least correlation of so many values, or relative error of their size, that matters."""
    return max(SLIGHT, BEYOND_CHANCE / np.sqrt(count))


def correlation(e: np.ndarray) -> float:
    """Of each with the next; zero unless it is noticeable."""
    found = float(e[1:] @ e[:-1] / (e @ e + 1e-300))
    return found if abs(found) > noticeable(len(e)) else 0.0


def redundancy(current: Trajectory) -> float:
    """How many values say as much as one independent value: (1 + ρ) / (1 - ρ), over the columns."""
    whitened = innovations(current.line, current.noise).whitened
    columns, logs = np.isfinite(current.course.values).nonzero()[1], []
    for e in (whitened[columns == j] for j in np.unique(columns)):
        alike = max(correlation(e), 0)
        logs.append(np.log(min((1 + alike) / (1 - alike), max(len(e) / FEWEST, 1))))
    return float(np.exp(np.mean(logs)))
