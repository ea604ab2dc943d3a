"""The verdict on each of the paper's claims, computed from the results."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from emdyn.study.results import Result
from emdyn.study.tables.claims import nominal, numbers, sensitivities
from emdyn.study.tables.claims.claim import Claim
from emdyn.study.tables.paper import PAPER

# The paper gives no size for its trials of other networks; below this one they say little.
VARIANT_SIZE = PAPER["size"] | {"window": 1000, "samples": 3, "iterations": 10}
_GROUPS = (
    *(numbers.indicators, numbers.models, nominal.first_results, nominal.schemes),
    *(sensitivities.window, sensitivities.lag, sensitivities.sigma_y, sensitivities.observed_sites),
)


class _NotRunError(LookupError):
    """No result has the paper's settings and size."""


def _first(results: list[Result], exact: dict[str, Any], least: dict[str, Any]) -> Result:
    for result in results:
        settings = result.settings
        is_large_enough = all(settings[key] >= value for key, value in least.items())
        if result.stage == "model" and is_large_enough and exact.items() <= settings.items():
            return result
    raise _NotRunError


def _nominal(system: str) -> dict[str, Any]:
    sites = PAPER["systems"][system]["sites"]
    return PAPER["nominal"] | {"system": system, "sites": sites, "observed_sites": sites}


def _find(results: list[Result], system: str, **changes: Any) -> Result:
    return _first(results, _nominal(system) | changes, PAPER["size"])


def _variant(results: list[Result], **changes: Any) -> Result:
    exact = {key: value for key, value in _nominal("L96").items() if key != "window"}
    return _first([each for each in results if each.label], exact | changes, VARIANT_SIZE)


def _tolerance(claim: Claim) -> str:
    if np.isinf(claim.low) or np.isinf(claim.high):
        return f"≤ {claim.high:.4g}" if np.isinf(claim.low) else f"≥ {claim.low:.4g}"
    return f"{claim.low:.4g} to {claim.high:.4g}" if claim.low < claim.high else "exact"


def _row(system: str, claim: Claim) -> dict[str, Any]:
    try:
        ours = float(claim.measure())
        verdict = "agrees" if claim.low <= ours <= claim.high else "differs"
    except _NotRunError:
        ours, verdict = np.nan, "not run at this size"
    except IndexError:  # a curve of an experiment whose samples all failed
        ours, verdict = np.nan, "differs"
    return {
        "section": claim.where,
        "model": system,
        "claim": claim.text,
        "paper": claim.paper,
        "measure": claim.quantity,
        "ours": ours,
        "tolerance": _tolerance(claim),
        "verdict": verdict,
    }


def paper_check(results: list[Result]) -> pd.DataFrame:
    rows = [
        _row(system, claim)
        for group in _GROUPS
        for system in PAPER["systems"]
        for claim in group(system, partial(_find, results, system=system))
    ]
    rows += [_row("L96", claim) for claim in nominal.architecture(partial(_variant, results))]
    return pd.DataFrame(rows).sort_values("section", kind="stable")
