"""Each method's outcome on a trial, as plain numbers."""

import functools
import resource
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import emdyn
from emdyn.core.seeds import Seed
from emdyn.study.benchmarks.measuring import ask_peer
from emdyn.study.fields.cases import Case
from emdyn.study.fields.quartic import Quartic, coefficients_of
from emdyn.study.fields.twins import Trial
from emdyn.study.metrics.forecast import forecast_skill
from emdyn.study.metrics.scores import reference_forecasts
from emdyn.study.systems.lorenz import DT
from emdyn.study.systems.twin import reference_system

Outcome = dict[str, Any]
FORECASTS = 500  # of 40 sites; a larger ring gets fewer
HORIZON = 20  # Lyapunov times, as in the nominal evaluation


def ours(case: Case, trial: Trial, seed: int) -> Outcome:
    start = time.process_time()
    try:
        found = emdyn.fit(trial.data, progress=False, **trial.options)
    except emdyn.DivergenceError as error:
        return {"truth": trial.truth, "failure": str(error)}
    seconds, model = time.process_time() - start, found.model
    terms = model.terms().set_axis([": ".join(key) for key in model.terms().index])
    values = {
        name: list(row) for table in (model.parameters(), terms) for name, row in table.iterrows()
    }
    outcome: Outcome = {"truth": trial.truth, "values": values, "seconds": seconds}
    outcome["gigabytes"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    if trial.states is not None:  # of the last field, which is the hidden one if any is
        name, true = list(trial.states.items())[-1]
        smoothed = found.states if len(trial.states) == 1 else found.states[name]
        outcome["state_rmse"] = float(np.sqrt(np.mean((smoothed.values - true.values) ** 2)))
        outcome["state_error"] = outcome["state_rmse"] / float(true.std())
    if case.system.startswith("ring") and (sites := trial.data.sizes["x"]) > 40:
        outcome["pi_half"] = _pi_half(_Forecasts(model), sites, seed)
        outcome["pi_half_rk4"] = _pi_half(Quartic(coefficients_of(model), DT), sites, seed)
    elif case.system == "chi200":
        check = found.check()
        assert check.errors is not None
        outcome |= {"useful_steps": check.useful_steps, "errors": check.errors.to_dict("list")}
    return outcome


def theirs(peer: Path, trials: Sequence[Trial]) -> list[Outcome]:
    data, truth = trials[0].data, trials[0].truth
    axes = [dim for dim in data.dims if dim != "t"]
    answer = ask_peer(
        peer,
        "pysindy_fields",
        values=[
            each.data.to_dataarray().transpose(*axes, "t", "variable").values for each in trials
        ],
        names=list(data),
        steps=[float(data[dim][1] - data[dim][0]) for dim in (*axes, "t")],
        true_terms=list(truth),
        true_values=list(truth.values()),
    )
    return [
        {
            "truth": truth,
            "values": {str(n): [v, None] for n, v in zip(answer["terms"], row, strict=True) if v},
            "seconds": seconds,
        }
        for row, seconds in zip(answer["coefficients"], answer["seconds"], strict=True)
    ]


@dataclass(frozen=True)
class _Forecasts:
    """The model's own, which follow its equations closely."""

    model: emdyn.Model

    def run(self, starts: np.ndarray, steps: int) -> np.ndarray:
        return np.stack([self.model.forecast(each, steps).values for each in starts], axis=1)


@functools.cache
def _reference(sites: int, seed: int) -> tuple[np.ndarray, np.ndarray, float, float]:
    system = reference_system("L96", sites)
    starts, runs = reference_forecasts(system, FORECASTS, HORIZON, Seed(seed))
    return starts, runs, float(runs[:, ::10].std(dtype=float)), DT / system.lyapunov_time


def _pi_half(model: Any, sites: int, seed: int) -> float:
    *reference, lead = _reference(sites, seed)
    return forecast_skill(model, *reference).valid_steps * lead  # type: ignore[arg-type]
