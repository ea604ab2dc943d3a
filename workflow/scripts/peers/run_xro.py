"""Forecast Niño-3.4 with XRO over rolling splits: python run_xro.py PROBLEM.npz ANSWER.npz"""

import sys
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from XRO import XRO

NONLINEAR = {"maskb": ["IOD"], "maskNT": ["T2", "TH"]}
# Harmonics of the seasonal cycle, and nonlinear terms. The first is its authors' choice.
VARIANTS = [(order, masks) for order in (2, 1, 0) for masks in (NONLINEAR, {})]


def main(problem: Any, answer: str) -> None:
    """Forecasts by variant, start and lead. Each split is fitted to the rows before its cut."""
    dates = pd.date_range(f"{problem['year']}-01", periods=len(problem["values"]), freq="MS")
    columns = zip(problem["names"].tolist(), problem["values"].T, strict=True)
    record = xr.Dataset({name: ("time", values) for name, values in columns}, {"time": dates})
    forecasts = []
    for order, masks in VARIANTS:
        model, runs = XRO(ncycle=12, ac_order=order), []
        for first, last in pairwise(problem["cuts"]):
            fitted = model.fit_matrix(record.isel(time=slice(first)), **masks)
            starts = record.isel(time=slice(first, last))
            run = model.reforecast(fitted, starts, int(problem["months"]), noise_type="zero")
            runs.append(run["Nino34"].transpose("init", "lead").values)
        forecasts.append(np.concatenate(runs))
    np.savez(answer, forecasts=forecasts)


if __name__ == "__main__":
    main(np.load(sys.argv[1]), sys.argv[2])
