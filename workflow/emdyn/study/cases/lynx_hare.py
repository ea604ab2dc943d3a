"""Hudson's Bay pelts: our estimates and 80 % intervals, beside a full Bayesian posterior's."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from emdyn.api.report.style import BLUE, GREEN, ORANGE, PAGE_WIDTH, VERMILION
from emdyn.study.cases.outcome import Fitted, Outcome, beside_published

Z_80 = 1.2816
QUANTILES = {"": 0, ", 10 %": -Z_80, ", 90 %": Z_80}


def lynx_hare(fits: list[Fitted], pelts: pd.DataFrame) -> Outcome:
    model = fits[0].model
    parameters, sigma_y = model.parameters(), model.sigma_y
    assert sigma_y is not None
    ours = {
        f"{name}{ending}": row["value"] + z * row["stderr"]
        for name, row in parameters.iterrows()
        for ending, z in QUANTILES.items()
    }
    ours |= {f"error of log {name}": value for name, value in sigma_y.to_series().items()}
    scores = beside_published("lynx_hare", ours)

    figure = Figure((PAGE_WIDTH, 3.2))
    axes = figure.subplot_mosaic([["time", name] for name in parameters.index], width_ratios=[2, 1])
    years = np.linspace(pelts.index[0], pelts.index[-1], 10 * (len(pelts) - 1) + 1).round(6)
    smoothed = model.assimilate(pelts.reindex(pd.Index(years, name="time")))
    for column, variable, colour in [("Hare", "H", GREEN), ("Lynx", "L", VERMILION)]:
        mean, reach = smoothed[variable].values, Z_80 * smoothed[f"{variable}_std"].values
        axes["time"].fill_between(years, mean - reach, mean + reach, color=colour, alpha=0.2, lw=0)
        axes["time"].plot(years, mean, color=colour)
        axes["time"].plot(pelts[column], "o", color=colour, ms=3.5, label=column)
    axes["time"].set(ylabel="Thousands of pelts", title="Lynx and hare: the fit, with 80 % bands")
    axes["time"].set(xlabel="Year", xticks=pelts.index[::5])
    axes["time"].legend(loc="upper right")
    table = pd.DataFrame(scores).set_index("measure")
    for name in parameters.index:
        rows = table.loc[[f"{name}{ending}" for ending in QUANTILES]]
        for height, (column, colour) in enumerate([("published", ORANGE), ("ours", BLUE)]):
            middle, *ends = rows[column]
            axes[name].plot(ends, [height] * 2, "-", [middle], [height], "o", color=colour, ms=4)
        axes[name].set(yticks=[0, 1], yticklabels=["Stan", "emdyn"], ylim=(-0.7, 1.7))
        axes[name].set_ylabel(name, rotation=0, style="italic", va="center", labelpad=10)
        axes[name].locator_params("x", nbins=3)
    axes[parameters.index[0]].set_title("80 % intervals")
    return Outcome(scores, figure)
