"""Any one source as a Dataset whose dimensions are a time, the axes, and perhaps a series."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from emdyn.core.errors import InputError
from emdyn.core.measurements import identifier
from emdyn.reading.axes.dimensions import is_series, is_time, with_axis_coordinates
from emdyn.reading.binary.bundles import from_bundle
from emdyn.reading.hints import (
    ACROSS_WORDS,
    SERIES_WORDS,
    SITE_WORDS,
    TIME_WORDS,
    Hints,
    is_called,
    listing,
)
from emdyn.reading.limits import check_size
from emdyn.reading.netcdf.variable import choose_variable, helper_names, numeric_variables
from emdyn.reading.opening import open_source
from emdyn.reading.request import Groups, Request
from emdyn.reading.ring.layouts import split_table
from emdyn.reading.tables import columns

TIME, SERIES = "#time", "#series"  # no user's name
NAMELESS = "u"


def open_fields(
    source: Any, hints: Hints, axes: Sequence[str] | None, wanted: frozenset[str] | None
) -> tuple[xr.Dataset, str]:
    """With the dimensions in that order and named as the equations do; and time's own name."""

    def pick(groups: Groups) -> list[xr.DataArray]:
        helpers = {name for group in groups.values() for name in helper_names(group)}
        arrays = [each for each in numeric_variables(groups).values() if each.name not in helpers]
        named = [
            e for e in arrays if identifier(e.name) in (wanted or ()) and e.name not in (axes or ())
        ]
        if hints.variable or not arrays:
            chosen = choose_variable(groups, hints.variable)
            return [chosen, *(each for each in named if each.name != chosen.name)]
        widest = max(arrays, key=lambda each: each.size)
        alike = [each for each in arrays if set(each.dims) == set(widest.dims)]
        # An only field may have another name than the equations', as in many MATLAB files.
        is_unnamed = all(each.ndim < widest.ndim for each in named) and (
            len(alike) == 1 or not named
        )
        return alike + named if is_unnamed else named

    request = Request(hints, pick)
    if isinstance(source, Mapping) and not isinstance(source, xr.Dataset):
        is_gridded = any(np.ndim(each) > 1 for each in source.values())
        content = (
            from_bundle({n: np.asarray(a) for n, a in source.items()}, request)
            if is_gridded
            else open_source(source, request)
        )
    else:
        content = open_source(source, request)
    if isinstance(content, pd.DataFrame):
        content = _from_table(content, hints, axes)
    names = [identifier(NAMELESS if each.name is None else each.name) for each in content]
    if len(set(names)) < len(names):
        raise InputError(
            f"two of {listing(e.name for e in content)} have one name in equations; rename one."
        )
    arrays = [_plain(each, axes) for each in content]
    return _arranged(xr.Dataset(dict(zip(names, arrays, strict=True))), hints, axes)


def _plain(array: xr.DataArray, axes: Sequence[str] | None) -> xr.DataArray:
    if len(set(array.dims)) < array.ndim:
        raise InputError(f"the dimensions {listing(array.dims)} repeat; give each its own name.")
    is_bare = array.dims == ("series", "time", "site") and not array.coords
    if is_bare and len(axes or "xy") == 2:
        array = array.rename(series="time", time="site", site="across")
    array = with_axis_coordinates(array)
    scalars = [name for name, each in array.coords.items() if not each.ndim and is_time(each)]
    if scalars and not any(is_time(array[dim]) for dim in array.dims):
        array = array.expand_dims(scalars[:1])
    return array.reset_coords(drop=True)


def _arranged(data: xr.Dataset, hints: Hints, axes: Sequence[str] | None) -> tuple[xr.Dataset, str]:
    dims = list(max(data.data_vars.values(), key=lambda each: each.ndim).dims)
    dims += [dim for dim in data.dims if dim not in dims]
    free = [dim for dim in dims if identifier(dim) not in (axes or ())]
    if hints.time in free:
        time: Hashable | None = hints.time
    else:
        times = sorted(
            (dim for dim in free if is_time(data[dim])), key=lambda dim: -data.sizes[dim]
        )
        time = next(iter(times or [dim for dim in free if dim == "dim_0"]), None)
    others = [dim for dim in dims if dim != time]
    data = data.squeeze([dim for dim in others if data.sizes[dim] == 1], drop=True)
    others = [dim for dim in others if dim in data.dims]
    spare = len(others) - len(axes or "x")
    series = [dim for dim in others if dim in free and is_series(data[dim])][: max(spare, 0)]
    spatial = [dim for dim in others if dim not in series]
    if axes is None:
        if not 0 < len(spatial) < 3 or time is None:
            raise InputError(
                f"the values vary along {listing(dims)}; give a time and one or two axes of space, "
                "or name the time with --time."
            )
        spares = [name for name in "xyijkl" if name not in data]
        axes = [
            name if _is_generic(dim) else identifier(dim)
            for dim, name in zip(spatial, spares, strict=False)
        ]
    named = {dim: identifier(dim) for dim in spatial if identifier(dim) in axes}
    unnamed = [dim for dim in spatial if dim not in named]
    if len(spatial) != len(axes) or not all(map(_is_generic, unnamed)):
        raise InputError(
            f"the equations' space is {listing(axes)}, but the values vary along {listing(dims)}; "
            "use those names after `space`, or name the time with --time."
        )
    named |= dict(zip(unnamed, [name for name in axes if name not in named.values()], strict=True))
    data = data.rename(named | dict.fromkeys(series[:1], SERIES) | ({time: TIME} if time else {}))
    data = data.expand_dims([dim for dim in (SERIES, TIME) if dim not in data.dims])
    return data.transpose(SERIES, TIME, *axes), str(time or "time")


def _is_generic(dim: Hashable) -> bool:
    """A name that the reader made up."""
    return str(dim).split()[0] in ("site", "across", "series") or str(dim).startswith("dim_")


def _from_table(
    table: pd.DataFrame, hints: Hints, axes: Sequence[str] | None
) -> list[xr.DataArray]:
    """Long, with a column for each axis and each field; or wide, with one for each site."""
    is_indexed = table.index.name != columns.LINE and any(table.index.names)
    flat = columns.with_names(table.reset_index() if is_indexed else table)
    places = [
        name
        for name in flat
        if (
            identifier(name) in axes
            if axes
            else is_called(name, SITE_WORDS | ACROSS_WORDS - {"height", "depth"})
        )
    ]
    times = [hints.time] if hints.time in flat else [e for e in flat if is_called(e, TIME_WORDS)]
    if not places or len(times) > 1:
        parts = list(split_table(table, hints).values())
        return parts if len(parts) == 1 else [xr.concat(parts, "series", join="outer")]
    keys = [*(name for name in flat if is_called(name, SERIES_WORDS)), *times, *places]
    for key in keys:
        columns.check_filled(flat[key], repr(key))
    if flat.duplicated(keys).any():
        raise InputError(
            f"two rows have the same {listing(keys)}; remove one, or add a column 'series'."
        )
    values = [
        n
        for n in flat
        if n not in keys
        and columns.is_numeric(flat[n])
        and hints.variable in (None, n, identifier(n))
    ]
    if not values:
        raise InputError("there is no column of values; give a column of numbers for each field.")
    check_size(
        flat[keys].nunique().astype(float).prod() * len(values), "the grid", "give a regular one"
    )
    data = flat.set_index(keys)[values].astype(float).to_xarray()
    for name in [*values, *keys]:
        data[name].attrs = columns.name_and_attrs(str(name))[1]
    return list(data.rename({key: identifier(key) for key in times}).data_vars.values())
