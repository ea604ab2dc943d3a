"""A fit's record, states and held-out forecast, as its report draws them."""

import numpy as np
import pandas as pd
import sympy
import xarray as xr

from emdyn.api.equations.forecasting import Start, runs
from emdyn.api.equations.held_out import WINDOW, HeldOut
from emdyn.api.equations.labels import Labels
from emdyn.api.report.equations import Trace, legible
from emdyn.assimilation.iterated.trajectory import Trajectory
from emdyn.learning.equations.stages import Problem
from emdyn.models.equations.measures import restored

Z_90 = 1.645
MEMBERS, SWINGS = 200, 8  # of the forecast that is shown


class Traces:
    def __init__(
        self, problem: Problem, found: Trajectory, smoothed: xr.Dataset, labels: Labels
    ) -> None:
        self._problem, self._found, self._smoothed = problem, found, smoothed
        self._labels, self._system, data = labels, problem.system, problem.data
        series = np.searchsorted(data.starts, np.arange(len(data.times)), "right")
        self._rows = pd.DataFrame({"series": series, "t": data.times})

    def record(self) -> list[Trace]:
        """What is measured, what is hidden, and the inputs."""
        system, data = self._system, self._problem.data
        inputs = [
            Trace(
                self._label(name, "input"),
                self._rows.assign(value=data.columns([name])[:, 0]),
                is_held=kind == "held",
            )
            for name, kind in system.inputs.items()
        ]
        hidden = [self._state(name, "hidden") for name in system.hidden]
        return [*map(self._measured, system.measures), *hidden, *inputs]

    def portrait(self) -> list[Trace]:
        """The first variable and the last; or a lone one and its rate."""
        first, *others = self._system.variables
        if others:
            return [self._state(first), self._state(others[-1])]
        course, states = self._found.course, self._smoothed[first].values[:, None]
        rates = self._found.dynamics.rates(states, course.intervals(course.nodes)).values
        return [self._state(first), Trace(f"d{first}/dt", self._rows.assign(mean=rates[:, 0]))]

    def forecasts(self, second: HeldOut) -> list[Trace]:
        """Of each measure with its noise, in the series that has the most rows held out."""
        data, course, learned = self._problem.data, self._found.course, second.learned
        measured = [self._measured(name) for name in self._system.measures]
        is_seen = np.isfinite(course.values[course.nodes]).any(axis=1)
        seen = [rows.start + np.flatnonzero(is_seen[rows]) for rows in data.series]
        rows = max(seen, key=lambda each: (each >= second.cut).sum())
        first = max(int(np.searchsorted(rows, second.cut)) - 1, len(rows) // 4)
        start = rows[first]
        stop = min(rows[-1], start + min(legible(each, SWINGS) for each in measured)) + 1
        past = data.take([slice(rows[max(first - WINDOW, 0)], start + 1)])
        tracked = learned.track(past, self._problem.quality_control)
        nodes, rng = course.nodes[start:stop], np.random.default_rng(0)
        over = course.intervals(np.arange(nodes[0], nodes[-1] + 1))
        found = runs(learned, Start(tracked.states[-1], None, tracked), over, MEMBERS, True, rng)
        exact = found[:, nodes - nodes[0], len(self._system.rates) :]
        noisy = exact + learned.noise.sigma_y * rng.standard_normal(exact.shape)
        # A member that blew up is NaN, and so is the band from there on.
        bands = np.stack([np.median(exact, axis=0), *np.quantile(noisy, [0.05, 0.95], axis=0)])
        traces = []
        for j, measure in enumerate(self._system.measures.values()):
            mean, low, high = restored(measure, bands[..., j])
            part = measured[j].rows[start:stop].assign(mean=mean, low=low, high=high)
            traces.append(Trace(measured[j].label, part, measured[j].is_log))
        return traces

    def _label(self, name: str, role: str = "") -> str:
        unit = self._labels.units.get(name)
        return "\n".join(filter(None, [name, unit and f"({unit})", role]))

    def _state(self, output: str, role: str = "", is_log: bool = False) -> Trace:
        mean, reach = self._smoothed[output].values, Z_90 * self._smoothed[f"{output}_std"].values
        low, high = mean - reach, mean + reach
        if is_log:
            low, high = mean * np.exp(-reach / mean), mean * np.exp(reach / mean)
        return Trace(self._label(output, role), self._rows.assign(mean=mean, low=low, high=high))

    def _measured(self, name: str) -> Trace:
        system, course = self._system, self._found.course
        measure, j = system.measures[name], list(system.measures).index(name)
        by_place = {place: output for output, place in self._labels.outputs.items()}
        output = by_place.get(len(system.rates) + j) or str(*measure.model.free_symbols)
        is_log = measure.transform.func is sympy.log and measure.transform.args[0].is_Symbol
        values = self._problem.data.columns([name])[:, 0]
        is_aside = np.isfinite(values) & np.isnan(course.values[course.nodes, j])
        rows = self._state(output, is_log=is_log).rows.assign(value=values, aside=is_aside)
        return Trace(self._label(name), rows, is_log)
