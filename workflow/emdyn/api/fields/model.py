"""Learned equations of fields, as users hold them."""

import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from emdyn.api.computing import computing
from emdyn.api.equations.description import cautions
from emdyn.api.fields import forecasting
from emdyn.api.fields.description import summary
from emdyn.api.fields.forecasting import EDGES, Start
from emdyn.api.fields.future import Future
from emdyn.api.fields.labels import FieldLabels, one_or_many
from emdyn.api.memory import GIB, check_fits
from emdyn.api.model import mark_blow_up
from emdyn.api.recipe import DEFAULT_SEED, check_uncertainty, whole
from emdyn.api.written import WrittenModel
from emdyn.assimilation.fields.spread import spreads
from emdyn.core.errors import InputError
from emdyn.core.seeds import Seed
from emdyn.core.snapshots import Axis
from emdyn.learning.fields.descent import Estimate
from emdyn.learning.fields.learned import Learned
from emdyn.models.equations.language import parse
from emdyn.models.fields.stepping import Flow
from emdyn.reading.snapshots import Clock, Fields, is_on, read_fields
from emdyn.storage.checkpoint import Checkpoint
from emdyn.storage.equations import check_unknowns
from emdyn.storage.fields import from_learned, to_learned

RECENT = 60  # times of a record, from which a forecast's start is estimated
_REMEDY = "check that its fields, units and times are those that the model was fitted to"


