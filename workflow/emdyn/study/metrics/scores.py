"""All the measures of a reference system, and of a surrogate against it."""

from typing import Any

import numpy as np

from emdyn.core.seeds import Seed
from emdyn.learning import model_error
from emdyn.models.ring.model import Surrogate
from emdyn.study.metrics.forecast import forecast_skill
from emdyn.study.metrics.lyapunov import reference_spectrum, surrogate_spectrum
from emdyn.study.metrics.power import power_spectrum
from emdyn.study.systems.lorenz import DT, Lorenz

PAPER_SITES = 40  # a larger system gets fewer forecasts, for as many values


def rms(errors: np.ndarray) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def reference_forecasts(
    system: Lorenz, forecasts: int, horizon: float, seed: Seed
) -> tuple[np.ndarray, np.ndarray]:
    """Each forecast starts where the last one ended, a whole horizon later, so is independent."""
    count = -(-forecasts * PAPER_SITES // max(system.sites, PAPER_SITES))
    steps = round(horizon * system.lyapunov_time / DT)
    state = system.spun_up(seed.generator("validation"))
    starts = np.empty((count, system.sites))
    runs = np.empty((count, steps + 1, system.sites), np.float32)
    for i in range(count):
        starts[i] = state[: system.sites]
        runs[i], state = system.run(state, steps)
    return starts, runs


def reference_scores(
    system: Lorenz, forecasts: int, horizon: float, steps: int, seed: Seed
) -> dict[str, Any]:
    starts, runs = reference_forecasts(system, forecasts, horizon, seed)
    first, leads = system.spun_up(seed.generator("validation")), np.arange(runs.shape[1])
    frequency, power = power_spectrum(system.run(first, steps)[0], DT)
    return {
        "lead": leads * DT / system.lyapunov_time,
        "frequency": frequency,
        "starts": starts,
        "forecasts": runs,
        "spread": runs[:, ::10].std(dtype=np.float64),
        "reference_lyapunov": reference_spectrum(system, first, steps),
        "reference_power": power,
        "reference_example": runs[0],
    }


def model_scores(
    surrogate: Surrogate, q: np.ndarray, reference: dict[str, Any], steps: int, seed: Seed
) -> dict[str, Any]:
    starts, lead = reference["starts"], reference["lead"]
    skill = forecast_skill(surrogate, starts, reference["forecasts"], reference["spread"])
    noise = model_error.draw(q, (steps,), seed.generator("model noise"))
    scores = {
        "nrmse": skill.nrmse,
        "pi_half": skill.valid_steps * lead[1],
        "pi_half_pooled": skill.pooled_steps * lead[1],
        "blown_up": skill.blown_up,
        "outlasting": skill.outlasting,
        "example": surrogate.run(starts[0], len(lead) - 1),
        "lyapunov": surrogate_spectrum(surrogate, starts[0], steps, surrogate.dt),
        "power": power_spectrum(surrogate.run(starts[0], steps, noise), DT)[1],
        "deterministic_power": power_spectrum(surrogate.run(starts[0], steps), DT)[1],
        "sigma_q": model_error.sigma_q(q),
        "q_correlation": _largest_correlation(q),
    }
    if surrogate.architecture.is_homogeneous and surrogate.architecture.is_polynomial:
        scores["coefficients"] = surrogate.in_user_units().coefficients[0]
    return scores


def _largest_correlation(q: np.ndarray) -> float:
    if q.ndim == 1:
        return 0.0
    deviations = np.sqrt(np.diag(q))
    return float(np.abs(np.triu(q / np.outer(deviations, deviations), 1)).max())
