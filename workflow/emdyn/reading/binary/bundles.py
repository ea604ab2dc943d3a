"""Arrays that have names but no named axes, as a table or a Dataset: lengths tell what fits."""

import re
import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from emdyn.core.errors import InputError
from emdyn.reading.axes.sites import is_even
from emdyn.reading.hints import ACROSS_WORDS, SITE_WORDS, TIME_WORDS, is_called, listing
from emdyn.reading.limits import MIN_SITES, MIN_TIMES, check_size
from emdyn.reading.request import Content, Request
from emdyn.reading.tables.columns import default_names

Bundle = Mapping[str, np.ndarray | list[np.ndarray]]  # a list holds an array for each series
Arrays = dict[str, np.ndarray]
TIME_NAME = re.compile(r"tt|ts|tout|tspan|tvec|tdata|t_\w+")
STEP_NAMES = ("dt", "Ts")
ORIENTATIONS = ("rows", "columns")  # what --time may say of a matrix


def from_bundle(bundle: Bundle, request: Request) -> Content:
    sizes = {
        name: sum(map(np.size, each)) if isinstance(each, list) else each.size
        for name, each in bundle.items()
    }
    check_size(sum(sizes.values()), "the arrays", "save a shorter stretch")
    lead = bundle[name := _lead(bundle, sizes, request)]
    fixed = {n: each.squeeze() for n, each in bundle.items() if isinstance(each, np.ndarray)}
    if not isinstance(lead, list):
        return _arranged(fixed, name, request)
    cells = {n: c for n, c in bundle.items() if isinstance(c, list) and len(c) == len(lead)}
    _warn_of([n for n, c in bundle.items() if isinstance(c, list) and n not in cells], request)
    frames = [
        _arranged(fixed | {n: c[i].squeeze() for n, c in cells.items()}, name, request, True)
        for i in range(len(lead))
    ]
    return pd.concat(frames, keys=range(len(lead)), names=["series"]).droplevel(1)


def _lead(bundle: Bundle, sizes: dict[str, int], request: Request) -> str:
    """The array that the others must fit: the one asked for, or else the largest."""
    if request.hints.variable in bundle:
        return str(request.hints.variable)
    if not any(sizes.values()):
        raise InputError("there are no arrays of numbers; save plain vectors or matrices.")
    largest = max(sizes.values())

    def rank(name: str) -> tuple[bool, int, bool]:
        # A wanted x may be a coordinate, and a wanted k a parameter.
        is_minor = sizes[name] < largest and (sizes[name] < 2 or _is_space(name))
        return request.names(name) and not is_minor, sizes[name], not _names_time(name)

    return max(bundle, key=rank)


def _arranged(arrays: Arrays, lead: str, request: Request, as_table: bool = False) -> Content:
    shape = np.atleast_1d(arrays[lead]).shape
    clock = _time_vector(arrays, lead, request)
    times = arrays[clock] if clock else None
    length = shape[_time_axis(shape, times, request)]
    places = {
        name: vector
        for name, vector in arrays.items()
        if len(shape) > 1 and name != clock and _is_coordinate(name, vector, shape, length)
    }
    rest = {n: np.atleast_1d(a) for n, a in arrays.items() if n != clock and n not in places}
    fitting = {name: _real(name, array) for name, array in rest.items() if length in array.shape}
    if request.hints.variable == lead and len(shape) > 1:
        fitting = {n: array for n, array in fitting.items() if n == lead or array.ndim == 1}
    _warn_of([n for n, a in rest.items() if n not in fitting and a.size >= MIN_TIMES], request)
    steps = [arrays[n] for n in STEP_NAMES if n in arrays and arrays[n].dtype.kind in "iuf"]
    has_none = times is None and not (request.hints.step or request.hints.time)
    if has_none and steps and steps[0].shape == () and steps[0] > 0 and length > 1:
        times = np.arange(length) * float(steps[0])
    name = request.hints.time if request.hints.time in ORIENTATIONS else clock or "time"
    axes = {n: _time_axis(a.shape, times, request, length) for n, a in fitting.items()}
    is_narrow = all(a.ndim < 3 and a.size < MIN_SITES * length for a in fitting.values())
    is_bare = times is None and len(shape) == 2 and len(fitting) == 1 and not places
    if is_bare and request.hints.time not in ORIENTATIONS:
        matrix = np.moveaxis(fitting[lead], axes[lead], 0)
        if is_narrow or request.hints.time or (np.diff(matrix[:, 0]) > 0).all():
            return pd.DataFrame(matrix, columns=[""] * matrix.shape[1])  # like text with no header
    if times is None and name in ORIENTATIONS:
        times = np.arange(length) * (request.hints.step or 1)
    if as_table or (is_narrow and not places):
        columns = _columns({n: np.moveaxis(a, axes[n], 0) for n, a in fitting.items()})
        return pd.DataFrame(columns if times is None else {name: times} | columns)
    coords = places if times is None else places | {name: (name, times, {"axis": "T"})}
    variables = {
        each: (_dims(each, array.shape, axes[each], str(name), places, shape), array)
        for each, array in fitting.items()
    }
    return request.pick({"/": xr.Dataset(variables, coords)})


