"""Put the readings of all sources on one clock, in order, and check them."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd
import xarray as xr

from emdyn.core.errors import InputError
from emdyn.core.measurements import Measurements
from emdyn.reading.axes.clock import Clock
from emdyn.reading.axes.timeline import unrounded
from emdyn.reading.axes.times import check_step, decode_times, show_time
from emdyn.reading.hints import Hints, listing
from emdyn.reading.limits import check_size
from emdyn.reading.named.readings import Readings
from emdyn.reading.placeholders import complaint, find_placeholders


@dataclass(frozen=True)
class Table:
    measurements: Measurements
    times: np.ndarray  # of each row, as the user gave it
    clock: Clock
    units: dict[str, str]  # by identifier


def decoded(part: Readings, hints: Hints, clock: Clock | None) -> xr.Variable:
    if not len(part.series):
        raise InputError("there are no values; give a table with a row per time.")
    if part.times is not None:
        times = (clock.decode if clock else decode_times)(part.times, hints.date_order)
        check_step(times.values[part.series == 0], hints.step)
        return times
    rows = pd.Series(part.series).groupby(part.series).cumcount().to_numpy()
    step = hints.step or (clock.step if clock else 1)
    if clock and (clock.origin or (rows.any() and not step)):
        raise InputError(f"there are no times; add a column {clock.name!r}, as in the record.")
    return decode_times(xr.DataArray(rows * step), None, compact=False)


def first_clock(parts: list[tuple[Readings, xr.Variable]]) -> Clock:
    part, axis = max(parts, key=lambda each: np.bincount(each[0].series).max())
    longest = np.unique(axis.values[part.series == np.bincount(part.series).argmax()])
    kind = type(np.min(longest)), getattr(longest[0], "calendar", "")
    firsts = [each.values.min() for _, each in parts]
    first = min(each for each in firsts if (type(each), getattr(each, "calendar", "")) == kind)
    label = "time" if part.times is None else str(part.times.name)
    return Clock.of(label, xr.Variable("time", longest, encoding=axis.encoding), first)


def in_order(part: Readings, axis: xr.Variable, clock: Clock) -> Table:
    """Sort the rows by series and time, and merge those of one time."""
    numbers, names = clock.count(axis), tuple(part.values)
    order = np.lexsort((numbers, part.series))
    is_new = (np.diff(numbers[order]) != 0) | (np.diff(part.series[order]) != 0)
    firsts = np.flatnonzero(np.r_[True, is_new])

    def merged(name: str, column: np.ndarray) -> np.ndarray:
        low, high = (each.reduceat(column[order], firsts) for each in (np.fmin, np.fmax))
        if (differs := low < high).any():
            time = show_time(axis.values[order[firsts[differs.argmax()]]])
            raise InputError(
                f"{name} has two values at time {time}; "
                "remove one row, or tell separate series apart with a column named 'series'."
            )
        return low

    values = np.column_stack([merged(name, part.values[name]) for name in names])
    errors = np.full_like(values, np.nan)
    for name, column in part.errors.items():
        known = np.where(np.isnan(part.values[name]), np.nan, column)
        errors[:, names.index(name)] = merged(f"the error of {name}", known)
    rows = order[firsts]
    numbers, series = numbers[rows], part.series[rows]
    for start, end in pairwise([*_starts(series), len(rows)]):
        numbers[start:end] = unrounded(numbers[start:end])
    measured = Measurements(numbers, values, names, _starts(series), errors)
    return Table(measured, axis.values[rows], clock, part.units)


def _starts(series: np.ndarray) -> tuple[int, ...]:
    return tuple(np.flatnonzero(np.diff(series, prepend=-1)).tolist())


def joined(tables: list[Table]) -> Table:
    """The series of all sources end to end, with every column that any of them has."""
    parts = [table.measurements for table in tables]
    names = tuple(dict.fromkeys(name for part in parts for name in part.names))
    ends = np.cumsum([0, *(len(part.times) for part in parts)]).tolist()
    check_size(ends[-1] * len(names), "the table", "give fewer times")
    values, errors = np.full((2, ends[-1], len(names)), np.nan)
    starts: list[int] = []
    units: dict[str, str] = {}
    for table, part, (start, end) in zip(tables, parts, pairwise(ends), strict=True):
        columns = [names.index(name) for name in part.names]
        values[start:end, columns], errors[start:end, columns] = part.values, part.errors
        starts += [start + each for each in part.starts]
        for name, unit in table.units.items():
            if units.setdefault(name, unit) != unit:
                raise InputError(
                    f"{name} is in {listing([units[name], unit])}; convert it to one unit."
                )
    numbers = np.concatenate([part.times for part in parts])
    given = None if np.isnan(errors).all() else errors
    clock = tables[0].clock
    is_alike = len({table.times.dtype.kind in "iuf" for table in tables}) == 1
    times = np.concatenate([t.times for t in tables]) if is_alike else clock.labels(numbers)
    return Table(Measurements(numbers, values, names, tuple(starts), given), times, clock, units)


def check_values(table: Table) -> None:
    measured = table.measurements

    def refuse(rows: np.ndarray, name: str, flaw: str) -> None:
        if rows.any():
            time = show_time(table.times[rows.argmax()])
            raise InputError(f"at time {time}, in {name}, {flaw}")

    for index, name in enumerate(measured.names):
        column = measured.values[:, index]
        refuse(np.isinf(column), name, "the value is infinite; correct it, or mark it as missing.")
        if found := [each for each in find_placeholders(column) if not _is_peak(column, each)]:
            refuse(column == found[0], name, complaint(found))
        if measured.errors is not None and not np.isnan(errors := measured.errors[:, index]).all():
            refuse(
                ~np.isnan(column) & ~(np.isfinite(errors) & (errors > 0)),
                name,
                "the value's error is missing or not positive; "
                "give its standard deviation, or remove the value or the column of errors.",
            )


def _is_peak(column: np.ndarray, value: float) -> bool:
    """Whether a short record grows to the value just once, as 32, 64, 128 does."""
    seen = column[~np.isnan(column)]
    row, *others = np.flatnonzero(seen == value).tolist()
    around = np.delete(seen[max(row - 1, 0) : row + 2], min(row, 1))
    return not others and 0 < value < min(999, 3 * around.max())


def with_step(table: Table) -> Table:
    measured = table.measurements
    if np.isnan(measured.values).all():
        raise InputError("every value is missing; check the columns and their fill value.")
    gaps = np.delete(np.diff(measured.times), np.array(measured.starts[1:], int) - 1)
    if not len(gaps):
        raise InputError("there is only one time; give more, together in one series.")
    usual = float(np.quantile(gaps, 0.25, method="lower"))
    is_even = np.allclose(gaps / usual, np.rint(gaps / usual), rtol=1e-4, atol=0)
    return replace(table, clock=replace(table.clock, step=float(f"{usual:.10g}") * is_even))
