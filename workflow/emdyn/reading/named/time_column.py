"""Find the time among named variables, which may well be called T or day themselves."""

import re
import warnings

import numpy as np
import pandas as pd

from emdyn.core.errors import InputError
from emdyn.reading.axes.times import unit_called
from emdyn.reading.hints import TIME_WORDS, is_called, listing
from emdyn.reading.request import Request
from emdyn.reading.tables import columns

AGE_WORDS = {"generation", "age", "tau", "elapsed", "week", "weeks", "frame"}  # time, if they rise
NUMBERED_TIME = re.compile(r"(t|[Tt]ime)[_ .]?\d+")


def time_names(table: pd.DataFrame, free: list[str], request: Request, earlier: str) -> list[str]:
    if request.hints.time == "none":
        return []
    if columns.AXIS in table.attrs:
        return [table.attrs[columns.AXIS]["name"]]
    if request.hints.time:
        return [columns.find_column(table, request.hints.time, "--time")]
    marked = [name for name in columns.time_columns(table[free]) if may_be_time(table[name])]
    marked = marked or [n for n in free if NUMBERED_TIME.fullmatch(n) and _rises(table[n])]
    if not marked:
        known = [name for name in free if columns.name_and_attrs(name)[0] == earlier]
        return known or _unmarked_time(table, free, request)
    parts = [name for name in marked if name.lower() in columns.DATE_PARTS]
    if {"year", "month"} <= set(map(str.lower, parts)):
        return parts
    spelled = [name for name in marked if not columns.is_numeric(table[name])]
    if len(spelled) == 2 and columns.is_date_and_clock(*(table[name] for name in spelled)):
        return spelled

    def rank(name: str) -> tuple[bool, bool, bool]:
        bare = columns.name_and_attrs(name)[0]
        return (
            bare == earlier,
            bare == "t" or is_called(name, {"time"}),
            columns.holds_times(table[name]),
        )

    best = [name for name in marked if rank(name) == max(map(rank, marked))]
    if len(best) > 1:
        raise InputError(f"cannot tell which of {listing(best)} is time; say so with --time.")
    return best


def may_be_time(column: pd.Series) -> bool:
    """A heading such as "T" or "day length" needs values that run like times."""
    bare = columns.name_and_attrs(str(column.name))[0]
    if not columns.is_numeric(column) or (bare != "T" and bare.lower() in TIME_WORDS):
        return True
    if re.match(r"T($|[_ ])", bare):  # rather a temperature
        return columns.counts_evenly(column)
    return bool(re.match(r"([Tt]ime|t)[_ /]", bare)) or _rises(column)


def _rises(column: pd.Series) -> bool:
    """Whether a column rises, but for the restarts of a few series."""
    if not columns.is_numeric(column) or column.count() < 2:
        return False
    gaps = np.diff(column.dropna().to_numpy(float))
    return bool((gaps > 0).any() and (gaps < 0).mean() < 0.1 and column.count() > len(column) / 2)


def _unmarked_time(table: pd.DataFrame, free: list[str], request: Request) -> list[str]:
    first = table.columns[0]
    if table.shape[1] == 1 or first not in free or not columns.is_numeric(table[first]):
        return []
    column = table[first].dropna()
    if all(map(columns.is_unnamed, table)):
        is_time = column.is_monotonic_increasing and column.is_unique and len(column) > 1
    elif columns.is_unnamed(first):  # an index
        is_time = not (request.hints.step and (column % 1 == 0).all())
    else:
        is_time = _runs_like_time(table, first, request)
    pairs = table.iloc[:, :2]
    is_long = table.shape[1] == 3 and all(columns.repeats(pairs[name]) for name in pairs)
    return [first] if is_time or (is_long and not pairs.duplicated().any()) else []


def _runs_like_time(table: pd.DataFrame, heading: str, request: Request) -> bool:
    column = table[heading]
    name, attrs = columns.name_and_attrs(heading)
    unit = columns.stated_units(table).get(heading, attrs.get("units", name * (len(name) > 1)))
    if unit_called(unit) or name.lower() in AGE_WORDS:
        return _rises(column)
    is_spare = not request.wants(heading) and column.is_unique and column.is_monotonic_increasing
    if is_time := columns.counts_evenly(column) or (is_spare and len(column) > 3):
        warnings.warn(f"{heading!r} was taken for time; if it is not, give --time.", stacklevel=2)
    return is_time


def merged_times(table: pd.DataFrame, names: list[str]) -> pd.Series:
    if sorted(map(str.lower, names)) == ["month", "year"]:
        return columns.merge_times(table[names].assign(day=1), [*names, "day"])
    return columns.merge_times(table, names)
