"""Open any one source of values as (time, site) arrays, with times sorted and sites in order."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from emdyn.core.errors import InputError
from emdyn.reading.axes.dimensions import Arrays, split_series
from emdyn.reading.axes.sites import grid_order
from emdyn.reading.axes.times import decode_times, show_time
from emdyn.reading.hints import Hints
from emdyn.reading.netcdf.variable import choose_variable
from emdyn.reading.opening import naming, open_source
from emdyn.reading.request import Request
from emdyn.reading.tables.families import one_family
from emdyn.reading.tables.layouts import split_table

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


def open_series(source: Any, hints: Hints) -> dict[str, RawSeries]:
    """Each series by what a message calls it within the source: "" if it is the only one."""
    series = {}
    for name, array in _arrays(source, hints).items():
        with naming(name):
            series[name] = _tidy(array, hints)
    return series


def _arrays(source: Any, hints: Hints) -> Arrays:
    request = Request(hints, lambda groups: [choose_variable(groups, hints.variable)])
    content = open_source(source, request)
    if isinstance(content, pd.DataFrame):
        return split_table(content, hints)
    return split_series(content[0], hints)


def _tidy(array: xr.DataArray, hints: Hints) -> RawSeries:
    time, site = (array[dim] for dim in array.dims)
    times = decode_times(time, hints.date_order)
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
