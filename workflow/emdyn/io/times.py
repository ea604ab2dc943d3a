"""Time coordinates of every kind: decoding them, finding their step, and continuing them."""

import datetime
import re
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from emdyn.errors import InputError
from emdyn.io.dates import compact_dates, parse_times

SECONDS = {
    "days": 86400.0,
    "hours": 3600.0,
    "minutes": 60.0,
    "seconds": 1.0,
    "milliseconds": 1e-3,
    "microseconds": 1e-6,
    "nanoseconds": 1e-9,
}
SPELLINGS = {
    **{unit[:-1]: unit for unit in (*SECONDS, "weeks", "months", "years")},
    **{"d": "days", "h": "hours", "hr": "hours", "min": "minutes", "sec": "seconds"},
    **{"s": "seconds", "ms": "milliseconds", "yr": "years"},
}
JITTER = 0.02  # in steps: how far a time may lie off the grid, besides its rounding


@dataclass(frozen=True)
class Timeline:
    """Sorted times, placed on an even grid."""

    times: np.ndarray
    slots: np.ndarray  # where each time lies on the grid
    step: float
    unit: str
    exact: bool  # whether the times can stay as they are

    def grid(self) -> np.ndarray:
        grid = later_times(self.times[0], self.step, self.unit, int(self.slots[-1]))
        if self.exact:
            grid[self.slots.astype(int)] = self.times
        return grid


def later_times(last: Any, step: float, time_unit: str, count: int) -> np.ndarray:
    """The `count + 1` times last, last + step, ..., in the type and calendar of `last`."""
    start = np.asarray(last)[()]
    if isinstance(start, datetime.datetime | datetime.timedelta):
        start = pd.Index([start]).values[0]
    counts = np.arange(count + 1)
    if np.asarray(start).dtype.kind in "iuf":
        whole = isinstance(start, np.integer) and float(step).is_integer()
        return int(start) + counts * int(step) if whole else float(start) + counts * float(step)
    if time_unit == "months":
        return _later_months(start, counts * round(step))
    if time_unit not in SECONDS:
        raise InputError(
            f"a step of {step:g} {time_unit or 'unknown units'} cannot be added to {start}; "
            "give the time as a number."
        )
    seconds = step * SECONDS[time_unit]
    tick, per_second = ("us", 1e6) if seconds >= 1e-3 else ("ns", 1e9)
    shifts = counts * np.timedelta64(round(seconds * per_second), tick)  # type: ignore[call-overload]
    if isinstance(start, np.datetime64 | np.timedelta64):
        return start + shifts
    return start + shifts.astype("m8[us]").astype(object)


def is_dated(times: np.ndarray) -> bool:
    return times.dtype.kind == "M" or (times.size > 0 and hasattr(times.flat[0], "calendar"))


def stated_unit(axis: xr.DataArray) -> str:
    """The unit of time that an axis declares, in full and in the plural; "" if there is none."""
    return unit_called(str(axis.attrs.get("units", axis.encoding.get("units", ""))))


def unit_called(text: str) -> str:
    word = text.strip().lower().partition(" ")[0]
    known = SPELLINGS.get(word) or SPELLINGS.get(word.removesuffix("s"), "")
    return known if re.fullmatch(r"\w+( (since|as) .*)?", text.strip()) else ""


def decode_times(axis: xr.DataArray, date_order: str | None) -> xr.Variable:
    """An axis as numbers, datetime64, timedelta64 or cftime dates, along the dimension "time"."""
    times, attrs = axis.values, dict(axis.attrs)
    if pd.isna(times).any() or (times.dtype.kind == "f" and np.isinf(times).any()):
        raise InputError("some values have no time; fill in their time or remove them.")
    encoding = {"unit": stated_unit(axis), "rounding": 0.0}
    if times.dtype.kind == "f":
        encoding["rounding"] = float(np.spacing(np.abs(times).max()))
        times = times.astype(str).astype(float)  # so that a float32 0.1 stays 0.1
    if times.dtype.kind in "iuf":
        times = _dates_if_any(times, attrs)
    elif times.dtype.kind not in "Mm" and not is_dated(times):
        times = _from_objects(times, date_order)
    if times.dtype.kind in "iuf":
        encoding["unit"] = encoding["unit"] or str(attrs.get("units", ""))
    kept = ("long_name", "units", "calendar") if times.dtype.kind in "iuf" else ("long_name",)
    return xr.Variable("time", times, {key: attrs[key] for key in kept if key in attrs}, encoding)


