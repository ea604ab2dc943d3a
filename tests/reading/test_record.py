"""Arrays, times, sites and σ_y, whatever file they came from."""

import cftime
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from emdyn.core.errors import InputError
from emdyn.reading.axes.times import later_times
from emdyn.reading.record import read_record, read_sigma_y, read_state

VALUES = np.random.default_rng(0).normal(2, 4, (20, 6))
STEPS = np.arange(20.0)
SIGMA = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]


def field(time=STEPS, site=range(6)):
    return xr.DataArray(VALUES, {"time": time, "site": list(site)})


@pytest.mark.parametrize(
    "source",
    [VALUES, VALUES.tolist(), xr.DataArray(VALUES), pd.DataFrame(VALUES), field().to_series()],
    ids=lambda source: type(source).__name__,
)
def test_objects_in_memory(source):
    record = read_record(source)
    xr.testing.assert_equal(record.series[0], field())
    assert (record.step, record.time_unit) == (1, "")


def test_masked_values_are_missing():
    series = read_record(np.ma.masked_less(VALUES, 0)).series[0]
    assert_array_equal(series.isnull(), VALUES < 0)


def test_several_series():
    assert len(read_record([VALUES, np.stack([VALUES, -VALUES]), field()[:7]]).series) == 4


@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(
    step=st.sampled_from([0.05, 0.1, 1 / 3, 6.0, 3600.0]),
    start=st.integers(-1000, 1000),
    dtype=st.sampled_from(["f4", "f8"]),
    slots=st.permutations(range(30)),
)
def test_rows_return_to_their_place_on_the_grid(step, start, dtype, slots):
    slots = np.array(slots[:20])
    record = read_record(field((step * (start + slots)).astype(dtype)))
    assert record.step == step
    assert_array_equal(record.series[0][slots - slots.min()], VALUES)
    assert_allclose(np.diff(record.series[0].time), step)


@pytest.mark.parametrize(
    ("times", "step", "unit"),
    [
        (pd.date_range("2024-01-01", periods=21, freq="90min"), 1.5, "hours"),
        (pd.date_range("2024-01-01", periods=21, freq="MS"), 1, "months"),
        (pd.date_range("2024-01-31", periods=21, freq="ME"), 1, "months"),
        (pd.date_range("2000-01-01", periods=21, freq="YS"), 12, "months"),
        (pd.timedelta_range(0, periods=21, freq="10s"), 10, "seconds"),
        (xr.date_range("0001-01-01", periods=21, freq="MS", calendar="noleap"), 1, "months"),
    ],
)
def test_dates_get_a_natural_unit(times, step, unit):
    record = read_record(field(times.delete(5)))
    assert (record.step, record.time_unit) == (step, unit)
    assert_array_equal(record.series[0].time, times)


def test_a_change_of_summer_time_is_no_gap():
    times = pd.date_range("2024-03-30 20:00", periods=20, freq="h", tz="Europe/Paris")
    assert_array_equal(read_record(pd.DataFrame(VALUES, times)).series[0], VALUES)


@pytest.mark.parametrize(
    ("last", "step", "unit", "expected"),
    [
        (3, 2.0, "", 7),
        (3, 0.25, "days", 3.5),
        (np.datetime64("2024-02-28"), 0.75, "days", np.datetime64("2024-02-29T12")),
        (pd.Timestamp("2024-02-29"), 1, "months", np.datetime64("2024-04-30")),
        (np.timedelta64(1, "h"), 30, "minutes", np.timedelta64(2, "h")),
        (cftime.Datetime360Day(1, 2, 28), 24, "hours", cftime.Datetime360Day(1, 2, 30)),
    ],
)
def test_later_times(last, step, unit, expected):
    times = later_times(last, step, unit, 2)
    assert (len(times), times[0], times[-1]) == (3, last, expected)
    assert times.dtype.kind == np.asarray(expected).dtype.kind


@pytest.mark.parametrize(
    "sites", [[180, 240, 300, 0, 60, 120], [5, 4, 3, 2, 1, 0], [350, 355, 0, 5, 10, 15], "qwerty"]
)
def test_sites_in_grid_order_stay_as_they_are(sites):
    xr.testing.assert_equal(read_record(field(site=sites)).series[0], field(site=sites))


REFUSED = {
    "uneven: 4.0 to 5.3": field(np.where(STEPS == 5, 5.3, STEPS)),
    "uneven: 4.0 to 5.5": field(np.where(STEPS == 5, 5.5, STEPS)),
    "times are uneven": field(STEPS**1.05),
    "time 4.0 appears twice": field(np.where(STEPS == 5, 4, STEPS)),
    "have no time": field(np.where(STEPS == 5, np.nan, STEPS)),
    "limit of 2 GiB": field(np.where(STEPS == 19, 1e12, STEPS)),
    "unevenly spaced": field(site=[0, 1, 2, 3, 4, 7]),
    "'4' appears twice": field(site=[0, 1, 2, 3, 4, 4]),
    "repeats the first": VALUES[:, [0, 1, 2, 3, 4, 5, 0]],
    "infinite": np.where(VALUES > 8, np.inf, VALUES),
    "constant": np.tile(VALUES[0], (20, 1)),
    "is missing": VALUES * np.nan,
    "no values": [],
    "too few sites": VALUES[:, :4],
    "too few observed times": np.where(STEPS[:, None] < 9, VALUES, np.nan),
    "complex": VALUES * 1j,
    "not an array": [[1, 2], [3]],
    "different sites": [VALUES, VALUES[:, :5]],
    "different time steps": [field(), field(2 * STEPS)],
    "'K', 'degC'": [field().assign_attrs(units="K"), field().assign_attrs(units="degC")],
    "no such file": "absent.csv",
    "only local files": "file:///absent.nc",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals_give_the_cause_and_a_remedy(cause):
    with pytest.raises(InputError, match=rf"(?i)^.*{cause}.*; .*\.$"):
        read_record(REFUSED[cause])


def test_a_state_may_be_constant_or_have_gaps():
    assert_array_equal(read_state([8, 8, np.nan]), [[8, 8, np.nan]])


def test_sigma_y_in_every_form(tmp_path):
    record = read_record(field(site="qwerty"))
    labelled = xr.DataArray(SIGMA, {"site": list("qwerty")}, name="sigma").sortby("site")
    labelled.to_netcdf(tmp_path / "sigma.nc")
    labelled.to_series().to_csv(tmp_path / "sigma.csv")
    for source in (SIGMA, "0.1,0.2,0.3,0.4,0.5, 0.6", labelled, labelled.to_series()):
        assert_array_equal(read_sigma_y(source, record), SIGMA)
    for path in tmp_path.iterdir():
        assert_array_equal(read_sigma_y(str(path), record), SIGMA)
    for source in (0.5, "5e-1", xr.DataArray(0.5)):
        assert_array_equal(read_sigma_y(source, record), [0.5] * 6)


@pytest.mark.parametrize(
    "source", [0, -1, "nan", "inf", "0,8", "big", None, SIGMA[1:], field(site="uvwxyz")[0] ** 2]
)
def test_unusable_sigma_y(source):
    with pytest.raises(InputError, match="σ_y"):
        read_sigma_y(source, read_record(VALUES))
