"""Users' fields on a regular grid, at any times, as snapshots for equations."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from emdyn.core.errors import InputError
from emdyn.core.snapshots import Axis, Snapshots
from emdyn.reading.axes.clock import Clock
from emdyn.reading.axes.timeline import unrounded
from emdyn.reading.axes.times import check_step, decode_times, show_time
from emdyn.reading.fields.arrays import SERIES, TIME, open_fields
from emdyn.reading.fields.grid import is_on, on_axis
from emdyn.reading.hints import Hints, listing
from emdyn.reading.limits import check_size
from emdyn.reading.opening import as_sentence, each_source, file_name, naming
from emdyn.reading.placeholders import complaint, find_placeholders

__all__ = ["Clock", "Fields", "is_on", "read_fields"]


@dataclass(frozen=True)
class Fields:
    snapshots: Snapshots
    times: np.ndarray  # as the user gave them
    clock: Clock
    units: dict[str, str]  # of fields and axes, by identifier
    has_times: bool

    def renamed(self, name: str) -> "Fields":
        """With its one field called so."""
        (old,) = self.snapshots.names
        units = {name if key == old else key: unit for key, unit in self.units.items()}
        return replace(self, snapshots=replace(self.snapshots, names=(name,)), units=units)


def read_fields(
    source: Any,
    *,
    axes: Sequence[str] | None = None,
    wanted: Iterable[str] | None = None,
    clock: Clock | None = None,
    grid: Sequence[Axis] = (),
    **hints: Any,
) -> Fields:
    """Read a file, an xarray or pandas object, arrays, or a list of these as separate series.

    Without `axes`, the dimensions that are neither time nor series are space. The `clock` and the
    `grid` of an earlier record fill in what this one does not say.
    """
    with as_sentence(source):
        said, names = Hints.of(hints), None if wanted is None else frozenset(wanted)

        def read(one: Any) -> list[Fields]:
            nonlocal clock
            data, time_name = open_fields(one, said, axes, names)
            parts = _series(data, time_name, said, clock, {axis.name: axis for axis in grid})
            clock = parts[0].clock
            return parts

        parts = [part for each in each_source(source, read).values() for part in each]
        with naming(file_name(source)):
            return _checked(_joined(parts))


def _series(
    data: xr.Dataset, time_name: str, hints: Hints, clock: Clock | None, known: dict[str, Axis]
) -> list[Fields]:
    if not all(data.sizes.values()):
        raise InputError("there are no values; give values over time and space.")
    dims = [str(dim) for dim in max(data.data_vars.values(), key=lambda e: e.ndim).dims]
    dims = [
        dim for dim in dict.fromkeys([*dims, *map(str, data.dims)]) if dim not in (SERIES, TIME)
    ]
    if known and set(known) - set(dims):
        raise InputError(f"the values do not vary along {listing(known)}; give them on the grid.")
    units = {
        str(n): str(v.attrs["units"])
        for n, v in data.variables.items()
        if "units" in v.attrs and n != TIME
    }
    axes = []
    for dim in dims:
        data, axis = on_axis(data, dim, known.get(dim))
        axes.append(axis)
    shape = [data.sizes[dim] for dim in (SERIES, TIME, *dims)]
    check_size(np.prod(shape, dtype=float) * len(data), "the fields", "give a shorter stretch")
    if has_times := TIME in data.coords:
        times = (clock.decode if clock else decode_times)(
            data[TIME].rename(time_name), hints.date_order
        )
        check_step(times.values, hints.step)
    else:
        step = hints.step or (clock.step if clock else 0) or 1
        times = decode_times(xr.DataArray(np.arange(shape[1]) * step), None, compact=False)
    times = times[order := np.argsort(times.values)]
    if (repeated := times.values[1:] == times.values[:-1]).any():
        time = show_time(times.values[repeated.argmax()])
        raise InputError(f"time {time} appears twice; remove one, or give the series apart.")
    clock = clock or Clock.of(time_name, times, times.values[0])
    numbers = unrounded(clock.count(times)) if has_times else times.values.astype(float)
    if not clock.step and len(numbers) > 1:
        clock = replace(clock, step=float(np.median(np.diff(numbers))))
    sizes = dict(zip((SERIES, TIME, *dims), shape, strict=True))
    values = np.stack(
        [each.variable.set_dims(sizes).values for each in data.values()], 2, dtype=float
    )
    names = tuple(map(str, data))
    return [
        Fields(
            Snapshots(numbers, each[order], names, tuple(axes)),
            times.values,
            clock,
            units,
            has_times,
        )
        for each in values
    ]


def _joined(parts: list[Fields]) -> Fields:
    first, series = parts[0], [part.snapshots for part in parts]
    names = tuple(dict.fromkeys(name for each in series for name in each.names))
    for part in parts:
        pairs = zip(part.snapshots.axes, first.snapshots.axes, strict=False)
        if len(part.snapshots.axes) != len(first.snapshots.axes) or not all(
            own.size == other.size and is_on(own.coordinates, other) for own, other in pairs
        ):
            raise InputError("the series are on different grids; put them on one.")
        if other := [n for n, unit in part.units.items() if first.units.get(n, unit) != unit]:
            raise InputError(f"the series have {other[0]} in different units; convert it to one.")
    starts = np.cumsum([0, *(len(each.times) for each in series[:-1])])
    joined = Snapshots(
        np.concatenate([each.times for each in series]),
        np.concatenate([each.columns(names) for each in series]),
        names,
        first.snapshots.axes,
        tuple(starts.tolist()),
    )
    return replace(first, snapshots=joined, times=np.concatenate([part.times for part in parts]))


def _checked(fields: Fields) -> Fields:
    data = fields.snapshots
    for name, values in zip(data.names, data.values.swapaxes(0, 1), strict=True):
        if np.isinf(values).any():
            time = show_time(fields.times[np.isinf(values).nonzero()[0][0]])
            raise InputError(f"{name} is infinite at time {time}; correct it, or mark it missing.")
        if found := find_placeholders(values):
            raise InputError(f"in {name}, {complaint(found)}")
    return fields