def place_on_grid(axis: xr.Variable) -> Timeline:
    """Find the base step of two or more sorted, distinct times from `decode_times`."""
    times, unit, rounding = axis.values, axis.encoding["unit"], axis.encoding["rounding"]
    if times.dtype.kind in "iuf":
        elapsed = (times - times[0]).astype(float)
    else:
        seconds = pd.to_timedelta(times - times[0]).to_numpy() / np.timedelta64(1, "s")
        if unit not in SECONDS:
            unit, rounding = _natural_unit(np.diff(seconds).min()), 0.0
        elapsed = seconds / SECONDS[unit]
        if is_dated(times) and (months := _elapsed_months(times, seconds)) is not None:
            elapsed, unit, rounding = months, "months", 0.0
    slots = _slots(elapsed, rounding, times)
    step = elapsed[-1] / slots[-1]
    jitter = np.abs(elapsed - slots * step).max()
    step = _plainest(step, tolerance=(2 * jitter + rounding) / slots[-1])
    return Timeline(times, slots, step, unit, exact=jitter < 1e-9 * step)


def show_time(time: Any) -> str:
    if isinstance(time, np.datetime64):
        return str(pd.Timestamp(time))
    return str(pd.Timedelta(time) if isinstance(time, np.timedelta64) else time)


def _dates_if_any(numbers: np.ndarray, attrs: dict[Any, Any]) -> np.ndarray:
    units = str(attrs.get("units", ""))
    if " since " not in units:
        dates = None if units.lower().removesuffix("s") in SPELLINGS else compact_dates(numbers)
        return numbers if dates is None else dates
    if unit_called(units) not in SECONDS:  # months and years have no fixed length
        return numbers
    encoded = {"units": units, "calendar": str(attrs.get("calendar", "standard")).lower()}
    try:
        with warnings.catch_warnings(action="ignore"):
            return xr.coders.CFDatetimeCoder().decode(xr.Variable("time", numbers, encoded)).values
    except (ValueError, OverflowError):  # an origin such as "the start": the step still holds
        return numbers


def _from_objects(times: np.ndarray, date_order: str | None) -> np.ndarray:
    if isinstance(times[0], datetime.timedelta):
        return pd.to_timedelta(times).to_numpy()
    try:
        return pd.to_numeric(times.astype(str))
    except ValueError:
        return parse_times(times, date_order)


def _natural_unit(seconds: float) -> str:
    fitting = (unit for unit, length in SECONDS.items() if length <= seconds * (1 + 2 * JITTER))
    return next(fitting, "nanoseconds")


def _elapsed_months(times: np.ndarray, seconds: np.ndarray) -> np.ndarray | None:
    """Whole months since the first date, for dates that follow the calendar and not the clock."""
    gaps = np.diff(seconds)
    if gaps.min() < 28 * SECONDS["days"] or not (gaps % gaps.min()).any():
        return None
    dates = xr.DataArray(times).dt
    if np.ptp(dates.day.values) > 3:
        return None
    months = 12.0 * dates.year.values + dates.month.values
    return months - months[0]


def _later_months(start: Any, shifts: np.ndarray) -> np.ndarray:
    first = pd.Timestamp(start) if isinstance(start, np.datetime64) else start
    day = 31 if first.day == _days_in_month(first) else first.day
    dates = []
    for shift in shifts:
        years, month = divmod(first.month - 1 + int(shift), 12)
        date = first.replace(year=first.year + years, month=month + 1, day=1)
        dates.append(date.replace(day=min(day, _days_in_month(date))))
    return np.array(dates if first is start else pd.DatetimeIndex(dates))


def _days_in_month(date: Any) -> int:
    return date.days_in_month if isinstance(date, pd.Timestamp) else date.daysinmonth


def _slots(elapsed: np.ndarray, rounding: float, times: np.ndarray) -> np.ndarray:
    """Count the steps to each time, as floats: a mistyped time may lie beyond any integer."""
    gaps = np.diff(elapsed)
    counts = np.rint(gaps / gaps[gaps < 1.5 * gaps.min()].mean())
    slots = np.concatenate([[0], counts.cumsum()])
    step = elapsed[-1] / slots[-1]
    tolerance = min(JITTER * step + 1.5 * rounding, step / 4)
    on_grid = np.abs(elapsed - slots * step).max() <= tolerance
    # One time that falls halfway between two others must not halve the step.
    commonest = np.unique(counts, return_counts=True)[1].max()
    if on_grid and 4 * np.sum(counts == 1) >= commonest:
        return slots
    usual = np.sort(gaps)[len(gaps) // 2]
    odd = np.abs(gaps / usual - np.maximum(1, np.rint(gaps / usual))).argmax()
    raise InputError(
        f"the times are uneven: {show_time(times[odd])} to {show_time(times[odd + 1])} is "
        f"{gaps[odd] / usual:.3g} times the usual step; "
        "put them on one step, with empty values for missing times."
    )


def _plainest(step: float, tolerance: float) -> float:
    """The step with the fewest digits within the tolerance, such as 0.05 or 1/24."""
    for digits in range(1, 16):
        decimal, fraction = float(f"{step:.{digits}g}"), 1 / float(f"{1 / step:.{digits}g}")
        plain = min(decimal, fraction, key=lambda each: abs(each - step))
        if abs(plain - step) <= tolerance + 1e-14 * step:
            return plain
    return float(step)
