"""emdyn's NetCDF files: a header, shared variables, and variables along a `sample` dimension.

netCDF4 is used directly, since importing xarray would double the start-up of every job.
"""

import contextlib
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

import emdyn
from emdyn.core.access import obstacle
from emdyn.core.errors import InputError
from emdyn.storage.atomic import atomically
from emdyn.storage.variables import VARIABLES
from emdyn.storage.versions import Versions, loaded, united

FORMAT_VERSION = 2

Sample = dict[str, Any]  # by the names in VARIABLES


@dataclass(frozen=True)
class Header:
    """What a file says of itself. It is handed down the chain, from the observations on."""

    seed: int
    samples: int
    settings: dict[str, Any]
    dt: float
    starts: list[int] = field(default_factory=lambda: [0])  # the first row of each series
    # The user's words: `units` and `time_unit`, the `sites`' coordinate, and names.
    labels: dict[str, Any] = field(default_factory=dict)
    iteration: int = 0
    versions: Versions = field(default_factory=dict)  # writing adds those of this process


_AS_JSON = ("settings", "starts", "labels", "versions")


def write(
    path: str | os.PathLike,
    kind: str,
    header: Header,
    samples: Iterable[Sample],
    shared: Mapping[str, Any] | None = None,
) -> None:
    """Write the samples one by one as they come. What a sample lacks is left as NaN."""
    with atomically(path) as partial, netCDF4.Dataset(partial, "w") as file:
        with writing(path):
            _write_header(file, kind, header)
            for name, value in (shared or {}).items():
                _variable(file, header, name, np.asarray(value), ())[...] = value
        for index, sample in enumerate(samples):
            with writing(path):
                for name, value in {"failure": "", "failed_at": 0, **sample}.items():
                    _variable(file, header, name, np.asarray(value), ("sample",))[index] = value
        with writing(path):
            # Only now, since a step may have loaded a package.
            file.setncattr("versions", json.dumps(united(header.versions, loaded())))
            file.sync()


@contextlib.contextmanager
def writing(path: str | os.PathLike) -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:  # all that HDF5 says of a full disk
        raise OSError(f"{path} could not be written ({error}); free some disk space") from error


def identity(kind: str) -> dict[str, Any]:
    """The attributes with which every file begins."""
    return {
        "Conventions": "CF-1.10",
        "title": f"emdyn {kind}",
        "kind": kind,
        "format_version": FORMAT_VERSION,
        "emdyn_version": emdyn.__version__,
        "versions": json.dumps(loaded()),
    }


def _write_header(file: netCDF4.Dataset, kind: str, header: Header) -> None:
    fields = {k: json.dumps(v) if k in _AS_JSON else v for k, v in vars(header).items()}
    file.setncatts(identity(kind) | fields)
    samples = np.arange(header.samples, dtype="i4")
    _variable(file, header, "sample", samples, ())[:] = samples
    if "sites" in header.labels:
        sites = np.array(header.labels["sites"])
        _variable(file, header, "site", sites, ())[:] = sites
        file["site"].setncatts(header.labels.get("site_attrs", {}))


def _variable(
    file: netCDF4.Dataset, header: Header, name: str, value: np.ndarray, leading: tuple[str, ...]
) -> netCDF4.Variable:
    if name in file.variables:
        return file[name]
    description = VARIABLES[name]
    dimensions = description.dimensions.split()[: value.ndim]
    for dimension, size in zip(dimensions, value.shape, strict=True):
        if dimension not in file.dimensions:
            file.createDimension(dimension, size)
    datatype: Any = {"U": str, "b": "i1"}.get(value.dtype.kind, value.dtype)
    may_be_missing = value.dtype.kind == "f" and name not in dimensions  # CF: a coordinate may not
    variable = file.createVariable(
        name,
        datatype,
        (*leading, *dimensions),
        fill_value=np.nan if may_be_missing else None,
        fletcher32=value.ndim > 0 and datatype is not str,  # so that damage is not read as numbers
        chunksizes=(*(1 for _ in leading), *_chunk(value)) if value.ndim else None,
    )
    variable.set_var_chunk_cache(size=0)
    words = {"x": header.labels.get("units") or "1", "t": header.labels.get("time_unit") or "1"}
    variable.setncatts(
        {"units": description.units.format(**words), "long_name": description.long_name}
    )
    return variable


def _chunk(value: np.ndarray) -> tuple[int, ...]:
    """Equal pieces of at most about 4 MB along the first axis."""
    pieces = -(-value.nbytes // 2**22)
    return (-(-len(value) // pieces), *value.shape[1:])


class Checkpoint:
    """A file to read, checked on opening. Iterating gives its samples, one at a time."""

    def __init__(self, path: str | os.PathLike, kind: str) -> None:
        self.path, self.kind = Path(path), kind
        with contextlib.suppress(PermissionError):  # opening it will say so
            if not self.path.is_file():
                raise InputError(f"{path} does not exist; check the path.")
        with self._open() as file:
            attributes: dict[str, Any] = {"versions": "{}"}  # release 0.1.0 recorded none
            attributes |= {name: file.getncattr(name) for name in file.ncattrs()}
            if not {"emdyn_version", "format_version", "kind"} <= attributes.keys():
                raise InputError(f"{path} was not written by emdyn; give an emdyn {kind} file.")
            if attributes["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format version {attributes['format_version']}, and this emdyn "
                    f"reads up to {FORMAT_VERSION}; upgrade emdyn."
                )
            if attributes["kind"] != kind:
                raise InputError(f"{path} is a {attributes['kind']} file; give a {kind} file.")
            self.header = Header(
                **{
                    name: json.loads(attributes[name])
                    if name in _AS_JSON
                    else attributes[name].item()
                    for name in Header.__dataclass_fields__
                }
            )

    @contextlib.contextmanager
    def _open(self) -> Iterator[netCDF4.Dataset]:
        try:
            with netCDF4.Dataset(self.path.resolve()) as file:
                file.set_auto_mask(False)
                yield file
        except InputError:
            raise
        except (OSError, RuntimeError, KeyError, AttributeError, TypeError, ValueError) as error:
            if cause := obstacle(self.path):
                raise InputError(f"{self.path} cannot be read: {cause}") from error
            raise InputError(
                f"{self.path} is damaged ({getattr(error, 'strerror', None) or error}); "
                "delete it and run again to rebuild it, or restore it from a copy."
            ) from error

    def shared(self) -> dict[str, Any]:
        with self._open() as file:
            return {k: v[...] for k, v in file.variables.items() if "sample" not in v.dimensions}

    def __getitem__(self, index: int) -> Sample:
        with self._open() as file:
            return self._sample(file, index)

    def __iter__(self) -> Iterator[Sample]:
        return self.samples(range(self.header.samples))

    def samples(self, indices: Iterable[int]) -> Iterator[Sample]:
        with self._open() as file:
            for index in indices:
                yield self._sample(file, index)

    def column(self, name: str) -> np.ndarray:
        """One variable of all samples; empty if none has it."""
        with self._open() as file:
            return file[name][...] if name in file.variables else np.empty(0)

    @staticmethod
    def _sample(file: netCDF4.Dataset, index: int) -> Sample:
        return {k: v[index] for k, v in file.variables.items() if "sample" in v.dimensions}
