"""Find the observed variable of a NetCDF file or a Dataset, and unpack its values."""

from pathlib import Path

import xarray as xr

from emdyn.core.access import obstacle
from emdyn.core.errors import InputError
from emdyn.reading.axes.dimensions import is_time
from emdyn.reading.hints import listing
from emdyn.reading.limits import check_size
from emdyn.reading.netcdf import classic
from emdyn.reading.netcdf.packing import unpack
from emdyn.reading.request import Groups, Request

CLASSIC_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
HDF_SIGNATURE = b"\x89HDF"
HELPER_LINKS = ("bounds", "climatology", "ancillary_variables", "grid_mapping")


def is_netcdf(path: Path) -> bool:
    return _signature(path) in (*CLASSIC_SIGNATURES, HDF_SIGNATURE)


def read_netcdf(path: Path, request: Request) -> list[xr.DataArray]:
    damaged = InputError("the NetCDF file is truncated or damaged; copy or write it again.")
    if _signature(path) in CLASSIC_SIGNATURES and not classic.is_complete(path):
        raise damaged
    try:
        # The library would take some relative paths for URLs.
        with xr.open_datatree(
            path.resolve(),
            engine="netcdf4",
            mask_and_scale=False,
            decode_times=False,
            decode_timedelta=False,
        ) as tree:
            groups = {node.path: node.to_dataset() for node in tree.subtree}
            stored = request.pick(groups)
            check_size(sum(each.size for each in stored), "the variables", "save a shorter stretch")
            stored = [each.load() for each in stored]
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, AttributeError) as error:
        raise (InputError(cause) if (cause := obstacle(path)) else damaged) from error
    return list(map(unpack, stored))


def numeric_variables(groups: Groups) -> dict[str, xr.DataArray]:
    return {
        f"{path}/{name}".lstrip("/"): _with_coordinates(array, group)
        for path, group in groups.items()
        for name, array in group.data_vars.items()
        if array.dtype.kind in "iuf"
    }


def choose_variable(groups: Groups, variable: str | None) -> xr.DataArray:
    """The variable asked for, or else the only one that looks like observations."""
    fields = numeric_variables(groups)
    if not fields:
        raise InputError("there is no numeric variable; store the values over time and site.")
    if variable is None:
        helpers = {name for group in groups.values() for name in helper_names(group)}
        variable = _likeliest(fields, helpers)
    chosen = fields.get(variable.lstrip("/"))
    if chosen is None:
        raise InputError(
            f"there is no variable {variable!r}; give --variable one of {listing(fields)}."
        )
    check_size(chosen.size, f"variable {variable!r}", "save a shorter stretch of it")
    return chosen


def _signature(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4)


def _with_coordinates(array: xr.DataArray, group: xr.Dataset) -> xr.DataArray:
    """Attach variables such as time(record), which files often do not mark as coordinates."""
    along = {
        name: other.variable
        for name, other in group.data_vars.items()
        if name != array.name and other.ndim == 1 and other.dims[0] in array.dims
    }
    return array.assign_coords(along)


def helper_names(group: xr.Dataset) -> set[str]:
    names = set()
    for name, variable in group.variables.items():
        for link in HELPER_LINKS:
            names.update(str(variable.attrs.get(link, "")).split())
        if "flag_meanings" in variable.attrs or str(name).endswith(("_bnds", "_bounds")):
            names.add(str(name))
    return names


def _likeliest(fields: dict[str, xr.DataArray], helpers: set[str]) -> str:
    def likelihood(array: xr.DataArray) -> tuple[bool, bool, int]:
        spatial = [dim for dim in array.dims if not is_time(array[dim]) and array.sizes[dim] > 2]
        timed = any(is_time(array[dim]) for dim in array.dims)
        extent = 2 if timed and spatial else min(2, len(spatial))
        return array.name not in helpers, timed and bool(spatial), extent

    best = max(map(likelihood, fields.values()))
    names = [name for name, array in fields.items() if likelihood(array) == best]
    if len(names) > 1:
        raise InputError(
            f"several variables could be the observations ({listing(names)}); "
            "choose one with --variable."
        )
    return names[0]
