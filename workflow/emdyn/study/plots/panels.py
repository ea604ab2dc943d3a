"""Figures 2 to 5: forecast skill, Lyapunov spectrum and power spectrum, a column per system."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from emdyn.api.report.style import BLUE, GREY, ORANGE, PAGE_WIDTH, ordered_colours
from emdyn.study.metrics.forecast import THRESHOLD
from emdyn.study.results import Result, by_system

SYMBOLS = {"window": "$K$", "sigma_y": r"$\sigma_y$", "observed_sites": "$N_y$", "lag": "$L$"}
PI_HALF = r"$\pi_{1/2}$ (Lyapunov times)"


class Panel(NamedTuple):
    variable: str
    abscissa: Callable[[dict], np.ndarray]
    options: dict[str, Any]

    def draw(self, axes: Axes, result: Result, values: np.ndarray, **style: Any) -> None:
        x = self.abscissa(result.shared)
        # A one-sided spectrum has only half a bin at the Nyquist frequency.
        shown = slice(-1 if self.variable == "power" else None)
        axes.plot(x[shown], np.broadcast_to(values, x.shape)[shown], **style)

    def finish(self, axes: Axes, result: Result) -> None:
        if self.variable == "nrmse":
            axes.axhline(THRESHOLD, color=GREY, linewidth=0.7, linestyle=":")
            axes.set_xlim(0, min(result.shared["lead"][-1], 15))
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5]))
        else:
            reference = result.shared[f"reference_{self.variable}"]
            self.draw(axes, result, reference, color="black", linewidth=0.9, label="reference")
        if self.variable == "lyapunov":
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 5, 10]))
        axes.set(**self.options)
        axes.yaxis.minorticks_off()


SKILL = Panel(
    "nrmse",
    lambda shared: shared["lead"],
    {"xlabel": "Lead time (Lyapunov times)", "ylabel": "NRMSE", "ylim": (0, 1.55)},
)
LYAPUNOV = Panel(
    "lyapunov",
    lambda shared: 1 + np.arange(len(shared["reference_lyapunov"])),
    {"xlabel": "Index", "ylabel": "Lyapunov exponent (1 / time)"},
)
POWER = Panel(
    "power",
    lambda shared: shared["frequency"],
    {
        "xlabel": "Frequency (1 / time)",
        "ylabel": "Power density ($x^2$ × time)",
        "xscale": "log",
        "yscale": "log",
    },
)
ALL_PANELS = (SKILL, LYAPUNOV, POWER)


def columns(
    results: list[Result], rows: int, height: float = 2.5
) -> tuple[Figure, list[tuple[np.ndarray, list[Result]]]]:
    """A figure with a titled column of axes for each system, and that system's results."""
    systems = by_system(results)
    figure = Figure(figsize=(PAGE_WIDTH * (0.6 + 0.4 * (len(systems) > 1)), height * rows))
    grid = figure.subplots(rows, len(systems), squeeze=False)
    for axes, system in zip(grid[0], systems, strict=True):
        axes.set_title(system)
    return figure, list(zip(grid.T, systems.values(), strict=True))


def losses(result: Result) -> str:
    """What a label must add about the samples that a curve leaves out."""
    counts = {"failed": len(result.failures), "unstable": result.unstable}
    notes = ", ".join(f"{count} {what}" for what, count in counts.items() if count)
    return f" ({notes})" if notes else ""


def draw_samples(axes: Axes, panel: Panel, result: Result) -> None:
    for index, curve in enumerate(result[panel.variable]):
        label = None if index else "samples"
        panel.draw(axes, result, curve, color=BLUE, linewidth=0.5, label=label)
    mean, label = result.mean(panel.variable), f"mean{losses(result)}"
    panel.draw(axes, result, mean, color=ORANGE, linewidth=2, linestyle="--", label=label)


def nominal(results: list[Result]) -> Figure:
    figure, systems = columns(results, len(ALL_PANELS))
    for column, (result,) in systems:
        for axes, panel in zip(column, ALL_PANELS, strict=True):
            draw_samples(axes, panel, result)
            panel.finish(axes, result)
        column[0].legend(loc="lower right")
        column[1].legend(loc="lower left")
    return figure


def draw_means(
    column: Sequence[Axes], panels: Sequence[Panel], results: list[Result], key: str
) -> None:
    """A mean curve for each value of the setting `key`."""
    for axes, panel in zip(column, panels, strict=True):
        for result, colour in zip(results, ordered_colours(len(results)), strict=True):
            label = f"{SYMBOLS[key]} = {_spelt(result.settings[key])}{losses(result)}"
            labelled = {"label": label} if panel is panels[0] else {}
            panel.draw(axes, result, result.mean(panel.variable), color=colour, **labelled)
        panel.finish(axes, results[0])
        axes.legend(
            loc="lower right" if panel is SKILL else "lower left",
            labelspacing=0.25,
            handlelength=1.2,
        )


def sensitivity(results: list[Result], key: str, panels: Sequence[Panel] = ALL_PANELS) -> Figure:
    figure, systems = columns(results, len(panels))
    for column, group in systems:
        draw_means(list(column), panels, group, key)
    return figure


def _spelt(value: float) -> str:
    fraction = Fraction(value)
    return (
        str(fraction) if fraction.numerator == 1 and fraction.denominator < 1000 else f"{value:g}"
    )
