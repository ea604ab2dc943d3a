"""Tell which dimension of an array is time, which is the site, and which separates series."""

from collections.abc import Hashable

import xarray as xr

from emdyn.core.errors import InputError
from emdyn.reading.axes.times import is_dated, stated_unit
from emdyn.reading.hints import (
    ACROSS_WORDS,
    SERIES_WORDS,
    SITE_WORDS,
    TIME_WORDS,
    Hints,
    is_called,
    listing,
)

Arrays = dict[str, xr.DataArray]  # by what a message calls each series; "" if there is only one


def is_time(axis: xr.DataArray) -> bool:
    return (
        is_called(axis.name, TIME_WORDS)
        or is_dated(axis.values)
        or axis.dtype.kind == "m"
        or bool(stated_unit(axis))
        or str(axis.attrs.get("axis")) == "T"
        or str(axis.attrs.get("standard_name")) == "time"
    )


def is_site(axis: xr.DataArray) -> bool:
    return (
        is_called(axis.name, SITE_WORDS)
        or str(axis.attrs.get("units")).lower() in ("degrees_east", "degree_east", "degrees_e")
        or str(axis.attrs.get("axis")) == "X"
    )


def is_series(axis: xr.DataArray) -> bool:
    return not is_site(axis) and (
        is_called(axis.name, SERIES_WORDS)
        or axis.name == "number"  # of the member, in files from GRIB
        or str(axis.attrs.get("standard_name")) == "realization"
        or str(axis.attrs.get("axis")) == "E"
    )


def _is_across(axis: xr.DataArray) -> bool:
    """Whether an axis is a latitude or a height."""
    along = [each for each in axis.coords.values() if each.dims == axis.dims]
    return (
        any(is_called(each.name, ACROSS_WORDS) for each in (axis, *along))
        or is_called(axis.attrs.get("standard_name"), ACROSS_WORDS)
        or is_called(axis.attrs.get("units"), {"north", "degreesn", "m", "km", "hpa", "pa"})
        or str(axis.attrs.get("axis")) in ("Y", "Z")
        or "positive" in axis.attrs
    )


def series_name(key: Hashable, label: object) -> str:
    return f"{key} {str(label).removesuffix('.0')}"


def split_series(array: xr.DataArray, hints: Hints) -> Arrays:
    """One 2-D array a series, with time first and under the user's own dimension names."""
    if len(set(array.dims)) < array.ndim:
        raise InputError(f"the dimensions {listing(array.dims)} repeat; give each its own name.")
    if array.size == 0:
        raise InputError("there are no values; give values over time and site.")
    array = with_axis_coordinates(array)
    time = _time_dimension(array, hints)
    if time is None:
        array, time = _with_single_time(array)
    array = array.squeeze([dim for dim in array.dims if dim != time and array.sizes[dim] == 1])
    if array.ndim == 1:
        array = array.reset_coords(drop=True).expand_dims("site")
    if array.ndim > 3:
        raise InputError(
            f"the values vary along {listing(array.dims)}; "
            "select one slice, so that only time, site and at most a series are left."
        )
    array = array.transpose(..., time, _site_dimension(array, time, hints))
    if array.ndim == 2:
        return {"": array}
    key, labels = array.dims[0], array[array.dims[0]].values
    names = [series_name(key, label) for label in labels]
    if len(set(names)) < len(names):
        names = [series_name(key, index) for index in range(len(names))]
    return dict(zip(names, array, strict=True))


def with_axis_coordinates(array: xr.DataArray) -> xr.DataArray:
    """Let a variable such as time(record) or lon(column) stand for its bare dimension."""
    for dim in [dim for dim in array.dims if dim not in array.coords]:
        along = [axis for axis in array.coords.values() if axis.dims == (dim,)]
        if axes := [axis for axis in along if is_time(axis) or is_site(axis)]:
            best = max(axes, key=lambda axis: (axis.name == "time", bool(stated_unit(axis))))
            array = array.swap_dims({dim: best.name})
    return array


def _named(array: xr.DataArray, name: str, option: str) -> Hashable:
    if name not in array.dims:
        raise InputError(
            f"there is no dimension {name!r}; give {option} one of {listing(array.dims)}."
        )
    return name


def _time_dimension(array: xr.DataArray, hints: Hints) -> Hashable | None:
    """None if the array is a single state with no time dimension."""
    if hints.time:
        return _named(array, hints.time, "--time")
    free = [dim for dim in array.dims if dim != hints.site]
    long = [dim for dim in free if array.sizes[dim] > 1]
    times = [dim for dim in long if is_time(array[dim])]
    if not times and sum(size > 1 for size in array.shape) < 2:
        return next((dim for dim in free if is_time(array[dim])), None)
    if not times and array.dims == tuple(f"dim_{axis}" for axis in range(array.ndim)):
        return array.dims[-2]
    if not times:
        # A `sample` may well be a time, if nothing else is.
        open_to = [dim for dim in long if not (is_site(array[dim]) or _is_across(array[dim]))]
        times = [dim for dim in open_to if not is_series(array[dim])]
        if single := [dim for dim in free if is_time(array[dim])]:
            if not times:
                return single[0]
            raise InputError(
                f"there is only one time along {single[0]!r}; "
                "give more, or name another dimension with --time."
            )
        times = times or [dim for dim in open_to if is_called(dim, {"sample"})]
        if not times:
            raise InputError(
                f"there is no time among the dimensions {listing(array.dims)}; "
                "give values over time and site, or name the time with --time."
            )
        if not hints.site and not any(is_site(array[dim]) for dim in long):
            times = []
    if len(times) != 1:
        raise InputError(f"cannot tell which of {listing(array.dims)} is time; say so with --time.")
    return times[0]


def _with_single_time(array: xr.DataArray) -> tuple[xr.DataArray, Hashable]:
    scalars = (name for name, axis in array.coords.items() if axis.ndim == 0 and is_time(axis))
    time = next(scalars, "time")
    return array.expand_dims([time]), time


def _site_dimension(array: xr.DataArray, time: Hashable, hints: Hints) -> Hashable:
    others = [dim for dim in array.dims if dim != time]
    if hints.site and hints.site != time:
        return _named(array, hints.site, "--site")
    if all(is_series(array[dim]) for dim in others):
        raise InputError(
            f"there are no sites, as {listing(others)} counts separate runs; "
            "give values over time and site, or name the site with --site."
        )
    if len(others) == 1 or others == ["dim_0", "dim_2"]:
        return others[-1]
    for sites in (
        [dim for dim in others if is_site(array[dim])],
        [dim for dim in others if not is_series(array[dim])],
    ):
        if len(sites) == 1:
            return sites[0]
    raise InputError(f"cannot tell which of {listing(others)} is the site; say so with --site.")
