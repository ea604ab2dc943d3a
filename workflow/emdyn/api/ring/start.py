"""A user's state or record on the model's sites, and the times of what is made from it."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from emdyn.core.errors import InputError
from emdyn.reading.axes.times import LENGTHS, later_times, stated_unit
from emdyn.reading.hints import listing
from emdyn.reading.labels import Labels
from emdyn.reading.opening import is_path
from emdyn.reading.record import Record, matched_by_label, read_record, read_state


def read_start(source: Any, labels: Labels, hints: dict[str, Any]) -> xr.DataArray:
    """The last time that has values, as (1, site)."""
    states = _on_model_sites(read_state(source, **hints), labels, _is_labelled(source))
    start = states.dropna("time", how="all")[-1:]
    return start if _is_labelled(source) else start.assign_coords(time=[0])


def read_for_model(
    source: Any, labels: Labels, dt: float, hints: dict[str, Any]
) -> tuple[Record, Labels]:
    """The record on the model's sites, one model step apart, and how to label what comes of it."""
    record = read_record(source, **hints)
    is_labelled = all(map(_is_labelled, source if isinstance(source, list | tuple) else [source]))
    step = _in_unit(dt, labels.time_unit, record.time_unit)
    if is_labelled and not np.isclose(record.step, step, rtol=1e-3, atol=0):
        raise InputError(
            f"the times are {record.step:g} apart, and the model's {step:g}; "
            "give a record at the model's step, with empty rows where nothing was observed."
        )
    series = tuple(_on_model_sites(each, labels, is_labelled) for each in record.series)
    record = replace(record, series=series)
    own = replace(Labels.of(record), name=labels.name, units=labels.units, attrs=labels.attrs)
    return record, own if is_labelled else labels


def on_record(
    record: Record, labels: Labels, rows: np.ndarray, values: np.ndarray | None
) -> xr.DataArray:
    """On all the record's times, series after series; NaN but in these rows."""
    series = record.series
    times = xr.Variable.concat([each["time"].variable for each in series], "time")
    filled = np.full((len(times), len(labels.sites)), np.nan)
    filled[rows] = np.nan if values is None else values
    array = labels.array(filled, times)
    if len(series) == 1:
        return array
    numbers = np.repeat(np.arange(len(series)), [len(each) for each in series])
    return array.assign_coords(series=(array.dims[0], numbers))


def forecast_times(start: xr.DataArray, labels: Labels, dt: float, steps: int) -> xr.Variable:
    """The start's own time continued; or from zero, if the model's step cannot be added to it."""
    time = start["time"]
    step = _in_unit(dt, labels.time_unit, stated_unit(time)) if time.dtype.kind in "iuf" else dt
    try:
        times, attrs = later_times(time.values[0], step, labels.time_unit, steps), time.attrs
    except InputError:
        times, attrs = dt * np.arange(steps + 1), {}
    unit = {"units": labels.time_unit} if labels.time_unit and times.dtype.kind in "iuf" else {}
    return xr.Variable("time", times, unit | attrs)


def _is_labelled(source: Any) -> bool:
    return is_path(source) or isinstance(
        source, xr.DataArray | xr.Dataset | pd.Series | pd.DataFrame
    )


def _in_unit(step: float, unit: str, wanted: str) -> float:
    return step * (LENGTHS[unit] / LENGTHS[wanted]) if {unit, wanted} <= LENGTHS.keys() else step


def _on_model_sites(states: xr.DataArray, labels: Labels, is_labelled: bool) -> xr.DataArray:
    """Match by label; or by position, if either side has no labels of its own."""
    units = str(states.attrs.get("units", ""))
    if units and labels.units and units != labels.units:
        raise InputError(f"the state is in {units}, and the model in {labels.units}; convert it.")
    given, sites = states.indexes["site"], pd.Index(labels.sites)
    if len(given) != len(sites):
        raise InputError(
            f"the state has {len(given)} sites, and the model {len(sites)}; "
            "give a value for each, with sites along the last axis."
        )
    if is_labelled and (matched := matched_by_label(states, sites)) is not None:
        return matched
    if any(each.equals(pd.RangeIndex(len(sites))) for each in (given, sites)):
        return states
    raise InputError(
        f"the state is given at the sites {listing(given)}; use the model's: {listing(sites)}."
    )
