"""Files of every released format keep opening. Add one for each new version; never renew one."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import emdyn

STORED = Path(__file__).with_name("stored")


@pytest.mark.parametrize("name", ["model-v1", "sparse-v1"])
def test_a_stored_model_gives_the_forecast_that_it_gave_then(name):
    then = xr.load_dataarray(STORED / f"{name}-forecast.nc")
    model = emdyn.load(STORED / f"{name}.nc")
    np.testing.assert_allclose(model.forecast(then[0].values, len(then) - 1), then, rtol=1e-10)
    assert len(model.terms()) == (4 if name.startswith("sparse") else 21)
