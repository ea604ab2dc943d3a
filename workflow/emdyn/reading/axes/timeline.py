"""Find the step of a series' times, and the place of each on an even grid."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from emdyn.core.errors import InputError
from emdyn.reading.axes.rounding import (
    DAY,
    MONTH,
    YEAR,
    clock_shifts,
    last_decimal,
    may_be_rounded,
    rounded_slots,
    whole_days,
    whole_months,
)
from emdyn.reading.axes.times import LENGTHS, SECONDS, is_dated, later_times, show_time

JITTER = 0.02  # in steps: how far a time may lie off the grid, besides its rounding


@dataclass(frozen=True)
class Timeline:
    """Sorted times, placed on an even grid."""

    times: np.ndarray
    slots: np.ndarray  # where each time lies on the grid
    step: float
    unit: str
    jitter: float  # in `unit`: how far the times lie off the grid
    scale: float = 1.0  # of numbers that count months in another unit: how many make a month

    def grid(self) -> np.ndarray:
        grid = later_times(self.times[0], self.step * self.scale, self.unit, int(self.slots[-1]))
        if self.jitter < 1e-9 * self.step:
            grid[self.slots.astype(int)] = self.times
        return grid

    @property
    def length(self) -> float:
        """The step in seconds, if its unit is known."""
        return self.step * LENGTHS.get(self.unit, 1.0)

    def has_step_of(self, other: "Timeline") -> bool:
        # Only dates and durations mean the same whatever unit their step is told in.
        if self.unit != other.unit and any(
            each.times.dtype.kind in "iuf" or each.unit not in SECONDS for each in (self, other)
        ):
            return False
        return math.isclose(self.length, other.length, rel_tol=1e-3)


def place_on_grid(axis: xr.Variable) -> Timeline:
    """Find the base step of two or more sorted, distinct times from `decode_times`."""
    times, unit, rounding = axis.values, axis.encoding["unit"], axis.encoding["rounding"]
    times = _without_summer_time(times) if is_dated(times) else times
    elapsed = as_written = _elapsed(times)
    if times.dtype.kind not in "iuf":
        counted, elapsed = _counted(times, as_written, unit)
        unit, rounding = counted, rounding if counted == unit != "months" else 0.0
    if (slots := _slots(elapsed, rounding)) is not None:
        step = elapsed[-1] / slots[-1]
        if may_be_rounded(as_written):
            warnings.warn(
                "The times were read as steps of their last decimal, with regular gaps; "
                "if they are even and only rounded, save them with more decimals.",
                stacklevel=2,
            )
    elif (by_calendar := _on_calendar(times, unit)) is not None:
        return by_calendar
    elif (slots := rounded_slots(as_written)) is not None:
        step = np.polyfit(slots, elapsed, 1)[0]
    else:
        raise _uneven(times, elapsed)
    jitter = np.abs(elapsed - slots * step).max()
    step = _plainest(step, tolerance=(2 * jitter + rounding) / slots[-1])
    return Timeline(times, slots, step, unit, jitter)


def counting_unit(axis: xr.Variable) -> str:
    """The unit in which two or more sorted, distinct dates or durations are counted."""
    times = _without_summer_time(axis.values) if is_dated(axis.values) else axis.values
    return _counted(times, _elapsed(times), axis.encoding["unit"])[0]


def unrounded(times: np.ndarray) -> np.ndarray:
    """Rising times back on their even grid, if they are enough to show that they were rounded."""
    if len(times) <= 10 or (slots := rounded_slots(times)) is None:
        return times
    quantum, elapsed = last_decimal(np.diff(times)), times - times[0]
    fitted = np.polyfit(slots, elapsed, 1)[0]
    for step in (_plainest(fitted, quantum / slots[-1]), fitted):
        offsets = elapsed - slots * step
        if np.abs(offsets).max() <= 0.501 * quantum:
            return times[0] + slots * step
        if np.ptp(offsets) <= 1.001 * quantum:
            return times[0] + (offsets.min() + offsets.max()) / 2 + slots * step
    return times[0] + offsets.mean() + slots * fitted


def place_like(axis: xr.Variable, model: Timeline) -> Timeline | None:
    """Place times that are too few to show their step on that of another series, if they fit."""
    times, unit = axis.values, axis.encoding["unit"]
    if (is_number := times.dtype.kind in "iuf") != (model.times.dtype.kind in "iuf"):
        return None
    if is_number and unit != model.unit and MONTH / LENGTHS.get(unit, math.inf) != model.scale:
        return None
    elapsed = _elapsed(times) / (model.scale if is_number else LENGTHS[model.unit])
    slots = np.rint(elapsed / model.step)
    jitter = np.abs(elapsed - slots * model.step).max()
    tolerance = JITTER * model.step + 2 * model.jitter
    if model.unit == "months" and (model.scale != 1 or not is_number):
        tolerance, jitter = 4 * DAY / MONTH - jitter, 0.0  # months differ in length
    elif is_number:
        tolerance += 1.5 * axis.encoding["rounding"]
    if jitter > min(tolerance, model.step / 3) or not np.diff(slots).all():
        return None
    return Timeline(times, slots, model.step, model.unit, jitter, model.scale)


def shows_base_step(counts: np.ndarray) -> bool:
    """Given each interval in steps: one time halfway between two others must not halve the step."""
    return bool(4 * np.sum(counts == 1) >= np.unique(counts, return_counts=True)[1].max())


def _elapsed(times: np.ndarray) -> np.ndarray:
    """Since the first time: for dates and durations, in seconds."""
    if times.dtype.kind in "iuf":
        return (times - times[0]).astype(float)
    return pd.to_timedelta(times - times[0]).to_numpy() / np.timedelta64(1, "s")


def _counted(times: np.ndarray, seconds: np.ndarray, stated: str) -> tuple[str, np.ndarray]:
    """The unit of dates or durations, and the time elapsed in it."""
    if is_dated(times) and (months := _elapsed_months(times, seconds)) is not None:
        return "months", months
    unit = stated if stated in SECONDS else _natural_unit(np.diff(seconds).min())
    return unit, seconds / SECONDS[unit]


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


def _on_calendar(times: np.ndarray, unit: str) -> Timeline | None:
    """Plain numbers that count months in days, hours and so on, or months or days in years."""
    if times.dtype.kind not in "iuf":
        return None
    numbers = times.astype(float)
    readings = []  # the seconds in the numbers' unit, those in what they count, and the counts
    if length := LENGTHS.get(unit or "days"):
        readings.append((length, MONTH, whole_months(numbers, length)))
    if unit in ("", "years") and numbers[0] > 1000 and numbers[-1] < 3000:
        readings += [(YEAR, MONTH, whole_months(numbers, YEAR)), (YEAR, DAY, whole_days(numbers))]
    for length, counted, counts in readings:
        if counts is not None and (slots := _slots(counts, 0.0)) is not None:
            step = float(counts[-1] / slots[-1])
            if unit in SECONDS:
                return Timeline(times, slots, step, "months", 0.0, MONTH / length)
            step *= counted / length
            return Timeline(times, slots, step, unit, np.abs(_elapsed(times) - slots * step).max())
    return None


def _without_summer_time(times: np.ndarray) -> np.ndarray:
    """Move dates that are even on a local clock to the offset of the first."""
    shifts = clock_shifts(_elapsed(times)).astype("m8[s]")
    return times - (shifts if times.dtype.kind == "M" else shifts.astype(object))


def _slots(elapsed: np.ndarray, rounding: float) -> np.ndarray | None:
    """Count the steps to each time, as floats: a mistyped time may lie beyond any integer."""
    gaps = np.diff(elapsed)
    counts = np.rint(gaps / gaps[gaps < 1.5 * gaps.min()].mean())
    slots = np.concatenate([[0], counts.cumsum()])
    step = elapsed[-1] / slots[-1]
    tolerance = min(JITTER * step + 1.5 * rounding, step / 4)
    on_grid = np.abs(elapsed - slots * step).max() <= tolerance
    return slots if on_grid and shows_base_step(counts) else None


def _uneven(times: np.ndarray, elapsed: np.ndarray) -> InputError:
    gaps = np.diff(elapsed)
    usual = np.sort(gaps)[len(gaps) // 2]
    odd = np.abs(gaps / usual - np.maximum(1, np.rint(gaps / usual))).argmax()
    return InputError(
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
