"""The same fields, however they were saved."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.io import savemat

from emdyn.core.errors import InputError
from emdyn.core.snapshots import Axis
from emdyn.reading.snapshots import read_fields

TIMES, X, Y = 0.5 * np.arange(12), 1 + 0.25 * np.arange(7), 3.0 - np.arange(6)
VALUES = np.random.default_rng(0).standard_normal((12, 2, 7, 6))
VALUES[3, 0, 2, 1] = np.nan
PLANE = xr.Dataset(
    {name: (("t", "x", "y"), VALUES[:, i]) for i, name in enumerate("uv")},
    {"t": TIMES, "x": X, "y": Y},
)


def saved(path):
    if path.suffix == ".mat":
        turned = PLANE.transpose("y", "x", "t")
        savemat(path, {name: turned[name].values for name in turned.variables})
    elif path.suffix == ".nc":
        PLANE.transpose("y", "t", "x").to_netcdf(path)
    else:
        PLANE.to_dataframe().sample(frac=1, random_state=0).to_csv(path)
    return path


@pytest.mark.parametrize("suffix", [".nc", ".mat", ".csv"])
def test_two_fields_on_a_plane(suffix, tmp_path):
    data = read_fields(saved(tmp_path / f"plane{suffix}"), axes=["x", "y"]).snapshots
    order = np.argsort(-data.axes[1].coordinates)
    np.testing.assert_allclose(data.columns("uv")[..., order], VALUES)
    np.testing.assert_allclose(data.times, TIMES)
    assert data.axes[0] == Axis("x", 7, 1, 0.25)


def test_bare_arrays_and_wide_tables():
    line = VALUES[:, 0, :, 0]
    wide = pd.DataFrame(line, pd.Index(TIMES, name="time"), X)
    for source, axes in [(line, ["x"]), (wide, ["x"]), (VALUES[:, 0], ["x", "y"])]:
        data = read_fields(source).snapshots
        assert [axis.name for axis in data.axes] == axes and data.names == ("u",)
        np.testing.assert_array_equal(data.values[:, 0], source)
    assert read_fields(wide).snapshots.axes[0].spacing == 0.25


def test_absent_sites_are_gaps_and_narrower_inputs_are_spread():
    source = PLANE.drop_isel(x=3).assign(depth=PLANE.x.drop_isel(x=3) ** 2, tide=PLANE.t)
    data = read_fields(source, axes=["x", "y"], wanted=["depth", "tide", "u"]).snapshots
    assert np.isnan(data.columns(["u"])[:, :, 3]).all() and "v" not in data.names
    np.testing.assert_allclose(data.columns(["depth", "tide"])[5, :, 2, 4], [X[2] ** 2, TIMES[5]])


def test_dates_and_series():
    days = pd.date_range("2001-02-03", periods=12, freq="2D")
    found = read_fields(PLANE.u.rename(y="member", t="time").assign_coords(time=days))
    assert found.snapshots.starts == (0, 12, 24, 36, 48, 60) and found.snapshots.step == 2
    assert found.clock.labels(2.0) == days[1]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (PLANE.assign_coords(t=np.minimum(TIMES, 5)), "appears twice"),
        (PLANE.assign_coords(x=np.minimum(X, 2)), "repeats"),
        (PLANE.expand_dims(z=3), "one or two axes"),
        (PLANE.fillna(np.inf), "infinite"),
        (PLANE.fillna(-9999), "missing"),
        ([PLANE, PLANE.isel(x=slice(5))], "different grids"),
    ],
)
def test_flaws_are_named(source, message):
    with pytest.raises(InputError, match=message):
        read_fields(source)
