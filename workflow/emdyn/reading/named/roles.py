"""Tell which columns of a table of variables are time, series, names, values and errors."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from emdyn.core.errors import InputError
from emdyn.core.measurements import identifier
from emdyn.reading.axes.times import unit_called
from emdyn.reading.hints import SERIES_WORDS, SITE_WORDS, TIME_WORDS, is_called, listing
from emdyn.reading.named.frames import VARIABLE_WORDS
from emdyn.reading.request import Request
from emdyn.reading.tables import columns
from emdyn.reading.tables.families import ERROR_WORDS, FLAG_WORDS, companions_of

# These separate series only where the times repeat.
GROUP_WORDS = {
    *("id", "subject", "patient", "individual", "replicate", "rep", "batch", "case", "traj"),
    *("episode", "condition", "group", "segment", "shot"),
}


@dataclass(frozen=True)
class Roles:
    times: pd.Series | None
    series: list[str]
    key: str | None  # of a long table: the column that names each row's variable
    values: list[str]
    errors: dict[str, str]  # by the column of values


def find_roles(table: pd.DataFrame, request: Request, time_name: str = "") -> Roles:
    """`time_name` is what an earlier record called its time."""
    free = [name for name in table if not request.names(name)]
    series = [n for n in free if is_called(n, SERIES_WORDS) and columns.repeats(table[n])]
    free = [name for name in free if name not in series]
    used = _time_names(table, free, request, time_name)
    times = _merged(table, used) if used else None
    free = [name for name in free if name not in used]
    spent = {name for name in free if _is_bookkeeping(table, name, times)}
    if times is not None and _repeated(times, table[series]):
        series += [n for n in free if is_called(n, GROUP_WORDS) and columns.repeats(table[n])]
    rest = [name for name in table if name not in {*used, *series, *spent}]
    key = _key(table, rest, request, times, series)
    rest = [name for name in rest if name != key]
    errors = _errors(table, rest, request)
    flags = companions_of(rest, FLAG_WORDS)
    values = [n for n in rest if request.names(n) or n not in {*errors.values(), *flags}]
    return Roles(times, series, key, values, errors)


def _time_names(table: pd.DataFrame, free: list[str], request: Request, earlier: str) -> list[str]:
    if request.hints.time == "none":
        return []
    if columns.AXIS in table.attrs:
        return [table.attrs[columns.AXIS]["name"]]
    if request.hints.time:
        return [columns.find_column(table, request.hints.time, "--time")]
    marked = [name for name in columns.time_columns(table[free]) if _may_be_time(table[name])]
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
        return bare == earlier, bare == "t" or is_called(name, {"time"}), name in spelled

    best = [name for name in marked if rank(name) == max(map(rank, marked))]
    if len(best) > 1:
        raise InputError(f"cannot tell which of {listing(best)} is time; say so with --time.")
    return best


def _may_be_time(column: pd.Series) -> bool:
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
        name, attrs = columns.name_and_attrs(first)
        has_unit = unit_called(attrs.get("units", name if len(name) > 1 else ""))
        is_time = _rises(column) if has_unit else columns.counts_evenly(column)
    pairs = table.iloc[:, :2]
    is_long = table.shape[1] == 3 and all(columns.repeats(pairs[name]) for name in pairs)
    return [first] if is_time or (is_long and not pairs.duplicated().any()) else []


def _merged(table: pd.DataFrame, names: list[str]) -> pd.Series:
    if sorted(map(str.lower, names)) == ["month", "year"]:
        return columns.merge_times(table[names].assign(day=1), [*names, "day"])
    return columns.merge_times(table, names)


def _is_bookkeeping(table: pd.DataFrame, name: str, times: pd.Series | None) -> bool:
    """Whether a column is an index, or tells the time once more."""
    if columns.is_unnamed(name):
        return name == table.columns[0] and not all(map(columns.is_unnamed, table))
    if name.lower() in ("index", "id", "row", "sample") and columns.counts_evenly(table[name]):
        return True
    return times is not None and is_called(name, TIME_WORDS) and _may_be_time(table[name])


def _repeated(times: pd.Series, keys: pd.DataFrame) -> int:
    """How many rows have the time and the keys of an earlier one."""
    rows = pd.concat([times, keys], axis="columns", ignore_index=True)
    return int(rows[times.notna()].duplicated().sum())


def _key(
    table: pd.DataFrame,
    rest: list[str],
    request: Request,
    times: pd.Series | None,
    series: list[str],
) -> str | None:
    if request.hints.site:
        return columns.find_column(table, request.hints.site, "--site")
    if times is None or len(rest) < 2 or any(map(request.names, rest)):
        return None
    texts = [name for name in rest if _is_text(table[name])]
    for name in texts:
        if request.wanted and any(map(request.names, table[name].dropna().unique()[:1000])):
            return name
    named = [name for name in texts if is_called(name, VARIABLE_WORDS)]
    if named and len(rest) - len(texts) <= 2:
        return named[0]
    twice = _repeated(times, table[series])
    sites = [name for name in rest if is_called(name, SITE_WORDS | VARIABLE_WORDS)]
    for name in [*sites, *texts, *(rest[:1] if len(rest) == 2 else [])] if twice else []:
        if columns.repeats(table[name]) and 2 * _repeated(times, table[[*series, name]]) < twice:
            return name
    return None


def _is_text(column: pd.Series) -> bool:
    return not columns.is_numeric(column) and column.dtype.kind != "b"


def _errors(table: pd.DataFrame, names: list[str], request: Request) -> dict[str, str]:
    found = companions_of(names, ERROR_WORDS)
    owners = {identifier(name): name for name in names}
    for name in names:  # also `yerr`, and `S_err` beside both S and s
        match = re.fullmatch(r"(.+?)_?(?:err|error|std|sd)", identifier(name))
        if match and match[1] in owners:
            found[name] = owners[match[1]]
    numeric = [name for name in names if columns.is_numeric(table[name])]
    bare = [name for name in numeric if identifier(name).lower() in ERROR_WORDS]
    if len(bare) == 1 and len(numeric) == 2:
        found[bare[0]] = next(name for name in numeric if name != bare[0])
    errors: dict[str, str] = {}
    for name, owner in found.items():
        if request.names(name):
            continue
        if errors.setdefault(owner, name) != name and request.wants(owner):
            raise InputError(
                f"{listing([errors[owner], name])} are both errors of {owner!r}; remove one."
            )
    return errors
