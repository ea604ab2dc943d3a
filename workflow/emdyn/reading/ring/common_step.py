"""Put all series of a set on one time step, which a thin series cannot show by itself."""

import contextlib

import numpy as np
import xarray as xr

from emdyn.core.errors import InputError
from emdyn.reading.axes.timeline import Timeline, place_like, place_on_grid, shows_base_step
from emdyn.reading.limits import MIN_TIMES
from emdyn.reading.opening import naming


def common_timelines(axes: dict[str, xr.Variable]) -> dict[str, Timeline]:
    """The timeline of each named series."""
    alone = {}
    for name, axis in axes.items():
        with contextlib.suppress(InputError):  # it may yet fit the step of the others
            alone[name] = place_on_grid(axis)
    model_name = _model(alone) if alone else ""
    model = alone.get(model_name)
    agreeing = {name: own for name, own in alone.items() if model and own.has_step_of(model)}
    support = sum(len(own.times) for own in agreeing.values())
    timelines = {}
    for name, axis in axes.items():
        placed = agreeing.get(name)
        # A step of its own that is as well attested as the common one is no accident of sampling.
        if model and not placed and (name not in alone or axis.size < max(MIN_TIMES, support)):
            placed = place_like(axis, model)
        if not placed:
            with naming(name):
                raise _different_steps(place_on_grid(axis), alone[model_name], model_name)
        timelines[name] = placed
    counts = np.concatenate([np.diff(each.slots) for each in timelines.values()])
    if len(agreeing) < len(axes) and not shows_base_step(counts):
        other = max(axes.keys() - agreeing.keys(), key=lambda name: (axes[name].size, name))
        with naming(other):
            raise _different_steps(place_on_grid(axes[other]), alone[model_name], model_name)
    return timelines


def _model(timelines: dict[str, Timeline]) -> str:
    """Of the series with about the shortest step, the one that shows it best."""
    shortest = min(each.length for each in timelines.values())
    finest = [name for name, each in timelines.items() if each.length < 1.2 * shortest]
    return max(finest, key=lambda name: len(timelines[name].times))


def _different_steps(own: Timeline, model: Timeline, model_name: str) -> InputError:
    here, there = (f"{each.step:g} {each.unit}".strip() for each in (own, model))
    return InputError(
        f"the series have different time steps ({here} here, {there} in {model_name}); "
        "give them one step and unit, with empty values for missing times."
    )
