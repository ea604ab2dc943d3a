"""A row for each case and method of the benchmark of fields."""

from typing import Any

import numpy as np
import pandas as pd

from emdyn.study.fields.cases import CASES

Outcomes = dict[tuple[str, str], list[dict[str, Any]]]  # by case and method, one for each draw
METHODS = {"emdyn": "emdyn", "pysindy": "PySINDy weak form"}
_AVERAGED = ["state_rmse", "state_error", "pi_half", "pi_half_rk4", "useful_steps"]


def is_exact(outcome: dict[str, Any]) -> bool:
    return outcome.get("values", {}).keys() == outcome["truth"].keys()


def worst_error(outcome: dict[str, Any]) -> float:
    """Relative, among the true coefficients; one that was not found is off by all of itself."""
    values, truth = outcome.get("values", {}), outcome["truth"]
    return max(abs(values.get(name, [0])[0] / true - 1) for name, true in truth.items())


def _covered(outcome: dict[str, Any]) -> list[bool]:
    """Of the values per site if there are any, else of the true coefficients."""
    truth = {
        name: true
        for name, true in outcome["truth"].items()
        if name.endswith("]") and ":" not in name
    }
    pairs = [
        (outcome["values"].get(name, [0, 0]), true)
        for name, true in (truth or outcome["truth"]).items()
    ]
    return [abs(value - true) <= 1.96 * stderr for (value, stderr), true in pairs]


def _row(case: str, method: str, outcomes: list[dict[str, Any]]) -> dict[str, Any]:
    fitted = [each for each in outcomes if "failure" not in each]
    numbers = pd.DataFrame(fitted, columns=[*_AVERAGED, "seconds", "gigabytes"], dtype=float)
    row = {"case": case, "method": METHODS[method], "noise": CASES[case].noise or np.nan}
    row |= {
        "missing": CASES[case].missing,
        "draws": len(outcomes),
        "failed": len(outcomes) - len(fitted),
    }
    if outcomes[0]["truth"]:
        errors = list(map(worst_error, outcomes))
        row |= {"exact": sum(map(is_exact, outcomes)), "median_error": np.median(errors)}
        row["worst_error"] = max(errors)
        if method == "emdyn" and fitted:
            row["coverage"] = np.concatenate(list(map(_covered, fitted))).mean()
    row |= {"seconds": numbers["seconds"].median(), "gigabytes": numbers["gigabytes"].max()}
    row |= numbers[_AVERAGED].mean().to_dict() | {"pi_half_std": numbers["pi_half"].std()}
    return row | {"reach": CASES[case].reach if method == "emdyn" else ""}


def tabulate(outcomes: Outcomes) -> pd.DataFrame:
    order = sorted(outcomes, key=lambda key: (list(CASES).index(key[0]), key[1]))
    return pd.DataFrame([_row(*key, outcomes[key]) for key in order])
