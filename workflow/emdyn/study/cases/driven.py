"""Tanks and Silverbox: the output y simulated from the input u alone (nonlinearbenchmark.org)."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from emdyn.api.model import Model
from emdyn.api.report.style import BLUE, GREEN, GREY, PAGE_WIDTH, VERMILION
from emdyn.study.cases.outcome import Fitted, Outcome, beside_published, rmse, series_of

WARM_UP = 50  # points that set the state, and are not scored
UNEXTRAPOLATED = 32_000  # points of the arrow, after which it outgrows the training data


def simulated(model: Model, test: pd.DataFrame) -> pd.DataFrame:
    """Every variable after the warm-up."""
    run = model.forecast(test.iloc[:WARM_UP], inputs=test[["u"]].iloc[WARM_UP - 1 :])
    return pd.DataFrame(run.values[1:], test.index[WARM_UP:], run["variable"].values)


def tanks(fits: list[Fitted], test: pd.DataFrame) -> Outcome:
    run = simulated(fits[0].model, test)
    score = rmse(run["y"] - test["y"].iloc[WARM_UP:])
    figure = Figure((PAGE_WIDTH, 4.2))
    pump, upper, lower = figure.subplots(3, sharex=True, height_ratios=[1, 1, 2.4])
    pump.plot(test["u"], color=GREY)
    pump.set(ylabel="Pump (V)", title="Cascaded tanks, simulated from the test input alone")
    upper.plot(run["upper"], color=GREEN)
    upper.set(ylabel="Upper tank\n(hidden)")
    lower.plot(test["y"], color="black", linewidth=1, label="Measured")
    lower.plot(run["y"], color=BLUE, label=f"emdyn: RMSE {score:.2f} V")
    lower.axvspan(test.index[0], run.index[0], color=GREY, alpha=0.15, label="Sets the state")
    lower.set(xlabel="Time (s)", ylabel="Lower tank (V)", xlim=test.index[[0, -1]])
    lower.set_ylim(top=11.8)
    lower.legend(loc="upper center", ncols=3)
    return Outcome(beside_published("tanks", {"test RMSE (V)": score}), figure)


def silverbox(fits: list[Fitted], test: pd.DataFrame) -> Outcome:
    tests = series_of(test)
    measured = [1000 * each["y"].iloc[WARM_UP:] for each in tests]
    runs = [1000 * simulated(fits[0].model, each)["y"] for each in tests]
    multisine, arrow = (run - y for run, y in zip(runs, measured, strict=True))
    scores = {
        "multisine RMSE (mV)": rmse(multisine),
        "arrow RMSE (mV)": rmse(arrow),
        "arrow RMSE without extrapolation (mV)": rmse(arrow.iloc[: UNEXTRAPOLATED - WARM_UP]),
    }
    figure = Figure((PAGE_WIDTH, 4.2))
    figure.suptitle("Silverbox, simulated from the test input alone")
    axes = figure.subplot_mosaic("AZ;EZ", width_ratios=[1.7, 1], height_ratios=[2, 1])
    seconds, peak = arrow.index / 1000, int(np.argmax(measured[1].abs()))
    axes["A"].plot(seconds, measured[1], color=GREY, linewidth=0.3, rasterized=True)
    axes["A"].set(ylabel="Measured (mV)", title="The arrow", xticklabels=[])
    axes["E"].plot(seconds, arrow, color=VERMILION, linewidth=0.3, rasterized=True)
    axes["E"].set(xlabel="Time (s)", ylabel="Error (mV)")
    for name in "AE":
        axes[name].axvspan(seconds[UNEXTRAPOLATED - WARM_UP], seconds[-1], color=GREY, alpha=0.15)
    axes["A"].text(0.96, 0.99, "Extrapolation", ha="right", va="top", transform=axes["A"].transAxes)
    near = slice(max(peak - 25, 0), peak + 25)
    since = (arrow.index - arrow.index[peak])[near]
    axes["Z"].plot(since, runs[1].iloc[near], color=BLUE, label="emdyn")
    axes["Z"].plot(since, measured[1].iloc[near], ".", color="black", ms=4, label="Measured")
    axes["Z"].set(xlabel="Time from the peak (ms)", ylabel="mV", title="Its largest swing")
    axes["A"].margins(y=0.12)
    axes["Z"].margins(y=0.12)
    axes["Z"].legend(loc="upper left")
    return Outcome(beside_published("silverbox", scores), figure)
