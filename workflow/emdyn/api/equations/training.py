"""The stages of a fit of equations."""

from pathlib import Path

import numpy as np
import pandas as pd

from emdyn.api.stages import Stages, digest
from emdyn.learning.equations.refit import Estimate
from emdyn.learning.equations.stages import Problem
from emdyn.storage.equations import from_estimate, to_estimate

REMEDY = "give starts nearer the truth, bounds that keep the model defined, or `initial` guesses"


def train(
    problem: Problem, checkpoint: Path | None, title: str, progress: bool
) -> tuple[Estimate, pd.DataFrame]:
    """The estimate, and σ_q and the loss after each stage."""
    return Stages(
        problem.begin,
        problem.stages,
        _scores,
        from_estimate,
        lambda sample: to_estimate(sample, problem.system, problem.course),
        lambda: _fingerprint(problem),
        problem.course.step,
        REMEDY,
    ).run(checkpoint, title, progress)


def _scores(found: Estimate) -> tuple[float, float]:
    last = found.trajectory
    return np.sqrt(np.mean((last.error_levels * last.scale) ** 2)), last.cost / last.course.count


def _fingerprint(problem: Problem) -> str:
    data = problem.data
    choices = problem.sparse, problem.model_error, problem.quality_control, problem.rounds
    arrays = data.times, data.values, problem.sigma_y, data.errors
    return digest((problem.system.text, data.names, data.starts, choices), arrays)
