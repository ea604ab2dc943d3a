"""Turn a table, wide (a column per site) or long (time, site, value), into (time, site) arrays."""

from collections import Counter

import numpy as np
import pandas as pd
import xarray as xr

from emdyn.core.errors import InputError
from emdyn.reading.axes.dates import spells_time
from emdyn.reading.axes.dimensions import Arrays, series_name
from emdyn.reading.axes.sites import grid_order, positions
from emdyn.reading.axes.times import show_time
from emdyn.reading.hints import ACROSS_WORDS, SERIES_WORDS, SITE_WORDS, Hints, is_called, listing
from emdyn.reading.limits import MIN_SITES, check_size
from emdyn.reading.tables import columns
from emdyn.reading.tables.families import family_called, one_family


def split_table(table: pd.DataFrame, hints: Hints) -> Arrays:
    """One 2-D array a series, with time first and under the user's own names."""
    if table.empty:
        raise InputError("there are no values; give a table with a row per time.")
    table = columns.with_names(table)
    if table.shape[1] == 1:  # a single state, written downwards
        return {"": xr.DataArray(_numbers(table).T, dims=("time", "site"))}
    site = columns.find_column(table, hints.site, "--site") if hints.site else None
    times, rest = _take_times(table, hints)
    site = site or _site_column(rest, times)
    if site is None:
        return _from_wide(rest, times, hints)
    return _from_long(rest, times, site, hints)


def _take_times(table: pd.DataFrame, hints: Hints) -> tuple[pd.Series | None, pd.DataFrame]:
    """The times, if the table has any, and its other columns."""
    if hints.time == "none":
        return None, table
    marked = columns.time_columns(table)
    if hints.time:
        names = [columns.find_column(table, hints.time, "--time")]
    else:
        names = marked or _unmarked_time(table)
        if names and not marked and is_called(names[0], ACROSS_WORDS):
            raise InputError(
                f"there is no time, as {names[0]!r} is a direction in space; "
                "give values over time and site, or name the time with --time."
            )
    first = table.columns[0]
    is_index = columns.is_unnamed(first) and not all(map(columns.is_unnamed, table))
    if not names:
        return None, table
    table = table.dropna(how="all")  # with times, an empty row stands for nothing
    unused = {*names, *marked, *([first] if is_index else [])}
    times = columns.merge_times(table, names)
    columns.check_filled(times, "time")
    return times, table.drop(columns=list(unused))


def _unmarked_time(table: pd.DataFrame) -> list[str]:
    free = [name for name in table if not is_called(name, SITE_WORDS | SERIES_WORDS)]
    if table.shape[1] == 2 or not free:
        return []
    if table.shape[1] >= MIN_SITES:
        wide = table.drop(columns=[name for name in table if is_called(name, SERIES_WORDS)])
        first = wide.columns[0]
        return [first] if first in free and columns.starts_with_time(wide) else []
    if (
        len(free) == 3 == table.shape[1]
        and columns.repeats(table[free[0]])
        and columns.repeats(table[free[1]])
    ):
        if table[free[0]].nunique() < table[free[1]].nunique():
            raise InputError(
                f"cannot tell which of {listing(free[:2])} is time; say so with --time."
            )
        return free[:1]
    return free[:1] if len(free) > 1 and columns.repeats(table[free[0]]) else []


def _site_column(table: pd.DataFrame, times: pd.Series | None) -> str | None:
    """The column that names the site of each row, if the table is long."""
    free = [name for name in table if not is_called(name, SERIES_WORDS)]
    named = [name for name in free if is_called(name, SITE_WORDS)]
    if times is not None and times.nunique() > 2:  # an "x" that never repeats is the value
        named = [name for name in named if columns.repeats(table[name])]
    narrow = len(free) < MIN_SITES
    if named and (narrow or (times is not None and columns.repeats(times))):
        return named[0]
    if times is None and len(free) > 2 and (named == free[:1] or spells_time(free[-1])):
        raise InputError("the table has a row per site; transpose it to have a row per time.")
    if len(free) == 2 and (times is None or columns.repeats(times)):
        return free[0]
    if narrow and times is not None and columns.repeats(times) and len(free) > 2:
        raise InputError(f"cannot tell which of {listing(free)} is the site; say so with --site.")
    return None


