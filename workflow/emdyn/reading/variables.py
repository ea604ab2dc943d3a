"""Users' tables of named variables, at any times, as measurements for equations."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from emdyn.core.errors import InputError
from emdyn.reading.axes.clock import Clock
from emdyn.reading.hints import Hints
from emdyn.reading.limits import MIN_SITES
from emdyn.reading.named.frames import as_frame, count_variables, open_content, request_for
from emdyn.reading.named.readings import Readings, named_table, take_readings
from emdyn.reading.named.roles import find_roles
from emdyn.reading.named.sigma import sigma_y_by_name
from emdyn.reading.named.table import (
    Table,
    check_values,
    decoded,
    first_clock,
    in_order,
    joined,
    with_step,
)
from emdyn.reading.opening import as_sentence, each_source, file_name, named_sources, naming
from emdyn.reading.tables.columns import is_numeric

__all__ = ["Clock", "Table", "is_table_of_variables", "read_table", "read_times", "sigma_y_by_name"]


def read_table(
    source: Any, *, wanted: Iterable[str] | None = None, clock: Clock | None = None, **hints: Any
) -> Table:
    """Read a file, a pandas or xarray object, a dict of arrays, an array, or a list of these.

    With `wanted`, only the columns of these identifiers are read. With the `clock` of an earlier
    record, times count as they did there, and one row is enough. Rows without values are kept.
    """
    with as_sentence(source):
        # In equations t is time itself, never a column.
        names = None if wanted is None else frozenset(wanted) - {"t"}
        request = request_for(Hints.of(hints), names)

        def read(one: Any) -> tuple[Readings, xr.Variable]:
            frame = as_frame(open_content(one, request), request.hints)
            readings = take_readings(frame, request, clock.name if clock else "")
            return readings, decoded(readings, request.hints, clock)

        parts = each_source(source, read)
        own = clock or first_clock(list(parts.values()))
        tables = []
        for name, (readings, times) in parts.items():
            with naming(name):
                tables.append(in_order(readings, times, own))
        with naming(file_name(source)):
            table = joined(tables)
            check_values(table)
            return table if clock else with_step(table)


def read_times(source: Any, clock: Clock, **hints: Any) -> Table:
    """Like `read_table`, where only the times matter: they may come alone, or as a sequence."""
    with as_sentence(source):
        if (
            isinstance(source, list | tuple | range | np.ndarray | pd.Index)
            and np.ndim(source) == 1
        ):
            source = pd.DataFrame({clock.name: source})
        content = open_content(source, request_for(Hints.of(hints), None))
    if isinstance(content, pd.DataFrame):  # a table needs a column of values
        return read_table(content.assign(nothing=0.0), wanted=["nothing"], clock=clock, **hints)
    return read_table(source, clock=clock, **hints)


def is_table_of_variables(source: Any, **hints: Any) -> bool:
    """Whether a source has no reading as a ring, as it has too few columns or named variables."""
    name, first = next(iter(named_sources(source).items()))
    with as_sentence(source), warnings.catch_warnings(action="ignore"):
        request = request_for(Hints.of(hints), None)
        with naming(name):
            content = open_content(first, request)
    try:
        if not isinstance(content, pd.DataFrame):
            return count_variables(content, request.hints) < MIN_SITES
        table = named_table(content, request)
        roles = find_roles(table, request)
    except InputError:  # the reader that follows will say why
        return isinstance(content, pd.DataFrame) and content.shape[1] <= MIN_SITES
    if roles.key:
        return table[roles.key].nunique() < MIN_SITES
    return len([name for name in roles.values if is_numeric(table[name])]) < MIN_SITES
