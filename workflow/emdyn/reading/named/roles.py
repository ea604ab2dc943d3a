"""Tell which columns of a table of variables are time, series, names, values and errors."""

import re
from dataclasses import dataclass

import pandas as pd

from emdyn.core.errors import InputError
from emdyn.core.measurements import identifier
from emdyn.reading.hints import SERIES_WORDS, SITE_WORDS, TIME_WORDS, is_called, listing
from emdyn.reading.named.frames import VARIABLE_WORDS
from emdyn.reading.named.time_column import may_be_time, merged_times, time_names
from emdyn.reading.request import Request
from emdyn.reading.tables import columns
from emdyn.reading.tables.families import ERROR_WORDS, FLAG_WORDS, companions_of

# These separate series only where the times start again.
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
    series = [name for name in series if not _lists_wanted(table, name, request)]
    free = [name for name in free if name not in series]
    used = time_names(table, free, request, time_name)
    times = merged_times(table, used) if used else None
    free = [name for name in free if name not in used]
    spent = {name for name in free if _is_bookkeeping(table, name, times)}
    groups = [n for n in free if is_called(n, GROUP_WORDS) and columns.repeats(table[n])]
    groups = [name for name in groups if not _lists_wanted(table, name, request)]
    if times is not None and groups and _restarts(times, table[series], table[groups]):
        series += groups
    rest = [name for name in table if name not in {*used, *series, *spent}]
    key = _key(table, rest, request, times, series)
    rest = [name for name in rest if name != key]
    errors = _errors(table, rest, request)
    flags = companions_of(rest, FLAG_WORDS)
    values = [n for n in rest if request.names(n) or n not in {*errors.values(), *flags}]
    return Roles(times, series, key, values, errors)


def _is_bookkeeping(table: pd.DataFrame, name: str, times: pd.Series | None) -> bool:
    """Whether a column is an index, or tells the time once more."""
    if columns.is_unnamed(name):
        return name == table.columns[0] and not all(map(columns.is_unnamed, table))
    if name.lower() in ("index", "id", "row", "sample") and columns.counts_evenly(table[name]):
        return True
    return times is not None and is_called(name, TIME_WORDS) and may_be_time(table[name])


def _repeated(times: pd.Series, keys: pd.DataFrame) -> int:
    """How many rows have the time and the keys of an earlier one."""
    rows = pd.concat([times, keys], axis="columns", ignore_index=True)
    return int(rows[times.notna()].duplicated().sum())


def _restarts(times: pd.Series, series: pd.DataFrame, groups: pd.DataFrame) -> bool:
    if _repeated(times, series):
        return True
    if not series.empty or not columns.is_numeric(times) or times.is_monotonic_increasing:
        return False
    return all(
        part.is_monotonic_increasing for _, part in times.groupby([*map(groups.get, groups)])
    )


def _lists_wanted(table: pd.DataFrame, name: str, request: Request) -> bool:
    """Whether the wanted names are in this column, and not among the headings."""
    if not request.wanted or not _is_text(table[name]) or any(map(request.names, table)):
        return False
    return any(map(request.names, table[name].dropna().unique()[:1000]))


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
    named = [name for name in texts if _lists_wanted(table, name, request)]
    if len([n for n in rest if n not in texts and not is_called(n, ERROR_WORDS | FLAG_WORDS)]) == 1:
        called = (name for name in texts if is_called(name, VARIABLE_WORDS | {"sensor"}))
        named += [name for name in called if table[name].nunique() > 1]
    if named:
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
