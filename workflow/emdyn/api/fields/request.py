"""From the arguments of `emdyn.fit` to a problem: the text, the fields, σ_y and the settings."""

import os
from typing import Any

import numpy as np

from emdyn.api.computing import computing
from emdyn.api.equations.request import DEFAULT_DEGREE, check_invertible, equations_text, names_in
from emdyn.api.memory import GIB, check_fits
from emdyn.api.recipe import whole
from emdyn.assimilation.fields.layout import ENTRIES
from emdyn.core.errors import InputError
from emdyn.learning.fields.stages import MODEL_ERRORS, Problem
from emdyn.models.equations.declarations import Declarations
from emdyn.models.equations.language import parse
from emdyn.models.equations.space import MAX_ORDER, library_text
from emdyn.models.equations.system import System
from emdyn.reading.hints import listing
from emdyn.reading.limits import MIN_TIMES
from emdyn.reading.snapshots import Fields, read_fields
from emdyn.reading.variables import sigma_y_by_name

DEFAULT_DERIVATIVES = 2
MAX_FIELDS = 6


def _read_system(
    observations: Any,
    equations: str | os.PathLike | None,
    degree: int | None,
    derivatives: int | None,
    bounded: bool,
    hints: dict[str, Any],
) -> tuple[System, Fields]:
    if equations is None:
        record = read_fields(observations, **hints)
        names, axes = record.snapshots.names, [axis.name for axis in record.snapshots.axes]
        degree = DEFAULT_DEGREE if degree is None else whole("degree", degree, 0)
        order = DEFAULT_DERIVATIVES if derivatives is None else whole("derivatives", derivatives, 0)
        if order > MAX_ORDER:
            raise InputError(f"derivatives is {order}; give at most {MAX_ORDER}.")
        text = library_text(names[: MAX_FIELDS + 1], axes, degree, order, bool(bounded))
    elif degree is not None:
        raise InputError("degree stands for equations; drop it, and write poly(u, v, 2) in them.")
    else:
        text = equations_text(equations)
        declared = Declarations(text, wanted := sorted(names_in(text)))
        record = read_fields(observations, axes=list(declared.space.axes), wanted=wanted, **hints)
        (first, *others), names = declared.rates or [""], record.snapshots.names
        if len(names) == 1 and names[0] not in wanted and not (others or declared.lists["observe"]):
            record = record.renamed(first)
    if len(record.snapshots.names) > MAX_FIELDS and equations is None:
        raise InputError(f"there are over {MAX_FIELDS} fields; name some in --equations.")
    system = parse(text, record.snapshots.names)
    if len(system.rates) > MAX_FIELDS:
        raise InputError(f"there are over {MAX_FIELDS} fields; use fewer.")
    check_invertible(system)
    _check_record(system, record)
    return system, record


def _check_record(system: System, record: Fields) -> None:
    data = record.snapshots
    if (count := len(data.times) - len(data.starts) + 1) < MIN_TIMES:
        raise InputError(f"there are {count} times; give at least {MIN_TIMES}.")
    values = data.columns(list(system.measures))
    for j, (axis, is_periodic) in enumerate(system.space.items()):
        first, second, last = (values.take(site, 2 + j) for site in (0, 1, -1))
        across, along = (np.fmax.reduce(np.abs(each - first), None) for each in (last, second))
        if is_periodic and across < 1e-6 * along:
            raise InputError(f"the last site of {axis} repeats the first; leave it out.")


def fields_problem(
    observations: Any,
    form: tuple[Any, int | None, int | None, bool],
    hints: dict[str, Any],
    sigma_y: Any,
    settings: dict[str, Any],
    *,
    sparse: bool,
    quality_control: bool,
    iterations: int | None,
    threads: int,
    limit: float | None,
) -> tuple[Problem, Fields]:
    """The `form` is the equations, or else the degree, the derivatives and whether bounded."""
    system, record = _read_system(observations, *form, hints)
    model_error = settings.get("model_error", Problem.model_error)
    if others := [n for n, value in settings.items() if n != "model_error" and value is not None]:
        raise InputError(f"{listing(others)} is no setting of a fit of fields; leave it out.")
    if model_error not in MODEL_ERRORS:
        raise InputError(f"model_error is {model_error!r}; give one of {', '.join(MODEL_ERRORS)}.")
    names = [name for name in record.snapshots.names if name in system.measures]
    given = np.full(len(names), np.nan) if sigma_y is None else sigma_y_by_name(sigma_y, names)
    problem = Problem(
        system,
        record.snapshots,
        given[[names.index(name) for name in system.measures]],
        bool(sparse),
        model_error,
        bool(quality_control),
        Problem.rounds if iterations is None else whole("iterations", iterations, 1),
        whole("threads", threads, 1),
    )
    with computing("the first guess"):
        _check_size(problem, limit)
    return problem, record


def _check_size(problem: Problem, limit: float | None) -> None:
    """A rough upper bound: three sweeps' responses, copies of the data, and each thread's patch."""
    mosaic, columns = problem.mosaic, len(problem.system.unknowns) + 10
    size = mosaic.basis.size * len(problem.system.rates)
    nodes, longest = mosaic.parts[-1].stop, max(len(each.nodes) for each in mosaic.stretches)
    patch = min(4.5 * longest * size**2, 2 * ENTRIES) + longest * size * (3 * size + 8 * columns)
    doubles = len(mosaic.tiles) * nodes * size * (1.5 * columns + 6) + 12 * problem.data.values.size
    needed = 8 * (doubles + min(problem.threads, len(mosaic.tiles)) * patch) / GIB + 0.3
    what = f"a fit of {problem.values.size:,} values and {columns - 10:,} unknowns"
    check_fits(what, needed, "give fewer times or terms, or a higher --memory-limit", limit)
