"""A learned model as users hold it: in their units, with their names."""

import os
import warnings
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from emdyn.api.recipe import DEFAULT_SEED, whole
from emdyn.core.errors import InputError
from emdyn.reading.netcdf.variable import is_netcdf
from emdyn.storage.checkpoint import Checkpoint
from emdyn.storage.outputs import check_outputs


class Model(ABC):
    """The dynamics and their error. Get one from `emdyn.fit` or `emdyn.load`."""

    @property
    @abstractmethod
    def dt(self) -> float:
        """The time step."""

    @property
    @abstractmethod
    def sigma_q(self) -> float:
        """√(mean of Q's diagonal). After EM alone, it does not mean model error."""

    @property
    @abstractmethod
    def q(self) -> xr.DataArray:
        """The covariance Q of the error over one step; only its diagonal, if Q is not full."""

    @property
    @abstractmethod
    def sigma_y(self) -> xr.DataArray | None:
        """The observation errors, as given or estimated; None if the file lacks them."""

    @abstractmethod
    def parameters(self) -> pd.DataFrame:
        """A row for each named unknown: its value and stderr."""

    @abstractmethod
    def terms(self) -> pd.DataFrame:
        """A row for each kept term: its coefficient's value, and its stderr if that is known."""

    @abstractmethod
    def equation(self, *, latex: bool = False) -> str:
        """The dynamics, as text or for LaTeX's math mode."""

    @abstractmethod
    def to_sympy(self) -> dict[Any, Any]:
        """{variable: its rate}, in plain SymPy symbols, with the numbers filled in."""

    @abstractmethod
    def to_keras(self) -> Any:
        """A Keras model that takes a batch of states one step on."""

    @abstractmethod
    def assimilate(self, record: Any, **reading: Any) -> xr.Dataset:
        """The smoothed states of a record, and their standard deviations under NAME_std."""

    @abstractmethod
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
        """The run of `steps` + 1 states from `x0`; or an ensemble of `members` such runs.

        `x0` is a state, or a record whose latest state is taken, in any form that `fit` reads.
        A model of equations follows the times and values of the table `inputs`, if there is one.
        Members differ by the model's error if `uncertainty` is "model", and also by the errors
        of the start and of the coefficients if it is "all".
        """

    def save(self, path: str | os.PathLike) -> None:
        """Write a NetCDF file for `emdyn.load`, whole or not at all."""
        path = Path(path).expanduser()
        check_outputs([path])
        self._write(path)

    @abstractmethod
    def _write(self, path: Path) -> None: ...


def mark_blow_up(run: np.ndarray) -> np.ndarray:
    """The (..., time, variable) run, with NaN and a warning where it left the finite numbers."""
    if (is_lost := ~np.isfinite(run)).any():
        step = is_lost.nonzero()[-2].min()
        message = f"the forecast blew up at step {step}; check the start, or take fewer steps."
        warnings.warn(message, stacklevel=3)
    return np.where(is_lost, np.nan, run)


def load(path: str | os.PathLike, sample: int = 0) -> Model:
    """Open a saved model, or one sample of a workflow's model file. No code in it is run."""
    path = Path(path).expanduser()
    if path.is_file() and not is_netcdf(path):  # else it would be called damaged, and to be deleted
        raise InputError(f"{path} is not a NetCDF file; give a model that `emdyn fit` wrote.")
    file = Checkpoint(path, "model")
    count = file.header.samples
    if whole("sample", sample, 0) >= count:
        raise InputError(f"{path} has no sample {sample}; give one from 0 to {count - 1}.")
    found = file[sample]
    if found.get("failure"):
        raise InputError(
            f"sample {sample} of {path} failed at iteration {found['failed_at']} "
            f"({found['failure']}); choose another sample or an earlier iteration."
        )
    try:
        if "axes" in file.header.labels:
            from emdyn.api.fields.model import FieldModel

            return FieldModel.read(file, sample)
        if "equations" in file.header.settings:
            from emdyn.api.equations.model import EquationModel

            return EquationModel.read(file, sample)
        from emdyn.api.ring.model import RingModel

        return RingModel(file.header, found)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} holds no whole model; restore it, or fit again.") from error
