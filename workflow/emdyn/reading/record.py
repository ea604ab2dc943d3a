"""Users' observations, states and error levels as clean arrays, whatever form they came in."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from emdyn.core.errors import InputError
from emdyn.reading.axes.common_step import common_timelines
from emdyn.reading.axes.timeline import Timeline
from emdyn.reading.axes.times import show_time
from emdyn.reading.hints import Hints, listing
from emdyn.reading.limits import MIN_SITES, MIN_TIMES, check_size
from emdyn.reading.opening import as_sentence, file_name, named_sources, naming, numbers_or_path
from emdyn.reading.placeholders import complaint, find_placeholders
from emdyn.reading.series import RawSeries, open_series


@dataclass(frozen=True)
class Record:
    """Separate series of one system, observed on the same sites with the same time step."""

    series: tuple[xr.DataArray, ...]  # each (time, site), evenly spaced; NaN means not observed
    step: float  # in time_unit
    time_unit: str  # "" if unknown
    time_name: str  # the user's own dimension names
    site_name: str


def read_record(source: Any, **hints: str | None) -> Record:
    """Read a NetCDF or CSV file, an xarray or pandas object, an array, or a list of these.

    The keywords are the fields of `Hints`, and only an ambiguous source needs them.
    """
    with as_sentence(source):
        found = _open_all(source, Hints.of(hints))
        with naming(file_name(source)):
            found = _usable(found)
        first = next(iter(found.values()))
        for name, raw in found.items():
            with naming(name):
                _check_sites(raw)
                _check_alike(first, raw)
        timelines = common_timelines({name: raw.times for name, raw in found.items()})
        _check_filled_size(timelines, first.sites.size)
        _check_placeholders(found)
        with naming(file_name(source)):
            _check_values(np.concatenate([raw.values for raw in found.values()]))
    series = tuple(_filled(raw, timelines[name]) for name, raw in found.items())
    timeline = next(iter(timelines.values()))
    return Record(series, timeline.step, timeline.unit, first.time_name, first.site_name)


def read_state(source: Any, **hints: str | None) -> xr.DataArray:
    """Read one or more states as (time, site), the latest last. Gaps in time are not filled."""
    with as_sentence(source):
        raw = _only_series(source, Hints.of(hints))
        _check_placeholders({file_name(source): raw})
    return raw.labelled(raw.values, raw.times.values)


def read_sigma_y(source: Any, record: Record) -> np.ndarray:
    """The observation error of each site, from one number, a number a site, or a file of these."""
    sites = record.series[0].indexes["site"]
    try:
        with as_sentence(source):
            raw = _only_series(numbers_or_path(source), Hints())
    except InputError as error:
        raise InputError(f"σ_y must be numbers or a file of them. {error}") from error
    given = raw.labelled(raw.values, raw.times.values)
    if min(given.shape) > 1 or given.size not in (1, len(sites)):
        raise InputError(
            f"σ_y has {given.size} values for {len(sites)} sites; "
            "give one for all or one for each, with a decimal point, as in 0.8."
        )
    if given.sizes["site"] > 1:
        given = _on_sites(given, sites)
    sigma = np.broadcast_to(given.values.ravel(), len(sites)).copy()
    if not (sigma > 0).all():
        raise InputError(
            f"σ_y is {sigma[~(sigma > 0)][0]:g}; give a positive standard deviation for every site."
        )
    return sigma


def _open_all(source: Any, hints: Hints) -> dict[str, RawSeries]:
    """Every series, by what a message calls it."""
    found = {}
    for name, each in named_sources(source).items():
        with naming(name):
            for part, raw in open_series(each, hints).items():
                found[", ".join(filter(None, (name, part)))] = raw
    return found


def _only_series(source: Any, hints: Hints) -> RawSeries:
    with naming(file_name(source)):
        raw, *others = open_series(source, hints).values()
        if others:
            raise InputError(f"there are {len(others) + 1} separate series; give only one.")
        if np.isnan(raw.values).all():
            raise InputError("every value is missing; give a state with values.")
    return raw


def _usable(found: dict[str, RawSeries]) -> dict[str, RawSeries]:
    """Leave out the series that show no change, unless all are such."""
    empty = [name for name, raw in found.items() if np.isnan(raw.values).all()]
    single = [name for name, raw in found.items() if len(raw.values) == 1 and name not in empty]
    if len(empty) + len(single) == len(found):
        raise InputError(
            f"there is only one time; give at least {MIN_TIMES}, together in one series."
            if single
            else "every value is missing; check the variable and its fill value."
        )
    for names, flaw in ((empty, "no values"), (single, "only one time")):
        if names:
            message = f"Left out {len(names)} series with {flaw}: {listing(names)}."
            warnings.warn(message, stacklevel=3)
    return {name: raw for name, raw in found.items() if name not in empty + single}


def _check_sites(raw: RawSeries) -> None:
    values = raw.values
    if values.shape[1] < MIN_SITES:
        raise InputError(f"there are too few sites ({values.shape[1]}); give at least {MIN_SITES}.")
    first, second, last = values[:, 0], values[:, 1], values[:, -1]
    closes_ring = np.array_equal(first, last, equal_nan=True) and np.unique(first).size > 2
    if closes_ring and not np.array_equal(first, second, equal_nan=True):
        raise InputError("the last site repeats the first; remove it, as the grid wraps by itself.")


def _check_alike(raw: RawSeries, other_raw: RawSeries) -> None:
    if not _same_sites(raw.sites.values, other_raw.sites.values):
        raise InputError("the series have different sites; give the same sites in the same order.")
    units = {str(each.attrs["units"]) for each in (raw, other_raw) if "units" in each.attrs}
    if len(units) > 1:
        raise InputError(f"the series are in {listing(sorted(units))}; convert them to one unit.")


def _same_sites(sites: np.ndarray, others: np.ndarray) -> bool:
    if sites.shape == others.shape and {sites.dtype.kind, others.dtype.kind} <= {*"iuf"}:
        return np.allclose(sites, others, rtol=0, atol=1e-4 * np.ptp(sites))
    return np.array_equal(sites, others)


def matched_by_label(values: xr.DataArray, sites: pd.Index) -> xr.DataArray | None:
    """The values in the order of `sites`; None unless they are given at exactly those."""
    given = values.indexes["site"]
    if not _same_sites(given.sort_values().to_numpy(), sites.sort_values().to_numpy()):
        return None
    return values.isel(site=given.argsort()[sites.argsort().argsort()])


def _check_filled_size(timelines: dict[str, Timeline], sites: int) -> None:
    name = max(timelines, key=lambda each: np.diff(timelines[each].slots).max())
    widest = np.diff(timelines[name].slots).argmax()
    before, after = map(show_time, timelines[name].times[widest : widest + 2])
    with naming(name):
        check_size(
            sum(each.slots[-1] + 1 for each in timelines.values()) * sites,
            f"filling the gaps, the widest from {before} to {after},",
            "correct these times, or split the data there into separate series",
        )


def _check_placeholders(found: dict[str, RawSeries]) -> None:
    if placeholders := find_placeholders(np.concatenate([raw.values for raw in found.values()])):
        name, raw = next(each for each in found.items() if placeholders[0] in each[1].values)
        row, column = np.argwhere(raw.values == placeholders[0])[0]
        time, site = show_time(raw.times.values[row]), raw.sites.values[column]
        with naming(name):
            raise InputError(f"first at time {time}, site {site}, {complaint(placeholders)}")


def _check_values(values: np.ndarray) -> None:
    observed = ~np.isnan(values)
    if (times := observed.any(axis=1).sum()) < MIN_TIMES:
        raise InputError(f"there are too few observed times ({times}); give at least {MIN_TIMES}.")
    if not (np.fmax.reduce(values) > np.fmin.reduce(values)).any():
        raise InputError("the values are constant in time; give observations that vary.")


def _filled(raw: RawSeries, timeline: Timeline) -> xr.DataArray:
    times = timeline.grid()
    values = np.full((len(times), raw.sites.size), np.nan)
    values[timeline.slots.astype(int)] = raw.values
    return raw.labelled(values, times)


def _on_sites(given: xr.DataArray, sites: pd.Index) -> xr.DataArray:
    """Match values to sites by label, or by position if they carry no labels of their own."""
    labels = given.indexes["site"]
    if labels.equals(pd.RangeIndex(len(sites))):
        return given
    if (matched := matched_by_label(given, sites)) is None:
        raise InputError(
            f"σ_y is given for the sites {listing(labels)}; use those observed: {listing(sites)}."
        )
    return matched
