"""From a NetCDF variable as it is stored to its values: missing cells, sign and packing."""

import warnings
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from emdyn.core.errors import InputError
from emdyn.reading.placeholders import complaint, find_placeholders

PACKING = {"_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned"}


def unpack(stored: xr.DataArray) -> xr.DataArray:
    """Apply the fill values, the valid range and the packing, in double precision."""
    attrs, raw = stored.attrs, stored.values
    invalid = _never_written(stored)
    if raw.dtype.kind == "i" and str(attrs.get("_Unsigned")).lower() == "true":
        raw = raw.view(raw.dtype.str.replace("i", "u"))
    scale, offset = (
        next(iter(_numbers(attrs.get(name, ()))), default)
        for name, default in (("scale_factor", 1), ("add_offset", 0))
    )
    values = raw.astype(float) * float(scale) + float(offset)
    for name in ("_FillValue", "missing_value"):
        invalid = invalid | np.isin(raw, _as_stored(_numbers(attrs.get(name, ())), raw.dtype))
    invalid = invalid | _out_of_range(attrs, raw, values)
    if (scale, offset) != (1, 0):
        _check_packed(raw[~invalid])
    with warnings.catch_warnings(action="ignore", category=xr.SerializationWarning):
        axes = xr.decode_cf(stored.coords.to_dataset(), decode_times=False, decode_timedelta=False)
    kept = {name: value for name, value in attrs.items() if name not in PACKING}
    values = np.where(invalid, np.nan, values)
    return xr.DataArray(values, axes.coords, stored.dims, stored.name, kept)


def _numbers(attribute: Any) -> np.ndarray:
    """The numbers of an attribute, which some writers give as text."""
    numbers = np.ravel(attribute)
    try:
        return numbers if numbers.dtype.kind in "iuf" else numbers.astype(float)
    except (TypeError, ValueError):
        return np.empty(0)


def _as_stored(numbers: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """An attribute's numbers as a variable of this type holds them: rounded, or without sign."""
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            return numbers.astype(dtype)
    if dtype.kind == "u" and numbers.dtype.kind == "i":
        fits = numbers.astype(f"i{dtype.itemsize}") == numbers
        return numbers.astype(dtype) if fits.all() else numbers
    return numbers


def _never_written(stored: xr.DataArray) -> np.ndarray:
    """Cells that hold the library's default fill value. Bytes have none, by convention."""
    if "_FillValue" in stored.attrs or stored.dtype.itemsize == 1:
        return np.zeros(stored.shape, bool)
    return stored.values == netCDF4.default_fillvals.get(stored.dtype.str[1:], np.nan)


def _out_of_range(attrs: dict[Any, Any], raw: np.ndarray, unpacked: np.ndarray) -> np.ndarray:
    limits = [_numbers(attrs.get(name, ())) for name in ("valid_min", "valid_max")]
    if len(both := _numbers(attrs.get("valid_range", ()))) == 2:
        limits = [both[:1], both[1:]]
    outside = np.zeros(raw.shape, bool)
    for limit, beyond in zip(limits, (np.less, np.greater), strict=True):
        if len(limit) == 1:
            # CF gives limits in stored units, but a float limit on integers means unpacked ones.
            in_unpacked_units = limit.dtype.kind == "f" and raw.dtype.kind != "f"
            values = unpacked if in_unpacked_units else raw
            outside |= beyond(values, _as_stored(limit, values.dtype)[0])
    return outside


def _check_packed(raw: np.ndarray) -> None:
    """Unpacking would disguise a placeholder. A lone one may be an extreme, scaled to the limit."""
    if found := [each for each in find_placeholders(raw) if np.sum(raw == each) > 1]:
        raise InputError(f"among the packed values, {complaint(found)}")
