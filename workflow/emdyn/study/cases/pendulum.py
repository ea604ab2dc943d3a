"""A swinging arm: each test series simulated from its first point (Kaheman et al., 2022)."""

import pandas as pd
from matplotlib.figure import Figure

from emdyn.api.report.style import BLUE, ORANGE, PAGE_WIDTH, VERMILION
from emdyn.study.cases.outcome import Fitted, Outcome, beside_published, rmse, series_of


def pendulum(fits: list[Fitted], test: pd.DataFrame) -> Outcome:
    tests, errors = series_of(test), []
    figure = Figure((PAGE_WIDTH, 3.8))
    figure.suptitle("A pendulum, simulated from the first point of each test series")
    axes = figure.subplots(2, len(tests), sharex="col", sharey="row", height_ratios=[2, 1])
    for each in tests:
        start = {"time": each.index[0], **each.iloc[0]}
        run = fits[0].model.forecast(start, inputs=each).sel(variable="theta").values
        errors.append(run - each["theta"])
    ours = {f"test {n} RMSE (rad)": rmse(error) for n, error in enumerate(errors, 1)}
    scores = beside_published("pendulum", ours)
    for each, error, score, (angle, miss) in zip(tests, errors, scores, axes.T, strict=True):
        angle.plot(each["theta"] + error, color=BLUE, label="emdyn")
        angle.plot(each["theta"].iloc[::40], ".", color="black", ms=2.5, label="Measured")
        angle.set(title=f"RMSE {score.ours:.4f} rad")
        miss.axhspan(-score.published, score.published, color=ORANGE, alpha=0.2, lw=0)
        miss.plot(error, color=VERMILION, linewidth=1)
        miss.set(xlabel="Time (s)")
    axes[0, 0].set(ylabel="Angle from upright (rad)")
    axes[1, 0].set(ylabel="Error (rad)")
    axes[0, -1].legend(loc="upper right", ncols=2)
    axes[1, -1].legend(["± the authors' RMSE"], loc="upper left")
    return Outcome(scores, figure)
