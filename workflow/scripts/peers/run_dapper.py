"""Time DAPPER on given L96 observations: python run_dapper.py PROBLEM.npz ANSWER.npz"""

import sys
import time
from typing import Any

import dapper.mods as modelling
import dapper.tools.progressbar
import numpy as np
from dapper.da_methods import LETKF, EnKS
from dapper.mods.Lorenz96 import step
from dapper.tools.localization import nd_Id_localization


class Recorder:
    """Stands in for DAPPER's statistics, which cost more than its filter. Keeps the means only."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.mean = np.zeros(shape)
        self.trHK: dict[int, float] = {}

    def assess(self, k: int, ko: int | None = None, faus: str | None = None, *, E: Any) -> None:
        if faus in (None, "s"):
            self.mean[k] = E.mean(axis=0)

    def new_series(self, *_: Any) -> None:
        pass

    write = new_series


def main(problem: Any, answer: str) -> None:
    values, dt, members = problem["values"], float(problem["dt"]), int(problem["members"])
    times, sites = values.shape
    observer = modelling.partial_Id_Obs(sites, np.arange(sites)) | {"noise": 1}
    if radius := float(problem["radius"]):
        # Two sites share each local analysis, as in DAPPER's own L96 set-up.
        observer["localizer"] = nd_Id_localization((sites,), (2,))
        method = LETKF(N=members, loc_rad=radius, taper="Gauss", infl=float(problem["inflation"]))
    else:
        method = EnKS("Sqrt", N=members, Lag=int(problem["lag"]), fnoise_treatm="Sqrt-Core")
    model = modelling.HiddenMarkovModel(
        {"M": sites, "model": step, "noise": float(problem["q"]) / dt},  # per unit time
        observer,
        modelling.Chronology(dt, dko=1, K=times - 1, BurnIn=0),
        modelling.GaussRV(mu=values[0], C=1.0),
    )
    dapper.tools.progressbar.disable_progbar = True
    method.stats, seconds = Recorder(values.shape), []
    for _ in range(int(problem["repeats"])):
        start = time.process_time()
        method.assimilate.__wrapped__(method, model, None, values[1:])  # without the statistics
        seconds.append(time.process_time() - start)
    np.savez(answer, seconds=min(seconds), mean=method.stats.mean)


if __name__ == "__main__":
    main(np.load(sys.argv[1]), sys.argv[2])
