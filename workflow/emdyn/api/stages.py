"""The stages of a fit in one process, each saved so that an interrupted fit resumes."""

import hashlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np
import pandas as pd
from tqdm import tqdm

from emdyn.api.computing import computing
from emdyn.core.errors import InputError
from emdyn.storage.checkpoint import Checkpoint, Header, Sample, write

Found = TypeVar("Found")


def digest(choices: object, arrays: Iterable[np.ndarray | None]) -> str:
    found = hashlib.sha256(repr(choices).encode())
    for array in arrays:
        found.update(b"" if array is None else array.tobytes())
    return found.hexdigest()


@dataclass(frozen=True)
class Stages(Generic[Found]):
    begin: Callable[[], Found]
    later: Mapping[str, Callable[[Found], Found]]
    scores: Callable[[Found], tuple[float, float]]  # σ_q and the loss
    to_sample: Callable[[Found], Sample]
    from_sample: Callable[[Sample], Found]
    fingerprint: Callable[[], str]
    step: float
    remedy: str

    def run(
        self, checkpoint: Path | None, title: str, progress: bool
    ) -> tuple[Found, pd.DataFrame]:
        """The estimate, and σ_q and the loss after each stage."""
        fingerprint = checkpoint and self.fingerprint()
        names, history, found = ["starting", *self.later], np.empty((0, 2)), None
        if checkpoint and checkpoint.exists():
            file = Checkpoint(checkpoint, "model")
            if file.header.settings.get("fingerprint") != fingerprint:
                raise InputError(
                    f"{checkpoint} is not a checkpoint of these data and settings; "
                    "repeat the earlier fit to resume it, or delete the file to start afresh."
                )
            with computing("the fit", self.remedy):
                found = self.from_sample(sample := file[0])
            history = np.column_stack([sample["sigma_q_history"], sample["loss_history"]])
            title += f", resumed after stage {len(history)}"
        shape = "{l_bar}{bar}| {n_fmt}/{total_fmt} [{elapsed}{postfix}]"
        with tqdm(
            desc=title,
            initial=len(history),
            total=len(names),
            disable=not progress,
            bar_format=shape,
        ) as bar:
            for name in names[len(history) :]:
                bar.set_postfix_str(name)
                with computing("the fit", self.remedy):
                    found = self.begin() if found is None else self.later[name](found)
                    history = np.vstack([history, self.scores(found)])
                if checkpoint:
                    header = Header(
                        0, 1, {"fingerprint": fingerprint}, self.step, iteration=len(history)
                    )
                    sample = {"sigma_q_history": history[:, 0], "loss_history": history[:, 1]}
                    write(checkpoint, "model", header, [self.to_sample(found) | sample])
                bar.update()
            bar.set_postfix_str("done")
        assert found is not None
        return found, pd.DataFrame(history, pd.Index(names, name="stage"), ["sigma_q", "loss"])
