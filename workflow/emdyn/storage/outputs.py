"""The files that users ask for: whether they can be written, and labelled arrays as NetCDF."""

import os
import re
import tempfile
from collections.abc import Iterable
from pathlib import Path

import xarray as xr

from emdyn.core.errors import InputError
from emdyn.reading.opening import is_path
from emdyn.storage.atomic import atomically
from emdyn.storage.checkpoint import identity, writing


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[object] = ()) -> None:
    """Refuse now what would fail after the work, or destroy an input or another output."""
    taken = [(Path(str(each)).expanduser(), "an input") for each in inputs if is_path(each)]
    for path in filter(None, outputs):
        for other, role in taken:
            if _is_same_file(path, other):
                raise InputError(f"{path} is also {role}; choose another name for the output.")
        if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
            raise InputError(f"{path} is not a file that can be replaced; choose another name.")
        try:
            tempfile.TemporaryFile(dir=path.parent).close()
        except OSError as error:
            raise InputError(
                f"{path} cannot be written ({error.strerror}); "
                "create its folder, or choose one that you may write to."
            ) from error
        taken.append((path, "another output"))


def write_array(path: Path, kind: str, data: xr.DataArray | xr.Dataset) -> None:
    """Variables with their coordinates, which any NetCDF tool and emdyn's readers can open."""
    data = data.rename({dim: _legal(dim) for dim in data.dims if dim != _legal(dim)})
    arrays = {data.name: data} if isinstance(data, xr.DataArray) else data.data_vars
    dataset = xr.Dataset(attrs=data.attrs if isinstance(data, xr.Dataset) else None)
    for given, array in arrays.items():
        name = _legal(given)
        while name in {*data.coords, *dataset.data_vars, "member"}:
            name += "_value"
        dataset[name] = array
    dataset = dataset.copy().assign_attrs(identity(kind))
    for label, variable in dataset.variables.items():
        variable.attrs = {"long_name": str(label)} | variable.attrs
        if label in dataset.coords:
            variable.encoding["_FillValue"] = None  # CF: a coordinate has no missing values
            if variable.dtype.kind in "iufU":  # dates get their units as they are written
                variable.attrs.setdefault("units", "1")
    with atomically(path) as partial, writing(path):
        dataset.to_netcdf(partial, engine="netcdf4")


def _is_same_file(path: Path, other: Path) -> bool:
    both_exist = os.path.exists(path) and os.path.exists(other)  # noqa: PTH110 (it never raises)
    return path.samefile(other) if both_exist else path.resolve() == other.resolve()


def _legal(name: object) -> str:
    """A column's heading need not be a name that NetCDF allows."""
    return re.sub(r"^\W|[/\x00-\x1f]|\s$", "_", str(name)) or "_"
