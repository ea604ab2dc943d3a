"""Tell what the columns of a table are for."""

import re

import numpy as np
import pandas as pd
import xarray as xr

from emdyn.core.errors import InputError
from emdyn.reading.axes.dates import DURATION, spells_time
from emdyn.reading.axes.sites import positions
from emdyn.reading.axes.times import is_dated, unit_called
from emdyn.reading.hints import SERIES_WORDS, TIME_WORDS, is_called, listing
from emdyn.reading.limits import MIN_SITES, MIN_TIMES

UNNAMED = "column "  # followed by the column's number
LINE = "line of the file"  # the name of an index that holds line numbers
UNITS = "units"  # in a table's attrs: the unit of each heading that has one stated apart
AXIS = "time axis"  # in the attrs of a table made of arrays: the name and attrs of their time
DATE_PARTS = ("year", "month", "day", "hour", "minute", "second")


def with_names(table: pd.DataFrame) -> pd.DataFrame:
    """Make the index a column if it says anything, and give each column a name of its own."""
    is_plain = not any(table.index.names) and table.index.equals(pd.RangeIndex(len(table)))
    if not is_plain and table.index.name != LINE:
        names = [name or "" for name in table.index.names]
        table = table.reset_index(names=names, allow_duplicates=True)
    labels = (re.sub(r"^Unnamed: \d+$", "", str(name).strip()) for name in table.columns)
    table = table.set_axis(
        [label or f"{UNNAMED}{i}" for i, label in enumerate(labels, start=1)], axis="columns"
    )
    if table.columns.has_duplicates:
        name = table.columns[table.columns.duplicated()][0]
        raise InputError(f"column {name!r} appears twice; give each column its own name.")
    return table.infer_objects()


def check_filled(column: pd.Series, what: str) -> None:
    if len(blank := column.index[column.isna()]):
        raise InputError(f"{place(blank)} has no {what}; fill it in, or remove the row.")


def place(rows: pd.Index) -> str:
    """Where the first of some rows is."""
    return f"line {rows[0]}" if rows.name == LINE else f"row {rows[0] + 1}"


def default_names(count: int) -> list[str]:
    return list("xyz"[:count]) if count <= 3 else [f"x{i}" for i in range(1, count + 1)]


def repeats(column: pd.Series) -> bool:
    return 2 * column.nunique() <= column.count()


def stated_units(table: pd.DataFrame) -> dict[str, str]:
    units = table.attrs.get(UNITS)
    return {str(k): str(v) for k, v in units.items()} if isinstance(units, dict) else {}


def is_unnamed(name: str) -> bool:
    return name.startswith(UNNAMED)


def is_numeric(column: pd.Series) -> bool:
    return column.dtype.kind in "iuf" or column.isna().all()


def find_column(table: pd.DataFrame, name: str, option: str) -> str:
    """The column with this name, or else with this number, counted from 1."""
    if name in table:
        return name
    if name.isdecimal() and 1 <= int(name) <= table.shape[1]:
        return table.columns[int(name) - 1]
    raise InputError(f"there is no column {name!r}; give {option} one of {listing(table)}.")


def name_and_attrs(label: str) -> tuple[str, dict[str, str]]:
    """Split a heading such as "speed (m/s)"."""
    match = re.fullmatch(r"(.+?)\s*[(\[](.+)[)\]]", label)
    return (match[1], {"units": match[2]}) if match else (label, {})


def value_column(table: pd.DataFrame, variable: str | None) -> str:
    """Of a long table without its time and site, the column that holds the values."""
    if variable:
        bare = {name_and_attrs(name)[0]: name for name in table}
        return find_column(table, bare.get(variable, variable), "--variable")
    free = [name for name in table if not is_called(name, SERIES_WORDS)]
    numeric = [name for name in free if is_numeric(table[name])]
    if not free:
        raise InputError("there is no column of values; give the columns time, site and value.")
    if len(numeric) > 1:
        raise InputError(
            f"several columns could be the values ({listing(numeric)}); choose one with --variable."
        )
    return (numeric or free)[0]


