"""Each case's published file as plain tables: those to fit, and the one to test on."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from emdyn.study.downloads import fetch

Tables = dict[str, pd.DataFrame]


def tanks(path: Path) -> Tables:
    raw = pd.read_csv(path)
    time = raw["Ts"][0] * raw.index
    return {
        part: pd.DataFrame({"time": time, "u": raw[f"u{ending}"], "y": raw[f"y{ending}"]})
        for part, ending in [("train", "Est"), ("test", "Val")]
    }


def silverbox(path: Path) -> Tables:
    """In milliseconds and volts."""
    from scipy.io import loadmat

    raw = loadmat(path, squeeze_me=True)
    time = np.arange(len(raw["V1"])) * 2**14 / 1e4  # the clock is 10 MHz / 2¹⁴
    whole = pd.DataFrame({"time": time, "u": raw["V1"], "y": raw["V2"]})
    tests = [whole[105_712:127_400].assign(series=0), whole[100:40_575].assign(series=1)]
    return {"train": whole[40_650:105_712], "test": pd.concat(tests)}


def pendulum(path: Path) -> Tables:
    """To fit, every tenth angle: 100 Hz is ample, and the recorded rate may be filtered."""
    from scipy.io import loadmat

    raw = loadmat(path, squeeze_me=True)

    def series(ending: str) -> list[pd.DataFrame]:
        pairs = zip(raw[f"Time_{ending}"], raw[f"Y_{ending}"], strict=True)
        return [
            pd.DataFrame({"series": number, "time": time.round(3), "theta": theta, "omega": omega})
            for number, (time, (theta, omega)) in enumerate(pairs)
        ]

    train = pd.concat(each[::10] for each in series("id")).drop(columns="omega")
    return {"train": train, "test": pd.concat(series("vad"))}


def lynx_hare(path: Path) -> Tables:
    """As in the published analysis, nothing is held out."""
    whole = pd.read_csv(path, comment="#", skipinitialspace=True).rename(columns={"Year": "time"})
    return {"train": whole, "test": whole}


def enso(path: Path) -> Tables:
    """Time is in years, and each month is a twelfth."""
    import xarray as xr

    raw = xr.load_dataset(path).drop_vars("month").to_dataframe().astype(float)
    dates = pd.DatetimeIndex(raw.index)
    whole = raw.set_axis(pd.Index(dates.year + (dates.month - 1) / 12, name="time")).reset_index()
    years = range(dates.year[0], dates.year[-1])
    return {f"until_{year}": whole[dates.year <= year] for year in years} | {"test": whole}


SPLITS: dict[str, tuple[str, Callable[[Path], Tables]]] = {
    "tanks": ("dataBenchmark.csv", tanks),
    "silverbox": ("SNLS80mV.mat", silverbox),
    "pendulum": ("SinglePendulumDataForParameterEstimation.mat", pendulum),
    "lynx_hare": ("hudson-bay-lynx-hare.csv", lynx_hare),
    "enso": ("XRO_indices_oras5.nc", enso),
}


def split(case: str) -> Tables:
    file, tables = SPLITS[case]
    return tables(fetch(file))
