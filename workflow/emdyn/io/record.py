"""Users' observations, states and error levels as clean arrays, whatever form they came in."""

import contextlib
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from emdyn.errors import InputError
from emdyn.io.hints import Hints, listing
from emdyn.io.input_limits import MIN_SITES, MIN_TIMES, check_size
from emdyn.io.sources import RawSeries, is_path, open_series
from emdyn.io.times import SECONDS, Timeline, place_on_grid, show_time

# Numbers that files often use for "missing" without declaring it.
PLACEHOLDERS = (-99.9, -99.99, -999, -999.9, -999.99, -9999, -99999, 999.9, 9999, 99999, 1e20, 1e30)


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
    found: list[tuple[RawSeries, Timeline]] = []
    for each in source if _is_collection(source) else [source]:
        with _naming(each):
            for raw in open_series(each, Hints.of(hints)):
                _check_series(raw)
                found.append((raw, place_on_grid(raw.times)))
                _check_alike(found[0], found[-1])
                _check_filled_size(found)
    with _naming(source):
        _check_values(np.concatenate([raw.values for raw, _ in found]))
    first, timeline = found[0]
    series = tuple(_filled(*each) for each in found)
    return Record(series, timeline.step, timeline.unit, first.time_name, first.site_name)


def read_state(source: Any, **hints: str | None) -> xr.DataArray:
    """Read one or more states as (time, site), the latest last. Gaps in time are not filled."""
    with _naming(source):
        raw, *others = open_series(source, Hints.of(hints))
        if others:
            raise InputError(f"there are {len(others) + 1} separate series; give only one.")
        if np.isnan(raw.values).all():
            raise InputError("every value is missing; give a state with values.")
    return raw.labelled(raw.values, raw.times.values)


def read_sigma_y(source: Any, record: Record) -> np.ndarray:
    """The observation error of each site, from one number, a number a site, or a file of these."""
    sites = record.series[0].indexes["site"]
    try:
        given = read_state(_numbers_or_path(source))
    except InputError as error:
        raise InputError(f"σ_y must be numbers or a file of them. {error}") from error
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


@contextlib.contextmanager
def _naming(source: object) -> Iterator[None]:
    """Start the message of a refusal with the file that it is about."""
    try:
        yield
    except InputError as error:
        message = str(error)
        named = f"{source}: {message}" if is_path(source) else message[0].upper() + message[1:]
        raise InputError(" ".join(named.splitlines())) from error.__cause__


def _is_collection(source: Any) -> bool:
    """Whether a list holds sources, and not the rows of one array."""

    def is_source(item: Any) -> bool:
        if isinstance(item, list | tuple):
            return any(isinstance(row, list | tuple | np.ndarray) for row in item)
        return is_path(item) or isinstance(item, xr.Dataset) or np.ndim(item) > 1

    return isinstance(source, list | tuple) and any(map(is_source, source))


def _check_series(raw: RawSeries) -> None:
    values = raw.values
    if np.isnan(values).all():
        raise InputError("every value of a series is missing; remove it, or check its fill value.")
    if len(values) == 1:
        raise InputError(f"a series has only one time; give at least {MIN_TIMES} times.")
    if values.shape[1] < MIN_SITES:
        raise InputError(f"there are too few sites ({values.shape[1]}); give at least {MIN_SITES}.")
    first, second, last = values[:, 0], values[:, 1], values[:, -1]
    closes_ring = np.array_equal(first, last, equal_nan=True) and np.unique(first).size > 2
    if closes_ring and not np.array_equal(first, second, equal_nan=True):
        raise InputError("the last site repeats the first; remove it, as the grid wraps by itself.")


def _check_alike(first: tuple[RawSeries, Timeline], other: tuple[RawSeries, Timeline]) -> None:
    (raw, timeline), (other_raw, other_timeline) = first, other
    if not _same_sites(raw.sites.values, other_raw.sites.values):
        raise InputError("the series have different sites; give the same sites in the same order.")
    units = {str(each.attrs["units"]) for each in (raw, other_raw) if "units" in each.attrs}
    if len(units) > 1:
        raise InputError(f"the series are in {listing(sorted(units))}; convert them to one unit.")
    if not _same_step(timeline, other_timeline):
        steps = [f"{each.step:g} {each.unit}".strip() for each in (timeline, other_timeline)]
        raise InputError(
            f"the series have different time steps ({' and '.join(steps)}); "
            "give them one step and unit, with empty values for missing times."
        )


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


def _same_step(one: Timeline, other: Timeline) -> bool:
    scale = 1.0
    if one.unit != other.unit:
        # Only dates and durations mean the same whatever unit their step is told in.
        if any(each.times.dtype.kind in "iuf" or each.unit not in SECONDS for each in (one, other)):
            return False
        scale = SECONDS[other.unit] / SECONDS[one.unit]
    return math.isclose(one.step, scale * other.step, rel_tol=1e-3)


def _check_filled_size(found: list[tuple[RawSeries, Timeline]]) -> None:
    raw, timeline = found[-1]
    widest = np.diff(timeline.slots).argmax()
    before, after = map(show_time, timeline.times[widest : widest + 2])
    check_size(
        sum(each.slots[-1] + 1 for _, each in found) * raw.sites.size,
        f"filling the gaps, the widest from {before} to {after},",
        "correct these times, or split the data there into separate series",
    )


def _check_values(values: np.ndarray) -> None:
    observed = ~np.isnan(values)
    if (times := observed.any(axis=1).sum()) < MIN_TIMES:
        raise InputError(f"there are too few observed times ({times}); give at least {MIN_TIMES}.")
    if not (np.fmax.reduce(values) > np.fmin.reduce(values)).any():
        raise InputError("the values are constant in time; give observations that vary.")
    seen = values[observed]
    for extreme in (seen.min(), seen.max()):
        if np.isclose(extreme, PLACEHOLDERS, rtol=1e-6).any():
            rest = seen[seen != extreme]
            if np.abs(rest - extreme).min() > np.ptp(rest):
                raise InputError(
                    f"{extreme:g} lies far from all other values and seems to mean missing; "
                    "replace it with NaN or an empty cell, or declare it as _FillValue."
                )


def _filled(raw: RawSeries, timeline: Timeline) -> xr.DataArray:
    times = timeline.grid()
    values = np.full((len(times), raw.sites.size), np.nan)
    values[timeline.slots.astype(int)] = raw.values
    return raw.labelled(values, times)


def _numbers_or_path(source: Any) -> Any:
    if isinstance(source, str):
        with contextlib.suppress(ValueError):
            return [float(word) for word in re.split(r"\s*,\s*|\s+", source.strip("[] "))]
    return source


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
