"""What all reports share: the page with its verdict and equations, the skill, the innovations."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator

from emdyn.api.report import typeset
from emdyn.api.report.style import BLUE, GREEN, GREY, ORANGE, PAGE_WIDTH, SKY, plain

LAGS = 15
LINE_HEIGHT = 0.16  # inches


def page(verdict: str, equation: list[str], heights: list[float]) -> tuple[Figure, list[SubFigure]]:
    """Under the verdict and the lines of LaTeX, strips that are so many inches high."""
    lines = [part for line in verdict.splitlines() for part in textwrap.wrap(plain(line), 100)]
    rows = typeset.typeset(equation) or ["This network has no short equation."]
    heights = [LINE_HEIGHT * (len(lines) + 1), typeset.ROW_HEIGHT * len(rows) + 0.15, *heights]
    figure = Figure((PAGE_WIDTH, sum(heights)))
    parts = figure.subfigures(len(heights), squeeze=False, height_ratios=heights, hspace=0)
    words, formulas, *strips = parts[:, 0]
    words.text(0.02, 0.5, "\n".join(lines), va="center", fontsize=9.2)
    typeset.draw(formulas.add_axes((0.06, 0.05, 0.9, 0.9)), rows)
    return figure, strips


def absent(axes: Axes, reason: str) -> None:
    axes.set_axis_off()
    axes.text(0.5, 0.5, reason, ha="center", color=GREY, transform=axes.transAxes)


def skill(axes: Axes, errors: pd.DataFrame | None, units: str) -> None:
    if errors is None:
        absent(axes, "No held-out forecasts")
        return
    for name, colour in [("model", BLUE), ("persistence", ORANGE), ("climatology", GREEN)]:
        axes.plot(errors[name], color=colour, label=name)
    axes.plot(errors["noise"], ":", color=GREY, label="observation noise")
    axes.set(title="Held-out forecasts", xlabel="lead (steps)", ylabel=f"RMS error{units}")
    axes.set_ylim(0, 1.4 * min(errors.max(axis=None), 2 * errors["climatology"].max()))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(loc="upper left", ncols=2)


def innovation_pair(strip: SubFigure, innovations: np.ndarray) -> None:
    """Of (time, column) innovations."""
    left, right = strip.subplots(1, 2)
    _distribution(left, innovations[np.isfinite(innovations)])
    _autocorrelation(right, innovations)


def _distribution(axes: Axes, innovations: np.ndarray) -> None:
    edges, bins = np.linspace(-5, 5, 61), int(np.clip(1.5 * np.sqrt(len(innovations)), 15, 60))
    axes.hist(innovations.clip(-5, 5), bins, range=(-5, 5), density=True, color=SKY)
    normal = np.exp(-(edges**2) / 2) / np.sqrt(2 * np.pi)
    axes.plot(edges, normal, color="black", label="ideal")
    title = f"Innovations: mean {innovations.mean():z.2f}, spread {innovations.std():.2f}"
    axes.set(title=title, xlabel="predicted standard deviations", ylabel="density")
    axes.legend()


def _autocorrelation(axes: Axes, innovations: np.ndarray) -> None:
    anomalies = np.ma.masked_invalid(innovations - np.nanmean(innovations))
    lags = np.arange(1, min(LAGS, len(anomalies) // 2) + 1)
    products = [np.ma.filled((anomalies[k:] * anomalies[:-k]).mean(), np.nan) for k in lags]
    correlations = np.array(products) / anomalies.var()
    axes.bar(lags, correlations, color=SKY)
    chance = 2 / np.sqrt(anomalies.count())
    axes.axhspan(-chance, chance, color=GREY, alpha=0.15, linewidth=0, zorder=0)
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set(
        title="Their autocorrelation (grey: chance)", xlabel="lag (steps)", ylabel="correlation"
    )
    axes.update_datalim([(1, -0.2), (1, 0.2)])
    axes.autoscale_view()
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
