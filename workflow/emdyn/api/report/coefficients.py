"""A report's coefficients, of any sizes, with their intervals."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.ticker import LogLocator, NullLocator

from emdyn.api.report.style import BLUE, GREY, VERMILION, plain, shortened

MOST, ONE_COLUMN = 40, 8  # rows
Z_95 = 1.96


def coefficients_height(count: int) -> float:
    rows = count if count <= ONE_COLUMN else -(-min(count, MOST) // 2)
    return 0.8 + 0.17 * rows if count else 0


def coefficients(strip: SubFigure, unknowns: pd.DataFrame) -> None:
    """Of rows by name, with `value` and `stderr`. Of too many, those furthest from zero."""
    title = "Coefficients with 95 % intervals (grey: may be zero)"
    if len(unknowns) > MOST:
        title += f", the {MOST} clearest of {len(unknowns):,}"
        clearness = (unknowns["value"] / unknowns["stderr"]).abs()
        unknowns = unknowns[clearness.rank(method="first", ascending=False) <= MOST]
    strip.suptitle(title, fontsize=9.5)
    sizes = unknowns["value"].abs()
    tops = sizes + Z_95 * unknowns["stderr"].replace(np.inf, 0)
    high = 3 * tops.max() or 1
    limits = np.clip(sizes.min() / 3, 1e-15 * high, high / 30), high
    rows = len(unknowns) if len(unknowns) <= ONE_COLUMN else -(-len(unknowns) // 2)
    for number, axes in enumerate(strip.subplots(1, -(-len(unknowns) // rows), squeeze=False)[0]):
        axes.set(xscale="log", xlim=limits, ylim=(rows - 0.5, -0.5), xlabel="absolute value")
        _column(axes, unknowns[number * rows : (number + 1) * rows], limits)


def _column(axes: Axes, unknowns: pd.DataFrame, limits: tuple[float, float]) -> None:
    numbers = []
    for row, (value, reach) in enumerate(unknowns[["value", "stderr"]].to_numpy() * [1, Z_95]):
        size, is_free = abs(value), not np.isfinite(reach)
        colour = VERMILION if is_free else BLUE if size > reach else GREY
        ends = limits if is_free else np.clip([size - reach, size + reach], *limits)
        axes.plot(ends, [row, row], ":" if is_free else "-", color=colour)
        face = "white" if is_free else colour
        axes.plot(np.clip(size, *limits), row, "o", ms=3.5, color=colour, mfc=face, clip_on=False)
        numbers.append(f"{value:.3g}, not identified" if is_free else _with_error(value, reach))
    places = range(len(unknowns))
    axes.set_yticks(places, [plain(shortened(name, 22)) for name in unknowns.index])
    beside = axes.secondary_yaxis("right")
    beside.set_yticks(places, [number.replace("-", "−") for number in numbers])
    beside.spines["right"].set_visible(False)
    for each in (axes, beside):
        each.tick_params(axis="y", length=0, labelsize=7.5)
    axes.xaxis.set_major_locator(LogLocator(numticks=5))
    axes.xaxis.set_minor_locator(NullLocator())


def _with_error(value: float, error: float) -> str:
    """To the error's second digit."""
    if not (value and error):
        return f"{value:.6g} ± {error:.2g}"
    digits = np.floor(np.log10(abs(value))) - np.floor(np.log10(error)) + 2
    return f"{value:#.{int(np.clip(digits, 1, 8))}g} ± {error:#.2g}".replace(". ", " ").rstrip(".")
