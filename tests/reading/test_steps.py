"""Even axes as people store them, and one step for a set of series."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from emdyn.core.errors import InputError
from emdyn.reading.record import read_record

VALUES = np.random.default_rng(0).normal(size=(400, 6))
SLOTS = np.delete(np.arange(400), [7, 50, 51, 52])
MONTHS = pd.date_range("1990-01-01", periods=401, freq="MS")
DAYS = (MONTHS - MONTHS[0]).days.to_numpy()


def at(times, name="time"):
    return pd.DataFrame(VALUES[: len(times)], pd.Index(times, name=name)).add_prefix("s")


def check(times, step, unit, name="time"):
    record = read_record(at(times[SLOTS], name))
    assert (record.step, record.time_unit) == (pytest.approx(step, rel=1e-12), unit)
    assert_array_equal(record.series[0][SLOTS], VALUES[: len(SLOTS)])
    return record


@pytest.mark.parametrize("zone", ["Europe/London", "America/New_York", "Australia/Lord_Howe"])
@pytest.mark.parametrize(("freq", "step", "unit"), [("D", 1, "days"), ("7D", 7, "days")])
def test_local_midnights(zone, freq, step, unit):
    times = pd.date_range("2001-03-01", periods=400, freq=freq, tz=zone)
    check(times, step, unit)
    check(times.astype(str), step, unit)


def test_local_months_and_hours():
    check(MONTHS.tz_localize("Europe/London"), 1, "months")
    with pytest.warns(UserWarning, match="change of the clocks"):
        check(pd.date_range("2024-03-01", periods=400, freq="6h").tz_localize("CET"), 6, "hours")


@settings(derandomize=True, deadline=None, max_examples=30, database=None)
@given(step=st.sampled_from([1 / 12, 1 / 30, 1 / 24, 1 / 8, 1 / 3]), start=st.floats(0, 3000))
def test_times_with_two_decimals(step, start):
    check(np.round(start + step * np.arange(400), 2), step, "")


def test_a_long_gap_in_rounded_times_is_counted_rightly():
    slots = np.r_[0:60, 400:460]
    record = read_record(at(np.round(slots / 30, 2)))
    assert record.step == 1 / 30
    assert_array_equal(record.series[0][slots], VALUES[:120])


def test_rounding_that_looks_like_gaps_is_pointed_out():
    with pytest.warns(UserWarning, match="more decimals"):
        assert read_record(at(np.round(np.arange(100) / 60, 2))).step == 0.01


@pytest.mark.parametrize("decimals", [3, 4, 8])
def test_days_as_decimal_years(decimals):
    dates = pd.date_range("2019-06-01", periods=400)
    years = dates.year + (dates.day_of_year - 1) / (365 + dates.is_leap_year)
    record = read_record(at(years.to_numpy().round(decimals)[SLOTS]))
    assert record.step == pytest.approx(1 / 365.25, rel=2e-3)
    assert_array_equal(record.series[0][SLOTS], VALUES[: len(SLOTS)])


@pytest.mark.parametrize("days", [DAYS, (DAYS[1:] + DAYS[:-1]) / 2])
def test_months_counted_in_other_units(days):
    record = check(days, 1, "months", "time (days)")
    assert_array_equal(record.series[0].time[SLOTS], days[SLOTS])
    assert abs(record.series[0].time[7] - days[7]) < 2
    check(24 * days, 1, "months", "hours")
    check(np.round(1990 + days / 365.25, 3), 1 / 12, "years", "year")


@pytest.mark.parametrize("count", [24, 64, 128, 200])
def test_sites_with_two_decimals(count):
    sites = np.round(2 * np.pi * np.arange(count) / count, 2)
    field = xr.DataArray(VALUES.ravel()[: 10 * count].reshape(10, -1), {"x": sites}, ("time", "x"))
    assert_array_equal(read_record(field).series[0], field)
    with pytest.raises(InputError, match="unevenly spaced"):
        read_record(field.drop_isel(x=9))


@pytest.mark.parametrize(
    "gaps", [[0.03] * 20 + [0.04] * 20, [0.5] * 20 + [0.6] + [0.5] * 20, [3, 4] * 9, [25, 35] * 9]
)
def test_uneven_times_do_not_pass_for_rounded_ones(gaps):
    with pytest.raises(InputError, match="uneven"):
        read_record(at(np.cumsum(gaps).round(2)))


@pytest.mark.parametrize("visits", [[0, 2, 4], [0, 2, 5], [3, 4], list(range(0, 24, 2))])
@pytest.mark.parametrize(
    ("grid", "step"),
    [
        (0.05 * np.arange(30), 0.05),
        (np.round(np.arange(30) / 30, 2), 1 / 30),
        (pd.date_range("2024-01-01", periods=30, freq="12h"), 12),
        (MONTHS[:30], 1),
    ],
)
def test_a_thin_series_gets_the_common_step(grid, step, visits):
    record = read_record([at(grid[visits]), at(grid)])
    assert record.step == step
    assert_array_equal(record.series[0][np.subtract(visits, visits[0])], VALUES[: len(visits)])


def test_messages_name_the_series():
    full = at(np.arange(20.0))
    runs = pd.concat([full.assign(run="a"), full[:1].assign(run="b")])
    with pytest.warns(UserWarning, match="only one time: 'run b'"):
        assert len(read_record(runs).series) == 1
    with pytest.warns(UserWarning, match="no values: 'series 1 of 2'"):
        assert len(read_record([full * np.nan, full]).series) == 1
    with pytest.raises(InputError, match="Series 2 of 2: the times are uneven"):
        read_record([full, at([0, 1, 2.4])])
    with pytest.raises(InputError, match=r"different time steps \(1 here, 0.5 in series 2"):
        read_record([full, at([0, 0.5])])
