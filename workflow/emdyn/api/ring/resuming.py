"""The checkpoint of a fit: a model file that also says which fit it belongs to."""

import hashlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from emdyn.api.recipe import Recipe
from emdyn.core.errors import InputError
from emdyn.core.observations import Observations
from emdyn.core.settings import Method
from emdyn.learning.em import Iterate
from emdyn.storage.checkpoint import Checkpoint, Header, write
from emdyn.storage.conversions import from_iterate, to_iterate


class Progress(NamedTuple):
    """How far EM has come."""

    iterate: Iterate
    history: np.ndarray  # (iteration, 2): σ_q and the loss

    def followed_by(self, iterate: Iterate) -> "Progress":
        return Progress(iterate, np.vstack([self.history, [iterate.sigma_q, iterate.loss]]))


class Bookmark:
    """Where one fit keeps its progress; nowhere, if there is no path."""

    def __init__(self, path: Path | None, observations: Observations, recipe: Recipe) -> None:
        self.path, self.recipe, self.dt = path, recipe, observations.dt
        self.fingerprint = _fingerprint(observations, recipe)

    def is_on_file(self) -> bool:
        """Whether there is a checkpoint, and it is this fit's."""
        if not (self.path and self.path.exists()):
            return False
        return Checkpoint(self.path, "model").header.settings.get("fingerprint") == self.fingerprint

    def read(self) -> Progress | None:
        if not (self.path and self.path.exists()):
            return None
        file = Checkpoint(self.path, "model")
        header = file.header
        if not self.is_on_file():
            raise InputError(
                f"{self.path} is not a checkpoint of these data and settings; "
                "repeat the earlier fit to resume it, or delete the file to start afresh."
            )
        if header.iteration > self.recipe.iterations:
            raise InputError(
                f"{self.path} is already at iteration {header.iteration}; "
                "ask for at least as many, or delete the file to start afresh."
            )
        sample = file[0]
        history = np.column_stack([sample["sigma_q_history"], sample["loss_history"]])
        return Progress(to_iterate(sample, header), history)

    def write(self, progress: Progress) -> None:
        if self.path:
            iterate, (sigma_q, loss) = progress.iterate, progress.history.T
            settings = self.recipe.settings | {"fingerprint": self.fingerprint}
            header = Header(self.recipe.seed, 1, settings, self.dt, iteration=iterate.number)
            sample = from_iterate(iterate) | {"sigma_q_history": sigma_q, "loss_history": loss}
            write(self.path, "model", header, [sample])

    def discard(self) -> None:
        if self.path:
            self.path.unlink(missing_ok=True)


def _fingerprint(observations: Observations, recipe: Recipe) -> str:
    """Of all that decides the sequence of iterates."""
    layout = observations.values.shape, observations.starts, observations.dt
    # Without the defaults, so that a later release with more settings still resumes.
    changed = sorted(vars(recipe.method).items() - vars(Method()).items())
    choices = changed, recipe.seed, recipe.tolerance
    digest = hashlib.sha256(repr((layout, choices)).encode())
    digest.update(observations.values.tobytes())
    digest.update(observations.sigma_y.tobytes())
    return digest.hexdigest()