def _names_time(name: str) -> bool:
    return name != "T" and (is_called(name, TIME_WORDS) or bool(TIME_NAME.fullmatch(name)))


def _is_space(name: str) -> bool:
    return is_called(name, SITE_WORDS | ACROSS_WORDS | {"xx", "yy", "xs", "ys"})


def _time_vector(arrays: Arrays, lead: str, request: Request) -> str | None:
    shape, hint = arrays[lead].shape, request.hints.time
    vectors = [n for n, a in arrays.items() if a.ndim == 1 and a.size in shape and n != lead]
    if hint in vectors:
        return hint
    named = [
        name
        for name in vectors
        if not request.names(name) and hint in (None, *ORIENTATIONS)
        if _names_time(name) or arrays[name].dtype.kind == "M" or _counts_time(name, arrays[name])
    ]
    if len(shape) == 1 and len(named) > 1:
        return None  # they are columns like any table's, such as year and month
    return min(named, key=lambda name: name.lower() not in ("t", "time"), default=None)


def _counts_time(name: str, vector: np.ndarray) -> bool:
    return name == "T" and vector.dtype.kind in "iuf" and is_even(vector.astype(float))


def _time_axis(
    shape: tuple[int, ...], times: np.ndarray | None, request: Request, length: int = 0
) -> int:
    length = length or (0 if times is None else len(times))
    axes = [axis for axis, size in enumerate(shape) if length in (0, size)]
    if len(axes) == 1:
        return axes[0]
    if request.hints.time in ORIENTATIONS:
        return axes[ORIENTATIONS.index(request.hints.time)]
    if len(shape) == 2 and times is not None and length >= MIN_SITES:
        raise InputError(
            "a square matrix does not show which way time runs; give --time rows or --time columns."
        )
    if len(shape) == 2:
        return int(shape[0] < MIN_SITES and shape[0] < shape[1])  # a row for each variable
    return axes[0] if length or len(shape) > 3 else 1  # (series, time, site)


def _is_coordinate(name: str, vector: np.ndarray, shape: tuple[int, ...], length: int) -> bool:
    fits = vector.ndim == 1 and shape.count(vector.size) > (vector.size == length)
    return fits and vector.dtype.kind in "iuf" and _is_space(name) and vector.size >= MIN_SITES


def _real(name: str, array: np.ndarray) -> np.ndarray:
    """Spectral solvers leave an imaginary part of the size of their error."""
    if array.dtype.kind != "c":
        return array
    if np.nanmax(np.abs(array.imag)) > 1e-4 * np.nanmax(np.abs(array.real)):
        raise InputError(f"{name!r} is complex; save its real and imaginary parts apart.")
    return array.real


def _columns(arrays: Arrays) -> Arrays:
    """A matrix's columns are x, y and z, or numbered after it if that would not tell them apart."""
    columns: Arrays = {}
    is_only = sum(array.ndim > 1 for array in arrays.values()) == 1
    for name, array in arrays.items():
        matrix = array.reshape(len(array), -1)
        labels = [name] if array.ndim == 1 else default_names(matrix.shape[1])
        if array.ndim > 1 and not (is_only and {*labels}.isdisjoint(arrays.keys() - {name})):
            labels = [f"{name}{i + 1}" for i in range(len(labels))]
        columns |= dict(zip(labels, matrix.T, strict=True))
    return columns


def _dims(
    name: str, shape: tuple[int, ...], axis: int, time: str, places: Arrays, usual: tuple[int, ...]
) -> list[str]:
    dims: list[str] = []
    for index, size in enumerate(shape):
        free = [n for n in sorted(places) if places[n].size == size and n not in dims]
        others = [i for i in range(len(shape)) if i != axis]
        spare = "site" if index in others[-1:] else "series" if index in others[:1] else "across"
        spare += "" if shape == usual and spare not in dims else f" {index} of {name}"
        dims.append(time if index == axis else next(iter(free), spare))
    return dims


def _warn_of(names: list[str], request: Request) -> None:
    if needed := list(filter(request.names, names)):
        raise InputError(
            f"the length of {listing(needed)} is not that of the others; "
            "save the variables at the same times, with NaN for gaps."
        )
    if names and request.wanted is None and request.hints.variable is None:
        warnings.warn(
            f"{listing(names)} have another length, and were left out; choose with --variable.",
            stacklevel=2,
        )
