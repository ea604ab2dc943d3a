"""Open any one source of values as (time, site) arrays, with times sorted and sites in order."""

import contextlib
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from emdyn.core.errors import InputError
from emdyn.reading.axes.dimensions import Arrays, split_series
from emdyn.reading.axes.sites import grid_order
from emdyn.reading.axes.times import decode_times, show_time
from emdyn.reading.hints import Hints
from emdyn.reading.limits import check_size
from emdyn.reading.netcdf.packing import PACKING, unpack
from emdyn.reading.netcdf.variable import choose_variable, is_netcdf, read_netcdf
from emdyn.reading.tables.families import one_family
from emdyn.reading.tables.layouts import split_table
from emdyn.reading.text.table import read_csv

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


def is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


@contextlib.contextmanager
def naming(name: str) -> Iterator[None]:
    """Start the message of a refusal with the file or series that it is about, if it has a name."""
    try:
        yield
    except InputError as error:
        message = " ".join((f"{name}: {error}" if name else str(error)).splitlines())
        raise InputError(message) from error.__cause__


def open_series(source: Any, hints: Hints) -> dict[str, RawSeries]:
    """Each series by what a message calls it within the source: "" if it is the only one."""
    series = {}
    for name, array in _arrays(source, hints).items():
        with naming(name):
            series[name] = _tidy(array, hints)
    return series


def _arrays(source: Any, hints: Hints) -> Arrays:
    if is_path(source):
        source = _read_file(source, hints)
    elif isinstance(source, xr.Dataset):
        source = choose_variable({"/": source}, hints.variable)
    elif isinstance(source, pd.Series):
        source = source.to_frame() if source.index.nlevels > 1 else source.to_xarray()
    elif not isinstance(source, xr.DataArray | pd.DataFrame):
        source = _from_array(source)
    if isinstance(source, pd.DataFrame):
        return split_table(source, hints)
    if source.dtype.kind not in "iuf":
        raise InputError(f"the values are of type {source.dtype}; give real numbers.")
    check_size(source.size, "the values", "give a shorter stretch")
    if PACKING & {*source.attrs}:
        source = unpack(source)
    return split_series(source, hints)


def _read_file(name: str | os.PathLike[str], hints: Hints) -> xr.DataArray | pd.DataFrame:
    if "://" in str(name):
        raise InputError("only local files are read; download it first.")
    try:
        path = Path(name).expanduser()
        if not path.is_file():
            cause = "this is not a regular file" if path.exists() else "there is no such file"
            raise InputError(f"{cause}; give the path of a NetCDF or CSV file.")
        return read_netcdf(path, hints.variable) if is_netcdf(path) else read_csv(path, hints)
    except OSError as error:
        raise InputError(f"{error.strerror}; check the path and its permissions.") from error


def _from_array(source: Any) -> xr.DataArray:
    try:
        kind = complex if np.iscomplexobj(source) else float  # never drop an imaginary part
        values: np.ndarray = np.ma.filled(np.ma.asarray(source, kind), np.nan)
    except (TypeError, ValueError):
        raise InputError(
            "the values are not an array of numbers; give rows of equal length, with NaN for gaps."
        ) from None
    if values.ndim > 3:
        raise InputError(
            f"the array has {values.ndim} dimensions; give (time, site) or (series, time, site)."
        )
    return xr.DataArray(values, dims=("series", "time", "site")[3 - values.ndim :])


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