def _series(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The rows of each series, by what a message calls it."""
    keys = [name for name in table if is_called(name, SERIES_WORDS)]
    if not keys:
        return {"": table}
    for key in keys:
        columns.check_filled(table[key], repr(key))
    return {
        ", ".join(map(series_name, keys, labels)): rows.drop(columns=keys)
        for labels, rows in table.groupby(keys, observed=True)
    }


def _from_wide(table: pd.DataFrame, times: pd.Series | None, hints: Hints) -> Arrays:
    if any(map(spells_time, table)):
        raise InputError("the table has a column per time; transpose it to have a row per time.")
    series = _series(table)
    sites = one_family(list(next(iter(series.values()))), hints.variable)
    arrays = {}
    for label, whole in series.items():
        rows = _without_notes(whole[sites])
        array = xr.DataArray(_numbers(rows), dims=("time", "site"))
        if not all(map(columns.is_unnamed, rows)):
            _check_all_named_alike(list(rows))
            array["site"] = _site_labels(rows.columns)
        if hints.time is None:
            _check_no_counter(rows)
        arrays[label] = array if times is None else _with_times(array, times[rows.index])
    return arrays


def _without_notes(table: pd.DataFrame) -> pd.DataFrame:
    """Drop columns of text, if their headings show that they are not among the numbered sites."""
    numeric = [name for name in table if columns.is_numeric(table[name])]
    # Text in the first column may be times in an unknown spelling.
    if len(numeric) < MIN_SITES or table.columns[0] not in numeric:
        return table
    return table[numeric] if positions(table) is None and positions(numeric) is not None else table


def _from_long(table: pd.DataFrame, times: pd.Series | None, site: str, hints: Hints) -> Arrays:
    if site not in table:
        raise InputError(f"column {site!r} is taken as time; give both --time and --site.")
    table = table.dropna(how="all") if times is None else table
    times = pd.Series(0, table.index, name="time") if times is None else times
    columns.check_filled(table[site], "site")
    names_sites = family_called(list(map(str, table[site].unique())), hints.variable)
    is_column = not names_sites or hints.variable in table
    value = columns.value_column(table.drop(columns=site), hints.variable if is_column else None)
    sites = _long_sites(table[site], times)
    check_size(times.nunique() * len(sites), "the table", "give fewer times")
    name, attrs = columns.name_and_attrs(value)
    site_name, site_attrs = columns.name_and_attrs("site" if columns.is_unnamed(site) else site)
    arrays = {}
    for label, rows in _series(table).items():
        grid = _pivot(times[rows.index], rows[site], _numbers(rows[[value]])[:, 0])
        array = xr.DataArray(
            grid.reindex(columns=sites).to_numpy(),
            dims=("time", site_name),
            coords={site_name: (site_name, _site_labels(sites), site_attrs)},
            name=None if columns.is_unnamed(name) else name,
            attrs=attrs,
        )
        arrays[label] = _with_times(array, grid.index.to_series(name=times.name))
    return arrays


def _long_sites(sites: pd.Series, times: pd.Series) -> pd.Index:
    """The distinct sites in grid order, which only numbers or a steady row order can tell."""
    distinct = pd.Index(sites.unique())
    if (places := positions(distinct)) is not None:
        ordered = distinct[np.argsort(places)]
        return ordered[grid_order(ordered.to_numpy())]
    ordered = pd.Index(sites[times == times.mode().iloc[0]].unique())
    rows = pd.DataFrame({"time": times, "rank": ordered.get_indexer(sites)}).drop_duplicates()
    if len(ordered) < len(distinct) or (rows.groupby("time")["rank"].diff() < 0).any():
        raise InputError(
            f"cannot tell the order of the sites {listing(distinct)} along the grid; "
            "number them, or list all of them in grid order at every time."
        )
    return ordered


def _pivot(times: pd.Series, sites: pd.Series, values: np.ndarray) -> pd.DataFrame:
    index = pd.MultiIndex.from_arrays([times, sites], names=["time", "site"])
    if index.has_duplicates:
        time, site = index[index.duplicated()][0]
        raise InputError(
            f"site {str(site)!r} appears twice at time {show_time(time)}; "
            "remove one row, or tell separate series apart with a column named 'series'."
        )
    return pd.Series(values, index).unstack()


def _with_times(array: xr.DataArray, times: pd.Series) -> xr.DataArray:
    axis = columns.time_axis(times)
    if axis.name == array.dims[1]:
        raise InputError(f"time and site are both called {axis.name!r}; check --time and --site.")
    return array.rename(time=axis.name).assign_coords({axis.name: axis})


def _numbers(table: pd.DataFrame) -> np.ndarray:
    for name in table:
        if not columns.is_numeric(table[name]):
            raise InputError(
                f"{name!r} holds text such as {str(table[name].dropna().iloc[0])!r}, not numbers; "
                "remove that column, or name it with --time or --site."
            )
    return table.to_numpy(float, na_value=np.nan)


def _site_labels(labels: pd.Index) -> np.ndarray:
    texts = np.array([str(label) for label in labels])
    try:
        numbers = np.array([float(text.replace(",", ".")) for text in texts])
    except ValueError:
        return texts
    return numbers.astype(int) if (numbers % 1 == 0).all() else numbers


def _check_all_named_alike(names: list[str]) -> None:
    """A "mean" column beside s1, s2, ... must not pass for one more site."""
    patterns = ["".join(filter(str.isalpha, name)).lower() for name in names]
    usual, count = Counter(patterns).most_common(1)[0]
    if MIN_SITES <= count < len(names) and count >= 0.7 * len(names):
        odd = [name for name, pattern in zip(names, patterns, strict=True) if pattern != usual]
        raise InputError(
            f"the heading {listing(odd)} is unlike those of the sites; "
            "remove that column, or name it like the others."
        )


def _check_no_counter(table: pd.DataFrame) -> None:
    counters = [name for name in table if columns.counts_evenly(table[name])]
    if 0 < len(counters) < table.shape[1] / 2 and len(table) >= MIN_SITES:
        raise InputError(
            f"{counters[0]!r} counts evenly, unlike a site; remove that column, "
            "or give --time with the time column (none if there is none)."
        )
