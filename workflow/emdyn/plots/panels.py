"""Figures 2 to 5: forecast skill, Lyapunov spectrum and power spectrum, a column per system."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from emdyn.metrics.forecast import THRESHOLD
from emdyn.plots.style import BLUE, GREY, ORANGE, PAGE_WIDTH, ordered_colours
from emdyn.study.results import Result, by_system

SYMBOLS = {"window": "$K$", "sigma_y": r"$\sigma_y$", "observed_sites": "$N_y$", "lag": "$L$"}
PI_HALF = r"$\pi_{1/2}$ (Lyapunov times)"


class Panel(NamedTuple):
    variable: str
    abscissa: Callable[[dict], np.ndarray]
    options: dict[str, Any]

    def draw(self, axes: Axes, result: Result, values: np.ndarray, **style: Any) -> None:
        x = self.abscissa(result.shared)
        axes.plot(x, np.broadcast_to(values, x.shape), **style)

    def finish(self, axes: Axes, result: Result) -> None:
        if self.variable == "nrmse":
            axes.axhline(THRESHOLD, color=GREY, linewidth=0.7, linestyle=":")
            axes.set_xlim(0, min(result.shared["lead"][-1], 15))
        else:
            reference = result.shared[f"reference_{self.variable}"]
            self.draw(axes, result, reference, color="black", linewidth=0.9, label="reference")
        if self.variable == "lyapunov":
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 5, 10]))
        axes.set(**self.options)


SKILL = Panel(
    "nrmse",
    lambda shared: shared["lead"],
    {"xlabel": "Lead time (Lyapunov times)", "ylabel": "NRMSE", "ylim": (0, 1.55)},
)
LYAPUNOV = Panel(
    "lyapunov",
    lambda shared: 1 + np.arange(len(shared["reference_lyapunov"])),
    {"xlabel": "Index", "ylabel": "Lyapunov exponent (per time unit)"},
)
POWER = Panel(
    "power",
    lambda shared: shared["frequency"],
    {
        "xlabel": "Frequency (per time unit)",
        "ylabel": "Power density ($x^2$ × time unit)",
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
    return f" ({notes} of {result.settings['samples']})" if notes else ""


def draw_samples(axes: Axes, x: np.ndarray, result: Result, variable: str) -> None:
    for index, curve in enumerate(result[variable]):
        axes.plot(x, curve, color=BLUE, linewidth=0.5, label=None if index else "samples")
    mean = np.broadcast_to(result.mean(variable), x.shape)
    axes.plot(x, mean, "--", color=ORANGE, linewidth=2, label=f"mean{losses(result)}")


def nominal(results: list[Result]) -> Figure:
    figure, systems = columns(results, len(ALL_PANELS))
    for column, (result,) in systems:
        for axes, panel in zip(column, ALL_PANELS, strict=True):
            draw_samples(axes, panel.abscissa(result.shared), result, panel.variable)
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
        axes.legend(loc="lower right" if panel is SKILL else "lower left", labelspacing=0.25)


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
