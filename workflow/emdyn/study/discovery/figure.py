"""figures/discovery.pdf: a panel for each kind of case, with the reach dashed."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from emdyn.api.report.style import BLUE, GREEN, GREY, ORANGE, PAGE_WIDTH, PURPLE
from emdyn.study.discovery import cases, scores
from emdyn.study.discovery.cases import OURS
from emdyn.study.discovery.outcomes import Outcome
from emdyn.study.discovery.table import EXACT, ODR_BINDY, grouped, tabulate

METHODS = {OURS: BLUE, "PySINDy weak": ORANGE, "PySINDy ensemble": GREEN, ODR_BINDY: PURPLE}
_REACH: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 0.9}
Groups = dict[tuple[str, str], list[Outcome]]


def draw(outcomes: list[Outcome]) -> Figure:
    table, groups = tabulate(outcomes), grouped(outcomes)
    figure = Figure(figsize=(PAGE_WIDTH, 7.6))
    (exact, errors), (short, hidden), (stochastic, cost) = figure.subplots(3, 2)
    _exact(exact, table)
    _errors(errors, groups)
    _short(short, table)
    _hidden(hidden, table)
    _stochastic(stochastic, groups[cases.STOCHASTIC, OURS])
    _cost(cost, table[table.case.isin(cases.LONG)])
    for letter, axes in zip("abcdef", figure.axes, strict=True):
        axes.set_title(f"({letter}) {axes.get_title()}", loc="left")
        axes.set_title("")
    keys = {bars.get_label(): bars for axes in (exact, short) for bars in axes.containers}
    keys["reach"] = hidden.lines[0]
    figure.legend(keys.values(), keys, loc="outside upper center", ncols=len(keys))
    return figure


def _bars(axes: Axes, table: pd.DataFrame, column: str, labels: dict[str, str], form: str) -> None:
    by_method = table[table.case.isin(labels)].groupby("method", sort=False)
    width = 0.8 / max(len(by_method), 1.5)
    for index, (method, rows) in enumerate(by_method):
        places = rows.case.map(list(labels).index) + width * (index - (len(by_method) - 1) / 2)
        heights = rows[column].astype(float)
        bars = axes.bar(places, heights, width, color=METHODS[str(method)], label=method)
        axes.bar_label(bars, fmt=form, label_type="center", fontsize=7, color="white", rotation=90)
    axes.set_xticks(range(len(labels)), labels.values())
    axes.grid(axis="x", visible=False)


def _exact(axes: Axes, table: pd.DataFrame) -> None:
    labels = {
        case: f"{100 * noise:.0f} % noise" + ",\nrandom times" * is_uneven
        for case, (noise, is_uneven) in cases.CATALOGUE.items()
    }
    _bars(axes, table, "exact", labels, "%d")
    places, count = np.arange(len(labels)), table.systems.iloc[0]
    axes.hlines([EXACT[case] for case in labels], places - 0.45, places + 0.45, **_REACH)
    axes.set(title=f"{count} flows of dysts", ylabel="Systems with exact terms")


def _errors(axes: Axes, groups: Groups) -> None:
    for (case, method), group in groups.items():
        if case == "dysts_10":
            errors = np.sort([*map(scores.error, group)])
            axes.step(errors, 1 + np.arange(len(errors)), where="post", color=METHODS[method])
    axes.set(title="The same, at 10 % noise", xscale="log")
    axes.set(xlabel="Relative error of the coefficients", ylabel="Systems within it")


def _short(axes: Axes, table: pd.DataFrame) -> None:
    labels = {case: f"{size}\n{100 * noise:.0f} %" for case, (size, noise) in cases.SHORT.items()}
    _bars(axes, table.assign(percent=100 * table.exact_share), "percent", labels, "%.0f")
    axes.set(title="Short records of Lorenz-63", xlabel="Points and noise")
    axes.set(ylabel="Trials with exact terms (%)")


def _hidden(axes: Axes, table: pd.DataFrame) -> None:
    names = ["Lorenz-63", "Rössler", "FitzHugh-\nNagumo", "SEIR"]
    labels = dict(zip(cases.HIDDEN, names, strict=True))
    _bars(axes, table.assign(percent=100 * table.coverage), "percent", labels, "%.0f")
    axes.axhline(90, **_REACH)
    axes.set(title="Known form, one variable hidden", ylim=(0, 105))
    axes.set(ylabel="Inside the 95 % interval (%)")


def _stochastic(axes: Axes, group: list[Outcome]) -> None:
    deviations = scores.deviations(group)
    jitter = np.linspace(-0.2, 0.2, len(deviations))
    axes.axhspan(-scores.Z_95, scores.Z_95, color=GREY, alpha=0.15, linewidth=0)
    for place, (_, values) in enumerate(deviations.items()):
        axes.plot(place + jitter, values, ".", color=BLUE, markersize=3)
        axes.hlines(values.mean(), place - 0.35, place + 0.35, color=BLUE)
    terms = (name.split(":") for name in deviations)
    axes.set_xticks(range(deviations.shape[1]), [f"${b}$\nin $\\dot {a}$" for a, b in terms])
    axes.set(title="Stochastic Lorenz-63", ylabel="Error, in standard errors")
    axes.grid(axis="x", visible=False)


def _cost(axes: Axes, rows: pd.DataFrame) -> None:
    times = rows.case.map(cases.LONG).to_numpy()
    for column, label, marker in (("megabytes", "Peak MB", "s"), ("seconds", "CPU seconds", "o")):
        costs = rows[column].to_numpy()
        axes.loglog(times, costs, marker=marker, color=BLUE, markersize=4, label=label)
        axes.loglog(times, costs[0] * times / times[0], ":", color=GREY)
    axes.lines[-1].set_label("In proportion")
    axes.set(title="Cost of one long record", xlabel="Times")
    axes.legend(loc="lower right")
