"""What drives a forecast of fields, from the user's words: its times, inputs and edges."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from emdyn.api.fields import forecasting
from emdyn.api.fields.forecasting import Start, over_time
from emdyn.assimilation.fields.guess import filled
from emdyn.core.errors import InputError
from emdyn.core.snapshots import Snapshots
from emdyn.learning.fields.learned import Learned
from emdyn.models.fields.edges import Series
from emdyn.models.fields.stepping import Flow
from emdyn.reading.hints import listing
from emdyn.reading.snapshots import Fields


@dataclass(frozen=True)
class Future:
    learned: Learned
    start: Start
    step: float
    has_times: bool  # whether the start came with its time
    read: Callable[[Any, list[str]], Fields]

    def of(self, steps: int | None, inputs: Any, edges: Any) -> tuple[Flow, np.ndarray]:
        system, past, step = (
            self.learned.dynamics.system,
            self.start.past,
            self.step,
        )
        flow, now, names = self.learned.flow(past.axes), past.times[-1], list(system.inputs)
        if not self.start.tracked:
            finest = forecasting.finest_waves(self.start.fields)
            flow = replace(flow, resolved=np.maximum(flow.resolved, finest))
        times, last = None, np.inf
        if forecasting.is_stated(edges):
            spacings = [axis.spacing for axis in past.axes]
            flow = replace(flow, edges=forecasting.conditions(edges, system, spacings))
        elif edges is not None:
            outer = self._ahead(edges, system.variables, "edges")
            flow = replace(flow, edges=_series(outer, system.variables, [3] * len(system.rates)))
            last = outer.times[-1]
        if inputs is not None:
            past = self._ahead(inputs, names, "inputs")
            times = np.append(now, past.times[past.times > now + 1e-6 * step][:steps])
            if steps and len(times) <= steps:
                raise InputError(f"the inputs last {len(times) - 1} steps, not {steps}; give more.")
        elif names and (len(past.times) < 2 or np.ptp(past.columns(names), axis=0).any()):
            raise InputError(
                f"the model is driven by {listing(names)}; give their future as inputs."
            )
        if names:
            flow = replace(flow, inputs=_series(past, names, forecasting.input_degrees(system)))
        if times is None:
            if steps is None and np.isinf(last):
                raise InputError("a forecast needs a length; give steps.")
            times = now + step * np.arange((steps or max(int((last - now) / step + 1e-3), 1)) + 1)
        if last < times[-1] - 2e-3 * step:
            raise InputError(f"the edges end at t = {last:g}; give them up to t = {times[-1]:g}.")
        return flow, times

    def _ahead(self, source: Any, names: list[str], what: str) -> Snapshots:
        record, past, step = self.read(source, names), self.start.past, self.step
        data, now = record.snapshots, past.times[-1]
        if len(data.starts) > 1 or data.values.shape[2:] != past.values.shape[2:]:
            raise InputError(f"the {what} must be one series on the start's grid; give such.")
        if not (record.has_times and self.has_times):
            data = replace(data, times=data.times - data.times[0] + now)
        if data.times[0] > now + 1.5 * step or data.times[-1] < now + 1e-3 * step:
            raise InputError(
                f"the {what} run from t = {data.times[0]:g} to {data.times[-1]:g}, and the "
                f"start is at t = {now:g}; give them from there to the forecast's end."
            )
        if absent := [name for name in names if np.isnan(data.columns([name])).all()]:
            raise InputError(f"the {what} have no value of {listing(absent)}; give some.")
        return data


def _series(data: Snapshots, names: list[str], degrees: list[int]) -> Series:
    values = np.stack([filled(each) for each in data.columns(names).swapaxes(0, 1)], axis=1)
    return over_time(data.times, values, degrees)
