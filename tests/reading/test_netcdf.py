"""NetCDF files with any names, layout and packing."""

import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from emdyn.core.errors import InputError
from emdyn.reading.record import read_record, read_state

VALUES = np.random.default_rng(0).normal(2, 4, (20, 8))
FORMATS = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"]
FIELD = xr.DataArray(
    VALUES,
    {"when": ("when", np.arange(20) * 6.0, {"units": "hr"}), "ring": np.arange(8) * 45.0},
    name="wind",
    attrs={"units": "m/s", "long_name": "Wind"},
)


@pytest.fixture
def save(tmp_path):
    def save(data, **options):
        data.to_netcdf(tmp_path / "observations.nc", **options)
        return tmp_path / "observations.nc"

    return save


def write_stored(path, values, format="NETCDF4", rows=None, **attrs):
    with netCDF4.Dataset(path, "w", format=format) as file:
        file.createDimension("time", rows)
        file.createDimension("x", values.shape[1])
        variable = file.createVariable("u", values.dtype, ("time", "x"))
        variable[: len(values)] = values
        variable.setncatts(attrs)
    return path


@pytest.mark.parametrize("field", [FIELD, FIELD.T, FIELD.expand_dims(level=[850], time=[0])])
def test_any_names_order_and_singletons(save, field):
    record = read_record(save(field))
    xr.testing.assert_identical(record.series[0], FIELD.rename(when="time", ring="site"))
    assert (record.step, record.time_unit) == (6, "hours")
    assert (record.time_name, record.site_name) == ("when", "ring")


def test_helper_variables_are_ignored(save):
    dataset = FIELD.assign_attrs(ancillary_variables="quality").to_dataset()
    dataset["quality"] = xr.ones_like(FIELD)
    dataset["edges"] = ("when", "nv"), np.ones((20, 2))
    dataset["weights"] = "lat", np.ones(64)
    dataset["date"] = "when", 19501201 + np.arange(20)
    assert read_record(save(dataset)).series[0].name == "wind"


def test_variable_is_needed_only_when_ambiguous(save):
    path = save(xr.Dataset({"u": FIELD, "v": -FIELD}))
    with pytest.raises(InputError, match=r"'u', 'v'.*--variable"):
        read_record(path)
    with pytest.raises(InputError, match="no variable 'w'"):
        read_record(path, variable="w")
    assert_array_equal(read_record(path, variable="v").series[0], -VALUES)


def test_a_variable_in_a_group(save):
    assert_array_equal(read_record(save(FIELD, group="ring/raw")).series[0], VALUES)


def test_anonymous_dimensions_are_not_guessed(save):
    path = save(xr.DataArray(VALUES.T, dims=("a", "b")))
    with pytest.raises(InputError, match="--time"):
        read_record(path)
    assert_array_equal(read_record(path, time="b").series[0], VALUES)


def test_times_in_a_plain_variable(save):
    times = np.delete(np.arange(21), 4)
    dataset = xr.Dataset({"u": (("record", "n"), VALUES), "time": ("record", times)})
    assert_array_equal(read_record(save(dataset)).series[0][times], VALUES)


def test_a_third_dimension_separates_series(save):
    record = read_record(save(xr.concat([FIELD, -FIELD], "member").T))
    assert_array_equal(record.series, [VALUES, -VALUES])


def test_packed_integers_and_fill_values(save):
    field = (FIELD + 50_000).where(FIELD < 8)
    packing = {"scale_factor": np.float32(1e-3), "add_offset": np.float32(50_000)}
    path = save(field, encoding={"wind": {"dtype": "i2", "_FillValue": -32768, **packing}})
    assert_allclose(read_record(path).series[0], field, rtol=0, atol=6e-4)


@pytest.mark.parametrize("limits", [np.int16([-500, 500]), np.float32([-5.001, 5.001])])
def test_valid_range_and_unwritten_rows(tmp_path, limits):
    stored = (VALUES * 100).astype("i2")
    path = write_stored(tmp_path / "a.nc", stored, rows=22, scale_factor=0.01, valid_range=limits)
    series = read_record(path).series[0]
    assert_allclose(series[:20], np.where(abs(stored) > 500, np.nan, stored / 100))
    assert series[20:].isnull().all()


