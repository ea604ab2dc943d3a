"""Lay out whatever a source holds as one table, with a column for each variable."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from emdyn.core.errors import InputError
from emdyn.reading.axes.dimensions import is_series, is_site, is_time
from emdyn.reading.hints import Hints, is_called, listing
from emdyn.reading.named.datasets import is_clock, over_time
from emdyn.reading.netcdf.variable import choose_variable
from emdyn.reading.opening import open_source
from emdyn.reading.request import Content, Groups, Request
from emdyn.reading.tables.columns import AXIS, UNITS, counts_evenly, default_names

VARIABLE_WORDS = {
    *("variable", "variables", "var", "name", "quantity", "species", "channel", "signal"),
    *("component", "state", "observable", "parameter", "feature", "key"),
}
SERIES = "series"


def request_for(hints: Hints, wanted: frozenset[str] | None) -> Request:
    def pick(groups: Groups) -> list[xr.DataArray]:
        return over_time(groups, request) or [choose_variable(groups, hints.variable)]

    request = Request(hints, pick, wanted)
    return request


def open_content(source: Any, request: Request) -> Content:
    if isinstance(source, pd.Series) and source.index.nlevels == 1:
        source = source.to_frame("x" if source.name is None else source.name)
    if isinstance(source, pd.DataFrame) and source.columns.equals(pd.RangeIndex(source.shape[1])):
        is_bare = source.index.equals(pd.RangeIndex(len(source)))
        has_time = is_bare and _holds_time(source, request.hints)
        names = [""] * source.shape[1] if has_time else default_names(source.shape[1])
        source = source.set_axis(names, axis="columns")
    elif type(source) is np.ndarray and source.ndim == 2:
        table = pd.DataFrame(source, columns=[""] * source.shape[1], copy=False)
        source = table if _holds_time(table, request.hints) else source
    return open_source(source, request)


def as_frame(content: Content, hints: Hints) -> pd.DataFrame:
    """A table as it is; arrays with columns for their time and their series."""
    if isinstance(content, pd.DataFrame):
        return content
    arrays = [_arranged(array, hints) for array in content]
    model = max(arrays, key=lambda array: array.sizes[SERIES])
    series, time, _ = model.dims
    if any(a.dims[1] != time or a.shape[1] != model.shape[1] for a in arrays):
        return _stacked([as_frame([array], hints) for array in content])
    count, length = model.shape[:2]
    named = [
        (name, np.broadcast_to(array.values[..., i], (count, length)).ravel(), array.attrs)
        for array in arrays
        for i, name in enumerate(_names(array))
    ]
    frame = pd.DataFrame({i: each[1] for i, each in enumerate(named)}, dtype=float)
    frame.columns = pd.Index([name for name, _, _ in named])
    frame.attrs[UNITS] = {n: str(attrs["units"]) for n, _, attrs in named if "units" in attrs}
    if count > 1:
        frame.insert(0, series, np.repeat(np.arange(count), length), allow_duplicates=True)
    if time in model.coords:
        axis = model[time]
        frame.insert(0, str(time), np.tile(axis.values, count), allow_duplicates=True)
        stated = {key: axis.encoding[key] for key in ("units",) if key in axis.encoding}
        frame.attrs[AXIS] = {"name": str(time), "attrs": stated | axis.attrs}
    return frame


def count_variables(arrays: list[xr.DataArray], hints: Hints) -> int:
    """How many variables the widest of the arrays holds."""
    return max(_arranged(array, hints).shape[2] for array in arrays)


def _holds_time(matrix: pd.DataFrame, hints: Hints) -> bool:
    """Whether a column of an array is time: it is then read like text with no header."""
    if hints.time or matrix.shape[1] < 2:
        return (hints.time or "").isdecimal()
    return counts_evenly(matrix.iloc[:, 0]) and not counts_evenly(matrix.iloc[:, 1])


def _arranged(array: xr.DataArray, hints: Hints) -> xr.DataArray:
    """The array over (series, time, variable)."""
    if array.size == 0 or array.ndim == 0 or len(set(array.dims)) < array.ndim:
        raise InputError("there are no values over time; give a column for each variable.")
    for dim in [dim for dim in array.dims if dim not in array.coords]:
        along = [axis for axis in array.coords.values() if axis.dims == (dim,)]
        if clocks := [axis for axis in along if axis.name == hints.time] or [
            axis for axis in along if is_clock(axis) or axis.dtype.kind in "Mm"
        ]:
            array = array.swap_dims({dim: max(clocks, key=lambda a: a.name == "time").name})
    free = [dim for dim in array.dims if str(dim) == hints.site or not is_series(array[dim])]
    free = free or list(array.dims)
    times = [dim for dim in array.dims if str(dim) == hints.time]
    times = times or [dim for dim in array.dims if is_time(array[dim])]
    unlabelled = [dim for dim in free if not _lists_variables(array[dim])] or free
    time = (times or unlabelled[-2 if unlabelled == free else -1 :])[0]
    array = array.squeeze([dim for dim in free if dim != time and array.sizes[dim] == 1][1:])
    others = [dim for dim in array.dims if dim != time]

    def rank(dim: Hashable) -> tuple[bool, bool, bool]:
        return dim == hints.site, is_site(array[dim]), _lists_variables(array[dim])

    across = sorted((dim for dim in others if dim in free), key=rank)[-1:]
    series = [dim for dim in others if dim not in across]
    if len(series) > 1:
        raise InputError(
            f"the values vary along {listing(array.dims)}; "
            "select one slice, so that only time, variable and at most a series are left."
        )
    coords = {dim: array[dim].variable for dim in (time, *across) if dim in array.coords}
    values = array.transpose(*series, time, *across).values
    shape = (-1, array.sizes[time], array.sizes[across[0]] if across else 1)
    dims = (SERIES, time, across[0] if across else "variable")
    return xr.DataArray(values.reshape(shape), coords, dims, array.name, array.attrs)


def _lists_variables(axis: xr.DataArray) -> bool:
    return is_called(axis.name, VARIABLE_WORDS) or axis.dtype.kind in "US"


def _names(array: xr.DataArray) -> list[str]:
    labels = array[array.dims[2]].values
    if labels.dtype.kind in "USO":
        return labels.astype(str).tolist()
    if len(labels) == 1 and array.name is not None:
        return [str(array.name)]
    return default_names(len(labels))


def _stacked(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """One table of variables that each have a time axis of their own."""
    axes = [frame.attrs.get(AXIS) for frame in frames]
    if None in axes or len({str(axis["attrs"].get("units")) for axis in axes}) > 1:
        raise InputError(
            "the variables do not share their times; give them one time axis, or one unit of time."
        )
    same = [f.rename(columns={f.attrs[AXIS]["name"]: "time"}) for f in frames]
    table = pd.concat(same, ignore_index=True)
    units = {name: unit for frame in frames for name, unit in frame.attrs[UNITS].items()}
    table.attrs = {UNITS: units, AXIS: axes[0] | {"name": "time"}}
    return table
