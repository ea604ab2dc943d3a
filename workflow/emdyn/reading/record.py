"""Users' observations, states and error levels as clean arrays, whatever form they came in."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from emdyn.reading.axes.sites import matched_by_label
from emdyn.reading.axes.timeline import Timeline
from emdyn.reading.hints import Hints
from emdyn.reading.opening import as_sentence, each_source, file_name, naming
from emdyn.reading.ring.checks import (
    check_filled_size,
    check_placeholders,
    check_sites,
    check_values,
    usable,
)
from emdyn.reading.ring.common_step import common_timelines
from emdyn.reading.ring.series import RawSeries, find_series, only_series, open_ring
from emdyn.reading.ring.sigma import sigma_y_by_site

__all__ = ["Record", "matched_by_label", "read_record", "read_sigma_y", "read_state"]


@dataclass(frozen=True)
class Record:
    """Separate series of one system, observed on the same sites with the same time step."""

    series: tuple[xr.DataArray, ...]  # each (time, site), evenly spaced; NaN means not observed
    step: float  # in time_unit
    time_unit: str  # "" if unknown
    time_name: str  # the user's own dimension names
    site_name: str


def read_record(source: Any, **hints: Any) -> Record:
    """Read a file, an xarray or pandas object, an array, or a list of these.

    The keywords are the fields of `Hints`, and only an ambiguous source needs them.
    """
    with as_sentence(source):
        said = Hints.of(hints)
        sources = each_source(source, lambda each: find_series(open_ring(each, said), said))
        with naming(file_name(source)):
            found = usable(_flattened(sources))
        check_sites(found)
        timelines = common_timelines({name: raw.times for name, raw in found.items()})
        first = next(iter(found.values()))
        check_filled_size(timelines, first.sites.size)
        check_placeholders(found)
        with naming(file_name(source)):
            check_values(np.concatenate([raw.values for raw in found.values()]))
    series = tuple(_filled(raw, timelines[name]) for name, raw in found.items())
    timeline = next(iter(timelines.values()))
    return Record(series, timeline.step, timeline.unit, first.time_name, first.site_name)


def read_state(source: Any, **hints: Any) -> xr.DataArray:
    """Read one or more states as (time, site), the latest last. Gaps in time are not filled."""
    with as_sentence(source):
        raw = only_series(source, Hints.of(hints))
        check_placeholders({file_name(source): raw})
    return raw.labelled(raw.values, raw.times.values)


def read_sigma_y(source: Any, record: Record) -> np.ndarray:
    """The observation error of each site, from one number, a number a site, or a file of these."""
    return sigma_y_by_site(source, record.series[0].indexes["site"])


def _flattened(found: dict[str, dict[str, RawSeries]]) -> dict[str, RawSeries]:
    """Every series of every source, by what a message calls it."""
    return {
        ", ".join(filter(None, (name, part))): raw
        for name, parts in found.items()
        for part, raw in parts.items()
    }


def _filled(raw: RawSeries, timeline: Timeline) -> xr.DataArray:
    times = timeline.grid()
    values = np.full((len(times), raw.sites.size), np.nan)
    values[timeline.slots.astype(int)] = raw.values
    return raw.labelled(values, times)
