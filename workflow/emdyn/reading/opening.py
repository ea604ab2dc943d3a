"""Open any source, a file or an object in memory, as a table or as arrays."""

import contextlib
import os
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from emdyn.core.errors import InputError
from emdyn.reading.binary.excel import is_excel, read_excel
from emdyn.reading.binary.matlab import is_matlab, read_matlab
from emdyn.reading.binary.npy import is_numpy, read_numpy
from emdyn.reading.binary.parquet import is_parquet, read_parquet
from emdyn.reading.hints import Hints
from emdyn.reading.limits import check_size
from emdyn.reading.netcdf.packing import PACKING, unpack
from emdyn.reading.netcdf.variable import is_netcdf, read_netcdf
from emdyn.reading.request import Content, Groups, Request
from emdyn.reading.text.table import read_csv

T = TypeVar("T")

# Each format: how to know it by its content, and how to read it. All else is taken for text.
FORMATS: list[tuple[Callable[[Path], bool], Callable[[Path, Request], Content]]] = [
    (is_netcdf, read_netcdf),
    (is_matlab, read_matlab),
    (is_parquet, read_parquet),
    (is_excel, read_excel),
    (is_numpy, read_numpy),
]


def open_whole(source: Any, hints: Hints) -> pd.DataFrame | xr.Dataset:
    """Any one source as its table, or as a Dataset of all its numeric variables."""

    def pick(groups: Groups) -> list[xr.DataArray]:
        group = max(groups.values(), key=lambda each: each.nbytes)
        return [array for array in group.data_vars.values() if array.dtype.kind in "iuf"]

    content = open_source(source, Request(hints, pick))
    if isinstance(content, pd.DataFrame):
        return content
    return xr.Dataset({"x" if array.name is None else array.name: array for array in content})


def open_source(source: Any, request: Request) -> Content:
    if is_path(source):
        return _read_file(source, request)
    if isinstance(source, pd.DataFrame):
        return source
    if isinstance(source, pd.Series):
        return source.to_frame() if source.index.nlevels > 1 else [source.to_xarray()]
    if isinstance(source, xr.Dataset):
        return list(map(_checked, request.pick({"/": source})))
    if isinstance(source, Mapping) or getattr(getattr(source, "dtype", None), "names", None):
        return _from_columns(source)
    return [_checked(source if isinstance(source, xr.DataArray) else _from_array(source))]


def each_source(source: Any, read: Callable[[Any], T]) -> dict[str, T]:
    """What `read` makes of the one source or each of a list, by what a message calls it."""
    found = {}
    for name, each in named_sources(source).items():
        with naming(name):
            found[name] = read(each)
    return found


def _read_file(name: str | os.PathLike[str], request: Request) -> Content:
    if "://" in str(name):
        raise InputError("only local files are read; download it first.")
    try:
        path = Path(name).expanduser()
        if not path.is_file():
            cause = "this is not a regular file" if path.exists() else "there is no such file"
            raise InputError(f"{cause}; give the path of a data file.")
        return next((read for fits, read in FORMATS if fits(path)), read_csv)(path, request)
    except OSError as error:
        raise InputError(f"{error.strerror}; check the path and its permissions.") from error


def _checked(array: xr.DataArray) -> xr.DataArray:
    if array.dtype.kind not in "iuf":
        raise InputError(f"the values are of type {array.dtype}; give real numbers.")
    check_size(array.size, "the values", "give a shorter stretch")
    return unpack(array) if PACKING & {*array.attrs} else array


def _from_columns(source: Any) -> pd.DataFrame:
    try:
        return pd.DataFrame(dict(source) if isinstance(source, Mapping) else source)
    except (TypeError, ValueError):
        raise InputError(
            "the entries are not columns of one length; give each name a 1-D array."
        ) from None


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


@contextlib.contextmanager
def as_sentence(source: Any) -> Iterator[None]:
    """Begin a refusal with a capital, unless it begins with the name of a file."""
    try:
        yield
    except InputError as error:
        message = str(error)
        files = filter(None, map(file_name, source if _is_collection(source) else [source]))
        if message.startswith(tuple(files)):
            raise
        raise InputError(message[0].upper() + message[1:]) from error.__cause__


def file_name(source: object) -> str:
    return str(source) if is_path(source) else ""


def named_sources(source: Any) -> dict[str, Any]:
    """The one source or each of a list, by what a message calls it."""
    sources = source if _is_collection(source) else [source]
    files = list(map(file_name, sources))
    found = {}
    for number, (each, name) in enumerate(zip(sources, files, strict=True), start=1):
        if len(sources) > 1 and (not name or files.count(name) > 1):
            name = f"{name} (series {number})" if name else f"series {number} of {len(sources)}"
        found[name] = each
    return found


def _is_collection(source: Any) -> bool:
    """Whether a list holds sources, and not the rows of one array."""

    def is_source(item: Any) -> bool:
        if isinstance(item, list | tuple):
            return any(isinstance(row, list | tuple | np.ndarray) for row in item)
        if isinstance(item, pd.Series):
            return isinstance(item.index, pd.DatetimeIndex) or item.index.name in ("time", "t")
        return is_path(item) or isinstance(item, Mapping) or np.ndim(item) > 1

    return isinstance(source, list | tuple) and any(map(is_source, source))


def numbers_or_path(source: Any) -> Any:
    if isinstance(source, str):
        with contextlib.suppress(ValueError):
            return [float(word) for word in re.split(r"\s*,\s*|\s+", source.strip("[] "))]
    return source
