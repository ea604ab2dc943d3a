"""Take the named values, their errors and their times out of a table."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from emdyn.core.errors import InputError
from emdyn.core.measurements import identifier
from emdyn.reading.hints import TIME_WORDS, is_called, listing
from emdyn.reading.limits import check_size
from emdyn.reading.named.roles import Roles, find_roles
from emdyn.reading.request import Request
from emdyn.reading.tables import columns
from emdyn.reading.tables.families import family_called

WIDE_BRACKETS = str.maketrans("（）［］", "()[]")
SWITCHES = {"True": 1, "true": 1, "TRUE": 1, "False": 0, "false": 0, "FALSE": 0}


@dataclass(frozen=True)
class Readings:
    """The rows of one source, in its own order. The dicts are by identifier."""

    times: xr.DataArray | None  # not yet decoded
    series: np.ndarray  # of each row, counted from 0
    values: dict[str, np.ndarray]
    errors: dict[str, np.ndarray]
    units: dict[str, str]


def named_table(table: pd.DataFrame, request: Request) -> pd.DataFrame:
    if table.empty:
        raise InputError("there are no values; give a table with a row per time.")
    table = table.rename(columns=lambda name: str(name).translate(WIDE_BRACKETS))
    is_spare = [not request.wants(n) and not is_called(n, TIME_WORDS) for n in table.columns]
    is_twice = table.columns.duplicated() & (table.columns != "")
    if table.index.name is not None and table.index.name in table.columns:
        table = table.reset_index(drop=True)
    return columns.with_names(table.loc[:, ~(is_twice & np.array(is_spare))])


def take_readings(table: pd.DataFrame, request: Request, time_name: str) -> Readings:
    table = named_table(table, request)
    if table.shape[1] == 1 and table.index.name == columns.LINE:
        lines = pd.RangeIndex(table.index[0], table.index[-1] + 1, name=columns.LINE)
        if len(lines) < 2 * len(table) - 1:  # a lone empty cell is saved as a blank line
            table = table.reindex(lines)
    roles = find_roles(table, request, time_name)
    times = None
    if roles.times is not None:  # with times, an empty row stands for nothing
        table = table[table[roles.values].notna().any(axis="columns") | roles.times.notna()]
        columns.check_filled(roles.times[table.index], "time")
        times = _time_axis(roles.times[table.index], table)
    for key in roles.series:
        columns.check_filled(table[key], repr(key))
    series = np.zeros(len(table), int)
    if roles.series:
        series = table.groupby(roles.series, sort=False, observed=True).ngroup().to_numpy()
    take = _from_long if roles.key else _from_wide
    return Readings(times, series, *take(table, roles, request))


Taken = tuple[dict[str, np.ndarray], dict[str, np.ndarray], dict[str, str]]


def _time_axis(times: pd.Series, table: pd.DataFrame) -> xr.DataArray:
    axis = columns.time_axis(times)
    if unit := columns.stated_units(table).get(str(times.name)):
        axis.attrs["units"] = unit
    return axis.assign_attrs(table.attrs.get(columns.AXIS, {}).get("attrs", {}))


def _from_wide(table: pd.DataFrame, roles: Roles, request: Request) -> Taken:
    headings = roles.values
    if variable := request.hints.variable:
        chosen = [name for name in headings if variable in (name, identifier(name))]
        headings = chosen or family_called(headings, variable) or headings
    labels = headings
    if all(map(columns.is_unnamed, headings)):
        labels = columns.default_names(len(headings))
    spelled = dict(zip(labels, headings, strict=True))
    if request.wanted is None:
        notes = [label for label, name in spelled.items() if _is_note(table[name])]
        if notes and len(notes) < len(labels):
            warnings.warn(f"{listing(notes)} hold no numbers, and were left out.", stacklevel=2)
            labels = [label for label in labels if label not in notes]
    found = {name: spelled[label] for name, label in _identified(labels, request).items()}
    stated = columns.stated_units(table)
    units = {name: _unit(heading) or stated.get(heading, "") for name, heading in found.items()}
    return (
        {name: _numbers(table[heading]) for name, heading in found.items()},
        {n: _numbers(table[roles.errors[h]]) for n, h in found.items() if h in roles.errors},
        {name: unit for name, unit in units.items() if unit},
    )


def _from_long(table: pd.DataFrame, roles: Roles, request: Request) -> Taken:
    assert roles.key is not None
    value = columns.value_column(table[roles.values], request.hints.variable)
    columns.check_filled(table.loc[table[value].notna(), roles.key], repr(roles.key))
    codes, keys = pd.factorize(table[roles.key])
    labels = [str(key).removesuffix(".0") for key in keys]
    found = _identified(labels, request)
    check_size(len(table) * len(found), "the table", "give fewer variables")
    unit_column = next((n for n in roles.values if n.lower() in ("unit", "units")), None)
    values, errors, units = {}, {}, {}
    for name, label in found.items():
        rows = codes == labels.index(label)
        values[name] = _numbers(table[value].where(rows))
        if value in roles.errors:
            errors[name] = _numbers(table[roles.errors[value]].where(rows))
        stated = table.loc[rows, unit_column].dropna().unique() if unit_column else []
        if len(stated) > 1:
            raise InputError(f"{label!r} is in {listing(stated)}; convert it to one unit.")
        if unit := _unit(label) or next(map(str, stated), _unit(value)):
            units[name] = unit
    return values, errors, units


def _identified(labels: list[str], request: Request) -> dict[str, str]:
    """The wanted ones among some headings, by identifier."""
    found: dict[str, str] = {}
    for label in filter(request.wants, labels):
        if (name := identifier(label)) in found:
            raise InputError(
                f"{found[name]!r} and {label!r} are both called {name} in equations; rename one."
            )
        found[name] = label
    if not labels:
        raise InputError("there is no column of values; give a column for each variable.")
    if not found:
        raise InputError(
            f"the equations name none of the columns ({listing(map(identifier, labels))}); "
            "use these names in them, or rename the columns."
        )
    return found


def _unit(heading: str) -> str:
    return columns.name_and_attrs(heading)[1].get("units", "")


def _is_note(column: pd.Series) -> bool:
    if columns.is_numeric(column) or column.dtype.kind == "b":
        return bool(column.isna().all())
    return bool(pd.to_numeric(column.dropna().iloc[:100].astype(str), "coerce").isna().all())


def _numbers(column: pd.Series) -> np.ndarray:
    if column.dtype.kind in "cMm":
        raise InputError(f"{column.name!r} is of type {column.dtype}; give real numbers.")
    numbers = column
    if column.dtype.kind not in "iufb":
        numbers = pd.to_numeric(column.astype(object).replace(SWITCHES), "coerce")
    if len(text := column[numbers.isna() & column.notna()]):
        raise InputError(
            f"{columns.place(text.index)}: {str(text.iloc[0])!r} in {column.name!r} is not a "
            "number; correct it, or leave the cell empty if the value is missing."
        )
    return numbers.to_numpy(float, na_value=np.nan)
