"""How users' times become the t of equations, and back."""

from dataclasses import dataclass
from typing import Any

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from emdyn.core.errors import InputError
from emdyn.reading.axes.timeline import counting_unit
from emdyn.reading.axes.times import (
    LENGTHS,
    decode_times,
    is_dated,
    later_months,
    show_time,
    unit_called,
)


@dataclass(frozen=True)
class Clock:
    """Numbers are t as they are. Dates count in `unit` from `origin`, and durations from zero."""

    name: str = "time"
    unit: str = ""
    origin: str = ""  # in ISO form; "" unless the times are dates
    calendar: str = ""  # of CF; "" for NumPy's dates
    durations: bool = False
    step: float = 0.0  # the record's, for a later one that has no times; 0 if it was uneven

    @classmethod
    def of(cls, name: str, longest: xr.Variable, first: Any) -> "Clock":
        """The clock of a record, given the sorted times of a series and the first time of all."""
        if longest.dtype.kind in "iuf":
            return cls(name, longest.encoding["unit"])
        unit = counting_unit(longest) if longest.size > 1 else "days"
        if not is_dated(longest.values):
            return cls(name, unit, durations=True)
        if isinstance(first, np.datetime64):
            return cls(name, unit, pd.Timestamp(first).isoformat())
        return cls(name, unit, first.isoformat(), first.calendar)

    def numbers(self, times: Any) -> np.ndarray:
        """Users' times (numbers, dates, the text of dates, durations) as t."""
        attrs = times.attrs if isinstance(times, xr.DataArray | xr.Variable) else {}
        flat = np.ravel(times)
        if not flat.size:
            return np.empty(np.shape(times))
        axis = self.decode(xr.DataArray(flat, attrs=attrs))
        return self.count(axis).reshape(np.shape(times))

    def decode(self, axis: xr.DataArray, date_order: str | None = None) -> xr.Variable:
        return decode_times(axis, date_order, compact=bool(self.origin))

    def count(self, axis: xr.Variable) -> np.ndarray:
        """Decoded times as t."""
        times = axis.values
        if is_dated(times) != bool(self.origin):
            here, there = ("numbers", "dates") if self.origin else ("dates", "numbers")
            raise InputError(
                f"the times are {here}, such as {show_time(times[0])}, "
                f"but the earlier ones were {there}; give {there} here too."
            )
        if self.origin:
            return self._since_origin(times)
        if times.dtype.kind == "m":
            return times / np.timedelta64(1, "s") / self._seconds("durations")
        unit = axis.encoding["unit"]
        if unit == self.unit or not (unit and self.unit):
            return times.astype(float)
        if unit not in LENGTHS:
            raise InputError(f"the times are in {unit}; give them in {self.unit}, as before.")
        return times.astype(float) * LENGTHS[unit] / self._seconds(f"in {unit}")

    def labels(self, numbers: Any) -> np.ndarray:
        """Values of t as the user would give them."""
        numbers = np.asarray(numbers, float)
        if not (self.origin or self.durations):
            return numbers
        if self.unit == "months":
            whole = np.floor(numbers.ravel() + 1e-9)
            start, end = (later_months(self._start, whole + n) for n in (0, 1))
            shifts = (numbers.ravel() - whole) * _in_seconds(end - start)
            return _shifted(start, shifts).reshape(numbers.shape)
        zero = self._start if self.origin else np.timedelta64(0, "s")
        return _shifted(zero, numbers * LENGTHS[self.unit], LENGTHS[self.unit] < 1e-3)

    @property
    def _start(self) -> Any:
        if not self.calendar:
            return pd.Timestamp(self.origin).to_datetime64()
        return cftime.num2date(0, f"seconds since {self.origin}", self.calendar)

    def _seconds(self, given: str) -> float:
        if not unit_called(self.unit):
            raise InputError(
                f"the times are {given}, but the earlier ones were numbers in "
                f"{self.unit or 'no stated unit'}; give such numbers here too."
            )
        return LENGTHS[self.unit]

    def _since_origin(self, dates: np.ndarray) -> np.ndarray:
        start = self._start
        if getattr(dates[0], "calendar", "") != self.calendar:
            dates = self._in_calendar(dates)
        seconds = _in_seconds(dates - start)
        if self.unit != "months":
            return seconds / LENGTHS[self.unit]
        rough = seconds / LENGTHS["months"]
        reach = 2 + np.abs(rough).max() // 50  # a calendar's months may be 30 days
        months = np.arange(np.floor(rough.min()) - reach, rough.max() + reach + 1)
        exact = np.interp(seconds, _in_seconds(later_months(start, months) - start), months)
        whole = np.rint(exact)
        # Monthly dates wander by a few days, as the middles of months do.
        is_monthly = np.abs(exact - whole).max() < 0.13
        return whole if is_monthly and len(set(whole)) == len(set(exact)) else exact

    def _in_calendar(self, dates: np.ndarray) -> np.ndarray:
        try:
            if dates.dtype.kind == "M":
                kind = type(self._start)
                return np.array([kind(*each.timetuple()[:6]) for each in pd.DatetimeIndex(dates)])
        except ValueError:
            pass
        raise InputError(
            f"the dates are not in the {self.calendar or 'standard'} calendar of the earlier ones; "
            "convert them to it."
        )


def _in_seconds(durations: np.ndarray) -> np.ndarray:
    return pd.to_timedelta(durations).to_numpy() / np.timedelta64(1, "s")


def _shifted(start: Any, seconds: np.ndarray, is_fine: bool = False) -> np.ndarray:
    tick, per_second = ("ns", 1e9) if is_fine else ("us", 1e6)
    shifts = np.rint(seconds * per_second).astype(np.int64).astype(f"m8[{tick}]")
    return start + (shifts if np.asarray(start).dtype.kind in "Mm" else shifts.astype(object))
