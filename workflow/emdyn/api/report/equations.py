"""One page on a fit of a few named variables."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import SubFigure
from matplotlib.ticker import LogFormatter, MaxNLocator
from scipy.interpolate import Akima1DInterpolator

from emdyn.api.report.coefficients import coefficients, coefficients_height
from emdyn.api.report.panels import absent, innovation_pair, page, skill
from emdyn.api.report.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    plain,
    save,
    shortened,
    styled,
)
from emdyn.reading.variables import Clock

MOST_TRACES, MOST_FORECASTS, MOST_SERIES = 12, 3, 5
MOST_TIMES, MOST_SWINGS = 3000, 40  # more would be a blur
_COLOURS = BLUE, GREEN, PURPLE, ORANGE, SKY


@dataclass(frozen=True)
class Trace:
    """One quantity over time."""

    label: str
    rows: pd.DataFrame  # series, t, and any of: mean, low, high; value, aside
    is_log: bool = False
    is_held: bool = False  # each value until the next


def write_report(
    path: Path,
    verdict: str,
    equation: list[str],
    clock: Clock,
    traces: list[Trace],
    portrait: list[Trace],
    forecasts: list[Trace],
    errors: pd.DataFrame | None,
    unknowns: pd.DataFrame,
    innovations: np.ndarray,
) -> None:
    """`portrait` is a quantity and the one to plot against it. `errors` are held-out."""
    shown = min(len(traces), MOST_TRACES)
    heights = {
        "record": 0.75 + shown * float(np.clip(3 / shown, 0.62, 1.7)),
        "forecasts": 1.9 * bool(forecasts),
        "shape": 2.3,
        "coefficients": coefficients_height(len(unknowns)),
        "innovations": 1.9,
    }
    heights = {name: height for name, height in heights.items() if height}
    with styled():
        figure, parts = page(verdict, equation, list(heights.values()))
        strips = dict(zip(heights, parts, strict=True))
        _record(strips["record"], traces, clock)
        if forecasts:
            _forecasts(strips["forecasts"], forecasts[:MOST_FORECASTS], clock)
        left, right = strips["shape"].subplots(1, 2)
        _portrait(left, *portrait)
        if errors is None:
            absent(right, "No held-out forecasts")
        else:
            skill(right, errors, " / spread")
        if len(unknowns):
            coefficients(strips["coefficients"], unknowns)
        innovation_pair(strips["innovations"], innovations)
        save(figure, path)


def legible(trace: Trace, swings: int = MOST_SWINGS) -> int:
    """How many rows can be shown, by how often the curve crosses its median."""
    mean = trace.rows["mean"].to_numpy()
    crossings = int(np.diff(mean > np.nanmedian(mean)).sum())
    most = int(np.clip(swings * len(mean) / max(crossings, 1), 100, 10 * MOST_TIMES))
    return len(mean) if len(mean) < 1.5 * most else most


def _record(strip: SubFigure, traces: list[Trace], clock: Clock) -> None:
    shown, rows = traces[:MOST_TRACES], traces[0].rows
    length = min(legible(trace) for trace in shown if "mean" in trace.rows)
    series = rows["series"].unique()
    chosen = rows[rows["series"].isin(series[-MOST_SERIES:])].groupby("series").tail(length).index
    column = strip.subplots(len(shown), sharex=True, squeeze=False)[:, 0]
    for axes, trace in zip(column, shown, strict=True):
        _draw(axes, trace, trace.rows.loc[chosen], clock)
    strip.align_ylabels(column)
    _time_axis(column[-1], clock, 8)
    whole = rows["series"].isin(series[-MOST_SERIES:]).sum()
    cuts = [
        f"the last {len(chosen):,} of {whole:,} times" * int(len(chosen) < whole),
        f"{MOST_SERIES} of {len(series):,} series" * (len(series) > MOST_SERIES),
        f"{len(shown)} of {len(traces)} quantities" * (len(shown) < len(traces)),
    ]
    title = "Data, and smoothed states with 90 % bands"
    detail = ", ".join(filter(None, cuts))
    column[0].set_title(f"{title} ({detail})" if detail else title, loc="left", fontsize=9)
    if marks := [each for axes in column for each in axes.lines if each.get_label() == "set aside"]:
        strip.legend(handles=marks[:1], loc="lower right", handletextpad=0, borderaxespad=0.2)


def _forecasts(strip: SubFigure, traces: list[Trace], clock: Clock) -> None:
    strip.suptitle("A held-out forecast, with the band for 90 % of the values", fontsize=9.5)
    for axes, trace in zip(strip.subplots(1, len(traces), squeeze=False)[0], traces, strict=True):
        _draw(axes, trace, trace.rows, clock)
        _time_axis(axes, clock, 8 // len(traces) + 1)


def _draw(axes: Axes, trace: Trace, rows: pd.DataFrame, clock: Clock) -> None:
    axes.set_ylabel("\n".join(plain(shortened(line, 12)) for line in trace.label.splitlines()))
    if trace.is_log:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter(LogFormatter(minor_thresholds=(1, 0.4)))
    groups = rows.groupby("series")
    for (_, part), colour in zip(groups, _COLOURS, strict=False):
        times = _times(part["t"], clock)
        if "mean" not in part:  # an input
            style = "steps-post" if trace.is_held else "default"
            is_given = part["value"].notna().to_numpy()
            tint = colour if len(groups) > 1 else GREY
            axes.plot(times[is_given], part["value"][is_given], color=tint, drawstyle=style, lw=1)
            continue
        fine = _curve(part, ["mean", "low", "high"], trace.is_log)
        at = _times(fine["t"], clock)
        axes.fill_between(at, fine["low"], fine["high"], color=colour, alpha=0.28, linewidth=0)
        axes.plot(at, fine["mean"], color=colour, linewidth=1, zorder=3)
        if "value" in part:
            size = float(np.clip(60 / np.sqrt(rows["value"].count() + 1), 2.2, 6))
            dots: dict[str, Any] = {
                "color": colour if len(groups) > 1 else GREY,
                "rasterized": len(part) > MOST_TIMES,
            }
            axes.plot(times, part["value"].mask(part["aside"]), ".", ms=size, mew=0, **dots)
    if "aside" in rows and len(aside := rows[rows["aside"]]):
        low, high = axes.get_ylim()  # a gross error is marked at the edge, and squashes nothing
        at, values = _times(aside["t"], clock), aside["value"].clip(low, high)
        axes.plot(at, values, "x", color=VERMILION, ms=4, clip_on=False, label="set aside")
        axes.set_ylim(low, high)


def _curve(part: pd.DataFrame, names: list[str], is_log: bool = False) -> dict[str, np.ndarray]:
    """Few rows are joined smoothly, not by straight lines."""
    times, values = part["t"].to_numpy(), part[names].to_numpy()
    with np.errstate(all="ignore"):
        joined = np.log(values) if is_log else values
    if 2 < len(part) < 300 and np.isfinite(joined).all():
        fine = np.interp(np.arange(8 * len(part) - 7) / 8, np.arange(len(part)), times)
        joined = Akima1DInterpolator(times, joined, method="makima")(fine)
        times, values = fine, np.exp(joined) if is_log else joined
    return {"t": times, **dict(zip(names, values.T, strict=True))}


def _portrait(axes: Axes, across: Trace, up: Trace) -> None:
    rows = across.rows.assign(up=up.rows["mean"]).tail(4 * legible(across))
    is_thin = len(rows) > 500
    for number, (_, part) in enumerate(list(rows.groupby("series"))[-10 * MOST_SERIES :][::-1]):
        curve = _curve(part, ["mean", "up"])
        place = min(rows["series"].nunique(), MOST_SERIES) - 1 - number  # as in the record
        colour = _COLOURS[place] if place >= 0 else GREY
        axes.plot(curve["mean"], curve["up"], color=colour, linewidth=0.6 if is_thin else 1.1)
    labels = [plain(shortened(each.label.replace("\n", " "), 30)) for each in (across, up)]
    axes.set(title="Phase portrait of the smoothed states", xlabel=labels[0], ylabel=labels[1])
    axes.locator_params(nbins=4)


def _has_dates(clock: Clock) -> bool:
    return bool(clock.origin) and not clock.calendar


def _times(t: Any, clock: Clock) -> np.ndarray:
    return clock.labels(t) if _has_dates(clock) else np.asarray(t)


def _time_axis(axes: Axes, clock: Clock, ticks: int) -> None:
    if _has_dates(clock):
        axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=2, maxticks=ticks + 3))
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
        return
    unit = f"{clock.unit} since {clock.origin}" if clock.origin else clock.unit
    is_said = not unit or unit in clock.name
    axes.set_xlabel(plain(clock.name if is_said else f"{clock.name} ({unit})"))
    axes.xaxis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10]))
