"""Learned equations as users hold them."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from emdyn.api.computing import computing
from emdyn.api.equations import forecasting
from emdyn.api.equations.description import describe
from emdyn.api.equations.forecasting import Start
from emdyn.api.equations.labels import Labels, set_aside
from emdyn.api.memory import GIB, check_fits
from emdyn.api.model import mark_blow_up
from emdyn.api.recipe import DEFAULT_SEED, check_uncertainty, whole
from emdyn.api.written import WrittenModel
from emdyn.assimilation.iterated.spread import means_and_spreads
from emdyn.assimilation.iterated.trajectory import Trajectory
from emdyn.core.errors import InputError
from emdyn.core.seeds import Seed
from emdyn.learning.equations.learned import Learned
from emdyn.models.equations.language import parse
from emdyn.reading.hints import listing
from emdyn.reading.variables import Clock, Table, read_table, read_times
from emdyn.storage.checkpoint import Checkpoint
from emdyn.storage.equations import check_unknowns, from_learned, to_learned

_REMEDY = "check that its columns, units and times are those that the model was fitted to"


class EquationModel(WrittenModel):
    _learned: Learned

    def __init__(self, learned: Learned, labels: Labels, settings: dict[str, Any]) -> None:
        self._learned, self._labels, self._settings = learned, labels, settings
        self._system = learned.dynamics.system

    @classmethod
    def read(cls, file: Checkpoint, sample: int) -> "EquationModel":
        settings, labels = file.header.settings, file.header.labels
        system = parse(settings["equations"], labels["columns"])
        check_unknowns(file.shared(), system)
        learned = to_learned(file[sample], system, file.header.dt)
        return cls(
            learned, Labels(system, Clock(**labels["clock"]), labels["column_units"]), settings
        )

    def _write(self, path: Path) -> None:
        self._write_sample(path, from_learned(self._learned))

    @property
    def dt(self) -> float:
        return float(f"{self._learned.step:.12g}")

    @property
    def sigma_q(self) -> float:
        return float(np.sqrt(np.diag(self._covariance).mean()))

    @property
    def q(self) -> xr.DataArray:
        is_full, names = self._settings["model_error"] == "full", self._system.variables
        q = self._covariance if is_full else np.diag(self._covariance).copy()
        return xr.DataArray(
            q, [(dim, names) for dim in ("variable", "other_variable")[: q.ndim]], name="Q"
        )

    @property
    def _covariance(self) -> np.ndarray:
        return self._learned.noise.root @ self._learned.noise.root.T * self.dt

    @property
    def sigma_y(self) -> xr.DataArray:
        names = {"variable": list(self._system.measures)}
        return xr.DataArray(self._learned.noise.sigma_y.copy(), names, name="sigma_y")

    def to_keras(self) -> Any:
        from emdyn.models.equations.keras_form import to_keras

        learned = self._learned
        with computing("the trial of the Keras form", _REMEDY):
            return to_keras(learned.dynamics, self.dt, learned.center, learned.scale)

    def assimilate(self, record: Any, **reading: Any) -> xr.Dataset:
        table = self._read(record, reading)
        return self._smoothed(table, self._track(table))

    def _smoothed(self, table: Table, found: Trajectory) -> xr.Dataset:
        with computing("the smoother", _REMEDY):
            at_nodes = means_and_spreads(found, self._learned.uncertainty.root)
            both = self._labels.in_columns(*(each[found.course.nodes] for each in at_nodes))
        names = list(self._labels.outputs)
        return self._labels.dataset(*(self._labels.on_rows(each, table, names) for each in both))

    def forecast(
        self,
        x0: Any,
        steps: int | None = None,
        *,
        inputs: Any = None,
        members: int | None = None,
        seed: int = DEFAULT_SEED,
        uncertainty: str | None = None,
        **reading: Any,
    ) -> xr.DataArray:
        steps = None if steps is None else whole("steps", steps, 1)
        members = None if members is None else whole("members", members, 1)
        rng = Seed(whole("seed", seed, 0)).generator("noise")
        system, labels = self._system, self._labels
        check_uncertainty(uncertainty)
        future = None if inputs is None else self._future(inputs, reading).measurements
        size = (steps or len(future.times if future else ())) * (members or 1) * len(labels.outputs)
        check_fits("this forecast", 10 * 8 * size / GIB, "ask for fewer steps or members")
        start = forecasting.bare_state(x0, system, labels.clock) or self._start(x0, reading)
        over = forecasting.future_intervals(system, start, future, steps, self.dt)
        with computing("the forecast", _REMEDY):
            found = forecasting.runs(
                self._learned, start, over, members, uncertainty != "model", rng
            )
            values = mark_blow_up(labels.in_columns(found if members else found[0])[0])
        return labels.array(values, labels.clock.labels(over.times), list(labels.outputs))

    def __str__(self) -> str:
        return describe(self, self._learned, self._labels)

    def _read(self, record: Any, reading: dict[str, Any]) -> Table:
        system = self._system
        wanted = [*system.measures, *system.inputs, *system.rates]
        if (
            isinstance(record, np.ndarray)
            and record.ndim < 3
            and np.shape(record)[1:] in [(), (len(system.measures) + len(system.inputs),)]
        ):
            record = pd.DataFrame(record, columns=[*system.measures, *system.inputs])
        table = read_table(record, wanted=wanted, clock=self._labels.clock, **reading)
        self._check_units(table.units)
        return table

    def _future(self, inputs: Any, reading: dict[str, Any]) -> Table:
        if not self._system.inputs:
            return read_times(inputs, self._labels.clock, **reading)
        table = read_table(inputs, wanted=self._system.inputs, clock=self._labels.clock, **reading)
        self._check_units(table.units)
        return table

    def _track(self, table: Table) -> Trajectory:
        system, data = self._system, table.measurements
        present = [name for name in system.measures if name in data.names]
        if not np.isfinite(data.columns(present)).any():
            raise InputError(f"the record has no value of {listing(system.measures)}; give some.")
        with computing("the smoother", _REMEDY):
            found = self._learned.track(data, self._settings["quality_control"])
        for sentence in set_aside(system, table, found.course).sentences():
            warnings.warn(sentence, stacklevel=4)
        return found

    def _start(self, record: Any, reading: dict[str, Any]) -> Start:
        """Of several series, the last. A record that has the hidden variables too is of states."""
        table, system = self._read(record, reading), self._system
        data = table.measurements.take(table.measurements.series[-1:])
        if not set(system.rates) <= set(system.measures) and set(system.rates) <= set(data.names):
            state = data.columns(system.rates)[-1]
            if np.isfinite(state).all():
                return Start(state, data.times[-1], past=data)
        found = self._track(Table(data, table.times[-len(data.times) :], table.clock, table.units))
        if not found.course.is_known[-1]:
            raise InputError(
                "the model cannot be followed to the record's end; drop its empty rows."
            )
        return Start(found.states[-1], data.times[-1], found, data)