def time_columns(table: pd.DataFrame) -> list[str]:
    """The columns whose name or dates say that they hold time."""
    lettered = sum(len(name) == 1 and name.isalpha() for name in table) >= MIN_SITES
    words = TIME_WORDS - {"t"} if lettered and table.columns[0] != "t" else TIME_WORDS
    return [name for name in table if is_called(name, words) or holds_times(table[name])]


def merge_times(table: pd.DataFrame, names: list[str]) -> pd.Series:
    """One column of times from one, from a date and a time of day, or from year, month and day."""
    if len(names) == 1:
        return table[names[0]]
    parts = table[names].rename(columns=str.lower)
    if set(DATE_PARTS[:3]) <= set(parts) <= set(DATE_PARTS):
        return pd.to_datetime(parts, errors="coerce").rename("time")
    if len(names) == 2 and is_date_and_clock(date := table[names[0]], clock := table[names[1]]):
        return (date.astype(str) + " " + clock.astype(str)).rename("time")
    raise InputError(f"cannot tell which of {listing(names)} is time; say so with --time.")


def is_date_and_clock(date: pd.Series, clock: pd.Series) -> bool:
    return not is_numeric(date) and bool(DURATION.match(str(_first(clock))))


def time_axis(times: pd.Series) -> xr.DataArray:
    """The column as a coordinate, with any unit that its heading gives."""
    name, attrs = name_and_attrs(str(times.name))
    if isinstance(times.dtype, pd.DatetimeTZDtype):
        times = times.dt.tz_convert(None)
    elif isinstance(times.dtype, pd.PeriodDtype):
        times = times.dt.to_timestamp()
    if not attrs and (unit := unit_called(re.split(r"[_ /]", name)[-1])):
        attrs = {"units": unit}
    name = "time" if is_unnamed(name) else name
    return xr.DataArray(times.to_numpy(), dims=name, name=name, attrs=attrs)


def starts_with_time(table: pd.DataFrame) -> bool:
    """Whether the first column is time although neither its name nor its type says so."""
    first, *rest = table.columns
    if not all(map(is_unnamed, table)):
        if is_unnamed(first):
            return True
        if positions(rest) is not None:
            return positions(table.columns) is None
    if not is_numeric(table[first]):
        return False
    if _is_clock(table[first].dropna().to_numpy(float)):
        return not all(counts_evenly(table[name]) for name in rest)
    # Shuffled times with gaps still never crowd together, which many values do.
    distinct = table[first].is_unique and len(table) >= 2 * MIN_TIMES
    return distinct and [name for name in table if _is_spread_out(table[name])] == [first]


def counts_evenly(column: pd.Series) -> bool:
    gaps = np.diff(column.to_numpy(float, na_value=np.nan)) if is_numeric(column) else np.empty(0)
    return len(gaps) > 1 and gaps[0] != 0 and np.allclose(gaps, gaps[0], rtol=1e-3, atol=0)


def _is_clock(values: np.ndarray) -> bool:
    """Whether values run like times, even faulty ones: those must be refused, not made a site."""

    def mostly_equal(gaps: np.ndarray) -> bool:
        usual = np.median(gaps)
        return usual != 0 and np.isclose(gaps, usual, rtol=0.05, atol=0).mean() > 0.6

    if len(values) < MIN_TIMES:
        return counts_evenly(pd.Series(values))
    gaps = np.diff(values)
    return bool((gaps > 0).all()) or mostly_equal(gaps) or mostly_equal(np.diff(np.sort(values)))


def _is_spread_out(column: pd.Series) -> bool:
    gaps = np.diff(np.unique(column.dropna())) if is_numeric(column) else np.empty(0)
    return len(gaps) > 0 and gaps.sum() < 4 * len(column) * gaps.min()


def holds_times(column: pd.Series) -> bool:
    if is_numeric(column):
        return False
    first = _first(column)
    if isinstance(first, pd.Period):
        return True
    return column.dtype.kind in "Mm" or is_dated(np.array([first])) or spells_time(str(first))


def _first(column: pd.Series) -> object:
    return next(iter(column.dropna()), None)
