"""The user's names and times, put back on every result."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from emdyn.assimilation.iterated.course import Course
from emdyn.learning.equations.screening import reasons
from emdyn.learning.quality.set_aside import SetAside
from emdyn.models.equations.measures import restored, transformed
from emdyn.models.equations.system import System
from emdyn.reading.variables import Clock, Table


@dataclass(frozen=True)
class Labels:
    system: System
    clock: Clock
    units: dict[str, str]

    @property
    def outputs(self) -> dict[str, int]:
        """The variables, then the columns that are not simply one: by name, each one's place."""
        system, size = self.system, len(self.system.rates)
        found = {name: place for place, name in enumerate(system.rates)}
        for j, (name, measure) in enumerate(system.measures.items()):
            if measure.model != measure.transform:
                found[f"{name}_observed" if name in system.rates else name] = size + j
        return found

    def in_columns(
        self, values: np.ndarray, spreads: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The (..., output) values and spreads, from those of the states and then the measures."""
        values, size = values.copy(), len(self.system.rates)
        spreads = np.zeros_like(values) if spreads is None else spreads.copy()
        for j, measure in enumerate(self.system.measures.values(), start=size):
            values[..., j] = restored(measure, values[..., j])
            spreads[..., j] /= np.abs(transformed(measure, values[..., j])[1])
        places = list(self.outputs.values())
        return values[..., places], spreads[..., places]

    def array(self, values: np.ndarray, times: np.ndarray, names: list[str]) -> xr.DataArray:
        """(time, variable) or (member, time, variable) values."""
        unit = {"units": self.clock.unit} if self.clock.unit and times.dtype.kind in "iuf" else {}
        time = self.clock.name
        coords = {time: (time, times, unit | {"axis": "T"}), "variable": names}
        return xr.DataArray(values, coords, ("member", *coords)[-values.ndim :], "state")

    def on_rows(self, values: np.ndarray, table: Table, names: list[str]) -> xr.DataArray:
        array, series = self.array(values, table.times, names), _series(table)
        return array if series is None else array.assign_coords(series=(array.dims[0], series))

    def dataset(self, means: xr.DataArray, spreads: xr.DataArray) -> xr.Dataset:
        found = {}
        for name in map(str, means["variable"].values):
            attrs = {"units": self.units[name]} if name in self.units else {}
            found[name] = means.sel(variable=name, drop=True).assign_attrs(attrs)
            found[f"{name}_std"] = spreads.sel(variable=name, drop=True).assign_attrs(attrs)
        return xr.Dataset(found)


def set_aside(system: System, table: Table, course: Course) -> SetAside:
    masks = {reason: mask[course.nodes] for reason, mask in reasons(course).items()}
    names = list(system.measures)
    return SetAside(
        table.measurements.columns(names), masks, table.times, names, _series(table), "column"
    )


def _series(table: Table) -> np.ndarray | None:
    starts = table.measurements.starts
    return (
        np.searchsorted(starts, np.arange(len(table.times)), "right") - 1
        if len(starts) > 1
        else None
    )
