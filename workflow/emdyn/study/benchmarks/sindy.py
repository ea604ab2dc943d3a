"""PySINDy's weak form, scored like emdyn on the same observations."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from emdyn.core.seeds import Seed
from emdyn.core.settings import Architecture
from emdyn.models.ring.model import Surrogate
from emdyn.study.benchmarks.measuring import ask_peer
from emdyn.study.metrics.forecast import forecast_skill
from emdyn.study.metrics.scores import reference_scores
from emdyn.study.systems.lorenz import DT, Lorenz
from emdyn.study.systems.twin import observe, truth_run

ARCHITECTURE = Architecture("monomial")
REACHES = [4, 6, 8, 12]  # half-widths of the test functions, in steps
THRESHOLDS = [0, 0.02, 0.05, 0.1, 0.2, 0.5]


def _pi_half(coefficients: np.ndarray, reference: dict[str, Any]) -> float:
    surrogate = Surrogate(ARCHITECTURE, reference["starts"].shape[1], DT, coefficients)
    skill = forecast_skill(
        surrogate, reference["starts"], reference["forecasts"], reference["spread"]
    )
    return skill.valid_steps * reference["lead"][1]


def _fit(peer: Path, values: list[np.ndarray], reaches: list, thresholds: list) -> dict[str, Any]:
    settings = {"reaches": reaches, "thresholds": thresholds, "width": ARCHITECTURE.width}
    return ask_peer(peer, values=np.array(values), dt=DT, **settings)


def tune(peer: Path, system: Lorenz, window: int, sigma_y: float, seed: Seed) -> tuple[int, float]:
    """The reach and threshold that forecast best, on a twin of their own whose truth is known.

    No user has that truth, so this favours PySINDy.
    """
    values = observe(truth_run(system, window, seed), sigma_y, system.sites, seed)
    reference = reference_scores(system, 200, 12, 512, seed)
    candidates = _fit(peer, [values], REACHES, THRESHOLDS)["coefficients"][0]
    skill = np.apply_along_axis(_pi_half, -1, candidates, reference)
    print("π½ on the tuning twin:", pd.DataFrame(skill, REACHES, THRESHOLDS).round(2), sep="\n")
    i, j = np.unravel_index(skill.argmax(), skill.shape)
    return REACHES[i], THRESHOLDS[j]


def score(
    peer: Path, values: list[np.ndarray], reference: dict[str, Any], reach: int, threshold: float
) -> dict[str, Any]:
    answer = _fit(peer, values, [reach], [threshold])
    models = answer["coefficients"][:, 0, 0]
    skill = pd.Series([_pi_half(model, reference) for model in models])
    return {
        "method": f"PySINDy weak form (±{reach} steps, threshold {threshold})",
        "samples": len(models),
        "failed": 0,
        "pi_half": skill.mean(),
        "pi_half_std": skill.std(),
        "terms": np.count_nonzero(models, axis=1).mean(),
        "seconds": answer["seconds"],
    }
