"""El Niño forecasts out of sample, beside those of XRO (Zhao et al., 2024) from the same years.

Each fit forecasts from every month after its training data, until the next fit takes over.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from emdyn.api.report.style import BLUE, GREY, ORANGE, PAGE_WIDTH
from emdyn.study.benchmarks.measuring import ask_peer
from emdyn.study.cases.outcome import Fitted, Outcome, Score

INDEX, MONTHS, SCORED = "Nino34", 19, (6, 12, 18)


def seasons(runs: np.ndarray) -> np.ndarray:
    """Means of three months along the last axis, centred on each lead; NaN at either end."""
    means = np.lib.stride_tricks.sliding_window_view(runs, 3, axis=-1).mean(axis=-1)
    return np.pad(means, [(0, 0)] * (runs.ndim - 1) + [(1, 1)], constant_values=np.nan)


def what_happened(values: np.ndarray, first: int) -> np.ndarray:
    """(start, lead), for each start from the row `first` on; NaN past the record's end."""
    padded = np.append(values[first:], np.full(MONTHS, np.nan))
    return np.lib.stride_tricks.sliding_window_view(padded, MONTHS + 1)


def correlation(forecasts: np.ndarray, truth: np.ndarray, lead: int) -> float:
    """Over all starts that can be verified. One forecast that failed makes it NaN."""
    is_known = np.isfinite(truth[:, lead])
    return float(np.corrcoef(forecasts[is_known, lead], truth[is_known, lead])[0, 1])


def margin_error(ours: np.ndarray, theirs: np.ndarray, truth: np.ndarray, lead: int) -> float:
    """The standard error of the difference of two correlations: a jackknife over years."""
    years = np.arange(len(truth)) // 12
    margins = [
        correlation(ours[rest], truth[rest], lead) - correlation(theirs[rest], truth[rest], lead)
        for rest in (years != year for year in np.unique(years))
    ]
    return float(np.std(margins) * np.sqrt(len(margins) - 1))


def enso(fits: list[Fitted], record: pd.DataFrame, xro: Path) -> Outcome:
    cuts = [*(len(fit.train) for fit in fits), len(record)]
    runs = [
        fit.model.forecast({"time": time, **state}, MONTHS).sel(variable=INDEX).values
        for fit, first, last in zip(fits, cuts, cuts[1:], strict=False)
        for time, state in record.iloc[first:last].iterrows()
    ]
    problem = {"values": record.to_numpy(), "names": list(record), "year": int(record.index[0])}
    variants = seasons(ask_peer(xro, **problem, cuts=cuts, months=MONTHS)["forecasts"])
    ours, theirs = seasons(np.array(runs)), variants[0]
    truth, leads = seasons(what_happened(record[INDEX].to_numpy(), cuts[0])), range(1, MONTHS)
    still = np.tile(record[[INDEX]].to_numpy()[cuts[0] :], MONTHS)

    def skill(forecasts: np.ndarray) -> pd.Series:
        return pd.Series({lead: correlation(forecasts, truth, lead) for lead in leads})

    our_skill, their_skill = skill(ours), skill(theirs)
    best = pd.concat(map(skill, variants), axis=1).max(axis=1)
    scores = []
    for lead in SCORED:
        measure, value = f"correlation at {lead} months", our_skill[lead]
        scores += [
            Score(measure, value, their_skill[lead], "XRO in this run, its authors' settings"),
            Score(measure, value, best[lead], "XRO in this run, its best settings in hindsight"),
            Score(
                f"standard error of the margin at {lead} months",
                margin_error(ours, theirs, truth, lead),
            ),
        ]

    figure = Figure((PAGE_WIDTH, 3.0))
    history, by_lead = figure.subplots(1, 2, width_ratios=[1.9, 1])
    lead = SCORED[0]
    valid = np.where(np.isfinite(truth[:, lead]), record.index[cuts[0] :] + lead / 12, np.nan)
    history.fill_between(valid, truth[:, lead], color=GREY, alpha=0.35, lw=0, label="Observed")
    history.plot(valid, theirs[:, lead], color=ORANGE, linewidth=0.9, label="XRO")
    history.plot(valid, ours[:, lead], color=BLUE, linewidth=1.1, label="emdyn")
    history.set(xlabel="Year", ylabel="Niño-3.4 (°C)", title=f"El Niño, {lead} months ahead")
    history.legend(loc="upper left", ncols=3, columnspacing=1)
    history.margins(0.01, 0.15)
    by_lead.plot(our_skill, color=BLUE, label="emdyn")
    by_lead.plot(their_skill, color=ORANGE, label="XRO")
    by_lead.plot(best, "--", color=ORANGE, label="XRO, best of 6")
    by_lead.plot(skill(still), ":", color=GREY, label="Persistence")
    by_lead.set(xlabel="Lead (months)", ylabel="Correlation", title="Out of sample")
    by_lead.set(ylim=(0, 1), xticks=[1, *SCORED])
    by_lead.legend(loc="lower left", handlelength=1.5)
    return Outcome(scores, figure)
