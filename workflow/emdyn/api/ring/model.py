"""A learned ring model, in the user's units and names."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from emdyn.api.memory import GIB, check_fits
from emdyn.api.model import Model, mark_blow_up
from emdyn.api.recipe import DEFAULT_SEED, check_uncertainty, whole
from emdyn.api.ring.description import describe
from emdyn.api.ring.ensembles import run_members
from emdyn.api.ring.equation import Equation
from emdyn.api.ring.estimation import Start, ensemble_start, refined_start, smoothed
from emdyn.api.ring.start import forecast_times, on_record, read_for_model, read_start
from emdyn.api.ring.training import filtered
from emdyn.api.ring.training_data import from_series
from emdyn.core.errors import InputError
from emdyn.core.observations import Observations
from emdyn.core.seeds import Seed
from emdyn.learning import model_error
from emdyn.reading.labels import Labels
from emdyn.storage.checkpoint import Header, Sample, write
from emdyn.storage.conversions import from_iterate, from_refined, method_of, to_iterate, to_refined


class RingModel(Model):
    """One field on a ring, with the paper's network or stencil as its flow rate."""

    def __init__(self, header: Header, sample: Sample) -> None:
        self._header = replace(header, samples=1)
        self._iterate = to_iterate(sample, header)
        self._refined = to_refined(sample, header) if "kept" in sample else None
        self._surrogate = self._iterate.surrogate
        _ = self._surrogate.flow  # weights that do not suit the settings fail here, not later
        self._labels = Labels.from_header(header.labels, self._surrogate.sites)
        self._method = method_of(header.settings)
        self._sigma_y = _known_sigma_y(header, sample, self._surrogate.sites)

    @property
    def dt(self) -> float:
        return self._header.dt

    @property
    def sigma_q(self) -> float:
        return self._iterate.sigma_q

    @property
    def q(self) -> xr.DataArray:
        q, site = self._iterate.q, self._labels.site_name
        dims = (site, f"other_{site}")[: q.ndim]
        return xr.DataArray(q.copy(), [(dim, self._labels.sites) for dim in dims], name="Q")

    @property
    def sigma_y(self) -> xr.DataArray | None:
        if self._sigma_y is None:
            return None
        site = self._labels.site_name
        return xr.DataArray(self._sigma_y.copy(), {site: self._labels.site_axis}, site, "sigma_y")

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
        if inputs is not None or steps is None:
            raise InputError(
                "a ring's model takes no inputs, and needs a length; give steps alone."
            )
        steps, seed = whole("steps", steps, 1), whole("seed", seed, 0)
        size = 1 if members is None else whole("members", members, 1)
        needed = 5 * 8 * (steps + 1) * size * self._surrogate.sites / GIB
        check_fits("this forecast", needed, "ask for fewer steps or members")
        check_uncertainty(uncertainty)

        start = read_start(x0, self._labels, reading)
        if uncertainty == "all":
            known = self._uncertain_start(x0, reading)
            state = known.mean
        else:
            state = self._estimate(x0, reading) if start.isnull().any() else start.values[0]
        if members is None:
            run = self._surrogate.run(state, steps)
        else:
            noise = model_error.draw(self._iterate.q, (steps, size), Seed(seed).generator("noise"))
            if uncertainty == "all":
                run = run_members(self._surrogate, self._root(), known, noise, Seed(seed))
                state = run[:, 0]
            else:
                run = self._surrogate.run(np.tile(state, (size, 1)), steps, noise).swapaxes(0, 1)
        run[..., 0, :] = state  # to the last digit, which the change of units may round
        return self._labels.array(
            mark_blow_up(run), forecast_times(start, self._labels, self.dt, steps)
        )

    def assimilate(self, record: Any, **reading: Any) -> xr.Dataset:
        found, labels = read_for_model(record, self._labels, self.dt, reading)
        observations, rows = from_series(
            [each.values for each in found.series], self._needed_sigma_y(), self.dt, bridge=True
        )
        both = smoothed(observations, self._iterate, self._method, Seed(self._header.seed))
        mean, spread = (on_record(found, labels, rows, values) for values in both)
        spread.attrs = {"long_name": f"standard deviation of {labels.name}"}
        spread.attrs |= {"units": labels.units} if labels.units else {}
        name = f"{labels.name}_value" if labels.name in mean.coords else labels.name
        return xr.Dataset({name: mean, f"{name}_std": spread})

    def parameters(self) -> pd.DataFrame:
        return pd.DataFrame(
            index=pd.Index([], name="name"), columns=["value", "stderr"], dtype=float
        )

    def to_sympy(self) -> dict[Any, Any]:
        return self._equation().printed().sympy()

    def terms(self) -> pd.DataFrame:
        return self._equation().table()

    def equation(self, *, latex: bool = False) -> str:
        printed = self._equation().printed()
        return printed.latex() if latex else printed.text()

    def to_keras(self) -> Any:
        from emdyn.models.ring.keras_form import to_keras

        return to_keras(self._surrogate)

    def _write(self, path: Path) -> None:
        sample = from_refined(self._refined) if self._refined else from_iterate(self._iterate)
        known = {} if self._sigma_y is None else {"sigma_y": self._sigma_y}
        write(path, "model", self._header, [sample | known])

    def __str__(self) -> str:
        return describe(self._iterate, self._refined, self._labels)

    def __repr__(self) -> str:
        return f"<emdyn.Model: {self._surrogate.sites} sites, σ_q = {self.sigma_q:.4g}>"

    def _equation(self) -> Equation:
        return Equation(self._surrogate, self._refined, self._labels)

    def _needed_sigma_y(self) -> np.ndarray:
        if self._sigma_y is None:
            raise InputError("this model's file holds no σ_y; use a refined one, or `emdyn fit`.")
        return self._sigma_y

    def _root(self) -> np.ndarray | None:
        """Of the coefficients' covariance; or a warning that there is none."""
        if self._refined and self._refined.covariance_root is not None:
            return self._refined.covariance_root
        cause = (
            "this model was saved in format 1, without their covariance; fit it again"
            if self._refined
            else "EM alone gives them no errors, and too large a Q; fit with --refine"
        )
        warnings.warn(f"the members share the coefficients, since {cause}.", stacklevel=3)
        return None

    def _history(self, source: Any, reading: dict[str, Any]) -> tuple[Observations, np.ndarray]:
        """The record up to its last value: as the ensemble filter takes it, and whole."""
        values = read_for_model(source, self._labels, self.dt, reading)[0].series[0].values
        observations, rows = from_series([values], self._needed_sigma_y(), self.dt)
        if np.isfinite(values[rows[-1] + 1 :]).any():
            raise InputError("the last time stands alone, after a long gap; leave it out.")
        return observations, values[: rows[-1] + 1]

    def _estimate(self, source: Any, reading: dict[str, Any]) -> np.ndarray:
        """The latest state of a record that has gaps in it, by filtering the record."""
        try:
            observations = self._history(source, reading)[0]
        except InputError as error:
            raise InputError(
                "the latest state has missing values; give a complete one, as `fit --states` "
                "writes, or at least 10 times up to it, one model step apart, and a model that "
                "holds σ_y."
            ) from error
        return filtered(observations, self._iterate, self._method, self._header.seed)[-1]

    def _uncertain_start(self, source: Any, reading: dict[str, Any]) -> Start:
        try:
            observations, values = self._history(source, reading)
        except InputError as error:
            raise InputError(
                f"uncertainty 'all' filters a record for its start: {error}"
            ) from error
        if self._refined:
            return refined_start(replace(observations, values=values, starts=(0,)), self._iterate)
        return ensemble_start(observations, self._iterate, self._method, Seed(self._header.seed))


def _known_sigma_y(header: Header, sample: Sample, sites: int) -> np.ndarray | None:
    """The workflow's EM files have σ_y only as a setting, which may be a path or hidden."""
    if "sigma_y" in sample:
        return sample["sigma_y"]
    given = header.settings.get("sigma_y")
    if isinstance(given, int | float | list) and not header.settings.get("estimate_sigma_y"):
        return np.full(sites, given, float)
    return None
