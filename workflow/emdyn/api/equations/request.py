"""From the arguments of `emdyn.fit` to a problem: the text, the table, σ_y and the settings."""

import os
import re
import unicodedata
import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from emdyn.api.memory import GIB, check_fits
from emdyn.api.recipe import whole
from emdyn.core.errors import InputError
from emdyn.learning.equations.stages import MODEL_ERRORS, Problem
from emdyn.models.equations.language import MAX_CHARACTERS, MAX_VARIABLES, parse, polynomial_text
from emdyn.models.equations.measures import inverse
from emdyn.models.equations.syntax import NAME
from emdyn.models.equations.system import System
from emdyn.reading.hints import listing
from emdyn.reading.text.rows import read_text
from emdyn.reading.variables import Table, read_table, sigma_y_by_name

DEFAULT_DEGREE = 2


def equations_text(equations: str | os.PathLike) -> str:
    """Text has an equals sign; anything else is the path of a file."""
    is_file = os.path.isfile(os.path.expanduser(str(equations)))  # noqa: PTH111, PTH113 (never raise)
    if isinstance(equations, str) and not is_file and ("=" in equations or "\n" in equations):
        return equations
    if not isinstance(equations, str | os.PathLike):
        raise InputError(f"equations is a {type(equations).__name__}; give text, or a file's path.")
    path = Path(equations).expanduser()
    if not is_file:
        raise InputError(f"there is no file {path}; give its path, or text such as dx/dt = -k*x.")
    if path.stat().st_size > 4 * MAX_CHARACTERS:
        raise InputError(f"{path} is over {MAX_CHARACTERS:,} characters; give a file of equations.")
    return read_text(path, None)


def names_in(text: str) -> set[str]:
    """All that could be columns, in either spelling of µ."""
    code = re.sub(r"#.*", "", text[: MAX_CHARACTERS + 1])
    names = {*re.findall(NAME, code), *re.findall(rf"d({NAME})\s*/\s*dt", code)}
    return (
        names
        | {unicodedata.normalize("NFKC", name) for name in names}
        | {name.replace("μ", "µ") for name in names}
    )


def read_system(
    observations: Any,
    equations: str | os.PathLike | None,
    degree: int | None,
    hints: dict[str, Any],
) -> tuple[System, Table]:
    if equations is None:
        table = read_table(observations, **hints)
        names = table.measurements.names
        if len(names) > MAX_VARIABLES:
            raise InputError(f"there are over {MAX_VARIABLES} columns; name some in --equations.")
        degree = DEFAULT_DEGREE if degree is None else whole("degree", degree, 0)
        return parse(polynomial_text(names, degree), names), table
    if degree is not None:
        raise InputError("degree stands for equations; drop it, and write poly(x, y, 2) in them.")
    text = equations_text(equations)
    try:
        table = read_table(observations, wanted=names_in(text), **hints)
        system = parse(text, table.measurements.names)
    except InputError:
        if columns := _all_columns(observations, hints):  # with them, a mistake is better explained
            parse(text, columns)
        raise
    check_invertible(system)
    if system.hidden:
        unused = {name.lower(): name for name in _all_columns(observations, hints)}
        for name in system.hidden:
            if (column := unused.get(name.lower())) and column not in table.measurements.names:
                message = f"{name} is hidden; if the column {column} measures it, spell them alike."
                warnings.warn(message, stacklevel=5)
    return system, table


def check_invertible(system: System) -> None:
    for name, measure in system.measures.items():
        if inverse(measure.transform) is None:
            raise InputError(
                f"{measure.transform} cannot be solved for {name}; use log, a power or none."
            )


def _all_columns(observations: Any, hints: dict[str, Any]) -> tuple[str, ...]:
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        return read_table(observations, **hints).measurements.names
    return ()


def problem_of(
    system: System,
    table: Table,
    sigma_y: Any,
    settings: dict[str, Any],
    *,
    sparse: bool,
    quality_control: bool,
    iterations: int | None,
) -> Problem:
    """A σ_y that is given takes the place of a column's own errors."""
    data, model_error = table.measurements, settings.get("model_error", Problem.model_error)
    if others := [
        name for name, value in settings.items() if name != "model_error" and value is not None
    ]:
        raise InputError(f"{listing(others)} is no setting of a fit of equations; leave it out.")
    if model_error not in MODEL_ERRORS:
        raise InputError(f"model_error is {model_error!r}; give one of {', '.join(MODEL_ERRORS)}.")
    names = [name for name in data.names if name in system.measures]
    given = np.full(len(names), np.nan) if sigma_y is None else sigma_y_by_name(sigma_y, names)
    levels = dict(zip(names, given, strict=True))
    if data.errors is not None:
        is_given = [np.isfinite(levels.get(name, np.nan)) for name in data.names]
        data = replace(data, errors=np.where(is_given, np.nan, data.errors))
    by_measure = [1.0 if data.has_errors(name) else levels[name] for name in system.measures]
    rounds = Problem.rounds if iterations is None else whole("iterations", iterations, 1)
    return Problem(
        system, data, np.array(by_measure), bool(sparse), model_error, bool(quality_control), rounds
    )


def check_size(problem: Problem, limit: float | None) -> None:
    """A rough upper bound: the tangents of three trajectories, and the rows of the likelihood."""
    system, times = problem.system, len(problem.course.given)
    size, columns = len(system.rates), len(system.unknowns) + 2 * len(system.rates) + 8
    if (count := problem.course.count) <= len(system.parameters) + size:
        raise InputError(f"{count} values cannot fix the parameters and the start; give more.")
    doubles = times * columns * (4 * size + 4 * len(system.measures)) + 10 * columns**2
    what = f"a fit of {times:,} times and {len(system.unknowns):,} unknowns"
    remedy = "give fewer times or terms, or a higher --memory-limit"
    check_fits(what, 8 * doubles / GIB + 0.3, remedy, limit)
