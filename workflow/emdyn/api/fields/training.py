"""The stages of a fit of fields."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from emdyn.api.stages import Stages, digest
from emdyn.learning.fields.descent import Estimate
from emdyn.learning.fields.learned import Learned
from emdyn.learning.fields.stages import Problem
from emdyn.storage.fields import from_estimate, to_estimate

REMEDY = "try --sparse, starts nearer the truth, or `initial` levels for hidden fields"


def train(
    problem: Problem, checkpoint: Path | None, title: str, progress: bool
) -> tuple[Estimate, pd.DataFrame]:
    """The estimate, and σ_q and the loss after each stage."""
    return Stages(
        problem.begin,
        problem.stages,
        _scores,
        partial(from_estimate, problem),
        partial(to_estimate, problem),
        partial(_fingerprint, problem),
        problem.data.step,
        REMEDY,
    ).run(checkpoint, title, progress)


def _scores(found: Estimate) -> tuple[float, float]:
    mosaic, sigma_q = found.history.mosaic, Learned.of(found).site_sigma_q
    squares = found.last.squares(found.last.change).sum() / mosaic.overlap
    return np.sqrt(np.mean(sigma_q**2)), squares / 2 / mosaic.count


def _fingerprint(problem: Problem) -> str:
    data = problem.data
    choices = problem.sparse, problem.model_error, problem.quality_control, problem.rounds
    arrays = data.times, data.values, problem.sigma_y
    return digest((problem.system.text, data.names, data.axes, data.starts, choices), arrays)
