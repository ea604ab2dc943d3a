"""The tables of scalar indicators, with a row for each experiment."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from emdyn.storage.checkpoint import Checkpoint
from emdyn.study.results import Result
from emdyn.study.systems.equations import l96_coefficients

Row = dict[str, Any]
Z_95 = 1.96


def statistics(result: Result, *names: str) -> Row:
    row = {"samples": result.settings["samples"], "failed": len(result.failures)}
    for name in names:
        row |= {name: result.mean(name), f"{name}_std": result.std(name)}
    return row


def _indicators(result: Result) -> Row:
    return statistics(result, "pi_half", "pi_half_pooled", "sigma_q", "lambda_1") | {
        "unstable": result.unstable,
        "blown_up": result.mean("blown_up"),
        "outlasting": result.mean("outlasting"),
        "failures": "; ".join(result.failures),
    }


def _standard(result: Result) -> Row:
    settings = {key: result.settings[key] for key in ("observed_sites", "sigma_y", "window", "lag")}
    return {"model": result.system, "scheme": result.scheme, **settings, **_indicators(result)}


def _method(result: Result) -> Row:
    size = {key: result.settings[key] for key in ("window", "iterations")}
    return {"variant": result.label, **size, **_indicators(result), "seconds": result.seconds}


def equation_checks(result: Result) -> Row:
    """How the terms and their error bars compare with the truth, where that is known: for L96."""
    if result.is_empty or "kept" not in result:
        return {}
    kept = result["kept"].astype(bool)
    row = {"terms": kept.sum(axis=1).mean()}
    if result.system != "L96" or result.settings["width"] < 5:
        return row
    truth = l96_coefficients(result.settings["width"])
    errors, is_true = np.abs(result["coefficients"] - truth), truth != 0
    is_covered = errors <= Z_95 * result["stderr"]  # a true term that was dropped is not
    return row | {
        "exact_terms": (kept == is_true).all(axis=1).sum(),
        "worst_term_error": (errors[:, is_true] / np.abs(truth[is_true])).max(),
        "coverage": is_covered[kept | is_true].mean(),
    }


def _beyond(result: Result) -> Row:
    return _standard(result) | {"seconds": result.seconds} | equation_checks(result)


def _beyond_check(result: Result) -> Row:
    settings = {key: result.settings[key] for key in ("sites", "window", "sigma_y", "truth_noise")}
    row = {"variant": result.label, "scheme": result.scheme, **settings, **_indicators(result)}
    row["em_smoother_rmse"] = result.mean("smoother_rmse")
    if result.settings["estimate_sigma_y"] and not result.is_empty:
        estimates = pd.Series(result["sigma_y"].mean(axis=1))
        row |= {"estimated_sigma_y": estimates.mean(), "estimated_sigma_y_std": estimates.std()}
    return row


def _single_fit(result: Result) -> Row:
    with xr.open_dataset(result.files["states"]) as states:
        outcome = dict(states.attrs)
    names = "converged", "terms", "useful_steps", "innovation_rms", "set_aside", "verdict"
    return {
        "observations": result.label,
        "scheme": result.scheme,
        **statistics(result, "sigma_q"),
        **{name: outcome.get(name, np.nan) for name in names},
        "file": result.files["model"],
        "failures": "; ".join(result.failures),
    }


def _own(result: Result) -> Row:
    if result.stage == "equations":
        return _single_fit(result)
    states = Checkpoint(result.files["reconstruction"], "states")
    innovations = [s["innovations"] for s in states if not s["failure"] and "innovations" in s]
    return {
        "observations": result.label,
        "scheme": result.scheme,
        **statistics(result, "sigma_q"),
        "em_innovation_rms": np.sqrt(np.nanmean(np.square(innovations))) if innovations else np.nan,
        "set_aside": states.header.settings.get("set_aside", 0),
        "file": result.files["model"],
        "failures": "; ".join(result.failures),
    }


_ROWS: dict[str, Callable[[Result], Row]] = {
    "methods": _method,
    "beyond": _beyond,
    "beyond_checks": _beyond_check,
    "own": _own,
}


def indicators(name: str, results: list[Result]) -> pd.DataFrame:
    return pd.DataFrame(list(map(_ROWS.get(name, _standard), results)))
