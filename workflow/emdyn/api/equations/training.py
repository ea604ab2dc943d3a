"""The stages of a fit in one process, each saved so that an interrupted fit resumes."""

import hashlib
from pathlib import Path

import numpy as np
import pandas as pd
from tqdm import tqdm

from emdyn.api.computing import computing
from emdyn.core.errors import InputError
from emdyn.learning.equations.refit import Estimate
from emdyn.learning.equations.stages import Problem
from emdyn.storage.checkpoint import Checkpoint, Header, write
from emdyn.storage.equations import from_estimate, to_estimate

REMEDY = "give starts nearer the truth, bounds that keep the model defined, or `initial` guesses"


def train(
    problem: Problem, checkpoint: Path | None, title: str, progress: bool
) -> tuple[Estimate, pd.DataFrame]:
    """The estimate, and σ_q and the loss after each stage."""
    stages, fingerprint = problem.stages, checkpoint and _fingerprint(problem)
    names, history, found = ["starting", *stages], np.empty((0, 2)), None
    if checkpoint and checkpoint.exists():
        file = Checkpoint(checkpoint, "model")
        if file.header.settings.get("fingerprint") != fingerprint:
            raise InputError(
                f"{checkpoint} is not a checkpoint of these data and settings; "
                "repeat the earlier fit to resume it, or delete the file to start afresh."
            )
        sample = file[0]
        found = to_estimate(sample, problem.system, problem.course)
        history = np.column_stack([sample["sigma_q_history"], sample["loss_history"]])
        title += f", resumed after stage {len(history)}"
    shape = "{l_bar}{bar}| {n_fmt}/{total_fmt} [{elapsed}{postfix}]"
    with tqdm(
        desc=title, initial=len(history), total=len(names), disable=not progress, bar_format=shape
    ) as bar:
        for name in names[len(history) :]:
            bar.set_postfix_str(name)
            with computing("the fit", REMEDY):
                found = problem.begin() if found is None else stages[name](found)
                last = found.trajectory
                sigma_q = np.sqrt(np.mean((last.error_levels * last.scale) ** 2))
                history = np.vstack([history, [sigma_q, last.cost / last.course.count]])
            if checkpoint:
                header = Header(
                    0, 1, {"fingerprint": fingerprint}, problem.course.step, iteration=len(history)
                )
                sample = {"sigma_q_history": history[:, 0], "loss_history": history[:, 1]}
                write(checkpoint, "model", header, [from_estimate(found) | sample])
            bar.update()
        bar.set_postfix_str("done")
    assert found is not None
    return found, pd.DataFrame(history, pd.Index(names, name="stage"), ["sigma_q", "loss"])


def _fingerprint(problem: Problem) -> str:
    data = problem.data
    choices = problem.sparse, problem.model_error, problem.quality_control, problem.rounds
    digest = hashlib.sha256(repr((problem.system.text, data.names, data.starts, choices)).encode())
    for array in (data.times, data.values, problem.sigma_y, data.errors):
        digest.update(b"" if array is None else array.tobytes())
    return digest.hexdigest()
