"""The fit of a ring model: quality control, EM, refinement, and the check."""

import warnings
from dataclasses import asdict, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from emdyn.api.fitting import Fit, held_out_checkpoint
from emdyn.api.recipe import Recipe, positive_or_none, whole
from emdyn.api.ring.description import explain_sigma_q
from emdyn.api.ring.held_out import held_out_fit
from emdyn.api.ring.memory import check_memory
from emdyn.api.ring.model import RingModel
from emdyn.api.ring.remedies import remedy
from emdyn.api.ring.resuming import Bookmark
from emdyn.api.ring.start import on_record
from emdyn.api.ring.training import Trained, computing, train
from emdyn.api.ring.training_data import TrainingData, training_data
from emdyn.api.verdict import Check, unstable_after, useful_steps
from emdyn.core.errors import DivergenceError, InputError
from emdyn.core.observations import Observations
from emdyn.core.seeds import Seed
from emdyn.core.validation import canonical, checked_method
from emdyn.learning import em
from emdyn.learning.quality.pilot import pilot_method
from emdyn.reading.labels import Labels
from emdyn.reading.record import Record
from emdyn.storage.checkpoint import Header
from emdyn.storage.conversions import from_iterate, from_refined

MANY_SITES = 300  # from here on, a global smoother takes minutes for each iteration


def fit_ring(
    record: Record,
    sigma_y: Any,
    settings: dict[str, Any],
    *,
    iterations: int,
    seed: int,
    refine: bool,
    sparse: bool,
    quality_control: bool,
    tolerance: float | None,
    path: Path | None,
    threads: int,
    memory_limit: float | None,
    progress: bool,
) -> "RingFit":
    """The arguments are those of `emdyn.fit`; `path` is the checkpoint's."""
    times, sites = sum(map(len, record.series)), record.series[0].sizes["site"]
    refine = bool(refine or sparse or sigma_y is None)
    settings = canonical(settings)
    recipe = Recipe(
        method=checked_method(settings, sites, refine=refine),
        seed=whole("seed", seed, 0),
        iterations=whole("iterations", iterations, 1),
        tolerance=positive_or_none("tolerance", tolerance),
        refine=refine,
        sparse=bool(sparse),
        estimate_sigma_y=sigma_y is None,
        threads=whole("threads", threads, 1),
        progress=progress,
    )
    check_memory(times, sites, recipe, positive_or_none("memory_limit", memory_limit))
    if sites >= MANY_SITES and not recipe.method.localize:
        message = f"{sites:,} sites will be slow, as the cost is cubic; consider --localize RADIUS."
        warnings.warn(message, stacklevel=3)

    if recipe.method.ensemble_size(sites) <= sites and not recipe.method.localize:
        members = settings["members"]
        message = f"{members} members may lose track of {sites} sites; add --localize RADIUS."
        warnings.warn(message, stacklevel=3)

    data = _controlled(record, sigma_y, recipe, path) if quality_control else None
    data = data or training_data(record, sigma_y)
    for note in data.notes(refine):
        warnings.warn(note, stacklevel=3)
    if path and not path.exists():  # a fresh start, for the second fit too
        held_out_checkpoint(path).unlink(missing_ok=True)
    return RingFit(record, data, recipe, train(data.observations, recipe, path, "Fit"), path)


def _controlled(
    record: Record, sigma_y: Any, recipe: Recipe, checkpoint: Path | None
) -> TrainingData | None:
    """The data after quality control; None if the fit to resume began without it."""
    method, sites = recipe.method, record.series[0].sizes["site"]
    with computing("quality control"):
        data = training_data(
            record, sigma_y, pilot_method(sites, method.width, method.compositions)
        )

    def resumes(data: TrainingData) -> bool:
        return Bookmark(checkpoint, data.observations.dense, recipe).is_on_file()

    if checkpoint and not resumes(data) and resumes(training_data(record, sigma_y)):
        message = (
            f"{checkpoint} was begun without quality control, and goes on without it; delete it "
            f"to start afresh, with this: {' '.join(data.set_aside.sentences())}"
        )
        warnings.warn(message, stacklevel=4)
        return None
    return data


