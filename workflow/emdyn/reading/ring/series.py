"""A table or an array as (time, site) series, with times sorted and sites in order."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from emdyn.core.errors import InputError
from emdyn.reading.axes.dimensions import split_series
from emdyn.reading.axes.sites import grid_order
from emdyn.reading.axes.times import check_step, decode_times, show_time
from emdyn.reading.hints import Hints
from emdyn.reading.netcdf.variable import choose_variable
from emdyn.reading.opening import file_name, naming, open_source
from emdyn.reading.request import Content, Request
from emdyn.reading.ring.layouts import split_table
from emdyn.reading.tables.families import one_family

KEPT_ATTRS = ("units", "long_name", "standard_name")


@dataclass(frozen=True)
class RawSeries:
    """A series whose times are not yet on a grid."""

    values: np.ndarray
    times: xr.Variable
    sites: xr.Variable
    name: Any
    attrs: dict[str, Any]
    time_name: str
    site_name: str

    def labelled(self, values: np.ndarray, times: np.ndarray) -> xr.DataArray:
        coords = {"time": ("time", times, self.times.attrs), "site": self.sites}
        return xr.DataArray(values, coords, ("time", "site"), self.name, self.attrs)


def open_ring(source: Any, hints: Hints) -> Content:
    return open_source(
        source, Request(hints, lambda groups: [choose_variable(groups, hints.variable)])
    )


def find_series(content: Content, hints: Hints) -> dict[str, RawSeries]:
    """Each series by what a message calls it within the source: "" if it is the only one."""
    is_table = isinstance(content, pd.DataFrame)
    arrays = split_table(content, hints) if is_table else split_series(content[0], hints)
    series = {}
    for name, array in arrays.items():
        with naming(name):
            series[name] = _tidy(array, hints)
    return series


def _tidy(array: xr.DataArray, hints: Hints) -> RawSeries:
    time, site = (array[dim] for dim in array.dims)
    if hints.step and time.name not in array.coords:
        time = time.copy(data=time.values * hints.step)
    times = decode_times(time, hints.date_order)
    check_step(times.values, hints.step)
    rows = np.argsort(times.values)
    times = times[rows]
    if (repeated := times.values[1:] == times.values[:-1]).any():
        raise InputError(
            f"time {show_time(times.values[repeated.argmax()])} appears twice; "
            "remove one row, or put separate series in separate files."
        )
    labels = site.values.astype(str) if site.dtype.kind == "S" else site.values
    columns = np.arange(len(labels))
    if all(isinstance(label, str) for label in labels):
        columns = columns[np.isin(labels, one_family(labels.tolist(), hints.variable))]
    columns = columns[grid_order(labels[columns])]
    sites = xr.Variable("site", labels[columns], _kept(site))
    values = array.values[np.ix_(rows, columns)].astype(float, copy=False)
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0]
        raise InputError(
            f"the value at time {show_time(times.values[row])}, site {sites.values[column]} "
            "is infinite; correct it, or mark it as missing."
        )
    return RawSeries(values, times, sites, array.name, _kept(array), str(time.name), str(site.name))


def _kept(array: xr.DataArray) -> dict[str, Any]:
    return {key: array.attrs[key] for key in KEPT_ATTRS if key in array.attrs}


def only_series(source: Any, hints: Hints) -> RawSeries:
    with naming(file_name(source)):
        raw, *others = find_series(open_ring(source, hints), hints).values()
        if others:
            raise InputError(f"there are {len(others) + 1} separate series; give only one.")
        if np.isnan(raw.values).all():
            raise InputError("every value is missing; give a state with values.")
    return raw
