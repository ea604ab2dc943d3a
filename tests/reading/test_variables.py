"""Tables of named variables, as people save them."""

import json
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from emdyn.core.errors import InputError
from emdyn.reading.variables import Clock, is_table_of_variables, read_table, sigma_y_by_name

RNG = np.random.default_rng(0)
T = np.cumsum(RNG.uniform(0.1, 1, 30))
V = RNG.normal(size=(30, 3))
FRAME = pd.DataFrame({"time": T, "x": V[:, 0], "y": V[:, 1], "z": V[:, 2]})
LONG = FRAME.melt("time")
DATASET = FRAME.set_index("time").to_xarray()


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "data"
        if isinstance(content, xr.Dataset):
            content.to_netcdf(path)
        else:
            path.write_text(content, encoding="utf-8")
        return path

    return save


FORMS = {
    "frame": FRAME,
    "shuffled": FRAME.sample(frac=1, random_state=0),
    "index": FRAME.set_index("time"),
    "unnamed index": pd.DataFrame(V, T),
    "dict": {name: FRAME[name].to_numpy() for name in FRAME},
    "long": LONG,
    "split rows": pd.concat([FRAME[["time", "x"]], FRAME[["time", "y", "z"]]]),
    "dataset": DATASET,
    "array": DATASET.to_dataarray(),
    "matrix and vector": xr.Dataset({"v": DATASET[["x", "y"]].to_dataarray(), "z": DATASET["z"]}),
    "csv": FRAME.to_csv(),
    "long csv": LONG.to_csv(index=False),
    "headerless": FRAME.to_csv(index=False, header=False, sep=" "),
    "netcdf": (DATASET,),
    "netcdf records": (xr.Dataset({name: ("row", FRAME[name].values) for name in FRAME}),),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_table(form, saved):
    source = FORMS[form]
    if isinstance(source, str | tuple):
        source = saved(source if isinstance(source, str) else source[0])
    assert is_table_of_variables(source)
    for wanted in (None, {"x", "y", "z", "t", "k"}):
        found = read_table(source, wanted=wanted).measurements
        assert (found.names, found.starts, found.errors) == (("x", "y", "z"), (0,), None)
        assert_array_equal(found.times, T)
        assert_array_equal(found.values, V)


def test_rings_are_not_tables():
    ring = xr.DataArray(RNG.normal(size=(12, 6)), {"time": range(12), "x": range(6)}, name="u")
    for source in (ring, ring.values, ring.to_dataset(), ring.to_pandas(), ring.to_dataframe()):
        assert not is_table_of_variables(source)
    assert not is_table_of_variables(ring.expand_dims(lat=2, axis=-1))
    assert not is_table_of_variables(ring.rename(x="member"), site="member")
    assert is_table_of_variables(FRAME.assign(x_err=1.0, y_err=1.0, z_err=1.0))


def test_series_come_from_a_column_a_list_or_a_third_dimension():
    cube = V.reshape(3, 10, 3)
    runs = pd.DataFrame(V, columns=list("xyz")).assign(run=np.repeat(list("cab"), 10))
    for source in (cube, list(cube), runs, runs.assign(t=np.tile(range(10), 3))):
        found = read_table(source).measurements
        assert (found.starts, found.names) == ((0, 10, 20), ("x", "y", "z"))
        assert_array_equal(found.values, V)
        assert_array_equal(found.times, np.tile(range(10), 3))


def test_wanted_names_are_variables_and_the_rest_may_hold_anything(saved):
    rows = (f"{i},{i % 3},{i},2,{'<0.1' if i == 3 else 1},-9999,ok" for i in range(12))
    path = saved("\n".join(["t,day,T,sigma,lab,lab,note", *rows]))
    found = read_table(path, wanted={"day", "T", "sigma", "t"}).measurements
    assert (found.names, found.errors) == (("day", "T", "sigma"), None)


def test_units_and_errors(saved):
    table = read_table(saved("t,Prey (count),v,v_err\nh,,m/s,m/s\n0,1,2,.1\n1,3,,\n3,4,5,.2\n"))
    assert (table.units, table.clock.unit) == ({"Prey": "count", "v": "m/s"}, "hours")
    assert_array_equal(table.measurements.errors, [[np.nan, 0.1], [np.nan] * 2, [np.nan, 0.2]])
    later = read_table({"t (min)": [90], "v": [np.nan]}, clock=table.clock)
    assert later.measurements.times == [1.5]


@pytest.mark.parametrize(
    ("dates", "unit", "step"),
    [
        (pd.date_range("2001-01-31", periods=30, freq="ME"), "months", 1),
        (pd.date_range("2001-01-01", periods=30, freq="6h"), "hours", 6),
        (xr.date_range("0001-01-01", periods=30, freq="MS", calendar="noleap"), "months", 1),
        (xr.date_range("2001-02-01", periods=30, freq="2D", calendar="360_day"), "days", 2),
        (pd.timedelta_range(0, periods=30, freq="5min"), "minutes", 5),
    ],
)
def test_a_clock_continues_a_record(dates, unit, step):
    series = pd.Series(V[:, 0], dates)
    clock = Clock(**json.loads(json.dumps(asdict(read_table(series[:20]).clock))))
    assert (clock.unit, clock.step) == (unit, step)
    numbers = read_table(series[20:], clock=clock).measurements.times
    assert_array_equal(numbers, step * np.arange(20, 30))
    assert_array_equal(clock.labels(numbers), dates[20:].values)
    assert_allclose(clock.numbers(clock.labels(T)), T, atol=1e-6)


def test_dates_as_text_follow_the_calendar_of_the_clock():
    clock = Clock(unit="days", origin="2000-02-01T00:00:00", calendar="noleap")
    assert clock.numbers(["2000-03-01"]) == [28]
    with pytest.raises(InputError, match="noleap"):
        clock.numbers("2000-02-29")


def test_rounded_times_return_to_their_grid():
    exact = np.delete(np.arange(90) / 30, [7, 40, 41])
    table = read_table({"t": exact.round(2), "x": np.sin(exact)})
    assert_allclose(table.measurements.times, exact, atol=1e-12)
    assert_array_equal(read_table(FRAME.round(2)).measurements.times, T.round(2))


@pytest.mark.parametrize("style", [{}, {"sep": ";", "decimal": ","}, {"sep": " ", "na_rep": "NA"}])
def test_long_files_are_read_in_bulk_and_as_strictly(style, saved, monkeypatch):
    values = np.where(RNG.random((1500, 2)) < 0.1, np.nan, RNG.normal(size=(1500, 2)))
    text = pd.DataFrame(values, columns=["a", "b"]).rename_axis("t").to_csv(**style)
    with pytest.raises(InputError, match="line 1502 has 1 cells"):
        read_table(saved(text + "1500"))
    monkeypatch.setattr("emdyn.reading.limits.MAX_BYTES", 14 * len(text))  # too little otherwise
    found = read_table(saved(text), clock=Clock()).measurements
    assert_array_equal(found.values, values)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (FRAME.assign(x_err=[0.0] + [1] * 29), {}, "in x, the value's error"),
        (FRAME.assign(x_err=[np.nan] + [1] * 29), {}, "in x, the value's error"),
        (FRAME.assign(**{"x (m)": 1.0}), {}, "both called x"),
        (FRAME.assign(y=[-999, *V[1:, 1]], z=1e4 * V[:, 2]), {}, "in y, -999"),
        (pd.concat([FRAME, FRAME.assign(y=0.0)]), {}, "two values at time"),
        (FRAME, {"clock": Clock(unit="days", origin="2000-01-01")}, "were dates"),
        ({"date": ["2000-01-01"], "x": [1]}, {"clock": Clock()}, "were numbers"),
        (FRAME, {"wanted": {"u"}}, "none of the columns"),
        ({"t1": T, "x": T, "t2": T + 1, "y": T}, {}, "which of 't1', 't2' is time"),
        (FRAME[:1], {}, "only one time"),
    ],
)
def test_refusals(source, options, message):
    with pytest.raises(InputError, match=message):
        read_table(source, **options)


