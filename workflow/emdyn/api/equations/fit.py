"""A fit of equations to a table, and what it returns."""

import warnings
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from emdyn.api.computing import computing
from emdyn.api.equations.description import cautions, heading, noise, summary
from emdyn.api.equations.held_out import HeldOut, free_run_fails_after, held_out_fit
from emdyn.api.equations.labels import Labels, set_aside
from emdyn.api.equations.model import EquationModel
from emdyn.api.equations.training import REMEDY, train
from emdyn.api.fitting import Fit, held_out_checkpoint
from emdyn.api.verdict import Caution, Check, useful_steps
from emdyn.assimilation.iterated.trajectory import innovations
from emdyn.core.errors import DivergenceError, InputError
from emdyn.learning.equations import whiteness
from emdyn.learning.equations.learned import Learned
from emdyn.learning.equations.stages import Problem
from emdyn.reading.variables import Table

MOSTLY_NOISE = 0.7  # of a column's spread


class EquationFit(Fit):
    """Its `history` has σ_q and the loss after each stage."""

    model: EquationModel

    def __init__(
        self, problem: Problem, table: Table, checkpoint: Path | None, progress: bool
    ) -> None:
        if checkpoint and not checkpoint.exists():  # a fresh start, for the second fit too
            held_out_checkpoint(checkpoint).unlink(missing_ok=True)
        self._problem, self._table, self._checkpoint, self._progress = (
            problem,
            table,
            checkpoint,
            progress,
        )
        try:
            estimate, self.history = train(problem, checkpoint, "Fit", progress)
            with computing("the error bars", REMEDY):
                self._learned = Learned.of(estimate, problem.fitter)
        except DivergenceError:
            if checkpoint:  # it leads nowhere, and would refuse a try with other settings
                checkpoint.unlink(missing_ok=True)
            raise
        self._found, system = estimate.trajectory, problem.system
        self._labels = Labels(system, table.clock, table.units)
        settings = {
            name: getattr(problem, name) for name in ("sparse", "model_error", "quality_control")
        }
        self.model, self.converged = (
            EquationModel(self._learned, self._labels, settings),
            estimate.is_converged,
        )
        aside = set_aside(system, table, self._found.course)
        self.set_aside, self._notes = aside.table(), tuple(aside.sentences())
        for message in (*self._notes, *cautions(self._learned)):
            warnings.warn(message, Caution, stacklevel=3)

    @cached_property
    def states(self) -> xr.DataArray:  # type: ignore[override]
        return self._smoothed[self._problem.system.variables].to_dataarray(name="state").T

    @cached_property
    def innovations(self) -> xr.DataArray:  # type: ignore[override]
        found, course = self._found, self._found.course
        values = np.full(course.given.shape, np.nan)
        values[np.isfinite(course.values)] = innovations(found.line, found.noise).whitened
        array = self._labels.on_rows(
            values[course.nodes], self._table, list(self._problem.system.measures)
        )
        return array.rename("innovation").assign_attrs(units="1")

    def check(self, *, hold_out: bool = True) -> Check:
        second, obstacle = self._held_out if hold_out else (None, "no data were held out.")
        blow_up = free_run_fails_after(self._found)
        errors, flaws = second and second.errors, (*cautions(self._learned), *self._misfit())
        if errors is not None and self._found.noise_level < MOSTLY_NOISE and _is_at_rest(errors):
            errors, obstacle = None, "the held-out stretch changes no more than its noise."
        check = Check(errors, blow_up, obstacle, self._notes, _cautions=flaws)
        is_poor = check.useful_steps == 0 or blow_up is not None
        return replace(check, _remedy=self._remedy()) if is_poor else check

    def _summary(self) -> str:
        return summary(self.model, self._learned, self._labels)

    def _write_report(self, path: Path) -> None:
        from emdyn.api.equations.traces import Traces
        from emdyn.api.report.equations import write_report
        from emdyn.api.report.style import shortened

        check, second, model = self.check(), self._held_out[0], self.model
        traces = Traces(self._problem, self._found, self._smoothed, self._labels)
        with computing("the report's forecast", REMEDY):
            record, portrait, forecasts = traces.record(), traces.portrait(), []
            with suppress(DivergenceError):  # the rest of the page may show why
                forecasts = traces.forecasts(second) if second else []
        terms = model.terms()
        terms.index = [f"{shortened(owner, 6)}: {term}" for owner, term in terms.index]
        write_report(
            path,
            "\n".join(
                [str(check), heading(model, self._labels), *noise(self._learned, self._labels)]
            ),
            model.equation(latex=True).split(" \\\\\n"),
            self._labels.clock,
            record,
            portrait,
            forecasts,
            check.errors,
            pd.concat([model.parameters(), terms]),
            self._surprises(),
        )

    def __repr__(self) -> str:
        state = "converged" if self.converged else "NOT converged"
        return f"<emdyn.Fit of {', '.join(self._problem.system.rates)}: {state}>"

    @cached_property
    def _smoothed(self) -> xr.Dataset:
        return self.model._smoothed(self._table, self._found)

    @cached_property
    def _held_out(self) -> tuple[HeldOut | None, str]:
        """The second fit, or else why there is none."""
        checkpoint = self._checkpoint and held_out_checkpoint(self._checkpoint)
        try:
            return held_out_fit(self._problem, self._found, checkpoint, self._progress), ""
        except InputError as error:
            return None, str(error)
        except DivergenceError as error:
            return None, f"the held-out fit failed: {error}"

    def _surprises(self) -> np.ndarray:
        """The innovations, without empty rows, or each series' first, which nothing foretold."""
        values = self.innovations.values.copy()
        for rows in self._problem.data.series:
            part = values[rows]
            part[np.isfinite(part).argmax(axis=0), np.arange(part.shape[1])] = np.nan
        return values[np.isfinite(values).any(axis=1)]

    def _misfit(self) -> list[str]:
        """What the innovations say against the model, or against a σ_y that was given."""
        found, names = [], self._problem.system.measures
        for name, column in zip(names, self._surprises().T, strict=True):
            if not (e := column[np.isfinite(column)]).any():
                continue
            size = np.sqrt(np.mean(e**2))
            if correlation := whiteness.correlation(e):
                found.append(
                    f"successive innovations of {name} are correlated ({correlation:.2f}), so the "
                    "error bars are too narrow; a term or a hidden variable may be missing."
                )
            elif abs(np.log(size)) > whiteness.noticeable(len(e)) and np.isfinite(
                self._problem.sigma_y[list(names).index(name)]
            ):
                found.append(
                    f"the innovations of {name} are {size:.2g} times as expected; check its σ_y."
                )
        return found

    def _remedy(self) -> str:
        problem, found = self._problem, self._found
        if problem.system.candidates and not problem.sparse:
            return "try --sparse, since terms that the data do not support often spoil a model."
        if problem.system.hidden and problem.model_error != "none" and not self.converged:
            return "try --model-error none, which fits whole runs and suits rough equations."
        if found.course.count < 20 * len(found.dynamics.theta):
            return "the record is short for this many unknowns; give more data, or known terms."
        if found.noise_level > MOSTLY_NOISE:
            return "the model explains little, so the data may be noise, or sampled too coarsely."
        return (
            "try other terms (a higher --degree, or --equations), an input, or a hidden variable."
        )


def _is_at_rest(errors: pd.DataFrame) -> bool:
    """Whether the model and persistence are both as good as the noise allows."""
    squares = (errors**2).mean()
    return max(squares["model"], squares["persistence"]) < 2 * squares[
        "noise"
    ] and not useful_steps(errors)
