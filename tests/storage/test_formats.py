"""Files of every released format keep opening. Add one for each new version; never renew one."""

import shutil
import warnings
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from tables import TANKS

import emdyn

STORED = Path(__file__).with_name("stored")


@pytest.mark.parametrize("name", ["model-v1", "sparse-v1", "workflow-model-v1", "sparse-v2"])
def test_a_stored_model_gives_the_forecast_that_it_gave_then(name):
    then = xr.load_dataarray(STORED / f"{name}-forecast.nc")
    model = emdyn.load(STORED / f"{name}.nc")
    np.testing.assert_allclose(model.forecast(then[0].values, len(then) - 1), then, rtol=1e-10)
    assert len(model.terms()) == (4 if name.startswith("sparse") else 21)


def test_a_stored_covariance_is_drawn_from_without_a_warning():
    model, record = emdyn.load(STORED / "sparse-v2.nc"), STORED / "sparse-v2-forecast.nc"
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert np.isfinite(model.forecast(record, 2, members=3, uncertainty="all")).all()


def test_a_stored_checkpoint_is_resumed_and_gives_the_model_that_it_gave_then(tmp_path):
    """The first holds two iterations, and the second the same fit after four."""
    path = shutil.copy(STORED / "checkpoint-v1.nc", tmp_path)
    with netCDF4.Dataset(path, "a") as file:
        file["loss_history"][0, 0] = 123  # a fit that began afresh would not hand this on
    observations = np.load(STORED / "checkpoint-v1-observations.npy")
    emdyn.fit(observations, 1.0, iterations=4, checkpoint=path, progress=False)
    now, then = xr.load_dataset(path), xr.load_dataset(STORED / "checkpoint-v1-resumed.nc")
    assert now.loss_history.shape == (1, 4) and now.loss_history[0, 0] == 123
    # Those two iterations move the weights by 5; today's steps round differently.
    xr.testing.assert_allclose(now.weights, then.weights, atol=1e-3)
    xr.testing.assert_allclose(now.Q, then.Q, atol=1e-6)


def test_stored_equations_give_the_errors_and_the_forecast_that_they_gave_then():
    model = emdyn.load(STORED / "equations-v2.nc")
    then = xr.load_dataarray(STORED / "equations-v2-forecast.nc")
    future = pd.DataFrame({"time": then.time, "u": [1, 2, 0.5, 1]})
    xr.testing.assert_allclose(model.forecast([3, 6], inputs=future), then, rtol=1e-6)
    assert list(model.parameters().loc["k1"]) == pytest.approx([0.060026093, 0.00021679395])
    assert "σ_y: y 0.0463 cm" in str(model)


def test_a_stored_checkpoint_of_equations_is_resumed(tmp_path):
    """It holds the first two stages of the stored model's fit."""
    path = shutil.copy(STORED / "equations-checkpoint-v2.nc", tmp_path)
    with netCDF4.Dataset(path, "a") as file:
        file["loss_history"][0, 0] = 123
    record = STORED / "equations-v2-record.csv"
    found = emdyn.fit(record, equations=TANKS, sparse=True, checkpoint=path, progress=False)
    now, then = found.model.parameters(), emdyn.load(STORED / "equations-v2.nc").parameters()
    assert found.history.loss.iloc[0] == 123
    assert (abs(now.value - then.value) < 0.2 * then.stderr).all()


def test_stored_fields_give_the_errors_and_the_forecast_that_they_gave_then():
    model = emdyn.load(STORED / "fields-v2.nc")
    then = xr.load_dataarray(STORED / "fields-v2-forecast.nc")
    xr.testing.assert_allclose(model.forecast(then[0], 3), then, atol=1e-5)
    assert list(model.parameters().loc["F[3]"]) == pytest.approx([0.0811559, 0.133005], rel=1e-4)
