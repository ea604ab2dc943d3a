"""The user's names, coordinates and times, put back on every result."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from emdyn.api.equations.labels import Labels
from emdyn.core.snapshots import Axis
from emdyn.learning.quality.set_aside import GROSS, STUCK, SetAside
from emdyn.models.equations.measures import restored
from emdyn.reading.snapshots import Fields


@dataclass(frozen=True)
class FieldLabels(Labels):
    def fields(
        self, values: np.ndarray, names: Sequence[str], times: np.ndarray, axes: Sequence[Axis]
    ) -> xr.Dataset:
        """(time, name, *grid) or (member, time, name, *grid) values."""
        time = self.array(np.empty((len(times), 0)), times, [])[self.clock.name]
        coords = {time.name: time.variable}
        coords |= {a.name: xr.Variable(a.name, a.coordinates, self._attrs(a.name)) for a in axes}
        dims, each = ("member", *coords)[1 - values.ndim :], np.moveaxis(values, -1 - len(axes), 0)
        named = zip(names, each, strict=True)
        return xr.Dataset({name: (dims, field, self._attrs(name)) for name, field in named}, coords)

    def on_record(self, values: np.ndarray, names: Sequence[str], record: Fields) -> xr.Dataset:
        """(time, name, site) values."""
        data = record.snapshots
        gridded = values.reshape(len(values), len(names), *data.values.shape[2:])
        found, series = self.fields(gridded, names, record.times, data.axes), _series(record)
        return found if series is None else found.assign_coords(series=(self.clock.name, series))

    def with_measures(self, states: np.ndarray, measures: np.ndarray) -> np.ndarray:
        """(time, output, ...), from the states and the measures as the model has them."""
        pairs = zip(self.system.measures.values(), measures.swapaxes(0, 1), strict=True)
        columns = np.stack([restored(*pair) for pair in pairs], axis=1)
        return np.concatenate([states, columns], axis=1)[:, list(self.outputs.values())]

    def set_aside(self, record: Fields, is_aside: np.ndarray, is_stuck: np.ndarray) -> SetAside:
        data, names = record.snapshots, list(self.system.measures)
        places = np.stack(np.meshgrid(*(a.coordinates for a in data.axes), indexing="ij"), -1)
        sites = [
            ", ".join(f"{each:g}" for each in row) for row in places.reshape(-1, len(data.axes))
        ]
        masks = {GROSS: is_aside & ~is_stuck, STUCK: is_aside & is_stuck}
        return SetAside(
            data.columns(names).reshape(len(data.times), -1),
            {reason: mask.reshape(len(mask), -1) for reason, mask in masks.items()},
            record.times,
            [f"{name}({site})" for name in names for site in sites],
            _series(record),
        )

    def _attrs(self, name: str) -> dict[str, str]:
        unit = self.units.get(name) or self.units.get(name.removesuffix("_std"))
        return {"units": unit} if unit else {}


def one_or_many(fields: xr.Dataset) -> xr.DataArray | xr.Dataset:
    return fields if len(fields) > 1 else next(iter(fields.values()))


def _series(record: Fields) -> np.ndarray | None:
    starts, rows = record.snapshots.starts, np.arange(len(record.times))
    return np.searchsorted(starts, rows, "right") - 1 if len(starts) > 1 else None
