"""EM and refinement in one process: the same steps as the workflow's jobs, in the same order."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from tqdm import tqdm

from emdyn.api.computing import computing
from emdyn.api.recipe import Recipe
from emdyn.api.ring.resuming import Bookmark, Progress
from emdyn.core.errors import DivergenceError
from emdyn.core.observations import Observations
from emdyn.core.seeds import Seed
from emdyn.core.settings import Method
from emdyn.learning import em
from emdyn.learning.refinement.refine import refine, sparsify
from emdyn.learning.refinement.result import Refined


@dataclass(frozen=True)
class Trained:
    progress: Progress  # at the end of EM
    refined: Refined | None
    sigma_y: np.ndarray  # as given or as estimated

    @property
    def final(self) -> em.Iterate:
        return (self.refined or self.progress).iterate


def train(
    observations: Observations, recipe: Recipe, checkpoint: Path | None, title: str
) -> Trained:
    bookmark = Bookmark(checkpoint, observations.dense, recipe)
    try:
        progress = _run_em(observations.dense, recipe, bookmark, title)
    except DivergenceError:
        bookmark.discard()  # it leads nowhere, and would stand in the way of other settings
        raise
    if not recipe.refine:
        return Trained(progress, None, observations.sigma_y)
    refined = _refine(observations, progress.iterate, recipe, title)
    return Trained(progress, refined, refined.sigma_y)


def has_converged(history: np.ndarray, tolerance: float | None) -> bool:
    """Whether σ_q and the loss both changed by less than that share, twice running."""
    if tolerance is None or len(history) < 3:
        return False
    return bool((np.abs(np.diff(history[-3:], axis=0)) <= tolerance * history[-2:]).all())


def _run_em(observations: Observations, recipe: Recipe, bookmark: Bookmark, title: str) -> Progress:
    method, seed = recipe.method, Seed(recipe.seed)
    with computing("EM"):
        progress = bookmark.read() or Progress(
            em.first_iterate(observations, method, seed), np.empty((0, 2))
        )
    done = progress.iterate.number
    title += f", resumed after iteration {done}" if done else ""
    with tqdm(
        desc=title, initial=done, total=recipe.iterations, disable=not recipe.progress
    ) as bar:
        for number in range(done + 1, recipe.iterations + 1):
            if has_converged(progress.history, recipe.tolerance):
                bar.total = bar.n
                break
            iterate = progress.iterate
            with computing(f"iteration {number} of EM"):
                states = em.assimilate(observations, iterate, method, seed, threads=recipe.threads)
                iterate = em.learn(observations.origins, states, iterate, method, seed)
            del states  # else two ensembles would be held at once
            progress = progress.followed_by(iterate)
            bookmark.write(progress)
            bar.set_postfix_str(f"σ_q = {iterate.sigma_q:.4g}", refresh=False)
            bar.update()
    return progress


def _refine(observations: Observations, iterate: em.Iterate, recipe: Recipe, title: str) -> Refined:
    estimate = recipe.estimate_sigma_y
    with (
        tqdm(
            desc=f"{title}, refining", total=1 + recipe.sparse, disable=not recipe.progress
        ) as bar,
        computing("refinement", "give --sigma-y, and drop --refine and --sparse"),
    ):
        refined = refine(observations, iterate, estimate_sigma_y=estimate)
        if recipe.sparse:
            bar.update()
            refined = sparsify(observations, refined, estimate_sigma_y=estimate)
        bar.set_postfix_str(f"σ_q = {refined.iterate.sigma_q:.4g}", refresh=False)
        bar.update()
    return refined


def filtered(
    observations: Observations, iterate: em.Iterate, method: Method, seed: int, threads: int = 1
) -> np.ndarray:
    """The (time, site) states as known at each time: with no lag, no later value updates them."""
    causal = replace(method, lag=0, assimilation="ensemble", scheme="approximate")
    with computing("the filter"):
        return em.assimilate(observations, iterate, causal, Seed(seed), threads=threads).mean
