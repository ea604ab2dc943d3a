"""Forecasts of equations: their start, the times and inputs that they follow, and ensembles."""

from collections.abc import Mapping
from contextlib import suppress
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from emdyn.assimilation.iterated.spread import drawn, kicks, last_states
from emdyn.assimilation.iterated.trajectory import Trajectory
from emdyn.core.errors import InputError
from emdyn.core.measurements import Measurements, identifier
from emdyn.learning.equations.learned import Learned
from emdyn.models.equations.dynamics import Dynamics
from emdyn.models.equations.inputs import intervals_from
from emdyn.models.equations.stepping import Intervals
from emdyn.models.equations.system import System
from emdyn.reading.hints import listing
from emdyn.reading.variables import Clock

RECENT = 50  # rows of the record that shape the interpolation of future inputs


class Start(NamedTuple):
    state: np.ndarray
    time: float | None  # None for a bare state
    tracked: Trajectory | None = None  # None if the state is given, and so exact
    past: Measurements | None = None


def bare_state(source: Any, system: System, clock: Clock) -> Start | None:
    """A value for each variable, in their order or by name; None if the source is anything else."""
    time = None
    if isinstance(source, xr.DataArray) and source.dims == ("variable",):
        time = float(clock.numbers(source[clock.name])) if clock.name in source.coords else None
        source = source.to_series()
    if isinstance(source, pd.Series):
        if isinstance(source.name, Real | pd.Timestamp | pd.Timedelta):  # a row of a table
            with suppress(InputError):  # or just its number
                time = float(clock.numbers(pd.Index([source.name]))[0])
        source = (
            source.to_dict() if all(isinstance(each, str) for each in source.index[:50]) else None
        )
    if isinstance(source, Mapping) and all(np.ndim(value) == 0 for value in source.values()):
        named = {identifier(name): value for name, value in source.items()}
        time = float(clock.numbers(named[clock.name])) if clock.name in named else time
        source = [named.get(name, np.nan) for name in system.rates]
    if not isinstance(source, list | tuple | np.ndarray | float | int):
        return None
    try:
        state = np.atleast_1d(np.array(source, float))
    except (TypeError, ValueError):
        return None
    if state.ndim > 1 or (len(state) != len(system.rates) and len(system.measures) == 1):
        return None
    if len(state) != len(system.rates) or not np.isfinite(state).all():
        raise InputError(
            f"a state needs a value for each of {listing(system.rates)}; give all, or a record."
        )
    return Start(state, time)


def future_intervals(
    system: System, start: Start, future: Measurements | None, steps: int | None, step: float
) -> Intervals:
    """From each time of the forecast to the next."""
    if future is None:
        if system.inputs:
            raise InputError(
                f"the model is driven by {listing(system.inputs)}; give their future as inputs."
            )
        if steps is None:
            raise InputError(
                "a forecast needs a length; give steps, or a table of times as inputs."
            )
        times = (start.time or 0.0) + step * np.arange(steps + 1)
        return intervals_from(system, times, times, np.empty((len(times), 0)))
    if len(future.starts) > 1:
        raise InputError(f"the inputs are {len(future.starts)} separate series; give only one.")
    now, slack = future.times[0] if start.time is None else start.time, 1e-6 * step
    later = future.times[future.times > now + slack]
    if future.times[0] > now + 1.5 * max(step, *np.diff(future.times[:2])) or not len(later):
        raise InputError(
            f"the inputs run from t = {future.times[0]:g} to {future.times[-1]:g}, and the record "
            f"ends at t = {now:g}; give inputs that begin at the record's last time."
        )
    if steps is not None and steps > len(later):
        raise InputError(
            f"the inputs last {len(later)} steps, not {steps}; give more, or fewer steps."
        )
    known, samples = (
        np.where(np.abs(future.times - now) <= slack, now, future.times),
        future.columns(system.inputs),
    )
    if start.past is not None and set(system.inputs) <= set(start.past.names):
        rows = np.flatnonzero(start.past.times < known[0])[-RECENT:]
        known = np.append(start.past.times[rows], known)
        samples = np.vstack([start.past.columns(system.inputs)[rows], samples])
    return intervals_from(system, np.append(now, later[:steps]), known, samples)


def runs(
    learned: Learned,
    start: Start,
    over: Intervals,
    members: int | None,
    is_whole: bool,
    rng: np.random.Generator,
) -> np.ndarray:
    """(member, time, states and then measures). With `is_whole`, the start and θ are drawn too."""
    dynamics, count = learned.dynamics, members or 1
    states, links, forcing = (
        np.tile(start.state, (count, 1)),
        over(np.arange(len(over.spans) - 1)),
        None,
    )
    if members:
        root = learned.noise.root if start.tracked is None else start.tracked.noise.root
        forcing = kicks(root, np.repeat(links.spans[:, None], count, axis=1), rng)
    if members and is_whole:
        root = learned.uncertainty.root
        dynamics = drawn(dynamics, rng.standard_normal((count, len(root))) @ root.T)
        if start.tracked:
            states = last_states(start.tracked, dynamics.theta - learned.dynamics.theta, rng)
    return _with_measures(dynamics, dynamics.follow(states, links, forcing), over)


def _with_measures(dynamics: Dynamics, states: np.ndarray, at: Intervals) -> np.ndarray:
    found = []
    for member, run in enumerate(states.swapaxes(0, 1)):
        own = dynamics.member(member)
        found.append(np.hstack([run, own.observed(run, at).values]))
    return np.array(found)
