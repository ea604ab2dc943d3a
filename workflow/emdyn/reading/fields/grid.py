"""An axis of evenly spaced sites, from a coordinate that may be rounded or lack some of them."""

import numpy as np
import xarray as xr

from emdyn.core.errors import InputError
from emdyn.core.snapshots import Axis

SLACK = 0.05  # of the spacing
SPARSEST = 4  # sites of the grid for each that is there


def on_axis(data: xr.Dataset, name: str, known: Axis | None) -> tuple[xr.Dataset, Axis]:
    """With every site, in order. Sites with no numbers are those of the `known` axis."""
    size = data.sizes[name]
    if name not in data.coords or data[name].dtype.kind not in "iuf":
        return data, known._replace(size=size) if known else Axis(name, size)
    places = data[name].values.astype(float)
    if not np.isfinite(places).all() or len(np.unique(places)) < max(size, 2):
        raise InputError(f"{name} repeats or lacks a value; give each site one coordinate.")
    if not (np.diff(places) < 0).all():
        data, places = data.isel({name: np.argsort(places)}), np.sort(places)
    gaps = np.diff(places)
    least = np.median(gaps[np.abs(gaps) < 1.5 * np.abs(gaps).min()])
    slots = np.append(0, np.rint(gaps / least).cumsum()).astype(int)
    axis = Axis(
        name, int(slots[-1]) + 1, float(places[0]), float((places[-1] - places[0]) / slots[-1])
    )
    if known and is_on(places, known):
        axis, slots = known, np.rint((places - known.first) / known.spacing).astype(int)
    elif axis.size > SPARSEST * size or not is_on(places, axis):
        raise InputError(f"{name} is not evenly spaced; interpolate the values to a regular grid.")
    return data.assign_coords({name: slots}).reindex({name: np.arange(axis.size)}), axis


def is_on(places: np.ndarray, axis: Axis) -> bool:
    """Whether the places are sites of the axis, and span most of it."""
    slots = (places - axis.first) / axis.spacing
    is_inside = slots.min() > -SLACK and slots.max() < axis.size - 1 + SLACK
    return bool(
        is_inside
        and np.ptp(slots) > 0.9 * (axis.size - 1)
        and np.abs(slots - np.rint(slots)).max() < SLACK
    )
