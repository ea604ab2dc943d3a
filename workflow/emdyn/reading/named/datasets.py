"""Choose the variables of a NetCDF file or a Dataset that make a table."""

from collections.abc import Hashable

import xarray as xr

from emdyn.reading.axes.dimensions import is_series, is_time, with_axis_coordinates
from emdyn.reading.hints import TIME_WORDS
from emdyn.reading.limits import MIN_SITES
from emdyn.reading.netcdf.variable import helper_names, numeric_variables
from emdyn.reading.request import Groups, Request
from emdyn.reading.tables.families import ERROR_WORDS


def over_time(groups: Groups, request: Request) -> list[xr.DataArray]:
    """The variables that vary in time alone, unless the values are rather in a wider one."""
    if request.hints.variable is not None:
        return []
    groups = {
        path: group.reset_coords(
            [n for n in group.coords if n not in group.dims and request.names(n)]
        )
        for path, group in groups.items()
    }
    helpers = {name for group in groups.values() for name in helper_names(group)}
    found = {
        path: array
        for path, array in numeric_variables(groups).items()
        if array.ndim and array.size
        if request.names(array.name) or array.name not in helpers or _is_error(array)
    }

    def labels(array: xr.DataArray, dim: Hashable) -> list[str]:
        is_text = array[dim].dtype.kind in "US" or isinstance(array[dim].values[0], str)
        return array[dim].values.astype(str).tolist() if is_text else []

    def is_named(array: xr.DataArray) -> bool:
        names = [array.name, *(name for dim in array.dims for name in labels(array, dim))]
        return any(map(request.names, names))

    def is_narrow(array: xr.DataArray) -> bool:
        long = [dim for dim, size in array.sizes.items() if size > 1 and not is_series(array[dim])]
        is_few = array.name not in helpers and len(long) == 2 and min(array.shape) < MIN_SITES
        return len(long) < 2 or (is_few and any(labels(array, dim) for dim in long))

    def is_timed(array: xr.DataArray) -> bool:
        dims = with_axis_coordinates(array).dims
        return request.hints.time in dims or any(is_time(array[dim]) for dim in dims)

    narrow = [
        array
        for array in found.values()
        if is_narrow(array)
        and array.name != request.hints.time
        and (request.names(array.name) or not is_clock(array))
    ]
    narrow = list(filter(is_timed, narrow)) or narrow
    return narrow if any(map(is_named, narrow)) or all(map(is_narrow, found.values())) else []


def _is_error(array: xr.DataArray) -> bool:
    return not ERROR_WORDS.isdisjoint(str(array.name).lower().split("_"))


def is_clock(array: xr.DataArray) -> bool:
    name = str(array.name)
    return (name != "T" and name.lower() in TIME_WORDS) or " since " in str(
        array.attrs.get("units")
    )