class FieldModel(WrittenModel):
    _learned: Learned
    _labels: FieldLabels

    def __init__(self, learned: Learned, labels: FieldLabels, settings: dict[str, Any]) -> None:
        self._learned, self._labels, self._settings = learned, labels, settings
        self._system = learned.dynamics.system

    @classmethod
    def read(cls, file: Checkpoint, sample: int) -> "FieldModel":
        settings, labels = file.header.settings, file.header.labels
        system = parse(settings["equations"], labels["columns"])
        check_unknowns(file.shared(), system)
        axes = tuple(Axis(*each) for each in labels["axes"])
        learned = to_learned(file[sample], system, axes, file.header.dt)
        return cls(
            learned, FieldLabels(system, Clock(**labels["clock"]), labels["column_units"]), settings
        )

    def _write(self, path: Path) -> None:
        self._write_sample(path, from_learned(self._learned), axes=self._learned.axes)

    @property
    def dt(self) -> float:
        return float(f"{self._learned.resolution.step:.12g}")

    @property
    def sigma_q(self) -> float:
        return float(np.sqrt(self.q.mean()))

    @property
    def q(self) -> xr.DataArray:
        return xr.DataArray(
            self._learned.site_sigma_q**2, {"variable": self._system.variables}, name="Q"
        )

    @property
    def sigma_y(self) -> xr.DataArray:
        names = {"variable": list(self._system.measures)}
        return xr.DataArray(self._learned.sigma_y.copy(), names, name="sigma_y")

    def parameters(self) -> pd.DataFrame:
        """A parameter per site has a row for each, as F[0], F[1] and so on."""
        learned, shared = self._learned, super().parameters()
        if not learned.per_site.size:
            return shared
        sites = list(np.ndindex(learned.per_site.shape[1:]))
        names = [f"{each.name}{list(site)}" for each in self._system.per_site for site in sites]
        values = {"value": learned.per_site.ravel(), "stderr": learned.total_site_stderr.ravel()}
        return pd.concat([shared, pd.DataFrame(values, pd.Index(names, str, name="name"))])

    def to_keras(self) -> Any:
        raise InputError("a model of fields has no Keras form; use to_sympy, or forecast.")

    def assimilate(self, record: Any, **reading: Any) -> xr.Dataset:
        fields = self._read(record, reading=reading)
        return self._smoothed(fields, self._track(fields))

    def _smoothed(self, record: Fields, found: Estimate) -> xr.Dataset:
        labels, history = self._labels, found.history
        with computing("the smoother", _REMEDY):
            means = labels.with_measures(history.fields(), history.measures())
            errors = spreads(found.last.sweep, self._learned.uncertainty.root)
        names = [*labels.outputs, *(f"{name}_std" for name in self._system.rates)]
        return labels.on_record(np.concatenate([means, errors], axis=1), names, record)

    def forecast(
        self,
        x0: Any,
        steps: int | None = None,
        *,
        inputs: Any = None,
        edges: Any = None,
        members: int | None = None,
        seed: int = DEFAULT_SEED,
        uncertainty: str | None = None,
        **reading: Any,
    ) -> Any:
        """A DataArray of one field, or a Dataset of several. A bounded grid needs `edges`."""
        steps = None if steps is None else whole("steps", steps, 1)
        members = None if members is None else whole("members", members, 1)
        rng = Seed(whole("seed", seed, 0)).generator("noise")
        check_uncertainty(uncertainty)
        if all(self._system.space.values()) != (edges is None):
            is_bounded = f"the grid is bounded; {EDGES}."
            raise InputError(
                is_bounded if edges is None else "the grid is periodic; give no edges."
            )
        record = self._read(x0, reading=reading)
        start = self._start(record)
        future = Future(
            self._learned, start, self.dt, record.has_times, partial(self._read, reading=reading)
        )
        flow, times = future.of(steps, inputs, edges)
        size = len(times) * (members or 1) * start.fields.size
        check_fits("this forecast", 6 * 8 * size / GIB, "ask for fewer steps or members")
        with computing("the forecast", _REMEDY):
            found = forecasting.runs(
                self._learned, flow, start, times, members, uncertainty != "model", rng
            )
            values = np.array([self._outputs(own, times, run) for own, run in found])
        values = mark_blow_up(values.reshape(*values.shape[:2], -1)).reshape(values.shape)
        labels, axes = self._labels, start.past.axes
        named = (
            values if members else values[0],
            list(labels.outputs),
            labels.clock.labels(times),
            axes,
        )
        return one_or_many(labels.fields(*named))

    def __str__(self) -> str:
        flaws = "".join(f"\nFit: {each}" for each in cautions(self._learned))
        text = summary(self, self._learned, self._labels)
        return f"{text}{flaws}\n\nLaTeX: {self.equation(latex=True)}"

    def _outputs(self, flow: Flow, times: np.ndarray, run: np.ndarray) -> np.ndarray:
        if len(self._labels.outputs) == len(self._system.rates):
            return run
        return self._labels.with_measures(run, np.array(list(map(flow.measures, times, run))))

    def _read(
        self, source: Any, names: list[str] | None = None, *, reading: dict[str, Any]
    ) -> Fields:
        """On any grid, unless the model is tied to its own by neighbours or values per site."""
        system, learned, labels = self._system, self._learned, self._labels
        if isinstance(source, np.ndarray) and source.ndim == len(learned.axes):
            source = source[None]
        wanted = names or [*system.measures, *system.inputs, *system.rates]
        record = read_fields(
            source,
            axes=list(system.space),
            wanted=wanted,
            clock=labels.clock,
            grid=learned.axes,
            **reading,
        )
        (first, *others), (only, *more) = record.snapshots.names, names or list(system.measures)
        if first not in wanted and not (others or more):
            record = record.renamed(only)
        self._check_units(record.units)
        for axis, own in zip(record.snapshots.axes, learned.axes, strict=True):
            if learned.per_site.size and not (
                axis.size == own.size and is_on(axis.coordinates, own)
            ):
                raise InputError(f"the model has values per site; give its own {own.size} sites.")
        return record

    def _track(self, record: Fields) -> Estimate:
        data = record.snapshots
        for name in [*self._system.measures, *self._system.inputs]:
            if not np.isfinite(data.columns([name])).any():
                raise InputError(f"the record has no value of {name}; give some.")
        with computing("the smoother", _REMEDY):
            found = self._learned.track(data, self._settings["quality_control"])
        given = np.isfinite(data.columns(list(self._system.measures)))
        is_aside = given & np.isnan(found.history.mosaic.values).reshape(given.shape)
        if is_aside.any():
            (sentence,) = self._labels.set_aside(record, is_aside, given & False).sentences()
            warnings.warn(sentence, stacklevel=4)
        return found

    def _start(self, record: Fields) -> Start:
        """Of several series, the last. One time, or a record with the hidden fields, is exact."""
        system, last = self._system, record.snapshots.series[-1]
        rows = slice(max(last.start, last.stop - RECENT), last.stop)
        data = record.snapshots.take([rows])
        fields = data.columns(system.variables)[-1]
        if np.isfinite(fields).all() and (
            len(data.times) == 1 or set(system.rates) - set(system.measures)
        ):
            return Start(fields, data)
        found = self._track(replace(record, snapshots=data, times=record.times[rows]))
        return Start(found.history.fields()[-1].reshape(fields.shape), data, found)
