"""Time coordinates of every kind: decoding them, finding their step, and continuing them."""

import datetime
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from emdyn.core.errors import InputError
from emdyn.reading.axes.dates import compact_dates, parse_times
from emdyn.reading.axes.rounding import DAY, MONTH, YEAR

SECONDS = {
    "days": 86400.0,
    "hours": 3600.0,
    "minutes": 60.0,
    "seconds": 1.0,
    "milliseconds": 1e-3,
    "microseconds": 1e-6,
    "nanoseconds": 1e-9,
}
LENGTHS = SECONDS | {"weeks": 7 * DAY, "months": MONTH, "years": YEAR, "common_years": 365 * DAY}
SPELLINGS = {
    **{unit[:-1]: unit for unit in LENGTHS},
    **{"d": "days", "h": "hours", "hr": "hours", "min": "minutes", "sec": "seconds"},
    **{"s": "seconds", "ms": "milliseconds", "yr": "years", "msec": "milliseconds"},
    **{"millisec": "milliseconds", "us": "microseconds", "ns": "nanoseconds"},
}
CALENDARS = {"utc": "standard", "tai": "standard"}  # leap seconds are not counted
# The words that UDUNITS allows before the origin.
TIME_UNITS = re.compile(r"\s*(\w+)(?:\s+(?:(?:since|after|from|ref|@)\s+(.+)|as .*))?\s*", re.I)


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
        return later_months(start, counts * round(step))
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
    word = match[1].lower() if (match := TIME_UNITS.fullmatch(text)) else ""
    return SPELLINGS.get(word) or SPELLINGS.get(word.removesuffix("s"), "")


def decode_times(axis: xr.DataArray, date_order: str | None, compact: bool = True) -> xr.Variable:
    """An axis as numbers, datetime64, timedelta64 or cftime dates, along the dimension "time".

    With `compact`, numbers such as 20240131 are dates.
    """
    times, attrs = axis.values, dict(axis.attrs)
    if (absent := ~np.isfinite(times) if times.dtype.kind == "f" else pd.isna(times)).any():
        raise InputError(
            f"the values at position {absent.argmax() + 1} have no time; fill it in or remove them."
        )
    if str(attrs.get("units")) == "1":  # CF's way to say that there is no unit
        del attrs["units"]
    encoding = {"unit": stated_unit(axis), "rounding": 0.0}
    if times.dtype.kind == "f":
        encoding["rounding"] = float(np.spacing(np.abs(times).max()))
        if times.dtype != float:
            times = times.astype(str).astype(float)  # so that a float32 0.1 stays 0.1
    if times.dtype.kind in "iuf":
        times = _dates_if_any(times, attrs, compact)
    elif times.dtype.kind not in "Mm" and not is_dated(times):
        times = _from_objects(times, date_order)
    if times.dtype.kind in "iuf":
        encoding["unit"] = encoding["unit"] or str(attrs.get("units", ""))
    kept = ("long_name", "units", "calendar") if times.dtype.kind in "iuf" else ("long_name",)
    return xr.Variable("time", times, {key: attrs[key] for key in kept if key in attrs}, encoding)


def check_step(times: np.ndarray, step: float | None) -> None:
    """Refuse a --step that the data's own times contradict."""
    if step is None or len(times) < 2:
        return
    gaps = np.diff(np.unique(times)) if times.dtype.kind in "iuf" else np.zeros(1)
    if gaps.size and not np.isclose(np.median(gaps), step, rtol=0.02, atol=0):
        raise InputError(
            "the data have times of their own; drop --step, or remove them or give --time none."
        )


def show_time(time: Any) -> str:
    if isinstance(time, np.datetime64):
        return str(pd.Timestamp(time))
    return str(pd.Timedelta(time) if isinstance(time, np.timedelta64) else time)


def _dates_if_any(numbers: np.ndarray, attrs: dict[Any, Any], compact: bool) -> np.ndarray:
    units = str(attrs.get("units", ""))
    match = TIME_UNITS.fullmatch(units)
    if not (match and match[2]):
        has_unit = units.lower().removesuffix("s") in SPELLINGS
        dates = compact_dates(numbers) if compact and not has_unit else None
        return numbers if dates is None else dates
    if unit_called(units) not in SECONDS:  # months and years have no fixed length
        return numbers
    calendar = str(attrs.get("calendar", "standard")).lower()
    encoded = {
        "units": f"{unit_called(units)} since {match[2].strip()}",
        "calendar": CALENDARS.get(calendar, calendar),
    }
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


def later_months(start: Any, shifts: np.ndarray) -> np.ndarray:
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
