"""What is not an observation of a site is never read as one: other columns, axes, placeholders."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from emdyn.core.errors import InputError
from emdyn.reading.record import read_record, read_sigma_y, read_state
from emdyn.reading.tables.families import ERROR_WORDS, companions_of

VALUES, OTHER = np.random.default_rng(0).normal(size=(2, 40, 6))
TIMES = pd.Index(np.arange(40.0), name="time")
TOWNS = ["Oslo", "Bern", "Riga", "Rome", "Lima", "Baku"]


def table(first, second, sites=range(6)):
    names = [pattern.format(site) for pattern in (first, second) for site in sites]
    return pd.DataFrame(np.c_[VALUES, OTHER], TIMES, names)


@pytest.mark.parametrize(
    "error", ["s{}_err", "s{}_std", "err_s{}", "sigma_s{}", "s{} error", "s{}Err", "sigma{}"]
)
def test_error_columns_are_known_and_left_out(error):
    wide = table("s{}", error)
    assert companions_of(list(wide), ERROR_WORDS) == {error.format(i): f"s{i}" for i in range(6)}
    with pytest.warns(UserWarning, match="errors or flags"):
        assert_array_equal(read_record(wide).series[0], VALUES)


def test_an_error_belongs_to_its_mean():
    assert companions_of(["a_mean", "a_sd", "a_qc"], ERROR_WORDS) == {"a_sd": "a_mean"}


def test_text_flags_beside_named_sites_are_left_out():
    wide = pd.DataFrame(VALUES, TIMES, TOWNS).assign(Oslo_flag="ok", Bern_QC=1)
    with pytest.warns(UserWarning, match="'Oslo_flag', 'Bern_QC'"):
        assert_array_equal(read_record(wide).series[0], VALUES)


@pytest.mark.parametrize(
    "wide",
    [
        *(table(f"u{site}", f"v{site}") for site in ("{}", "_{} (m/s)", "[{}]", "-{}.5")),
        table("{}_u", "{}_v", TOWNS),
        table("u{}", "v{}").reset_index().melt("time", var_name="site"),
        xr.DataArray(table("u{}", "v{}"), dims=("time", "site")),
    ],
    ids=range(7),
)
def test_one_of_several_variables_must_be_chosen(wide):
    with pytest.raises(InputError, match=r"'u.*', 'v.*--variable"):
        read_record(wide)
    assert_array_equal(read_record(wide, variable="v").series[0], OTHER)


@pytest.mark.parametrize(
    "sites",
    [
        ["0E", "60E", "120E", "180W", "120W", "60W"],
        ["E", "ESE", "SE", "SSE", "S", "SW"],
        ["A1", "B7", "KX3", "A12", "C4", "D9"],
        ["San Jose", "San Juan", "Port Said", "Port Louis", "Oslo", "Bern"],
    ],
)
def test_mixed_names_of_one_ring_pass(sites):
    assert_array_equal(read_record(pd.DataFrame(VALUES, TIMES, sites)).series[0], VALUES)


NORTH = ("j", np.linspace(-78, 78, 40), {"units": "degrees_north"})
MAP = xr.DataArray(VALUES, {"lat": NORTH[1], "lon": 60.0 * np.arange(6)})


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (MAP, "no time"),
        (MAP.T, "no time"),
        (MAP.to_pandas(), "no time"),
        (MAP.to_dataframe("u"), "no time"),
        (xr.DataArray(VALUES, {"j": NORTH}, ("j", "x")), "no time"),
        (xr.DataArray(VALUES, dims=("depth", "x")), "no time"),
        (xr.DataArray(VALUES, dims=("member", "site")), "no time"),
        (MAP.expand_dims(time=[3]), "only one time"),
        (xr.DataArray(VALUES, dims=("time", "member_id")), "separate runs"),
        (xr.DataArray(VALUES[..., None], dims=("time", "number", "lon")), "separate runs"),
        (pd.DataFrame(VALUES, TIMES).add_prefix("member_"), "separate runs"),
    ],
    ids=range(11),
)
def test_maps_and_ensembles_are_no_rings_over_time(source, cause):
    with pytest.raises(InputError, match=cause):
        read_record(source)


def test_the_user_may_insist_on_an_axis():
    assert_array_equal(read_record(MAP, time="lat").series[0], VALUES)
    members = xr.DataArray(VALUES, dims=("time", "member"))
    assert_array_equal(read_record(members, site="member").series[0], VALUES)


PLACEHOLDERS = [-99, 999, -99.9, -9999.9, 99999, -888, -32768, 65535, 2**31 - 1, -9.99e8, 1e20]
PLACEHOLDERS += [-1e30, -9.99e33, 9.96921e36, -3.4028235e38]


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(
    placeholders=st.lists(st.sampled_from(PLACEHOLDERS), min_size=1, max_size=3, unique=True),
    offset=st.sampled_from([0, 280, 101_325]),
    rows=st.sampled_from([1, 39]),
    dtype=st.sampled_from(["f4", "f8"]),
)
def test_placeholders_are_refused(placeholders, offset, rows, dtype):
    values = VALUES + offset
    values[:rows, : len(placeholders)] = placeholders
    values[-1, -1] += 5432.1  # an outlier must not hide them
    with pytest.raises(InputError, match=r"time 0, site \d, .* seems to mean missing"):
        read_record(values.astype(dtype))


@pytest.mark.parametrize(
    ("values", "placeholder"), [(abs(200 * VALUES), -99), (101_325 + 800 * VALUES, 99_999)]
)
def test_placeholders_near_the_values(values, placeholder):
    values[:9, 2] = placeholder
    with pytest.raises(InputError, match=f"{placeholder} is out of place"):
        read_record(values)


@pytest.mark.parametrize(
    ("values", "real"),
    [
        ((1005 + 10 * VALUES).round(), 999),
        ((100 * VALUES).round(), -99),
        ((200 + 40 * VALUES).clip(0, 255), 255),
        (1e20 * (3 + VALUES), 1e20),
        (VALUES.copy(), 73.2),
    ],
)
def test_real_values_and_plain_outliers_pass(values, real):
    values[5, 2] = real
    assert_array_equal(read_record(values).series[0], values)


def test_a_state_has_no_placeholders_but_sigma_y_may_be_huge():
    numbers = [0.5, 0.6, 0.7, 0.8, 0.9, 999]
    with pytest.raises(InputError, match="mean missing"):
        read_state(numbers)
    assert_array_equal(read_sigma_y(numbers, read_record(VALUES)), numbers)
