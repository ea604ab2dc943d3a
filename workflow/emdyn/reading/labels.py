"""The user's words for their data, kept in a file's header and put back on every result."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import xarray as xr

from emdyn.reading.record import Record


@dataclass(frozen=True)
class Labels:
    sites: list[Any]
    name: str = "x"
    units: str = ""
    time_unit: str = ""
    time_name: str = "time"
    site_name: str = "site"
    attrs: dict[str, str] = field(default_factory=dict)
    site_attrs: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, record: Record) -> "Labels":
        first = record.series[0]
        sites = first["site"].values
        return cls(
            (sites if sites.dtype.kind in "iuf" else sites.astype(str)).tolist(),
            str(first.name or cls.name),
            str(first.attrs.get("units", "")),
            record.time_unit,
            record.time_name,
            record.site_name,
            _as_text(first.attrs),
            _as_text(first["site"].attrs),
        )

    @classmethod
    def from_header(cls, labels: dict[str, Any], sites: int) -> "Labels":
        """A twin experiment has no labels, and a later emdyn may have more."""
        known = {f.name: labels[f.name] for f in fields(cls) if f.name in labels}
        return replace(cls(list(range(sites))), **known)

    @property
    def site_axis(self) -> xr.Variable:
        # `axis` lets the readers tell the dimensions apart, whatever their names.
        return xr.Variable(self.site_name, np.array(self.sites), self.site_attrs | {"axis": "X"})

    def array(self, values: np.ndarray, times: xr.Variable) -> xr.DataArray:
        """(time, site) or (member, time, site) values, as the user would label them."""
        time_axis = xr.Variable(self.time_name, times.values, times.attrs | {"axis": "T"})
        coords = {self.time_name: time_axis, self.site_name: self.site_axis}
        dims = ("member", *coords)[-values.ndim :]
        return xr.DataArray(values, coords, dims, self.name, self.attrs)


def _as_text(attrs: dict[Any, Any]) -> dict[str, str]:
    return {key: str(value) for key, value in attrs.items()}