@pytest.mark.parametrize("unsigned", ["true", "True", "false"])
@pytest.mark.parametrize(
    "attrs",
    [
        {"valid_range": np.uint16([29_000, 32_000]).view("i2")},
        {"valid_max": np.uint16(33_000).view("i2"), "valid_min": np.int16(-32_700)},
        {"missing_value": np.uint16([65_535, 33_000]).view("i2"), "scale_factor": 0.5},
    ],
)
def test_unsigned_integers_are_masked_as_by_netcdf4(tmp_path, unsigned, attrs):
    stored = (31_000 + 100 * VALUES.round()).astype("u2")
    stored[3, :4] = 65_535, 33_000, 32_900, 32_950
    attrs = attrs | {"_Unsigned": unsigned}
    path = write_stored(tmp_path / "a.nc", stored.view("i2"), "NETCDF3_CLASSIC", **attrs)
    with netCDF4.Dataset(path) as file:
        expected = file["u"][:].astype(float).filled(np.nan)
    assert np.isnan(expected).any()
    assert_array_equal(read_state(path), expected)


@pytest.mark.parametrize("missing", [np.float64(1e20), "-999", np.float64([-9.96921e36, 5])])
def test_a_missing_value_of_another_type(tmp_path, missing):
    stored = VALUES.astype("f4")
    stored[3, 2] = float(np.ravel(missing)[0])
    path = write_stored(tmp_path / "a.nc", stored, missing_value=missing)
    assert np.argwhere(read_record(path).series[0].isnull().values).tolist() == [[3, 2]]


def test_packing_hides_no_placeholder(tmp_path):
    stored = np.where(VALUES > 8, -32768, VALUES * 100).astype("i2")
    with pytest.raises(InputError, match="-32768 is out of place"):
        read_record(write_stored(tmp_path / "a.nc", stored, scale_factor=0.01, add_offset=280.0))


@pytest.mark.parametrize("word", ["Since", "after", "from", "@"])
@pytest.mark.parametrize("calendar", ["Gregorian", "utc", "tai"])
def test_spellings_of_an_origin(word, calendar):
    attrs = {"units": f"Hours {word} 2000-01-01", "calendar": calendar}
    record = read_record(FIELD.assign_coords(when=FIELD.when.assign_attrs(attrs)))
    assert (record.step, record.time_unit) == (6, "hours")
    assert record.series[0].time[4] == np.datetime64("2000-01-02")


@pytest.mark.parametrize(("calendar", "day"), [("standard", 29), ("noleap", 1), ("360_day", 29)])
def test_calendars(save, calendar, day):
    attrs = {"units": "hours since 2000-02-28", "calendar": calendar}
    field = FIELD.assign_coords(when=FIELD.when.assign_attrs(attrs)).drop_isel(when=4)
    record = read_record(save(field))
    assert (record.step, record.time_unit) == (6, "hours")
    assert record.series[0].time.dt.day[4] == day
    assert record.series[0][4].isnull().all()


def test_single_precision_hours_counted_in_days(save):
    days = (45_000 + np.arange(20) / 24).astype("f4")
    field = FIELD.assign_coords(when=("when", days, {"units": "days since 1900-01-01"}))
    record = read_record(save(field))
    assert (record.step, record.time_unit) == (1 / 24, "days")
    assert (np.diff(record.series[0].time) == np.timedelta64(1, "h")).all()


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("rows", [None, 20])
def test_truncation_is_refused(tmp_path, format, rows):
    path = write_stored(tmp_path / "a.nc", VALUES, format, rows, units="m")
    assert_array_equal(read_record(path).series[0], VALUES)
    whole = path.read_bytes()
    for size in (4, 30, len(whole) // 2, len(whole) - 1):
        cut = tmp_path / f"{size}.nc"
        cut.write_bytes(whole[:size])
        with pytest.raises(InputError, match="truncated"):
            read_record(cut)


def test_a_huge_variable_is_refused_unread(tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("time", 100_000)
        file.createDimension("x", 100_000)
        file.createVariable("u", "f4", ("time", "x"), chunksizes=(10, 10))
    with pytest.raises(InputError, match="limit of 2 GiB"):
        read_record(tmp_path / "a.nc")


@pytest.mark.parametrize("state", [FIELD, FIELD[-1:], FIELD[-1]])
def test_a_state_keeps_its_time(save, state):
    last = read_state(save(state))[-1]
    assert_array_equal(last, VALUES[-1])
    assert last.time == 114
