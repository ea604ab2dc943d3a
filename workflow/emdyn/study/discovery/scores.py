"""Scores of a group of outcomes. A crash counts against every score that it can."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from emdyn.study.discovery.outcomes import Outcome

Z_95 = 1.96


def is_exact(outcome: Outcome) -> bool:
    return outcome.values.keys() == outcome.truth.keys()


def error(outcome: Outcome) -> float:
    """The norm of the coefficients' error, over that of the true coefficients."""
    if outcome.crash:
        return np.inf
    names = {*outcome.truth, *outcome.values}
    errors = [outcome.values.get(name, 0) - outcome.truth.get(name, 0) for name in names]
    return float(np.linalg.norm(errors) / np.linalg.norm(list(outcome.truth.values())))


def deviations(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    """Errors in standard errors, by trial and true coefficient; NaN where it has no interval."""

    def deviation(outcome: Outcome, name: str) -> float:
        stderr = outcome.stderr.get(name, np.nan)
        has_interval = 0 < stderr < np.inf
        return (outcome.values[name] - outcome.truth[name]) / stderr if has_interval else np.nan

    return pd.DataFrame([{name: deviation(each, name) for name in each.truth} for each in outcomes])


def coverage(outcomes: Sequence[Outcome]) -> float:
    """The share of true coefficients inside their 95 % intervals. One without is outside."""
    count = sum(len(outcome.truth) for outcome in outcomes)
    return (deviations(outcomes).abs() <= Z_95).to_numpy().sum() / count if count else np.nan


def bias(outcomes: Sequence[Outcome]) -> float:
    """The mean error in standard errors, of the coefficient for which it is largest."""
    return max(deviations(outcomes).mean(), key=abs)


def q_ratio(outcomes: Sequence[Outcome]) -> float:
    """The mean of found over true variance, of the variable for which it is furthest from 1."""
    ratios = [outcome.q_ratio for outcome in outcomes if outcome.q_ratio]
    return max(np.mean(ratios, axis=0), key=lambda ratio: abs(ratio - 1)) if ratios else np.nan
