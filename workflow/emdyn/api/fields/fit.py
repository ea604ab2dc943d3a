"""A fit of equations to fields, and what it returns."""

import warnings
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from emdyn.api.computing import computing
from emdyn.api.equations.description import cautions
from emdyn.api.fields.description import summary
from emdyn.api.fields.held_out import FREE_STEPS, HeldOut, free_run_fails_after, held_out_fit
from emdyn.api.fields.labels import FieldLabels, one_or_many
from emdyn.api.fields.model import FieldModel
from emdyn.api.fields.training import REMEDY, train
from emdyn.api.fitting import Fit, held_out_checkpoint
from emdyn.api.verdict import Caution, Check
from emdyn.core.errors import DivergenceError, InputError
from emdyn.learning.fields.learned import Learned
from emdyn.learning.fields.stages import Problem
from emdyn.models.fields.pointwise import is_lattice
from emdyn.reading.snapshots import Fields

CORRELATED = 0.2  # misfits of neighbours that are more alike show errors that are not white
SEAM = 4.0  # times the usual step between neighbours: one across the ends that shows an edge


class FieldFit(Fit):
    """Its `innovations` are the misfits of the smoothed fields, over σ_y."""

    model: FieldModel

    def __init__(
        self, problem: Problem, record: Fields, checkpoint: Path | None, progress: bool
    ) -> None:
        if checkpoint and not checkpoint.exists():  # a fresh start, for the second fit too
            held_out_checkpoint(checkpoint).unlink(missing_ok=True)
        self._problem, self._record = problem, record
        self._checkpoint, self._progress = checkpoint, progress
        estimate, self.history = train(problem, checkpoint, "Fit", progress)
        with computing("the error bars", REMEDY):
            self._learned = Learned.of(estimate)
        self._found, self.converged = estimate.history, estimate.is_converged
        self._is_noisy = estimate.is_noisy
        self._labels = FieldLabels(problem.system, record.clock, record.units)
        names = "sparse", "model_error", "quality_control"
        self.model = FieldModel(
            self._learned, self._labels, {n: getattr(problem, n) for n in names}
        )
        aside = self._labels.set_aside(record, problem.is_aside(self._found), problem.suspects[1])
        self.set_aside, self._notes = aside.table(), (*aside.sentences(), *self._seams())
        for message in (*self._notes, *cautions(self._learned)):
            warnings.warn(message, Caution, stacklevel=3)

    @cached_property
    def states(self) -> Any:  # type: ignore[override]
        names = self._problem.system.variables
        return one_or_many(self._labels.on_record(self._found.fields(), names, self._record))

    @cached_property
    def innovations(self) -> Any:  # type: ignore[override]
        found = self._labels.on_record(
            self._misfits, list(self._problem.system.measures), self._record
        )
        return one_or_many(found.map(lambda each: each.assign_attrs(units="1"), keep_attrs=True))

    def check(self, *, hold_out: bool = True) -> Check:
        second, obstacle = self._held_out if hold_out else (None, "no data were held out.")
        flaws = (*cautions(self._learned), *self._misfit())
        check = Check(
            second and second.errors,
            self._blow_up,
            obstacle,
            self._notes,
            _cautions=flaws,
            _free_steps=FREE_STEPS,
        )
        if check.useful_steps != 0 and self._blow_up is None:
            return check
        if self._problem.system.candidates and not self._problem.sparse:
            remedy = "try --sparse, since terms that the data do not support often spoil a model."
        else:
            remedy = "try other terms (--degree, --derivatives or --equations), or a hidden field."
        return replace(check, _remedy=remedy)

    def _summary(self) -> str:
        return summary(self.model, self._learned, self._labels)

    def _write_report(self, path: Path) -> None:
        from emdyn.api.report.fields import write_report

        write_report(path, self)

    def __repr__(self) -> str:
        state = "converged" if self.converged else "NOT converged"
        return f"<emdyn.Fit of {', '.join(self._problem.system.rates)}: {state}>"

    @cached_property
    def _misfits(self) -> np.ndarray:
        found = self._found
        misfits = (found.mosaic.values - found.measures()) / found.sigma_y[:, None]
        return misfits.reshape(self._problem.values.shape)

    @cached_property
    def _blow_up(self) -> int | None:
        return free_run_fails_after(self._learned, self._found)

    @cached_property
    def _held_out(self) -> tuple[HeldOut | None, str]:
        """The second fit, or else why there is none."""
        checkpoint = self._checkpoint and held_out_checkpoint(self._checkpoint)
        try:
            return held_out_fit(self._problem, self._found, checkpoint, self._progress), ""
        except (DivergenceError, InputError) as error:
            return None, f"the held-out fit failed: {error}"

    def _seams(self) -> list[str]:
        values, found = self._found.mosaic.values.reshape(self._problem.values.shape), []
        for j, (axis, is_periodic) in enumerate(self._problem.system.space.items()):
            sites = np.moveaxis(values, 2 + j, 0)
            steps = np.ma.masked_invalid((sites - np.roll(sites, 1, axis=0)) ** 2)
            steps = steps.reshape(len(sites), -1).mean(axis=1).filled(0)
            if is_periodic and steps[0] > SEAM * steps[1:].max() > 0:
                found.append(
                    f"the values jump from one end of {axis} to the other; it may be bounded."
                )
        return found

    def _misfit(self) -> list[str]:
        """What the misfits say against the model, or against a σ_y that was given."""
        found, problem, basis = [], self._problem, self._found.mosaic.basis
        if self._is_noisy and len(basis.tests) < basis.size and not is_lattice(problem.system):
            found.append(
                "the model error is large, and on a bounded or tiled grid that can bias damping "
                "and diffusion beyond their error bars; a term may be missing."
            )
        for name, field, given in zip(
            problem.system.measures, self._misfits.swapaxes(0, 1), problem.sigma_y, strict=True
        ):
            e, size = np.ma.masked_invalid(field), np.sqrt(np.nanmean(field**2))
            alike = (
                max(
                    float(np.ma.filled(each.mean(), 0))
                    for each in (e[1:] * e[:-1], e[..., 1:] * e[..., :-1])
                )
                / size**2
            )
            if alike > CORRELATED and size > 0.3:
                found.append(
                    f"neighbouring misfits of {name} are correlated ({alike:.2f}), so the error "
                    "bars are too narrow; a term may be missing, or the noise is not white."
                )
            elif np.isfinite(given) and not 0.5 < size < 1.3:
                found.append(f"the misfits of {name} are {size:.2g} times its σ_y; check that.")
        return found