class RingFit(Fit):
    """Its `history` has σ_q and the loss, by iteration of EM."""

    def __init__(
        self,
        record: Record,
        training: TrainingData,
        recipe: Recipe,
        trained: Trained,
        checkpoint: Path | None,
    ) -> None:
        data, rows, set_aside = training
        self._record, self._data, self._rows, self._recipe = record, data, rows, recipe
        self._labels, self._final, self._checkpoint = Labels.of(record), trained.final, checkpoint
        iterate, history = trained.progress
        method, seed, threads = recipe.method, Seed(recipe.seed), recipe.threads
        with computing("the last smoothing"):
            last = em.reconstruct(data, iterate, method, seed, threads=threads)
        is_reached = np.isfinite(last.mean).all(axis=1)
        self._reached, self._notes = rows[is_reached], tuple(training.notes(recipe.refine))
        if lost := np.isfinite(data.values[~is_reached]).any(axis=1).sum():
            self._notes += (f"{lost:,} observed times have no state: no gap could be crossed.",)
            warnings.warn(self._notes[-1], stacklevel=4)

        self.model = _model(trained, data, recipe, self._labels)
        self.states = on_record(record, self._labels, rows, last.mean)
        self.innovations = on_record(record, self._labels, rows, last.innovations).rename(
            "innovation"
        )
        self.innovations.attrs = {"units": "1"}
        index = pd.RangeIndex(1, len(history) + 1, name="iteration")
        self.history = pd.DataFrame(history, index, ["sigma_q", "loss"])
        self.set_aside = set_aside.table()

    def check(self, *, hold_out: bool = True) -> Check:
        errors, obstacle = self._held_out if hold_out else (None, "no data were held out.")
        blow_up = unstable_after(self._final.surrogate, self.states.values[self._reached])
        check = Check(errors, blow_up, obstacle, self._notes)
        if hold_out and (blow_up is not None or not check.useful_steps):
            return replace(check, _remedy=self._remedy)
        return check

    def _summary(self) -> str:
        model, units = self.model, self.states.attrs.get("units", "")
        lines = [f"After {len(self.history)} iterations of EM:"]
        if self._recipe.estimate_sigma_y and model.sigma_y is not None:
            lines.append(
                f"σ_y = {float(model.sigma_y.mean()):.4g} {units}".strip() + ", estimated."
            )
        return "\n".join([*lines, explain_sigma_q(model.sigma_q, units, self._recipe.refine)])

    def _write_report(self, path: Path) -> None:
        from emdyn.api.report.ring import write_report

        check, states, innovations = self.check(), self.states.values, self.innovations.values
        rows = self._reached
        arrays = self._data.values[np.isin(self._rows, rows)], states[rows], innovations[rows]
        try:
            equation = self.model.equation(latex=True).split(" \\\\\n")
        except InputError:  # a network has none
            equation = []
        write_report(path, equation, self.history, *arrays, check.errors, str(check), self._labels)

    def __repr__(self) -> str:
        return f"<emdyn.Fit: {len(self.history)} iterations, σ_q = {self.model.sigma_q:.4g}>"

    @cached_property
    def _held_out(self) -> tuple[pd.DataFrame | None, str]:
        """The errors, or else why there are none."""
        checkpoint = self._checkpoint and held_out_checkpoint(self._checkpoint)
        try:
            return held_out_fit(self._data.dense, self._recipe, checkpoint)[0], ""
        except (DivergenceError, InputError) as error:
            return None, f"the held-out fit failed: {error}"

    @cached_property
    def _remedy(self) -> str:
        errors = self._held_out[0]
        steps = 0 if errors is None else useful_steps(errors)
        return remedy(self._data.dense, self._recipe, len(self.history), steps)


def _model(trained: Trained, data: Observations, recipe: Recipe, labels: Labels) -> RingModel:
    sample = from_refined(trained.refined) if trained.refined else from_iterate(trained.final)
    layout = data.dt, list(data.starts), asdict(labels), trained.final.number
    header = Header(recipe.seed, 1, recipe.settings, *layout)
    return RingModel(header, sample | {"sigma_y": trained.sigma_y})