@pytest.mark.parametrize(
    ("text", "wanted", "times", "columns"),
    [
        ("Prey (count)\n5\n\n7\n2\n", None, [0, 1, 2, 3], {"Prey": [5, np.nan, 7, 2]}),
        ("t (s)  y (m)\n0 5\n2 7\n", None, [0, 2], {"y": [5, 7]}),
        ("p,q\nm,kg\n5,1\n2,7\n", None, [0, 1], {"p": [5, 2], "q": [1, 7]}),
        ("t,p,q\ns,1/s,1\n0,5,1\n3,2,7\n", None, [0, 3], {"p": [5, 2], "q": [1, 7]}),
        ("t,N（count）\n0,5\n2,7\n", None, [0, 2], {"N": [5, 7]}),
        ("generation,N\n1,5\n2,7\n4,2\n", None, [1, 2, 4], {"N": [5, 7, 2]}),
        ("year,month,N\n2000,12,5\n2001,1,7\n2001,3,2\n", None, [0, 1, 3], {"N": [5, 7, 2]}),
        ("t,subject,c\n1,1,5\n3,1,7\n0,2,2\n2,2,4\n", None, [1, 3, 0, 2], {"c": [5, 7, 2, 4]}),
        ("t,series,v\n0,H,5\n0,L,7\n1,H,2\n1,L,4\n", {"L"}, [0, 1], {"L": [7, 4]}),
        ("t,on\n0,True\n1,False\n", {"on"}, [0, 1], {"on": [1, 0]}),
        ("t,N\n0,16\n1,30\n2,60\n3,128\n", None, [0, 1, 2, 3], {"N": [16, 30, 60, 128]}),
    ],
)
def test_small_files(text, wanted, times, columns, saved):
    found = read_table(saved(text), wanted=wanted).measurements
    assert found.times.tolist() == times
    np.testing.assert_equal(dict(zip(found.names, found.values.T.tolist(), strict=True)), columns)


def test_sigma_y_by_name(saved):
    for given in ([0.1, 0.2], "0.1,0.2", "y=0.2, x=0.1", pd.Series({"y": 0.2, "x (m)": 0.1})):
        assert_array_equal(sigma_y_by_name(given, ["x", "y"]), [0.1, 0.2])
    for text in ("0.1,0.2", "0.1\n0.2\n", "y,x\n0.2,0.1", "y,0.2\nx,0.1", "y = 0.2\nx = 0.1\n"):
        assert_array_equal(sigma_y_by_name(saved(text), ["x", "y"]), [0.1, 0.2])
    assert_array_equal(sigma_y_by_name({"y": 2}, ["x", "y"]), [np.nan, 2])
    assert_array_equal(sigma_y_by_name(3, ["x", "y"]), [3, 3])
    for wrong in ("q=1", [1, 2, 3], 0, "x=a", "nowhere.csv"):
        with pytest.raises(InputError, match="σ_y"):
            sigma_y_by_name(wrong, ["x", "y"])
