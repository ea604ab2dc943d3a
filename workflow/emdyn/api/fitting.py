"""`emdyn.fit`, and what it returns."""

import os
from abc import ABC, abstractmethod
from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from emdyn.api.model import Model
from emdyn.api.recipe import DEFAULT_ITERATIONS, DEFAULT_SEED, positive_or_none
from emdyn.api.verdict import Check
from emdyn.core.errors import InputError
from emdyn.reading.hints import Hints
from emdyn.reading.record import read_record
from emdyn.reading.variables import is_table_of_variables
from emdyn.storage.outputs import check_outputs

REPORT_FORMATS = (".pdf", ".png", ".svg")


def fit(
    observations: Any,
    sigma_y: Any = None,
    *,
    equations: str | os.PathLike | None = None,
    degree: int | None = None,
    derivatives: int | None = None,
    bounded: bool = False,
    iterations: int | None = None,
    seed: int = DEFAULT_SEED,
    refine: bool = False,
    sparse: bool = False,
    quality_control: bool = True,
    localize: float | None = None,
    members: int | None = None,
    tolerance: float | None = None,
    checkpoint: str | os.PathLike | None = None,
    threads: int = 1,
    memory_limit: float | None = None,
    progress: bool = True,
    **settings: Any,
) -> "Fit":
    """Learn the dynamics behind noisy values: of a few named variables, or of fields on a grid.

    Args:
        observations: Values over time, NaN where not observed: a table, a DataArray, an array, the
            path of a file, or a list of these as separate series. Without `equations` or `degree`,
            five or more columns are the sites of a ring.
        sigma_y: The standard deviation of their error, for all columns or for each.
            Without it, it is estimated, which on a ring implies `refine`.
        equations: The form of the model, as text or as the path of a file.
        degree: Short for equations in which each column's rate is a polynomial in all of them.
            It is 2 for a table of under five columns.
        derivatives: Short for equations of fields: every monomial up to `degree`, alone or times
            one derivative up to this order.
        bounded: Whether the grid of those fields has edges, rather than being periodic.
        iterations: Of EM, 25 by default; for equations, at most in each optimisation, 100.
        seed: Of the first model and the ensembles.
        refine: After EM, maximise the likelihood of the innovations.
        sparse: Keep only the terms that the data support. On a ring it implies `refine`.
        quality_control: Set aside gross errors and stuck sensors; see `Fit.set_aside`.
        localize: The radius in sites of a local smoother, for large grids.
        members: Of the ensemble: by default one more than the sites, or 20 if localised.
        tolerance: Stop once σ_q and the loss change by less than this share, twice running.
        checkpoint: A file to write after each iteration, and to resume from if it exists.
        threads: Of the local smoother, or for the tiles of a large field.
        memory_limit: In GiB; by default, the memory available.
        progress: Whether to show a progress bar.
        **settings: Other settings of the method, such as `lag`, and options for reading an
            ambiguous file, such as `variable`.
    """
    path = None if checkpoint is None else Path(checkpoint).expanduser()
    sources = observations if isinstance(observations, list | tuple) else [observations]
    check_outputs([path, path and held_out_checkpoint(path)], [*sources, sigma_y, equations])
    hints = {f.name: settings.pop(f.name) for f in fields(Hints) if f.name in settings}
    settings |= {"localize": localize, "members": members}
    choices: Any = {"sparse": sparse, "quality_control": quality_control, "iterations": iterations}
    if _is_about_fields(equations, derivatives, bounded):
        from emdyn.api.fields.fit import FieldFit
        from emdyn.api.fields.request import fields_problem

        form = equations, degree, derivatives, bounded
        choices |= {"threads": threads, "limit": positive_or_none("memory_limit", memory_limit)}
        given = observations, form, hints, sigma_y, settings | {"tolerance": tolerance}
        return FieldFit(*fields_problem(*given, **choices), path, progress)
    if equations is not None or degree is not None or is_table_of_variables(observations, **hints):
        from emdyn.api.equations import request
        from emdyn.api.equations.fit import EquationFit

        system, table = request.read_system(observations, equations, degree, hints)
        problem = request.problem_of(
            system, table, sigma_y, settings | {"tolerance": tolerance}, **choices
        )
        request.check_size(problem, positive_or_none("memory_limit", memory_limit))
        return EquationFit(problem, table, path, progress)

    from emdyn.api.ring.fit import fit_ring

    return fit_ring(
        read_record(observations, **hints),
        sigma_y,
        settings,
        iterations=DEFAULT_ITERATIONS if iterations is None else iterations,
        seed=seed,
        refine=refine,
        sparse=sparse,
        quality_control=quality_control,
        tolerance=tolerance,
        path=path,
        threads=threads,
        memory_limit=memory_limit,
        progress=progress,
    )


def _is_about_fields(equations: Any, derivatives: int | None, bounded: bool) -> bool:
    if equations is None:
        return derivatives is not None or bool(bounded)
    if derivatives is not None or bounded:
        raise InputError(
            "derivatives and bounded stand for equations; drop them, and write a line such as "
            "space x bounded."
        )
    from emdyn.api.equations.request import equations_text  # SymPy is slow to import
    from emdyn.models.equations.declarations import declares_space

    return declares_space(equations_text(equations))


class Fit(ABC):
    """What `emdyn.fit` found.

    Attributes:
        model: The learned model.
        states: The smoothed states, on the observations' coordinates.
        innovations: Observation minus forecast, over its predicted standard deviation.
        history: σ_q and the loss, by iteration.
        set_aside: The values that were not used: their time, site, value and reason.
        converged: Whether a fit of equations reached its optimum. None for a ring.
    """

    model: Model
    states: xr.DataArray
    innovations: xr.DataArray
    history: pd.DataFrame
    set_aside: pd.DataFrame
    converged: bool | None = None

    @abstractmethod
    def check(self, *, hold_out: bool = True) -> Check:
        """Run the model freely, and test a second fit's forecasts on a stretch it has not seen."""

    def report(self, path: str | os.PathLike) -> None:
        """Plot the equation, the states, the innovations and `check` on a page: PDF, PNG or SVG."""
        path = Path(path).expanduser()
        check_report_format(path)
        check_outputs([path])
        self._write_report(path)

    @abstractmethod
    def _summary(self) -> str:
        """What the command prints above the verdict."""

    @abstractmethod
    def _write_report(self, path: Path) -> None: ...


def check_report_format(path: Path) -> None:
    if path.suffix not in REPORT_FORMATS:
        endings = ", ".join(REPORT_FORMATS)
        raise InputError(f"{path} names no format of a report; end it in {endings}.")


def held_out_checkpoint(checkpoint: Path) -> Path:
    return checkpoint.with_name(f"{checkpoint.name}-held-out")
